"""What keeps a period, a kind of term and a correction each in one place."""

from pathlib import Path

import pytest

from pipeline.figures.terms import KINDS
from pipeline.resources import shipped

SOURCES = {
    path: path.read_text(encoding="utf-8") for path in (Path(__file__).parents[1] / "pipeline").rglob("*.py")
}


def test_few_files_know_what_a_quarter_is():
    assert len([text for text in SOURCES.values() if "quarter" in text.lower()]) <= 30


@pytest.mark.parametrize("kind", KINDS.values(), ids=list(KINDS))
def test_a_kind_of_term_is_its_folder_and_its_templates(kind):
    assert len([text for text in SOURCES.values() if f'"{kind.table}"' in text]) <= 8
    assert len(list((shipped("templates") / "report/terms").glob(f"{kind.table}.*html"))) == 2

"""Runs every example of docs/clauses.md, from the files to results.json, and its mistake."""

import json
import re
from pathlib import Path

import pytest

from pipeline.refusal import Refusal
from pipeline.workspace.layout import Workspace
from pipeline.workspace.receive import take_in
from pipeline.workspace.snapshot import snapshot

PAGE = (Path(__file__).parents[2] / "docs" / "clauses.md").read_text(encoding="utf-8")
SECTIONS = {
    text.split("\n")[0]: dict(re.findall(r"```([a-z ]+)\n(.*?)```", text, re.DOTALL))
    for text in PAGE.split("\n## ")[1:]
}
BASE = SECTIONS.pop("The workspace")
MISTAKEN = {name: example for name, example in SECTIONS.items() if "mistake" in example}


def computed(folder, example, period="2026-Q1"):
    (folder / "contract.toml").write_text(BASE["toml"] + example["toml"])
    for number, blocks in enumerate((BASE, example)):
        for kind in (label.removeprefix("csv ") for label in blocks if label.startswith("csv ")):
            path = folder / ("causes.csv" if kind == "causes" else f"inbox/{kind}/{number}.csv")
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(blocks[f"csv {kind}"])
    workspace = Workspace(folder)
    with workspace.open_ledger() as ledger:
        take_in(workspace, ledger)
        state = snapshot(ledger)
        return json.loads(state.results(state.calendar.named(period)).to_json())


def part_like(expected, found):
    return (
        {key: part_like(value, found[key]) for key, value in expected.items()}
        if isinstance(expected, dict)
        else found
    )


@pytest.mark.parametrize("example", SECTIONS.values(), ids=SECTIONS)
def test_the_example_gives_what_the_page_says(tmp_path, example):
    expected = json.loads(example["json"])
    assert part_like(expected, computed(tmp_path, example, expected.get("quarter", "2026-Q1"))) == expected


@pytest.mark.parametrize("example", MISTAKEN.values(), ids=MISTAKEN)
def test_the_mistake_gives_the_message_on_the_page(tmp_path, example):
    change, message = example["mistake"].splitlines()
    with pytest.raises(Refusal, match=re.escape(message)):
        computed(tmp_path, example | {"toml": example["toml"].replace(*change.split(" → "))})

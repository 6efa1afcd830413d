"""A compiled template that is kept on disk never changes what a page says."""

from datetime import UTC

import jinja2
import pytest

from pipeline.contract import Calendar
from pipeline.report.pdf.compiled_templates import CompiledTemplates
from pipeline.report.pdf.templating import load_environment


def render(folder, source, code="en"):
    environment = load_environment(code, UTC, Calendar()).overlay(
        loader=jinja2.DictLoader({"page.html": source}), bytecode_cache=CompiledTemplates({}, folder)
    )
    return environment.get_template("page.html").render()


def test_one_compiled_template_serves_both_languages(tmp_path):
    source = "{{ 12345 }} {{ 12345 | printed }} {% set text = 12345 | printed %}{{ text }}"
    assert render(tmp_path, source, "en") == "12,345 12,345 12,345"
    assert render(tmp_path, source, "de") == "12.345 12.345 12.345"
    assert len(list(tmp_path.iterdir())) == 1


def test_a_changed_template_is_compiled_again(tmp_path):
    assert [render(tmp_path, source) for source in ("late", "punctual")] == ["late", "punctual"]


@pytest.mark.parametrize("bytes_left", [0, 20, 200])
def test_a_damaged_file_is_replaced(tmp_path, bytes_left):
    render(tmp_path, "late")
    [file] = tmp_path.iterdir()
    file.write_bytes(file.read_bytes()[:bytes_left])
    assert render(tmp_path, "late") == "late"
    assert file.stat().st_size > bytes_left


def test_a_folder_that_cannot_be_written_is_done_without(tmp_path):
    (tmp_path / "file").touch()
    assert render(tmp_path / "file" / "folder", "late") == "late"

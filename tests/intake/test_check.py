"""`railattest check`."""

import re
import tomllib
from pathlib import Path

import pytest
from typer.testing import CliRunner

from pipeline.cli.check.text import NOTES
from pipeline.cli.main import app
from tests.intake.samples import LOG, SHORT
from tests.manual.pages import blocks, text_of

ROOT = Path(__file__).resolve().parents[2]


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


@pytest.fixture
def workspace(tmp_path):
    assert run("init", tmp_path / "line").exit_code == 0
    return tmp_path / "line"


def put(workspace, name, text):
    path = workspace / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")
    return path


def test_an_unanswered_question_refuses_the_file_until_it_is_answered(workspace):
    export = next(block for block in blocks(text_of("own-export.md")) if block.language == "csv")
    path = put(workspace, export.label, export.text)
    refused = run("check", path, "--kind", "journeys", "-w", workspace)
    assert (refused.exit_code, tomllib.loads(refused.stdout)["source"][0]["undecided"]) == (
        1,
        ["where.Fahrtart"],
    )
    assert run("check", path, "-w", workspace, "--save").exit_code == 1
    assert "where.Fahrtart must still be chosen" in run("check", "-w", workspace).stderr

    assert run("check", path, "-w", workspace, "--save", "--answer", "where.Fahrtart=1").exit_code == 0
    shown = run("check", path, "-w", workspace)
    assert shown.exit_code == 0
    for words in ("1 filtered out", "semicolon", "utf-8", "line 3", "2026-01-14 00:03:30+01:00"):
        assert words in shown.stdout


def test_every_note_has_its_words():
    code = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "pipeline/intake").rglob("*.py"))
    assert set(re.findall(r'\.add_(?:note|count)\(\s*"(\w+)"', code)) == {
        code for code in NOTES if not code.startswith("header_says_")
    }


def test_a_workspace_is_read_whole_and_left_as_it_was(workspace):
    put(workspace, "inbox/journeys/a.csv", SHORT + "2026-01-13,1,soon,\n")
    put(workspace, "inbox/journeys/b.csv", LOG.replace("cause_code", "Cause"))
    put(workspace, "inbox/journeys/scan.pdf", "")
    put(
        workspace,
        "inbox/timetable/t.csv",
        "service_date,journey_id,planned_arrival\n2026-01-14,trip-7,08:05\n",
    )
    put(workspace, "inbox/units/u.csv", "no,since,in_service_to\nV1,2020-01-01,\n")
    sources = '[[source]]\nkind = "usage"\n[[source]]\nkind = "units"\n'
    sources += 'columns = { unit = "no", in_service_from = "since" }'
    put(workspace, "sources.toml", sources)
    before = sorted(workspace.rglob("*"))
    result = run("check", "-w", workspace)
    assert (result.exit_code, sorted(workspace.rglob("*"))) == (1, before)
    assert 'line 2, column planned_arrival: "soon"' in result.stderr
    for words in (
        "journeys/b.csv: 3 rows received = 3 counted",
        '"Cause" is not read. If it holds cause_code',
        '"in_service_to" is a standard column that the source leaves out',
        "Not read: inbox/journeys/scan.pdf",
        "no file in inbox/usage is read by the source",
        'the log has "007", and the timetable has ids such as "trip-7"',
        "3 readable, 1 refused",
    ):
        assert words in result.stdout


def test_every_clause_of_the_contract_is_read_back(tmp_path):
    run("init", tmp_path, "--example", "regional")
    shown = run("check", "-w", tmp_path).stdout
    assert "by more than 0.5 percentage points costs 15,000.00 EUR" in shown
    assert re.search(r"From 2026-02-10 04:00 .* on line R2", shown)
    assert "at most 120,000.00 EUR in each year" in shown


def test_a_file_needs_no_workspace_but_a_kind(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path = put(tmp_path, "log.csv", LOG.replace("Köln 1", "[red]\x1b[2J"))
    result = run("check", path, "--kind", "journeys")
    assert result.exit_code == 0 and "UTC" in result.stdout and "[red]\\x1b[2J" in result.stdout
    for wrong in ([path], [path, "--kind", "trains"], ["--kind", "journeys"]):
        assert run("check", *wrong).exit_code == 2

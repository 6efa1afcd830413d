"""`railattest check`, and the manual's pages on input."""

import json
import re
import tomllib
from pathlib import Path

import pytest
from typer.testing import CliRunner

from checks.fields import KINDS
from pipeline.cli.check_text import NOTES
from pipeline.cli.main import app
from pipeline.intake.sources.proposal import propose_source
from tests.intake.samples import LOG, SHORT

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


def test_the_manual_takes_an_export_to_its_report(workspace, railattest):
    page = (ROOT / "docs/own-export.md").read_text(encoding="utf-8")
    export, proposed, mended, reconciled = re.findall(r"```(?:csv|toml|text)\n(.*?)```", page, re.DOTALL)
    path = put(workspace, "inbox/journeys/betrieb-2026-01.csv", export)
    refused = run("check", path, "--kind", "journeys", "-w", workspace)
    assert (refused.exit_code, tomllib.loads(refused.stdout)) == (1, tomllib.loads(proposed))

    put(workspace, "sources.toml", mended)
    shown = run("check", path, "-w", workspace)
    assert shown.exit_code == 0
    for words in (reconciled, "semicolon", "utf-8", "line 3", "2026-01-14 00:03:30+01:00"):
        assert words in shown.stdout

    results = json.loads(railattest("report", "2026-Q1", "-w", workspace, "--json").stdout)
    second = results["availability"]["2"]
    assert (results["planned"], second["failed"], second["contractor_failed"]) == (3, 2, 1)


def test_the_manual_lists_every_field():
    page = (ROOT / "docs/input-files.md").read_text(encoding="utf-8")
    for kind in KINDS.values():
        section = page.split(f"### {kind.name}\n")[1].split("###")[0]
        for field in kind.fields:
            assert f"| `{field.name}` | {'yes' if field.required else ''} | {field.meaning}" in section


def test_every_note_has_its_words():
    code = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "pipeline/intake").rglob("*.py"))
    assert set(re.findall(r'\.note\(\s*"(\w+)"', code)) == {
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
    assert "damages_bands = [{ shortfall_over = 0.0, amount = 5000.00 }, { shortfall_over = 0.5," in shown
    assert re.search(r"\[\[exclusion]] from = 2026-02-10T04:00:00.*lines = \[R2]", shown)
    assert "[damages] cap_per_year = 120000.00" in shown


def test_a_file_needs_no_workspace_but_a_kind(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path = put(tmp_path, "log.csv", LOG.replace("Köln 1", "[red]\x1b[2J"))
    result = run("check", path, "--kind", "journeys")
    assert result.exit_code == 0 and "UTC" in result.stdout and "[red]\\x1b[2J" in result.stdout
    for wrong in ([path], [path, "--kind", "trains"], ["--kind", "journeys"]):
        assert run("check", *wrong).exit_code == 2


@pytest.mark.parametrize(
    ("kind", "header", "columns"),
    [
        (
            "journeys",
            ["Train No.", "Scheduled arrival", "Actual arrival"],
            ["journey_id", "planned_arrival", "actual_arrival"],
        ),
        (
            "journeys",
            ["N° train", "Arrivée prévue", "Arrivée réelle"],
            ["journey_id", "planned_arrival", "actual_arrival"],
        ),
        (
            "journeys",
            ["Train", "Sched Arr", "Actual Arr"],
            ["journey_id", "planned_arrival", "actual_arrival"],
        ),
        (
            "journeys",
            ["Zug", "Ankunftszeit (Soll)", "Ankunftszeit (Ist)"],
            ["journey_id", "planned_arrival", "actual_arrival"],
        ),
        ("failures", ["Stoerungsnummer", "Zeitpunkt", "Bauteil"], ["failure_id", "occurred_at", "item"]),
    ],
)
def test_proposals_from_common_names(kind, header, columns):
    source = tomllib.loads(propose_source(kind, "x.csv", header))["source"][0]
    assert source["columns"] == dict(zip(columns, header, strict=True))


def test_a_proposal_joins_date_and_time_and_leaves_the_unknown_open():
    proposal = propose_source("failures", "x.csv", ["Date", "Time", "Widget"])
    assert 'occurred_at = { join = ["Date", "Time"] }' in proposal and '# item = ""' in proposal


def test_a_known_format_gets_its_ready_made_source():
    assert "TIDES" in propose_source("journeys", "x.csv", ["schedule_trip_end", "actual_trip_end"])
    assert "Ist-Daten" in propose_source("journeys", "x.csv", ["ANKUNFTSZEIT", "AN_PROGNOSE"])

import json
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

from pipeline.workspace.layout import Workspace, find_workspaces
from pipeline.workspace.receiving.take_in import take_in
from pipeline.workspace.snapshot import take_snapshot
from pipeline.workspace.status.freshness import would_restate
from pipeline.workspace.status.overview import read_overview
from tests.ledger.line import LOG, empty_line, journey, ruling


def first_quarter(line):
    return line.json("status")["workspaces"][0]["quarters"][0]


def test_a_new_workspace_has_a_status_and_gets_no_store(empty):
    empty.drop("journeys/log.csv", *LOG)
    [found] = empty.json("status")["workspaces"]
    assert found["waiting"] == ["contract.toml", "causes.csv", "inbox/journeys/log.csv"]
    assert found["quarters"][0]["state"] == "none"
    assert not empty.store.exists()


def test_draft_issued_and_signed(line):
    line.write("reports/2026-Q1/draft/results.json", line.results().to_json())
    assert first_quarter(line)["state"] == "draft"
    line.freeze()
    assert first_quarter(line)["verdicts"]["availability"] == {"1": "undetermined"}
    for party, state in (("operator", "issued"), ("contractor", "signed")):
        with line.open_ledger() as ledger:
            signed = {"party": party, "signer": "A. Name", "pdf": "1" * 64, "reservation": "Journey 04"}
            ledger.append("signature", {"quarter": "2026-Q1", "revision": 1, **signed})
        assert first_quarter(line)["state"] == state
    assert "contractor (A. Name, with reservation)" in line.run("status").stdout


def test_only_records_that_move_a_figure_mark_an_issued_quarter(frozen):
    frozen.drop("journeys/next.csv", *LOG[:3], journey("01", 400, "DOOR", day="2026-04-01"))
    frozen.drop("failures/next.csv", "F3,2026-04-10 08:00,door,V1,DOOR")
    frozen.drop("usage/next.csv", "V1,2026-04-01,2026-06-30,1000")
    frozen.amend("limit_percent = 70", "limit_percent = 70.00")
    frozen.amend("Door fault", "Door trouble", "causes.csv")
    frozen.add_clause('[[availability]]\nfailure_class = "1"\nfrom = 2026-04-01\nlimit_percent = 90\n')
    frozen.take()
    assert read_overview(frozen).periods[0].changed is False
    frozen.drop("rulings/board.csv", ruling("04", "DOOR"))
    assert "Not taken in yet: inbox/rulings/board.csv" in frozen.run("status").stdout
    frozen.take()
    assert "figures changed: railattest diff 2026-Q1 r1 draft" in frozen.run("status").stdout


def test_one_broken_contract_does_not_stop_the_others(frozen, tmp_path, railattest):
    empty_line(tmp_path / "a/broken").amend("limit_percent", "limit_precent")
    empty_line(tmp_path / ".hidden")
    empty_line(frozen.root / "inside")
    shutil.copytree(frozen.store, tmp_path / "lost/store")
    assert [found.root.name for found in find_workspaces(tmp_path)] == ["broken", "line", "lost"]
    run = railattest("status", "-w", tmp_path, "--json")
    broken, good, lost = json.loads(run.stdout)["workspaces"]
    assert (run.returncode, broken["folder"], good["error"]) == (1, "a/broken", None)
    assert "limit_precent" in broken["error"] and "has no contract.toml" in lost["error"]
    assert good["quarters"][0]["revision"] == 1


def test_status_and_explain_import_nothing_heavy(frozen):
    frozen.drop("rulings/board.csv", ruling("04", "DOOR"))
    frozen.take()
    program = (
        "import sys\nfrom pipeline.cli.main import app\n"
        "app(['status'], standalone_mode=False)\n"
        "app(['explain', '2026-Q1', '--class', '1', '--journey', '2026-01-05/05'], standalone_mode=False)\n"
        "assert not {'dagster', 'pandera', 'weasyprint', 'pyhanko', 'matplotlib'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", program], cwd=frozen.root, check=True, capture_output=True)


def test_it_marks_an_interim_verdict_and_a_calendar_that_has_ended(line):
    line.amend("limit_percent = 70", 'limit_percent = 90\nwindow = "contract_year"')
    line.add_clause('[calendar]\nperiod = "listed"\nlast_day = 2026-03-31\n')
    line.add_clause('periods = [{ name = "2026-Q1", from = 2026-01-01 }]')
    line.freeze()
    assert first_quarter(line)["interim"] == ["availability.1"]
    said = line.run("status").stdout
    assert "1 limit missed so far" in said and "The listed periods ended on 2026-03-31" in said


def test_an_upgrade_that_only_adds_figures_changes_no_issued_report(tmp_path):
    with tarfile.open(Path(__file__).parents[1] / "releases/format_1/line.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    workspace = Workspace(tmp_path / "line")
    with workspace.open_ledger() as ledger:
        take_in(workspace, ledger)
        assert ledger.history.version.method > 1
        assert not would_restate(take_snapshot(ledger), ledger.history.list_revisions("2026-Q1")[-1])

"""Exhibits: what is refused, which reports they concern, and that `verify` misses none."""

import hashlib
import json
from dataclasses import replace
from datetime import date

import pytest

from pipeline.signoff.evidence.manifest import name_exhibit
from pipeline.signoff.evidence.report_file import ReportFile
from pipeline.signoff.issue import issue_report
from pipeline.signoff.verify.verify_report import verify
from pipeline.workspace.actions.attach import attach_exhibit
from pipeline.workspace.receiving.take_in import take_in
from pipeline.workspace.reporting.contents import gather_contents
from pipeline.workspace.snapshot import take_snapshot
from pipeline.workspace.status.freshness import MadeReport, Staleness, find_staleness
from tests.ledger.line import empty_line
from tests.signoff.line import CONTRACT, QUARTER, drop, write_line


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ([], "one of --period, --failure or --journey"),
        (["--period", "2025-Q1", "--failure", "F1"], "one of --period"),
        (["--period", "2024-Q4"], "from 2025-Q1 on"),
        (["--period", "2205-Q1"], "not a period of the contract that has begun"),
        (["--period", "spring"], "spring"),
        (["--failure", "F9"], 'No record has the failure "F9"'),
        (["--journey", "2025-01-11/J1"], 'No record has the journey "J1"'),
        (["--period", "2025-Q1", "--title", " "], "The title must be plain text"),
    ],
)
def test_an_unknown_subject_is_refused(command, workspace, tmp_path, options, words):
    drop(tmp_path, "minutes.txt", "Minutes")
    status, _, err = command(
        "attach", tmp_path / "minutes.txt", "--title", "M", *options, "-w", workspace.root
    )
    assert status and words in err
    with workspace.open_ledger(write=False) as ledger:
        assert ledger.history.exhibits == []


@pytest.mark.parametrize(("size", "words"), [(10**12, "up to 25 MB"), (0, "is empty")])
def test_a_file_is_refused_by_its_size_before_it_is_read(command, workspace, tmp_path, size, words):
    with (tmp_path / "film.mp4").open("wb") as file:
        file.truncate(size)
    status, _, err = command(
        "attach", tmp_path / "film.mp4", "--title", "T", "--failure", "F1", "-w", workspace.root
    )
    assert status == 1 and words in err


def test_it_is_kept_by_its_hash_and_its_name_chooses_no_path(command, workspace):
    exhibit = attach_exhibit(workspace, b"%PDF-broken", "..\\../\x1b[2J$(x) ü.", "Lab", failure="F1")
    assert attach_exhibit(workspace, b"%PDF-broken", "other name", "Lab", failure="F1") == exhibit
    assert name_exhibit(exhibit) == f"{exhibit.entry:05}-exhibit-__2J_x_u"
    sha256 = hashlib.sha256(b"%PDF-broken").hexdigest()
    with workspace.open_ledger(write=False) as ledger:
        assert (exhibit.sha256, ledger.originals.read(sha256)) == (sha256, b"%PDF-broken")
    assert (
        f"ledger entry {exhibit.entry}, SHA-256 {sha256}"
        in (command("explain", "2025-Q1", "--failure", "F1", "-w", workspace.root)[1])
    )
    [line] = json.loads(command("status", "--json", "-w", workspace.root)[1])["workspaces"]
    assert [each["title"] for each in line["quarters"][0]["exhibits"]] == ["Lab"]
    (workspace.store / "originals" / sha256).unlink()
    status, out, _ = command("audit", "-w", workspace.root)
    assert status == 1 and f"{sha256} is missing" in out


def test_which_reports_an_exhibit_concerns(tmp_path):
    """The doors are judged over two quarters, and the journeys over one."""
    workspace = write_line(tmp_path)
    drop(tmp_path, "contract.toml", CONTRACT.replace("limit = 10", "limit = 10\nwindow_periods = 2"))
    attach_exhibit(workspace, b"1", "a", "journey", journey=(date(2025, 1, 8), "J9"))
    attach_exhibit(workspace, b"2", "a", "first quarter", period="2025-Q1")
    attach_exhibit(workspace, b"3", "a", "second quarter", period="2025-Q2")
    last = attach_exhibit(workspace, b"4", "a", "failure", failure="F2")
    expected = {
        "2025-Q1": ["journey", "first quarter", "failure"],
        "2025-Q2": ["second quarter", "failure"],
        "2025-Q3": [],
    }
    with workspace.open_ledger() as ledger:
        take_in(workspace, ledger)
        now = take_snapshot(ledger)
        for name, titles in expected.items():
            period = now.calendar.parse_period(name)
            results = now.compute_results(period)
            assert [each.title for each in gather_contents(now, results).exhibits] == titles
            draft = MadeReport(period, last.entry - 1, None, results.to_json().encode())
            assert find_staleness(now, draft) == Staleness(other_contents="failure" in titles)


def test_an_exhibit_on_an_earlier_failure_is_shown_with_its_repair(tmp_path):
    line = empty_line(tmp_path)
    line.add_clause('[[maintainability]]\nid = "repairs"\nlimit_hours = 4\n')
    line.drop("failures/f.csv", "F1,2026-03-30 08:00,door,V1,DOOR", "F2,2026-03-31 08:00,door,V2,DOOR")
    repair = "V1,2026-04-01 08:00,2026-04-01 09:00,corrective,F1"
    line.write("inbox/downtime/d.csv", f"unit,start,end,kind,failure_id\n{repair}\n")
    for name in ("F1", "F2"):
        attach_exhibit(line, name.encode(), "a", name, failure=name)
    with line.open_ledger(write=False) as ledger:
        now = take_snapshot(ledger)
        results = now.compute_results(now.calendar.parse_period("2026-Q2"))
        assert [each.title for each in gather_contents(now, results).exhibits] == ["F1"]


def test_a_report_that_withholds_an_exhibit_fails(workspace, monkeypatch):
    carried = attach_exhibit(
        workspace, CONTRACT.encode(), "signed contract.toml", "Contract", period="2025-Q1"
    )
    withheld = attach_exhibit(workspace, b"The seal was worn", "lab.txt", "Laboratory", failure="F1")

    def gather_less(*arguments, **options):
        contents = gather_contents(*arguments, **options)
        return replace(contents, exhibits=contents.exhibits[:1])

    monkeypatch.setattr(issue_report, "gather_contents", gather_less)
    pdf = issue_report.issue(workspace, QUARTER, "With exhibits").pdf
    assert ReportFile(pdf.read_bytes()).attachments[name_exhibit(carried)] == CONTRACT.encode()
    assert verify(pdf).faults == [f"{withheld.entry:05}-exhibit-lab.txt is missing"]

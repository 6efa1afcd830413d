import json
from datetime import UTC, datetime, timedelta

import pytest

from pipeline.contract import Calendar
from pipeline.refusal import Refusal
from pipeline.signoff.issue.issue_report import issue
from pipeline.signoff.verify.verify_report import verify
from tests.signoff.forgery import attachments
from tests.signoff.line import CONTRACT, QUARTER, drop, write_line
from tests.signoff.outcome import contents, history


def test_a_revision_has_the_figures_worked_out_by_hand(workspace, unsigned):
    files = contents(workspace.locate_revision(QUARTER, 1))
    assert sorted(files) == ["annex.xlsx", "report.pdf", "results.json"]
    assert attachments(unsigned)["results.json"] == files["results.json"]
    results = json.loads(files["results.json"])
    term = results["availability"]["1"]
    assert (term["technical_best"], term["technical_worst"], term["verdict"]) == (0.98, 0.97, "undetermined")
    assert results["reliability"]["doors"]["rate"] == 5


@pytest.mark.parametrize("reason", [None, " "])
def test_from_r2_on_the_reason_is_required(workspace, reason):
    with pytest.raises(Refusal, match="already issued as r1"):
        issue(workspace, QUARTER, reason)


def test_a_quarter_that_has_not_ended_is_refused(workspace):
    with pytest.raises(Refusal, match=r"has not ended|no complete day"):
        issue(workspace, Calendar().find_period(datetime.now(UTC).date() + timedelta(days=1)))


def test_a_refused_file_stops_it(workspace):
    drop(workspace.root, "inbox/journeys/bad.csv", "journey_id,planned_arrival,actual_arrival\nJ1,soon,\n")
    with pytest.raises(Refusal, match=r"bad\.csv"):
        issue(workspace, QUARTER, "A late file")
    assert len(history(workspace).list_revisions()) == 1


def test_a_folder_that_the_ledger_does_not_know_is_left_alone(tmp_path):
    drop(tmp_path, "reports/2025-Q1/r1/report.pdf", "signed years ago")
    with pytest.raises(Refusal, match="the ledger has no such revision"):
        issue(write_line(tmp_path), QUARTER)
    assert contents(tmp_path / "reports") == {"2025-Q1/r1/report.pdf": b"signed years ago"}


def test_r2_after_an_amendment_and_withdrawals(workspace, command):
    first = contents(workspace.locate_revision(QUARTER, 1))
    private = "failure_id,occurred_at,item,description\nX1,2025-02-01,door,not meant for this contract\n"
    drop(workspace.root, "inbox/failures/private.csv", private)
    drop(workspace.root, "contract.toml", CONTRACT.replace("limit_percent = 98", "limit_percent = 97"))
    with pytest.raises(Refusal, match="say why"):
        issue(workspace, QUARTER)
    for what in (["private.csv"], ["depot.csv"], ["private.csv", "--keep-out"]):
        assert command("withdraw", *what, "--reason", "Wrong line", "-w", workspace.root)[0] == 0

    issued = issue(workspace, QUARTER, "Amendment 1")
    assert (issued.revision, issued.results.get_figures("availability")["1"].verdict) == (2, "limit_met")
    assert contents(workspace.locate_revision(QUARTER, 1)) == first
    assert verify(issued.pdf).exit_status == 3
    carried = attachments(issued.pdf.read_bytes())
    assert {CONTRACT.encode(), first["results.json"]} <= set(carried.values())
    assert [name for name in carried if "-failures-" in name] == ["00003-failures-depot.csv"]
    assert issue(workspace, QUARTER, "Amendment 1").revision == 2

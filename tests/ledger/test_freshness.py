import shutil

import pytest

from pipeline.workspace.actions.comment import add_comment
from pipeline.workspace.reporting.contents import gather_contents
from pipeline.workspace.reporting.draft import write_draft
from pipeline.workspace.snapshot import Snapshot, take_snapshot
from pipeline.workspace.status.due_periods import needs_draft
from tests.ledger.line import Q1, Line, journey, running_line


@pytest.fixture(scope="module")
def drafted_once(tmp_path_factory):
    line = running_line(tmp_path_factory.mktemp("drafted") / "line")
    line.amend("[rules]", '[rules]\ndeciders = ["Board"]')
    line.take()
    with line.open_ledger() as ledger:
        now = take_snapshot(ledger)
        contents = gather_contents(now, now.compute_results(Q1))
    write_draft(line, contents)
    return line


@pytest.fixture
def drafted(drafted_once, tmp_path):
    return Line(shutil.copytree(drafted_once.root, tmp_path / "line"))


def is_due(line):
    line.take()
    with line.open_ledger(write=False) as ledger:
        return needs_draft(line, take_snapshot(ledger), Q1, line.read_contract().get_today())


def test_with_no_later_entry_a_draft_is_current_and_is_not_computed_again(drafted, monkeypatch):
    monkeypatch.setattr(Snapshot, "compute_results", None)
    assert not is_due(drafted)


CHANGES = {
    "a comment": lambda line: add_comment(line, Q1, "operator", "We do not accept journey 04."),
    "an objection": lambda line: line.drop(
        "rulings/ours.csv", "2026-01-05,01,,CROWD,2026-04-10 09:00,The contractor,Crowded platform"
    ),
    "a corrected journey": lambda line: line.drop("journeys/late.csv", journey("06", 400, "DOOR")),
    "a cause's label": lambda line: line.amend("Door fault", "Door trouble", "causes.csv"),
    "an edited results.json": lambda line: line.write("reports/2026-Q1/draft/results.json", "{}"),
    "a lost note": lambda line: shutil.rmtree(line.state),
}


@pytest.mark.parametrize("change", CHANGES)
def test_whatever_changes_the_pages_puts_the_draft_out_of_date(drafted, change):
    CHANGES[change](drafted)
    assert is_due(drafted)


def test_a_deciders_ruling_on_any_period_is_counted_on_page_one(drafted):
    drafted.drop("journeys/april.csv", journey("01", 400, "DOOR", day="2026-04-01"))
    drafted.drop("rulings/april.csv", "2026-04-01,01,,CROWD,2026-04-10 09:00,Board,Crowded platform")
    assert is_due(drafted)


def test_what_concerns_another_period_leaves_the_draft_current(drafted):
    add_comment(drafted, drafted.find_period("2026-Q2"), "operator", "This is about April.")
    drafted.drop("journeys/april.csv", journey("01", 400, "DOOR", day="2026-04-01"))
    drafted.drop("rulings/april.csv", "2026-04-01,01,,CROWD,2026-04-10 09:00,The contractor,Crowded platform")
    assert not is_due(drafted)

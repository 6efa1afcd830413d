"""A scenario must give what really happens once the same thing is done."""

import pytest

from pipeline.intake.inbox import list_inbox
from pipeline.orders.decisions import suppose_decided
from pipeline.workspace.actions.rulings import write_rulings_file
from pipeline.workspace.contract_version import ContractVersion
from pipeline.workspace.desk_orders import Order, Ruling
from pipeline.workspace.previews.unstored_files import UnstoredFiles
from pipeline.workspace.scenario import Scenario
from pipeline.workspace.snapshot import take_snapshot
from tests.ledger.line import Q1, journey


def count_journeys(computation):
    figures = computation.results.get_figures("availability")["1"]
    return figures.planned, figures.failed, figures.contractor_failed, figures.open


def test_unstored_files_give_the_results_of_delivering_them(line, tmp_path):
    # The new rows correct a stored one, follow a stored one, and lead a stored one.
    line.drop(
        "journeys/more.csv",
        journey("04", 400, "CROWD"),
        journey("11", 400, leader="01"),
        journey("12", 400, leader="06"),
    )
    line.drop("failures/more.csv", "F2,2026-02-10 08:00,door,V1,DOOR", "F3,2026-03-10 08:00,door,V1,DOOR")
    entries = line.history().entry
    with line.open_ledger(write=False) as ledger:
        now, version = take_snapshot(ledger), ContractVersion.read_from_workspace(line)
        unstored = UnstoredFiles(now, tmp_path)
        for file in list_inbox(line.inbox).files:
            unstored.add(version, file)
        supposed = now.suppose(unstored.make_scenario()).compute_results(Q1).to_json()
    assert line.history().entry == entries
    line.take()
    assert line.counts() == (12, 7, 3, 1)
    assert supposed == line.results().to_json()


def test_the_order_of_the_deliveries_decides_which_row_wins(line):
    line.drop("journeys/correction.csv", journey("01", 0), journey("11", 400, "DOOR"))
    line.take()
    with line.open_ledger(write=False) as ledger:
        now = take_snapshot(ledger)
        actual = now.start_computation(Q1)
        reordered = now.judge_scenario(Scenario(deliveries=now.deliveries[::-1]), actual.inputs)
        # Journey 01 is late again, and with it its follower 02. The new journey 11 counts either way.
        assert count_journeys(actual) == (11, 5, 1, 3)
        assert count_journeys(reordered) == (11, 6, 3, 2)


def rule_on_04(reason):
    ruling = Ruling(service_date="2026-01-05", journey_id="04", cause_code="DOOR", reason=reason)
    return Order(act="rule", rulings=(ruling,), decider="@Board")


def test_a_scenario_that_leaves_the_log_alone_does_not_read_it_again(line, tmp_path):
    with line.open_ledger(write=False) as ledger:
        now = take_snapshot(ledger)
        actual = now.start_computation(Q1)
        ruled = now.judge_scenario(suppose_decided(now, rule_on_04("Logs read"), tmp_path), actual.inputs)
        assert ruled.inputs.log is actual.inputs.log
        assert (count_journeys(actual), count_journeys(ruled)) == ((10, 5, 2, 2), (10, 5, 4, 0))


@pytest.mark.parametrize("reason", ["-5 minutes, by the recorder", "=SUM(A1)", "+1", "'-quoted"])
def test_a_reason_from_the_desk_enters_the_ledger_as_typed_and_is_no_formula(line, reason):
    folder = line.inbox / "rulings"
    folder.mkdir()
    written = write_rulings_file(rule_on_04(reason), folder).path.read_text(encoding="utf-8")
    line.take()
    assert line.rows("rulings", "reason", "decided_by") == [(reason, "@Board")]
    assert f" {reason}" in written

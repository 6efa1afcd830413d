"""One's own records against the report's: six late journeys and 2,000 EUR, as in `test_notices.py`."""

import csv
from decimal import Decimal

import pytest

from pipeline.disputes.compare.comparison import compare
from pipeline.disputes.compare.objections import write_objections
from pipeline.ledger import tables
from pipeline.workspace.layout import Workspace
from pipeline.workspace.receiving.take_in import take_in
from pipeline.workspace.snapshot import take_snapshot
from tests.signoff.line import CONTRACT, FILES, LATE, QUARTER, drop, log, rulings, timetable

ALL = [(day, run) for day in range(1, 11) for run in range(10)]
DEPOT = FILES["inbox/failures/depot.csv"]
USAGE = "unit,from,to,km\nV1,2025-01-01,2025-03-31,{km}\n"


@pytest.fixture
def compared(tmp_path):
    """Each side's records by kind. One's own contract has another limit, which must not count."""

    def run(theirs, ours, terms=""):
        sides = []
        for name, limit, records in (("theirs", "98", theirs), ("ours", "50", ours)):
            drop(tmp_path / name, "contract.toml", CONTRACT.replace("= 98", f"= {limit}") + terms)
            drop(tmp_path / name, "causes.csv", FILES["causes.csv"])
            for kind, text in records.items():
                drop(tmp_path / name, f"inbox/{kind}/{name}.csv", text)
            sides.append(Workspace(tmp_path / name))
        with sides[0].open_ledger() as one, sides[1].open_ledger() as other:
            take_in(sides[0], one)
            take_in(sides[1], other)
            return compare(take_snapshot(one), take_snapshot(other), QUARTER)

    return run


def groups(comparison):
    return {(g.kind, g.difference): (g.count, g.deciding, g.outcome.due) for g in comparison.groups}


def cases(comparison):
    return {case["key"]: case for case in comparison.build_document()["cases"]}


@pytest.mark.parametrize("name", ["J{run}", "{day}-{run}"])
def test_each_sort_of_difference_and_what_it_would_cost(compared, name, monkeypatch, tmp_path):
    """The report has three of the six. With 99 journeys planned, one is allowed, and with 100 or 101 two."""
    monkeypatch.setattr(tables, "BATCH_ROWS", 70)
    kinder = {(1, 3): "T1", (2, 3): "T1", (3, 3): "T1", (4, 3): "O1"}
    theirs = log(kinder, only=[each for each in ALL if each != (6, 3)] + [(9, 10)])
    found = compared({"journeys": theirs}, {"journeys": log(name=name)})
    assert (found.reported.due, found.own.due) == (500, 2000)
    assert groups(found) == {
        ("journeys", "arrival"): (1, 1, 1000),
        ("journeys", "cause"): (1, 1, 1000),
        ("journeys", "only_yours"): (1, 1, 1000),
        ("journeys", "only_theirs"): (1, 1, 1000),
    }
    assert found.paired_by_time["journeys"] == (0 if name == "J{run}" else 99)
    assert [(change.before, change.after) for change in found.terms] == [("50", "98")]
    late = cases(found)["2025-01-05/J3"]
    assert (late["report"]["delay_seconds"], late["own"]["delay_seconds"]) == (15, 315)
    assert (late["own"]["journey_id"], late["own"]["source"]) == (
        name.format(day=5, run=3),
        "journeys/ours.csv line 45",
    )
    assert late["decides"] == ["availability.1"]

    write_objections(found, tmp_path / "objections.csv")
    rows = list(csv.DictReader((tmp_path / "objections.csv").open(encoding="utf-8-sig")))
    assert [(row["service_date"], row["cause_code"]) for row in rows] == [
        (f"2025-01-0{d}", "") for d in (4, 5, 6, 9)
    ]


@pytest.mark.parametrize("ending", ["csv", "xlsx"])
def test_a_difference_in_relevance_or_delay_becomes_an_objection(compared, tmp_path, ending):
    """A minute of a relevant failure costs 10. The report has 30 minutes, and one's own records 15."""
    head = "failure_id,occurred_at,item,cause_code,relevant,delay_seconds\n"
    rows = "F1,2025-01-02 09:00,brake,T1,{},600\nF2,2025-01-03 09:00,brake,T1,,{}\n"
    terms = '[[charge]]\nid = "delay"\non = "failures"\nper_minute = 10\nnot_relevant = "left_out"\n'
    found = compared(
        {"journeys": log(), "failures": head + rows.format("", 1200)},
        {"journeys": log(late=dict.fromkeys(LATE[1:], "T1")), "failures": head + rows.format("no", 900)},
        'deciders = ["Board"]\n' + terms,
    )
    theirs = Workspace(tmp_path / "theirs")
    (theirs.inbox / "rulings").mkdir()
    assert write_objections(found, theirs.inbox / f"rulings/objections.{ending}", "Depot") == (3, 3)
    with theirs.open_ledger() as ledger:
        take_in(theirs, ledger)
        results = take_snapshot(ledger).compute_results(QUARTER)
    asked = results.inputs.records.rulings.drop_nulls("failure_id").sort("failure_id")
    assert asked.select("relevant", "delay_seconds").rows() == [(False, None), (None, 900)]
    assert results.contested.cases == 3
    assert (results.money.net_due, results.contested.net_due_if_upheld) == (2000 + 300, 1500 + 150)


def test_the_same_records_under_other_names_differ_in_nothing(compared):
    """Our J3 is their J4, and the report's rulings still reach the journeys that they are about."""
    shifted = "".join(
        line.replace(f"J{n}", f"J{n - 1}")
        for line in log().splitlines(True)
        for n in range(10)
        if f"J{n}," in line
    )
    ours = {"journeys": log(only=[]) + shifted, "failures": DEPOT.replace("F1", "A").replace("F2", "F1")}
    found = compared({"journeys": log(), "failures": DEPOT, "rulings": rulings(LATE[:1], "Board")}, ours)
    assert (found.groups, cases(found), found.own.due) == ((), {}, 1500)
    assert (found.paired_by_time, found.from_the_report) == ({"journeys": 100, "failures": 2}, ("rulings",))


def test_a_journey_missing_from_their_log_is_found_in_their_timetable(compared):
    theirs = {"journeys": log(only=[each for each in ALL if each != (2, 3)]), "timetable": timetable()}
    found = compared(theirs, {"journeys": log(name="T{run}")})
    assert groups(found) == {("journeys", "only_yours"): (1, 1, 2000)}
    assert list(cases(found)) == ["2025-01-02/J3"]


def test_a_timetable_that_leaves_the_late_ones_out(compared):
    found = compared({"journeys": log(), "timetable": timetable(LATE)}, {"timetable": timetable()})
    assert (found.reported.due, groups(found)) == (0, {("journeys", "timetable"): (6, 6, 2000)})


def test_days_beyond_ones_own_log_are_the_reports(compared):
    found = compared({"journeys": log()}, {"journeys": log(late={}, only=ALL[40:])})
    assert (list(cases(found)), found.own.due) == (["2025-01-05/J3", "2025-01-06/J3"], 1000)


def test_a_knock_on_delay_differs_with_the_head_of_its_chain(compared):
    def linked(code, name):
        rows = log({(1, 3): code, (1, 4): "", (1, 5): ""}, name=name).splitlines()
        follows = {0: "caused_by", 5: name.format(run=3), 6: name.format(run=4)}
        return "".join(f"{row},{follows.get(n, '')}\n" for n, row in enumerate(rows))

    found = compared({"journeys": linked("O1", "J{run}")}, {"journeys": linked("T1", "T{run}")})
    assert groups(found) == {("journeys", "cause"): (3, 3, 500)}


def test_failures_and_usage(compared):
    """40,000 km allow four failures, and 10,000 km one."""
    more = "".join(f"X{n},2025-02-0{n} 09:00,door,V1,T1\n" for n in (1, 2, 3))
    theirs = {"failures": DEPOT, "usage": USAGE.format(km=40_000)}
    found = compared(theirs, {"failures": DEPOT + more, "usage": USAGE.format(km=10_000)})
    assert {
        (g.kind, g.difference, g.count, g.outcome.verdicts["reliability", "doors"]) for g in found.groups
    } == {
        ("failures", "only_yours", 3, "breach"),
        ("usage", "rows", 1, "breach"),
    }
    assert (list(cases(found)), found.compute_stake(found.own)) == (["X1", "X2", "X3"], Decimal(0))


def test_a_failed_journey_that_weighs_otherwise_counts_differently(compared):
    terms = '[[availability]]\nid = "km"\nfailure_class = "1"\nweighted_by = "km"\nlimit_percent = 94\n'
    head, *rows = log().splitlines()
    theirs = "\n".join([f"{head},km", *(f"{row},10" for row in rows)])
    found = compared({"journeys": theirs}, {"journeys": theirs.replace("T1,10", "T1,11", 1)}, terms)
    # 60 of 1,000 km just meet the limit, and 61 of 1,001 do not.
    assert {key: case["decides"] for key, case in cases(found).items()} == {
        "2025-01-01/J3": ["availability.km"]
    }


def test_settlements_on_either_side_are_not_compared(compared):
    invoice = "reference,period,kind,amount,dated\nR-1,2025-Q1,invoiced,{amount},2025-04-10\n"
    theirs, ours = ({"journeys": log(), "settlements": invoice.format(amount=amount)} for amount in (2000, 5))
    found = compared(theirs, ours)
    assert (found.reported.due, found.own.due, groups(found)) == (2000, 2000, {})

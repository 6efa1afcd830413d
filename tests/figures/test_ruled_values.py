"""Rulings on relevance and delay, revocations, and what a ruled delay does to doubts."""

from datetime import timedelta

import pytest

from tests.figures.build import CLASS_2, DOORS, at, day, failure, journey, journeys, results, usage

DECIDERS = '[rules]\ndeciders = ["Board"]\n'


def ruling(subject, hour=9, by="Board", on="2026-01-05", **decision):
    about = {"failure_id": subject} if subject[0] == "F" else {"service_date": day(on), "journey_id": subject}
    return (
        about | {"decided_at": at(f"2026-04-02T{hour:02}:00"), "decided_by": by, "reason": "Seen"} | decision
    )


def counts(computed):
    """Planned, failed, the contractor's, open."""
    figures = computed.get_figures("availability")["2"]
    return figures.planned, figures.failed, figures.contractor_failed, figures.open


@pytest.mark.parametrize(
    "row",
    [journey("X", 0), journey("X", None), journey("X", None, status="cancelled"), journey("X", 900), None],
    ids=["punctual", "no arrival", "cancelled", "late", "only in the timetable"],
)
@pytest.mark.parametrize(("seconds", "failed"), [(119.9, 0), (120, 1)])
def test_a_journey_is_completed_with_the_ruled_delay(row, seconds, failed):
    log = [journey("A", 1), *filter(None, [row])]
    rulings = [ruling("X", delay_seconds=seconds, cause_code="T1")]
    computed = results(CLASS_2, journeys=log, timetable=[journey("A"), journey("X")], rulings=rulings)
    assert counts(computed) == (2, failed, failed, 0)
    assert (computed.unrecorded, computed.delay_classes["disruption"]) == (0, failed)
    assert sum(computed.delay_classes.values()) == 2


@pytest.mark.parametrize(
    ("rulings", "expected"),
    [
        ([ruling("X", 9, cause_code="O1"), ruling("X", 10, delay_seconds=900)], (1, 0)),
        ([ruling("X", 9, delay_seconds=0), ruling("X", 10, cause_code="T2")], (0, 0)),
        ([ruling("X", 10, delay_seconds=0), ruling("X", 9, delay_seconds=900)], (0, 0)),
        ([ruling("X", 9, delay_seconds=0, cause_code="O1"), ruling("X", 10, revokes=True)], (1, 1)),
        ([ruling("X", 9, delay_seconds=0), ruling("X", 10, revokes=True, cause_code="O1")], (1, 0)),
        ([ruling("X", 9, revokes=True), ruling("X", 10, delay_seconds=0)], (0, 0)),
        ([ruling("X", 9, delay_seconds=0), ruling("X", 10, revokes=False)], (0, 0)),
    ],
)
def test_each_matter_goes_by_the_latest_ruling_that_fills_it(rulings, expected):
    computed = results(CLASS_2 + DECIDERS, journeys=[journey("X", 300, "T1")], rulings=rulings)
    assert counts(computed)[1:3] == expected


def test_a_ruling_on_the_delay_leaves_the_link_to_the_cause():
    log = [journey("A", 300, "O1"), journey("B", 0, "T1", by="A")]
    assert counts(results(CLASS_2, journeys=log, rulings=[ruling("B", delay_seconds=300)])) == (2, 2, 0, 0)


def test_terms_and_charges_see_a_failure_as_it_was_ruled():
    charge = '[[charge]]\nid = "delay"\non = "failures"\nper_minute = 10\n'
    left_out = 'not_relevant = "left_out"\n'
    computed = results(
        DOORS + left_out + charge + left_out,
        failures=[
            failure("F1", "2026-02-01", delay_seconds=600.0),
            failure("F2", "2026-02-10", delay_seconds=60.0, relevant=False),
            failure("F3", "2026-02-20"),
        ],
        usage=[usage(1000)],
        rulings=[ruling("F1", relevant=False), ruling("F2", relevant=True), ruling("F3", delay_seconds=120)],
    )
    assert computed.get_figures("reliability")["doors"].failures == 2
    assert computed.money.net_due == 10 + 20


def list_suspects(computed, kind="journeys"):
    return {doubt.code: doubt.suspects.count for doubt in computed.inputs.find_suspected(kind)}


@pytest.mark.parametrize(("ruled", "suspects"), [(0, {"stock_delay": 3}), (1, {"stock_delay": 2}), (3, {})])
def test_a_ruled_delay_ends_the_doubt_on_that_arrival_and_on_no_other(ruled, suspects):
    days = ["2026-01-05", "2026-01-06", "2026-01-07"]
    log = [row for on in days for row in (*journeys(9, on=on), journey("X", 9999, "T1", on, f"0{on[-1]}:00"))]
    rulings = [ruling("X", on=on, delay_seconds=9999) for on in days[:ruled]]
    assert list_suspects(results(CLASS_2, journeys=log, rulings=rulings)) == suspects


def test_a_ruled_delay_ends_the_doubt_on_a_failures_delay():
    rows = [failure(f"F{n}", f"2026-02-0{n}", delay_seconds=9999.0) for n in (1, 2, 3)]
    computed = results(DOORS, failures=rows, rulings=[ruling("F1", delay_seconds=30)])
    assert list_suspects(computed, "failures")["stock_delay"] == 2


def test_ruled_arrivals_are_not_supposed_unrecorded_on_a_day_of_copied_times():
    days = [str(day("2026-01-05") + timedelta(days=n)) for n in range(12)]
    log = [
        journey(n, int(on != days[0]) * (n + 1), "T1", on, f"{n + 6:02}:00") for on in days for n in range(10)
    ]
    rulings = [ruling("0", delay_seconds=0), ruling("1", delay_seconds=300)]
    computed = results(CLASS_2, journeys=log, rulings=rulings)
    (doubt,) = computed.inputs.find_suspected("journeys")
    assert (doubt.code, doubt.suspects.count) == ("copied_times", 8)
    assert doubt.suspects.out["journeys"].sum() == doubt.suspects.at_worst["journeys"].sum() == 8


def test_a_ruled_delay_does_not_end_the_doubt_that_a_journey_has_no_weight():
    weighted = CLASS_2 + 'id = "by km"\nweighted_by = "km"\n'
    log = [journey("A", 1, km=10), journey("X", 1, "T1")]
    computed = results(weighted, journeys=log, rulings=[ruling("X", delay_seconds=300)])
    assert list_suspects(computed) == {"no_weight": 1}

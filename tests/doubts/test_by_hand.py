"""Each check's best and worst case. Every failure beyond those allowed costs 100."""

from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal

import polars as pl
import pytest

from checks.doubts.check import FileFacts
from pipeline.contract import Calendar
from pipeline.figures.compute import Computation
from tests.figures import build
from tests.figures.build import at, day, failure, failures, frame, journey, journeys, unit, usage

# One journey in ten may fail, and two doors in 1,000 km.
CLASS_2 = build.CLASS_2 + "damages_per_failure = 100\n"
DOORS = build.DOORS + "damages_per_failure = 100\n"
EVERY_DAY = CLASS_2 + '[rules]\nmissing_days = "open"\n'
FOUR_DOORS = [failure(n, f"2026-02-0{n}", time="08:00") for n in (1, 2, 3, 4)]


def computed(terms, as_of=None, besides=None, **rows):
    records = replace(build.records(**rows), **besides or {})
    period = Calendar().parse_period("2026-Q1")
    return Computation(build.agreement(terms), records, period, as_of and day(as_of), with_outlook=False)


def outcome(*given, **rows):
    """Doubts and their counts, the verdict, and damages: as recorded, at best, and what the worst adds."""
    computation = computed(*given, **rows)
    (term,) = (term for term in computation.terms if term.agreed)
    doubts = {doubt.code: doubt.count for doubt in computation.doubts}
    adds = term.working and term.working.open_could_add
    return doubts, term.verdict, (term.as_recorded or term).damages, term.damages, adds


def days(count, total, late):
    dates = (date(2026, 1, 1) + timedelta(days=n) for n in range(count))
    return [row for on in dates for row in journeys(total, late, on=str(on))]


def file(kind, **understood):
    return {"files": [FileFacts(1, kind, "export.csv", day("2026-04-02"), understood)]}


def test_missing_days():
    # Recorded: 40 of 200, 20 allowed. With the day's 10: 21 allowed, and 40 failed at best, 50 at worst.
    log = [row for row in days(21, 10, 2) if row["service_date"] != day("2026-01-13")]
    assert outcome(EVERY_DAY, "2026-01-21", journeys=log) == ({"missing_days": 1}, "breach", 2000, 1900, 1000)


def test_missing_journeys():
    # Recorded: 70 of 349, 34 allowed. With the one: 35 allowed, and 70 failed at best, 71 at worst.
    log = days(35, 10, 2)
    del log[179]
    expected = ({"missing_journeys": 1}, "breach", 3600, 3500, 100)
    assert outcome(EVERY_DAY, "2026-02-04", journeys=log) == expected


def test_a_full_day_under_other_numbers_misses_no_journey():
    log = days(35, 10, 2)
    log[170:180] = journeys(10, 2, on="2026-01-18", prefix="special ")
    assert outcome(EVERY_DAY, "2026-02-04", journeys=log)[0] == {}


def test_copied_times():
    # 8 of 80 allowed. 12 failed at best, and the 20 copied ones too at worst.
    log = days(3, 20, 4) + [journey(n, 0, on="2026-01-04") for n in range(20)]
    assert outcome(CLASS_2, journeys=log) == ({"copied_times": 20}, "breach", 400, 400, 2000)


def test_copied_days_do_not_vouch_for_each_other():
    log = [
        row | {"actual_arrival": row["planned_arrival"]} if row["service_date"].day % 5 == 0 else row
        for row in days(30, 20, 4)
    ]
    assert outcome(CLASS_2, journeys=log)[0] == {"copied_times": 6 * 20}


def test_placeholder_times():
    # 2 of 20 allowed. 4 failed at best, and the two at midnight too at worst.
    log = [*journeys(18, 4), journey("a", -12 * 3600), journey("b", -13 * 3600, due="13:00")]
    assert outcome(CLASS_2, journeys=log) == ({"placeholder_times": 2}, "breach", 200, 200, 200)


def test_wrong_day():
    # 2 of 20 allowed. 4 failed at best; at worst also the one that came ten minutes late, at 00:05.
    log = [*journeys(19, 4), journey("night", 600 - 86_400, "T1", due="23:55")]
    assert outcome(CLASS_2, journeys=log) == ({"wrong_day": 1}, "breach", 200, 200, 100)


def test_plans_differ():
    # 2 of 20 allowed. By the timetable all came early; by the log's own plan 4 failed.
    rows = {"journeys": journeys(20, 4, due="11:00"), "timetable": journeys(20)}
    assert outcome(CLASS_2, **rows) == ({"plans_differ": 20}, "undetermined", 0, 0, 200)


def twice(on="2026-01-05", **more):
    return [
        journey(f"{copy}{n}", 300 if n < 3 else 1, "T1", on, f"{n + 10}:00", **more)
        for copy in "AB"
        for n in range(10)
    ]


def test_same_journey_twice():
    # Recorded: 6 of 20, 2 allowed. At best the 3 late copies go: 3 of 17. At worst the 7 others: 6 of 13.
    # Either way 1 is allowed.
    expected = ({"same_journey_twice": 10}, "breach", 400, 200, 300)
    assert outcome(CLASS_2, journeys=twice(unit="V1")) == expected


@pytest.mark.parametrize(("usual", "doubts"), [(20, {}), (10, {"same_journey_twice": 10})])
def test_pairs_with_no_unit_are_suspect_only_on_a_fuller_day(usual, doubts):
    assert outcome(CLASS_2, journeys=twice() + journeys(usual, 4, on="2026-01-12"))[0] == doubts


def test_unit_in_header():
    # 2 of 20 allowed. Five seconds are punctual; as five minutes, 4 failed.
    log = journeys(16) + [journey(f"late {n}", 5, "T1") for n in range(4)]
    besides = file("journeys", **{"header unit of actual_arrival": "minutes"})
    assert outcome(CLASS_2, None, besides, journeys=log) == (
        {"unit_in_header": 20},
        "undetermined",
        0,
        0,
        200,
    )


def test_no_weight():
    # None of 190 km failed at best. At worst the journey with no length outweighs them all.
    log = [*journeys(19, km=Decimal(10)), journey("bare", 300, "T1")]
    assert outcome(build.CLASS_2 + 'id = "km"\nweighted_by = "km"\n', journeys=log)[:2] == (
        {"no_weight": 1},
        "undetermined",
    )


@pytest.mark.parametrize("time", ["08:00", "08:07", "08:30"])
def test_same_failure_twice(time):
    # 2 allowed. 4 failures at best, 5 at worst.
    rows = {"failures": [*FOUR_DOORS, failure("again", "2026-02-01", time=time)], "usage": [usage(1000)]}
    assert outcome(DOORS, **rows) == ({"same_failure_twice": 1}, "breach", 300, 200, 100)


@pytest.mark.parametrize("time", ["00:00", "06:00", "12:00"])
def test_failures_that_are_all_booked_at_one_time_of_day_repeat_by_chance(time):
    booked = [
        failure(f"{n}/{d}", f"2026-03-2{d}", unit=f"V{n}", time=time) for n in range(4) for d in range(4)
    ]
    rows = {"failures": [*booked, failure("again", "2026-03-20", time=time)], "usage": [usage(1000)]}
    assert outcome(DOORS, **rows)[0] == {}


def test_id_reused():
    # 2 allowed. 4 failures at best; at worst the replaced row is a fifth.
    besides = {"replaced_failures": frame("failures", [failure(1, "2026-01-10", unit="V2")])}
    rows = {"failures": FOUR_DOORS, "usage": [usage(1000)]}
    assert outcome(DOORS, None, besides, **rows) == ({"id_reused": 1}, "breach", 200, 200, 100)


def test_unknown_unit():
    # 2 allowed. 4 failures at best; at worst "1" is V1, and has a fifth.
    rows = {"failures": [*FOUR_DOORS, failure("bare", unit="1")], "usage": [usage(1000)]}
    assert outcome(DOORS + 'units = "V*"\n', **rows) == ({"unknown_unit": 1}, "breach", 200, 200, 100)


def months(*km, name="V1"):
    spans = (("2026-01-01", "2026-01-31"), ("2026-02-01", "2026-02-28"), ("2026-03-01", "2026-03-31"))
    return [usage(amount, *span, name) for amount, span in zip(km, spans, strict=True)]


def test_implausible_usage():
    # At best the rows are right. At worst February has 10 km a day as January does: 1,830 km allow 3 of 6.
    rows = {"failures": failures(6), "usage": months(310, 280_000, 1240)}
    assert outcome(DOORS, **rows) == ({"implausible_usage": 1}, "undetermined", 0, 0, 300)


@pytest.mark.parametrize(
    ("km", "doubts"), [((100, 200, 300), {}), ((300, 600, 900), {"implausible_usage": 3})]
)
def test_one_unit_that_climbs_is_a_meter_only_far_above_the_others(km, doubts):
    rows = months(*km) + months(310, 280, 300, name="V2") + months(290, 300, 280, name="V3")
    assert outcome(DOORS, failures=failures(9), usage=rows)[0] == doubts


def test_implausible_dates():
    # 2 allowed. The one failure of 2026 at best; nothing bounds what a misdated file holds.
    rows = {"failures": [failure(1), *failures(3, "2001-02-26")], "usage": [usage(1000)]}
    expected = ({"implausible_dates": 1}, "undetermined", 0, 0, None)
    assert outcome(DOORS, None, file("failures"), **rows) == expected


def test_log_ends_early():
    # 2 allowed. 20 failures at best, and any number more in the 70 days after 20 January.
    rows = {"failures": [failure(n, f"2026-01-{n:02}") for n in range(1, 21)], "usage": [usage(1000)]}
    assert outcome(DOORS, **rows) == ({"log_ends_early": 70}, "breach", 1800, 1800, None)


def test_downtime_restated():
    # Of 2,160 hours the limit allows 21.6 and the target 10.8. 10 hours at best earn the bonus; 30 breach.
    terms = '[[time_availability]]\nid = "up"\nmeasure = "operational"\n'
    terms += "limit_percent = 99\ntarget_percent = 99.5\nbonus = 1000\n"
    repair = {"unit": "V1", "end": at("2026-02-02T06:00"), "kind": "corrective", "failure_id": "1"}
    rows = frame("downtime", [repair | {"start": at(f"2026-02-01T{hour}:00")} for hour in ("00", "20")])
    besides = {"downtime": rows.with_columns(delivery=pl.Series([1, 2], dtype=pl.Int32))}
    computation = computed(terms, None, besides, units=[unit("V1")], failures=[failure(1)])
    ((term,), (doubt,)) = (term for term in computation.terms if term.agreed), computation.doubts
    assert (term.as_recorded.verdict, term.verdict, term.bonus) == ("breach", "undetermined", 0)
    assert (doubt.code, doubt.count, doubt.at_stake) == ("downtime_restated", 2, 1000)

"""The general checks of method 3, worked out by hand. Every failure beyond those allowed costs 100."""

from dataclasses import replace
from datetime import date, timedelta

import polars as pl
import pytest

from checks.doubts import list_checks
from checks.doubts.consistency.names import is_nearly_named
from checks.understood import record_meter_readings
from pipeline.contract import Calendar
from pipeline.figures.compute import Computation
from pipeline.figures.judging.doubts import find_remedy, list_doubt_findings
from pipeline.method import Method
from tests.doubts.test_by_hand import (
    CLASS_2,
    DOORS,
    EVERY_DAY,
    FOUR_DOORS,
    computed,
    days,
    file,
    months,
    outcome,
)
from tests.figures import build
from tests.figures.build import day, failure, failures, journey, journeys, nil_return, unit, usage
from tests.figures.test_edges_of_clauses import down

QUARTER = [date(2026, 1, 1) + timedelta(days=n) for n in range(90)]
# Of one unit's 2,160 hours, the limit allows 21.6.
UPTIME = '[[time_availability]]\nid = "up"\nmeasure = "operational"\nlimit_percent = 99\n'


def list_suspects(terms, **rows):
    return {finding.code: finding.count for finding in list_doubt_findings(computed(terms, **rows).inputs)}


def fail_daily(keep):
    return [failure(n, str(on)) for n, on in enumerate(QUARTER) if keep(on)]


def test_method_2_keeps_its_checks_in_their_order():
    released = (
        "plans_differ placeholder_times wrong_day copied_times same_journey_twice no_weight missing_days "
        "missing_journeys same_failure_twice id_reused unknown_unit log_ends_early downtime_restated "
        "implausible_dates unit_in_header implausible_usage"
    )
    assert [check.code for check in list_checks(Method(2))] == released.split()
    assert list_checks(Method(1)) == []


@pytest.mark.parametrize(
    ("keep", "silent_days"),
    [
        (lambda on: on.month > 1, 31),
        (lambda on: on.month != 2, 28),
        (lambda on: on.month != 2 and on.day % 3 == 1, 28),
        (lambda on: on.month != 2 and on.day % 7 == 1, 0),
        (lambda on: on.day > 12, 3 * 12),
        (lambda on: on.day > 3, 3 * 3),
        (lambda on: on.weekday() < 5, 0),
        (lambda on: on.day == 28, 0),
        (lambda on: on.day in (1, 2, 15, 16), 0),
        (lambda on: on.day > 26, 3 * 26),
    ],
)
def test_a_silent_stretch_is_found_anywhere(keep, silent_days):
    found = list_suspects(DOORS, failures=fail_daily(keep), usage=[usage(1000)])
    assert found == ({"silent_stretch": silent_days} if silent_days else {})


def test_nothing_bounds_a_silent_stretch_until_a_nil_return_covers_it():
    # 2 allowed, and 59 failures at best.
    rows = {"failures": fail_daily(lambda on: on.month > 1), "usage": [usage(1000)]}
    assert outcome(DOORS, **rows) == ({"silent_stretch": 31}, "breach", 5700, 5700, None)
    assert outcome(DOORS, nil_returns=[nil_return()], **rows)[0] == {}


def test_a_fleet_that_did_not_run_has_no_silent_stretch():
    assert list_suspects(DOORS, failures=fail_daily(lambda on: on.month > 1), usage=months(0, 500, 500)) == {}


def test_a_list_of_late_trains_gives_no_verdict():
    # 3 of 30 allowed as recorded, but any number of punctual journeys may be missing.
    assert outcome(CLASS_2, journeys=days(15, 2, 2))[:4] == ({"only_exceptions": 30}, "undetermined", 2700, 0)


@pytest.mark.parametrize(("files", "doubts"), [((1, 1), {}), ((1, 2), {"missing_days": 1})])
def test_an_empty_day_inside_one_timetable_file_had_no_service(files, doubts):
    log = [row for row in days(21, 10, 2) if row["service_date"] != day("2026-01-13")]
    dates = pl.DataFrame({"delivery": files, "service_date": [day("2026-01-12"), day("2026-01-14")]})
    assert outcome(EVERY_DAY, "2026-01-21", {"timetabled_dates": lambda: dates}, journeys=log)[0] == doubts


@pytest.mark.parametrize("minutes", [999, 99, -75])
def test_a_stock_delay_is_unrecorded(minutes):
    # 2 of 20 allowed. 4 failed at best, and the three with the stock delay too at worst.
    stock = [journey(f"s{n}", minutes * 60, "T1", f"2026-01-0{n}", f"0{n}:00") for n in (6, 7, 8)]
    doubts, _, _, *cases = outcome(CLASS_2, journeys=journeys(17, 4) + stock)
    assert (doubts, cases) == ({"stock_delay": 3}, [200, 300])


def test_a_delay_that_is_rounded_like_its_neighbours_is_no_stock_value():
    minutes = [30, 45, 60, 75, 90, 120] * 8
    log = [failure(n, str(QUARTER[n * 89 // 47]), delay_seconds=60 * each) for n, each in enumerate(minutes)]
    assert list_suspects(DOORS, failures=log) == {}


def test_a_failure_with_a_stock_delay_may_have_caused_none():
    fines = '[[charge]]\nid = "c"\non = "failures"\nper_minute = 1\n'
    log = [
        row | {"delay_seconds": 60 * each} for row, each in zip(FOUR_DOORS, (999, 999, 999, 5), strict=True)
    ]
    assert outcome(fines, failures=log) == ({"stock_delay": 3}, "charged", 3002, 5, 2997)


@pytest.mark.parametrize(("cause", "found"), [(None, {"terminal_unreported": 10}), ("O1", {})])
def test_a_day_without_terminal_times_is_suspect_unless_it_has_a_cause(cause, found):
    bare = {"status": "partial", "actual_arrival": None, "cause_code": cause}
    log = days(2, 10, 2) + [row | bare for row in journeys(10, on="2026-01-03")]
    assert list_suspects(CLASS_2, journeys=log) == found


@pytest.mark.parametrize("hours", [-10, -5.5, -2, -1, 1, 5])
def test_arrivals_that_are_whole_hours_off(hours):
    # 1 of 19 allowed. By the other clock 4 failed. As recorded, all are early or all are late.
    log = [
        row | {"actual_arrival": row["actual_arrival"] + timedelta(hours=hours)} for row in journeys(19, 4)
    ]
    log = [row | {"cause_code": "T1"} for row in log]
    expected = ("undetermined", 0, 0, 300) if hours < 0 else ("breach", 1800, 300, 1500)
    assert outcome(CLASS_2, journeys=log) == ({"hours_off": 19}, *expected)


def test_a_day_of_long_delays_that_differ_has_no_wrong_clock():
    log = [journey(n, 1800 + 410 * n, "T1") for n in range(15)]
    assert list_suspects(CLASS_2, journeys=log) == {}


@pytest.mark.parametrize(("method", "could_add"), [(2, 0), (3, 100)])
def test_an_arrival_a_day_early_may_be_that_of_the_day_before(method, could_add):
    # 2 of 20 allowed, and 4 failed. A day later the arrival is punctual, but its true one is unknown.
    records = build.records([*journeys(19, 4), journey("stale", -86_400, "T1")])
    agreed = replace(build.agreement(CLASS_2), method=Method(method))
    money = Computation(agreed, records, Calendar().parse_period("2026-Q1"), with_outlook=False).money
    assert (money.damages_due, money.open_could_add) == (200, could_add)


@pytest.mark.parametrize(("first_hour", "found"), [(1, {"twelve_hour_clock": 30}), (5, {})])
def test_a_morning_shift_is_no_twelve_hour_clock(first_hour, found):
    hours = [first_hour + n % (13 - first_hour) for n in range(30)]
    log = [failure(n, str(QUARTER[3 * n + 1]), time=f"{hour:02}:10") for n, hour in enumerate(hours)]
    assert list_suspects(DOORS, failures=log) == found


def test_a_repair_on_a_twelve_hour_clock_may_be_half_a_day_longer():
    # As recorded 30 repairs of half an hour meet the limit. At worst they last 12.5 hours each.
    starts = (f"{QUARTER[3 * n + 1]}T{n % 11 + 1:02}" for n in range(30))
    log = [down(f"{start}:00", f"{start}:30", "V1") for start in starts]
    (term,) = (term for term in computed(UPTIME, downtime=log, units=[unit("V1")]).terms if term.agreed)
    assert (term.as_recorded.verdict, term.verdict) == ("limit_met", "undetermined")
    assert term.doubt_codes == ("twelve_hour_clock",)


def test_one_unit_ends_only_one_journey_in_a_second():
    # Recorded: 6 of 21, 2 allowed. Without the copy, 5 of 20.
    twins = [journey("a", 360, "T1", due="15:00", unit="V1"), journey("b", 300, "T1", due="15:01", unit="V1")]
    expected = ({"same_arrival_twice": 2}, "breach", 400, 300, 100)
    assert outcome(CLASS_2, journeys=journeys(19, 4) + twins) == expected


@pytest.mark.parametrize(("on", "verdict"), [("2026-03-01", "undetermined"), ("2026-02-01", "breach")])
def test_an_outage_with_no_end_is_in_doubt_if_its_unit_runs_later(on, verdict):
    outage = down("2026-02-01T20:00", "2026-02-01T21:00", "V1") | {"end": None}
    rows = {"downtime": [outage], "units": [unit("V1")], "journeys": [journey(1, 5, on=on, unit="V1")]}
    (term,) = (term for term in computed(UPTIME, **rows).terms if term.agreed)
    assert term.verdict == verdict


def test_usage_of_an_unlisted_unit_may_not_count():
    # 2,000 km allow all 4 failures. The listed unit's 1,000 km allow 2.
    rows = {"failures": FOUR_DOORS, "usage": [usage(1000), usage(1000, "2026-01-01", "2026-03-31", "V9")]}
    assert outcome(DOORS, units=[unit("V1")], **rows) == ({"unknown_unit": 1}, "undetermined", 0, 0, 200)
    assert outcome(DOORS, **rows)[0] == {}


def test_a_similar_item_may_be_the_terms():
    rows = {"failures": [*FOUR_DOORS, failure("near") | {"item": "Door 2L"}], "usage": [usage(1000)]}
    assert outcome(DOORS, **rows) == ({"similar_name": 1}, "breach", 200, 200, 100)


def test_a_similar_line_may_be_the_terms():
    # Recorded: 4 of 20, 2 allowed. With the 10 punctual ones 3 are allowed; with the 3 late ones, 7 of 23.
    log = journeys(20, 4, line="S1") + journeys(13, 3, prefix="x", line="S 1")
    expected = ({"similar_name": 13}, "breach", 200, 100, 400)
    assert outcome(CLASS_2 + 'id = "s"\nlines = ["S1"]\n', journeys=log) == expected


@pytest.mark.parametrize(
    ("wanted", "near", "other"),
    [
        ("door", ["Doors", "Passenger door", "07_DOORS", "dooor"], ["floor", "brake", "outdoor display"]),
        ("Tür", ["Türen", "Außentür"], ["Motor"]),
        ("S1", ["S 1", "S01", "Line S1"], ["S11", "S2", "U1"]),
    ],
)
def test_which_names_are_near(wanted, near, other):
    assert [name for name in near + other if is_nearly_named(name, wanted)] == near


@pytest.mark.parametrize(("understood", "says_to_set"), [({}, True), (record_meter_readings(), False)])
def test_the_remedy_for_a_meter_asks_for_readings_only_where_they_are_not_set(understood, says_to_set):
    rows = {"failures": failures(6), "usage": months(310, 280_000, 1240)}
    inputs = computed(DOORS, None, file("usage", **understood), **rows).inputs
    assert ("readings = true" in find_remedy(inputs, "implausible_usage")) == says_to_set

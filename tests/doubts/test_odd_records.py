"""Right records that resemble a fault, each beside the fault that it resembles. All are synthetic."""

from datetime import timedelta

import polars as pl
import pytest

from checks.doubts.consistency.names import is_nearly_named
from pipeline.figures.judging.doubts import list_doubt_findings
from tests.doubts.test_by_hand import CLASS_2, DOORS, computed, outcome
from tests.doubts.test_five_questions import QUARTER, UPTIME, fail_daily, list_suspects
from tests.figures.build import failure, journey, journeys, unit, usage
from tests.figures.test_edges_of_clauses import down

STRIKE = QUARTER[35:60]
CANCELLED = {"status": "cancelled", "actual_arrival": None, "cause_code": "O1"}
CUT_SHORT = {"status": "partial", "actual_arrival": None}


def run_line(a_day=8, days=QUARTER, line="A", change=lambda row, number: {}, step=1):
    """Return a line's journeys, an hour apart. Their delays vary in steps of `step` seconds."""
    log = []
    for on in days:
        for number in range(a_day):
            delay = (on.toordinal() * 7 + number * number * 13 + number + 31 * ord(line)) % 97 // step * step
            row = journey(f"{line}{number}", delay, None, str(on), f"{6 + number:02}:10", line=line)
            log.append(row | change(row, number))
    return log


def shift(row, **by):
    return {"actual_arrival": row["actual_arrival"] + timedelta(**by)}


def on_days(days, values):
    return lambda row, number: values(row, number) if row["service_date"] in days else {}


RIGHT_LOGS = {
    "one train a day": run_line(1),
    "whole minutes": run_line(step=60),
    "a strike": run_line(change=on_days(STRIKE, lambda row, number: CANCELLED)),
    "a branch line that closes": run_line() + run_line(3, QUARTER[:40], "B", step=60),
    "a branch line that is always on the dot": run_line() + run_line(4, line="B", step=600),
    "a new timetable": run_line(days=QUARTER[:45]) + run_line(12, QUARTER[45:], "B"),
    "the only train is an hour late twice": run_line(
        1, change=on_days(QUARTER[8:10], lambda row, number: shift(row, hours=1))
    ),
    "one train holds up the others for two hours": run_line(
        4,
        change=on_days(QUARTER[8:9], lambda row, n: shift(row, hours=2) | ({"caused_by": "A0"} if n else {})),
    ),
    "half of one day's trains turn short": run_line(
        change=on_days(QUARTER[8:9], lambda row, number: CUT_SHORT if number % 2 else {})
    ),
    "a terminal is closed for works": run_line(
        change=on_days(STRIKE, lambda row, number: CUT_SHORT | {"cause_code": "O1"})
    ),
    "the unit is a type of train": [
        journey(n, n * n % 7 * 60, due=f"08:{n:02}", unit="Class 150") for n in range(40)
    ],
}


@pytest.mark.parametrize("name", RIGHT_LOGS)
def test_a_right_log_raises_nothing(name):
    assert list_suspects(CLASS_2, journeys=RIGHT_LOGS[name]) == {}


def test_a_wrong_clock_shows_on_a_line_with_one_train_a_day():
    log = run_line(1, change=on_days(QUARTER[8:14], lambda row, number: shift(row, hours=-1)))
    assert list_suspects(CLASS_2, journeys=log) == {"hours_off": 6}


def test_one_silent_terminal_of_two_shows_in_three_days():
    log = run_line(change=on_days(QUARTER[8:11], lambda row, number: CUT_SHORT if number % 2 else {}))
    assert list_suspects(CLASS_2, journeys=log) == {"terminal_unreported": 3 * 4}


def test_a_cause_that_every_journey_has_explains_no_missing_terminal():
    log = run_line(change=on_days(QUARTER[8:10], lambda row, number: CUT_SHORT))
    log = [row | {"cause_code": "T1"} for row in log]
    assert list_suspects(CLASS_2, journeys=log) == {"terminal_unreported": 2 * 8}


@pytest.mark.parametrize("seconds", [0, 30])
def test_one_lines_feed_repeats_the_plan(seconds):
    # 32 of 320 are allowed, and none failed as recorded. At worst all 5 × 8 failed, which is 8 too many.
    def repeat_plan(row, number):
        return {"actual_arrival": row["planned_arrival"] + timedelta(seconds=seconds)}

    log = run_line(days=QUARTER[:20]) + run_line(8, QUARTER[:20], "B", on_days(QUARTER[5:10], repeat_plan))
    assert outcome(CLASS_2, journeys=log) == ({"constant_delay": 40}, "undetermined", 0, 0, 800)


def exclude(records):
    return (
        f'[[exclusion]]\nfrom = {STRIKE[0]}\nto = {QUARTER[60]}\nreason = "Works"\napplies_to = "{records}"\n'
    )


@pytest.mark.parametrize(
    ("clause", "log", "silent_days"),
    [
        ("", run_line(2), 25),
        ("", run_line(2, sorted({*QUARTER} - {*STRIKE})), 25),
        ("", run_line(2, change=on_days(STRIKE, lambda row, number: CANCELLED)), 0),
        (exclude("journeys"), run_line(2), 25),
        (exclude("journeys"), run_line(2, sorted({*QUARTER} - {*STRIKE})), 0),
        (exclude("failures"), [], 0),
    ],
)
def test_nothing_fails_while_no_train_runs(clause, log, silent_days):
    found = list_suspects(DOORS + clause, journeys=log, failures=fail_daily(lambda on: on not in STRIKE))
    assert found.get("silent_stretch", 0) == silent_days


def test_nothing_fails_during_a_holiday_inside_the_timetable():
    dates = pl.DataFrame({"delivery": 1, "service_date": [QUARTER[0], QUARTER[-1]]})
    rows = {
        "journeys": run_line(2, sorted({*QUARTER} - {*STRIKE})),
        "failures": fail_daily(lambda on: on not in STRIKE),
    }
    inputs = computed(DOORS, None, {"timetabled_dates": lambda: dates}, **rows).inputs
    assert list(list_doubt_findings(inputs)) == []


def test_a_bad_day_on_a_short_line_is_no_list_of_exceptions():
    assert list_suspects(CLASS_2, journeys=journeys(19, 19)) == {}


@pytest.mark.parametrize("hours", [range(1, 6), range(6, 13), [*range(1, 13), 22]])
def test_a_shift_is_no_twelve_hour_clock(hours):
    log = [failure(n, str(QUARTER[2 * n]), time=f"{hours[n % len(hours)]:02}:10") for n in range(45)]
    assert list_suspects(DOORS, failures=log) == {}


@pytest.mark.parametrize(
    ("minutes", "doubts"), [(range(1, 60, 7), {"same_failure_shifted": 9}), ([0] * 9, {})]
)
def test_failures_that_come_again_in_another_zone(minutes, doubts):
    # 2 allowed. 18 failures as recorded, and 9 without the copies. Times that are whole hours prove nothing.
    log = [
        failure(f"{n}-{hour}", str(QUARTER[10 * n + 5]), time=f"{hour}:{minute:02}")
        for n, minute in enumerate(minutes)
        for hour in (13, 15)
    ]
    found, _, as_recorded, at_best, _ = outcome(DOORS, failures=log, usage=[usage(1000)])
    assert (found, as_recorded, at_best) == (doubts, 1600, 700 if doubts else 1600)


@pytest.mark.parametrize(
    ("end", "work", "found"),
    [
        ("2026-03-01", {"journeys": [journey(1, 5, on="2026-02-10", unit="V1")]}, {"ran_while_down": 1}),
        ("2026-03-01", {"usage": [usage(900, "2026-02-09", "2026-02-15")]}, {"ran_while_down": 1}),
        # A test run before the end, shunting, a month that began before the outage, and another unit.
        ("2026-03-01", {"journeys": [journey(1, 5, on="2026-02-26", unit="V1")]}, {}),
        ("2026-03-01", {"usage": [usage(150, "2026-02-09", "2026-02-15")]}, {}),
        (None, {"usage": [usage(900, "2026-02-01", "2026-02-28")]}, {}),
        (None, {"journeys": [journey(1, 5, on="2026-03-10", unit="V2")]}, {}),
    ],
)
def test_a_unit_that_is_down_does_no_work(end, work, found):
    outage = down("2026-02-01T20:00", end and f"{end}T08:00", "V1")
    assert list_suspects(UPTIME, downtime=[outage], units=[unit("V1")], **work) == found


@pytest.mark.parametrize(
    ("wanted", "near", "other"),
    [
        ("East Coast", ["Eastcoast", "East Caost"], ["West Coast"]),
        ("Eastern line", ["Easten line"], ["Western line"]),
        ("Airport A", ["airport-a"], ["Airport B"]),
        ("air", ["Air supply"], ["chair", "stairs"]),
        ("battery", ["Batteries"], ["buffer"]),
        ("Tür", ["Tuer", "TUEREN"], ["Tor"]),
    ],
)
def test_a_sibling_is_no_slip(wanted, near, other):
    assert [name for name in near + other if is_nearly_named(name, wanted)] == near

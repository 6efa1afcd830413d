"""Calendars, selectors, curves, tariffs and chargeable time at their edges, worked by hand."""

from decimal import Decimal

import pytest

from pipeline.figures.compute import Computation
from tests.figures.build import CLASS_2, agreement, at, day, failure, journey, journeys, records, unit

MONTHS = '\n[calendar]\nperiod = "month"\n'
TIME = '[[time_availability]]\nid = "t"\nmeasure = "operational"\nlimit_percent = 99\nfleet = ["L1"]\n'
FINES = '[[charge]]\nid = "c"\non = "failures"\n'


def figures(terms, period="2026-01", starts="2026-01-01", zone="UTC", **rows):
    agreed = agreement(terms + MONTHS + '[rules]\nmissing_days = "no_service"', starts, zone)
    results = Computation(
        agreed, records(**rows), agreed.contract.calendar.parse_period(period), None
    ).results
    return next(term.figures for term in results.terms if term.agreed)


def down(start, end, name="L1", **more):
    return {"unit": name, "start": at(start), "end": end and at(end), "kind": "corrective"} | more


@pytest.mark.parametrize(("times", "planned"), [("07:00-10:00", 2), ("22:00-02:00", 3)])
def test_times_hold_their_first_minute_and_not_their_last(times, planned):
    clocks = ("06:59:59", "07:00", "09:59:59", "10:00", "21:59", "22:00", "00:00", "01:59", "02:00")
    log = [journey(clock, due=clock) for clock in clocks]
    assert figures(f'{CLASS_2}id = "p"\ntimes = "{times}"', journeys=log).planned == planned


@pytest.mark.parametrize(
    ("late", "count", "due"),
    [
        (11, "started", 200),
        (11, "whole", 200),
        (10, "started", 0),
        (11.5, "whole", 300),
        (11.25, "started", 300),
        (11.25, "whole", 200),
        (11.25, "pro_rata", 250),
    ],
)
def test_a_step_that_is_just_complete_begins_no_other(late, count, due):
    curve = f'damages_per_step = {{ step = 0.5, amount = 100, count = "{count}" }}'
    assert figures(CLASS_2 + curve, journeys=journeys(400, int(4 * late))).damages == due


def test_half_a_cent_goes_up_and_only_the_sum_is_rounded():
    # Three times 10 s at one cent a minute are half a cent. Each alone would round to nothing.
    short = [failure(n, f"2026-01-{n}", delay_seconds=10) for n in (10, 20, 31)]
    assert figures(FINES + "per_minute = 0.01", failures=short).damages == Decimal("0.01")


@pytest.mark.parametrize(
    ("seconds", "due"), [(1800, 0), (1801, 10), (3600, 10), (3601, 27), (7200, 27), (7201, 34)]
)
def test_a_fine_rises_only_beyond_each_length(seconds, due):
    tariff = "scale = [{ over_minutes = 30, amount = 10 }, { over_minutes = 60, amount = 20 }]\n"
    tariff += "each_further = { over_minutes = 60, minutes = 60, amount = 7 }"
    assert figures(FINES + tariff, failures=[failure(1, "2026-01-31", delay_seconds=seconds)]).damages == due


@pytest.mark.parametrize(("cap", "more"), [("", None), ("cap_per_event = 70", 70), ("damages_cap = 90", 90)])
def test_only_a_cap_bounds_a_failure_of_unknown_length(cap, more):
    charge = figures(f"{FINES}per_minute = 1\n{cap}", failures=[failure(1, "2026-01-31")])
    assert (charge.damages, charge.open, charge.open_could_add) == (0, 1, more)


@pytest.mark.parametrize(
    ("period", "interim", "due"), [("2025-01", True, 0), ("2025-02", False, 400), ("2025-03", True, 0)]
)
def test_a_year_from_29_february_is_settled_in_the_next_february(period, interim, due):
    terms, log = (
        CLASS_2 + 'window = "contract_year"\ndamages_per_failure = 100',
        journeys(10, 5, on="2024-02-29"),
    )
    term = figures(terms, period, "2024-02-29", journeys=log)
    assert (term.interim, term.damages) == (interim, due)
    assert term.window_from == day("2025-03-01" if period == "2025-03" else "2024-02-29")


@pytest.mark.parametrize(
    ("period", "hours"), [("2026-03", 30 / 2), ("2026-10", 32 / 2), ("2027-10", 32 / 2), ("2028-02", 29 / 2)]
)
def test_service_hours_go_by_what_the_clock_shows(period, hours):
    rows = [down(f"{period}-10T12:00", f"{period}-10T13:00")]
    term = figures(TIME + 'times = "02:15-02:45"', period, zone="Europe/Berlin", downtime=rows)
    assert (term.up_hours, term.down_hours) == (hours, 0)


@pytest.mark.parametrize(
    ("rows", "minutes"),
    [
        ([down("2026-01-31T23:57", "2026-02-01T00:00")], 0),
        ([down("2026-01-31T23:57", "2026-02-01T00:00:01")], 3),
        ([down("2026-01-31T23:57", "2026-02-01T00:00"), down("2026-02-01T00:00", "2026-02-01T00:01")], 3),
        ([down("2026-01-31T23:57", None)], 3),
    ],
    ids=["just the grace", "a second more", "continued next month", "not ended"],
)
def test_the_grace_goes_by_the_whole_outage(rows, minutes):
    assert figures(TIME + "grace_minutes = 3", downtime=rows).down_hours == minutes / 60


def test_a_unit_is_down_at_its_rows_start_and_offered_at_its_end():
    rows = [down("2026-01-05T06:00", "2026-01-07T06:00", "V1")]
    terms = '[[units_offered]]\nid = "o"\nrequired = 2\nat = "06:00"'
    term = figures(terms, downtime=rows, units=[unit("V1"), unit("V2"), unit("V3", "2026-01-07")])
    assert (term.required, term.missing) == (62, 2)


@pytest.mark.parametrize(("units", "required", "missing"), [("V*", 60, 1), ("V1", 62, 1)])
def test_an_exclusion_that_covers_every_unit_takes_out_the_moment(units, required, missing):
    terms = '[[units_offered]]\nid = "o"\nrequired = 2\nat = "06:00"\n[[exclusion]]\nreason = "Flood"\n'
    terms += f'from = 2026-01-05\nto = 2026-01-06\nunits = "{units}"\napplies_to = ["failures", "downtime"]'
    rows = [down("2026-01-05T06:00", "2026-01-07T06:00", "V1")]
    term = figures(terms, downtime=rows, units=[unit("V1"), unit("V2")])
    assert (term.required, term.missing) == (required, missing)


def test_a_rate_by_the_minute_may_hold_parts_of_a_cent():
    log = [failure(1, "2026-01-31", delay_seconds=420)]
    assert figures(FINES + "per_minute = 0.125", failures=log).damages == Decimal("0.88")


def test_a_row_of_no_length_says_that_there_was_no_downtime():
    term = figures(TIME, downtime=[down("2026-01-31T12:00", "2026-01-31T12:00")])
    assert (term.verdict, term.availability) == ("limit_met", 1)

"""The checks on tariffs, units offered, weights, curves, selectors, the contract year and parts, by hand."""

from decimal import Decimal

import polars as pl
import pytest

from pipeline.figures.compute import Computation
from tests.doubts.test_by_hand import FOUR_DOORS, computed, days, file, outcome, twice
from tests.figures import build
from tests.figures.build import day, failure, frame, journey, journeys, nil_return, unit
from tests.figures.test_edges_of_clauses import MONTHS, down

# A minute costs 1. A late journey has five, and one that is unrecorded sixty.
DELAYS = '[[charge]]\nid = "c"\non = "journeys"\nover_minutes = 3\ncancelled_minutes = 60\nper_minute = 1\n'
FINES = '[[charge]]\nid = "c"\non = "failures"\nper_minute = 1\n'
OFFERED = '[[units_offered]]\nid = "o"\nrequired = 2\nat = "06:00"\ndamages_per_failure = 100\n'
BY_KM = build.CLASS_2 + 'id = "km"\nweighted_by = "km"\ndamages_per_step = { step = 1, amount = 100 }\n'
PARTS = '[[fleet_defect]]\nid = "p"\nparts_per_unit = 4\nshare_percent = 50\nwindow_months = 12\n'
EVERY_DAY = '[rules]\nmissing_days = "open"\n'

TWO_UNITS = [unit("V1"), unit("V2")]
TEN_MINUTES_EACH = [row | {"delay_seconds": 600} for row in FOUR_DOORS]
TWO_MORNINGS = down("2026-01-05T00:00", "2026-01-07T00:00", "V1", failure_id="1")


def but_for_a_tuesday(count):
    """Ten journeys of 10 km at noon each day, two of them late."""
    return [
        row | {"km": Decimal(10)} for row in days(count, 10, 2) if row["service_date"] != day("2026-01-13")
    ]


@pytest.mark.parametrize(
    ("selector", "expected"),
    [
        ("", ({"missing_days": 1}, "charged", 200, 200, 600)),
        ('days = "tue"\n', ({"missing_days": 1}, "charged", 20, 20, 600)),
        ('days = "mon"\n', ({}, "charged", 30, 30, 0)),
        ('times = "06:00-12:00"\n', ({}, "nothing_due", 0, 0, 0)),
    ],
)
def test_a_missing_day_bears_only_on_a_tariff_for_its_hours(selector, expected):
    assert outcome(DELAYS + selector + EVERY_DAY, "2026-01-21", journeys=but_for_a_tuesday(21)) == expected


@pytest.mark.parametrize(
    ("code", "count", "money", "log"),
    [
        (
            "copied_times",
            20,
            (60, 60, 1200),
            days(3, 20, 4) + [journey(n, 0, on="2026-01-04") for n in range(20)],
        ),
        # As recorded, midnight makes them 12 and 11 hours late.
        (
            "placeholder_times",
            2,
            (1400, 20, 1380),
            [*journeys(18, 4), journey("a", 12 * 3600, "T1"), journey("b", 11 * 3600, "T1", due="13:00")],
        ),
        ("wrong_day", 1, (1470, 30, 1440), [*journeys(19, 4), journey("night", 87_000, "T1", due="23:55")]),
        ("same_journey_twice", 10, (30, 15, 15), twice(unit="V1")),
    ],
)
def test_a_tariff_on_journeys_is_due_at_its_best_case(code, count, money, log):
    assert outcome(DELAYS, journeys=log) == ({code: count}, "charged", *money)


@pytest.mark.parametrize(("late", "verdict"), [(0, "nothing_due"), (2, "charged")])
def test_a_misdated_log_can_only_add_to_a_tariff(late, verdict):
    dates = pl.DataFrame(
        {"service_date": day("2001-01-05"), "delivery": pl.Series([1], dtype=pl.Int32), "rows": 99}
    )
    besides = file("journeys") | {"logged_dates": lambda: dates}
    expected = ({"implausible_dates": 1}, verdict, 5 * late, 5 * late, None)
    assert outcome(DELAYS, None, besides, journeys=journeys(20, late)) == expected


def test_a_tariff_on_failures_is_due_at_its_best_case():
    again = failure("again", "2026-02-01", time="08:01", delay_seconds=600)
    assert outcome(FINES, failures=[*TEN_MINUTES_EACH, again]) == (
        {"same_failure_twice": 1},
        "charged",
        50,
        40,
        10,
    )
    rows = {"failures": [*TEN_MINUTES_EACH, failure(5, unit="V9", delay_seconds=300)], "units": TWO_UNITS}
    assert outcome(FINES + 'units = "V*"', **rows) == ({"unknown_unit": 1}, "charged", 45, 40, 5)
    minutes = file("failures", **{"header unit of delay_seconds": "minutes"})
    assert outcome(FINES, None, minutes, failures=TEN_MINUTES_EACH) == (
        {"unit_in_header": 4},
        "charged",
        40,
        40,
        2360,
    )


@pytest.mark.parametrize(("cap", "more"), [("", None), ("damages_cap = 50", 30)])
def test_only_its_cap_bounds_a_tariff_on_a_log_that_ends_early(cap, more):
    log = [failure(n, f"2026-01-{n:02}", delay_seconds=60) for n in range(1, 21)]
    assert outcome(FINES + cap, failures=log) == ({"log_ends_early": 70}, "charged", 20, 20, more)


def test_an_unknown_unit_may_be_one_that_was_not_offered():
    rows = {"downtime": [TWO_MORNINGS, down("2026-03-05T00:00", "2026-03-06T00:00", "2")], "units": TWO_UNITS}
    assert outcome(OFFERED, **rows) == ({"unknown_unit": 1}, "breach", 200, 200, 100)


def test_a_restated_repair_costs_the_mornings_of_the_shorter_row():
    rows = frame(
        "downtime", [TWO_MORNINGS, down("2026-01-06T00:00", "2026-01-10T00:00", "V1", failure_id="1")]
    )
    besides = {"downtime": rows.with_columns(delivery=pl.Series([1, 2], dtype=pl.Int32))}
    assert outcome(OFFERED, None, besides, units=TWO_UNITS) == (
        {"downtime_restated": 2},
        "breach",
        500,
        200,
        300,
    )


def test_a_nil_return_stands_in_for_the_downtime_of_units_offered():
    # At worst both units miss all 90 mornings.
    assert outcome(OFFERED, units=TWO_UNITS) == ({"downtime_records_missing": 1}, "no_data", 0, 0, 18_000)
    assert outcome(OFFERED, units=TWO_UNITS, nil_returns=[nil_return()]) == ({}, "limit_met", 0, 0, 0)


def test_a_missing_day_moves_the_steps_of_a_weighted_term():
    # Lost: 400 of 2,000 km as recorded, 10 points over; 400 of 2,100 at best, 9.05; 500 at worst, 13.8.
    terms = BY_KM.replace("100 }", '100, count = "whole" }') + EVERY_DAY
    expected = ({"missing_days": 1}, "breach", 1000, 900, 400)
    assert outcome(terms, "2026-01-21", journeys=but_for_a_tuesday(21)) == expected


def test_a_journey_with_no_weight_goes_by_the_terms_own_causes():
    # At worst it outweighs all others: 90 points short.
    log = [*journeys(19, km=Decimal(10)), journey("bare", 300, "O1")]
    expected = ({"no_weight": 1}, "undetermined", 0, 0, 9000)
    assert outcome(BY_KM + 'contractor_causes = "operational"', journeys=log) == expected


def test_a_journey_that_does_not_fail_in_the_weighted_class_is_no_suspect():
    log = [*journeys(18, km=Decimal(10)), journey("bare", 300, "T1"), journey("minor", 30, "T1")]
    assert outcome(BY_KM, journeys=log)[0] == {"no_weight": 1}


def test_a_log_with_no_weights_at_all_is_in_doubt():
    assert outcome(BY_KM, journeys=journeys(20, 5)) == ({"no_weight": 5}, "undetermined", 0, 0, 9000)


@pytest.mark.parametrize(
    ("period", "doubts", "money"), [("2026-01", [], (0, 0)), ("2026-12", ["copied_times"], (400, 2000))]
)
def test_januarys_suspects_bear_on_the_money_when_the_year_ends(period, doubts, money):
    # 8 of 80 allowed. 12 failed at best, and the 20 copied ones too at worst.
    log = days(3, 20, 4) + [journey(n, 0, on="2026-01-04") for n in range(20)]
    agreed = build.agreement(build.CLASS_2 + 'window = "contract_year"\ndamages_per_failure = 100' + MONTHS)
    year = Computation(
        agreed, build.records(log), agreed.contract.calendar.parse_period(period), with_outlook=False
    )
    assert [doubt.code for doubt in year.doubts] == doubts
    assert (year.money.damages_due, year.money.open_could_add) == money


@pytest.mark.parametrize(("positions", "state"), [("AAA", "not_triggered"), ("AAB", "undetermined")])
def test_an_unknown_unit_adds_each_of_its_parts_once(positions, state):
    # Four of the eight parts trigger it, and two have failed.
    log = [failure(n, f"2026-02-0{n}", position=f"{n}L") for n in (1, 2)]
    log += [failure(f"x{n}", f"2026-03-1{n}", unit="9", position=at) for n, at in enumerate(positions)]
    assert (
        computed(PARTS, failures=log, units=TWO_UNITS).judge_terms("fleet_defects")[0].figures.state == state
    )

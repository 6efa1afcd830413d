"""Trends on each clock against β = n / Σ ln(T/t), and the risk for next quarter."""

from math import log

import pytest

from tests.figures.build import CLASS_2, DOORS, failure, failures, journey, journeys, results, unit, usage

ROWS = [failure(on, on, time="00:00") for on in ("2026-01-11", "2026-01-31", "2026-03-02")]
# 10 km a day for 30 days, then 20 km a day for 60.
METER = [usage(300, last="2026-01-30"), usage(1200, first="2026-01-31")]


def beta(times, end):
    return pytest.approx(len(times) / sum(log(end / time) for time in times))


@pytest.mark.parametrize(
    ("clock", "times", "end"),
    [
        ("calendar", (10, 30, 60), 90),
        ("unit_age", (10, 30, 60), 90),
        ("exposure", (100, 300, 900), 1500),
        ("unit_exposure", (100, 300, 900), 1500),
    ],
)
def test_each_clock_places_the_failures(clock, times, end):
    trend = results(DOORS + f'clock = "{clock}"', failures=ROWS, usage=METER, units=[unit("V1")]).trends[
        "doors"
    ]
    assert (trend.beta, trend.observed_to) == (beta(times, end), pytest.approx(end))


def test_the_calendar_clock_is_elapsed_time_and_a_failure_at_its_start_moves_on_a_second():
    rows = [failure(1, "2025-12-31", time="23:00"), *ROWS[:2]]
    trend = results(DOORS, zone="Europe/Berlin", failures=rows).trends["doors"]
    assert trend.beta == beta((1 / 86_400, 10 + 1 / 24, 30 + 1 / 24), 90 - 1 / 24)


def test_units_of_one_age_fit_as_one_system():
    rows = [*ROWS, failure("x", "2026-01-21", unit="V2", time="00:00")]
    trend = results(DOORS + 'clock = "unit_age"', failures=rows, units=[unit("V1"), unit("V2")]).trends[
        "doors"
    ]
    assert trend.beta == beta((10, 20, 30, 60), 90)


@pytest.mark.parametrize("clock", ["exposure", "unit_age", "unit_exposure"])
def test_a_clock_that_the_records_do_not_fill_gives_no_fit(clock):
    trend = results(DOORS + f'clock = "{clock}"', failures=ROWS, usage=METER[1:]).trends["doors"]
    assert (trend.events, trend.beta, trend.caveats) == (3, None, ("clock_unknown",))


def test_a_growing_fleet_and_missing_records_are_said_beside_the_trend():
    meter = [usage(900), usage(1820, "2026-04-01", "2026-06-30")]
    trend = results(DOORS, "2026-Q2", failures=ROWS, usage=meter).trends["doors"]
    assert {"exposure_changed", "records_missing"} <= set(trend.caveats)
    assert trend.forecast is None


@pytest.mark.parametrize("daily", [False, True])
def test_a_class_trend_runs_on_the_count_of_journeys_and_leaves_out_knock_on_delays(daily):
    late = {2: {}, 3: {"by": "2"}, 11: {}, 17: {}}
    rows = [
        journey(n, 300 * (n in late), "T1", on=f"2026-01-0{5 + n // 11}", due=f"{n:02}:00", **late.get(n, {}))
        for n in range(20, 0, -1)
    ]
    assert results(CLASS_2, journeys=rows, daily=daily).class_trends["2"].beta == beta((2, 11, 17), 20)


def test_risk_rises_with_the_rate_and_is_certain_once_the_window_is_spent():
    def risk(count, clause=""):
        return (
            results(DOORS + clause, failures=failures(count), usage=[usage(9000)])
            .get_figures("reliability")["doors"]
            .risk
        )

    # 100 km a day for the 91 days of the second quarter, at 2 failures per 1,000 km.
    assert risk(2).allowed == 18
    assert risk(2).probability < 0.01 < 0.4 < risk(18).probability < 0.6 < 0.99 < risk(40).probability
    assert (risk(40, "window_quarters = 2").allowed, risk(40, "window_quarters = 2").probability) == (-4, 1)


def test_delays_that_come_in_clusters_are_the_greater_risk():
    alone = journeys(400, 20)
    clustered = [row | {"caused_by": "0", "caused_by_date": row["service_date"]} for row in alone[1:20]]
    risks = [
        results(CLASS_2, journeys=rows).get_figures("availability")["2"].risk.probability
        for rows in (alone, [alone[0], *clustered, *alone[20:]])
    ]
    assert risks[0] < 0.02 < 0.1 < risks[1]

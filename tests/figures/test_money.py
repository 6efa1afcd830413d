"""Damages, caps and bonuses, worked by hand. Class 2 allows one failure in ten journeys."""

import json

import pytest

from tests.figures.build import CLASS_2, DOORS, failures, journeys, results, usage

BANDS = "damages_bands = [{ shortfall_over = 0, amount = 100 }, { shortfall_over = 20, amount = 900 }]\n"


def test_damages_are_exact_and_the_open_cases_stand_apart():
    computed = results(
        CLASS_2 + "damages_per_failure = 0.10\ndamages_cap = 0.45", journeys=journeys(10, 4, 3)
    )
    document = json.loads(computed.to_json())
    assert document["availability"]["2"]["damages"] == "0.30"
    assert document["money"]["open_could_add"] == "0.15"
    assert "damages" not in document["availability"]["1"]


@pytest.mark.parametrize(
    ("first", "second", "damages"),
    # The window of twenty journeys allows two.
    [(0, 2, "0.00"), (5, 1, "0.00"), (5, 3, "200.00"), (0, 3, "200.00")],
)
def test_no_failure_of_a_window_is_charged_twice(first, second, damages):
    rows = journeys(10, first) + journeys(10, second, on="2026-04-02")
    computed = results(CLASS_2 + "window_quarters = 2\ndamages_per_failure = 100", "2026-Q2", journeys=rows)
    assert str(computed.get_figures("availability")["2"].damages) == damages


@pytest.mark.parametrize(("late", "damages"), [(1, 0), (2, 100), (3, 100), (4, 900)])
def test_a_band_applies_beyond_its_shortfall_in_points(late, damages):
    assert (
        results(CLASS_2 + BANDS, journeys=journeys(10, late)).get_figures("availability")["2"].damages
        == damages
    )


@pytest.mark.parametrize(("count", "damages"), [(10, 0), (12, 100), (13, 900)])
def test_a_reliability_band_is_in_per_cent_of_the_limit(count, damages):
    assert results(DOORS + BANDS, failures=failures(count), usage=[usage(5000)]).money.damages_due == damages


@pytest.mark.parametrize(("unattributed", "net"), [(0, -50), (1, 0)])
def test_the_bonus_needs_the_target_in_the_worst_case(unattributed, net):
    terms = CLASS_2 + "target_percent = 100\nbonus = 50"
    assert results(terms, journeys=journeys(10, 0, unattributed)).money.net_due == net


@pytest.mark.parametrize(
    ("quarter", "due"), [("2026-Q2", 400), ("2026-Q3", 200), ("2027-Q1", 0), ("2027-Q2", 400)]
)
def test_the_cap_runs_by_contract_year(quarter, due):
    dates = ("2026-02-20", "2026-04-02", "2026-07-02", "2027-03-02", "2027-04-02")
    rows = [row for on in dates for row in journeys(10, 5, on=on)]
    terms = CLASS_2 + "damages_per_failure = 100\n[damages]\ncap_per_year = 1000"
    assert results(terms, quarter, starts="2026-02-15", journeys=rows).money.damages_due == due

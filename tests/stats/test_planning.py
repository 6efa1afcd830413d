import math

import numpy as np
import pytest
from scipy import stats as reference

from pipeline import stats
from tests.stats.published import printed


@pytest.mark.parametrize(
    ("availability", "year"), [(0.95, "4197.5"), (0.99, "839.5"), (0.999, "84"), (0.9999, "8.4")]
)
def test_the_maglev_papers_sensitivity_table(availability, year):
    assert stats.failed_journeys(availability, 230).per_year == printed(year)


def test_the_vehicle_papers_two_locomotives():
    assert stats.solve_vehicle_plan(distance=2, failure_rate=3, mdt_days=6).availability == printed("0.901")
    assert stats.solve_vehicle_plan(distance=2, failure_rate=30, mdt_days=6).availability == printed("0.014")


@pytest.mark.parametrize("missing", ["distance", "failure_rate", "mdt_days"])
def test_the_plan_solves_for_each_value(missing):
    values = {"availability": 329 / 365, "distance": 2, "failure_rate": 3, "mdt_days": 6}
    plan = stats.solve_vehicle_plan(**values | {missing: None})
    assert getattr(plan, missing) == pytest.approx(values[missing])


def test_more_downtime_than_the_year_has_is_no_negative_availability():
    with pytest.raises(stats.NoEstimate, match="420 days"):
        stats.solve_vehicle_plan(distance=2, failure_rate=30, mdt_days=7)


def test_the_slides_fall_back_examples():
    bound = stats.fallback_bound(1e-8, 1e-4, 0.999)
    assert (bound.least_availability, bound.greatest_fallback_rate) == pytest.approx((0.9999, 1e-5))
    assert (bound.total_rate_at_bound, bound.total_rate) == pytest.approx((1.9999e-8, 1.0999e-7), abs=1e-16)
    assert [stats.fallback_bound(1e-8, 1e-4, a).within_bound for a in (0.999, 0.9999, 0.99991, 1)] == [
        0,
        0,
        1,
        1,
    ]
    assert stats.fallback_bound(1e-4, 1e-8) == stats.FallbackBound(0, 1e-8)


def test_a_third_of_the_budget_is_the_contractors():
    assert stats.availability_from_budget(300, 100_000) == pytest.approx(0.999)


def test_an_exponential_carries_a_value_over():
    assert stats.carry_over(0.999, 120, 20, lambda t: math.exp(-t / 100)) == pytest.approx(1 - 0.001 * math.e)
    with pytest.raises(stats.NoEstimate, match="more than all journeys"):
        stats.carry_over(0.9, 600, 20, lambda t: math.exp(-t / 10))


def test_a_fitted_log_recovers_its_tail():
    delays = np.round(np.random.RandomState(1).exponential(100, 20_000))
    fit = stats.fit_delays(stats.Lives.of(delays, np.ones(delays.size)), 20)
    assert fit.reliability(120) / fit.reliability(20) == pytest.approx(1 / math.e, rel=0.02)


def test_apportioned_values_multiply_to_the_systems():
    assert stats.apportion_availability(0.729, [2, 1, 0]) == pytest.approx((0.81, 0.9, 1))


@pytest.mark.parametrize(("ratio", "risk"), [(1.5, 0.1), (2, 0.1), (3, 0.2), (1.1, 0.05)])
def test_a_demonstration_keeps_both_risks_and_no_shorter_one_does(ratio, risk):
    plan = stats.demonstration_plan(4, 4 / ratio, per=1e6, consumer_risk=risk, producer_risk=risk)
    at_limit = 4e-6 * plan.exposure
    assert reference.poisson.cdf(plan.allowed, at_limit) == pytest.approx(risk)
    assert reference.poisson.sf(plan.allowed, at_limit / ratio) == pytest.approx(plan.producer_risk)
    assert plan.producer_risk <= risk
    fewer = np.arange(plan.allowed)
    assert np.all(reference.poisson.sf(fewer, reference.chi2.isf(risk, 2 * fewer + 2) / 2 / ratio) > risk)

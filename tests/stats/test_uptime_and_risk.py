import numpy as np
import pytest
from scipy import stats as reference

from pipeline import stats
from tests.stats.published import answers, printed


def test_the_door_rate_of_the_interface_example():
    rate = stats.poisson_rate(7, 2_100_000, per=1e6)
    assert (rate.rate, rate.lower, rate.upper) == (printed("3.3333"), printed("1.5644"), printed("6.2610"))


def test_no_failure_has_only_an_upper_bound():
    upper, least = pytest.approx(-np.log(0.05) / 100), pytest.approx(-100 / np.log(0.05))
    assert stats.poisson_rate(0, 100) == stats.Rate(0, 0, upper, None, least, None)


def test_trivedis_intervals(shared):
    table, expected = answers(shared, "availability_trivedi")
    for row in table:
        n = int(row["cycles"])
        found = stats.availability_interval(
            float(row["up_hours"]), n, float(row["down_hours"]), n, confidence=0.95
        )
        assert (found.lower, found.upper) == (expected[f"n{n}_lo95"], expected[f"n{n}_hi95"])


def test_the_f_interval_has_the_up_times_degrees_of_freedom_first():
    found = stats.availability_interval(2000, 20, 40, 4, confidence=0.95)
    assert (found.lower, found.upper) == pytest.approx(1 / (1 + 0.1 * reference.f.ppf([0.975, 0.025], 40, 8)))
    assert found.few_events


def test_the_conditional_interval_is_cut_at_zero():
    found = stats.conditional_availability_interval(900, 100, 5)
    assert (found.lower, found.upper) == pytest.approx(
        1 - 2 * 25 * 20 / (1000 * reference.chi2.ppf([0.05, 0.95], 10))
    )
    assert stats.conditional_availability_interval(1, 9, 1).lower == 0


def test_the_bias_of_averaging_as_corrected():
    assert stats.averaging_bias(0.9, 4, 4, cv_up=0.25, cv_down=0.25) == pytest.approx(-0.001125)


def test_pooling_adds_times():
    assert stats.pool_availability([90, 5, 0], [10, 5, 0]) == stats.PooledAvailability(95 / 110, 0.7)


def test_the_downtime_trend_is_scipys_regression():
    totals = [31, 28, 35, 24, 22, 25, 17, 19]
    found, other = stats.downtime_trend(totals), reference.linregress(range(8), totals)
    assert (found.slope, found.intercept, found.p_value) == pytest.approx(
        (other.slope, other.intercept, other.pvalue)
    )
    assert found.slope_upper == pytest.approx(other.slope + reference.t.ppf(0.95, 6) * other.stderr)
    assert (found.direction, stats.downtime_trend(totals[::-1]).direction) == ("improving", "worsening")


@pytest.mark.parametrize(
    ("totals", "reason"), [([1, 2], "too_few"), ([0] * 5, "no_spread"), ([1, 2, 3], "no_spread")]
)
def test_downtime_that_cannot_be_tested(totals, reason):
    with pytest.raises(stats.NoEstimate) as refusal:
        stats.downtime_trend(totals)
    assert refusal.value.reason == reason


@pytest.mark.parametrize(("failures", "allowed"), [(0, 0), (7, 3), (7, -1), (40_000, 10_100), (3, 10**9)])
def test_the_risk_is_a_negative_binomial_tail(failures, allowed):
    tail = reference.nbinom.sf(allowed, failures + 0.5, 0.8)
    assert stats.exceedance_risk(failures, 4, 1, allowed).probability == pytest.approx(tail)
    if failures:
        singly = stats.clustered_exceedance_risk(np.ones(failures), 4, 1, allowed)
        assert singly.probability == pytest.approx(tail, abs=1e-7)


@pytest.mark.parametrize("scale", [1, 30_000])
def test_the_clustered_risk_against_a_direct_sum(scale):
    # Sizes 1 and 7, in the exact range and beyond it.
    ones, sevens, allowed = 6 * scale, 2 * scale, 20 * scale + 2 * int(scale**0.5)
    extra = 1 + 0.5 / (ones + sevens)
    big = np.arange(allowed // 7 + 1)
    within = reference.nbinom.pmf(big, sevens * extra, 0.5) @ reference.nbinom.cdf(
        allowed - 7 * big, ones * extra, 0.5
    )
    risk = stats.clustered_exceedance_risk(np.repeat([1, 7], [ones, sevens]), 1, 1, allowed)
    assert (risk.probability, risk.expected) == pytest.approx((1 - within, 20 * scale), abs=1e-6)

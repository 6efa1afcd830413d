import math

import numpy as np
import pytest
from scipy import integrate, optimize, special
from scipy import stats as reference

from pipeline import stats


@pytest.fixture(scope="module")
def fleet():
    """Twelve units, with staggered windows and whole-number times, so with ties and failures at the edges."""
    random = np.random.RandomState(3)
    starts = random.randint(0, 30, 12).astype(float)
    ends = starts + random.randint(10, 60, 12)
    units = np.repeat(np.arange(12), random.poisson(0.02 * (ends**1.4 - starts**1.4)))
    times = np.ceil(random.uniform(starts[units] ** 1.4, ends[units] ** 1.4) ** (1 / 1.4))
    return stats.Histories.fleet(times, units, ends, starts=starts)


def loglik(fleet, beta, scale):
    expected = scale * (fleet.ends**beta - fleet.starts**beta).sum()
    return np.log(scale * beta * fleet.times ** (beta - 1)).sum() - expected


def test_the_staggered_fit_is_the_joint_maximum_with_profile_bounds(fleet):
    fit = stats.fit_power_law(fleet)
    best = optimize.minimize(lambda p: -loglik(fleet, *np.exp(p)), [0, -2], method="Nelder-Mead", tol=1e-10)
    assert (fit.beta, fit.lambda_, fit.loglik) == pytest.approx((*np.exp(best.x), -best.fun), rel=1e-5)
    assert (fit.bounds, fit.beta_unbiased) == ("profile_likelihood", None)
    for bound in (fit.beta_lower, fit.beta_upper):
        scale = fleet.events / (fleet.ends**bound - fleet.starts**bound).sum()
        assert 2 * (fit.loglik - loglik(fleet, bound, scale)) == pytest.approx(reference.chi2.ppf(0.9, 1))
    assert fit.beta_lower < fit.beta < fit.beta_upper


def test_the_mean_cumulative_function_against_its_definition(fleet):
    curve = stats.mean_cumulative_function(fleet)
    watched = (fleet.starts[:, None] < curve.times) & (curve.times <= fleet.ends[:, None])
    counts = np.array(
        [[np.sum((fleet.units == u) & (fleet.times == t)) for t in curve.times] for u in range(12)]
    )
    rise = counts.sum(0) / watched.sum(0)
    residuals = np.cumsum(watched * (counts - rise) / watched.sum(0), axis=1)
    assert curve.mcf == pytest.approx(np.cumsum(rise))
    assert curve.se == pytest.approx(np.sqrt((residuals**2).sum(0)))


def test_a_failure_at_a_units_start_is_counted_with_that_unit_at_risk():
    curve = stats.mean_cumulative_function(stats.Histories.fleet([0, 4], [0, 0], [9, 9]))
    assert curve.mcf.tolist() == [0.5, 1]


def test_the_band_follows_the_windows(fleet):
    fit = stats.fit_power_law(fleet)
    times = np.array([0, 20, 45, fleet.ends.max(), 500])
    band = stats.expected_failures(fit, times)
    inside = np.clip(times[:, None], fleet.starts, fleet.ends)
    assert band.expected == pytest.approx(fit.lambda_ * (inside**fit.beta - fleet.starts**fit.beta).sum(1))
    jeffreys = reference.gamma.interval(0.9, fleet.events + 0.5)
    assert (band.lower[0], band.upper[0], band.lower[-1], band.upper[-1]) == pytest.approx((0, 0, *jeffreys))
    # In a sample this large the band is close to the delta method's, which is symmetric on the log scale.
    assert band.lower[2] * band.upper[2] == pytest.approx(band.expected[2] ** 2, rel=0.03)
    one = stats.expected_failures(fit, [100], per_unit=True)
    assert one.expected[0] == pytest.approx(fit.lambda_ * (100**fit.beta - fleet.starts.min() ** fit.beta))


TIMES = [5, 40, 43, 175, 389, 712, 747, 795, 1299, 1478]  # NIST/SEMATECH e-Handbook, 8.4.5.2


def test_crows_bounds_on_the_current_mtbf_solve_his_bessel_equation():
    fit = stats.fit_power_law(stats.Histories.single(TIMES, 1500))
    found = stats.current_mtbf(fit)

    def at_most(count, bound):
        x = 100 * found.mtbf / bound
        terms = sum(x**j / math.factorial(j) / math.factorial(j - 1) for j in range(1, count + 1))
        return terms / (math.sqrt(x) * special.i1(2 * math.sqrt(x)))

    assert found.mtbf == pytest.approx(1500 / (10 * 0.537229))
    assert (at_most(10, found.lower), at_most(9, found.upper)) == pytest.approx((0.05, 0.95))


def test_the_mtbf_of_a_test_ended_at_a_failure_has_its_pivots_bounds():
    found = stats.current_mtbf(stats.fit_power_law(stats.Histories.single(TIMES)))

    def below(bound):
        product = 400 * found.mtbf / bound
        return integrate.quad(lambda z: reference.chi2.pdf(z, 18) * special.chdtr(20, product / z), 0, 200)[0]

    assert (below(found.lower), below(found.upper)) == pytest.approx((0.95, 0.05))


def test_the_prediction_against_simulation():
    fit = stats.fit_power_law(stats.Histories.single(TIMES, 1500))
    random = np.random.RandomState(0)
    shapes = random.gamma(10, fit.beta / 10, 200_000)
    counts = random.poisson(random.gamma(10.5, size=shapes.size) * (3**shapes - 1))
    found = stats.predict_failures(fit, 3000)
    # 0.001 is two standard errors of the simulation.
    assert np.mean(counts < found.lower) - 0.001 < 0.05 < np.mean(counts <= found.lower) + 0.001
    assert np.mean(counts > found.upper) - 0.001 < 0.05 < np.mean(counts >= found.upper) + 0.001
    assert found.expected == pytest.approx(10 * (3**fit.beta - 1))
    assert stats.predict_failures(fit, 0) == stats.Prediction(0, 0, 0)


def test_the_fit_test_by_hand_and_on_a_burst():
    fit = stats.fit_power_law(stats.Histories.single(TIMES, 1500))
    other = reference.cramervonmises((np.array(TIMES) / 1500) ** 0.483506, "uniform")
    assert stats.cramer_von_mises_test(fit).statistic == pytest.approx(other.statistic, rel=1e-5)
    burst = stats.Histories.single(np.linspace(400, 450, 30), 1000)
    assert stats.cramer_von_mises_test(stats.fit_power_law(burst)).rejected


@pytest.mark.parametrize(
    ("times", "end", "reason"),
    [
        ([], 10, "no_failures"),
        ([], None, "no_exposure"),
        ([0, 2, 3], 10, "failure_at_start"),
        ([10, 10, 10], 10, "no_maximum"),
        ([4], None, "no_maximum"),
        ([11], 10, "invalid_input"),
        ([math.nan], 10, "invalid_input"),
    ],
)
def test_histories_with_no_fit_give_the_reason(times, end, reason):
    with pytest.raises(stats.NoEstimate) as refusal:
        stats.fit_power_law(stats.Histories.single(times, end))
    assert refusal.value.reason == reason


def test_two_failures_have_a_shape_and_no_direction():
    fit = stats.fit_power_law(stats.Histories.single([1, 2], 1000))
    assert (fit.beta, fit.direction) == (pytest.approx(2 / math.log(500_000)), "too_few")


def test_the_critical_value_worked_out_for_a_late_start_tends_to_the_simulated_one():
    times = np.linspace(0.001, 1, 2000)
    simulated, worked_out = (
        stats.cramer_von_mises_test(stats.fit_power_law(stats.Histories.single(times, 1, start=start)))
        for start in (0, 1e-9)
    )
    assert worked_out.critical_value == pytest.approx(simulated.critical_value, abs=0.005)

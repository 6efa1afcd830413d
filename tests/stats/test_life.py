import math

import numpy as np
import pytest
from scipy import optimize
from scipy import stats as reference

from pipeline import stats
from tests.stats.published import answers


def lives_of(table):
    return stats.Lives.of(*([float(row[name]) for row in table] for name in ("time", "event", "count")))


def test_shock_absorbers(shared):
    table, expected = answers(shared, "shock_absorbers")
    ranking = stats.rank_life_fits(lives_of(table))
    fit = ranking.fits["weibull"]
    assert fit.parameters == {"beta": expected["beta"], "eta": expected["eta"]}
    assert (fit.loglik, fit.quantile(0.1)) == (expected["loglik"], expected["B10"])
    assert ranking.fits["lognormal"].loglik == expected["lognormal_loglik"]
    wald = stats.life_bounds(fit, confidence=0.95, method="wald")
    assert wald.parameters["beta"] == (expected["beta_lo95"], expected["beta_hi95"])
    assert wald.b10 == (expected["B10_lo95"], expected["B10_hi95"])


def test_generator_fans(shared):
    table, expected = answers(shared, "generator_fans")
    found = stats.fit_life(lives_of(table), "weibull").parameters
    assert (math.log(found["eta"]), 1 / found["beta"]) == (expected["mu"], expected["sigma"])


@pytest.fixture(scope="module")
def sample():
    random = np.random.RandomState(5)
    life, stop = 100 * random.weibull(2.5, 40), random.uniform(30, 220, 40)
    return stats.Lives.of(np.minimum(life, stop), life <= stop, random.randint(1, 4, 40))


FROZEN = {
    "exponential": lambda rate: reference.expon(scale=1 / rate),
    "weibull": lambda beta, eta: reference.weibull_min(beta, scale=eta),
    "lognormal": lambda mu, sigma: reference.lognorm(sigma, scale=math.exp(mu)),
    "normal": reference.norm,
    "gumbel": reference.gumbel_l,
    "uniform": lambda lower, upper: reference.uniform(lower, upper - lower),
}


def loglik(lives, law):
    return float(lives.counts @ np.where(lives.failed, law.logpdf(lives.times), law.logsf(lives.times)))


@pytest.mark.parametrize("name", stats.DISTRIBUTIONS)
def test_each_fit_is_the_maximum_of_scipys_likelihood(sample, name):
    fit = stats.fit_life(sample, name)
    values = np.array(list(fit.parameters.values()))
    law, k, n = FROZEN[name](*values), values.size, sample.counts.sum()
    assert fit.loglik == pytest.approx(loglik(sample, law))
    assert fit.aicc == pytest.approx(-2 * loglik(sample, law) + 2 * k * n / (n - k - 1))
    assert (fit.reliability(80), fit.quantile(0.3)) == pytest.approx((law.sf(80), law.ppf(0.3)))
    for change in [*(1e-4 * np.eye(k)), *(-1e-4 * np.eye(k))]:
        assert loglik(sample, FROZEN[name](*values * (1 + change))) < fit.loglik


def test_the_bounds_on_a_normal_mean_are_students():
    values = np.array([12.1, 14.3, 9.8, 11.0, 13.4])
    bounds = stats.life_bounds(stats.fit_life(stats.Lives.of(values, [1] * 5), "normal"))
    assert bounds.parameters["mu"] == pytest.approx(
        reference.t.interval(0.9, 4, values.mean(), reference.sem(values))
    )


def test_weibull_bounds_lie_where_an_independent_profile_has_fallen(sample):
    fit = stats.fit_life(sample, "weibull")
    bounds, r = stats.life_bounds(fit), sample.failures
    level = fit.loglik - r / 2 * math.log(1 + reference.t.ppf(0.95, r - 1) ** 2 / (r - 1))

    def profile(parameters, span):
        def fall(free):
            return -loglik(sample, FROZEN["weibull"](*parameters(free)))

        return -optimize.minimize_scalar(fall, bounds=span).fun

    assert profile(lambda eta: (bounds.parameters["beta"][0], eta), (50, 200)) == pytest.approx(level)
    assert profile(lambda beta: (beta, bounds.parameters["eta"][1]), (1, 6)) == pytest.approx(level)
    b10 = bounds.b10[0]
    assert profile(lambda beta: (beta, b10 / (-math.log(0.9)) ** (1 / beta)), (1, 6)) == pytest.approx(level)


def test_a_location_shifts_the_weibull_only(sample):
    shifted = stats.Lives.of(sample.times + 500, sample.failed, sample.counts)
    ranking, plain = stats.rank_life_fits(shifted, location=500), stats.fit_life(sample, "weibull")
    assert ranking.fits["weibull"].parameters == pytest.approx(plain.parameters)
    assert ranking.fits["weibull"].quantile(0.1) == pytest.approx(plain.quantile(0.1) + 500)
    assert ranking.fits["lognormal"].location == 0
    assert stats.rank_life_fits(sample, location=500).refused["weibull"].reason == "failure_at_start"


def test_the_uniform_is_never_best():
    ranking = stats.rank_life_fits(stats.Lives.of(np.arange(10, 60), np.ones(50)))
    assert next(iter(ranking.fits)) == "uniform"
    assert ranking.fits["uniform"].parameters == {"lower": 10, "upper": 59}
    assert ranking.best not in ("uniform", None)


@pytest.mark.parametrize(
    ("times", "failed", "reason", "best"),
    [
        ([], [], "no_failures", None),
        ([5, 6, 7], [0, 0, 0], "no_failures", None),
        ([5], [1], "too_few", None),
        ([5, 6, 7], [0, 0, 1], "too_few", "exponential"),
        ([7, 7, 7, 3], [1, 1, 1, 0], "no_spread", "exponential"),
        ([7, 7, 7.0000001, 3], [1, 1, 1, 0], "no_spread", "exponential"),
    ],
)
def test_lives_that_fix_no_shape_give_the_reason(times, failed, reason, best):
    ranking = stats.rank_life_fits(stats.Lives.of(times, failed))
    assert {ranking.refused[name].reason for name in stats.DISTRIBUTIONS[1:]} == {reason}
    assert ranking.best == best


def test_plotting_positions_by_hand():
    # Kaplan-Meier falls from 1 to 3/4 at 10, and from 3/4 to 3/8 at 30.
    times, shares = stats.plotting_positions(stats.Lives.of([30, 10, 20, 40], [1, 1, 0, 0]))
    assert (times.tolist(), shares.tolist()) == ([10, 30], [1 / 8, 7 / 16])

"""One simulated data set each. A trial says whether each interval covered, or each test rejected."""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np
from numpy.random import RandomState

from pipeline import stats

Outcomes = dict[str, bool]
Trial = Callable[[int, RandomState], Outcomes]
BETA = 0.7
WINDOWS = {
    "one system": (np.zeros(1), np.ones(1)),
    "unequal ends": (np.zeros(8), np.linspace(0.3, 1, 8)),
    "staggered": (np.linspace(0, 0.6, 8), np.linspace(0.3, 1, 8)),
    "all starts late": (np.linspace(0.1, 0.6, 8), np.linspace(0.3, 1, 8)),
}


def draw(design: str, n: int, beta: float, random: RandomState) -> tuple[stats.Histories, float]:
    """Histories with n failures expected, or exactly n if a failure ends them; and the true λ."""
    if design == "ended at a failure":
        return stats.Histories.single(np.cumsum(random.standard_exponential(n)) ** (1 / beta)), 1.0
    starts, ends = WINDOWS[design]
    masses = ends**beta - starts**beta
    scale = n / masses.sum()
    units = np.repeat(np.arange(ends.size), random.poisson(scale * masses))
    times = random.uniform(starts[units] ** beta, ends[units] ** beta) ** (1 / beta)
    return stats.Histories.fleet(times, units, ends, starts=starts), scale


def rate(n: int, random: RandomState) -> Outcomes:
    found = stats.poisson_rate(random.poisson(n), 1.0)
    return {"Constant rate": found.lower <= n <= found.upper}


def power_law(design: str, n: int, random: RandomState) -> Outcomes:
    histories, scale = draw(design, n, BETA, random)
    starts, ends, outcomes = histories.starts, histories.ends, {}
    fit, horizon = stats.fit_power_law(histories), ends.max()
    if fit.beta_lower is not None and fit.beta_upper is not None:
        outcomes[f"Shape β, {design}"] = fit.beta_lower <= BETA <= fit.beta_upper
    with suppress(stats.NoEstimate):
        mtbf = stats.current_mtbf(fit)
        outcomes[f"Current MTBF, {design}"] = mtbf.lower <= horizon ** (1 - BETA) / scale / BETA <= mtbf.upper
    with suppress(stats.NoEstimate):
        band = stats.expected_failures(fit, [horizon / 3])
        true = scale * (np.clip(horizon / 3, starts, ends) ** BETA - starts**BETA).sum()
        outcomes[f"Expected failures at a third of the time, {design}"] = (
            band.lower[0] <= true <= band.upper[0]
        )
    with suppress(stats.NoEstimate):
        ahead = stats.predict_failures(fit, horizon / 4)
        count = random.poisson(scale * ((ends + horizon / 4) ** BETA - ends**BETA).sum())
        outcomes[f"Prediction a quarter of the time ahead, {design}"] = ahead.lower <= count <= ahead.upper
    return outcomes


def uptime(n: int, random: RandomState) -> Outcomes:
    up, down, few = random.gamma(n, 90), random.gamma(n, 10), random.gamma(4, 10)
    equal, unequal = stats.availability_interval(up, n, down, n), stats.availability_interval(up, n, few, 4)
    given = stats.conditional_availability_interval(1000 * n - down, down, n)
    return {
        "F interval, n up and n down times": equal.lower <= 0.9 <= equal.upper,
        "F interval, n up and 4 down times": unequal.lower <= 0.9 <= unequal.upper,
        "Conditional χ² interval": given.lower <= 0.99 <= given.upper,
    }


def uptime_in_a_period(n: int, random: RandomState) -> Outcomes:
    """A set period cuts the last spell short, as a quarter does."""
    edges = np.minimum(np.cumsum(random.exponential([98, 2], (3 * n + 30, 2))), 100 * n)
    up, down = np.diff(edges, prepend=0).reshape(-1, 2).T
    repairs = np.count_nonzero(down)
    found = stats.availability_interval(up.sum(), repairs, down.sum(), repairs)
    return {"F interval, a set period": found.lower <= 0.98 <= found.upper}


def life(name: stats.Distribution, censored: bool, n: int, random: RandomState) -> Outcomes:
    """n failures are expected. Censoring is independent and takes half of the lives."""
    size, sigma = 2 * n if censored else n, 1.0 if name == "exponential" else 0.5
    times, stops = np.exp(sigma * stats.standard_quantile(name, random.uniform(size=(2, size))))
    stops = stops if censored else times
    fit = stats.fit_life(stats.Lives.of(np.minimum(times, stops), times <= stops), name)
    true = {"rate": 1, "beta": 2, "eta": 1, "mu": 0, "sigma": sigma}
    true["B10"] = math.exp(sigma * stats.standard_quantile(name, 0.1))
    bounds = stats.life_bounds(fit)
    label, sample = name.capitalize(), "half censored" if censored else "complete"
    outcomes = {
        f"{label} {key}, {sample}": low <= true[key] <= high
        for key, (low, high) in (bounds.parameters | {"B10": bounds.b10}).items()
    }
    if name == "weibull" and not censored:
        low, high = stats.life_bounds(fit, method="wald").b10
        outcomes["Weibull B10 by Wald's method, which no command prints"] = low <= true["B10"] <= high
    return outcomes


def trend_tests(design: str, n: int, random: RandomState) -> Outcomes:
    histories, outcomes = draw(design, n, 1.0, random)[0], {}
    tests = {
        "Laplace": stats.laplace_test,
        "MIL-HDBK-189": stats.mil_hdbk_189_test,
        "Lewis-Robinson": stats.lewis_robinson_test,
    }
    for name, test in tests.items():
        with suppress(stats.NoEstimate):
            outcomes[f"{name}, {design}"] = test(histories).p_value < 0.05
    with suppress(stats.NoEstimate):
        fit = stats.fit_power_law(draw(design, n, BETA, random)[0])
        outcomes[f"Cramér-von Mises, {design}"] = stats.cramer_von_mises_test(fit).rejected
    return outcomes


def renewals(n: int, random: RandomState) -> Outcomes:
    histories = stats.Histories.single(np.cumsum(random.weibull(2, n)))
    return {
        "Lewis-Robinson, Weibull renewals of shape 2": stats.lewis_robinson_test(histories).p_value < 0.05
    }


def downtime(n: int, random: RandomState) -> Outcomes:
    """n intervals, each with a Poisson number of exponential repairs, three on average."""
    trend = stats.downtime_trend(random.gamma(random.poisson(3, n)))
    return {"Slope of downtime": trend.slope_lower <= 0 <= trend.slope_upper}


def downtime_test(n: int, random: RandomState) -> Outcomes:
    return {
        "t-test on the slope of downtime": stats.downtime_trend(random.gamma(random.poisson(3, n))).p_value
        < 0.05
    }


DESIGNS = ("one system", "ended at a failure", "unequal ends", "staggered", "all starts late")
LIFE_FAMILIES: tuple[stats.Distribution, ...] = ("exponential", "weibull", "lognormal")
INTERVALS: list[Trial] = [
    rate,
    *(partial(power_law, design) for design in DESIGNS),
    downtime,
    uptime,
    uptime_in_a_period,
    *(partial(life, name, censored) for name in LIFE_FAMILIES for censored in (False, True)),
]
TESTS: list[Trial] = [*(partial(trend_tests, design) for design in DESIGNS), renewals, downtime_test]

"""Tests of "no trend" on failure times, and the test of the power law's fit."""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from pipeline.stats.histories import Histories, list_free_failures
from pipeline.stats.power_law import PowerLawFit
from pipeline.stats.power_law_likelihood import PowerLawLikelihood
from pipeline.stats.refusals import Floats, NoEstimate

FEWEST_GAPS_PER_UNIT = 10

# These are the 95 % points of the Cramér-von Mises statistic by number of failures, from
# benchmarks/statistics/critical_values.py. Between them the value is linear in 1/M.
CRITICAL_VALUES = {3: 0.183, 4: 0.191, 5: 0.199, 7: 0.207, 10: 0.213, 20: 0.218, 50: 0.220, 1000: 0.221}


@dataclass(frozen=True)
class TrendTest:
    """The result of a test against a constant rate. `p_value` is two-sided."""

    statistic: float
    p_value: float
    degrees_of_freedom: int | None = None


@dataclass(frozen=True)
class FitTest:
    """The result of the test of a power law's fit.

    The law is `rejected`, at the 5 % level, if the statistic exceeds the critical value.
    """

    statistic: float
    critical_value: float
    rejected: bool


def laplace_test(histories: Histories) -> TrendTest:
    """Test against a constant rate in each unit. A positive statistic means that failures come later."""
    times, starts, ends = _list_testable_failures(histories)
    longest = (ends - starts).max()
    offsets, spans = (times - starts) / longest, (ends - starts) / longest
    return _test_against_normal(float((offsets - spans / 2).sum() / math.sqrt((spans**2).sum() / 12)))


def mil_hdbk_189_test(histories: Histories) -> TrendTest:
    """Test against a constant rate in each unit.

    A statistic below its degrees of freedom means that failures come later.
    """
    times, starts, ends = _list_testable_failures(histories)
    if np.any(times == starts):
        raise NoEstimate(
            "failure_at_start", "A failure at the very start of a window makes this test infinite."
        )
    half = float(np.log((ends - starts) / (times - starts)).sum())
    smaller_tail = min(scipy.special.gammainc(times.size, half), scipy.special.gammaincc(times.size, half))
    return TrendTest(2 * half, min(1.0, 2 * float(smaller_tail)), 2 * times.size)


def lewis_robinson_test(histories: Histories) -> TrendTest:
    """Test against any renewal process.

    The statistic is Laplace's, over the coefficient of variation of the times between failures.
    """
    laplace = laplace_test(histories).statistic
    order = np.lexsort((histories.times, histories.units))
    times, units = histories.times[order], histories.units[order]
    first = np.diff(units, prepend=-1) != 0
    if histories.events < FEWEST_GAPS_PER_UNIT * first.sum():
        raise NoEstimate(
            "too_few", f"This test needs {FEWEST_GAPS_PER_UNIT} failures or more per unit that failed."
        )
    gaps = times - np.where(first, histories.starts[units], np.roll(times, 1))
    variation = float((gaps / gaps.mean()).std(ddof=1)) if gaps.any() else 0.0
    if variation < 1e-9:
        raise NoEstimate("no_spread", "The times between failures are all equal.")
    return _test_against_normal(laplace / variation)


def cramer_von_mises_test(fit: PowerLawFit) -> FitTest:
    """Test whether the power law fits, by Crow's method with the unbiased shape.

    Windows that start after zero have no unbiased shape. There the test compares all failure times with the
    fitted fleet, and its critical value is worked out for those windows.
    """
    times, _, ends = list_free_failures(fit.histories)
    if times.size < min(CRITICAL_VALUES):
        raise NoEstimate("too_few", "The fit test needs 3 failures or more within the windows.")
    if fit.beta_unbiased is not None:
        shares = (times / ends) ** fit.beta_unbiased
        sizes, values = np.array(list(CRITICAL_VALUES.items())).T
        critical = float(np.interp(-1 / times.size, -1 / sizes, values))
    else:
        likelihood = PowerLawLikelihood(fit.histories)
        shares = likelihood.sum_masses_until(fit.histories.times, fit.beta) / likelihood.sum_masses(fit.beta)
        # The divisor follows the small-sample values in CRITICAL_VALUES; the simulation checks the size.
        critical = _compute_limiting_critical_value(likelihood) / (1 + 0.5 / fit.events)
    count = shares.size
    statistic = 1 / (12 * count) + float(((np.sort(shares) - (np.arange(count) + 0.5) / count) ** 2).sum())
    return FitTest(statistic, critical, statistic > critical)


def _compute_limiting_critical_value(likelihood: PowerLawLikelihood) -> float:
    """Return the 95 % point of the statistic for many failures.

    The statistic tends to the integral of a squared Brownian bridge, less its part along the score for β. The
    traces of that covariance's powers give three cumulants, and a gamma curve with them gives the point.
    """
    points, fine = 64, 32
    scores = likelihood.compute_log_time_quantiles((np.arange(points * fine) + 0.5) / (points * fine))
    scores = (scores - scores.mean()) / (scores.std() or 1.0)
    along = np.cumsum(scores)[fine // 2 - 1 :: fine] / scores.size
    shares = (np.arange(points) + 0.5) / points
    covariance = (
        np.minimum.outer(shares, shares) - np.outer(shares, shares) - np.outer(along, along)
    ) / points
    square = np.einsum("ij,jk", covariance, covariance)
    mean, variance, third = np.trace(covariance), 2 * np.trace(square), 8 * (square * covariance).sum()
    scale = third / (2 * variance)
    shape = variance / scale**2
    return float(mean + scale * (scipy.special.gammaincinv(shape, 0.95) - shape))


def _list_testable_failures(histories: Histories) -> tuple[Floats, Floats, Floats]:
    """Return the time, start and end of each free failure whose window has some length."""
    times, starts, ends = list_free_failures(histories)
    watched = ends > starts
    if not watched.any():
        raise NoEstimate(
            "too_few" if histories.events else "no_failures",
            "No failure lies within a window of observation.",
        )
    return times[watched], starts[watched], ends[watched]


def _test_against_normal(statistic: float) -> TrendTest:
    return TrendTest(statistic, 2 * float(scipy.special.ndtr(-abs(statistic))))

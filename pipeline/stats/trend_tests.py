"""Tests of "no trend" on failure times, and the test of the power law's fit."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from pipeline.stats.histories import Histories, free_failures
from pipeline.stats.power_law import PowerLawFit
from pipeline.stats.power_law_likelihood import Likelihood
from pipeline.stats.refusals import Floats, NoEstimate

FEWEST_GAPS_PER_UNIT = 10

# The 95 % points of the Cramér-von Mises statistic by number of failures, from
# benchmarks/statistics/critical_values.py. Between them the value is linear in 1/M.
CRITICAL_VALUES = {3: 0.184, 4: 0.191, 5: 0.199, 7: 0.208, 10: 0.212, 20: 0.217, 50: 0.220, 1000: 0.222}


@dataclass(frozen=True)
class TrendTest:
    """`p_value` is two-sided."""

    statistic: float
    p_value: float
    degrees_of_freedom: int | None = None


@dataclass(frozen=True)
class FitTest:
    """The power law is `rejected`, at the 5 % level, if the statistic exceeds the critical value."""

    statistic: float
    critical_value: float
    rejected: bool


def laplace_test(histories: Histories) -> TrendTest:
    """Against a constant rate in each unit. A positive statistic means that failures come later."""
    times, starts, ends = _evidence(histories)
    longest = (ends - starts).max()
    offsets, spans = (times - starts) / longest, (ends - starts) / longest
    return _normal(float((offsets - spans / 2).sum() / math.sqrt((spans**2).sum() / 12)))


def mil_hdbk_189_test(histories: Histories) -> TrendTest:
    """Against a constant rate in each unit. Below its degrees of freedom means that failures come later."""
    times, starts, ends = _evidence(histories)
    if np.any(times == starts):
        raise NoEstimate(
            "failure_at_start", "A failure at the very start of a window makes this test infinite."
        )
    half = float(np.log((ends - starts) / (times - starts)).sum())
    smaller_tail = min(special.gammainc(times.size, half), special.gammaincc(times.size, half))
    return TrendTest(2 * half, min(1.0, 2 * float(smaller_tail)), 2 * times.size)


def lewis_robinson_test(histories: Histories) -> TrendTest:
    """Against any renewal process: Laplace's statistic over the gaps' coefficient of variation."""
    laplace = laplace_test(histories).statistic
    first = np.diff(histories.units, prepend=-1) != 0
    if histories.events < FEWEST_GAPS_PER_UNIT * first.sum():
        raise NoEstimate(
            "too_few", f"This test needs {FEWEST_GAPS_PER_UNIT} failures or more per unit that failed."
        )
    gaps = histories.times - np.where(first, histories.starts[histories.units], np.roll(histories.times, 1))
    variation = float((gaps / gaps.mean()).std(ddof=1)) if gaps.any() else 0.0
    if variation < 1e-9:
        raise NoEstimate("no_spread", "The times between failures are all equal.")
    return _normal(laplace / variation)


def cramer_von_mises_test(fit: PowerLawFit) -> FitTest:
    """Crow's test, with the unbiased shape.

    Windows that start after zero have no unbiased shape. There the test compares all failure times with
    the fitted fleet, and rejects a true model less often than 5 %.
    """
    times, _, ends = free_failures(fit.histories)
    count = times.size
    if count < min(CRITICAL_VALUES):
        raise NoEstimate("too_few", "The fit test needs 3 failures or more within the windows.")
    if fit.beta_unbiased is not None:
        shares = (times / ends) ** fit.beta_unbiased
    else:
        likelihood = Likelihood(fit.histories)
        count = fit.events
        shares = likelihood.mass_until(fit.histories.times, fit.beta) / likelihood.mass(fit.beta)
    statistic = 1 / (12 * count) + float(((np.sort(shares) - (np.arange(count) + 0.5) / count) ** 2).sum())
    critical = float(np.interp(-1 / count, [-1 / m for m in CRITICAL_VALUES], list(CRITICAL_VALUES.values())))
    return FitTest(statistic, critical, statistic > critical)


def _evidence(histories: Histories) -> tuple[Floats, Floats, Floats]:
    times, starts, ends = free_failures(histories)
    watched = ends > starts
    if not watched.any():
        raise NoEstimate(
            "too_few" if histories.events else "no_failures",
            "No failure lies within a window of observation.",
        )
    return times[watched], starts[watched], ends[watched]


def _normal(statistic: float) -> TrendTest:
    return TrendTest(statistic, 2 * float(special.ndtr(-abs(statistic))))

"""Tests of whether a failure rate has shifted, between two given stretches or at a time to be found."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import scipy

from pipeline.stats.histories import Histories
from pipeline.stats.refusals import Floats, NoEstimate, compute_tail, require_not_negative, require_positive

Shift = Literal["worse", "better", "same", "too_few"]
_SLICES = 200


@dataclass(frozen=True)
class RateComparison:
    """Whether a rate is worse than, better than or the same as an earlier one.

    `expected` is the count at the earlier rate. `too_few` means that no split of the failures could have
    shown a shift.
    """

    shift: Shift
    p_value: float
    expected: float


@dataclass(frozen=True)
class ChangePoint:
    """The time at which a rate most likely changed.

    The rates are one unit's, per unit of the clock. The p-value allows for the search.
    """

    time: float
    events_before: int
    events_after: int
    rate_before: float
    rate_after: float
    p_value: float


def compare_rates(
    failures: int, exposure: float, earlier_failures: int, earlier_exposure: float, *, level: float = 0.05
) -> RateComparison:
    """Test exactly whether a rate differs from an earlier one.

    If it does not, the later failures are binomial among all, with their share of the exposure.
    """
    require_not_negative(failures=failures, earlier_failures=earlier_failures)
    require_positive(exposure=exposure, earlier_exposure=earlier_exposure)
    tail, total = compute_tail(1 - level), failures + earlier_failures
    share = exposure / (exposure + earlier_exposure)
    more = float(scipy.special.bdtrc(failures - 1, total, share))
    fewer = float(scipy.special.bdtr(failures, total, share))
    shift: Shift
    if min(share, 1 - share) ** total > tail:
        shift = "too_few"
    elif more <= tail:
        shift = "worse"
    elif fewer <= tail:
        shift = "better"
    else:
        shift = "same"
    expected = earlier_failures * exposure / earlier_exposure
    return RateComparison(shift, min(1.0, 2 * min(more, fewer)), expected)


def find_change_point(histories: Histories) -> ChangePoint:
    """Find the time at which a constant rate most likely changed to another.

    The candidates are the cuts between 200 slices of equal exposure.
    """
    times = histories.times[~histories.closing]
    if times.size < 2:
        raise NoEstimate("too_few", "A change point needs two failures or more.")
    edges = np.unique(np.concatenate([histories.starts, histories.ends]))
    begun, ended = (
        np.searchsorted(np.sort(side), edges, "right") for side in (histories.starts, histories.ends)
    )
    exposure = np.concatenate([[0], np.cumsum(np.diff(edges) * (begun - ended)[:-1])])
    if not exposure[-1]:
        raise NoEstimate("no_exposure", "No unit was observed for any time.")
    shares = np.arange(1, _SLICES) / _SLICES
    cuts = np.interp(shares * exposure[-1], exposure, edges)
    counts = np.searchsorted(np.sort(times), cuts, "right")
    ratios = _compare_likelihoods(counts.astype(np.float64), times.size, shares)
    best = int(ratios.round(9).argmax())
    before, after = int(counts[best]), int(times.size - counts[best])
    return ChangePoint(
        time=float(cuts[best]),
        events_before=before,
        events_after=after,
        rate_before=float(before / (shares[best] * exposure[-1])),
        rate_after=float(after / ((1 - shares[best]) * exposure[-1])),
        p_value=_compute_p_value(float(ratios[best]), times.size, shares),
    )


def _compare_likelihoods(before: Floats, total: int, share: Floats | float) -> Floats:
    """Return the logarithm of the ratio between the likelihood of two rates and that of one."""
    entropy = scipy.special.rel_entr
    return np.asarray(entropy(before, total * share) + entropy(total - before, total * (1 - share)))


def _compute_p_value(ratio: float, total: int, shares: Floats) -> float:
    """Return the exact chance that a constant rate reaches this ratio at some cut.

    It follows a Poisson count from cut to cut, drops the paths that reach the ratio, and ends at `total`.
    """
    if ratio > 30:  # Chernoff's bound at each cut puts the chance below the digits that are kept.
        return 0.0
    mean = total / _SLICES
    steps = np.arange(max(0, int(mean - 9 * mean**0.5 - 9)), int(mean + 9 * mean**0.5 + 20))
    step_chances = _compute_poisson_chances(steps.astype(np.float64), mean)
    least, chances = 0, np.ones(1)
    for share in shares:
        least, chances = least + int(steps[0]), np.convolve(chances, step_chances)
        counts = least + np.arange(chances.size, dtype=np.float64)
        below = np.flatnonzero(_compare_likelihoods(counts, total, share) < ratio - 1e-9)
        if not below.size:
            return 1.0
        least, chances = least + int(below[0]), chances[below[0] : below[-1] + 1]
    rest = total - least - np.arange(chances.size, dtype=np.float64)
    never = (
        chances
        @ _compute_poisson_chances(rest, mean)
        / _compute_poisson_chances(np.array([float(total)]), total)[0]
    )
    return max(0.0, round(1 - float(never), 7))


def _compute_poisson_chances(counts: Floats, mean: float) -> Floats:
    return np.asarray(np.exp(scipy.special.xlogy(counts, mean) - mean - scipy.special.gammaln(counts + 1)))

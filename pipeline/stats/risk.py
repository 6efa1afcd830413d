"""The probability that further exposure brings more failures than are allowed."""

import math
from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import ArrayLike

from pipeline.stats.refusals import (
    Floats,
    NoEstimate,
    check_amounts,
    check_finite,
    require,
    require_not_negative,
)

# Above this allowance a gamma curve with the count's first three moments replaces the exact sum.
_LARGEST_EXACT = 2**19


@dataclass(frozen=True)
class Risk:
    """The probability of more failures than are allowed, and the count `expected` at the rate observed."""

    probability: float
    expected: float


def exceedance_risk(failures: int, exposure: float, further: float, allowed: int) -> Risk:
    """Return the risk of more than `allowed` failures in `further` exposure, if they come singly.

    The rate is constant, and known only from `failures` in `exposure`. With Jeffreys' prior on the rate the
    count is negative binomial. A negative `allowed` is already exceeded.
    """
    require_not_negative(number_of_failures=failures)
    ratio = _divide_exposures(exposure, further)
    if allowed < 0:
        return Risk(1.0, failures * ratio)
    return Risk(
        float(scipy.special.betainc(allowed + 1, failures + 0.5, ratio / (1 + ratio))), failures * ratio
    )


def clustered_exceedance_risk(sizes: ArrayLike, exposure: float, further: float, allowed: int) -> Risk:
    """Return the risk of more than `allowed` failures in `further` exposure, if incidents bring several each.

    `sizes` has the number that each incident brought. Incidents of each size are a Poisson stream with an
    uncertain rate of its own, which carries the uncertainty of both the rate of incidents and the mix of
    sizes.
    """
    observed = check_amounts(sizes, "incident sizes")
    require(np.all((observed >= 1) & (observed % 1 == 0)), "An incident's size is a whole number from 1.")
    ratio = _divide_exposures(exposure, further)
    if observed.size == 0:
        raise NoEstimate("no_failures", "With no incident, nothing says how many failures one brings.")
    expected = float(observed.sum()) * ratio
    if allowed < 0 or ratio == 0:
        return Risk(1.0 if allowed < 0 else 0.0, expected)
    distinct, counts = np.unique(observed, return_counts=True)
    shapes = counts.astype(np.float64) * (1 + 0.5 / observed.size)
    tail = _compute_exact_tail if allowed <= _LARGEST_EXACT else _approximate_tail
    return Risk(min(1.0, max(0.0, tail(distinct, shapes, ratio, allowed))), expected)


def compute_likely_range(risk: Risk, failures: int, incidents: int, ratio: float) -> tuple[float, float]:
    """Return about five standard deviations around the count expected in `ratio` times the exposure."""
    size = max(1, failures) / max(1, incidents)
    reach = 5 * math.sqrt((risk.expected + 1) * size * (1 + ratio))
    return max(0, risk.expected - reach), risk.expected + reach


def _divide_exposures(exposure: float, further: float) -> float:
    require_not_negative(exposure=exposure, further_exposure=further)
    if exposure == 0:
        raise NoEstimate("no_exposure", "There is no exposure to estimate the rate from.")
    return check_finite(further / exposure, "ratio of the two exposures")


def _compute_exact_tail(sizes: Floats, shapes: Floats, ratio: float, allowed: int) -> float:
    """Return the chance of more than `allowed` failures.

    A sum of negative binomials is compound Poisson, whose distribution takes one Fourier transform.
    """
    length = 1 << (2 * allowed + 64).bit_length()
    repeats = np.arange(1, allowed + 1)
    series = (ratio / (1 + ratio)) ** repeats / repeats
    jumps = np.zeros(length)
    for size, shape in zip(sizes[sizes <= allowed].astype(int), shapes, strict=False):
        jumps[size : allowed + 1 : size] += shape * series[: allowed // size]
    # Damping keeps the mass beyond `length` from wrapping round on to the small counts.
    damping = np.exp(-24 * np.arange(length) / length)
    transform = np.exp(np.fft.rfft(jumps * damping) - shapes.sum() * math.log1p(ratio))
    within = (np.fft.irfft(transform, length) / damping)[: allowed + 1].sum()
    # Later digits are the transform's rounding, which differs between machines.
    return round(1 - float(within), 8)


def _approximate_tail(sizes: Floats, shapes: Floats, ratio: float, allowed: int) -> float:
    """Return the same chance from a gamma curve that has the count's first three moments."""
    mean = ratio * float(shapes @ sizes)
    variance = ratio * (1 + ratio) * float(shapes @ sizes**2)
    scale = (1 + 2 * ratio) * float(shapes @ sizes**3 / (shapes @ sizes**2)) / 2
    shape = variance / scale**2
    return float(scipy.special.gammaincc(shape, max(0.0, shape + (allowed + 0.5 - mean) / scale)))

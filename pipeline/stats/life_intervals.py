"""Confidence bounds on a fitted life distribution."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
import scipy

from pipeline.stats.life_fits import (
    ON_LOGARITHMS,
    LifeFit,
    build_likelihood,
    exponentiate,
    standard_quantile,
    sum_time_on_test,
)
from pipeline.stats.location_scale import LifeLikelihood
from pipeline.stats.rates import poisson_rate
from pipeline.stats.refusals import NoEstimate, compute_tail
from pipeline.stats.roots import find_root

FEWEST_FAILURES = 3


@dataclass(frozen=True)
class LifeBounds:
    """A lower and an upper bound for each parameter, and for the time by which a tenth have failed."""

    parameters: dict[str, tuple[float, float]]
    b10: tuple[float, float]


def life_bounds(
    fit: LifeFit, *, confidence: float = 0.9, method: Literal["likelihood_ratio", "wald"] = "likelihood_ratio"
) -> LifeBounds:
    """Return chi-square bounds for the exponential, and likelihood-ratio bounds for the other families.

    The ratio's cut-off is the one that makes the bounds on the mean of r normal lives exact, with r the
    number of failures. The usual chi-square cut-off, its limit, covers too little in small samples. So do
    Wald's bounds, which are here only to compare with other software.
    """
    tail, failures = compute_tail(confidence), fit.lives.failures
    if fit.distribution == "uniform":
        raise NoEstimate("no_maximum", "The uniform's likelihood is not regular, so it has no such bounds.")
    if fit.distribution == "exponential":
        rate = poisson_rate(failures, sum_time_on_test(fit.lives, fit.location), confidence=confidence)
        least, most = (fit.location - math.log(0.9) / bound for bound in (rate.upper, rate.lower))
        return LifeBounds({"rate": (rate.lower, rate.upper)}, (least, most))
    if failures < FEWEST_FAILURES:
        raise NoEstimate("too_few", f"Bounds on two parameters need {FEWEST_FAILURES} failures or more.")

    likelihood = build_likelihood(fit.lives, fit.distribution, fit.location)
    points = (0.0, float(standard_quantile(fit.distribution, 0.1)))
    if method == "wald":
        reach = -float(scipy.special.ndtri(tail))
        mu, b10 = (_find_wald_bounds(likelihood, z, reach) for z in points)
        factor = exponentiate(reach * likelihood.compute_log_sigma_error())
        sigma = (likelihood.sigma / factor, likelihood.sigma * factor)
    else:
        drop = (
            failures / 2 * math.log1p(float(scipy.special.stdtrit(failures - 1, tail)) ** 2 / (failures - 1))
        )
        mu, b10 = (_find_quantile_bounds(likelihood, z, drop) for z in points)
        sigma = _find_sigma_bounds(likelihood, drop)
    if fit.distribution in ON_LOGARITHMS:
        b10 = (fit.location + exponentiate(b10[0]), fit.location + exponentiate(b10[1]))
    if fit.distribution == "weibull":
        eta = (exponentiate(mu[0]), exponentiate(mu[1]))
        return LifeBounds({"beta": (1 / sigma[1], 1 / sigma[0]), "eta": eta}, b10)
    return LifeBounds({"mu": mu, "sigma": sigma}, b10)


def _find_wald_bounds(likelihood: LifeLikelihood, z: float, reach: float) -> tuple[float, float]:
    quantile, margin = likelihood.mu + z * likelihood.sigma, reach * likelihood.compute_quantile_error(z)
    return quantile - margin, quantile + margin


def _find_sigma_bounds(likelihood: LifeLikelihood, drop: float) -> tuple[float, float]:
    def profile(log_b: float) -> float:
        return likelihood.maximise(likelihood.choose_start(math.exp(log_b)), np.array([1.0, 0.0]))[1]

    start = math.log(likelihood.point[1])
    low, high = _find_crossings(profile, likelihood.loglik, drop, start, likelihood.compute_log_sigma_error())
    return likelihood.unit / math.exp(high), likelihood.unit / math.exp(low)


def _find_quantile_bounds(likelihood: LifeLikelihood, z: float, drop: float) -> tuple[float, float]:
    a, b = likelihood.point
    top = likelihood.y.max()

    def profile(quantile: float) -> float:
        # Start where no life lies so far out that its term overflows.
        slope = min(b, (8 - z) / (top - quantile)) if top > quantile else b
        return likelihood.maximise(np.array([slope * quantile - z, slope]), np.array([quantile, 1.0]))[1]

    error = likelihood.compute_quantile_error(z) / likelihood.unit
    low, high = _find_crossings(profile, likelihood.loglik, drop, float((a + z) / b), error)
    return likelihood.centre + likelihood.unit * low, likelihood.centre + likelihood.unit * high


def _find_crossings(
    profile: Callable[[float], float], peak: float, drop: float, start: float, error: float
) -> tuple[float, float]:
    """Return the values on either side of `start` at which the profile lies `drop` below its peak."""

    def beyond(value: float) -> float:
        # The root of the fall is nearly linear in the parameter, which speeds up the search.
        return math.sqrt(max(0.0, peak - profile(value))) - math.sqrt(drop)

    def crossing(step: float) -> float:
        # The steps grow gradually, because far from the peak the profile may have no maximum to find.
        for steps in np.minimum(2.0 ** np.arange(15), 1e4):
            if beyond(start + steps * step) > 0:
                return find_root(beyond, start, start + steps * step)
        raise NoEstimate("too_few", "These few failures set no bound at this confidence.")

    step = error * math.sqrt(2 * drop)
    return crossing(-step), crossing(step)

"""Maximum-likelihood fits of six life distributions to right-censored lives."""

import math
from dataclasses import dataclass, field
from typing import Literal, get_args

import numpy as np
import scipy
from numpy.typing import ArrayLike

from pipeline.stats.lives import Lives
from pipeline.stats.location_scale import LifeLikelihood
from pipeline.stats.refusals import (
    NoEstimate,
    check_finite,
    require,
    require_not_negative,
    require_probability,
)
from pipeline.stats.roots import find_root

Distribution = Literal["exponential", "weibull", "lognormal", "normal", "gumbel", "uniform"]
DISTRIBUTIONS: tuple[Distribution, ...] = get_args(Distribution)
ON_LOGARITHMS = ("exponential", "weibull", "lognormal")
_NORMAL_FAMILY = ("normal", "lognormal")
_GREATEST_SHAPE = 1e4


@dataclass(frozen=True)
class LifeFit:
    """A life distribution that was fitted by maximum likelihood.

    `parameters` has `rate` for the exponential, `beta` and `eta` for the Weibull, `lower` and `upper` for the
    uniform, and otherwise `mu` and `sigma`. The Gumbel is that of the smallest extreme. The uniform has no
    `standard_errors`, as its likelihood is not regular. `aicc` is None with too few lives for its correction.
    """

    distribution: Distribution
    parameters: dict[str, float]
    standard_errors: dict[str, float]
    location: float
    loglik: float
    aicc: float | None
    lives: Lives = field(repr=False, compare=False)

    def reliability(self, time: float) -> float:
        """Return the probability that a life lasts beyond `time`."""
        if self.distribution in ON_LOGARITHMS and time <= self.location:
            return 1.0
        mu, sigma = self._get_location_and_scale()
        value = math.log(time - self.location) if self.distribution in ON_LOGARITHMS else time
        z = (value - mu) / sigma
        if self.distribution == "uniform":
            return min(1.0, max(0.0, 1 - z))
        if self.distribution in _NORMAL_FAMILY:
            return float(scipy.special.ndtr(-z))
        return math.exp(-math.exp(min(z, 700)))

    def quantile(self, share: float) -> float:
        """Return the time by which this share has failed. A share of 0.1 gives the B10 life."""
        require_probability(share=share)
        mu, sigma = self._get_location_and_scale()
        value = mu + sigma * float(standard_quantile(self.distribution, share))
        return self.location + exponentiate(value) if self.distribution in ON_LOGARITHMS else value

    def _get_location_and_scale(self) -> tuple[float, float]:
        parameters = self.parameters
        match self.distribution:
            case "exponential":
                return -math.log(parameters["rate"]), 1.0
            case "weibull":
                return math.log(parameters["eta"]), 1 / parameters["beta"]
            case "uniform":
                return parameters["lower"], parameters["upper"] - parameters["lower"]
            case _:
                return parameters["mu"], parameters["sigma"]


@dataclass(frozen=True)
class LifeRanking:
    """The fits of all distributions, from the least AICc up, and the reasons for those that could not be
    fitted.

    `best` is never the uniform. It is None if no other distribution has an AICc.
    """

    fits: dict[Distribution, LifeFit]
    refused: dict[Distribution, NoEstimate]
    best: Distribution | None


def rank_life_fits(lives: Lives, *, location: float = 0.0) -> LifeRanking:
    """Fit all six distributions and rank them.

    `location`, a time before which nothing can fail, applies to the Weibull.
    """
    require_not_negative(location=location)
    fits, refused = [], {}
    for name in DISTRIBUTIONS:
        try:
            fits.append(fit_life(lives, name, location=location if name == "weibull" else 0.0))
        except NoEstimate as reason:
            refused[name] = reason
    fits.sort(key=lambda fit: math.inf if fit.aicc is None else fit.aicc)
    regular = (fit.distribution for fit in fits if fit.aicc is not None and fit.distribution != "uniform")
    return LifeRanking({fit.distribution: fit for fit in fits}, refused, next(regular, None))


def fit_life(lives: Lives, distribution: Distribution, *, location: float = 0.0) -> LifeFit:
    """Fit one distribution by maximum likelihood.

    `location` shifts an exponential, Weibull or lognormal, and is given, not estimated.
    """
    require(distribution in DISTRIBUTIONS, f"The distribution is one of {', '.join(DISTRIBUTIONS)}.")
    require_not_negative(location=location)
    require(not location or distribution in ON_LOGARITHMS, f"The {distribution} takes no location.")
    failures = lives.failures
    if failures == 0:
        raise NoEstimate("no_failures", "No life ended in a failure, so no distribution can be fitted.")
    if distribution == "exponential":
        parameters, errors, loglik = _fit_exponential(lives, location)
    elif failures < 2:
        raise NoEstimate("too_few", "One failure cannot fix two parameters.")
    elif distribution == "uniform":
        parameters, errors, loglik = _fit_uniform(lives)
    else:
        parameters, errors, loglik = _fit_location_scale(lives, distribution, location)
    size = len(parameters)
    degrees_of_freedom = failures + lives.censored - size - 1
    aicc = (
        2 * size - 2 * loglik + 2 * size * (size + 1) / degrees_of_freedom if degrees_of_freedom > 0 else None
    )
    return LifeFit(distribution, parameters, errors, location, loglik, aicc, lives)


def standard_quantile(distribution: Distribution, shares: ArrayLike) -> np.ndarray:
    """Return the scale of a probability plot. Against it, the distribution is a straight line."""
    shares = np.asarray(shares, dtype=np.float64)
    if distribution == "uniform":
        return shares
    return np.asarray(
        scipy.special.ndtri(shares) if distribution in _NORMAL_FAMILY else np.log(-np.log1p(-shares))
    )


def exponentiate(exponent: float) -> float:
    """Return e to this power, and raise `NoEstimate` if a float cannot hold it."""
    if abs(exponent) > 690:
        raise NoEstimate("out_of_range", "The lives spread too widely for the result to be held as a number.")
    return math.exp(exponent)


def sum_time_on_test(lives: Lives, location: float) -> float:
    return check_finite(
        float((lives.counts * np.maximum(lives.times - location, 0)).sum()), "sum of the lives"
    )


def build_likelihood(lives: Lives, distribution: Distribution, location: float) -> LifeLikelihood:
    normal = distribution in _NORMAL_FAMILY
    if distribution not in ON_LOGARITHMS:
        return LifeLikelihood(lives.times, lives.failed, lives.counts, normal=normal)
    # A life censored by the location says nothing: it could not have failed.
    kept = lives.times > location
    if lives.failed[~kept].any():
        raise NoEstimate("failure_at_start", f"A failure at or before time {location:g} has no logarithm.")
    return LifeLikelihood(
        np.log(lives.times[kept] - location), lives.failed[kept], lives.counts[kept], normal=normal
    )


# A fit gives the parameters, their standard errors and the log-likelihood.
_Fitted = tuple[dict[str, float], dict[str, float], float]


def _fit_exponential(lives: Lives, location: float) -> _Fitted:
    if lives.times[lives.failed].min() < location:
        raise NoEstimate("failure_at_start", f"A failure lies before the location {location:g}.")
    failures, total = lives.failures, sum_time_on_test(lives, location)
    if total == 0:
        raise NoEstimate("no_exposure", "The lives add up to no time.")
    rate = check_finite(failures / total, "rate")
    return {"rate": rate}, {"rate": rate / math.sqrt(failures)}, failures * (math.log(rate) - 1)


def _fit_location_scale(lives: Lives, distribution: Distribution, location: float) -> _Fitted:
    likelihood = build_likelihood(lives, distribution, location)
    mu, sigma, loglik = likelihood.mu, likelihood.sigma, likelihood.loglik
    if sigma * _GREATEST_SHAPE < (1 if distribution in ON_LOGARITHMS else abs(mu)):
        raise NoEstimate("no_spread", "The failures are too nearly equal to tell their spread.")
    if distribution in ON_LOGARITHMS:
        # The density of a time is that of its logarithm over the time; `centre` is the mean logarithm.
        loglik -= likelihood.failures * likelihood.centre
    mu_error, relative_error = likelihood.compute_quantile_error(0.0), likelihood.compute_log_sigma_error()
    if distribution == "weibull":
        beta, eta = 1 / sigma, exponentiate(mu)
        return {"beta": beta, "eta": eta}, {"beta": beta * relative_error, "eta": eta * mu_error}, loglik
    return {"mu": mu, "sigma": sigma}, {"mu": mu_error, "sigma": sigma * relative_error}, loglik


def _fit_uniform(lives: Lives) -> _Fitted:
    """Fit the uniform distribution.

    Its lower end is the first failure. Its upper end is the last, unless censored lives push it out.
    """
    lower = float(lives.times[lives.failed].min())
    span = float(lives.times.max()) - lower
    if span * _GREATEST_SHAPE <= lower:
        raise NoEstimate("no_spread", "Every failure is at the longest life, so the spread would be zero.")
    running = ~lives.failed & (lives.times > lower)
    shares, counts, failures = (lives.times[running] - lower) / span, lives.counts[running], lives.failures

    def slope(width: float) -> float:
        return float((counts * shares / (width - shares)).sum()) - failures

    least = 1.0 if shares.max(initial=0) < 1 else 1 + 1e-15
    width = find_root(slope, least, 2 + counts.sum() / failures) if slope(least) > 0 else least
    loglik = float((counts * np.log1p(-shares / width)).sum()) - failures * math.log(width * span)
    return {"lower": lower, "upper": lower + width * span}, {}, loglik

"""What follows from a fitted power law: the current MTBF, expected failures and a prediction.

Each is Λ·g(β), where Λ is the number of failures expected in the windows observed. The likelihood
splits into a Poisson factor for Λ and a factor for β, so their uncertainties are independent.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import ArrayLike

from pipeline.stats.power_law import FEWEST_EVENTS, PowerLawFit
from pipeline.stats.power_law_likelihood import PowerLawLikelihood, compute_log_ratio
from pipeline.stats.refusals import Floats, NoEstimate, check_amounts, check_finite, compute_tail, require
from pipeline.stats.roots import find_first_count, find_root

_MOST_FAILURES = 1e12


@dataclass(frozen=True)
class CurrentMtbf:
    """One unit's mean time between failures at `time`, which is the latest end of observation."""

    time: float
    mtbf: float
    lower: float
    upper: float
    exact: bool


@dataclass(frozen=True)
class Band:
    """The cumulative failures expected at each time, with pointwise bounds on that expectation."""

    times: tuple[float, ...]
    expected: tuple[float, ...]
    lower: tuple[float, ...]
    upper: tuple[float, ...]


@dataclass(frozen=True)
class Prediction:
    """A predicted count.

    It lies from `lower` to `upper`, both included, with at least the stated confidence.
    """

    expected: float
    lower: int
    upper: int


def current_mtbf(fit: PowerLawFit) -> CurrentMtbf:
    """Return the reciprocal of the fitted intensity at the latest end of observation, with its bounds."""
    likelihood, tail = _build_likelihood(fit), compute_tail(fit.confidence)
    events, horizon, units = fit.events, likelihood.horizon, likelihood.ends.size
    closed = events - likelihood.free_events
    mtbf = horizon * likelihood.sum_masses(fit.beta) / (events * fit.beta)
    exact = likelihood.one_window and (closed == 0 or units == 1)
    if exact:
        bound = _bound_failure_truncated if closed else _bound_time_truncated
        lower, upper = (mtbf * events**2 / bound(events, probability) for probability in (1 - tail, tail))
    else:
        _, least, most = _combine_bounds(
            fit, likelihood, lambda beta: np.array([beta / likelihood.sum_masses(beta)])
        )
        with np.errstate(divide="ignore", over="ignore"):
            lower, upper = float(horizon / most[0]), float(horizon / least[0])
    return CurrentMtbf(horizon, mtbf, lower, check_finite(upper, "upper bound of the MTBF"), exact)


def expected_failures(fit: PowerLawFit, times: ArrayLike, *, per_unit: bool = False) -> Band:
    """Return the failures expected by each time.

    They are those in the windows observed, or with `per_unit` those of one unit from the first start on.
    """
    likelihood, at = _build_likelihood(fit), check_amounts(times, "times")
    first = likelihood.starts.min()

    def share(beta: float) -> Floats:
        if per_unit:
            return _compute_masses(likelihood, np.minimum(first, at), at, beta) / likelihood.sum_masses(beta)
        return likelihood.sum_masses_until(at, beta) / likelihood.sum_masses(beta)

    expected, lower, upper = _combine_bounds(fit, likelihood, share)
    check_finite(upper.max(initial=0), "upper bound of the expected failures")
    return Band(*(tuple(values.tolist()) for values in (at, expected, lower, upper)))


def predict_failures(fit: PowerLawFit, further: ArrayLike, *, ages: ArrayLike | None = None) -> Prediction:
    """Predict the failures while the units run on by `further`, which is one number or one for each unit.

    The units are those of the fit, from where their observation ended, unless `ages` gives others.
    """
    likelihood, tail = _build_likelihood(fit), compute_tail(fit.confidence)
    starts = fit.histories.ends if ages is None else check_amounts(ages, "ages")
    spans = check_amounts(further, "further exposure")
    require(spans.size in (1, starts.size), "Give one further exposure, or one for each unit.")

    def share(beta: float) -> float:
        return float(_compute_masses(likelihood, starts, starts + spans, beta).sum()) / likelihood.sum_masses(
            beta
        )

    # Given β the count is negative binomial. Gauss-Hermite nodes average that over the bounds on β.
    nodes, weights = np.polynomial.hermite_e.hermegauss(24)
    kept = np.abs(nodes) < 5
    shares = np.array(
        [share(likelihood.compute_bound(probability)) for probability in scipy.special.ndtr(nodes[kept])]
    )
    weights = weights[kept] / weights[kept].sum()
    shape = _choose_count_shape(likelihood)

    def at_most(count: float) -> float:
        return float(weights @ scipy.special.betainc(shape, count + 1, 1 / (1 + shares)))

    if at_most(_MOST_FAILURES) < 1 - tail:
        raise NoEstimate("out_of_range", "The fit is too uncertain to bound the failures so far ahead.")
    lower = find_first_count(lambda count: at_most(count) > tail)
    upper = find_first_count(lambda count: at_most(count) >= 1 - tail)
    return Prediction(fit.events * share(fit.beta), lower, upper)


def predict_total(incidents: Prediction, sizes: ArrayLike, *, confidence: float = 0.9) -> Prediction:
    """Predict the failures that the predicted incidents will bring, if their sizes are like those seen.

    The bounds are approximate. The spread of the count and that of the sizes add in squares, and the sum of
    the sizes is taken to be gamma distributed.
    """
    seen, tail = check_amounts(sizes, "incident sizes"), compute_tail(confidence)
    if not seen.sum():
        raise NoEstimate("no_failures", "With no incident, nothing says how many failures one brings.")
    mean, count = float(seen.mean()), incidents.expected
    expected, variance = count * mean, float(seen.var()) * count * (1 + count / seen.size)
    below = above = 0.0
    if variance > 1e-12 * expected**2:
        ends = scipy.special.gammaincinv(expected**2 / variance, (tail, 1 - tail)) * variance / expected
        below, above = ends - expected
    lower = expected - math.hypot(mean * (count - incidents.lower), below)
    upper = expected + math.hypot(mean * (incidents.upper - count), above)
    return Prediction(expected, max(0, math.floor(lower + 1e-9)), math.ceil(upper - 1e-9))


def _build_likelihood(fit: PowerLawFit) -> PowerLawLikelihood:
    if fit.direction == "too_few":
        raise NoEstimate("too_few", f"This needs {FEWEST_EVENTS} failures or more, and bounds on the shape.")
    return PowerLawLikelihood(fit.histories)


def _compute_masses(likelihood: PowerLawLikelihood, starts: Floats, ends: Floats, beta: float) -> Floats:
    """Return end^β − start^β for each window, with times divided by the latest end of observation."""
    with np.errstate(over="ignore", invalid="ignore"):
        masses = -((ends / likelihood.horizon) ** beta) * np.expm1(beta * compute_log_ratio(starts, ends))
    return np.where(ends > starts, masses, 0.0)


def _choose_count_shape(likelihood: PowerLawLikelihood) -> float:
    """Return the shape of Λ's gamma distribution.

    It is n if a failure ended the observation, and otherwise Jeffreys' n + ½.
    """
    return likelihood.events + (0.5 if likelihood.free_events == likelihood.events else 0.0)


def _combine_bounds(
    fit: PowerLawFit, likelihood: PowerLawLikelihood, share: Callable[[float], Floats]
) -> tuple[Floats, Floats, Floats]:
    """Return Λ·share(β) and its bounds.

    On the log scale, the distances to each factor's bounds add in squares.
    """
    tail, shape = compute_tail(fit.confidence), _choose_count_shape(likelihood)
    probabilities = (tail, 0.5, 1 - tail)
    fewest, count, most = np.log(scipy.special.gammaincinv(shape, probabilities))
    shares = np.array([share(likelihood.compute_bound(probability)) for probability in probabilities])
    logs = np.log(np.clip(shares, 1e-300, 1e300))
    centre = count + logs[1]
    with np.errstate(over="ignore"):
        lower = np.exp(centre - np.hypot(count - fewest, logs[1] - logs.min(axis=0)))
        upper = np.exp(centre + np.hypot(most - count, logs.max(axis=0) - logs[1]))
    expected = fit.events * share(fit.beta)
    nothing = shares.max(axis=0) == 0
    return expected, np.minimum(lower, expected), np.where(nothing, 0.0, np.maximum(upper, expected))


def _bound_time_truncated(events: int, probability: float) -> float:
    """Return Crow's bound on x = Λ·β·Σ ln(T/t).

    Given that sum, P(N = j) is proportional to x^j / (j!·(j−1)!).
    """
    reach = 40 + int(12 * math.sqrt(events))
    counts = np.arange(max(1, events - reach), events + reach + 1)
    log_weights = -scipy.special.gammaln(counts + 1) - scipy.special.gammaln(counts)
    # A count is discrete, so the one observed belongs to the tail on either side.
    above = counts > events if probability > 0.5 else counts >= events

    def excess(log_x: float) -> float:
        terms = log_weights + (counts - events) * log_x
        terms = np.exp(terms - terms.max())
        return float(terms[above].sum() / terms.sum()) - probability

    return _solve_product(excess, events)


def _bound_failure_truncated(events: int, probability: float) -> float:
    """Return a quantile of the product of independent gamma variables with shapes n and n − 1."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(32)
    kept = np.abs(nodes) < 8
    first = scipy.special.gammaincinv(events - 1, scipy.special.ndtr(nodes[kept]))
    weights = weights[kept] / weights.sum()
    return _solve_product(
        lambda log_x: float(weights @ scipy.special.gammainc(events, math.exp(log_x) / first)) - probability,
        events,
    )


def _solve_product(excess: Callable[[float], float], events: int) -> float:
    centre, reach = 2 * math.log(events), 40 / math.sqrt(events)
    return math.exp(find_root(excess, centre - reach, centre + reach))

"""The power-law non-homogeneous Poisson process: a unit expects λ·t^β failures by time t."""

import math
from dataclasses import dataclass, field
from typing import Literal

from pipeline.stats.histories import Histories
from pipeline.stats.power_law_likelihood import GREATEST_BETA, LEAST_BETA, PowerLawLikelihood
from pipeline.stats.refusals import NoEstimate, compute_tail

Direction = Literal["improving", "worsening", "no_trend", "too_few"]
FEWEST_EVENTS = 3


@dataclass(frozen=True)
class PowerLawFit:
    """The maximum-likelihood fit of λ·t^β. A shape β below 1 means that failures are becoming rarer.

    `lambda_` and `eta` = λ^(−1/β) are None where they are beyond the range of a float. The bounds are None if
    every failure ended its unit's observation. `beta_conditional` and `beta_unbiased` use only where each
    failure lies in its own window; they need windows that start at zero, and one and two such failures.
    """

    events: int
    beta: float
    beta_se: float
    beta_lower: float | None
    beta_upper: float | None
    bounds: Literal["exact", "profile_likelihood"] | None
    beta_conditional: float | None
    beta_unbiased: float | None
    lambda_: float | None
    eta: float | None
    eta_se: float | None
    loglik: float
    direction: Direction
    confidence: float
    histories: Histories = field(repr=False, compare=False)


def fit_power_law(histories: Histories, *, confidence: float = 0.9) -> PowerLawFit:
    """Fit λ·t^β by maximum likelihood, with bounds on β."""
    tail = compute_tail(confidence)
    likelihood = PowerLawLikelihood(histories)
    events, beta, free = histories.events, likelihood.beta, likelihood.free_events
    has_pivot = likelihood.from_zero and free > 0 and likelihood.log_sum * GREATEST_BETA > free

    lower = upper = None
    bounds: Literal["exact", "profile_likelihood"] | None = None
    if has_pivot:
        bounds, lower, upper = (
            "exact",
            likelihood.compute_pivot_bound(tail),
            likelihood.compute_pivot_bound(1 - tail),
        )
    elif free:
        bounds = "profile_likelihood"
        lower, upper = likelihood.compute_profile_bound(tail), likelihood.compute_profile_bound(1 - tail)
        if upper == GREATEST_BETA:
            raise NoEstimate("no_maximum", "The windows are too short, for their age, to tell a shape.")
        lower = 0.0 if lower == LEAST_BETA else lower

    log_horizon = math.log(likelihood.horizon)
    log_lambda = math.log(events / likelihood.sum_masses(beta)) - beta * log_horizon
    constant = events * (math.log(events) - 1 - log_horizon - likelihood.mean_log_time)
    log_eta = -log_lambda / beta
    beta_se = 1 / math.sqrt(events * likelihood.compute_log_time_moments(beta)[1])
    # The delta method is applied to the count and the shape, which are independent.
    leverage = log_horizon + likelihood.mean_log_time + 1 / beta - log_eta
    log_eta_se = math.hypot(1 / math.sqrt(events), leverage * beta_se) / beta
    return PowerLawFit(
        events=events,
        beta=beta,
        beta_se=beta_se,
        beta_lower=lower,
        beta_upper=upper,
        bounds=bounds,
        beta_conditional=free / likelihood.log_sum if has_pivot else None,
        beta_unbiased=(free - 1) / likelihood.log_sum if has_pivot and free > 1 else None,
        lambda_=_exp_or_none(log_lambda),
        eta=_exp_or_none(log_eta),
        eta_se=_exp_or_none(log_eta + math.log(log_eta_se)),
        loglik=likelihood.compute_profile(beta) + constant,
        direction=_judge_direction(events, lower, upper),
        confidence=confidence,
        histories=histories,
    )


def _exp_or_none(exponent: float) -> float | None:
    return math.exp(exponent) if abs(exponent) < 700 else None


def _judge_direction(events: int, lower: float | None, upper: float | None) -> Direction:
    if events < FEWEST_EVENTS or lower is None or upper is None:
        return "too_few"
    if upper < 1:
        return "improving"
    return "worsening" if lower > 1 else "no_trend"

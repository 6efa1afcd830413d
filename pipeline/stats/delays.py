"""A distribution of delays turns a budget of delays at one threshold into availabilities at others."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pipeline.stats.allocation import weibull_reliability
from pipeline.stats.lives import Lives
from pipeline.stats.planning import DAYS_A_YEAR, availability_from_budget, carry_over, fit_delays
from pipeline.stats.refusals import NoEstimate


@dataclass(frozen=True)
class DelayDistribution:
    """A distribution of delays.

    `reaching` gives the share of delays that reach a length in seconds. `observed` gives the same from the
    records alone, with no fit, if there are records.
    """

    reaching: Callable[[float], float] = lambda _: 1.0
    description: dict[str, Any] | None = None
    observed: Callable[[float], float] | None = None


def convert_delays_to_lives(
    seconds: ArrayLike, counts: ArrayLike | None, thresholds: Sequence[float]
) -> Lives:
    """Return delays as lives.

    An early arrival is no delay, and a delay given as NaN never ended, so it reaches every threshold.
    """
    lengths = np.asarray(seconds, np.float64)
    return Lives.of(np.nan_to_num(lengths, nan=max(thresholds)).clip(0), ~np.isnan(lengths), counts)


def model_recorded_delays(records: Lives, least: float, *, fit: bool) -> DelayDistribution:
    """Return the distribution of the recorded delays of `least` seconds or more, as observed or as fitted."""
    late = records.counts[records.times >= least].sum()
    if not late:
        raise NoEstimate(
            "no_failures",
            f"No delay in the records reaches {least:g} seconds. Give longer ones, or a mean delay.",
        )

    def observed(seconds: float) -> float:
        return float(records.counts[records.times >= seconds].sum() / late)

    if not fit:
        return DelayDistribution(observed, {"name": "observed"}, observed)
    best = fit_delays(records, least)
    description = {"name": best.distribution, **best.parameters, "location": best.location}
    # A delay recorded as the threshold lasted from half a second less.
    return DelayDistribution(lambda seconds: best.reliability(seconds - 0.5), description, observed)


def model_weibull_delays(mean: float, shape: float) -> DelayDistribution:
    """Return the Weibull distribution of delays that has this mean and shape."""
    scale = mean / math.gamma(1 + 1 / shape)
    description = {"name": "weibull", "beta": shape, "eta": scale, "location": 0.0}
    return DelayDistribution(lambda seconds: weibull_reliability(seconds, shape, scale), description)


@dataclass(frozen=True)
class DelayBudget:
    """The journeys a year that may be delayed by `threshold` seconds or more, whatever the cause."""

    journeys_per_day: float
    threshold: float
    limit: float
    target: float | None
    contractor_share: float

    def compute_values_at(self, threshold: float, least: float, delays: DelayDistribution) -> dict[str, Any]:
        """Return the limit and the target at `threshold`, and its share of the delays that reach `least`."""
        if delays.reaching(threshold) == 0:
            raise NoEstimate(
                "no_failures",
                f"No delay reaches {threshold:g} seconds, so no value can be set there. Give more delays.",
            )
        figures = {
            "threshold_seconds": threshold,
            "share": delays.reaching(threshold) / delays.reaching(least),
            "observed_share": delays.observed(threshold) if delays.observed else None,
        }
        journeys_a_year = DAYS_A_YEAR * self.journeys_per_day
        for name, permitted in (("limit", self.limit), ("target", self.target)):
            figures[name] = figures[f"{name}_failed_per_year"] = None
            if permitted is not None:
                base = availability_from_budget(
                    permitted, journeys_a_year, contractor_share=self.contractor_share
                )
                value = carry_over(base, self.threshold, threshold, delays.reaching)
                figures |= {name: value, f"{name}_failed_per_year": (1 - value) * journeys_a_year}
        return figures

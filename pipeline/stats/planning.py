"""Calculations that help to set availability values before there are records."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from numpy.typing import ArrayLike

from pipeline.stats.life_fits import LifeFit, fit_life
from pipeline.stats.lives import Lives
from pipeline.stats.refusals import (
    NoEstimate,
    check_amounts,
    check_finite,
    require,
    require_availability,
    require_not_negative,
    require_positive,
)

DAYS_A_YEAR = 365
FEWEST_DELAYS = 10
CONTRACTOR_SHARE = 1 / 3


@dataclass(frozen=True)
class FailedJourneys:
    """The journeys that may fail in a day, a quarter and a year.

    A year has 365 days, and a quarter a fourth of them.
    """

    per_day: float
    per_quarter: float
    per_year: float


@dataclass(frozen=True)
class VehiclePlan:
    """A vehicle's availability A, yearly distance S, failure rate R and mean down time MDT.

    They satisfy A = 1 − S·R·MDT / 365. The distance and the rate share their unit, usually 10⁵ km.
    """

    availability: float
    distance: float
    failure_rate: float
    mdt_days: float


def compute_vehicle_availability(distance: float, failure_rate: float, mdt_days: float) -> float:
    return 1 - distance * failure_rate * mdt_days / DAYS_A_YEAR


def failed_journeys(availability: float, journeys_per_day: float) -> FailedJourneys:
    """Return how many journeys an availability allows to fail."""
    require_availability(availability)
    require_positive(number_of_journeys_a_day=journeys_per_day)
    daily = (1 - availability) * journeys_per_day
    return FailedJourneys(
        daily, daily * DAYS_A_YEAR / 4, check_finite(daily * DAYS_A_YEAR, "number of journeys")
    )


def availability_from_budget(
    delays: float, journeys: float, *, contractor_share: float = CONTRACTOR_SHARE
) -> float:
    """Return the technical availability that leaves the contractor its share of `delays`, of all causes."""
    require_positive(number_of_journeys=journeys)
    require(
        0 <= delays <= journeys, f"The budget must be from 0 to the {journeys:g} journeys, not {delays:g}."
    )
    require(0 < contractor_share <= 1, f"The share must be above 0 and at most 1, not {contractor_share:g}.")
    return 1 - contractor_share * delays / journeys


def carry_over(availability: float, threshold: float, to: float, reaching: Callable[[float], float]) -> float:
    """Return the availability at the delay `to` that matches `availability` at the delay `threshold`.

    `reaching` gives the share of delays that reach a length. Only its ratios matter.
    """
    require_availability(availability)
    known = reaching(threshold)
    if known <= 0:
        raise NoEstimate("no_failures", f"No delay of this distribution reaches {threshold:g}.")
    failed = (1 - availability) * reaching(to) / known
    if failed > 1:
        raise NoEstimate(
            "unreachable",
            f"By this distribution more than all journeys would be {to:g} late. Its tail is too short.",
        )
    return 1 - failed


def fit_delays(delays: Lives, least: float) -> LifeFit:
    """Fit the delays of `least` seconds or more, by the exponential, Weibull or lognormal with the least
    AICc.

    A censored delay lasted at least as long as given. The fit begins half a second below `least`, since
    delays are recorded to the second.
    """
    require(least >= 1, f"The least delay must be 1 second or more, not {least:g}.")
    kept = delays.times >= least
    late = Lives.of(delays.times[kept], delays.failed[kept], delays.counts[kept])
    if late.failures < FEWEST_DELAYS:
        raise NoEstimate(
            "too_few", f"A fit needs {FEWEST_DELAYS} delays or more of at least {least:g} seconds."
        )
    fits = [fit_life(late, name, location=least - 0.5) for name in ("exponential", "weibull", "lognormal")]
    return min(fits, key=lambda fit: fit.aicc or 0.0)


def apportion_availability(availability: float, weights: ArrayLike) -> tuple[float, ...]:
    """Return availabilities of subsystems in series that multiply to the system's.

    A subsystem with more weight gets more downtime.
    """
    require_availability(availability)
    shares = check_amounts(weights, "weights")
    require(shares.any(), "At least one weight must be above 0.")
    shares = shares / shares.max()
    return tuple((availability ** (shares / shares.sum())).tolist())


def solve_vehicle_plan(
    *,
    availability: float | None = None,
    distance: float | None = None,
    failure_rate: float | None = None,
    mdt_days: float | None = None,
) -> VehiclePlan:
    """Work out the fourth value of a vehicle plan from the other three."""
    factors = {"distance": distance, "failure_rate": failure_rate, "mdt_days": mdt_days}
    given = {name: value for name, value in factors.items() if value is not None}
    unknown = [value for value in (availability, *factors.values()) if value is None]
    require(len(unknown) == 1, "Give exactly three of the four values.")
    require_not_negative(**given)
    if availability is None:
        product = math.prod(given.values())
        if product > DAYS_A_YEAR:
            raise NoEstimate(
                "unreachable",
                f"These values need {product:g} days of downtime a year, so the distance cannot be run.",
            )
        return VehiclePlan(compute_vehicle_availability(**given), **given)
    require_availability(availability)
    require_positive(**given)
    (missing,) = factors.keys() - given.keys()
    first, second = given.values()
    solved = (1 - availability) * DAYS_A_YEAR / first / second
    return VehiclePlan(availability, **given, **{missing: check_finite(solved, "solution")})

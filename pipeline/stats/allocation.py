"""The cheapest way to raise a series system's reliability, with Mettas' cost function."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pipeline.stats.life_fits import rank_life_fits
from pipeline.stats.lives import Lives
from pipeline.stats.refusals import (
    Floats,
    NoEstimate,
    require,
    require_not_negative,
    require_positive,
    require_probability,
)
from pipeline.stats.roots import find_root


@dataclass(frozen=True)
class Element:
    """One part of a series system, with its reliability now and the best that it could reach.

    `feasibility` runs from 0, the hardest to improve, to 1, which costs nothing.
    """

    r_now: float
    r_max: float
    feasibility: float

    def __post_init__(self) -> None:
        require(0 < self.r_now <= 1, f"r_now must be above 0 and at most 1, not {self.r_now:g}.")
        require(
            self.r_now <= self.r_max <= 1,
            f"r_max must be from r_now ({self.r_now:g}) to 1, not {self.r_max:g}.",
        )
        require(0 <= self.feasibility <= 1, f"The feasibility must be from 0 to 1, not {self.feasibility:g}.")


@dataclass(frozen=True)
class ElementShare:
    """The reliability `r` that is allocated to one element.

    `parallel_units` of today's element in parallel would reach `r`. `cost` is None for an element that is
    already at its maximum.
    """

    r: float
    parallel_units: float
    cost: float | None


@dataclass(frozen=True)
class Allocation:
    """The system's reliability now, at best and as allocated, with the cost and each element's share.

    `elements` is in the order given. An element that could improve and does not still costs 1.
    """

    system_now: float
    system_max: float
    system: float
    cost: float
    elements: tuple[ElementShare, ...]


def feasibility_from_severity(severity: float) -> float:
    """Return the feasibility for a severity from 0 to 10, which is 1 − severity / 10."""
    require(0 <= severity <= 10, f"The severity must be from 0 to 10, not {severity:g}.")
    return 1 - severity / 10


def weibull_reliability(time: float, beta: float, eta: float, *, location: float = 0.0) -> float:
    """Return the probability that a life with this Weibull distribution lasts beyond `time`."""
    require_positive(shape=beta, scale=eta)
    require_not_negative(time=time, location=location)
    if time <= location:
        return 1.0
    return math.exp(-math.exp(min(700, beta * (math.log(time - location) - math.log(eta)))))


def fit_reliability(lives: Lives, mission: float) -> tuple[float, str] | None:
    """Return the reliability over a mission by the distribution that fits best, and that distribution's name.

    Return None if there are too few failures for a fit.
    """
    ranking = rank_life_fits(lives)
    return (ranking.fits[ranking.best].reliability(mission), ranking.best) if ranking.best else None


def make_element_under_general_maximum(r_now: float, r_max: float, feasibility: float) -> Element:
    """Return an element whose maximum was set for all elements alike.

    One that is better already stays as it is.
    """
    return Element(r_now, max(r_max, r_now), feasibility)


def allocate_reliability(elements: Sequence[Element], target: float) -> Allocation:
    """Find the cheapest reliabilities of elements in series that reach a target for the system.

    It minimises Σ exp((1 − f)(R − R_now) / (R_max − R)) subject to Π R ≥ target.
    """
    require_probability(target=target)
    require(len(elements) > 0, "There is no element to allocate to.")
    now, most, feasibility = np.array(
        [(element.r_now, element.r_max, element.feasibility) for element in elements], np.float64
    ).T
    system_now, system_max = float(now.prod()), float(most.prod())
    movable, room = most > now, most - now
    # An element that costs nothing is the limit of one that costs next to nothing.
    effort = np.maximum(1 - feasibility, 1e-15)
    stretch = np.zeros(now.size)
    if target > system_now * (1 + 1e-15):
        if target >= system_max * (1 - 1e-15):
            raise NoEstimate(
                "unreachable",
                f"The target {target:.10g} is out of reach. With each element at its best the system has "
                f"{system_max:.10g}, and the cost grows without limit towards that. Ask for less.",
            )
        needed = math.log(target) - float(np.log(now[~movable]).sum())
        stretch[movable] = _find_optimum(now[movable], room[movable], effort[movable], needed)
    if (effort * stretch).max() > 690:
        raise NoEstimate(
            "unreachable",
            f"The target {target:.10g} is so near the most that can be reached, {system_max:.10g}, that its "
            "cost is beyond any number. Ask for less.",
        )

    reached, costs = now + room * stretch / (1 + stretch), np.exp(effort * stretch)
    units, raised = np.ones(now.size), stretch > 0
    units[raised] = np.log((1 - most + room / (1 + stretch))[raised]) / np.log1p(-now[raised])
    shares = tuple(
        ElementShare(float(r), float(count), float(cost) if free else None)
        for r, count, cost, free in zip(reached, units, costs, movable, strict=True)
    )
    return Allocation(system_now, system_max, float(reached.prod()), float(costs[movable].sum()), shares)


def _find_optimum(now: Floats, room: Floats, effort: Floats, needed: float) -> Floats:
    """Return each element's stretch at the least cost. The stretch is (R − R_now) / (R_max − R).

    The problem is convex. At its minimum R·dcost/dR is one price for all elements that move, and no lower for
    those that stay. So this solves each element for a price, and seeks the price that meets the target.
    """

    def stretch_at(log_price: float, now: float, room: float, effort: float) -> float:
        def excess(x: float) -> float:
            """Return the logarithm of R·dcost/dR over the price, where x = ln(1 + stretch)."""
            reached = now - room * math.expm1(-x)
            return math.log(reached) + math.log(effort / room) + 2 * x + effort * math.expm1(x) - log_price

        return math.expm1(find_root(excess, 0.0, 60.0)) if excess(0.0) < 0 else 0.0

    def stretches(log_price: float) -> Floats:
        return np.array([stretch_at(log_price, *element) for element in zip(now, room, effort, strict=True)])

    def shortfall(log_price: float) -> float:
        stretch = stretches(log_price)
        return needed - float(np.log(now + room * stretch / (1 + stretch)).sum())

    if shortfall(-2000.0) <= 0:
        return stretches(-2000.0)
    return stretches(2000.0 if shortfall(2000.0) > 0 else find_root(shortfall, -2000.0, 2000.0))

"""A term on a failure rate in plain words."""

from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction
from itertools import count
from math import floor

from pipeline.contract import Contract
from pipeline.figures.judging.measure import MeasuredCase
from pipeline.figures.judging.read_back import listed, one_too_many, plain, several

from .keys import Milestone, RateTerm

_BOUNDS = {
    "upper_bound": "The contractor must show that the limit is met: the upper",
    "lower_bound": "The operator must show that the limit is missed: the lower",
}


def sentences(step: RateTerm, contract: Contract) -> Iterator[str]:
    if step.limit_mtbf is None:
        target = "" if step.target is None else f" (target {plain(step.target)})"
        limit = several(step.limit or 0, "failure")
        yield f"At most {limit}{target} of the contractor's per {plain(step.rate_per)} {step.exposure}."
    else:
        target = "" if step.target_mtbf is None else f" (target {plain(step.target_mtbf)})"
        yield f"At least {plain(step.limit_mtbf)} {step.exposure}{target} per failure of the contractor's."
    if rule := step.only_if:
        over = rule.delay_over_seconds
        conditions = [f"delays service by more than {over} s"] * (over is not None)
        conditions += ["needs the vehicle replaced"] * rule.vehicle_replaced
        yield f"A failure counts only if it {listed(conditions)}."
    if step.not_relevant == "left_out":
        yield "Failures marked not relevant are left out."
    if step.burn_in:
        yield f"A unit counts only after {listed(_milestones(step.burn_in), 'and')}."
    if step.warranty:
        reached = list(_milestones(step.warranty))
        yield f"A unit counts up to {listed(reached)}{', whichever comes first' * (len(reached) > 1)}."
    if step.judged_on in _BOUNDS:
        confidence = plain(100 * step.confidence)
        yield f"{_BOUNDS[step.judged_on]} end of the rate's two-sided {confidence} % interval is judged."
    if step.clock != "calendar":
        yield f"Its trend, which decides nothing, runs on {step.clock.replace('_', ' ')}."
    yield _example(step, contract)


def _milestones(milestone: Milestone) -> Iterator[str]:
    if milestone.until:
        yield str(milestone.until)
    for number, noun in ((milestone.days, "day"), (milestone.months, "month")):
        if number:
            yield f"{several(number, noun)} in service"
    if milestone.km:
        yield f"{plain(milestone.km)} km"


def _example(step: RateTerm, contract: Contract) -> str:
    """At the least power of ten that allows five failures."""
    rate = step.limit_rate
    exposure = next(10**n for n in count() if 10**n * rate >= 5) if rate else step.rate_per
    allowance = Fraction(exposure) * rate
    allowed = floor(allowance)
    start = f"Example: at {plain(Decimal(exposure))} {step.exposure}"
    if step.judged_on in _BOUNDS:
        return f"{start}, that end of the interval must not be over {several(allowance, 'failure')}."
    excess = (allowed + 1 - allowance) / (allowed + 1 if step.limit_mtbf else allowance or 1)
    first = one_too_many(
        step, contract, MeasuredCase(failures=allowed + 1, allowed=allowed, shortfall=100 * excess)
    )
    return f"{start}, {several(allowed, 'failure')} may occur; {first}."

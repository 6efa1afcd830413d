"""A term on the time to repair in plain words, for `check`, and its arithmetic, for `explain`."""

from collections.abc import Iterator
from fractions import Fraction

from pipeline.contract import Contract
from pipeline.figures.judging.judged_term import JudgedTerm
from pipeline.figures.judging.phrases import show_number, trim_zeros
from pipeline.figures.judging.read_back import describe_breach, describe_excluded_time
from pipeline.messages import Message

from .calculator import find_nearest_rank, measure_hours
from .keys import MaintainabilityTerm, TimeToRepair
from .wording import MaintainabilityWording, describe_counted_repairs

_EXAMPLE_REPAIRS = 20


def read_back(step: MaintainabilityTerm, contract: Contract) -> Iterator[Message]:
    yield from MaintainabilityWording().describe_agreed_values(step, contract)
    yield Message(
        "A repair is the corrective downtime of one failure, and belongs to the period in which it ends. "
        "Waiting and preventive work do not count."
    )
    yield from describe_counted_repairs(step)
    too_long = Fraction(step.limit_hours) * Fraction(5, 4)
    outcome = describe_breach(step, contract, measure_hours(step, too_long))
    if step.percentile is None:
        yield Message(
            "Example: {repairs} repairs may take {allowed} h in all; {total} h give a mean of {hours} h, "
            "which {outcome}.",
            repairs=_EXAMPLE_REPAIRS,
            allowed=trim_zeros(_EXAMPLE_REPAIRS * step.limit_hours),
            total=trim_zeros(_EXAMPLE_REPAIRS * too_long),
            hours=trim_zeros(too_long),
            outcome=outcome,
        )
        return
    yield Message(
        "Example: of {repairs} repairs, {allowed} may take longer; if one more takes {hours} h, "
        "that {outcome}.",
        repairs=_EXAMPLE_REPAIRS,
        allowed=_EXAMPLE_REPAIRS - find_nearest_rank(step.percentile, _EXAMPLE_REPAIRS),
        hours=trim_zeros(too_long),
        outcome=outcome,
    )


def explain(term: JudgedTerm[MaintainabilityTerm]) -> Iterator[Message]:
    step, wording = term.step, MaintainabilityWording()
    figures: TimeToRepair = term.figures
    yield from wording.describe_scope(step, term.calculator.timeline.contract)
    yield from describe_excluded_time(term)
    if figures.hours is None:
        yield Message("No repair that is known to count ended in this time.")
    elif step.percentile is None:
        yield Message(
            "Mean time to repair: {total} h / {repairs} = {hours} h",
            total=show_number(figures.hours * figures.repairs),
            repairs=figures.repairs,
            hours=show_number(figures.hours),
        )
    else:
        yield Message(
            "Percentile {percentile} is repair number {rank} of {repairs}, from the shortest up: {hours} h",
            percentile=step.percentile,
            rank=find_nearest_rank(step.percentile, figures.repairs),
            repairs=figures.repairs,
            hours=show_number(figures.hours),
        )
    if figures.open:
        yield Message(
            "With the open and unfinished repairs ({count}): {best} h at best, and {worst} h at worst",
            count=figures.open,
            best=show_number(figures.hours_best),
            worst=show_number(figures.hours_worst),
        )
    if term.agreed:
        yield from wording.describe_agreed_values(step, term.calculator.timeline.contract)

"""A fleet defect clause in plain words, for `check`, and its arithmetic, for `explain`."""

from collections.abc import Iterator
from math import ceil

from pipeline.contract import Contract
from pipeline.figures.judging.judged_term import JudgedTerm
from pipeline.figures.judging.phrases import show_number
from pipeline.messages import Message

from .keys import Defect, FleetDefectTerm
from .wording import describe_triggered, name_counted

_EXAMPLE_FLEET = 30


def read_back(step: FleetDefectTerm, contract: Contract) -> Iterator[Message]:
    if step.parts_per_unit:
        rule = Message(
            "There is a fleet defect when {share} % of the parts fail in one item, for the same cause, "
            "which is the contractor's, within {months}. A part that fails again counts once.",
        )
    else:
        rule = Message(
            "There is a fleet defect when {share} % of the units fail in the same item for the same cause, "
            "which is the contractor's, within {months}. A unit that fails again counts once.",
        )
    yield rule.with_values(share=step.share_percent, months=_describe_window(step))

    units = len(step.fleet) if step.fleet else _EXAMPLE_FLEET
    needed = ceil(step.share_percent * (units * (step.parts_per_unit or 1)) / 100)
    if step.parts_per_unit:
        yield Message(
            "Example: with {units} of {parts} each, {needed} must be affected.",
            units=_describe_units(units),
            parts=_describe_parts(step.parts_per_unit),
            needed=_describe_parts(needed),
        )
    else:
        yield Message(
            "Example: with {units}, {needed} must be affected.",
            units=_describe_units(units),
            needed=_describe_units(needed),
        )


def _describe_window(step: FleetDefectTerm) -> Message:
    return Message.plural(
        "{months} month",
        "{months} months",
        count=step.window_months,
        months=step.window_months,
    )


def _describe_units(count: int) -> Message:
    return Message.plural("{count} unit", "{count} units", count=count)


def _describe_parts(count: int) -> Message:
    return Message.plural("{count} part", "{count} parts", count=count)


def explain(term: JudgedTerm[FleetDefectTerm]) -> Iterator[Message]:
    figures: Defect = term.figures
    counted = name_counted(term.step)
    yield Message(
        "There is a fleet defect when {share} % of the fleet's {counted} fail in one item for one cause "
        "within {months}: {needed} of {population} {counted}.",
        share=figures.share_percent,
        counted=counted,
        months=_describe_window(term.step),
        needed=show_number(term.row.limit),
        population=show_number(term.measure.exposure),
    )
    yield Message(
        "The most {counted} affected so far: {best}; with the open cases up to {worst}.",
        counted=counted,
        best=show_number(term.row.best),
        worst=show_number(term.row.worst),
    )
    if figures.cause_code:
        yield Message(
            "Failures of {item} for {cause}, {first} to {last}.",
            item=figures.item,
            cause=figures.cause_code,
            first=figures.window_from,
            last=figures.window_to,
        )
        yield Message(
            "Each of the {counted} counts only once. A unit that is not in service in the fleet is not "
            "counted.",
            counted=counted,
        )
    for defect in figures.triggered:
        yield describe_triggered(defect)

"""The sentences on the selectors that all terms on failures share, and on the limits of a warranty."""

from collections.abc import Iterator
from datetime import date

from pipeline.contract.terms import Term
from pipeline.contract.warranties import Milestone
from pipeline.figures.judging.phrases import UNIT_WORDS, trim_zeros
from pipeline.messages import Message, join_messages, list_in_words


def describe_failure_selectors(step: Term) -> Iterator[Message]:
    """Yield a sentence for each of `not_relevant`, `severities` and `warranty` that the step has."""
    if step.not_relevant == "left_out":
        yield Message("Failures marked not relevant are left out.")
    if step.severities:
        yield Message(
            "Only failures of the severity {severities} count. One with no severity is open.",
            severities=list_in_words(step.severities, either=True),
        )
    if isinstance(step.warranty, str):
        yield Message("Only failures that the warranty “{id}” covers count.", id=step.warranty)
    elif step.warranty:
        milestones = list_milestones(step.warranty)
        yield Message.plural(
            "A unit counts up to {milestones}.",
            "A unit counts up to {milestones}, whichever comes first.",
            count=len(milestones),
            milestones=list_in_words(milestones, either=True),
        )


def list_milestones(milestone: Milestone) -> list[date | Message]:
    """Return each key of the milestone in words, such as "24 months in service"."""
    parts: list[date | Message] = []
    if milestone.until:
        parts.append(milestone.until)
    if milestone.days:
        parts.append(
            Message.plural("{count} day in service", "{count} days in service", count=milestone.days)
        )
    if milestone.months:
        parts.append(
            Message.plural("{count} month in service", "{count} months in service", count=milestone.months)
        )
    if milestone.km:
        parts.append(join_messages(" ", [trim_zeros(milestone.km), UNIT_WORDS["km"]]))
    return parts

"""What the shared parts of the report say about a fleet defect."""

from collections.abc import Iterator
from typing import ClassVar

from pipeline.contract import Contract
from pipeline.figures.judging.judged_term import JudgedTerm
from pipeline.figures.judging.phrases import describe_percent
from pipeline.figures.judging.rows import Document
from pipeline.figures.judging.wording import CountsAsWords, TermWording
from pipeline.messages import Message

from .keys import FleetDefectTerm, TriggeredDefect

_LONGEST_ITEM = 40


def name_counted(step: FleetDefectTerm) -> Message:
    """Return "parts" or "units", whichever the clause counts."""
    return (
        Message.in_context("fleet defect", "parts")
        if step.parts_per_unit
        else Message.in_context("fleet defect", "units")
    )


def describe_triggered(defect: TriggeredDefect) -> Message:
    if defect.new:
        sentence = Message(
            "New fleet defect: “{item}” with the cause {cause}, on {hit}. The share was reached on {day}."
        )
    else:
        sentence = Message(
            "Continuing fleet defect: “{item}” with the cause {cause}, on {hit}. "
            "The share was reached on {day}."
        )
    hit = Message.plural("{count} unit", "{count} units", count=defect.units)
    if defect.parts:
        hit = Message.plural("{count} part", "{count} parts", count=defect.parts)
    return sentence.with_values(item=defect.item, cause=defect.cause_code, hit=hit, day=defect.reached_on)


def describe_new_defects(entry: Document) -> Iterator[Message]:
    """Yield a sentence for each new fleet defect. A report of an earlier release lists none."""
    for defect in entry.get("triggered", ()):
        if defect["new"]:
            yield describe_triggered(TriggeredDefect.model_validate(defect))


class FleetDefectWording(TermWording[FleetDefectTerm]):
    section_heading = Message("Fleet defects")
    group_heading = Message("Fleet defects")
    rule_heading = Message("Fleet defects")
    rule_text = Message(
        "Every span of the agreed number of months that ends in the {calendar.period} is "
        "examined. The worst span is the one in which the same item failed in most units or "
        "parts, for the same cause that the contractor is responsible for. There is a fleet "
        "defect if that number reaches the agreed share, rounded up to a whole number."
    )
    own_verdicts = ("triggered", "not_triggered")
    columns: ClassVar = {
        "commonest": Message("Item and cause that affect most units"),
        "hit": Message("Affected"),
        "reached_on": Message("Threshold reached on"),
        "defect_state": Message("New or continuing"),
        "needed": Message("Threshold"),
        "units_hit": Message("Units hit"),
        "units_needed": Message("Units that trigger"),
        "parts_hit": Message("Parts hit"),
        "parts_needed": Message("Parts that trigger"),
    }
    counts_as: ClassVar = {
        "also_triggered": CountsAsWords(
            Message("part of a fleet defect, but not counted"),
            Message("Part of a fleet defect, but not in the worst span of months"),
        )
    }
    near_limit = Message("That is not a fleet defect, but it is close to one.")
    near_limit_with_open_cases = Message(
        "That is not a fleet defect, but with the open cases it is close to one."
    )

    def build_title(self, term: JudgedTerm[FleetDefectTerm]) -> Message:
        return Message(
            "Fleet defect, {name} ({counted})",
            name=term.display_name,
            counted=name_counted(term.step),
        )

    def describe_basis(self, term: JudgedTerm[FleetDefectTerm]) -> Message:
        if term.step.parts_per_unit:
            return Message.plural(
                "parts affected within a month",
                "parts affected within {count} months",
                count=term.step.window_months,
            )
        return Message.plural(
            "units affected within a month",
            "units affected within {count} months",
            count=term.step.window_months,
        )

    def describe_agreed_values(self, step: FleetDefectTerm, contract: Contract) -> list[Message]:
        if step.parts_per_unit:
            sentence = Message.plural(
                "Each unit has {parts} such parts. There is a fleet defect if at least {share} of them "
                "fail for one cause within a month.",
                "Each unit has {parts} such parts. There is a fleet defect if at least {share} of them "
                "fail for one cause within {count} months.",
                count=step.window_months,
                parts=step.parts_per_unit,
            )
        else:
            sentence = Message.plural(
                "There is a fleet defect if at least {share} of the units fail in one item for one cause "
                "within a month.",
                "There is a fleet defect if at least {share} of the units fail in one item for one cause "
                "within {count} months.",
                count=step.window_months,
            )
        return [sentence.with_values(share=describe_percent(step.share_percent))]

    def describe_total(self, term: JudgedTerm[FleetDefectTerm], value: float) -> Message:
        item = term.figures.item or ""
        if len(item) > _LONGEST_ITEM:
            item = item[: _LONGEST_ITEM - 1].rstrip() + "…"
        return Message.plural(
            "the worst span of the agreed length has {count} failure of “{item}”",
            "the worst span of the agreed length has {count} failures of “{item}” (each unit or "
            "part counts once)",
            count=round(value),
            item=item,
        )

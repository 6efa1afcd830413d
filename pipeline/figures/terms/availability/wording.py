"""What the shared parts of the report say about the availability of journeys."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from pipeline.contract import Contract
from pipeline.figures.judging.judged_term import JudgedTerm
from pipeline.figures.judging.phrases import (
    UNIT_WORDS,
    describe_duration,
    describe_hours,
    describe_lines,
    describe_percent_limit,
    round_for_display,
)
from pipeline.figures.judging.wording import TermWording
from pipeline.messages import Message, join_messages

from .keys import AvailabilityTerm

if TYPE_CHECKING:
    from pipeline.figures.results.period import Results

_WEIGHTS = {"km": Message("by kilometres"), "passengers": Message("by passengers")}
_WEIGHT_SENTENCES = {
    "km": Message("Each journey weighs as much as its planned kilometres."),
    "passengers": Message("Each journey weighs as much as its planned passengers."),
}


class AvailabilityWording(TermWording[AvailabilityTerm]):
    section_heading = Message("Availability of journeys")
    group_heading = Message("Technical availability of journeys")
    rule_heading = Message("Availability of journeys")
    rule_text = Message(
        "A journey counts as failed in a failure class if it is in that class's delay class or "
        "a worse one. Technical availability is 1 − (the contractor's failed journeys / the "
        "planned journeys). Knock-on delays are included. Excluded journeys are not counted as "
        "planned or as failed."
    )

    def build_title(self, term: JudgedTerm[AvailabilityTerm]) -> Message:
        if term.display_name == term.step.failure_class:
            return Message("Availability, class {name}", name=term.display_name)
        return Message("Availability, {name}", name=term.display_name)

    def build_label(self, name: str, contract: Contract) -> Message:
        if name in contract.failure_classes:
            return Message("Failure class {name}", name=name)
        return super().build_label(name, contract)

    def describe_basis(self, term: JudgedTerm[AvailabilityTerm]) -> Message:
        step = term.step
        parts = [
            Message(
                "delays from {delay}",
                delay=describe_duration(step.get_failing_delay(term.calculator.timeline.contract)),
            )
        ]
        if step.lines:
            parts.append(describe_lines(step.lines, most=4))
        if step.days or step.times:
            parts.append(describe_hours(step))
        if step.weighted_by:
            parts.append(self.name_weight(step.weighted_by))
        return join_messages(" · ", parts)

    def name_weight(self, weighted_by: str) -> Message:
        return _WEIGHTS[weighted_by]

    def describe_agreed_values(self, step: AvailabilityTerm, contract: Contract) -> list[Message]:
        return describe_percent_limit(step)

    def describe_scope(self, step: AvailabilityTerm, contract: Contract) -> list[Message]:
        sentences = [
            Message(
                "In failure class {name}, a journey counts as failed if it is in the delay class "
                "“{delay_class}” or a worse one.",
                name=step.failure_class,
                delay_class=contract.failure_classes[step.failure_class],
            )
        ]
        if step.weighted_by:
            sentences.append(_WEIGHT_SENTENCES[step.weighted_by])
        return sentences

    def list_further_rules(self, steps: Sequence[AvailabilityTerm]) -> list[Message]:
        if any(step.weighted_by for step in steps):
            return [
                Message("A weighted term adds up the journeys' planned weights in place of their number.")
            ]
        return []

    def has_section_without_terms(self, results: "Results") -> bool:
        return bool(results.planned and results.delay_classes)

    def describe_failures(self, count: int) -> Message:
        return Message.plural("{count} failed journey", "{count} failed journeys", count=count)

    def describe_trend_events(self, count: int) -> Message:
        return Message.plural("{count} initial delay", "{count} initial delays", count=count)

    def describe_allowance(self, step: AvailabilityTerm, count: int) -> Message:
        if step.weighted_by:
            return Message.plural(
                "The limit will allow {count} failed journey of the mean weight.",
                "The limit will allow {count} failed journeys of the mean weight.",
                count=count,
            )
        return Message.plural(
            "The limit will allow {count} failed journey.",
            "The limit will allow {count} failed journeys.",
            count=count,
        )

    def describe_amount(self, term: JudgedTerm[AvailabilityTerm], value: float) -> Message:
        if term.step.weighted_by == "km":
            return join_messages("\u00a0", [round_for_display(value, 1), UNIT_WORDS["km"]])
        return super().describe_amount(term, value)

    def _describe_counted(self, term: JudgedTerm[AvailabilityTerm], amount: Message, count: int) -> Message:
        if term.step.weighted_by == "km":
            return Message("journeys of {amount} count against the contractor", amount=amount)
        if term.step.weighted_by == "passengers":
            return Message("journeys for {amount} passengers count against the contractor", amount=amount)
        return Message.plural(
            "{amount} journey counts against the contractor",
            "{amount} journeys count against the contractor",
            count=count,
            amount=amount,
        )

    def _describe_price_of_failure(self, amount: Message) -> Message:
        return Message("Damages: {amount} for each failed journey beyond those allowed.", amount=amount)

    def _describe_none_beyond(self, failures: int, allowed: int) -> Message:
        return Message(
            "The {calendar.period}'s own failed journeys ({failures}) do not exceed those allowed "
            "({allowed}).",
            failures=failures,
            allowed=allowed,
        )

    def _describe_some_beyond(self, failures: int) -> Message:
        return Message.plural(
            "({count} failed journey − {allowed} allowed) × {rate} = {amount}.",
            "({count} failed journeys − {allowed} allowed) × {rate} = {amount}.",
            count=failures,
        )

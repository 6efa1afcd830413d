"""What the shared parts of the report say about time-based availability."""

from typing import TYPE_CHECKING

from pipeline.contract import Contract
from pipeline.figures.judging.judged_term import JudgedTerm
from pipeline.figures.judging.phrases import describe_hours, describe_percent_limit, round_for_display
from pipeline.figures.judging.wording import TermWording
from pipeline.messages import Message, join_messages

from .keys import TimeAvailabilityTerm

if TYPE_CHECKING:
    from pipeline.figures.results.period import Results

_MEASURES = {
    "inherent": Message("inherent: repairs count"),
    "technical": Message("technical (time-based): repairs and maintenance count"),
    "operational": Message("operational: all kinds of downtime"),
}


class TimeAvailabilityWording(TermWording[TimeAvailabilityTerm]):
    section_heading = Message("Time-based availability")
    group_heading = Message("Time-based availability")
    rule_heading = Message("Time-based availability")
    rule_text = Message(
        "The availability is U / (U + D). U is the time in which the units were not down, and "
        "D is the downtime of the kinds that the term counts."
    )

    def build_title(self, term: JudgedTerm[TimeAvailabilityTerm]) -> Message:
        return Message("Time-based availability, {name}", name=term.display_name)

    def name_measure(self, step: TimeAvailabilityTerm) -> Message:
        return _MEASURES[step.measure]

    def describe_basis(self, term: JudgedTerm[TimeAvailabilityTerm]) -> Message:
        step = term.step
        parts = [self.name_measure(step)]
        if step.days or step.times:
            parts.append(describe_hours(step))
        if step.contractor_only:
            parts.append(Message("the contractor's causes only"))
        return join_messages(" · ", parts)

    def describe_agreed_values(self, step: TimeAvailabilityTerm, contract: Contract) -> list[Message]:
        return describe_percent_limit(step)

    def describe_scope(self, step: TimeAvailabilityTerm, contract: Contract) -> list[Message]:
        return [Message("Share of time, {measure}.", measure=self.name_measure(step))]

    def has_section_without_terms(self, results: "Results") -> bool:
        return bool(results.downtime or results.safety)

    def describe_allowance(self, step: TimeAvailabilityTerm, count: int) -> Message:
        return Message.plural(
            "The limit will allow {count} hour of downtime.",
            "The limit will allow {count} hours of downtime.",
            count=count,
        )

    def describe_amount(self, term: JudgedTerm[TimeAvailabilityTerm], value: float) -> Message:
        return Message("{value}\u00a0h", value=round_for_display(value, 1))

    def _describe_counted(
        self, term: JudgedTerm[TimeAvailabilityTerm], amount: Message, count: int
    ) -> Message:
        return Message("{amount} of downtime count", amount=amount)

"""What the shared parts of the report say about the time to repair."""

from collections.abc import Sequence
from typing import ClassVar

from pipeline.contract import Contract
from pipeline.figures.judging.judged_term import JudgedTerm
from pipeline.figures.judging.wording import CountsAsWords, TermWording
from pipeline.messages import Message

from .keys import MaintainabilityTerm


class MaintainabilityWording(TermWording[MaintainabilityTerm]):
    section_heading = Message("Time to repair")
    group_heading = Message("Time to repair")
    rule_heading = Message("Time to repair")
    rule_text = Message(
        "A repair is the corrective downtime of one failure, or one corrective row that names no failure. "
        "Its length is the time that its rows cover, without excluded time. It belongs to the "
        "{calendar.period} in which it ends. An unfinished repair counts only in the worst case, at its "
        "length so far, and only if that makes the figure worse."
    )
    columns: ClassVar = {
        "time_to_repair": Message("Time to repair, h"),
        "best_hours": Message("Best case, h"),
        "worst_hours": Message("Worst case, h"),
        "unfinished": Message("Unfinished"),
        "repair_start": Message("Repair began"),
        "repair_end": Message("Repair ended"),
        "repair_hours": Message("Length, h"),
        "counted_hours": Message("Counted, h"),
    }
    counts_as: ClassVar = {
        "counted": CountsAsWords(
            Message.in_context("repair", "counted"), Message("Rows of the repairs that count")
        ),
        "unfinished": CountsAsWords(
            Message.in_context("repair", "unfinished"), Message("Unfinished at the period's end")
        ),
        "no_failure_record": CountsAsWords(
            Message("no failure record"), Message("Left out: the repair has no failure record")
        ),
    }

    def build_title(self, term: JudgedTerm[MaintainabilityTerm]) -> Message:
        return Message(
            "Time to repair, {name} ({unit})", name=term.display_name, unit=self.name_agreed_unit(term)
        )

    def name_agreed_unit(self, term: JudgedTerm[MaintainabilityTerm]) -> Message:
        if term.step.percentile is None:
            return Message("mean hours")
        return Message("hours for {percentile}% of repairs", percentile=term.step.percentile)

    def describe_basis(self, term: JudgedTerm[MaintainabilityTerm]) -> Message:
        return self.name_agreed_unit(term)

    def describe_agreed_values(self, step: MaintainabilityTerm, contract: Contract) -> list[Message]:
        if step.percentile is None:
            limit = Message("Limit: a repair takes at most {hours} h on average (MTTR).")
        else:
            limit = Message("Limit: {percentile}% of the repairs take at most {hours} h.")
        sentences = [limit.with_values(hours=step.limit_hours, percentile=step.percentile)]
        if step.target_hours is not None:
            sentences.append(Message("Target: {hours} h.", hours=step.target_hours))
        return sentences

    def describe_scope(self, step: MaintainabilityTerm, contract: Contract) -> list[Message]:
        return [*super().describe_scope(step, contract), *describe_counted_repairs(step)]

    def list_further_rules(self, steps: Sequence[MaintainabilityTerm]) -> list[Message]:
        rules = []
        if any(step.percentile for step in steps):
            rules.append(
                Message(
                    "For a percentile p, the n repairs are sorted from the shortest, and the one at "
                    "position n × p / 100, rounded up, is taken."
                )
            )
        if any(step.contractor_causes for step in steps):
            rules.append(
                Message(
                    "A repair takes its cause from its earliest row that has one. A row with no cause code "
                    "takes the cause of its failure."
                )
            )
        return rules


def describe_counted_repairs(step: MaintainabilityTerm) -> list[Message]:
    sentences = []
    if not step.contractor_causes:
        sentences.append(Message("Repairs count whoever caused them."))
    if step.needs_failure_records:
        sentences.append(Message("A repair that has no failure record is left out."))
    return sentences

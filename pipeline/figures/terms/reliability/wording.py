"""What the shared parts of the report say about a reliability term."""

from collections.abc import Sequence
from datetime import date
from typing import ClassVar

from pipeline.contract import Contract
from pipeline.contract.warranties import Milestone
from pipeline.figures.judging.judged_term import JudgedTerm
from pipeline.figures.judging.phrases import UNIT_WORDS, describe_duration, describe_percent, trim_zeros
from pipeline.figures.judging.wording import TermWording
from pipeline.messages import Message, join_messages, list_in_words

from .keys import METERED, DefectRule, ReliabilityTerm

_BETWEEN_FAILURES = {
    "km": Message("km between failures"),
    "miles": Message("miles between failures"),
    "hours": Message("hours between failures"),
    "cycles": Message("cycles between failures"),
    "journeys": Message("journeys between failures"),
    "days": Message("days between failures"),
}
# The next two tables take the amount of exposure as their `count`.
_FAILURES_PER = {
    "km": Message.plural("failures per km", "failures per {count} km"),
    "miles": Message.plural("failures per mile", "failures per {count} miles"),
    "hours": Message.plural("failures per hour", "failures per {count} hours"),
    "cycles": Message.plural("failures per cycle", "failures per {count} cycles"),
    "journeys": Message.plural("failures per journey", "failures per {count} journeys"),
    "days": Message.plural("failures per day", "failures per {count} days"),
}
_PER = {
    "km": Message.plural("per km", "per {count} km"),
    "miles": Message.plural("per mile", "per {count} miles"),
    "hours": Message.plural("per hour", "per {count} hours"),
    "cycles": Message.plural("per cycle", "per {count} cycles"),
    "journeys": Message.plural("per journey", "per {count} journeys"),
    "days": Message.plural("per day", "per {count} days"),
}
_RATE_BOUNDS = {
    "upper_bound": Message("upper bound of the failure rate"),
    "lower_bound": Message("lower bound of the failure rate"),
}
# The upper bound of the rate is the lower bound of the MTBF.
_MTBF_BOUNDS = {
    "upper_bound": Message("lower confidence bound"),
    "lower_bound": Message("upper confidence bound"),
}
_BURDENS_OF_PROOF = {
    "upper_bound": Message("The contractor must show that the limit is met."),
    "lower_bound": Message("The operator must show that the limit is missed."),
}


class ReliabilityWording(TermWording[ReliabilityTerm]):
    section_heading = Message("Reliability")
    group_heading = Message("Reliability")
    rule_heading = Message("Reliability")
    rule_text = Message(
        "The failure rate is the number r of the contractor's failures divided by the exposure "
        "T, which is the amount of operation, such as the kilometres run. It is stated for the "
        "agreed amount of exposure."
    )
    columns: ClassVar = {"other_severity": Message("Of another severity")}

    def build_title(self, term: JudgedTerm[ReliabilityTerm]) -> Message:
        step = term.step
        if step.limit_mtbf is not None and term.agreed:
            title = Message("Reliability, {name} ({unit} per failure)")
        else:
            title = Message(
                "Reliability, {name} (per {per} {unit})",
                per=step.rate_per,
            )
        title = title.with_values(name=term.display_name, unit=self.name_exposure(step))
        if step.judged_on == "observed":
            return title
        return Message("{title}, judged on the {bound}", title=title, bound=self.name_bound(step))

    def name_exposure(self, step: ReliabilityTerm) -> Message:
        return UNIT_WORDS[step.exposure]

    def name_agreed_unit(self, term: JudgedTerm[ReliabilityTerm]) -> Message:
        step = term.step
        if step.limit_mtbf is not None and term.agreed:
            return _BETWEEN_FAILURES[step.exposure]
        return _FAILURES_PER[step.exposure].with_values(count=step.rate_per)

    def name_bound(self, step: ReliabilityTerm) -> Message:
        """Return the name of the confidence bound that the step is judged on."""
        return (_RATE_BOUNDS if step.limit_mtbf is None else _MTBF_BOUNDS)[step.judged_on]

    def describe_burden_of_proof(self, step: ReliabilityTerm) -> list[Message]:
        """Return the sentences on who must show what, for a step that is judged on a bound."""
        if step.proof:
            judged = Message("Judged on the {bound}, at {confidence} one-sided confidence.")
        else:
            judged = Message("Judged on the {bound}, at {confidence} two-sided confidence.")
        confidence = describe_percent(trim_zeros(100 * (step.proof or step).confidence))
        return [
            _BURDENS_OF_PROOF[step.judged_on],
            judged.with_values(bound=self.name_bound(step), confidence=confidence),
        ]

    def describe_basis(self, term: JudgedTerm[ReliabilityTerm]) -> Message:
        unit = self.name_agreed_unit(term)
        if term.step.judged_on == "observed":
            return unit
        return join_messages(" · ", [unit, self.name_bound(term.step)])

    def describe_agreed_values(self, step: ReliabilityTerm, contract: Contract) -> list[Message]:
        if step.limit_mtbf:
            limit = join_messages(" ", [step.limit_mtbf, _BETWEEN_FAILURES[step.exposure]])
            sentences = [Message("Limit: at least {limit}.", limit=limit)]
        else:
            failures = Message.plural("{count} failure", "{count} failures", count=step.limit)
            limit = join_messages(" ", [failures, _PER[step.exposure].with_values(count=step.rate_per)])
            sentences = [Message("Limit: at most {limit}.", limit=limit)]
        target = step.target_mtbf if step.limit_mtbf else step.target
        if target is not None:
            sentences.append(Message("Target: {target}.", target=target))
        return sentences

    def describe_scope(self, step: ReliabilityTerm, contract: Contract) -> list[Message]:
        sentences = super().describe_scope(step, contract) or [Message("Failures of every item count.")]
        if step.judged_on != "observed":
            sentences += self.describe_burden_of_proof(step)
        if step.only_if:
            sentences.append(_describe_defect_rule(step.only_if))
        if step.burn_in:
            sentences.append(
                Message(
                    "Each unit's burn-in is left out, until all of these have passed: {milestones}.",
                    milestones=_describe_milestone(step.burn_in),
                )
            )
        return sentences

    def list_further_rules(self, steps: Sequence[ReliabilityTerm]) -> list[Message]:
        rules = []
        if any(step.limit_mtbf for step in steps):
            rules.append(Message("The mean time or distance between failures (MTBF, MDBF) is T / r."))
        if any(step.exposure == "miles" for step in steps):
            rules.append(Message("A mile is 1.609344 km."))
        if any(step.exposure in METERED for step in steps):
            rules.append(
                Message(
                    "A usage record that lies partly outside the time judged counts in proportion to its "
                    "days. A limit does not count as missed while days of usage are missing."
                )
            )
        if any(step.judged_on != "observed" for step in steps):
            rules.append(
                Message(
                    "At confidence 1 − α, the rate's bounds are χ²(α/2; 2r) / 2T and χ²(1 − α/2; 2r + 2) / "
                    "2T."
                )
            )
        return rules


def _describe_defect_rule(rule: DefectRule) -> Message:
    if rule.delay_over_seconds is None:
        return Message("A failure counts only if the vehicle was replaced.")
    delay = describe_duration(rule.delay_over_seconds)
    if rule.vehicle_replaced:
        return Message(
            "A failure counts only if it delayed a journey by more than {delay} or the vehicle was replaced.",
            delay=delay,
        )
    return Message("A failure counts only if it delayed a journey by more than {delay}.", delay=delay)


def _describe_milestone(milestone: Milestone) -> Message:
    parts: list[date | Message] = []
    if milestone.until:
        parts.append(milestone.until)
    if milestone.days:
        parts.append(Message.plural("{count} day", "{count} days", count=milestone.days))
    if milestone.months:
        parts.append(Message.plural("{count} month", "{count} months", count=milestone.months))
    if milestone.km:
        parts.append(join_messages(" ", [milestone.km, UNIT_WORDS["km"]]))
    return list_in_words(parts)

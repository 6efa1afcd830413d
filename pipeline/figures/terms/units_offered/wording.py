"""What the shared parts of the report say about the units offered for service."""

from typing import ClassVar

from pipeline.contract import Contract
from pipeline.figures.judging.judged_term import JudgedTerm
from pipeline.figures.judging.phrases import describe_percent_limit, list_first
from pipeline.figures.judging.wording import TermWording
from pipeline.messages import Message, list_in_words

from .keys import UnitsOfferedTerm


class UnitsOfferedWording(TermWording[UnitsOfferedTerm]):
    section_heading = Message("Units offered for service")
    group_heading = Message("Units offered for service")
    rule_heading = Message("Units offered")
    rule_text = Message(
        "At each agreed time of day, the units that are in service and not down are compared "
        "with the number required. The figure is 1 − (units missing / units required), each "
        "added up over all those times."
    )
    columns: ClassVar = {
        "moment": Message("Moment"),
        "moments": Message("Moments"),
        "offered": Message("Offered"),
        "required": Message("Required"),
        "missing": Message("Missing"),
    }

    def build_title(self, term: JudgedTerm[UnitsOfferedTerm]) -> Message:
        return Message("Units offered, {name}", name=term.display_name)

    def describe_basis(self, term: JudgedTerm[UnitsOfferedTerm]) -> Message:
        return Message.plural(
            "{count} unit at {moments}",
            "{count} units at {moments}",
            count=term.step.required,
            moments=list_first(term.step.at, 4),
        )

    def describe_agreed_values(self, step: UnitsOfferedTerm, contract: Contract) -> list[Message]:
        required = Message.plural(
            "{count} unit is required at {moments}.",
            "{count} units are required at {moments}.",
            count=step.required,
            moments=list_in_words(step.at),
        )
        return [required, *describe_percent_limit(step)]

    def describe_allowance(self, step: UnitsOfferedTerm, count: int) -> Message:
        return Message.plural(
            "The limit will allow {count} unit to be missing.",
            "The limit will allow {count} units to be missing.",
            count=count,
        )

    def _describe_counted(self, term: JudgedTerm[UnitsOfferedTerm], amount: Message, count: int) -> Message:
        return Message.plural(
            "{amount} outage counts at moments when units were missing",
            "{amount} outages count at moments when units were missing",
            count=count,
            amount=amount,
        )

    def _describe_price_of_failure(self, amount: Message) -> Message:
        return Message("Damages: {amount} for each missing unit beyond those allowed.", amount=amount)

    def _describe_none_beyond(self, failures: int, allowed: int) -> Message:
        return Message(
            "Units missing: {failures}, with {allowed} allowed.", failures=failures, allowed=allowed
        )

    def _describe_some_beyond(self, failures: int) -> Message:
        return Message("({count} missing − {allowed} allowed) × {rate} = {amount}.", count=failures)

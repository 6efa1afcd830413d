"""What the shared parts of the report say about a charge."""

from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import ClassVar

from pipeline.contract import Contract
from pipeline.figures.judging.damages import round_to_cents
from pipeline.figures.judging.digits import to_fraction
from pipeline.figures.judging.judged_term import JudgedTerm
from pipeline.figures.judging.phrases import describe_duration, describe_percent, describe_price
from pipeline.figures.judging.wording import TermWording
from pipeline.messages import Message, join_messages

from .claims import ClaimList, list_claims
from .keys import Charge, Tariff


def describe_claims(step: Tariff, write_amount: Callable[[Decimal], Message]) -> list[Message]:
    """Return the sentences that say what is claimed for a repair."""
    sentences = [Message("Each of the contractor's failures is claimed, whether or not it delayed a train.")]
    if step.per_event is not None:
        sentences.append(Message("{amount} is due for each repair.", amount=write_amount(step.per_event)))
    if step.cost_percent:
        sentences.append(
            Message(
                "{percent} of the repair's cost is due. A failure with no cost is open, and nothing is due "
                "for it yet.",
                percent=describe_percent(step.cost_percent),
            )
        )
    return sentences


class ChargeWording(TermWording[Tariff]):
    section_heading = Message("Charges")
    group_heading = Message("Charges")
    rule_heading = Message("Charges")
    rule_text = Message(
        "Each event that the contractor is responsible for, and that lasts longer than the "
        "agreed threshold, is priced by the tariff up to any cap. The prices are added up. An "
        "event whose cause or length is unknown stays open."
    )
    own_verdicts = ("charged", "nothing_due")
    columns: ClassVar = {
        "event": Message("Event"),
        "events_charged": Message("Events"),
        "price": Message("Price"),
    }
    unbounded_value = Message("any amount")

    def build_title(self, term: JudgedTerm[Tariff]) -> Message:
        return Message(
            "Charge, {name} ({currency})",
            name=term.display_name,
            currency=term.calculator.timeline.contract.currency,
        )

    def describe_basis(self, term: JudgedTerm[Tariff]) -> Message:
        events = Message("failures, by the delay caused")
        if term.step.on == "journeys":
            events = Message("late and cancelled journeys")
        elif term.step.on == "repairs":
            events = Message("repairs claimed")
        return join_messages(" · ", [term.calculator.timeline.contract.currency, events])

    def describe_agreed_values(self, step: Tariff, contract: Contract) -> list[Message]:
        if step.on == "journeys":
            sentences = [
                Message(
                    "Each journey that is over {minutes} min late by a cause of the contractor's is charged "
                    "for its whole delay.",
                    minutes=step.over_minutes,
                )
            ]
        elif step.on == "repairs":
            sentences = describe_claims(step, lambda amount: describe_price(amount, contract))
        else:
            sentences = [
                Message(
                    "Each failure of the contractor's that causes over {minutes} min of delay is charged for "
                    "all of it.",
                    minutes=step.over_minutes,
                )
            ]
        if step.per_event is not None and step.on != "repairs":
            sentences.append(
                Message("{amount} is due for each event.", amount=describe_price(step.per_event, contract))
            )
        if step.per_minute is not None:
            sentences.append(
                Message(
                    "{amount} is due for each minute, counted to the second.",
                    amount=describe_price(step.per_minute, contract),
                )
            )
        for grade in step.scale:
            sentences.append(
                Message(
                    "Over {minutes} min: {amount}.",
                    minutes=grade.over_minutes,
                    amount=describe_price(grade.amount, contract),
                )
            )
        if further := step.each_further:
            sentences.append(
                Message(
                    "Beyond {over} min, a further {amount} for each {minutes} min begun.",
                    over=further.over_minutes,
                    minutes=further.minutes,
                    amount=describe_price(further.amount, contract),
                )
            )
        if step.cap_per_event is not None:
            sentences.append(
                Message(
                    "At most {amount} is due for one event.",
                    amount=describe_price(step.cap_per_event, contract),
                )
            )
        if step.cancelled_minutes is not None:
            sentences.append(
                Message(
                    "A cancelled or partial journey counts as at least {minutes} min late.",
                    minutes=step.cancelled_minutes,
                )
            )
        return sentences

    def lists_own_records(self, step: Tariff) -> bool:
        return step.on == "repairs"

    def list_claims(self, term: JudgedTerm[Tariff]) -> ClaimList:
        return list_claims(term)

    def list_further_rules(self, steps: Sequence[Tariff]) -> list[Message]:
        if not any(step.on == "repairs" for step in steps):
            return []
        return [
            Message(
                "A claim for a repair has no such threshold. It is priced by the cost of the repair, "
                "and not by any delay."
            )
        ]

    def describe_amount(self, term: JudgedTerm[Tariff], value: float) -> Message:
        return describe_price(round_to_cents(to_fraction(value)), term.calculator.timeline.contract)

    def _describe_counted(self, term: JudgedTerm[Tariff], amount: Message, count: int) -> Message:
        return Message("the charges come to {amount} before any cap on the total", amount=amount)

    def describe_own_working(self, term: JudgedTerm[Tariff]) -> Message:
        figures: Charge = term.figures
        if not figures.events or term.working is None:
            return Message("No settled event is charged.")
        if term.step.on == "repairs":
            return Message.plural(
                "{count} repair is claimed: {amount}.",
                "{count} repairs are claimed: {amount}.",
                count=figures.events,
                amount=describe_price(term.working.before_cap, term.calculator.timeline.contract),
            )
        # The length is given to the second, as it is priced.
        minutes, seconds = divmod(round(60 * figures.minutes), 60)
        length = Message("{value}\u00a0min", value=minutes)
        if seconds:
            length = join_messages(" ", [length, describe_duration(seconds)])
        return Message.plural(
            "{count} event of {length}: {amount}.",
            "{count} events of {length} in all: {amount}.",
            count=figures.events,
            length=length,
            amount=describe_price(term.working.before_cap, term.calculator.timeline.contract),
        )

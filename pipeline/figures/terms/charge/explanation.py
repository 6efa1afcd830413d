"""A tariff in plain words, for `check`, and its arithmetic, for `explain`."""

from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction

from pipeline.contract import Contract
from pipeline.figures.judging.damages import round_to_cents
from pipeline.figures.judging.judged_term import JudgedTerm
from pipeline.figures.judging.phrases import show_number
from pipeline.figures.judging.read_back import describe_agreed_money, describe_minutes, describe_money
from pipeline.messages import Message, join_messages, list_in_words

from .keys import Charge, Tariff
from .wording import describe_claims

_EXAMPLE_COST = Decimal("1000.00")


def read_back(step: Tariff, contract: Contract) -> Iterator[Message]:
    if step.on == "repairs":
        yield from _read_back_claims(step, contract)
        return
    if step.on == "journeys":
        tariff = Message("Each journey that the contractor delays by more than {free} costs {price}.")
    else:
        tariff = Message(
            "Each of the contractor's failures that delays service by more than {free} costs {price}."
        )
    price, *further_prices = _list_prices(step, contract)
    for further in further_prices:
        price = Message("{price}, plus {further}", price=price, further=further)
    yield tariff.with_values(free=describe_minutes(step.over_minutes), price=price)
    if step.per_minute and step.over_minutes:
        yield Message("The whole delay is charged, from its first minute.")
    if step.cap_per_event is not None:
        yield from _describe_cap(step, step.cap_per_event, contract)
    if step.cancelled_minutes is not None:
        yield Message(
            "A cancelled or partial journey counts as at least {length}.",
            length=describe_minutes(step.cancelled_minutes),
        )
        if step.cancelled_minutes <= step.over_minutes:
            yield Message("Warning: a cancelled journey is then free. Check `cancelled_minutes`.")
    yield _build_example(step, contract)


def _read_back_claims(step: Tariff, contract: Contract) -> Iterator[Message]:
    yield from describe_claims(step, lambda amount: describe_agreed_money(amount, contract))
    if step.cap_per_event is not None:
        yield from _describe_cap(step, step.cap_per_event, contract)
    yield Message(
        "Example: for a repair that cost {cost}, the claim is {amount}.",
        cost=describe_money(_EXAMPLE_COST, contract),
        amount=describe_money(round_to_cents(step.price_repair(Fraction(_EXAMPLE_COST))), contract),
    )


def _list_prices(step: Tariff, contract: Contract) -> Iterator[Message]:
    if step.per_event is not None:
        yield describe_agreed_money(step.per_event, contract)
    if step.per_minute is not None:
        yield Message(
            "{amount} for each minute, to the second", amount=describe_agreed_money(step.per_minute, contract)
        )
    grades = [
        Message(
            "{amount} if over {length}",
            amount=describe_agreed_money(grade.amount, contract),
            length=describe_minutes(grade.over_minutes),
        )
        for grade in step.scale
    ]
    if len(grades) > 1:
        yield Message("{grades} (the highest that applies)", grades=list_in_words(grades, either=True))
    else:
        yield from grades
    if further := step.each_further:
        yield Message(
            "{amount} for each {length} begun beyond {over}",
            amount=describe_agreed_money(further.amount, contract),
            length=describe_minutes(further.minutes),
            over=describe_minutes(further.over_minutes),
        )


def _describe_cap(step: Tariff, cap: Decimal, contract: Contract) -> Iterator[Message]:
    yield Message("One event costs at most {amount}.", amount=describe_agreed_money(cap, contract))
    if step.damages_cap is not None and step.damages_cap < cap:
        yield Message("Warning: `cap_per_event` is above `damages_cap`. Check both.")
    if (step.per_event or 0) > cap:
        yield Message("Warning: `cap_per_event` is below `per_event`. Check both.")
    if any(grade.amount > cap for grade in step.scale):
        yield Message("Warning: `cap_per_event` is below an amount of the scale. Check both.")


def _build_example(step: Tariff, contract: Contract) -> Message:
    """Return the prices of the longest free event, of those just past a threshold, and of a cancellation."""
    thresholds = [
        step.over_minutes,
        *(grade.over_minutes for grade in (*step.scale, step.each_further) if grade),
    ]
    lengths = {step.over_minutes, step.over_minutes + 1, max(thresholds) + 1, step.cancelled_minutes or 0} - {
        0
    }
    prices = [
        Message(
            "{amount} for {length}",
            amount=describe_money(round_to_cents(step.price(Fraction(minutes))), contract),
            length=describe_minutes(minutes),
        )
        for minutes in sorted(lengths)
    ]
    return Message("Example: {prices}.", prices=join_messages("; ", prices))


def explain(term: JudgedTerm[Tariff]) -> Iterator[Message]:
    figures: Charge = term.figures
    yield from read_back(term.step, term.calculator.timeline.contract)
    if term.step.on == "repairs":
        yield Message("Repairs claimed: {events}; open: {open}.", events=figures.events, open=figures.open)
        return
    yield Message(
        "Events counted against the contractor: {events}, with {minutes} minutes in all. Open: {open}.",
        events=figures.events,
        minutes=show_number(figures.minutes),
        open=figures.open,
    )

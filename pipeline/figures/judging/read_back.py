"""The sentences that several kinds of term use when `check` and `explain` read a contract back."""

from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction
from math import floor
from typing import Any

from pipeline.contract import Contract
from pipeline.contract.terms import PercentTerm, Term
from pipeline.contract.values import PaymentShare
from pipeline.figures.judging.damages import compute_damages
from pipeline.figures.judging.judged_term import JudgedTerm
from pipeline.figures.judging.measure import Measure, MeasuredCase, measure_failed_share
from pipeline.figures.judging.phrases import pad_to_cents, trim_zeros
from pipeline.messages import Message, join_messages
from pipeline.method import get_todays_method


def describe_money(amount: Decimal, contract: Contract) -> Message:
    return join_messages(" ", [pad_to_cents(amount), contract.currency])


def describe_agreed_money(amount: Decimal, contract: Contract) -> Message:
    """Return an amount, with its share of the payment if that is round. The signed text may give either."""
    if contract.payment and contract.payment.steps:
        # Once the payment changes, a fixed amount and a share are no longer two ways to say the same.
        if isinstance(amount, PaymentShare):
            return Message(
                "{percent} % of the payment in force ({amount} of {payment})",
                percent=trim_zeros(amount.percent),
                amount=describe_money(amount, contract),
                payment=describe_money(amount.payment, contract),
            )
    elif contract.payment and amount:
        percent = Fraction(100 * amount) / Fraction(contract.payment.per_period)
        if (1000 * percent).denominator == 1:
            return Message(
                "{amount} ({percent} % of the payment)",
                amount=describe_money(amount, contract),
                percent=trim_zeros(percent),
            )
    return describe_money(amount, contract)


def describe_minutes(minutes: Decimal | int) -> Message:
    return Message.plural("{count} minute", "{count} minutes", count=trim_zeros(minutes))


def describe_least_share(step: PercentTerm) -> Message:
    if step.target_percent:
        return Message(
            "At least {limit} % (target {target} %)",
            limit=step.limit_percent,
            target=step.target_percent,
        )
    return Message("At least {limit} %", limit=step.limit_percent)


def describe_breach(step: Term, contract: Contract, case: MeasuredCase) -> Message:
    """Return the end of an example of a breach. The amount comes from the arithmetic that the report uses."""
    measure = Measure("count", None, None, case, case)
    due, _ = compute_damages(step, True, measure, measure, get_todays_method())
    if due:
        return Message(
            "misses the limit and costs {amount}",
            amount=describe_money(due, contract),
        )
    return Message("misses the limit")


def describe_first_excess(step: Term, contract: Contract, case: MeasuredCase) -> Message:
    """Return "the 22nd is a breach", where the case has one failure more than the limit allows."""
    number = case.failures or 0
    ending = Message.in_context("ordinal", "th")
    if number % 100 not in (11, 12, 13):
        endings = {
            1: Message.in_context("ordinal", "st"),
            2: Message.in_context("ordinal", "nd"),
            3: Message.in_context("ordinal", "rd"),
        }
        ending = endings.get(number % 10, ending)
    return Message(
        "the {number}{ending} {outcome}",
        number=number,
        ending=ending,
        outcome=describe_breach(step, contract, case),
    )


def fill_count_example(example: Message, step: PercentTerm, contract: Contract, whole: int) -> Message:
    """Fill in an example's `whole`, the number `allowed` to fail, and what the `first_excess` costs."""
    allowed = floor(step.limit_share * whole)
    first_excess = describe_first_excess(
        step, contract, measure_failed_share(step, whole, allowed + 1, 0).best
    )
    return example.with_values(whole=whole, allowed=allowed, first_excess=first_excess)


def fill_share_example(example: Message, step: PercentTerm, contract: Contract, whole: int) -> Message:
    """Fill in an example's `whole` and `allowed`, and the `percent` and `outcome` if more is `lost`."""
    allowed = step.limit_share * whole
    lost = min(floor(allowed) + whole // 100, whole)
    lost_share = Fraction(lost, whole)
    outcome = describe_breach(step, contract, MeasuredCase(shortfall=100 * (lost_share - step.limit_share)))
    return example.with_values(
        whole=whole,
        allowed=trim_zeros(allowed),
        lost=lost,
        percent=trim_zeros(100 - 100 * lost_share),
        outcome=outcome,
    )


def describe_whose_downtime(step: Term) -> Message:
    if step.contractor_only:
        return Message(
            "Only the contractor's downtime counts. Preventive work with no cause is the contractor's.",
        )
    return Message("Downtime counts whoever caused it.")


def describe_excluded_time(term: JudgedTerm[Any]) -> Iterator[Message]:
    """Yield a sentence for each exclusion of downtime that reaches into the term's window."""
    timeline = term.calculator.timeline
    contract = timeline.contract
    start, end = timeline.get_window_edges(term.window)
    for exclusion in contract.get_exclusions("downtime").values():
        if contract.convert_to_utc(exclusion.from_) >= end or contract.convert_to_utc(exclusion.to) <= start:
            continue
        sentence = Message("Excluded: {start} up to {end} ({reason}).")
        if exclusion.units:
            sentence = Message(
                "Excluded for the units {units}: {start} up to {end} ({reason}).",
                units=exclusion.units,
            )
        yield sentence.with_values(start=str(exclusion.from_), end=str(exclusion.to), reason=exclusion.reason)

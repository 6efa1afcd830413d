"""A reliability term in plain words, for `check`, and its arithmetic, for `explain`."""

from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction
from itertools import count

import polars as pl

from pipeline.contract import Contract
from pipeline.figures.judging.judged_term import JudgedTerm
from pipeline.figures.judging.measure import MeasuredCase
from pipeline.figures.judging.phrases import UNIT_WORDS, show_number, trim_zeros
from pipeline.figures.judging.read_back import describe_first_excess
from pipeline.figures.judging.selector_words import list_milestones
from pipeline.figures.judging.wording import ExplanationSection
from pipeline.messages import Message, join_messages, list_in_words

from .counter import compute_judged_count, count_allowed_failures
from .keys import AgreedRate, DefectRule, ReliabilityTerm
from .wording import ReliabilityWording

_CONSEQUENCES_OF_PROOF = {
    "upper_bound": Message("So an observed value that only just meets the limit counts as missing it."),
    "lower_bound": Message(
        "So an observed value that misses the limit can still count as met. If it is the contractor who "
        'must show that the limit is met, write `proof` with by = "contractor" instead.'
    ),
}
_TREND_CLOCKS = {
    "exposure": Message(
        "Its trend is measured against exposure, and decides no verdict.",
    ),
    "unit_age": Message(
        "Its trend is measured against each unit's age, and decides no verdict.",
    ),
    "unit_exposure": Message(
        "Its trend is measured against each unit's own exposure, and decides no verdict.",
    ),
}


def read_back(step: ReliabilityTerm, contract: Contract) -> Iterator[Message]:
    yield _read_back_limit(step)
    if step.only_if:
        yield Message(
            "A failure counts only if it {conditions}.",
            conditions=list_in_words(_list_conditions(step.only_if), either=True),
        )
    if step.burn_in:
        yield Message(
            "A unit counts only after {milestones}.",
            milestones=list_in_words(list_milestones(step.burn_in)),
        )
    if step.judged_on != "observed":
        yield from ReliabilityWording().describe_burden_of_proof(step)
        yield _CONSEQUENCES_OF_PROOF[step.judged_on]
    if step.clock != "calendar":
        yield _TREND_CLOCKS[step.clock]
    yield _build_example(step, contract)


def _read_back_limit(step: ReliabilityTerm) -> Message:
    unit = UNIT_WORDS[step.exposure]
    if step.limit_mtbf is None:
        return Message(
            "At most {limit} caused by the contractor per {per} {unit}.",
            limit=_add_target(_describe_failures(step.limit or 0), step.target),
            per=trim_zeros(step.rate_per),
            unit=unit,
        )
    limit = join_messages(" ", [trim_zeros(step.limit_mtbf), unit])
    return Message(
        "At least {limit} per failure that the contractor caused.",
        limit=_add_target(limit, step.target_mtbf),
    )


def _add_target(limit: Message, target: Decimal | None) -> Message:
    if target is None:
        return limit
    return Message("{limit} (target {target})", limit=limit, target=trim_zeros(target))


def _describe_failures(number: Decimal | Fraction | int) -> Message:
    return Message.plural("{count} failure", "{count} failures", count=trim_zeros(number))


def _list_conditions(rule: DefectRule) -> Iterator[Message]:
    if rule.delay_over_seconds is not None:
        yield Message(
            "delays service by more than {seconds:d} s",
            seconds=rule.delay_over_seconds,
        )
    if rule.vehicle_replaced:
        yield Message("needs the vehicle replaced")


def _build_example(step: ReliabilityTerm, contract: Contract) -> Message:
    """Return an example at the least power of ten that allows five failures."""
    rate = step.limit_rate
    exposure = next(10**power for power in count() if 10**power * rate >= 5) if rate else step.rate_per
    allowance = Fraction(exposure) * rate
    amount = join_messages(" ", [trim_zeros(exposure), UNIT_WORDS[step.exposure]])
    allowed = count_allowed_failures(step, Fraction(exposure))
    if allowed is None:
        return Message("Example: {exposure} are too few to show that, even with no failure.", exposure=amount)
    failures = allowed + 1
    judged = compute_judged_count(step, failures)
    reference = judged if step.limit_mtbf else allowance or 1
    one_too_many = MeasuredCase(
        failures=failures, allowed=allowed, shortfall=100 * (judged - allowance) / reference
    )
    return Message(
        "Example: at {exposure}, {allowed} may occur; {first_excess}.",
        exposure=amount,
        allowed=_describe_failures(allowed),
        first_excess=describe_first_excess(step, contract, one_too_many),
    )


def explain(term: JudgedTerm[ReliabilityTerm]) -> Iterator[Message | ExplanationSection]:
    step = term.step
    yield _explain_items(step)
    yield from _explain_rate(term.figures)
    if term.figures.limit is not None:
        yield _explain_limit(term.figures)
    if step.judged_on != "observed":
        yield from ReliabilityWording().describe_burden_of_proof(step)
    usage = term.calculator.select_usage(step, term.window)
    if usage is None:
        return
    rule = Message(
        "Each row adds its amount × (days counted / days in the row).",
    )
    if step.exposure == "miles":
        rule = Message(
            "Each row adds its amount × (days counted / days in the row), at 1.609344 km a mile.",
        )
    amount = pl.col("amount").alias(step.usage_column)
    table = usage.select("unit", "from", "to", amount, "days", "days_counted", "delivery", "file_line")
    yield ExplanationSection(Message("Exposure"), (rule,), table.collect())


def _explain_items(step: ReliabilityTerm) -> Message:
    items = Message.in_context("after Failures of", "every item")
    if step.item_names:
        items = list_in_words(step.item_names, either=True)
    if step.units:
        return Message(
            "Failures of {items} on the units {units}.",
            items=items,
            units=list_in_words(step.units, either=True),
        )
    return Message("Failures of {items}.", items=items)


def _explain_rate(figures: AgreedRate) -> Iterator[Message]:
    unit, exposure = UNIT_WORDS[figures.exposure_unit], show_number(figures.exposure)
    yield Message(
        "Failures counted against the contractor: {failures}. Open: {open}. Exposure: {exposure} {unit}.",
        failures=figures.failures,
        open=figures.open,
        exposure=exposure,
        unit=unit,
    )
    if figures.left_out.exposure:
        yield Message(
            "Burn-in and warranty leave out {exposure} {unit}.",
            exposure=show_number(figures.left_out.exposure),
            unit=unit,
        )
    if figures.rate is not None:
        yield Message(
            "Rate: {per} × {failures} / {exposure} = {rate} per {per} {unit}",
            per=figures.per,
            failures=figures.failures,
            exposure=exposure,
            rate=show_number(figures.rate),
            unit=unit,
        )
        yield Message(
            "With the open cases: {rate}",
            rate=show_number(figures.rate_worst),
        )
        bounds = Message("Bounds at confidence {confidence}: {lower} to {upper}")
        if figures.proof_confidence:
            bounds = Message("Bounds, each at the one-sided confidence {confidence}: {lower} to {upper}")
        yield bounds.with_values(
            confidence=figures.proof_confidence or figures.confidence,
            lower=show_number(figures.lower),
            upper=show_number(figures.upper),
        )
    if figures.mtbf is not None:
        yield Message(
            "Mean {unit} between failures: {mtbf}",
            unit=unit,
            mtbf=show_number(figures.mtbf),
        )
    if figures.limit_mtbf is not None and figures.mtbf_lower is not None and figures.judged_on != "observed":
        yield Message(
            "Its bounds: {lower} to {upper}",
            lower=show_number(figures.mtbf_lower),
            upper="∞" if figures.mtbf_upper is None else show_number(figures.mtbf_upper),
        )


def _explain_limit(figures: AgreedRate) -> Message:
    target: float | Decimal | None
    if figures.limit_mtbf is None:
        limit = Message("Limit {limit}", limit=show_number(figures.limit))
        target = figures.target
    else:
        limit = Message(
            "Limit {limit} {unit} between failures",
            limit=figures.limit_mtbf,
            unit=UNIT_WORDS[figures.exposure_unit],
        )
        target = figures.target_mtbf
    if figures.allowed is not None:
        limit = Message.plural(
            "{limit}, which allows {count} failure",
            "{limit}, which allows {count} failures",
            limit=limit,
            count=figures.allowed,
        )
    if target is not None:
        limit = Message("{limit}; target {target}", limit=limit, target=show_number(target))
    if figures.judged_on == "observed":
        return Message("{limit}; judged on the observed value.", limit=limit)
    return Message("{limit}; judged on a confidence bound.", limit=limit)

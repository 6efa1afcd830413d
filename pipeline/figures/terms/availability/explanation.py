"""An availability term in plain words, for `check`, and its arithmetic, for `explain`."""

from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction

import polars as pl

from checks.findings import JOURNEY_KEY
from pipeline.contract import Contract
from pipeline.contract.selectors import match_lines
from pipeline.figures.judging.judged_term import JudgedTerm
from pipeline.figures.judging.phrases import UNIT_WORDS, UNRECORDED_WORDS, VERDICT_WORDS, cut_off, show_number
from pipeline.figures.judging.read_back import describe_least_share, fill_count_example, fill_share_example
from pipeline.figures.judging.wording import ExplanationSection
from pipeline.messages import Message, join_messages

from .keys import Availability, AvailabilityTerm, JourneyCounts


def read_back(step: AvailabilityTerm, contract: Contract) -> Iterator[Message]:
    seconds = step.get_failing_delay(contract)
    delay = join_messages(" ", [seconds, "s"] if seconds % 60 else [seconds // 60, "min"])
    unit = UNIT_WORDS[step.weighted_by or "journeys"]
    yield Message(
        "{at_least} of the planned {unit} must be free of failures that the contractor caused. A journey "
        "fails if it is cancelled, cut short, or {delay} or more late.",
        at_least=describe_least_share(step),
        unit=unit,
        delay=delay,
    )
    if step.weighted_by:
        yield Message("A journey that fails loses all its planned {unit}.", unit=unit)
        example = Message(
            "Example: of {whole} {unit}, {allowed} may be lost; {lost} leave {percent} %, which {outcome}.",
            unit=unit,
        )
        yield fill_share_example(example, step, contract, 100_000)
    else:
        example = Message("Example: at {whole} journeys, {allowed} may fail; {first_excess}.")
        yield fill_count_example(example, step, contract, 1080 if step.limit_percent < 99.5 else 21_000)


def explain(term: JudgedTerm[AvailabilityTerm]) -> Iterator[Message | ExplanationSection]:
    figures: Availability = term.figures
    inputs, contract = term.calculator.inputs, term.calculator.timeline.contract
    yield Message(
        'A journey fails if it is in the class "{delay_class}" or worse: {seconds} s late or more, or '
        "cancelled or partial.",
        delay_class=contract.failure_classes[figures.failure_class],
        seconds=term.step.get_failing_delay(contract),
    )
    if contract.rules.unrecorded != "open":
        yield Message(
            "A journey with no arrival counts as {rule}.", rule=UNRECORDED_WORDS[contract.rules.unrecorded]
        )
    if figures.lines:
        yield Message("Only these lines count: {lines}.", lines=", ".join(figures.lines))
    if figures.weighted_by:
        yield from _explain_weights(figures, figures.weighted_by)
    else:
        yield from _explain_counts(figures)
    if figures.limit_percent is not None:
        yield _explain_limit(figures)
    if counts := figures.without_exclusions:
        heading = Message(
            "Without the exclusions, which take out {journeys}", journeys=counts.planned - figures.planned
        )
        verdict = Message("The verdict would be: {verdict}.", verdict=VERDICT_WORDS[counts.verdict])
        yield ExplanationSection(heading, (*_explain_counts(counts), verdict))
    in_window = inputs.timeline.match_window("service_date", term.window)
    unplanned = inputs.journeys.filter(
        pl.col("standing") == "unplanned", in_window, match_lines(figures.lines)
    )
    if len(unplanned):
        label = Message("Logged but not in the timetable, and so not counted")
        yield ExplanationSection.with_count(label, len(unplanned), unplanned.sort(JOURNEY_KEY), "journeys")


def _explain_limit(figures: Availability) -> Message:
    limit = Message("Limit {limit} %", limit=figures.limit_percent)
    if figures.allowed is not None:
        limit = Message.plural(
            "{limit}, which allows {count} failure",
            "{limit}, which allows {count} failures",
            limit=limit,
            count=figures.allowed,
        )
    if figures.target_percent is None:
        return join_messages("", [limit, "."])
    return Message("{limit}; target {target} %.", limit=limit, target=figures.target_percent)


def _explain_weights(figures: Availability, weighted_by: str) -> Iterator[Message]:
    planned, settled = show_number(figures.planned_weight), show_number(figures.contractor_weight)
    yield Message(
        "Planned: {planned}. Counted against the contractor: {settled}. Open: {open}.",
        planned=figures.planned,
        settled=figures.contractor_failed,
        open=figures.open,
    )
    yield Message(
        "By {unit}, at best: 1 − {settled} / {planned} = {share}",
        unit=UNIT_WORDS[weighted_by],
        settled=settled,
        planned=planned,
        share=show_number(figures.technical_best),
    )
    yield Message(
        "At worst: 1 − ({settled} + {open}) / {planned} = {share}",
        settled=settled,
        open=show_number(figures.open_weight),
        planned=planned,
        share=show_number(figures.technical_worst),
    )


def _explain_counts(counts: JourneyCounts) -> Iterator[Message]:
    planned, settled = counts.planned, counts.contractor_failed
    yield Message(
        "Planned: {planned}. Failed: {failed}. Counted against the contractor: {settled}. Open: {open}.",
        planned=planned,
        failed=counts.failed,
        settled=settled,
        open=counts.open,
    )
    if planned:
        yield Message("Availability, all causes: {share}", share=_explain_share(counts.failed, planned))
        yield Message("Technical availability at best: {share}", share=_explain_share(settled, planned))
        yield Message(
            "At worst, with the open cases: {share}", share=_explain_share(settled + counts.open, planned)
        )


def _explain_share(failed: int, planned: int) -> Message:
    """Return the arithmetic of a share. It is cut off, not rounded, so a missed limit never reads as met."""
    scaled = (1 - Fraction(failed, planned)) * 100 * 10**8
    return Message(
        "1 − {failed} / {planned} = {percent}{more_digits} %",
        failed=failed,
        planned=planned,
        percent=Decimal(int(scaled)).scaleb(-8).normalize(),
        more_digits="" if scaled.denominator == 1 else "…",
        at_desk=Message("1 − {failed} / {planned} = {cut} %", cut=cut_off(scaled / 10**8, 3)),
    )

"""A period's doubts: those that change an outcome, those that do not, and those that were confirmed."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any

import polars as pl

from checks.doubts import CHECKS
from checks.doubts.check import Suspects
from checks.findings import EXAMPLES_KEPT, Finding
from pipeline.figures.judging.damages import round_to_cents
from pipeline.figures.judging.judged_term import JudgedTerm
from pipeline.figures.period_inputs import PeriodInputs
from pipeline.figures.results.terms import ConfirmedDoubt, RaisedDoubt
from pipeline.figures.suspects import Doubt
from pipeline.messages import Message

# Nobody can confirm these doubts. Only records or a nil return end them.
MISSING_RECORDS = ("failure_records_missing", "downtime_records_missing", "usage_missing", "journeys_missing")
# The kinds of record that some check looks at.
CHECKED_KINDS = tuple(dict.fromkeys(kind for check in CHECKS.values() for kind in check.kinds))


def list_raised_doubts(inputs: PeriodInputs, terms: Sequence[JudgedTerm[Any]]) -> Iterator[RaisedDoubt]:
    """Yield each doubt that changes the verdict or the money of some term."""
    for code in CHECKS:
        changed = [term for term in terms if any(doubt.code == code for doubt in term.raised_doubts)]
        if changed:
            suspects = [doubt.suspects for doubt in list_doubts_in_windows(inputs, changed, code)]
            count = sum(each.count for each in suspects)
            yield _build_raised_doubt(code, changed, count, _pick_examples(*suspects))
    if not inputs.agreement.method.has("doubts"):
        return
    for code in MISSING_RECORDS:
        changed = [term for term in terms if term.agreed and code in term.doubts]
        if changed:
            count, examples = _count_missing(code, changed)
            yield _build_raised_doubt(code, changed, count, examples[:EXAMPLES_KEPT])


def _count_missing(code: str, terms: Sequence[JudgedTerm[Any]]) -> tuple[int, tuple[str, ...]]:
    """Return how many days lack usage, or how many periods lack other records, with examples."""
    if code == "usage_missing":
        findings = (finding for term in terms for finding in term.list_findings())
        days = next(finding for finding in findings if finding.code == "days_without_usage")
        return days.count, tuple(days.examples)
    gaps = [gap for term in terms for gap in term.measure.gaps if gap.doubt == code]
    periods = sorted({name for gap in gaps for name in gap.examples})
    return len(periods) or 1, tuple(periods)


def list_doubts_in_windows(inputs: PeriodInputs, terms: Sequence[JudgedTerm[Any]], code: str) -> list[Doubt]:
    """Return a check's doubts, with only their suspects in the period and in the windows of these terms."""
    doubts = [
        doubt for kind in CHECKS[code].kinds for doubt in inputs.find_doubts(kind) if doubt.code == code
    ]
    narrowed = (Doubt(code, doubt.kind, _select_in_windows(inputs, terms, doubt)) for doubt in doubts)
    return [doubt for doubt in narrowed if doubt.suspects.rows.height]


def find_remedy(inputs: PeriodInputs, code: str) -> Message | None:
    """Return what would settle a check's doubt on these records, or None if the code is not a check's."""
    if code not in CHECKS:
        return None
    doubts = (doubt for kind in CHECKS[code].kinds for doubt in inputs.find_doubts(kind))
    return next((doubt.remedy for doubt in doubts if doubt.code == code), CHECKS[code].remedy)


def list_doubt_findings(inputs: PeriodInputs) -> Iterator[Finding]:
    """Yield a finding for each doubt in the period, whether or not it changes an outcome."""
    for code in CHECKS:
        for doubt in list_doubts_in_windows(inputs, (), code):
            yield Finding(code, doubt.suspects.count, _pick_examples(doubt.suspects))


def list_confirmed_doubts(inputs: PeriodInputs, terms: Sequence[JudgedTerm[Any]]) -> Iterator[ConfirmedDoubt]:
    """Yield each confirmation that covers suspects in the period or in the window of some term."""
    for code, by, reason, marks in inputs.records.confirmations:
        doubts = [
            doubt for kind in CHECKED_KINDS for doubt in inputs.find_suspected(kind) if doubt.code == code
        ]
        in_windows = (_select_in_windows(inputs, terms, doubt) for doubt in doubts)
        count = sum(suspects.count - suspects.drop_marks(marks).count for suspects in in_windows)
        if count:
            yield ConfirmedDoubt(code=code, by=by, reason=reason, count=count)


def _select_in_windows(inputs: PeriodInputs, terms: Sequence[JudgedTerm[Any]], doubt: Doubt) -> Suspects:
    """Return those of the doubt's suspects that lie in the period, or that one of the terms reads."""
    first_days = (term.calculator.find_first_day_of_kind(doubt.kind, term.window) for term in terms)
    return doubt.suspects.select_dates(min([inputs.timeline.start, *first_days]), inputs.timeline.end)


def _pick_examples(*suspects: Suspects) -> tuple[str, ...]:
    return tuple(pl.concat(each.rows["mark"] for each in suspects).unique().sort().head(EXAMPLES_KEPT))


def _build_raised_doubt(
    code: str, changed: Sequence[JudgedTerm[Any]], count: int, examples: tuple[str, ...]
) -> RaisedDoubt:
    stakes = [term.at_stake for term in changed]
    at_stake = None if None in stakes else round_to_cents(sum(stake or Decimal(0) for stake in stakes))
    names = tuple(term.name for term in changed)
    return RaisedDoubt(code=code, terms=names, count=count, examples=examples, at_stake=at_stake)

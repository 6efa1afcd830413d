"""A period's doubts: those that change an outcome, those that do not, and the confirmed."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from typing import Any

import polars as pl

from checks.doubts import CHECKS
from checks.doubts.check import Suspects
from checks.findings import EXAMPLES, Finding
from pipeline.figures.judging.damages import cents
from pipeline.figures.judging.judged_term import JudgedTerm
from pipeline.figures.period_inputs import PeriodInputs
from pipeline.figures.results.terms import ConfirmedDoubt, RaisedDoubt
from pipeline.figures.suspects import Doubt

# Only records or a nil return end these.
MISSING_RECORDS = ("failure_records_missing", "downtime_records_missing", "usage_missing", "journeys_missing")
SUSPECTED = tuple(dict.fromkeys(kind for check in CHECKS.values() for kind in check.kinds))


def raised(basis: PeriodInputs, terms: Sequence[JudgedTerm[Any]]) -> Iterator[RaisedDoubt]:
    for code in CHECKS:
        if changed := [judged for judged in terms if any(doubt.code == code for doubt in judged.raised)]:
            found = in_reach(basis, changed, code)
            yield _doubt(
                code,
                changed,
                sum(doubt.suspects.count for doubt in found),
                _examples(*(doubt.suspects for doubt in found)),
            )
    for code in MISSING_RECORDS if basis.agreement.method.has("doubts") else ():
        if changed := [judged for judged in terms if judged.agreed and code in judged.doubts]:
            periods = sorted(
                {
                    name
                    for j in changed
                    for gap in j.measure.gaps
                    if gap.doubt == code
                    for name in gap.examples
                }
            )
            days = [found for j in changed for found in j.findings() if found.code == "days_without_usage"]
            count, examples = (
                (days[0].count, days[0].examples) if code == "usage_missing" else (len(periods) or 1, periods)
            )
            yield _doubt(code, changed, count, tuple(examples[:EXAMPLES]))


def in_reach(basis: PeriodInputs, terms: Sequence[JudgedTerm[Any]], code: str) -> list[Doubt]:
    """A check's suspects in the period, and in the windows of those terms."""
    first = _first_day(basis, terms)
    doubts = [doubt for kind in CHECKS[code].kinds for doubt in basis.doubts(kind) if doubt.code == code]
    found = (Doubt(code, doubt.kind, doubt.suspects.between(first, basis.timeline.end)) for doubt in doubts)
    return [doubt for doubt in found if doubt.suspects.rows.height]


def as_findings(basis: PeriodInputs) -> Iterator[Finding]:
    for code in CHECKS:
        for doubt in in_reach(basis, (), code):
            yield Finding(code, doubt.suspects.count, _examples(doubt.suspects))


def confirmations(basis: PeriodInputs, terms: Sequence[JudgedTerm[Any]]) -> Iterator[ConfirmedDoubt]:
    first = _first_day(basis, terms)
    for code, by, reason, marks in basis.records.confirmations:
        doubts = [doubt for kind in SUSPECTED for doubt in basis.suspected(kind) if doubt.code == code]
        held = (doubt.suspects.between(first, basis.timeline.end) for doubt in doubts)
        if count := sum(some.count - some.without(marks).count for some in held):
            yield ConfirmedDoubt(code=code, by=by, reason=reason, count=count)


def _first_day(basis: PeriodInputs, terms: Sequence[JudgedTerm[Any]]) -> date:
    return min([basis.timeline.start, *(judged.gauge.first_day(judged.window) for judged in terms)])


def _examples(*found: Suspects) -> tuple[str, ...]:
    return tuple(pl.concat(some.rows["mark"] for some in found).unique().sort().head(EXAMPLES))


def _doubt(
    code: str, changed: Sequence[JudgedTerm[Any]], count: int, examples: tuple[str, ...]
) -> RaisedDoubt:
    stakes = [judged.at_stake for judged in changed]
    at_stake = None if None in stakes else cents(sum(stake or Decimal(0) for stake in stakes))
    return RaisedDoubt(
        code=code, terms=tuple(j.name for j in changed), count=count, examples=examples, at_stake=at_stake
    )

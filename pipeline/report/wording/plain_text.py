"""The verdict table and the doubts in plain English, for the terminal, Dagster's UI and mail."""

from collections import Counter
from collections.abc import Iterable
from decimal import Decimal
from typing import Any, NamedTuple

from pipeline.figures.judging.judged_term import JudgedTerm
from pipeline.figures.judging.phrases import VERDICT_WORDS
from pipeline.figures.judging.rows import INFINITE
from pipeline.figures.results.period import Results
from pipeline.report.wording.doubts import write_doubts
from pipeline.report.wording.language import Language

_NO_VALUE = "-"
_MISSED = (VERDICT_WORDS["breach"], VERDICT_WORDS["triggered"])


class PlainRow(NamedTuple):
    """One term's row of the verdict table, with every cell as English text."""

    term: str
    verdict: str
    actual: str
    limit: str
    target: str
    failures: str
    allowed: str
    open: str

    @property
    def is_breach(self) -> bool:
        return self.verdict in _MISSED


def list_plain_rows(terms: Iterable[JudgedTerm[Any]]) -> list[PlainRow]:
    return list(map(_build_row, terms))


def list_plain_doubts(results: Results) -> list[str]:
    return write_doubts(results, Language.in_english(results.inputs.timeline.contract))


def summarise_in_one_line(results: Results) -> str:
    """Return a period's verdicts in one line, such as "MAG-01, 2026-Q3: limit missed (1), limit met (3)"."""
    tally = Counter(row.verdict for row in list_plain_rows(results.terms))
    worst_first = sorted(tally, key=lambda verdict: (verdict not in _MISSED, verdict))
    state = f", provisional to {results.as_of}" if results.provisional else ""
    verdicts = ", ".join(f"{verdict} ({tally[verdict]})" for verdict in worst_first)
    return f"{results.contract}, {results.name}{state}: {verdicts or 'no terms'}"


def _build_row(term: JudgedTerm[Any]) -> PlainRow:
    row, measure = term.row, term.measure
    verdict = str(VERDICT_WORDS[row.verdict])
    actual = _format_range(term, *row.actual)
    if row.bound and row.actual:
        actual = f"{_format_range(term, *row.bound.observed)} ({row.bound.side} bound {actual})"
    return PlainRow(
        term=term.title,
        verdict=f"{verdict} so far" if term.interim else verdict,
        actual=actual,
        limit=_format_range(term, row.limit),
        target=_format_range(term, row.target),
        failures=_format_count(measure.best.failures),
        allowed=_format_count(None if measure.allowance is None else measure.best.allowed),
        open=_format_count(measure.open),
    )


def _format_range(term: JudgedTerm[Any], *values: Decimal | None) -> str:
    unbounded = term.kind.wording.unbounded_value
    ends = [unbounded if value == INFINITE else f"{value:,f}" for value in values if value is not None]
    if not ends:
        return _NO_VALUE
    return " to ".join(ends) + ("\N{NO-BREAK SPACE}%" if term.row.percent else "")


def _format_count(count: int | None) -> str:
    return _NO_VALUE if count is None else f"{count:,}"

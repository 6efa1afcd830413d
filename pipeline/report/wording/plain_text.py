"""The verdict table in plain English, for the terminal, Dagster's UI and mail."""

from collections import Counter
from collections.abc import Iterable
from decimal import Decimal
from typing import Any, NamedTuple

from pipeline.figures.judging.judged_term import JudgedTerm
from pipeline.figures.judging.rows import ENDLESS
from pipeline.figures.results.period import Results
from pipeline.report.wording.doubts import doubt_sentences
from pipeline.report.wording.language import Language

_NONE = "-"
_MISSED = ("breach", "triggered")


class PlainRow(NamedTuple):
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


def plain_rows(terms: Iterable[JudgedTerm[Any]]) -> list[PlainRow]:
    return list(map(_plain, terms))


def plain_doubts(results: Results) -> list[str]:
    return doubt_sentences(results, Language.english(results.basis.timeline.contract))


def in_a_line(results: Results) -> str:
    tally = Counter(row.verdict for row in plain_rows(results.terms))
    worst_first = sorted(tally, key=lambda verdict: (verdict not in _MISSED, verdict))
    state = f", provisional to {results.as_of}" if results.provisional else ""
    verdicts = ", ".join(f"{verdict} ({tally[verdict]})" for verdict in worst_first)
    return f"{results.contract}, {results.name}{state}: {verdicts or 'no terms'}"


def _plain(judged: JudgedTerm[Any]) -> PlainRow:
    row, measure = judged.row, judged.measure

    def text(*values: Decimal | None) -> str:
        shown = " to ".join(
            ("any amount" if measure.unit == "money" else "no failure") if v == ENDLESS else f"{v:,f}"
            for v in values
            if v is not None
        )
        return shown + "\N{NO-BREAK SPACE}%" * row.percent if shown else _NONE

    counts = measure.best.failures, None if measure.allowance is None else measure.best.allowed, measure.open
    numbers = [_NONE if count is None else f"{count:,}" for count in counts]
    agreed = text(row.limit), text(row.target)
    return PlainRow(
        judged.title,
        row.verdict.replace("_", " ") + " so far" * bool(judged.interim),
        text(*row.actual),
        *agreed,
        *numbers,
    )

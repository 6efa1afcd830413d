"""Each term as the report speaks of it: its name, its row of the verdict table, and its steps."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from math import inf
from typing import Any

from pipeline.contract import Contract
from pipeline.figures.judging.judged_term import JudgedTerm
from pipeline.figures.judging.rows import VerdictRow
from pipeline.figures.results.analyses import Drivers
from pipeline.figures.results.period import Results
from pipeline.figures.results.terms import PastPeriod
from pipeline.figures.terms import TERM_KINDS
from pipeline.report.charts import PERIODS
from pipeline.report.page_one.form import WORST_FIRST, shown_name
from pipeline.report.wording.language import NOTHING, Language
from pipeline.report.wording.user_text import shortened


@dataclass(frozen=True)
class TermLine:
    term: JudgedTerm[Any]
    row: VerdictRow
    figures: Any
    is_class: bool
    label: str
    drivers: Drivers | None

    @property
    def has_limit(self) -> bool:
        """Otherwise it only costs money, and is neither met nor missed."""
        return self.term.measure.unit != "money"

    @property
    def is_mtbf(self) -> bool:
        return bool(getattr(self.figures, "limit_mtbf", None))

    @property
    def history(self) -> list[PastPeriod]:
        """The periods that are drawn. results.json has rates, and a term may be agreed as their inverse."""

        def inverse(rate: float | None) -> float | None:
            return None if rate is None else float(self.figures.per) / rate if rate else inf

        names = ("best", "worst", "limit", "target") if self.is_mtbf else ()
        return [
            past.model_copy(update={name: inverse(getattr(past, name)) for name in names})
            for past in getattr(self.figures, "history", ())[-PERIODS:]
        ]


def is_class(table: str, name: str, contract: Contract) -> bool:
    return table in TERM_KINDS and any(term.id == name for term in TERM_KINDS[table].unagreed(contract))


def label_of(table: str, name: str, contract: Contract, language: Language) -> str:
    return f"{language.say('failure_class')} " * is_class(table, name, contract) + shown_name(name)


def names_of(terms: Sequence[JudgedTerm[Any]], language: Language) -> str:
    labels = [label_of(term.kind.table, term.name, term.gauge.timeline.contract, language) for term in terms]
    return language.series([shortened(label, 40) for label in labels], 3)


def lines_of(results: Results, language: Language) -> list[TermLine]:
    contract = results.basis.timeline.contract
    return [
        TermLine(
            term,
            term.row,
            term.figures,
            is_class(*place),
            label_of(*place, language),
            results.drivers.get(term.kind.table, {}).get(term.name),
        )
        for term in results.terms
        for place in [(term.kind.table, term.name, contract)]
    ]


def printed_lines(results: Results, language: Language) -> list[TermLine]:
    """Without what has neither a term nor a record: its "no data" would read as a failure to deliver."""
    lines = lines_of(results, language)
    return [line for line in lines if line.term.steps or line.row.verdict != "no_data"] or lines


def gravest(lines: Sequence[TermLine], most: int) -> list[TermLine]:
    """Where there is room for only some: those with the worst verdicts, in the contract's order."""
    rank = {verdict: place for place, verdict in enumerate(WORST_FIRST) if verdict != "no_data"}
    places = sorted(range(len(lines)), key=lambda place: rank.get(lines[place].row.verdict, len(rank)))
    return [lines[place] for place in sorted(places[:most])]


def value_text(row: VerdictRow, value: Decimal | None, language: Language) -> str:
    return language.percent(value) if row.percent else language.text(value)


def actual_text(row: VerdictRow, language: Language) -> str:
    if not row.actual:
        return NOTHING
    *lower, upper = row.actual
    return "–".join([*map(language.number, lower), value_text(row, upper, language)])


def agreed_text(row: VerdictRow, value: Decimal | None, language: Language) -> str:
    return NOTHING if value is None else f"{row.relation}\u00a0{value_text(row, value, language)}"

"""Each term as the report and the desk speak of it, and the figures of its row as text."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from pipeline.contract import Contract
from pipeline.figures.judging.judged_term import JudgedTerm
from pipeline.figures.judging.rows import VerdictRow
from pipeline.figures.results.analyses import Drivers
from pipeline.figures.results.period import Results
from pipeline.figures.results.terms import PastPeriod
from pipeline.figures.terms import TERM_KINDS
from pipeline.messages import NOTHING
from pipeline.report.page_one.form import shorten_name
from pipeline.report.wording.language import Language
from pipeline.report.wording.user_text import shorten

# A chart of a term shows at most this many periods.
PERIODS_SHOWN = 12


@dataclass(frozen=True)
class TermLine:
    """A judged term with what the templates need besides: its label in their language, and its drivers.

    `is_class` says that the term is a failure class under its own name, such as "Failure class 2".
    """

    term: JudgedTerm[Any]
    is_class: bool
    label: str
    drivers: Drivers | None

    @property
    def row(self) -> VerdictRow:
        return self.term.row

    @property
    def figures(self) -> Any:
        """The term's figures, in its kind's own type. Only that kind's template reads them."""
        return self.term.figures

    @property
    def has_limit(self) -> bool:
        return self.term.has_limit

    @property
    def history(self) -> list[PastPeriod]:
        """The periods that a chart shows, in the unit in which the term was agreed."""
        return self.term.chart_history[-PERIODS_SHOWN:]


def is_failure_class(table: str, name: str, contract: Contract) -> bool:
    return table in TERM_KINDS and any(
        term.id == name for term in TERM_KINDS[table].list_stand_in_terms(contract)
    )


def write_term_label(table: str, name: str, contract: Contract, language: Language) -> str:
    """Return how the report names an entry of results.json: by its title, or else as "Failure class 2"."""
    if table not in TERM_KINDS:
        return shorten_name(name)
    if title := contract.find_term_title(TERM_KINDS[table].heading, name):
        return shorten_name(title)
    return language.say(TERM_KINDS[table].wording.build_label(name, contract), name=shorten_name(name))


def list_term_labels(terms: Sequence[JudgedTerm[Any]], language: Language) -> str:
    """Return up to three labels as a list in words."""
    labels = [
        write_term_label(term.kind.table, term.name, term.calculator.timeline.contract, language)
        for term in terms
    ]
    return language.format_list([shorten(label, 40) for label in labels], 3)


def list_term_lines(results: Results, language: Language) -> list[TermLine]:
    contract = results.inputs.timeline.contract
    return [
        TermLine(
            term=term,
            is_class=is_failure_class(term.kind.table, term.name, contract),
            label=write_term_label(term.kind.table, term.name, contract, language),
            drivers=results.drivers.get(term.kind.table, {}).get(term.name),
        )
        for term in results.terms
    ]


def list_printed_lines(results: Results, language: Language) -> list[TermLine]:
    """Leave out what has neither a term nor a record. Its "no data" would read as a failure to deliver."""
    lines = list_term_lines(results, language)
    return [line for line in lines if line.term.steps or line.row.verdict != "no_data"] or lines


def format_row_value(row: VerdictRow, value: Decimal | None, language: Language) -> str:
    return language.format_percent(value) if row.percent else language.format_value(value)


def format_actual(row: VerdictRow, language: Language) -> str:
    """Return the row's actual value, or its range, such as "99.872–99.882%"."""
    if not row.actual:
        return NOTHING
    *lower, upper = row.actual
    return "–".join([*map(language.format_number, lower), format_row_value(row, upper, language)])


def format_agreed(row: VerdictRow, value: Decimal | None, language: Language) -> str:
    """Return the row's limit or target with its relation, such as "≥ 99.9%"."""
    return NOTHING if value is None else f"{row.relation}\u00a0{format_row_value(row, value, language)}"

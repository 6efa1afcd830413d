"""The verdict table, which has one row for each term."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal
from itertools import groupby

from pipeline.figures.judging.rows import VerdictRow
from pipeline.report.page_one.form import ROW_SPACINGS, SIGNS, TEXT_WIDTH, WORST_FIRST, FormCell, FormRow
from pipeline.report.page_one.sealed.blocks import build_cell, build_phrase, build_row, build_small_print
from pipeline.report.page_one.sealed.facts import TermFacts
from pipeline.report.page_one.sealed.fitting import estimate_width
from pipeline.report.page_one.sealed.wording import NO_VALUE, SealedWording

_COLUMNS = ("term", "actual", "limit", "target", "verdict", "margin", "change")
_NARROWEST_TERM_COLUMN = 120
_BADGE_PADDING = 9
_LONGEST_CLAUSE = 24


class VerdictTable:
    """The rows of all terms, of which a page may show only those with the worst verdicts.

    The form supplies two functions. `describe_basis` gives the small print that says what a term's figure
    is, and `get_margin_unit` the key of the word below its margin. With `shows_observed`, a term that is
    judged on a confidence bound has its observed value above that bound. With `is_compact`, the kinds of term
    have no headings, and the small print has the clause last.
    """

    def __init__(
        self,
        terms: Sequence[TermFacts],
        wording: SealedWording,
        describe_basis: Callable[[TermFacts], str],
        get_margin_unit: Callable[[TermFacts], str],
        shows_observed: bool = False,
        is_compact: bool = False,
    ) -> None:
        self._terms, self._wording, self._shows_observed = terms, wording, shows_observed
        self._is_compact = is_compact
        self._describe_basis, self._get_margin_unit = describe_basis, get_margin_unit
        self._worst_first = sorted(
            range(len(terms)), key=lambda index: WORST_FIRST.index(terms[index].row.verdict)
        )
        head = tuple((build_phrase(wording.write(f"column.{name}"), "label", "muted"),) for name in _COLUMNS)
        body = [self._build_cells(term) for term in terms]
        widths = _choose_widths([head, *body])
        self._head = FormRow("head", head, widths)
        self._rows = [FormRow("term", cells, widths) for cells in body]

    def lay_out(self, shown: int) -> list[FormRow]:
        """Return the table of the `shown` terms that have the worst verdicts, in the contract's order."""
        if not shown:
            return []
        write, rows = self._wording.write, [self._head]
        chosen = sorted(self._worst_first[:shown])
        for table, indexes in groupby(chosen, lambda index: self._terms[index].table):
            if not self._is_compact:
                rows.append(build_row("group", write(f"group.{table}"), "label", "accent"))
            rows += [self._rows[index] for index in indexes]
        return [*rows, build_row("plain", write("summary.legend"), "note", "muted")]

    def describe_rest(self, shown: int) -> list[str]:
        """Return the sentence that counts the verdicts of the other terms, if there are any."""
        write = self._wording.write
        rest = Counter(self._terms[index].row.verdict for index in self._worst_first[shown:])
        tally = ", ".join(f"{write(f'verdict.{verdict}')} ({count})" for verdict, count in rest.items())
        return [write("summary.more_terms", count=rest.total(), tally=tally)] if rest else []

    def _build_cells(self, term: TermFacts) -> tuple[FormCell, ...]:
        row, wording, write = term.row, self._wording, self._wording.write
        actual = [build_phrase(self._format_range(row, row.actual), "bold")]
        if self._shows_observed and row.bound and row.actual:
            actual = [
                build_phrase(self._format_range(row, row.bound.observed), "bold"),
                build_small_print(write("bound.observed")),
                build_phrase(self._format_range(row, row.actual)),
                build_small_print(write(f"bound.{row.bound.side}")),
            ]
        if open_cases := term.entry.get("open"):
            actual.append(build_small_print(write("summary.open_cases", count=open_cases)))
        if term.changed_by_doubts:
            actual.append(build_small_print(write("basis.as_recorded")))
        verdict = f"{SIGNS[row.verdict]} {write(f'verdict.{row.verdict}')}".replace(" ", "\u00a0")
        margin = [build_phrase(wording.format_signed(row.margin))]
        if row.margin is not None:
            margin.append(build_small_print(write(self._get_margin_unit(term), count=abs(row.margin))))
        change = [build_phrase(wording.format_signed(row.change))]
        if row.change:
            has_risen, higher_is_better = row.change > 0, row.relation == "≥"
            direction = "summary.better" if has_risen == higher_is_better else "summary.worse"
            change.append(build_small_print(write(direction)))
        return (
            build_cell(build_phrase(term.label, "bold"), build_small_print(self._describe_term(term))),
            build_cell(*actual),
            build_cell(build_phrase(self._format_agreed(row, row.limit))),
            build_cell(build_phrase(self._format_agreed(row, row.target))),
            build_cell(build_phrase(verdict, "bold", f"badge {row.verdict}")),
            build_cell(*margin),
            build_cell(*change),
        )

    def _describe_term(self, term: TermFacts) -> str:
        """Return the small print below a term's name: its clause, its basis and its window."""
        write, clause, reference = self._wording.write, term.entry["clause"] or "", ""
        if len(clause) <= _LONGEST_CLAUSE:
            reference = write("clause", number=clause) if clause[:1].isdigit() else clause
        parts = [self._describe_basis(term)]
        if term.step.window_periods > 1:
            parts.append(write("basis.window", count=term.step.window_periods))
        if term.step.window:
            parts.append(write("basis.year_so_far" if term.interim else "basis.year"))
        ordered = [*parts, reference] if self._is_compact else [reference, *parts]
        return " · ".join(part for part in ordered if part)

    def _format_figure(self, row: VerdictRow, value: Decimal) -> str:
        return self._wording.format_percent(value) if row.percent else self._wording.format_value(value)

    def _format_range(self, row: VerdictRow, values: Sequence[Decimal]) -> str:
        if not values:
            return NO_VALUE
        *lower, upper = values
        return "–".join([*map(self._wording.format_value, lower), self._format_figure(row, upper)])

    def _format_agreed(self, row: VerdictRow, value: Decimal | None) -> str:
        return NO_VALUE if value is None else f"{row.relation}\u00a0{self._format_figure(row, value)}"


def _choose_widths(rows: Sequence[Sequence[FormCell]]) -> tuple[float, ...]:
    """Give each column of figures the width that it needs, as far as that leaves room for the names."""
    _, *figure_columns = zip(*rows, strict=True)
    needs = [_measure_column(column) for column in figure_columns]
    squeeze = min(1, (TEXT_WIDTH - _NARROWEST_TERM_COLUMN) / sum(needs))
    return TEXT_WIDTH - squeeze * sum(needs), *(squeeze * need for need in needs)


def _measure_column(cells: Iterable[FormCell]) -> float:
    widest = max(
        estimate_width(phrase.text, phrase.style) + (_BADGE_PADDING if "badge" in phrase.css_classes else 0)
        for cell in cells
        for phrase in cell
    )
    return widest + 2 * ROW_SPACINGS["term"].horizontal_padding + 2

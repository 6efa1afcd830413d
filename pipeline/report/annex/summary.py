"""The annex's summary sheet, whose formulas recompute each term from the rows of the other sheets."""

from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from itertools import groupby
from typing import Any

from xlsxwriter.format import Format
from xlsxwriter.utility import xl_rowcol_to_cell
from xlsxwriter.worksheet import Worksheet

from pipeline.figures.judging.annex_cells import AnnexCell, Cells
from pipeline.figures.judging.judged_term import JudgedTerm
from pipeline.figures.results.terms import Money
from pipeline.report.annex.money import list_money_rows, name_debtor
from pipeline.report.charts.style import ACCENT, BAND
from pipeline.report.wording import labels
from pipeline.report.wording.doubts import INTERIM_VERDICT, UNDECIDED_REASONS, write_finding
from pipeline.report.wording.language import Language
from pipeline.report.wording.term_lines import TermLine

HEADING_FORMAT = {"bold": True, "bg_color": BAND, "text_wrap": True, "valign": "top"}
_NUMBER_FORMATS = {"share": "0.000#####%", "decimal": "#,##0.0#####", "money": "#,##0.00", "plain": "General"}
_STEP_COUNTS = {"started": "ROUNDUP(ROUND({},9),0)", "whole": "INT(ROUND({},9))", "pro_rata": "{}"}

# This gives the range of cells of each column of a sheet, by the column's name.
ColumnRanges = dict[str, str]
# This function returns the workbook's format that has the given properties.
GetFormat = Callable[..., Format]


def write_summary(
    sheet: Worksheet,
    notes: Sequence[str],
    lines: Sequence[TermLine],
    money: Money | None,
    ranges: Mapping[tuple[str, str], Mapping[str, ColumnRanges]],
    language: Language,
    get_format: GetFormat,
) -> None:
    """Write the notes, a row for each term, and the money. `ranges` says where each term's records are."""
    sheet.set_column(0, 0, 30)
    sheet.set_column(1, 14, 17)
    for row, note in enumerate(notes):
        sheet.write_string(row, 0, note, get_format(bold=row == 0))
    quoted_words = {
        name: {code: f'"{language.say(word)}"' for code, word in words.items()}
        for name, words in (("counts_as", labels.COUNTS_AS), ("verdicts", labels.VERDICTS))
    }
    row, damages_cells = len(notes), []
    for kind, lines_of_kind in groupby(lines, lambda line: line.term.kind):
        row += 1
        sheet.write_string(row, 0, language.say(kind.wording.group_heading), get_format(bold=True))
        columns: list[str] = []
        for line in lines_of_kind:
            cells = _build_cells(line, language)
            # Terms of one kind may differ in their columns, as a weighted one does.
            if list(cells) != columns:
                row, columns = row + 1, list(cells)
                for column, name in enumerate(columns):
                    sheet.write_string(
                        row, column, language.say(labels.COLUMNS[name]), get_format(**HEADING_FORMAT)
                    )
            row += 1
            references = {**quoted_words, **ranges.get((kind.table, line.term.name), {})}
            _write_cells(sheet, row, cells, references, get_format)
            if line.term.damages is not None:
                damages_cells.append(xl_rowcol_to_cell(row, columns.index("damages")))
        row += 1
    if money:
        _write_money(sheet, row + 1, money, damages_cells, language, get_format)


def _write_money(
    sheet: Worksheet,
    heading_row: int,
    money: Money,
    damages_cells: Sequence[str],
    language: Language,
    get_format: GetFormat,
) -> None:
    sheet.write_string(heading_row, 0, language.say(labels.COLUMNS["amount"]), get_format(**HEADING_FORMAT))
    sheet.write_string(heading_row, 1, money.currency, get_format(**HEADING_FORMAT, align="right"))
    rows = list_money_rows(money, damages_cells)
    addresses = {name: xl_rowcol_to_cell(row, 1) for row, name in enumerate(rows, start=heading_row + 1)}
    for row, (name, (label, cell)) in enumerate(rows.items(), start=heading_row + 1):
        sheet.write_string(row, 0, language.say(label), get_format(bold=name == "net_due"))
        _write_cell(sheet, (row, 1), name, cell, addresses, get_format)
    sheet.write_string(heading_row + len(rows), 2, language.say(name_debtor(money)))


def _write_cells(
    sheet: Worksheet, row: int, cells: Cells, references: Mapping[str, object], get_format: GetFormat
) -> None:
    addresses = {name: xl_rowcol_to_cell(row, column) for column, name in enumerate(cells)}
    for column, (name, cell) in enumerate(cells.items()):
        _write_cell(sheet, (row, column), name, cell, {**addresses, **references}, get_format)


def _write_cell(
    sheet: Worksheet,
    place: tuple[int, int],
    name: str,
    cell: AnnexCell,
    references: Mapping[str, object],
    get_format: GetFormat,
) -> None:
    if cell.value is None:
        return
    value = float(cell.value) if isinstance(cell.value, Decimal) else cell.value
    number_format, formula = _NUMBER_FORMATS[cell.style], cell.formula or ""
    # A formula cannot refer to rows that went into a CSV file.
    lacks_rows = any(f"{{{table}[" in formula and table not in references for table in ("rows", "work"))
    if formula and not lacks_rows:
        formula = "=" + formula.format_map(references)
        sheet.write_formula(*place, formula, get_format(num_format=number_format), value)
    elif isinstance(value, str):
        sheet.write_string(*place, value, get_format(color=ACCENT) if name == "verdict" else None)
    else:
        sheet.write_number(*place, value, get_format(num_format=number_format, color=ACCENT))


def _build_cells(line: TermLine, language: Language) -> Cells:
    """Return a term's row. A cell keeps its formula only where that gives the report's figure."""
    term = line.term
    cells = term.kind.build_cells(term)
    counts_decide = term.is_decided_by_cases and term.verdict not in ("no_data", "not_agreed")
    verdict_formula = cells["verdict"].formula if counts_decide else None
    damages_formula = _build_damages_formula(term, cells) if counts_decide and term.working else None
    remarks = [language.say(UNDECIDED_REASONS[code], terms=line.label) for code in term.doubts]
    remarks += [write_finding(doubt.code, doubt.suspects.count, language) for doubt in term.raised_doubts]
    if term.interim:
        remarks.append(language.say(INTERIM_VERDICT, terms=line.label))
    unit = term.kind.wording.name_agreed_unit(term)
    return {
        "term": AnnexCell(line.label),
        **({"unit": AnnexCell(language.say(unit))} if unit else {}),
        **cells,
        "verdict": AnnexCell(language.say(labels.VERDICTS[line.row.verdict]), verdict_formula),
        "damages": AnnexCell(term.damages, damages_formula, "money"),
        "remark": AnnexCell(" ".join(remarks) or None),
    }


def _build_damages_formula(term: JudgedTerm[Any], cells: Cells) -> str | None:
    formula = cells["damages"].formula if "damages" in cells else _build_formula_before_cap(term)
    if not formula:
        return None
    if term.step.damages_cap is not None:
        formula = f"MIN({term.step.damages_cap},{formula})"
    # Rounding twice keeps the error of binary fractions from moving an exact half cent down.
    return f"ROUND(ROUND({formula},7),2)"


def _build_formula_before_cap(term: JudgedTerm[Any]) -> str | None:
    step = term.step
    # Damages go by the period's own figures, which the row of a rolling window does not hold.
    if term.interim or (len(term.window) > 1 and not step.window):
        return None
    if step.damages_per_failure is not None:
        return None if term.measure.margin is None else f"MAX(0,-{{margin}})*{step.damages_per_failure}"
    missed_by = term.kind.build_shortfall_formula(term)
    if missed_by is None:
        return None
    shortfall = f"MAX(0,100*({missed_by}))"
    if per_step := step.damages_per_step:
        steps = _STEP_COUNTS[per_step.count].format(f"{shortfall}/{per_step.step}")
        return f"{steps}*{per_step.amount}"
    bands = (f"(ROUND({shortfall},9)>{band.shortfall_over})*{band.amount}" for band in step.damages_bands)
    return f"MAX(0,{','.join(bands)})"

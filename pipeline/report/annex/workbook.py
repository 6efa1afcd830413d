"""Writes the annex. Every cell is written by its type, so no user's text becomes a formula or a link."""

import io
from collections import defaultdict
from collections.abc import Callable, Mapping
from decimal import Decimal
from functools import cache
from itertools import groupby
from pathlib import Path

import polars as pl
import xlsxwriter
from xlsxwriter.format import Format
from xlsxwriter.utility import quote_sheetname, xl_range_abs, xl_rowcol_to_cell
from xlsxwriter.worksheet import Worksheet

from pipeline.report.annex.rows import Table, failure_table, file_table, journey_table, workings_table
from pipeline.report.annex.summary import term_cells
from pipeline.report.charts.style import ACCENT, BAND
from pipeline.report.contents import ReportContents
from pipeline.report.spreadsheet import write_csv
from pipeline.report.wording.language import Language
from pipeline.report.wording.term_lines import TermLine, lines_of

MOST_ROWS = 50_000
_HEADING = {"bold": True, "bg_color": BAND, "text_wrap": True, "valign": "top"}
_PATTERNS = {"share": "0.000#####%", "decimal": "#,##0.0#####", "money": "#,##0.00", "plain": "General"}

# By the name of each column of a term's records, its cells.
Ranges = dict[str, str]
Style = Callable[..., Format]


def write_annex(contents: ReportContents, folder: Path) -> tuple[Path, ...]:
    """annex.xlsx, and a CSV file for each table that is too long for it."""
    contract = contents.agreement.contract
    language = Language.of(contract)
    tables = [journey_table(contents, language), failure_table(contents, language)]
    # In memory, so that a full disk is an OSError here and leaves no temporary files behind.
    content = io.BytesIO()
    workbook = xlsxwriter.Workbook(content, {"in_memory": True})
    workbook.set_properties({"title": language.say("annex.title"), "created": contents.made})
    style = cache(lambda **properties: workbook.add_format(properties))
    summary = workbook.add_worksheet(language.say("annex.summary"))
    notes = [language.say("annex.live", zone=contract.timezone)]
    written = [folder / "annex.xlsx"]
    ranges: dict[tuple[str, str], dict[str, Ranges]] = defaultdict(dict)

    def place(table: Table, number: str = "") -> Ranges | None:
        if table.frame.height <= MOST_ROWS:
            sheet = workbook.add_worksheet(f"{language.say(f'annex.{table.name}')} {number}".strip())
            _write_table(sheet, table, contract.timezone, style)
            last, name = max(table.frame.height, 2), quote_sheetname(sheet.name)
            return {
                column: f"{name}!{xl_range_abs(1, n, last, n)}"
                for n, column in enumerate(table.frame.columns)
            }
        written.append(folder / f"annex-{table.name}{number}.csv")
        with written[-1].open("wb") as file:
            write_csv(table.frame, file, table.headings)
        notes.append(
            language.say("annex.beside", count=table.frame.height, most=MOST_ROWS, name=written[-1].name)
        )
        return None

    for table in tables:
        if table.term_columns and (columns := place(table)):
            for term, column in table.term_columns.items():
                ranges[term]["rows"] = columns | {"counts_as": columns[column]}
    lines = lines_of(contents.results, language)
    worked = [(line, found) for line in lines if (found := workings_table(line.term, contents, language))]
    for number, (line, workings) in enumerate(worked, start=1):
        notes.append(language.say("annex.workings_of", number=number, term=line.label))
        if columns := place(workings, str(number)):
            ranges[line.term.kind.table, line.term.name]["work"] = columns
    files = workbook.add_worksheet(language.say("annex.files"))
    _write_table(files, file_table(contents, language), contract.timezone, style)
    _write_summary(summary, [*_identity(contents, language), *notes], lines, ranges, language, style)
    workbook.close()
    written[0].write_bytes(content.getvalue())
    return tuple(written)


def _identity(contents: ReportContents, language: Language) -> list[str]:
    results, contract = contents.results, contents.agreement.contract
    state = [
        language.say("revision", number=contents.revision)
        if contents.revision
        else language.say("state.draft")
    ]
    state += [language.say("state.provisional", day=results.as_of)] * results.provisional
    return [
        f"{language.say('annex.title')}: {contract.title}",
        " · ".join([contract.id, results.name, *state]),
        f"{language.say('ledger_entry', entry=str(contents.entry))}: {contents.head}",
    ]


def _write_table(sheet: Worksheet, table: Table, timezone: str, style: Style) -> None:
    local = pl.col(pl.Datetime).dt.convert_time_zone(timezone).dt.replace_time_zone(None)
    frame = table.frame.sort(table.frame.columns[:2], nulls_last=True).with_columns(local)
    for column, (heading, values) in enumerate(zip(table.headings, frame, strict=True)):
        sheet.write_string(0, column, heading, style(**_HEADING))
        filled = zip(values.is_not_null().arg_true() + 1, values.drop_nulls(), strict=True)
        if values.dtype == pl.String:
            width = min(values.str.len_chars().to_frame().max().item() or 0, 66)
            for row, text in filled:
                sheet.write_string(row, column, text)
        elif values.dtype.is_temporal():
            pattern = "yyyy-mm-dd" + " hh:mm:ss" * (values.dtype != pl.Date)
            width = len(pattern)
            for row, moment in filled:
                sheet.write_datetime(row, column, moment, style(num_format=pattern))
        else:
            width, formula = 0, table.formulas.get(values.name, "")
            inputs = {
                name: frame.get_column_index(name) for name in frame.columns if f"{{{name}}}" in formula
            }
            for row, number in filled:
                if formula and all(frame[row - 1, name] is not None for name in inputs):
                    cells = {name: xl_rowcol_to_cell(row, place) for name, place in inputs.items()}
                    sheet.write_formula(row, column, "=" + formula.format_map(cells), None, float(number))
                else:
                    sheet.write_number(row, column, float(number))
        sheet.set_column(column, column, max(width, 13) + 2)
    sheet.set_row(0, 32)
    sheet.freeze_panes(1, 2)
    sheet.autofilter(0, 0, frame.height, frame.width - 1)


def _write_summary(
    sheet: Worksheet,
    notes: list[str],
    lines: list[TermLine],
    ranges: Mapping[tuple[str, str], Mapping[str, Ranges]],
    language: Language,
    style: Style,
) -> None:
    sheet.set_column(0, 0, 30)
    sheet.set_column(1, 14, 17)
    for row, note in enumerate(notes):
        sheet.write_string(row, 0, note, style(bold=not row))
    row = len(notes)
    words: dict[str, object] = {
        name: {key: f'"{word}"' for key, word in language.group(group).items()}
        for name, group in (("counts_as", "counts_as"), ("verdicts", "verdict"))
    }
    for table, group in groupby(lines, lambda line: line.term.kind.table):
        sheet.write_string(row + 1, 0, language.say(f"group.{table}"), style(bold=True))
        headed: list[str] = []
        row += 1
        for line in group:
            cells, rows = term_cells(line, language), ranges.get((table, line.term.name), {})
            # Terms of one kind may differ in their columns, as a weighted one does.
            if list(cells) != headed:
                row, headed = row + 1, list(cells)
                headings = (language.say(f"column.{name}") for name in cells)
                for column, heading in enumerate(headings):
                    sheet.write_string(row, column, heading, style(**_HEADING))
            row += 1
            places = {name: xl_rowcol_to_cell(row, column) for column, name in enumerate(cells)}
            for column, (name, cell) in enumerate(cells.items()):
                value, pattern = (
                    float(cell.value) if isinstance(cell.value, Decimal) else cell.value,
                    _PATTERNS[cell.style],
                )
                if (
                    value is not None
                    and cell.formula
                    and all(name in rows for name in ("rows", "work") if f"{{{name}[" in cell.formula)
                ):
                    formula = "=" + cell.formula.format_map({**words, **places, **rows})
                    sheet.write_formula(row, column, formula, style(num_format=pattern), value)
                elif isinstance(value, str):
                    sheet.write_string(row, column, value, style(color=ACCENT) if name == "verdict" else None)
                elif value is not None:
                    sheet.write_number(row, column, value, style(num_format=pattern, color=ACCENT))
        row += 1

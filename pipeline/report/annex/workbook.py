"""The annex's workbook. Every cell is written by its type, so no user's text becomes a formula or a link."""

import io
from collections import defaultdict
from datetime import date
from functools import cache
from pathlib import Path

import polars as pl
import xlsxwriter
from xlsxwriter.utility import quote_sheetname, xl_range_abs, xl_rowcol_to_cell
from xlsxwriter.worksheet import Worksheet

from pipeline.figures.judging.demonstrations import judge_demonstrations
from pipeline.messages import Message
from pipeline.report.annex.demonstrations import write_demonstrations
from pipeline.report.annex.disputes import build_comment_table, build_objection_table
from pipeline.report.annex.rows import (
    AnnexTable,
    build_failure_table,
    build_file_table,
    build_journey_table,
    build_warranty_table,
    build_workings_table,
)
from pipeline.report.annex.summary import HEADING_FORMAT, ColumnRanges, GetFormat, write_summary
from pipeline.report.contents import ReportContents
from pipeline.report.objections import list_plain_contested
from pipeline.report.spreadsheet import write_csv
from pipeline.report.wording.language import Language
from pipeline.report.wording.term_lines import list_term_lines
from pipeline.time_zones import TimeZone

MOST_ROWS = 50_000
# A spreadsheet counts its dates in days from this one.
_DAY_ZERO = date(1899, 12, 30)
_DATE_PATTERNS: dict[object, str] = {pl.Date: "yyyy-mm-dd", pl.Datetime: "yyyy-mm-dd hh:mm:ss"}
_TITLE = Message("Annex to the report")
_SHEET_NAMES = {
    "journeys": (Message("Journeys")),
    "failures": (Message("Failures")),
    "warranty": Message("Warranty"),
    "objections": Message("Objections"),
    "comments": Message("Comments"),
    "workings": (Message.in_context("annex", "Workings")),
}


def write_annex(contents: ReportContents, folder: Path) -> tuple[Path, ...]:
    """Write annex.xlsx, and a CSV file for each table that is too long for it. Return their paths."""
    contract = contents.agreement.contract
    language = Language.from_contract(contract)
    say = language.say
    # It is built in memory, so that a full disk is an OSError here and leaves no temporary files behind.
    content = io.BytesIO()
    workbook = xlsxwriter.Workbook(content, {"in_memory": True})
    workbook.set_properties({"title": say(_TITLE), "created": contents.made})
    get_format = cache(lambda **properties: workbook.add_format(properties))
    summary = workbook.add_worksheet(say(Message("Summary")))
    notes = [
        *_identify_report(contents, language),
        say(
            Message(
                "Black figures are formulas on the rows of the other sheets. Blue figures are taken from "
                "the report. Times are those of {zone}.",
                zone=contract.timezone,
            )
        ),
    ]
    paths = [folder / "annex.xlsx"]

    def add_table(table: AnnexTable, number: str = "") -> ColumnRanges | None:
        """Write a sheet and return where its columns are, or else write a CSV file."""
        if table.frame.height > MOST_ROWS:
            path = folder / f"annex-{table.name}{number}.csv"
            with path.open("wb") as file:
                write_csv(table.frame, file, table.headings)
            paths.append(path)
            notes.append(
                say(
                    Message(
                        "A table has {count} rows, and a sheet here takes only {most}. Its rows are in "
                        "the file {name}, with times in UTC. Their counts on this sheet are taken from "
                        "the report.",
                        count=table.frame.height,
                        most=MOST_ROWS,
                        name=path.name,
                    )
                )
            )
            return None
        sheet = workbook.add_worksheet(f"{say(_SHEET_NAMES[table.name])} {number}".strip())
        _write_table(sheet, table, contract.zone, get_format)
        last_row = max(table.frame.height, 2)
        return {
            name: f"{quote_sheetname(sheet.name)}!{xl_range_abs(1, column, last_row, column)}"
            for column, name in enumerate(table.frame.columns)
        }

    ranges: dict[tuple[str, str], dict[str, ColumnRanges]] = defaultdict(dict)
    for table in (build_journey_table(contents, language), build_failure_table(contents, language)):
        if table.term_columns and (columns := add_table(table)):
            for term, column in table.term_columns.items():
                ranges[term]["rows"] = columns | {"counts_as": columns[column]}
    lines, workings_so_far = list_term_lines(contents.results, language), 0
    for line in lines:
        if workings := build_workings_table(line.term, contents, language):
            workings_so_far += 1
            notes.append(say(Message("Workings {number}: {term}", number=workings_so_far, term=line.label)))
            if columns := add_table(workings, str(workings_so_far)):
                ranges[line.term.kind.table, line.term.name]["work"] = columns
    for number, warranty in enumerate(contract.warranty, start=1):
        notes.append(say(Message("Warranty {number}: {id}", number=number, id=warranty.id)))
        add_table(build_warranty_table(warranty, contents, language), str(number))
    if demonstrations := judge_demonstrations(contents.results.terms):
        sheet = workbook.add_worksheet(say(Message("Demonstrations")))
        write_demonstrations(sheet, demonstrations, language, get_format)
    notes += map(say, list_plain_contested(contents.results))
    for table in (build_objection_table(contents, language), build_comment_table(contents, language)):
        if table.frame.height:
            add_table(table)
    files = workbook.add_worksheet(say(Message("Files")))
    _write_table(files, build_file_table(contents, language), contract.zone, get_format)
    write_summary(summary, notes, lines, contents.results.money, ranges, language, get_format)
    workbook.close()
    paths[0].write_bytes(content.getvalue())
    return tuple(paths)


def _identify_report(contents: ReportContents, language: Language) -> list[str]:
    results, contract, say = contents.results, contents.agreement.contract, language.say
    states = [
        say(Message("Revision {number}", number=contents.revision))
        if contents.revision
        else say(Message("DRAFT, not issued"))
    ]
    if results.provisional:
        states.append(say(Message("PROVISIONAL, to {day}", day=results.as_of)))
    entry = say(Message("Ledger entry {entry}", entry=str(contents.entry)))
    return [
        f"{say(_TITLE)}: {contract.title}",
        " · ".join([contract.id, results.name, *states]),
        f"{entry}: {contents.head}",
    ]


def _write_table(sheet: Worksheet, table: AnnexTable, zone: TimeZone, get_format: GetFormat) -> None:
    local_times = zone.to_local(pl.col(pl.Datetime))
    frame = table.frame.sort(table.frame.columns[:2], nulls_last=True).with_columns(local_times)
    for column, (heading, values) in enumerate(zip(table.headings, frame, strict=True)):
        sheet.write_string(0, column, heading, get_format(**HEADING_FORMAT))
        filled = zip(values.is_not_null().arg_true() + 1, values.drop_nulls(), strict=True)
        if values.dtype == pl.String:
            width = min(values.str.len_chars().to_frame().max().item() or 0, 66)
            for row, text in filled:
                sheet.write_string(row, column, text)
        else:
            pattern = _DATE_PATTERNS.get(values.dtype.base_type(), "")
            width, formula = len(pattern), table.formulas.get(values.name, "")
            cell_format = get_format(num_format=pattern) if pattern else None
            inputs = {name: index for index, name in enumerate(frame.columns) if f"{{{name}}}" in formula}
            for row, value in filled:
                if formula and all(frame[row - 1, name] is not None for name in inputs):
                    cells = {name: xl_rowcol_to_cell(row, index) for name, index in inputs.items()}
                    result = (value - _DAY_ZERO).days if values.dtype == pl.Date else float(value)
                    sheet.write_formula(row, column, "=" + formula.format_map(cells), cell_format, result)
                elif pattern:
                    sheet.write_datetime(row, column, value, cell_format)
                else:
                    sheet.write_number(row, column, float(value))
        sheet.set_column(column, column, max(width, 13) + 2)
    sheet.set_row(0, 32)
    sheet.freeze_panes(1, 2)
    sheet.autofilter(0, 0, frame.height, frame.width - 1)

"""This module writes the flat tables as CSV files, Parquet files or workbooks."""

import io
from collections.abc import Mapping
from pathlib import Path

import polars as pl
import xlsxwriter

from pipeline.ledger.durable import write_atomically
from pipeline.messages import Message
from pipeline.refusal import Refusal
from pipeline.report.annex.summary import HEADING_FORMAT
from pipeline.report.spreadsheet import write_csv

# A sheet has 1,048,576 rows, and the first holds the headings.
_MOST_ROWS = 1_048_575


def write_tables(tables: Mapping[str, pl.DataFrame], folder: Path, file_format: str) -> dict[str, Path]:
    """Write a file for each table, in place of any of that name. Return the paths by table."""
    if file_format == "xlsx":
        _refuse_long_tables(tables)
    paths = {name: folder / f"{name}.{file_format}" for name in tables}
    for name, table in tables.items():
        write_table(table, paths[name])
    return paths


def write_table(table: pl.DataFrame, path: Path) -> None:
    """Write a table in the format that the path's ending names. A reader never sees half a file."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with write_atomically(path) as file:
        if path.suffix == ".parquet":
            table.write_parquet(file, compression_level=1)
        elif path.suffix == ".xlsx":
            file.write(_build_workbook(table, path.stem))
        else:
            # The times are local, and in this form a spreadsheet reads them as times.
            write_csv(table.with_columns(pl.col(pl.Datetime).dt.to_string("%Y-%m-%d %H:%M:%S")), file)


def _refuse_long_tables(tables: Mapping[str, pl.DataFrame]) -> None:
    for name, table in tables.items():
        if table.height > _MOST_ROWS:
            raise Refusal(
                Message(
                    "The table {name} has {rows} rows, and a sheet holds {most}. Nothing was written. "
                    "Use --format parquet or --format csv.",
                    name=name,
                    rows=table.height,
                    most=_MOST_ROWS,
                )
            )


def _build_workbook(table: pl.DataFrame, name: str) -> bytes:
    """Return a workbook with the table as its one sheet. Text is written as text, and never as a formula."""
    content = io.BytesIO()
    options = {"in_memory": True, "strings_to_formulas": False, "strings_to_urls": False}
    with xlsxwriter.Workbook(content, options) as book:
        sheet, heading = book.add_worksheet(name), book.add_format(HEADING_FORMAT)
        for column, values in enumerate(table):
            pattern, width = _choose_look(values)
            cell_format = book.add_format({"num_format": pattern})
            # `write` would take a text such as "{=1+1}" for an array formula.
            write = sheet.write_string if values.dtype == pl.String else sheet.write
            sheet.write_string(0, column, values.name, heading)
            sheet.set_column(column, column, max(width, len(values.name) + 2) + 2)
            for row, value in zip(values.is_not_null().arg_true() + 1, values.drop_nulls(), strict=True):
                write(row, column, value, cell_format)
        sheet.freeze_panes(1, 0)
        sheet.autofilter(0, 0, table.height, table.width - 1)
    return content.getvalue()


def _choose_look(values: pl.Series) -> tuple[str, int]:
    """Return a column's number format, and its width in characters."""
    if values.dtype == pl.String:
        return "General", min(values.str.len_chars().to_frame().max().item() or 0, 50)
    if values.dtype == pl.Boolean:
        # Without a format of its own, LibreOffice shows 1 or 0 beside a number.
        return '"TRUE";"TRUE";"FALSE"', 6
    if values.dtype == pl.Date:
        return "yyyy-mm-dd", 10
    if values.dtype == pl.Datetime:
        return "yyyy-mm-dd hh:mm:ss", 19
    return ("#,##0.00", 13) if values.dtype.is_decimal() else ("General", 9)

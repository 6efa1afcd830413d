"""This module reads the sheets of an xlsx, xls or ods workbook that have the wanted columns.

Date and time cells become ISO text.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from fnmatch import fnmatchcase
from functools import cache
from pathlib import Path
from typing import NamedTuple

import fastexcel
import polars as pl

from checks import understood
from pipeline.intake import limits
from pipeline.intake.collector import FaultCollector
from pipeline.intake.faults import SOURCES_FILE, UnreadableFile, make_rule_code
from pipeline.intake.formats.containers import UnpackedFile
from pipeline.intake.formats.grid import Batches, CellType, Grid, OpenOptions, RowBatch, name_columns
from pipeline.intake.formats.header import (
    NO_HEADER,
    Header,
    SeveralSheetsFit,
    WantedColumns,
    find_header,
    make_header_fault,
)
from pipeline.intake.formats.joining import TableJoiner, naming_part
from pipeline.intake.formats.merged_cells import find_merged_ranges
from pipeline.intake.formats.sheet_markup import DAMAGED, SAVE_AGAIN, inspect_ods, inspect_xls, inspect_xlsx
from pipeline.intake.formats.unfit_sheets import UnfitSheet, refuse_sheets_of_records
from pipeline.intake.formats.workbook_parts import rename_workbook_parts
from pipeline.intake.values.times import WHOLE_DAY
from pipeline.messages import Message, join_messages
from pipeline.method import Method

_BATCH_ROWS = 250_000
# A time cell is a date cell on the first days of the workbook's calendar, which starts in 1900 or 1904.
_DAYS_OF_A_TIME = {"1899-12-30": 0, "1899-12-31": 0, "1900-01-01": 1, "1904-01-01": 0, "1904-01-02": 1}
_DATE_CELL = r"^[0-9]{4}-[0-9]{2}-[0-9]{2}[ T][0-9]{2}:[0-9]{2}:[0-9]{2}(\.[0-9]+)?$"


class _Sheet(NamedTuple):
    name: str
    header: Header
    cells: pl.DataFrame


def open_workbook(
    content: UnpackedFile, wanted: WantedColumns, options: OpenOptions, scratch: Path, remarks: FaultCollector
) -> Grid:
    """Open the one sheet that fits or, if the source's `sheet` is a pattern, all that fit."""
    method = options.method
    if content.format == "xlsx":
        content = content._replace(path=rename_workbook_parts(content.path, scratch))
        lost = inspect_xlsx(content.path, thorough=method.has("unplaced_errors"))
    elif content.format == "xls":
        lost = inspect_xls(content.path)
    else:
        lost = inspect_ods(content.path)
    with _refusing_damage():
        # It is passed as bytes, or fastexcel would judge the format by the file's name.
        book = fastexcel.read_excel(content.path.read_bytes())
        names, is_pattern = _match_sheets(book.sheet_names, options.sheet)
        unfit: list[UnfitSheet] = []
        sheets = _find_fitting_sheets(book, names, wanted, unfit, name_faults=is_pattern)
        if is_pattern:
            joiner, read = TableJoiner(scratch, remarks), []
            for sheet in sheets:
                own_remarks = FaultCollector()
                with naming_part(sheet.name):
                    grid = _open_sheet(content, book, sheet, lost, wanted, method, own_remarks)
                joiner.add(sheet.name, grid, own_remarks)
                remarks.stop_if_full()
                read.append(sheet.name)
            grid = joiner.finish()
        else:
            sheet = _get_only_sheet(sheets)
            grid, read = _open_sheet(content, book, sheet, lost, wanted, method, remarks), [sheet.name]
    if method.has("several_tables"):
        refuse_sheets_of_records(unfit, grid.header, wanted)
        code = make_rule_code("sheets_passed_over", ", ".join(sheet.name for sheet in unfit))
        remarks.add_count(code, sum(sheet.filled_rows for sheet in unfit))
    facts = {understood.SHEET: ", ".join(read), **grid.understood}
    if others := [other for other in book.sheet_names if other not in read]:
        facts[understood.SHEETS_NOT_READ] = ", ".join(others)
    return replace(grid, understood=facts)


@contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        yield
    except (fastexcel.FastExcelError, pl.exceptions.PanicException):
        raise UnreadableFile(DAMAGED, SAVE_AGAIN) from None


def _open_sheet(
    content: UnpackedFile,
    book: fastexcel.ExcelReader,
    loaded: _Sheet,
    lost: pl.DataFrame,
    wanted: WantedColumns,
    method: Method,
    remarks: FaultCollector,
) -> Grid:
    """Return one sheet as a grid, with the `lost` cells that fastexcel leaves empty restored."""
    name, header, cells = loaded
    body = cells.filter(pl.col("file_line") > header.line)
    sheet = book.sheet_names.index(name)
    lost = lost.filter(sheet=sheet)
    for place in sorted(header.loaded):
        column = body[str(place)]
        if place in header.positions.values():
            _refuse_half_converted_dates(column, header.cells[place])
            if method.has("zero_dates"):
                zero = _is_day_zero(column)
                remarks.add_note("zero_date", body["file_line"].filter(zero))
                column = column.set(zero, None)
        lost_in_column = lost.filter(column=place).unique("file_line", keep="first")
        lines = body.select("file_line")
        recovered = lines.join(lost_in_column, on="file_line", how="left", maintain_order="left")["text"]
        body = body.with_columns(recovered.fill_null(_convert_to_iso_text(column)).alias(column.name))
    if method.has("merged_cells"):
        merged = find_merged_ranges(content, sheet).filter(pl.col("top") > header.line)
        body = _fill_merged_cells(body, merged, header, wanted, remarks)

    def read_batches(remarks: FaultCollector) -> Batches:
        for start in range(0, body.height, _BATCH_ROWS):
            yield RowBatch(body.slice(start, _BATCH_ROWS), min((start + _BATCH_ROWS) / body.height, 1))

    @cache
    def detect_cell_type(place: int) -> CellType:
        try:
            column = book.load_sheet(
                name,
                header_row=None,
                skip_rows=header.line,
                schema_sample_rows=None,
                dtype_coercion="strict",
                use_columns=lambda column: column.absolute_index == place,
            ).to_polars()
        except fastexcel.FastExcelError:
            return "mixed"
        return "numbers" if column.dtypes[0].is_numeric() else "text"

    header_row = Message("row {row:d}", row=header.line) if header.is_present else NO_HEADER
    return Grid(header, read_batches, {understood.HEADER: header_row}, detect_cell_type, typed=True)


def _match_sheets(sheets: list[str], chosen: str | None) -> tuple[list[str], bool]:
    """Return the sheets that a source's `sheet` stands for, and whether it is a pattern and not a name."""
    if chosen is None:
        return sheets, False
    if named := [name for name in sheets if name.strip().lower() == chosen.strip().lower()]:
        return named, False
    if matching := [name for name in sheets if fnmatchcase(name.strip().lower(), chosen.strip().lower())]:
        return matching, True
    problem = Message('has no sheet "{chosen}", only {sheets}', chosen=chosen, sheets=", ".join(sheets))
    raise UnreadableFile(
        problem, Message("Correct `sheet` in {sources}.", sources=SOURCES_FILE), source_key="sheet"
    )


def _get_only_sheet(sheets: Iterator[_Sheet]) -> _Sheet:
    first = next(sheets)
    if second := next(sheets, None):
        problem = Message(
            'has several sheets that fit, "{first}" and "{name}"', first=first.name, name=second.name
        )
        one = Message(
            'Choose one in {sources}, as in sheet = "{name}".', sources=SOURCES_FILE, name=second.name
        )
        remedy = join_messages(" ", [one, Message('To read them all, write sheet = "*".')])
        raise SeveralSheetsFit(problem, remedy, source_key="sheet")
    return first


def _find_fitting_sheets(
    book: fastexcel.ExcelReader,
    names: list[str],
    wanted: WantedColumns,
    unfit: list[UnfitSheet],
    *,
    name_faults: bool,
) -> Iterator[_Sheet]:
    """Yield the sheets that have the wanted columns, and add the others to `unfit`. One must have them."""
    has_found = False
    for name in names:
        sheet = book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")
        if not sheet.width:
            continue
        cells = sheet.to_polars()
        # Positions count from column A, and fastexcel begins at the first that is filled.
        margin = sheet.available_columns()[0].absolute_index
        cells.columns = name_columns(margin + cells.width)[margin:]
        cells = cells.select(
            *(pl.lit(None, pl.String).alias(empty) for empty in name_columns(margin)), pl.all()
        )
        rows = list(enumerate(cells.head(limits.LINES_ABOVE_HEADER + 1).fill_null("").rows(), start=1))
        with naming_part(name if name_faults else ""):
            header = find_header(rows, wanted)
        if header:
            has_found = True
            lines = pl.int_range(1, cells.height + 1, dtype=pl.Int32)
            yield _Sheet(name, header, cells.with_columns(file_line=lines))
        else:
            is_filled = pl.any_horizontal(pl.all().is_not_null())
            unfit.append(UnfitSheet(name, rows, cells.select(is_filled.sum()).item()))
    if not has_found:
        raise make_header_fault((row for sheet in unfit for row in sheet.first_rows), wanted)


def list_filled_sheets(content: UnpackedFile, scratch: Path) -> list[str]:
    """Return the sheets that are not empty. The workbook must have been opened, and so be known as safe."""
    path = rename_workbook_parts(content.path, scratch) if content.format == "xlsx" else content.path
    book = fastexcel.read_excel(path.read_bytes())
    return [name for name in book.sheet_names if book.load_sheet(name, header_row=None, n_rows=2).width]


def _is_day_zero(column: pl.Series) -> pl.Series:
    """Return which cells are the 0 that a formula makes of an empty cell.

    In a column of times with no date, 0 is midnight, and no cell is marked.
    """
    stamp = column.str.contains(_DATE_CELL).fill_null(False)
    undated = stamp & column.str.head(10).is_in(list(_DAYS_OF_A_TIME))
    zero = undated & column.str.contains(r"^(1899-12-3[01]|1904-01-01)[ T]00:00:00$")
    has_date_cells = (stamp & ~undated).any()
    dated = has_date_cells or column.filter(~stamp).str.contains(r"[0-9][-./][0-9]+[-./][0-9]").any()
    return (zero & bool(dated) & (zero == undated).all()).fill_null(False)


def _fill_merged_cells(
    body: pl.DataFrame, merged: pl.DataFrame, header: Header, wanted: WantedColumns, remarks: FaultCollector
) -> pl.DataFrame:
    """Copy a merged cell's content from its top row into each of its rows that has anything else."""
    is_record = body.select(pl.any_horizontal(pl.exclude("file_line").is_not_null())).to_series()
    summed = {header.positions.get(name) for name in wanted.summed}
    loaded = merged.filter(pl.col("column").is_in(header.loaded)).sort("column", "top")
    for (place,), ranges in loaded.group_by("column", maintain_order=True):
        name, line = str(place), pl.col("file_line")
        tops = ranges.join(body.select(top=line, content=name), on="top", maintain_order="left")
        rows = body.select(line, name).join_asof(tops, left_on="file_line", right_on="top")
        is_covered = (line <= pl.col("bottom")) & pl.col(name).is_null() & pl.col("content").is_not_null()
        to_fill = is_record & rows.select(is_covered).to_series().fill_null(False)
        if place in summed:
            problem = Message("is one amount merged over several rows")
            amounts = rows.filter(to_fill).select(line, value="content")
            remedy = Message("Give each row its own amount.")
            remarks.add_faults(amounts, header.cells[place], problem, remedy)
        if place in header.positions.values():
            remarks.add_note("merged_cells", body["file_line"].filter(to_fill))
        body = body.with_columns(rows["content"].zip_with(to_fill, rows[name]).alias(name))
    return body


def _convert_to_iso_text(column: pl.Series) -> pl.Series:
    """Write time cells as times that may pass 24:00, and date cells at midnight as dates."""
    cell = pl.first()
    days = cell.str.head(10).replace_strict(_DAYS_OF_A_TIME, default=None, return_dtype=pl.Int32)
    hours = days * 24 + cell.str.slice(11, 2).cast(pl.Int32, strict=False)
    stamp = cell.str.contains(_DATE_CELL)
    dated = stamp & days.is_null()
    midnight = cell.str.slice(11) == "00:00:00"
    whole_day = pl.when((dated & ~midnight).any()).then(pl.lit(WHOLE_DAY)).otherwise(pl.lit(""))
    text = (
        pl.when(stamp & days.is_not_null())
        .then(hours.cast(pl.String).str.zfill(2) + cell.str.slice(13))
        .when(dated & midnight)
        .then(cell.str.head(10) + whole_day)
        .otherwise(cell)
    )
    return column.to_frame().select(text.alias(column.name)).to_series()


def _refuse_half_converted_dates(column: pl.Series, name: str) -> None:
    """Refuse dates that a spreadsheet with the other date order has converted in part.

    It swaps day and month where it can, and leaves the rest as text.
    """
    parts = (
        column.str.extract_groups(r"^([0-9]{1,2})[/.-]([0-9]{1,2})[/.-][0-9]{2}").struct.unnest().drop_nulls()
    )
    if parts.is_empty() or not (parts.cast(pl.Int32).max_horizontal() > 12).all():
        return
    dates = column.str.extract(r"^([0-9]{4}-[0-9]{2}-[0-9]{2})").str.to_date("%F", strict=False).drop_nulls()
    if (dates.dt.day() <= 12).all() and (dates.dt.day() != dates.dt.month()).any():
        problem = Message(
            "has date cells up to the 12th and text for later days, so day and month may have been swapped"
        )
        remedy = Message("Deliver the export as it was before a spreadsheet opened it.")
        raise UnreadableFile(problem, remedy, column=name)

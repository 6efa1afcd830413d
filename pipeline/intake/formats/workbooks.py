"""xlsx, xls and ods: the one sheet that fits, with date and time cells written as ISO text."""

from functools import cache

import fastexcel
import polars as pl

from pipeline.intake import limits
from pipeline.intake.faults import Remarks, Unreadable
from pipeline.intake.formats.containers import Content
from pipeline.intake.formats.grid import Batch, Batches, CellType, Grid, column_names
from pipeline.intake.formats.header import Header, Row, Wanted, find_header, no_header
from pipeline.intake.formats.sheet_markup import DAMAGED, SAVE_AGAIN, inspect_ods, inspect_xls, inspect_xlsx
from pipeline.intake.values.times import WHOLE_DAY

_BATCH_ROWS = 250_000
# A time cell is a date cell on the first days of the workbook's calendar, which starts in 1900 or 1904.
_DAYS_OF_A_TIME = {"1899-12-30": 0, "1899-12-31": 0, "1900-01-01": 1, "1904-01-01": 0, "1904-01-02": 1}
_DATE_CELL = r"^[0-9]{4}-[0-9]{2}-[0-9]{2}[ T][0-9]{2}:[0-9]{2}:[0-9]{2}(\.[0-9]+)?$"


def open_workbook(content: Content, wanted: Wanted, chosen: str | None) -> Grid:
    lost = {"xlsx": inspect_xlsx, "xls": inspect_xls, "ods": inspect_ods}[content.format](content.path)
    try:
        # As bytes, or fastexcel would judge the format by the file's name.
        book = fastexcel.read_excel(content.path.read_bytes())
        name, header, cells, first_column = _fitting_sheet(book, wanted, chosen)
    except (fastexcel.FastExcelError, pl.exceptions.PanicException):
        raise Unreadable(DAMAGED, SAVE_AGAIN) from None
    body = cells.filter(pl.col("file_line") > header.line)
    lost = lost.filter(sheet=book.sheet_names.index(name))
    for place in sorted(set(header.places.values())):
        column = body[str(place)]
        _refuse_half_converted_dates(column, header.cells[place])
        own = lost.filter(column=first_column + place).unique("file_line", keep="first")
        found = body.select("file_line").join(own, on="file_line", how="left", maintain_order="left")["text"]
        body = body.with_columns(found.fill_null(_iso_text(column)).alias(column.name))

    def batches(remarks: Remarks) -> Batches:
        for start in range(0, body.height, _BATCH_ROWS):
            yield Batch(body.slice(start, _BATCH_ROWS), min((start + _BATCH_ROWS) / body.height, 1))

    @cache
    def cell_type(place: int) -> CellType:
        try:
            column = book.load_sheet(
                name,
                header_row=None,
                skip_rows=header.line,
                schema_sample_rows=None,
                dtype_coercion="strict",
                use_columns=lambda column: column.index == place,
            ).to_polars()
        except fastexcel.FastExcelError:
            return "mixed"
        return "numbers" if column.dtypes[0].is_numeric() else "text"

    understood = {"sheet": name, "header": f"row {header.line}"}
    if others := [other for other in book.sheet_names if other != name]:
        understood["sheets not read"] = ", ".join(others)
    return Grid(header, batches, understood, cell_type)


def _fitting_sheet(
    book: fastexcel.ExcelReader, wanted: Wanted, chosen: str | None
) -> tuple[str, Header, pl.DataFrame, int]:
    names = [
        name for name in book.sheet_names if chosen is None or name.strip().lower() == chosen.strip().lower()
    ]
    if not names:
        problem = f'has no sheet "{chosen}", only {", ".join(book.sheet_names)}'
        raise Unreadable(problem, "Correct `sheet` in sources.toml.")
    fitting = None
    tried: list[Row] = []
    for name in names:
        sheet = book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")
        if not sheet.width:
            continue
        cells = sheet.to_polars()
        cells.columns = column_names(cells.width)
        rows = list(enumerate(cells.head(limits.LINES_ABOVE_HEADER + 1).fill_null("").rows(), start=1))
        tried += rows
        if header := find_header(rows, wanted):
            if fitting:
                problem = f'has several sheets that fit, "{fitting[0]}" and "{name}"'
                raise Unreadable(problem, f'Choose one in sources.toml, as in sheet = "{name}".')
            numbered = cells.with_columns(file_line=pl.int_range(1, cells.height + 1, dtype=pl.Int32))
            fitting = name, header, numbered, sheet.available_columns()[0].absolute_index
    if fitting is None:
        raise no_header(tried, wanted)
    return fitting


def _iso_text(column: pl.Series) -> pl.Series:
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
    """A spreadsheet set to the other order swaps day and month where it can, and leaves the rest as text."""
    parts = (
        column.str.extract_groups(r"^([0-9]{1,2})[/.-]([0-9]{1,2})[/.-][0-9]{2}").struct.unnest().drop_nulls()
    )
    if parts.is_empty() or not (parts.cast(pl.Int32).max_horizontal() > 12).all():
        return
    dates = column.str.extract(r"^([0-9]{4}-[0-9]{2}-[0-9]{2})").str.to_date("%F", strict=False).drop_nulls()
    if (dates.dt.day() <= 12).all() and (dates.dt.day() != dates.dt.month()).any():
        problem = (
            "has date cells up to the 12th and text for later days, so day and month may have been swapped"
        )
        raise Unreadable(problem, "Deliver the export as it was before a spreadsheet opened it.", column=name)

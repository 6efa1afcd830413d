"""This module picks out the rows of a grid that are records."""

import polars as pl

from pipeline.intake import limits
from pipeline.intake.collector import FaultCollector
from pipeline.intake.faults import UnreadableFile
from pipeline.intake.formats.grid import Batches, Grid, RowBatch
from pipeline.intake.formats.header import Header
from pipeline.messages import Message


def read_record_rows(grid: Grid, remarks: FaultCollector, *, stop_if_full: bool = True) -> Batches:
    """Yield the wanted columns, without empty rows and repeated headers.

    Once there are too many faults, the reading of the file ends or, without `stop_if_full`, only this table.
    """
    received = 0
    for rows, done, tidy in grid.read_batches(remarks):
        if grid.has_empty_rows:
            rows = _drop_blank_rows(rows)
        rows = _drop_repeated_headers(rows, grid.header, remarks)
        received += rows.height
        refuse_if_too_long(received)
        _refuse_long_cells(rows, grid.header, remarks)
        if rows.height:
            # A separator may trail the header alone, which then has a cell more than the rows.
            loaded = [name for name in map(str, grid.header.loaded) if name in rows]
            yield RowBatch(rows.select(*loaded, "file_line"), done, tidy)
        if remarks.is_full and not stop_if_full:
            return
        remarks.stop_if_full()


def refuse_if_too_long(rows: int) -> None:
    if rows > limits.ROWS:
        problem = Message("has more rows than the limit of {limit}", limit=limits.ROWS)
        raise UnreadableFile(problem, Message("Split it."))


def _drop_blank_rows(rows: pl.DataFrame) -> pl.DataFrame:
    def is_blank(cell: pl.Expr) -> pl.Expr:
        return ~cell.str.contains(r"\S").fill_null(False)

    first = rows.to_series()
    # If the least and the greatest text begin with a visible ASCII character, so do all.
    visible = not first.has_nulls() and str(first.min()) >= "!" and str(first.max()) <= "~"
    if visible or not rows.select(is_blank(pl.first()).any()).item():
        return rows
    return rows.filter(~pl.all_horizontal(is_blank(pl.exclude("file_line"))))


def _drop_repeated_headers(rows: pl.DataFrame, header: Header, remarks: FaultCollector) -> pl.DataFrame:
    """Drop the headers that a joined export repeats. One with its columns moved is a fault."""
    places = sorted(set(header.positions.values()))
    names = [cell for cell in header.cells if cell]
    spellings = [
        padding + spelling
        for name in names
        for spelling in (name, name.upper(), name.lower())
        for padding in ("", " ")
    ]
    outer_columns_match = (pl.col(str(place)).is_in(spellings).any() for place in places[:1] + places[-1:])
    if not places or not header.is_present or not rows.select(pl.any_horizontal(outer_columns_match)).item():
        return rows
    matching_cells = pl.sum_horizontal(pl.col(str(place)).is_in(spellings) for place in places)
    headers = rows.filter(matching_cells >= max(min(2, len(places) - 1), len(places) // 2, 1))
    if headers.is_empty():
        return rows
    same = pl.all_horizontal(
        pl.col(str(place))
        .fill_null("")
        .str.strip_chars(' "\ufeff')
        .str.to_lowercase()
        .eq_missing(header.cells[place].lower())
        for place in places
    )
    moved = headers.filter(~same).select("file_line", value=None)
    problem = Message("is a second header with other columns")
    remedy = Message("Deliver each export as its own file.")
    remarks.add_faults(moved, None, problem, remedy, fault_type="unreadable")
    return rows.join(headers, on="file_line", how="anti", maintain_order="left")


def _refuse_long_cells(rows: pl.DataFrame, header: Header, remarks: FaultCollector) -> None:
    for name in map(str, sorted(set(header.positions.values()))):
        if name not in rows:
            continue
        longest = rows.select(pl.col(name).str.len_bytes().max()).item()
        if longest and longest > limits.CELL_CHARACTERS:
            too_long = rows.filter(pl.col(name).str.len_chars() > limits.CELL_CHARACTERS)
            problem = Message("is longer than the limit of {limit} characters", limit=limits.CELL_CHARACTERS)
            cells = too_long.select("file_line", value=pl.col(name).str.head(40) + "…")
            remarks.add_faults(cells, header.cells[int(name)], problem, Message("Shorten the cell."))

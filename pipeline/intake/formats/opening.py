"""This module opens a file of any format as a grid, and picks out the rows that are records."""

from dataclasses import replace
from pathlib import Path

import polars as pl

from checks import understood
from pipeline.intake import limits
from pipeline.intake.faults import FaultCollector, UnreadableFile
from pipeline.intake.formats.containers import UnpackedFile
from pipeline.intake.formats.delimited import open_delimited
from pipeline.intake.formats.encodings import convert_to_utf8
from pipeline.intake.formats.grid import Batches, Grid, OpenOptions, RowBatch
from pipeline.intake.formats.header import Header, WantedColumns
from pipeline.intake.formats.json_lines import open_json_lines
from pipeline.intake.formats.nested import open_nested, read_json_values
from pipeline.intake.formats.parquet import open_parquet
from pipeline.messages import Message


def open_grid(
    content: UnpackedFile, wanted: WantedColumns, options: OpenOptions, scratch: Path, remarks: FaultCollector
) -> Grid:
    """Open a file with the reader of its format, and find the wanted columns."""
    format: str = content.format
    facts: dict[str, str] = {}
    if format == "gtfs":
        raise UnreadableFile(Message("is a GTFS feed"), Message("Put it in inbox/timetable."))
    if format == "parquet":
        format, grid = "Parquet", open_parquet(content.path, wanted, options, scratch, remarks)
    elif format == "text":
        text = convert_to_utf8(content.path, options.encoding, options.timezone, scratch)
        facts[understood.ENCODING] = text.encoding
        format, grid = _open_text(text.path, wanted, options.rows, scratch, remarks)
        if text.assumed:
            facts[understood.ENCODING] = Message("{encoding} (assumed)", encoding=text.encoding)
            remarks.add_note("encoding_assumed", pl.Series([grid.header.line or 1]))
    else:
        from pipeline.intake.formats.workbooks import open_workbook

        grid = open_workbook(content, wanted, options, remarks)
    if options.rows and understood.ROWS not in grid.understood:
        problem = Message("has no lists, but its source has `rows`")
        remedy = Message("Remove that key, or narrow `files`.")
        raise UnreadableFile(problem, remedy)
    for wrapping in reversed(content.wrappings):
        format = Message("{format} in {wrapping}", format=format, wrapping=wrapping)
    return replace(grid, understood={understood.FORMAT: format, **facts, **grid.understood})


def read_record_rows(grid: Grid, remarks: FaultCollector) -> Batches:
    """Yield the wanted columns, without empty rows and repeated headers."""
    received = 0
    for rows, done, tidy in grid.read_batches(remarks):
        if grid.has_empty_rows:
            rows = _drop_blank_rows(rows)
        rows = _drop_repeated_headers(rows, grid.header, remarks)
        received += rows.height
        if received > limits.ROWS:
            problem = Message("has more rows than the limit of {limit}", limit=limits.ROWS)
            remedy = Message("Split it.")
            raise UnreadableFile(problem, remedy)
        _refuse_long_cells(rows, grid.header, remarks)
        if rows.height:
            # A separator may trail the header alone, which then has a cell more than the rows.
            loaded = [name for name in map(str, grid.header.loaded) if name in rows]
            yield RowBatch(rows.select(*loaded, "file_line"), done, tidy)
        remarks.stop_if_full()


def _open_text(
    path: Path, wanted: WantedColumns, rows: str | None, scratch: Path, remarks: FaultCollector
) -> tuple[str, Grid]:
    """Tell JSON Lines, JSON and CSV apart by their first bytes. Return the format's name and the grid."""
    with path.open("rb") as file:
        lines = file.read(4096).removeprefix(b"\xef\xbb\xbf").translate(None, b" \t").split()
    start = b"".join(lines)
    second_line = b"".join(lines[1:2])
    by_line = start.startswith(b'{"') or (not start.startswith(b"[") and second_line.startswith(b'{"'))
    if by_line and not rows and not wanted.is_survey:
        try:
            return "JSON Lines", open_json_lines(path, wanted)
        except UnreadableFile:
            # It may be nested, or one document over many lines.
            if not start.startswith(b"{"):
                raise
    if by_line or start.startswith(b"[{") or start == b"[]":
        return "JSON", open_nested(read_json_values(path), wanted, rows, scratch, remarks)
    if start.startswith(b"[["):
        problem = Message("is a JSON array of arrays")
        remedy = Message("Export an object for each record, or CSV.")
        raise UnreadableFile(problem, remedy)
    if start.lower().startswith((b"<?xml", b"<html", b"<!doctype", b"<table")):
        problem = Message("is a web page or XML")
        remedy = Message("Open it in a spreadsheet and save it as xlsx or CSV.")
        raise UnreadableFile(problem, remedy)
    return "CSV", open_delimited(path, wanted)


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

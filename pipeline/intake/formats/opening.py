"""This module opens a file of any format as a grid."""

from dataclasses import replace
from pathlib import Path, PurePosixPath

import polars as pl

from checks import understood
from pipeline.intake.collector import FaultCollector
from pipeline.intake.faults import UnreadableFile, make_rule_code
from pipeline.intake.formats.containers import UnpackedFile, unpack_members
from pipeline.intake.formats.delimited import open_delimited
from pipeline.intake.formats.encodings import convert_to_utf8
from pipeline.intake.formats.grid import Grid, OpenOptions
from pipeline.intake.formats.header import WantedColumns
from pipeline.intake.formats.joining import TableJoiner, naming_part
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
    if content.name:
        options = replace(options, file_name=content.name)
    if format == "zip":
        grid = _open_members(content, wanted, options, scratch, remarks)
        format = grid.understood.pop(understood.FORMAT)
    elif format == "parquet":
        format, grid = "Parquet", open_parquet(content.path, wanted, options, scratch, remarks)
    elif format == "text":
        text = convert_to_utf8(content.path, options.encoding, options.timezone, scratch)
        facts[understood.ENCODING] = text.encoding
        format, grid = _open_text(text.path, wanted, options, scratch, remarks)
        if text.assumed:
            facts[understood.ENCODING] = Message("{encoding} (assumed)", encoding=text.encoding)
            remarks.add_note("encoding_assumed", pl.Series([grid.header.line or 1]))
    else:
        from pipeline.intake.formats.workbooks import open_workbook

        grid = open_workbook(content, wanted, options, scratch, remarks)
    if options.rows and understood.ROWS not in grid.understood:
        problem = Message("has no lists, but its source has `rows`")
        remedy = Message("Remove that key, or change `files` so that it does not match this file.")
        raise UnreadableFile(problem, remedy)
    for wrapping in reversed(content.wrappings):
        format = Message("{format} in {wrapping}", format=format, wrapping=wrapping)
    remarks.places = grid.places
    file_names = grid.file_names or (options.file_name,) * len(grid.places.parts)
    facts = {understood.FORMAT: format, **facts, **grid.understood}
    return replace(grid, understood=facts, file_names=file_names)


def _open_members(
    content: UnpackedFile, wanted: WantedColumns, options: OpenOptions, scratch: Path, remarks: FaultCollector
) -> Grid:
    """Join the members of a zip. One that is named like a document, and is no such table, is passed over."""
    joiner, passed_over = TableJoiner(scratch, remarks), []
    first_error = None
    for member in unpack_members(content, scratch):
        own_remarks = FaultCollector()
        own_options = replace(options, file_name=PurePosixPath(member.name).name)
        try:
            with naming_part(member.name):
                if isinstance(member.content, UnreadableFile):
                    raise member.content
                grid = open_grid(member.content, wanted, own_options, member.folder, own_remarks)
        except UnreadableFile as error:
            if member.may_hold_records:
                raise
            first_error = first_error or error
            passed_over.append(member.name)
            continue
        joiner.add(member.name, grid, own_remarks)
        remarks.stop_if_full()
    if first_error and joiner.is_empty:
        raise first_error
    grid = joiner.finish()
    remarks.add_count(make_rule_code("members_not_read", ", ".join(passed_over)), len(passed_over))
    facts = {understood.MEMBERS_NOT_READ: ", ".join(passed_over)} if passed_over else {}
    return replace(grid, understood=grid.understood | facts)


def _open_text(
    path: Path, wanted: WantedColumns, options: OpenOptions, scratch: Path, remarks: FaultCollector
) -> tuple[str, Grid]:
    """Tell JSON Lines, JSON and CSV apart by their first bytes. Return the format's name and the grid."""
    with path.open("rb") as file:
        lines = file.read(4096).removeprefix(b"\xef\xbb\xbf").translate(None, b" \t").split()
    start = b"".join(lines)
    second_line = b"".join(lines[1:2])
    by_line = start.startswith(b'{"') or (not start.startswith(b"[") and second_line.startswith(b'{"'))
    if by_line and not options.rows and not wanted.is_survey:
        try:
            return "JSON Lines", open_json_lines(path, wanted)
        except UnreadableFile:
            # It may be nested, or one document over many lines.
            if not start.startswith(b"{"):
                raise
    if by_line or start.startswith(b"[{") or start == b"[]":
        return "JSON", open_nested(read_json_values(path), wanted, options.rows, scratch, remarks)
    if start.startswith(b"[["):
        problem = Message("is a JSON array of arrays")
        remedy = Message("Export an object for each record, or CSV.")
        raise UnreadableFile(problem, remedy)
    if start.lower().startswith((b"<?xml", b"<html", b"<!doctype", b"<table")):
        problem = Message("is a web page or XML")
        remedy = Message("Open it in a spreadsheet and save it as xlsx or CSV.")
        raise UnreadableFile(problem, remedy)
    return "CSV", open_delimited(path, wanted, continued=options.continued)

"""This module makes a table of nested records, from JSON or from Parquet's lists and structures."""

import json
import re
from collections.abc import Iterable, Iterator
from difflib import get_close_matches
from functools import cache
from pathlib import Path
from typing import Any

import polars as pl

from checks import understood
from checks.row_places import Part, RowPlaces
from pipeline.intake import limits
from pipeline.intake.collector import FaultCollector
from pipeline.intake.faults import SOURCES_FILE, UnreadableFile
from pipeline.intake.formats.containers import COPY_AGAIN
from pipeline.intake.formats.grid import Batches, CellType, Grid, RowBatch
from pipeline.intake.formats.header import WantedColumns, build_header_from_names, refuse_if_too_wide
from pipeline.intake.formats.names import normalize_column_name
from pipeline.intake.spool import Spool
from pipeline.messages import Message, join_messages

Record = dict[str, Any]
FURTHER_ELEMENTS = "[2…]"
"""This ends the name of a column that stands for a list's further elements, where rows are compared whole."""

_BATCH_CELLS = 1_000_000
_SPACE = re.compile(r"[ \t\r\n\ufeff]*")


class NumberText(str):
    """A number as it was written, so that no digit is lost to a float."""


def read_json_values(path: Path) -> Iterator[tuple[int | None, Any]]:
    """Yield the elements of an array, or the file's consecutive values with their lines.

    Only one value is in memory at a time.
    """
    decoder = json.JSONDecoder(parse_int=NumberText, parse_float=NumberText, parse_constant=lambda word: None)
    text, position, line = "", 0, 1

    def move_to(target: int) -> None:
        nonlocal position, line
        position, line = target, line + text.count("\n", position, target)

    def read_more() -> bool:
        nonlocal text, position
        if len(text) - position > limits.JSON_VALUE_CHARACTERS:
            problem = Message(
                "has a JSON value over the limit of {limit} MiB",
                limit=limits.JSON_VALUE_CHARACTERS // limits.MIB,
            )
            remedy = Message("Deliver an array of smaller records, or JSON Lines.")
            raise UnreadableFile(problem, remedy, line=line)
        more = file.read(max(limits.MIB, len(text) - position))
        text, position = text[position:] + more, 0
        return bool(more)

    def peek() -> str:
        while True:
            if space := _SPACE.match(text, position):
                move_to(space.end())
            if position < len(text) or not read_more():
                return text[position : position + 1]

    def decode_value() -> Any:
        while True:
            try:
                decoded, end = decoder.raw_decode(text, position)
            except json.JSONDecodeError as error:
                lines_below = text.count("\n", position, error.pos)
                unfinished = error.pos > len(text) - 10 or error.msg.startswith("Unterminated")
                if not (unfinished and read_more()):
                    raise _make_syntax_fault(error.msg, line + lines_below) from None
            except RecursionError:
                raise _make_depth_fault() from None
            else:
                move_to(end)
                return decoded

    with path.open(encoding="utf-8") as file:
        while first := peek():
            if first != "[":
                yield line, decode_value()
                continue
            move_to(position + 1)
            while peek() != "]":
                yield None, decode_value()
                if (mark := peek()) not in (",", "]"):
                    raise _make_syntax_fault(Message("Expecting ',' or ']'"), line)
                if mark == ",":
                    move_to(position + 1)
            move_to(position + 1)


def open_nested(
    values: Iterable[tuple[int | None, Any]],
    wanted: WantedColumns,
    rows: str | None,
    scratch: Path,
    remarks: FaultCollector,
) -> Grid:
    """Flatten the records into a grid. With `rows`, each element of that nested list is a row.

    A row's `file_line` is its line where each line has one record, and otherwise its number from 1.
    """
    table, path = _Flattener(wanted, scratch), rows.split(".") if rows else []
    by_record = bool(path)
    for line, value in values:
        by_record = by_record or line is None
        if type(value) is not dict:
            problem = Message("holds JSON that is not an object")
            remedy = Message("Export an object for each record.")
            raise UnreadableFile(problem, remedy, line=line)
        table.add(value, path, {}, None if path else line)
    table.flush()
    if rows and table.number and not table.found_list:
        lists = sorted(table.lists)
        hint = Message("It has none.")
        if lists:
            hint = Message('The nearest is "{nearest}".', nearest=get_close_matches(rows, lists, 1, 0)[0])
        remedy = join_messages(" ", [Message("Correct `rows` in {sources}.", sources=SOURCES_FILE), hint])
        raise UnreadableFile(Message('has no list "{rows}"', rows=rows), remedy, source_key="rows")
    remarks.add_note("no_elements", pl.Series(table.childless))
    absent = _find_absent_fields(table, wanted)
    remarks.add_note("field_absent", pl.Series([1] * len(absent) if table.spool.height else []))
    names = [*table.names, *absent]
    header = build_header_from_names(names, wanted)

    def read_batches(remarks: FaultCollector) -> Batches:
        done = 0
        for batch in table.spool:
            done += batch.height
            cells = (batch.get_column(f"/{names[place]}", default=None) for place in header.loaded)
            columns = {
                str(place): pl.lit(None, pl.String) if cell is None else cell
                for place, cell in zip(header.loaded, cells, strict=True)
            }
            yield RowBatch(batch.select("file_line").with_columns(**columns), done / table.spool.height)

    def get_cell_type(place: int) -> CellType:
        return "text" if names[place] in table.text_columns else "numbers"

    facts: dict[str, str] = {}
    if rows:
        facts[understood.ROWS] = Message("the elements of {list}", list=rows)
    if absent:
        facts[understood.IN_NO_ROW] = ", ".join(absent)
    return Grid(
        header,
        read_batches,
        facts,
        get_cell_type,
        point_is_usual=True,
        has_empty_rows=False,
        typed=True,
        lists=tuple(table.lists),
        places=RowPlaces((Part(by_record=by_record),)),
    )


class _Flattener:
    """Turns nested records into flat rows, with column names such as "causes.code", and spools them.

    On the way it notes which names hold `objects` or `lists`, and the numbers of the `childless` records,
    whose list of rows is empty.
    """

    def __init__(self, wanted: WantedColumns, scratch: Path) -> None:
        asked = {normalize_column_name(name) for name in wanted.names}
        everything = wanted.others or len(wanted.names) < len(wanted.required) or bool(wanted.numbered)
        self._is_wanted = cache(lambda name: normalize_column_name(name) in asked)
        self._keeps_all_columns, self._compares_whole_rows = everything, wanted.others
        self._pending: list[tuple[int, Record]] = []
        self.spool = Spool(scratch)
        self.names: Record = {}
        self.text_columns: set[str] = set()
        self.objects: set[str] = set()
        self.lists: dict[str, None] = {}
        self.childless: list[int] = []
        self.number, self.found_list = 0, False

    def add(self, record: Record, path: list[str], parent: Record, line: int | None = None) -> None:
        """Add the record as one row or, if `path` leads to a list in it, a row for each element."""
        key = (
            next(
                (key for key in record if normalize_column_name(key) == normalize_column_name(path[0])), None
            )
            if path
            else None
        )
        row: Record = {}
        for name, cell in parent.items():
            hidden = name in record or name.partition(".")[0] in record
            if not hidden:
                row[name] = cell
            if hidden or self._is_wanted(f"parent.{name}"):
                row[f"parent.{name}"] = cell
        for name, value in record.items():
            if name != key:
                self._put(row, name, value, 1)
        refuse_if_too_wide(len(row))
        if not path:
            self._count(line)
            self._pending.append((self.number, row))
            self.names.update(row)
            if len(self._pending) * len(self.names) > _BATCH_CELLS:
                self.flush()
            return
        self.found_list |= key is not None and len(path) == 1
        inner = record[key] if key is not None else None
        listed = inner if type(inner) is list else [inner]
        elements = [element for element in listed if element is not None]
        for element in elements:
            self.add(element if type(element) is dict else {path[0]: element}, path[1:], row)
        if not elements:
            self._count(None)
            self.childless.append(self.number)

    def flush(self) -> None:
        """Move the pending rows into the spool."""
        refuse_if_too_wide(len(self.names))
        columns = [pl.Series("file_line", [line for line, _ in self._pending], dtype=pl.Int32)]
        for name in (name for name in self.names if self._keeps_all_columns or self._is_wanted(name)):
            cells = [row.get(name) for _, row in self._pending]
            if str in set(map(type, cells)):
                self.text_columns.add(name)
            try:
                columns.append(pl.Series(f"/{name}", cells, dtype=pl.String))
            except (UnicodeError, TypeError):
                problem = Message("has half of a Unicode character")
                remedy = Message("Export it again.")
                raise UnreadableFile(problem, remedy) from None
        self.spool.add(pl.DataFrame(columns))
        self._pending = []

    def _count(self, line: int | None) -> None:
        self.number = max(self.number + 1, line or 0)
        if self.number > limits.ROWS:
            problem = Message("has more rows than the limit of {limit}", limit=limits.ROWS)
            remedy = Message("Split it.")
            raise UnreadableFile(problem, remedy)

    def _put(self, row: Record, name: str, value: Any, depth: int) -> None:
        """Put a value into the row: an object field by field, and of a list the first element."""
        if depth > limits.NESTING:
            raise _make_depth_fault()
        if type(value) is dict:
            self.objects.add(name)
            for key, inner in value.items():
                self._put(row, f"{name}.{key}", inner, depth + 1)
        elif type(value) is list:
            if value and type(value[0]) is dict:
                self.lists[name] = None
            if self._compares_whole_rows and len(value) > 1:
                row[name + FURTHER_ELEMENTS] = str(hash(repr(value[1:])))
            self._put(row, name, value[0] if value else None, depth + 1)
        else:
            row[name] = str(value).lower() if type(value) is bool else value


def _find_absent_fields(table: _Flattener, wanted: WantedColumns) -> list[str]:
    """Return the required nested fields that no row has, and that are read as empty.

    On a good day no train has a cause, so that is no fault. A name that is much like one in the file is left
    out, because it is probably misspelt.
    """
    present, objects = (
        {normalize_column_name(name): name for name in table.names},
        set(map(normalize_column_name, table.objects)),
    )
    absent = []
    for name in wanted.names:
        if normalize_column_name(name) in objects:
            fields = (
                spelling
                for key, spelling in present.items()
                if key.startswith(f"{normalize_column_name(name)}.")
            )
            inner = next(fields, f"{name}.code")
            problem = Message("holds objects")
            remedy = Message('Name one of their fields, such as "{inner}".', inner=inner)
            raise UnreadableFile(problem, remedy, column=name)
        if name in wanted.required and normalize_column_name(name) not in present:
            outer, _, last_part = normalize_column_name(name).rpartition(".")
            siblings = [key.rpartition(".")[2] for key in present if key.rpartition(".")[0] == outer]
            misspelt = get_close_matches(last_part, siblings, 1, 0.85) or any(
                get_close_matches(outer, [other], 1, 0.85) for other in objects if outer not in objects
            )
            if (outer and outer != "parent" and not misspelt) or not table.spool.height:
                absent.append(name)
    return absent


def _make_syntax_fault(reason: str, line: int) -> UnreadableFile:
    problem = Message("is not valid JSON ({reason})", reason=reason)
    remedy = Message("Export it again. If it is cut off: {advice}", advice=COPY_AGAIN)
    return UnreadableFile(problem, remedy, line=line)


def _make_depth_fault() -> UnreadableFile:
    problem = Message("is nested deeper than the limit of {limit} levels", limit=limits.NESTING)
    remedy = Message("Export flatter records.")
    return UnreadableFile(problem, remedy)

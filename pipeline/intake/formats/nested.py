"""Nested records as a table: a JSON array or document, or the lists and structures of any typed file."""

import json
import re
from collections.abc import Iterable, Iterator
from difflib import get_close_matches
from functools import cache
from pathlib import Path
from typing import Any

import polars as pl

from checks import understood
from pipeline.intake import limits
from pipeline.intake.faults import Remarks, Unreadable
from pipeline.intake.formats.containers import CUT_OFF
from pipeline.intake.formats.grid import Batch, Batches, CellType, Grid
from pipeline.intake.formats.header import Wanted, header_of_names, refuse_if_too_wide
from pipeline.intake.formats.names import folded
from pipeline.intake.spool import Spool
from pipeline.messages import Message, join_messages

Record = dict[str, Any]
FURTHER = "[2…]"
"""Ends the name of a column that stands for a list's further elements, where rows are compared whole."""

_BATCH_CELLS = 1_000_000
_SPACE = re.compile(r"[ \t\r\n\ufeff]*")


class Number(str):
    """As it was written, so that no digit is lost to a float."""


def json_values(path: Path) -> Iterator[tuple[int | None, Any]]:
    """The elements of an array, or values one after another with their lines. One is in memory at a time."""
    decoder = json.JSONDecoder(parse_int=Number, parse_float=Number, parse_constant=lambda word: None)
    text, at, line = "", 0, 1

    def move(to: int) -> None:
        nonlocal at, line
        at, line = to, line + text.count("\n", at, to)

    def read_on() -> bool:
        nonlocal text, at
        if len(text) - at > limits.JSON_VALUE_CHARACTERS:
            problem = Message(
                "has a JSON value over the limit of {limit} MiB",
                limit=limits.JSON_VALUE_CHARACTERS // limits.MIB,
            )
            raise Unreadable(
                problem, Message("Deliver an array of smaller records, or JSON Lines."), line=line
            )
        more = file.read(max(limits.MIB, len(text) - at))
        text, at = text[at:] + more, 0
        return bool(more)

    def next_character() -> str:
        while True:
            move(space.end() if (space := _SPACE.match(text, at)) else at)
            if at < len(text) or not read_on():
                return text[at : at + 1]

    def value() -> Any:
        while True:
            try:
                found, end = decoder.raw_decode(text, at)
            except json.JSONDecodeError as error:
                below = text.count("\n", at, error.pos)
                unfinished = error.pos > len(text) - 10 or error.msg.startswith("Unterminated")
                if not (unfinished and read_on()):
                    raise _invalid(error.msg, line + below) from None
            except RecursionError:
                raise _too_deep() from None
            else:
                move(end)
                return found

    with path.open(encoding="utf-8") as file:
        while first := next_character():
            if first != "[":
                yield line, value()
                continue
            move(at + 1)
            while next_character() != "]":
                yield None, value()
                if (mark := next_character()) not in (",", "]"):
                    raise _invalid(Message("Expecting ',' or ']'"), line)
                move(at + (mark == ","))
            move(at + 1)


def open_nested(
    values: Iterable[tuple[int | None, Any]],
    wanted: Wanted,
    rows: str | None,
    scratch: Path,
    remarks: Remarks,
) -> Grid:
    """A row's `file_line` is its line where each line has one record, and otherwise its number from 1."""
    table, path = _Flattening(wanted, scratch), rows.split(".") if rows else []
    for line, value in values:
        if type(value) is not dict:
            raise Unreadable(
                Message("holds JSON that is no object"),
                Message("Export an object for each record."),
                line=line,
            )
        table.add(value, path, {}, None if path else line)
    table.flush()
    if rows and table.number and not table.has_rows:
        lists = sorted(table.lists)
        hint = Message("It has none.")
        if lists:
            hint = Message('The nearest is "{nearest}".', nearest=get_close_matches(rows, lists, 1, 0)[0])
        remedy = join_messages(" ", [Message("Correct `rows` in sources.toml."), hint])
        raise Unreadable(Message('has no list "{rows}"', rows=rows), remedy, source_key="rows")
    remarks.add_note("no_elements", pl.Series(table.childless))
    absent = _absent_fields(table, wanted)
    remarks.add_note("field_absent", pl.Series([1] * len(absent) if table.spool.height else []))
    names = [*table.names, *absent]
    header = header_of_names(names, wanted)

    def batches(remarks: Remarks) -> Batches:
        done = 0
        for batch in table.spool:
            done += batch.height
            cells = (batch.get_column(f"/{names[place]}", default=None) for place in header.loaded)
            columns = {
                str(place): pl.lit(None, pl.String) if cell is None else cell
                for place, cell in zip(header.loaded, cells, strict=True)
            }
            yield Batch(batch.select("file_line").with_columns(**columns), done / table.spool.height)

    def cell_type(place: int) -> CellType:
        return "text" if names[place] in table.texts else "numbers"

    facts: dict[str, str] = {}
    if rows:
        facts[understood.ROWS] = Message("the elements of {list}", list=rows)
    if absent:
        facts[understood.IN_NO_ROW] = ", ".join(absent)
    return Grid(
        header,
        batches,
        facts,
        cell_type,
        point_is_usual=True,
        has_empty_rows=False,
        typed=True,
        lists=tuple(table.lists),
    )


class _Flattening:
    def __init__(self, wanted: Wanted, scratch: Path) -> None:
        asked = {folded(name) for name in wanted.names}
        everything = wanted.others or len(wanted.names) < len(wanted.required) or bool(wanted.numbered)
        self._asked = cache(lambda name: folded(name) in asked)
        self._everything, self._whole = everything, wanted.others
        self._pending: list[tuple[int, Record]] = []
        self.spool = Spool(scratch)
        self.names: Record = {}
        self.texts: set[str] = set()
        self.objects: set[str] = set()
        self.lists: dict[str, None] = {}
        self.childless: list[int] = []
        self.number, self.has_rows = 0, False

    def add(self, record: Record, path: list[str], parent: Record, line: int | None = None) -> None:
        key = next((key for key in record if folded(key) == folded(path[0])), None) if path else None
        row: Record = {}
        for name, cell in parent.items():
            hidden = name in record or name.partition(".")[0] in record
            if not hidden:
                row[name] = cell
            if hidden or self._asked(f"parent.{name}"):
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
        self.has_rows |= key is not None and len(path) == 1
        inner = record[key] if key is not None else None
        elements = [each for each in (inner if type(inner) is list else [inner]) if each is not None]
        for element in elements:
            self.add(element if type(element) is dict else {path[0]: element}, path[1:], row)
        if not elements:
            self._count(None)
            self.childless.append(self.number)

    def flush(self) -> None:
        refuse_if_too_wide(len(self.names))
        columns = [pl.Series("file_line", [line for line, _ in self._pending], dtype=pl.Int32)]
        for name in (name for name in self.names if self._everything or self._asked(name)):
            cells = [row.get(name) for _, row in self._pending]
            if str in set(map(type, cells)):
                self.texts.add(name)
            try:
                columns.append(pl.Series(f"/{name}", cells, dtype=pl.String))
            except (UnicodeError, TypeError):
                raise Unreadable(
                    Message("has half of a Unicode character"), Message("Export it again.")
                ) from None
        self.spool.add(pl.DataFrame(columns))
        self._pending = []

    def _count(self, line: int | None) -> None:
        self.number = max(self.number + 1, line or 0)
        if self.number > limits.ROWS:
            raise Unreadable(
                Message("has more rows than the limit of {limit}", limit=limits.ROWS), Message("Split it.")
            )

    def _put(self, row: Record, name: str, value: Any, depth: int) -> None:
        if depth > limits.NESTING:
            raise _too_deep()
        if type(value) is dict:
            self.objects.add(name)
            for key, inner in value.items():
                self._put(row, f"{name}.{key}", inner, depth + 1)
        elif type(value) is list:
            if value and type(value[0]) is dict:
                self.lists[name] = None
            if self._whole and len(value) > 1:
                row[name + FURTHER] = str(hash(repr(value[1:])))
            self._put(row, name, value[0] if value else None, depth + 1)
        else:
            row[name] = str(value).lower() if type(value) is bool else value


def _absent_fields(table: _Flattening, wanted: Wanted) -> list[str]:
    """A nested field that no row has is empty: on a good day no train has a cause. But it may be a slip."""
    present, objects = {folded(name): name for name in table.names}, set(map(folded, table.objects))
    absent = []
    for name in wanted.names:
        if folded(name) in objects:
            inner = next((n for f, n in present.items() if f.startswith(f"{folded(name)}.")), f"{name}.code")
            raise Unreadable(
                Message("holds objects"),
                Message('Name one of their fields, such as "{inner}".', inner=inner),
                column=name,
            )
        if name in wanted.required and folded(name) not in present:
            outer, _, own = folded(name).rpartition(".")
            beside = [f.rpartition(".")[2] for f in present if f.rpartition(".")[0] == outer]
            slip = get_close_matches(own, beside, 1, 0.85) or any(
                get_close_matches(outer, [other], 1, 0.85) for other in objects if outer not in objects
            )
            if (outer and outer != "parent" and not slip) or not table.spool.height:
                absent.append(name)
    return absent


def _invalid(reason: str, line: int) -> Unreadable:
    return Unreadable(
        Message("is not valid JSON ({reason})", reason=reason),
        Message("Export it again. If it is cut off: {advice}", advice=CUT_OFF),
        line=line,
    )


def _too_deep() -> Unreadable:
    return Unreadable(
        Message("is nested deeper than the limit of {limit} levels", limit=limits.NESTING),
        Message("Export flatter records."),
    )

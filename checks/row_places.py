"""This module says where in a delivery a row stands: in which member or sheet, and on which line.

A row's `file_line` is unique in its delivery. Where a delivery has several tables, their lines are counted
through, one table after another, and `RowPlaces` turns such a number back into what a person looks for.
"""

import json
from bisect import bisect_left
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple, Self

import polars as pl

from pipeline.messages import Message, join_messages

PLACES = "tables"
"""This key of a reading's `understood` holds its tables, unless it has only one with ordinary lines."""

_NAMES_SHOWN = 5


class Part(NamedTuple):
    """One table of a delivery: a member of a zip, a sheet, or with no name, the whole file."""

    name: str = ""
    offset: int = 0
    """A row's `file_line` is its own line plus this."""
    by_record: bool = False
    """The rows have no lines, as in a JSON array, and are numbered from 1."""


@dataclass(frozen=True)
class RowPlaces:
    """The tables of one delivery, in the order in which they were read.

    >>> RowPlaces((Part("a.csv", 0), Part("b.csv", 10))).describe(12)
    'b.csv, line 2'
    """

    parts: tuple[Part, ...] = (Part(),)

    @classmethod
    def from_understood(cls, understood: Mapping[str, str]) -> Self:
        """Return the places that a reading records. The entry may come from a stranger, and be damaged."""
        try:
            listed = json.loads(understood.get(PLACES, "[]"))
            parts = tuple(Part(str(name), int(offset), bool(by_record)) for name, offset, by_record in listed)
        except (ValueError, TypeError, OverflowError, RecursionError):
            return cls()
        return cls(parts) if parts and all(0 <= part.offset < 2**31 for part in parts) else cls()

    def to_understood(self) -> dict[str, str]:
        return {} if self.is_plain else {PLACES: json.dumps(self.parts, ensure_ascii=False)}

    @property
    def is_plain(self) -> bool:
        """Whether every `file_line` is simply a line of the delivered file."""
        return self.parts == (Part(),)

    @property
    def summary(self) -> Message:
        """The number of tables and their first names."""
        names = [part.name for part in self.parts if part.name]
        if not names:
            return Message("one, whose records are numbered from 1")
        return join_messages(": ", [len(names), list_first_names(names)])

    def locate(self, file_line: int) -> tuple[Part, int]:
        """Return a row's table, and its line within that."""
        index = bisect_left(self.parts, file_line, key=lambda part: part.offset) - 1
        part = self.parts[max(index, 0)]
        return part, file_line - part.offset

    def describe(self, file_line: int) -> Message:
        """Return words such as "line 7", "record 7" or "march.csv, line 7"."""
        part, line = self.locate(file_line)
        return describe_place(part.name, line, by_record=part.by_record)

    def describe_all(self, file_lines: Iterable[int]) -> Message:
        """Return words such as "line 7, 9" or "a.csv, line 7; b.csv, line 2"."""
        if self.is_plain:
            return Message("line {line}", line=", ".join(map(str, file_lines)))
        return join_messages("; ", map(self.describe, file_lines))

    def select_for_part(self, values: Iterable[object], file_line: pl.Expr) -> pl.Expr:
        """Return, of one value for each part, that of the part in which each row stands."""
        offsets = pl.Series([part.offset for part in self.parts], dtype=pl.Int32)
        line = file_line.cast(pl.Int32)
        index = (pl.lit(offsets).search_sorted(line.fill_null(0)).cast(pl.Int64) - 1).clip(0)
        return pl.when(line.is_not_null()).then(pl.lit(pl.Series(list(values))).gather(index))

    def select_name(self, file_line: pl.Expr) -> pl.Expr:
        """Return each row's member or sheet, or null if the delivery has only one table."""
        return self.select_for_part((part.name for part in self.parts), file_line).replace("", None)

    def select_line(self, file_line: pl.Expr) -> pl.Expr:
        """Return each row's line within its own table."""
        offset = self.select_for_part((part.offset for part in self.parts), file_line)
        return (file_line - offset).cast(pl.Int32)

    def select_by_record(self, file_line: pl.Expr) -> pl.Expr:
        return self.select_for_part((part.by_record for part in self.parts), file_line)

    def select_text(self, file_line: pl.Expr) -> pl.Expr:
        """Return the English of `describe` for each row."""
        word = pl.when(self.select_by_record(file_line)).then(pl.lit("record")).otherwise(pl.lit("line"))
        line = pl.concat_str(word, self.select_line(file_line), separator=" ")
        return pl.concat_str(self.select_name(file_line), line, separator=", ", ignore_nulls=True)


def describe_place(part: str | None, line: int, *, by_record: bool) -> Message:
    """Return the words for a line, or a record's number, within a table of that name."""
    place = Message("record {record:d}", record=line) if by_record else Message("line {line:d}", line=line)
    return join_messages(", ", [part, place]) if part else place


def list_first_names(names: list[str]) -> str:
    return ", ".join(names[:_NAMES_SHOWN]) + (", …" if len(names) > _NAMES_SHOWN else "")


def locate_rows(places: Mapping[int, RowPlaces]) -> tuple[pl.Expr, pl.Expr, pl.Expr]:
    """Return the member, the line and the English words for rows with `delivery` and `file_line`.

    `places` is by the delivery's entry.
    """
    file_line = pl.col("file_line")
    name, line, text = pl.lit(None, pl.String), file_line, pl.format("line {}", file_line)
    # Deliveries with the same tables, such as all JSON arrays, share one branch.
    entries: dict[RowPlaces, list[int]] = {}
    for entry, each in places.items():
        if not each.is_plain:
            entries.setdefault(each, []).append(entry)
    if not entries:
        return name, line, text
    branches = [(pl.when(pl.col("delivery").is_in(listed)), each) for each, listed in entries.items()]
    return (
        pl.coalesce(*(when.then(each.select_name(file_line)) for when, each in branches), name),
        pl.coalesce(*(when.then(each.select_line(file_line)) for when, each in branches), line),
        pl.coalesce(*(when.then(each.select_text(file_line)) for when, each in branches), text),
    )

"""Finds the header among a file's first rows."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches

from pipeline.intake import limits
from pipeline.intake.faults import Unreadable, join_with_and
from pipeline.intake.formats.names import Name, folded
from pipeline.messages import Message, join_messages, verbatim

Row = tuple[int, Sequence[str]]
"""A row's line in the file, and its cells."""

ADD_COLUMN = Message("Add or rename the column.")
NO_HEADER = Message.in_context("header", "none")
_DATE_OR_TIME = re.compile(r"\s*(\d+[-./:]\d+[-./:]\d|\d+:\d\d|\d{8})")
_NUMBER = re.compile(r"\s*[+-]?[\d.,]+\s*$")


@dataclass(frozen=True)
class Wanted:
    """The header names that a reader looks for."""

    required: tuple[Name, ...]
    optional: tuple[str, ...] = ()
    remedy: Message = ADD_COLUMN
    if_single: tuple[str, ...] = ()
    """Optional names that are passed over where the header repeats them."""
    others: bool = False
    """Whether the rows are to have their other columns too."""

    numbered: tuple[str, ...] = ()
    """Required names such as "3" that are positions unless a header has them. TOML's keys are all text."""
    header: bool = True
    short_rows: bool = False
    """Whether a row may leave out empty cells at its end."""
    summed: tuple[Name, ...] = ()
    """Columns of amounts, of which a merged cell would count twice."""

    @property
    def names(self) -> list[str]:
        return [name for name in (*self.required, *self.optional) if isinstance(name, str)]

    @property
    def by_position_only(self) -> bool:
        return self.is_survey or (
            bool(self.required) and not self.optional and set(self.names) <= set(self.numbered)
        )

    @property
    def is_survey(self) -> bool:
        """Whether a file is opened only to see what it has."""
        return self.others and not self.required and not self.optional

    def lacking(self, cells: Sequence[str]) -> list[Name]:
        present = set(map(folded, cells))
        return [
            name
            for name in self.required
            if not (isinstance(name, str) and folded(name) in present) and self.place(name, cells) is None
        ]

    def place(self, name: Name, cells: Sequence[str]) -> int | None:
        """From 0, of a name that is a position."""
        is_position = isinstance(name, int) or name in self.numbered
        return int(name) - 1 if is_position and 0 < int(name) <= len(cells) else None


@dataclass(frozen=True)
class Header:
    line: int
    cells: tuple[str, ...]
    places: dict[Name, int]
    """The position of each wanted name that is there."""
    loaded: tuple[int, ...]
    """The positions that the rows are to have."""
    is_there: bool = True
    """In a file with none, the cells are the columns' positions."""

    @property
    def unread(self) -> list[str]:
        return [cell for place, cell in enumerate(self.cells) if cell and place not in self.places.values()]


def find_header(rows: Sequence[Row], wanted: Wanted) -> Header | None:
    """The first row with every required name. What stands above it is a title."""
    if not wanted.header:
        widths = Counter(len(cells) for _, cells in rows if any(cells))
        positions = tuple(str(place + 1) for place in range(max(widths, key=widths.__getitem__, default=0)))
        if not positions or wanted.lacking(positions):
            return None
        return replace(_header(rows[0][0] - 1, positions, wanted), is_there=False)
    first = _below_titles(rows) if wanted.by_position_only else 0
    for number, (line, cells) in enumerate(rows[first:], start=first):
        if any(cells) and not wanted.lacking(cells):
            header = _header(line, tuple(cell.strip() for cell in cells), wanted)
            _refuse_records_above(rows[:number], header, wanted)
            return header
    return None


def header_of_names(names: Sequence[str], wanted: Wanted) -> Header:
    """Of a format that names its columns apart from its rows."""
    refuse_if_too_wide(len(names))
    if not wanted.header:
        remedy = Message("Remove `header = false` from sources.toml.")
        raise Unreadable(Message("has names for its columns"), remedy, source_key="header")
    if not any(names) or wanted.lacking(names):
        raise no_header([(1, names)], wanted)
    return _header(1, tuple(name.strip() for name in names), wanted)


class NoHeader(Unreadable):
    """The first row of a table is a record."""


def _below_titles(rows: Sequence[Row]) -> int:
    """With no name to look for, the header is the fullest row above the records."""
    filled = [sum(bool(cell.strip()) for cell in cells) for _, cells in rows]
    wide = [number for number, count in enumerate(filled) if 2 * count > max(filled)]

    def is_record(number: int) -> bool:
        cells = rows[number][1]
        numbers = sum(bool(_NUMBER.match(cell)) for cell in cells)
        return any(map(_DATE_OR_TIME.match, cells)) or 3 * numbers > filled[number]

    first_record = next((n for n in wide if is_record(n)), None)
    if first_record is None:
        return wide[0] if wide else 0
    # A title may hold a date, but no row of words follows a record.
    words = [n for n in wide[:4] if not is_record(n) and (n < first_record or filled[n] == max(filled))]
    if not words:
        remedy = Message("If the file has none, set header = false in sources.toml.")
        raise NoHeader(
            Message("looks like a record, where the header is due"),
            remedy,
            line=rows[first_record][0],
            source_key="header",
        )
    return max(words, key=filled.__getitem__)


def no_header(rows: Iterable[Row], wanted: Wanted) -> Unreadable:
    """Names what is missing from the row that comes nearest to being the header."""

    def likeness(row: Row) -> tuple[int, int]:
        words = sum(bool(re.match(r"\s*[^\W\d]", cell)) for cell in row[1])
        return -len(wanted.lacking(row[1])), words

    line, cells = max((row for row in rows if any(row[1])), key=likeness, default=(None, ()))
    if line is None:
        return Unreadable(
            Message("is empty"), Message("Export it again. A file with no records still needs its header.")
        )
    found = tuple(cell.strip()[:80] for cell in cells[: limits.COLUMNS] if cell.strip())
    others = {folded(cell): cell for cell in found}
    missing = []
    for name in map(str, wanted.lacking(cells)):
        if near := get_close_matches(folded(name), others, n=1, cutoff=0.85):
            missing.append(Message('{name} (is it "{nearest}"?)', name=name, nearest=others[near[0]]))
        else:
            missing.append(verbatim(name))
    shown = ", ".join(found[:30]) + (", …" if len(found) > 30 else "")
    problem = Message(
        "has no column {missing}. The columns found are {found}",
        missing=join_messages(", ", missing),
        found=shown,
    )
    return Unreadable(problem, wanted.remedy, line=line, header=found, source_key="columns")


def refuse_if_too_wide(columns: int) -> None:
    if columns > limits.COLUMNS:
        raise Unreadable(
            Message("has {columns} columns, and the limit is {limit}", columns=columns, limit=limits.COLUMNS),
            Message("Export fewer."),
        )


def _header(line: int, cells: tuple[str, ...], wanted: Wanted) -> Header:
    refuse_if_too_wide(len(cells))
    names = list(map(folded, cells))
    places: dict[Name, int] = {}
    for name in (*wanted.required, *wanted.optional):
        found = [place for place, cell in enumerate(names) if isinstance(name, str) and cell == folded(name)]
        if not found and (position := wanted.place(name, cells)) is not None:
            found = [position]
        if len(found) > 1 and name in wanted.if_single:
            continue
        if len(found) > 1:
            positions = join_with_and(str(place + 1) for place in found)
            remedy = Message(
                "Name the one that is meant by its position in sources.toml, as in {position:d}.",
                position=found[0] + 1,
            )
            problem = Message("is there more than once (columns {positions})", positions=positions)
            raise Unreadable(problem, remedy, line=line, column=str(name), source_key="columns")
        if found:
            places[name] = found[0]
    loaded = range(len(cells)) if wanted.others else dict.fromkeys(places.values())
    return Header(line, cells, places, tuple(loaded))


def _refuse_records_above(rows: Sequence[Row], header: Header, wanted: Wanted) -> None:
    """Sorting a sheet can carry its header down among the records. Those above it are no title."""
    for line, cells in rows:
        own = [
            cells[p] for p in map(header.places.__getitem__, wanted.required) if p < len(cells) and cells[p]
        ]
        dated = any(re.match(r"\s*(\d+[-./:]\d+[-./:]\d|\d+:\d\d|[\d.]+\s*$)", cell) for cell in own)
        filled = sum(map(bool, cells))
        if dated and len(own) >= max(2, len(wanted.required) - 1) and filled >= 3:
            problem = Message(
                "looks like a record, but stands above the header on line {line:d}", line=header.line
            )
            raise Unreadable(problem, Message("Put the header above all records."), line=line)

"""This module finds the header among a file's first rows."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches

from pipeline.intake import limits
from pipeline.intake.faults import SOURCES_FILE, UnreadableFile, join_with_and
from pipeline.intake.formats.names import ColumnName, normalize_column_name
from pipeline.messages import Message, join_messages, verbatim

NumberedRow = tuple[int, Sequence[str]]
"""A row is its line in the file and its cells."""

ADD_COLUMN = Message("Add or rename the column.")
NO_HEADER = Message.in_context("header", "none")
_DATE_OR_TIME = re.compile(r"\s*(\d+[-./:]\d+[-./:]\d|\d+:\d\d|\d{8})")
_NUMBER = re.compile(r"\s*[+-]?[\d.,]+\s*$")


@dataclass(frozen=True)
class WantedColumns:
    """The columns that a reader looks for in a header, and the `remedy` if a required one is missing."""

    required: tuple[ColumnName, ...]
    optional: tuple[str, ...] = ()
    remedy: Message = ADD_COLUMN
    if_single: tuple[str, ...] = ()
    """These optional names are ignored where the header repeats them."""
    others: bool = False
    """The rows are to have their other columns too."""
    numbered: tuple[str, ...] = ()
    """These required names, such as "3", are positions unless the header has them. TOML's keys are text."""
    header: bool = True
    short_rows: bool = False
    """A row may leave out empty cells at its end."""
    summed: tuple[ColumnName, ...] = ()
    """These columns hold amounts, so a merged cell would count twice."""

    @property
    def names(self) -> list[str]:
        return [name for name in (*self.required, *self.optional) if isinstance(name, str)]

    @property
    def by_position_only(self) -> bool:
        """Whether there is no name by which the header could be recognized."""
        only_positions = bool(self.required) and not self.optional and set(self.names) <= set(self.numbered)
        return self.is_survey or only_positions

    @property
    def is_survey(self) -> bool:
        """Whether a file is opened only to see what it has."""
        return self.others and not self.required and not self.optional

    def find_missing(self, cells: Sequence[str]) -> list[ColumnName]:
        """Return the required columns that a row with these cells does not have."""
        present = set(map(normalize_column_name, cells))
        return [
            name
            for name in self.required
            if not (isinstance(name, str) and normalize_column_name(name) in present)
            and self.get_position(name, cells) is None
        ]

    def get_position(self, name: ColumnName, cells: Sequence[str]) -> int | None:
        """Return the index, from 0, that a name stands for if it is a position among these cells."""
        is_position = isinstance(name, int) or name in self.numbered
        return int(name) - 1 if is_position and 0 < int(name) <= len(cells) else None


@dataclass(frozen=True)
class Header:
    """The header of a file: its line, its cells, and where the wanted columns are."""

    line: int
    cells: tuple[str, ...]
    positions: dict[ColumnName, int]
    """This gives the index of each wanted column that the file has."""
    loaded: tuple[int, ...]
    """The rows are to have the columns at these indexes."""
    is_present: bool = True
    """If the file has no header, this is false and the cells are the columns' positions."""

    @property
    def unread(self) -> list[str]:
        return [
            cell for place, cell in enumerate(self.cells) if cell and place not in self.positions.values()
        ]


def find_header(rows: Sequence[NumberedRow], wanted: WantedColumns) -> Header | None:
    """Return the first row that has every required name. What stands above it is a title."""
    if not wanted.header:
        widths = Counter(len(cells) for _, cells in rows if any(cells))
        positions = tuple(str(place + 1) for place in range(max(widths, key=widths.__getitem__, default=0)))
        if not positions or wanted.find_missing(positions):
            return None
        return replace(_build_header(rows[0][0] - 1, positions, wanted), is_present=False)
    first = _guess_header_row(rows) if wanted.by_position_only else 0
    for number, (line, cells) in enumerate(rows[first:], start=first):
        if any(cells) and not wanted.find_missing(cells):
            header = _build_header(line, tuple(cell.strip() for cell in cells), wanted)
            _refuse_records_above(rows[:number], header, wanted)
            return header
    return None


def build_header_from_names(names: Sequence[str], wanted: WantedColumns) -> Header:
    """Return the header of a file, such as Parquet, that names its columns apart from its rows."""
    refuse_if_too_wide(len(names))
    if not wanted.header:
        remedy = Message("Remove `header = false` from {sources}.", sources=SOURCES_FILE)
        raise UnreadableFile(Message("has names for its columns"), remedy, source_key="header")
    if not any(names) or wanted.find_missing(names):
        raise make_header_fault([(1, names)], wanted)
    return _build_header(1, tuple(name.strip() for name in names), wanted)


class SeveralSheetsFit(UnreadableFile):
    """More than one sheet has all or most of the wanted columns, and the source does not settle that."""


class NoHeader(UnreadableFile):
    """The first row of a table is a record."""


def _guess_header_row(rows: Sequence[NumberedRow]) -> int:
    """Return the index of the fullest row above the records. This serves if no name is wanted."""
    filled = [sum(bool(cell.strip()) for cell in cells) for _, cells in rows]
    wide = [number for number, count in enumerate(filled) if 2 * count > max(filled)]

    def is_record(number: int) -> bool:
        cells = rows[number][1]
        numbers = sum(bool(_NUMBER.match(cell)) for cell in cells)
        return any(map(_DATE_OR_TIME.match, cells)) or 3 * numbers > filled[number]

    first_record = next((number for number in wide if is_record(number)), None)
    if first_record is None:
        return wide[0] if wide else 0
    # A title may hold a date, but no row of words follows a record.
    rows_of_words = [
        number
        for number in wide[:4]
        if not is_record(number) and (number < first_record or filled[number] == max(filled))
    ]
    if not rows_of_words:
        remedy = Message("If the file has none, set header = false in {sources}.", sources=SOURCES_FILE)
        raise NoHeader(
            Message("looks like a record, but the header is expected here"),
            remedy,
            line=rows[first_record][0],
            source_key="header",
        )
    return max(rows_of_words, key=filled.__getitem__)


def make_header_fault(rows: Iterable[NumberedRow], wanted: WantedColumns) -> UnreadableFile:
    """Return the fault that names what is missing from the row that is most like the header."""

    def rate_likeness(row: NumberedRow) -> tuple[int, int]:
        words = sum(bool(re.match(r"\s*[^\W\d]", cell)) for cell in row[1])
        return -len(wanted.find_missing(row[1])), words

    line, cells = max((row for row in rows if any(row[1])), key=rate_likeness, default=(None, ()))
    if line is None:
        problem = Message("is empty")
        remedy = Message("Export it again. A file with no records still needs its header.")
        return UnreadableFile(problem, remedy)
    found = tuple(cell.strip()[:80] for cell in cells[: limits.COLUMNS] if cell.strip())
    by_folded_name = {normalize_column_name(cell): cell for cell in found}
    missing = []
    for name in map(str, wanted.find_missing(cells)):
        if near := get_close_matches(normalize_column_name(name), by_folded_name, n=1, cutoff=0.85):
            missing.append(Message('{name} (is it "{nearest}"?)', name=name, nearest=by_folded_name[near[0]]))
        else:
            missing.append(verbatim(name))
    shown = ", ".join(found[:30]) + (", …" if len(found) > 30 else "")
    problem = Message(
        "has no column {missing}. The columns found are {found}",
        missing=join_messages(", ", missing),
        found=shown,
    )
    return UnreadableFile(problem, wanted.remedy, line=line, header=found, source_key="columns")


def refuse_if_too_wide(columns: int) -> None:
    if columns > limits.COLUMNS:
        problem = Message(
            "has {columns} columns, and the limit is {limit}", columns=columns, limit=limits.COLUMNS
        )
        remedy = Message("Export fewer.")
        raise UnreadableFile(problem, remedy)


def _build_header(line: int, cells: tuple[str, ...], wanted: WantedColumns) -> Header:
    refuse_if_too_wide(len(cells))
    names = list(map(normalize_column_name, cells))
    places: dict[ColumnName, int] = {}
    for name in (*wanted.required, *wanted.optional):
        matches = [
            place
            for place, cell in enumerate(names)
            if isinstance(name, str) and cell == normalize_column_name(name)
        ]
        if not matches and (position := wanted.get_position(name, cells)) is not None:
            matches = [position]
        if len(matches) > 1 and name in wanted.if_single:
            continue
        if len(matches) > 1:
            positions = join_with_and(str(place + 1) for place in matches)
            remedy = Message(
                "Name the one that is meant by its position in {sources}, as in {position:d}.",
                sources=SOURCES_FILE,
                position=matches[0] + 1,
            )
            problem = Message("is there more than once (columns {positions})", positions=positions)
            raise UnreadableFile(problem, remedy, line=line, column=str(name), source_key="columns")
        if matches:
            places[name] = matches[0]
    loaded = range(len(cells)) if wanted.others else dict.fromkeys(places.values())
    return Header(line, cells, places, tuple(loaded))


def _refuse_records_above(rows: Sequence[NumberedRow], header: Header, wanted: WantedColumns) -> None:
    """Refuse records above the header, where sorting a sheet can put them. They are no title."""
    for line, cells in rows:
        places = [header.positions[name] for name in wanted.required]
        required_cells = [cells[place] for place in places if place < len(cells) and cells[place]]
        dated = any(
            re.match(r"\s*(\d+[-./:]\d+[-./:]\d|\d+:\d\d|[\d.]+\s*$)", cell) for cell in required_cells
        )
        filled = sum(map(bool, cells))
        if dated and len(required_cells) >= max(2, len(wanted.required) - 1) and filled >= 3:
            problem = Message(
                "looks like a record, but stands above the header on line {line:d}", line=header.line
            )
            raise UnreadableFile(problem, Message("Put the header above all records."), line=line)

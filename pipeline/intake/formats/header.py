"""Finds the header among a file's first rows."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from difflib import get_close_matches

from pipeline.intake import limits
from pipeline.intake.faults import Unreadable
from pipeline.intake.formats.names import folded

Row = tuple[int, Sequence[str]]


@dataclass(frozen=True)
class Wanted:
    """The header names that a reader looks for."""

    required: tuple[str, ...]
    optional: tuple[str, ...] = ()
    remedy: str = "Add or rename the column."
    if_single: tuple[str, ...] = ()
    """Optional names that are passed over where the header repeats them."""
    others: bool = False
    """Whether the rows are to have their other columns too."""

    def lacking(self, cells: Iterable[str]) -> list[str]:
        present = set(map(folded, cells))
        return [name for name in self.required if folded(name) not in present]


@dataclass(frozen=True)
class Header:
    line: int
    cells: tuple[str, ...]
    places: dict[str, int]
    """The position of each wanted name that is there."""
    loaded: tuple[int, ...]
    """The positions that the rows are to have."""

    @property
    def unread(self) -> list[str]:
        return [cell for place, cell in enumerate(self.cells) if cell and place not in self.places.values()]


def find_header(rows: Sequence[Row], wanted: Wanted) -> Header | None:
    """The first row with every required name. What stands above it is a title."""
    for number, (line, cells) in enumerate(rows):
        if any(cells) and not wanted.lacking(cells):
            header = _header(line, tuple(cell.strip() for cell in cells), wanted)
            _refuse_records_above(rows[:number], header, wanted)
            return header
    return None


def no_header(rows: Iterable[Row], wanted: Wanted) -> Unreadable:
    """Names what is missing from the row that comes nearest to being the header."""

    def likeness(row: Row) -> tuple[int, int]:
        words = sum(bool(re.match(r"\s*[^\W\d]", cell)) for cell in row[1])
        return -len(wanted.lacking(row[1])), words

    line, cells = max((row for row in rows if any(row[1])), key=likeness, default=(None, ()))
    if line is None:
        return Unreadable("is empty", "Export it again. A file with no records still needs its header.")
    found = tuple(cell.strip()[:80] for cell in cells[: limits.COLUMNS] if cell.strip())
    others = {folded(cell): cell for cell in found}
    lacking = []
    for name in wanted.lacking(cells):
        near = get_close_matches(folded(name), others, n=1, cutoff=0.85)
        lacking.append(f'{name} (is it "{others[near[0]]}"?)' if near else name)
    shown = ", ".join(found[:30]) + (", …" if len(found) > 30 else "")
    problem = f"has no column {', '.join(lacking)}. The columns found are {shown}"
    return Unreadable(problem, wanted.remedy, line=line, header=found)


def refuse_if_too_wide(columns: int) -> None:
    if columns > limits.COLUMNS:
        raise Unreadable(f"has {columns:,} columns, and the limit is {limits.COLUMNS:,}", "Export fewer.")


def _header(line: int, cells: tuple[str, ...], wanted: Wanted) -> Header:
    refuse_if_too_wide(len(cells))
    names = list(map(folded, cells))
    places = {}
    for name in (*wanted.required, *wanted.optional):
        found = [place for place, cell in enumerate(names) if cell == folded(name)]
        if len(found) > 1 and name in wanted.if_single:
            continue
        if len(found) > 1:
            positions = " and ".join(str(place + 1) for place in found)
            raise Unreadable(
                f"is there more than once (columns {positions})", "Keep one.", line=line, column=name
            )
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
            problem = f"looks like a record, but stands above the header on line {header.line}"
            raise Unreadable(problem, "Put the header above all records.", line=line)

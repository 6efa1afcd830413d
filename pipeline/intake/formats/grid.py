"""This module defines what the reader of every format returns: a header and rows of text."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import polars as pl

from checks.row_places import RowPlaces
from pipeline.intake.collector import FaultCollector
from pipeline.intake.formats.header import Header
from pipeline.method import Method

CellType = Literal["text", "numbers", "mixed"]
"""This says how a file stores the cells of one column."""


class RowBatch(NamedTuple):
    """Some consecutive rows of a file, all as text."""

    rows: pl.DataFrame
    """The columns are named by position, "0", "1" and so on, and are followed by `file_line`."""
    done: float
    """This share of the file has been read."""
    tidy: bool = False
    """Every cell is known to be printable ASCII with no space around it."""


Batches = Iterator[RowBatch]


@dataclass(frozen=True)
class Grid:
    """An opened file of any format, as a header and rows of text.

    The code that follows never asks for the format. What it must know about the format is in these fields.
    `read_batches` may be called more than once, and starts from the top each time.
    """

    header: Header
    read_batches: Callable[[FaultCollector], Batches]
    """This function yields the rows below the header."""
    understood: dict[str, str]
    cell_type: Callable[[int], CellType] = lambda place: "text"
    """A cell that is stored as a number is written with a point, whatever the file's decimal mark is."""
    point_is_usual: bool = False
    """1.234 may be taken as a decimal fraction where nothing in the file says otherwise."""
    has_empty_rows: bool = True
    """Empty rows are dropped. If this is false, every row is a record, so an empty one is a fault."""
    typed: bool = False
    """A cell may be stored as a date or time, which is then ISO text whatever its `format` is."""
    lists: tuple[str, ...] = ()
    """A source's `rows` could name one of these nested lists of objects."""
    places: RowPlaces = field(default_factory=RowPlaces)
    file_names: tuple[str, ...] = ()
    """This gives, for each part of `places`, the name of its own file without any folder."""


@dataclass(frozen=True)
class OpenOptions:
    """The settings of a source and of the contract that are needed to open a file."""

    method: Method
    timezone: str = "UTC"
    zone_is_stated: bool = False
    """The source states the time zone, and not only the contract."""
    sheet: str | None = None
    encoding: str | None = None
    rows: str | None = None
    continued: bool = False
    file_name: str = ""


def name_columns(width: int) -> list[str]:
    return [str(place) for place in range(width)]

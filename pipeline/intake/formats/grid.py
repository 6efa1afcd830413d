"""What every format's reader hands over: a header and rows of text."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

import polars as pl

from pipeline.intake.faults import Remarks
from pipeline.intake.formats.header import Header
from pipeline.method import Method

CellType = Literal["text", "numbers", "mixed"]


class Batch(NamedTuple):
    rows: pl.DataFrame
    """Columns are "0", "1", … and `file_line`."""
    done: float
    """The share of the file."""
    tidy: bool = False
    """Whether every cell is known to be printable ASCII with no space around it."""


Batches = Iterator[Batch]


@dataclass(frozen=True)
class Grid:
    header: Header
    batches: Callable[[Remarks], Batches]
    """The rows below the header."""
    understood: dict[str, str]
    cell_type: Callable[[int], CellType] = lambda place: "text"
    """A cell stored as a number is written with a point, whatever the file's decimal mark."""
    point_is_usual: bool = False
    """Whether 1.234 may be taken as a decimal fraction where nothing in the file says otherwise."""
    has_empty_rows: bool = True
    """Where every row is a record, one with nothing in the wanted columns is a fault and not a gap."""
    typed: bool = False
    """Whether a cell may be stored as a date or time, which is then ISO text whatever its `format`."""
    lists: tuple[str, ...] = ()
    """The nested lists of objects that `rows` could name."""


@dataclass(frozen=True)
class Options:
    """How a file is opened."""

    method: Method
    timezone: str = "UTC"
    zone_is_stated: bool = False
    """By the source, and not only by the contract."""
    sheet: str | None = None
    encoding: str | None = None
    rows: str | None = None


def column_names(width: int) -> list[str]:
    return [str(place) for place in range(width)]

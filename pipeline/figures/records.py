"""What the figures are computed from.

Every frame holds current rows only, with the columns of its record kind and three more: `delivery` and
`file_line` say where the row stands, and `corrects` whether it replaces an earlier one.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import polars as pl

from checks.doubts.check import File
from checks.frames import frame_schema


class Confirmed(NamedTuple):
    code: str
    by: str
    reason: str
    marks: frozenset[str]


@dataclass(frozen=True)
class Days:
    """The log and the timetable for some whole service dates."""

    journeys: pl.DataFrame
    timetable: pl.DataFrame

    def until(self, last: date) -> "Days":
        frames = (self.journeys, self.timetable)
        by_then = pl.col("service_date") <= last
        return Days(
            *(f.filter(by_then) if f.height and not f.select(by_then.all()).item() else f for f in frames)
        )


# What the figures need of some `Days`, by name.
Digest = dict[str, pl.DataFrame]


@dataclass(frozen=True)
class Records:
    # In ascending order of date, and gone through once, so that a national network need not fit in memory.
    days: Iterable[Days | Digest]
    # Every logged journey, of any date, that another names in `caused_by`.
    leaders: Callable[[], pl.DataFrame]
    diagnostics: pl.DataFrame
    rulings: pl.DataFrame
    failures: pl.DataFrame
    nil_returns: pl.DataFrame
    usage: pl.DataFrame
    downtime: pl.DataFrame
    units: pl.DataFrame
    # What the checks need besides: the files; the failure rows that later ones replaced; the log's rows by
    # delivery and service date; and what was confirmed.
    files: Sequence[File] = ()
    replaced_failures: pl.DataFrame | None = None
    logged_dates: Callable[[], pl.DataFrame] | None = None
    confirmations: Sequence[Confirmed] = ()


def no_rows(kind: str) -> pl.DataFrame:
    return pl.DataFrame(schema={**frame_schema(kind), "delivery": pl.Int32(), "corrects": pl.Boolean()})

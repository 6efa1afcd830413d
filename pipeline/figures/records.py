"""This module defines the records that the figures are computed from."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import NamedTuple

import polars as pl

from checks.doubts.check import FileFacts
from checks.doubts.memory import CheckMemory
from checks.frames import build_frame_schema
from pipeline.contract import Period


class Confirmed(NamedTuple):
    """A confirmation as the figures see it: the doubt's code, who confirmed it and why, and the suspects."""

    code: str
    by: str
    reason: str
    marks: frozenset[str]


class IssuedMoney(NamedTuple):
    """The amounts of a period's latest revision. They are 0 if its contract agreed no money."""

    revision: int
    damages_due: Decimal
    net_due: Decimal
    currency: str | None = None


class OwnAmounts(NamedTuple):
    """What a period costs and earns by itself: its damages before the yearly cap, and its bonuses."""

    damages: Decimal = Decimal("0.00")
    bonus: Decimal = Decimal("0.00")


@dataclass(frozen=True)
class LoggedDays:
    """The log and the timetable for some whole service dates."""

    journeys: pl.DataFrame
    timetable: pl.DataFrame

    def cut_after(self, last: date) -> "LoggedDays":
        """Return these days up to `last`. A frame that has no later day is not copied."""
        in_time = pl.col("service_date") <= last

        def cut(frame: pl.DataFrame) -> pl.DataFrame:
            return frame if frame.is_empty() or frame.select(in_time.all()).item() else frame.filter(in_time)

        return LoggedDays(cut(self.journeys), cut(self.timetable))


# A digest holds what the figures need of some `LoggedDays`, as frames by name.
Digest = dict[str, pl.DataFrame]


@dataclass(frozen=True)
class Records:
    """All the current records of a contract, one frame for each kind.

    Withdrawn files and corrected rows are already left out. Every frame has the columns of its kind and three
    more: `delivery` and `file_line` say where the row comes from, and `corrects` says whether it replaces an
    earlier row.
    """

    # The days come in ascending order and are read once, so a national network need not fit in memory.
    days: Iterable[LoggedDays | Digest]
    # This returns every logged journey, of any date, that another names in `caused_by`.
    leaders: Callable[[], pl.DataFrame]
    diagnostics: pl.DataFrame
    rulings: pl.DataFrame
    failures: pl.DataFrame
    nil_returns: pl.DataFrame
    usage: pl.DataFrame
    downtime: pl.DataFrame
    units: pl.DataFrame
    # This returns the logged journeys that have some keys. It is None if only `leaders` can be searched.
    read_journeys: Callable[[pl.DataFrame], pl.DataFrame] | None = None
    # Only the checks need the rest: the files, the failure rows that later ones replaced, the number of the
    # log's rows by delivery and service date, the same for the timetable, and the confirmations.
    files: Sequence[FileFacts] = ()
    replaced_failures: pl.DataFrame | None = None
    logged_dates: Callable[[], pl.DataFrame] | None = None
    timetabled_dates: Callable[[], pl.DataFrame] | None = None
    confirmations: Sequence[Confirmed] = ()
    # What the checks have found so far, on these records or on others that may be partly the same.
    check_memory: CheckMemory = field(default_factory=CheckMemory)
    # This returns the amounts of each issued period, by its name. The yearly cap needs them.
    read_issued_money: Callable[[], Mapping[str, IssuedMoney]] = dict
    # This judges some terms, each named by its table and its id, as another period's own report would. It is
    # None if the days cannot be read again.
    compute_own_amounts: Callable[[Period, Sequence[tuple[str, str]]], OwnAmounts] | None = None


def make_empty_rows(kind: str) -> pl.DataFrame:
    """Return an empty frame of a kind's current rows."""
    return pl.DataFrame(schema={**build_frame_schema(kind), "delivery": pl.Int32(), "corrects": pl.Boolean()})

"""Every conversion between an instant and a local time is made here, from a table of UTC offsets.

Governments change their clocks' rules at short notice, and polars, Python and the operating system each
bring their own copy of them. So none of those copies is used. Today's tables come from the `tzdata` package,
and the ledger records them, so that a report is always recomputed with the offsets that it was made with.
"""

import json
import lzma
from bisect import bisect_right
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta, tzinfo
from functools import cache, cached_property
from importlib import resources
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, cast
from zoneinfo import ZoneInfo

if TYPE_CHECKING:
    import polars as pl

_DAY = 86_400
_MICROSECONDS = 10**6
_EPOCH = datetime(1970, 1, 1)
# Today's tables run from 1970, before which the time zone database promises nothing, to 2100.
_TABLE_ENDS = int(datetime(2100, 1, 1, tzinfo=UTC).timestamp())
_RELEASED_TABLES = Path(__file__).with_name("legacy") / "zone_offsets.json.xz"


@dataclass(frozen=True)
class Offsets:
    """The UTC offsets of one time zone, in seconds.

    `offsets[0]` holds until the instant `changes[0]`, in seconds since 1970, `offsets[1]` from then until
    `changes[1]`, and so on. The last offset holds for ever.
    """

    changes: tuple[int, ...]
    offsets: tuple[int, ...]

    def __post_init__(self) -> None:
        # A table may come out of a stranger's PDF. Changes two days apart keep local times in order too.
        in_order = all(later - earlier >= 2 * _DAY for earlier, later in pairwise(self.changes))
        in_range = all(abs(each) < _DAY for each in self.offsets) and all(
            abs(each) < 2**40 for each in self.changes
        )
        if len(self.offsets) != len(self.changes) + 1 or not (in_order and in_range):
            raise ValueError("not a table of UTC offsets")

    def get_offset(self, instant: int) -> int:
        return self.offsets[bisect_right(self.changes, instant)]

    @cached_property
    def local_ends(self) -> list[int]:
        """The local time at which each offset but the last stops holding."""
        return [change + offset for change, offset in zip(self.changes, self.offsets, strict=False)]

    @cached_property
    def local_starts(self) -> list[int]:
        """The local time at which each offset but the first starts to hold."""
        return [change + offset for change, offset in zip(self.changes, self.offsets[1:], strict=True)]

    def find_first_difference(self, other: "Offsets", until: datetime) -> datetime | None:
        """Return the first instant from 1970 to `until` at which two tables give different offsets."""
        instants = sorted({0, *self.changes, *other.changes})
        for instant in (each for each in instants if 0 <= each <= until.timestamp()):
            if self.get_offset(instant) != other.get_offset(instant):
                return datetime.fromtimestamp(instant, UTC)
        return None


@dataclass(frozen=True)
class TimeZone(tzinfo):
    """A named time zone with its table of offsets, for Python's datetimes and for polars' columns alike.

    As a `tzinfo` it behaves as `zoneinfo.ZoneInfo` does. A column is converted with `to_local`, which gives
    the local times with no zone attached, so that polars' own rules never come into play:

        local_date = contract.zone.to_local(pl.col("occurred_at")).dt.date()
    """

    name: str
    table: Offsets = field(repr=False)
    # The table for single datetimes. It differs from the one for columns only in `as_mixed_by_old_releases`.
    datetime_table: Offsets = field(repr=False)

    def __str__(self) -> str:
        return self.name

    def __reduce__(self) -> tuple[Any, ...]:
        return TimeZone, (self.name, self.table, self.datetime_table)

    def utcoffset(self, moment: datetime | None) -> timedelta | None:
        if moment is None:
            return None
        table, local = self.datetime_table, _count_seconds(moment)
        earlier, later = bisect_right(table.local_ends, local), bisect_right(table.local_starts, local)
        # The two differ in a repeated or a skipped hour. There, `fold` picks the offset after the change.
        return timedelta(seconds=table.offsets[max(earlier, later) if moment.fold else min(earlier, later)])

    def fromutc(self, moment: datetime) -> datetime:
        table = self.datetime_table
        index = bisect_right(table.changes, _count_seconds(moment))
        local = moment + timedelta(seconds=table.offsets[index])
        is_repeated = index > 0 and _count_seconds(local) < table.local_ends[index - 1]
        return local.replace(fold=int(is_repeated))

    def dst(self, moment: datetime | None) -> None:
        return None

    def tzname(self, moment: datetime | None) -> str:
        return self.name

    def to_local(self, instants: "pl.Expr") -> "pl.Expr":
        """Return what the zone's clocks showed at these instants, as datetimes with no zone."""
        import polars as pl

        def convert(column: pl.Series) -> pl.Series:
            utc = column.dt.epoch("us")
            return (utc + self._look_up(self.table.changes, utc)).cast(pl.Datetime("us"))

        return instants.map_batches(convert, pl.Datetime("us"), is_elementwise=True)

    def to_instant(self, local: "pl.Expr", repeated: Literal["earliest", "latest"]) -> "pl.Expr":
        """Return the instants at which the clocks showed these local times, or null for a skipped time.

        `repeated` says which instant is meant where the clocks showed a time twice.
        """
        import polars as pl

        bounds = self.table.local_ends if repeated == "earliest" else self.table.local_starts

        def convert(column: pl.Series) -> pl.Series:
            clock = column.dt.epoch("us")
            offset = self._look_up(bounds, clock)
            utc = clock - offset
            is_skipped = self._look_up(self.table.changes, utc) != offset
            instants = pl.when(is_skipped).then(None).otherwise(utc).cast(pl.Datetime("us", "UTC"))
            return pl.select(instants.alias(column.name)).to_series()

        return local.map_batches(convert, pl.Datetime("us", "UTC"), is_elementwise=True)

    def write_local(self, instants: "pl.Expr", pattern: str) -> "pl.Expr":
        """Return these instants as local times in a strftime pattern, each with an offset such as +01:00."""
        import polars as pl

        def convert(column: pl.Series) -> pl.Series:
            local = self.to_local(pl.lit(column))
            minutes = ((local.dt.epoch("s") - pl.lit(column).dt.epoch("s")) / 60).round().cast(pl.Int64)
            sign = pl.when(minutes < 0).then(pl.lit("-")).otherwise(pl.lit("+"))
            hour, minute = (
                part.cast(pl.String).str.zfill(2) for part in (minutes.abs() // 60, minutes.abs() % 60)
            )
            return pl.select(
                pl.format("{}{}{}:{}", local.dt.to_string(pattern), sign, hour, minute)
            ).to_series()

        return instants.map_batches(convert, pl.String, is_elementwise=True)

    def _look_up(self, bounds: "tuple[int, ...] | list[int]", times: "pl.Series") -> "pl.Series | int":
        """Return the offset at each time, both in microseconds, given the seconds at which offsets change."""
        import polars as pl

        ends = (cast(int | None, end) or 0 for end in (times.min(), times.max()))
        least, most = (bisect_right(bounds, end // _MICROSECONDS) for end in ends)
        if least == most:
            # A batch of a few days nearly always lies between two changes.
            return self.table.offsets[least] * _MICROSECONDS
        near_bounds = pl.Series(bounds[least:most], dtype=pl.Int64) * _MICROSECONDS
        near_offsets = pl.Series(self.table.offsets[least : most + 1], dtype=pl.Int64) * _MICROSECONDS
        return near_offsets.gather(near_bounds.search_sorted(times.fill_null(0), side="right"))


def _count_seconds(moment: datetime) -> int:
    """Return the seconds from 1970 to a datetime's own clock time, whatever its zone."""
    return (moment.replace(tzinfo=None) - _EPOCH) // timedelta(seconds=1)


@dataclass(frozen=True)
class ZoneRules:
    """The offsets of every time zone, as one contract version has them.

    A zone that the ledger has `recorded` has those offsets, and any other has today's. Methods 1 and 2
    recorded none. For them, `as_released` selects the tables that their releases read records with.
    """

    recorded: Mapping[str, Offsets] = field(default_factory=dict)
    as_released: bool = False
    # The zones that have been asked for and are not recorded, with the offsets that were given for them.
    unrecorded: dict[str, Offsets] = field(default_factory=dict, compare=False)

    def list_names(self) -> frozenset[str]:
        known = _read_released_tables()["zones"] if self.as_released else _list_todays_names()
        return frozenset({*known, *self.recorded})

    def get_zone(self, name: str) -> TimeZone:
        """Return a zone by its IANA name, or raise `KeyError`."""
        if not self.as_released:
            table = self.recorded.get(name) or self.unrecorded.setdefault(name, compute_todays_offsets(name))
            return TimeZone(name, table, table)
        table = _read_released_offsets(name)
        is_mixed = _mixed.get() and name in _list_todays_names()
        return TimeZone(name, table, compute_todays_offsets(name) if is_mixed else table)


_mixed: ContextVar[bool] = ContextVar("mixed", default=False)


@contextmanager
def as_mixed_by_old_releases() -> Iterator[None]:
    """In the block, let methods 1 and 2 convert the contract's times by today's rules.

    Their releases converted records by polars' rules, and the contract's times by those of the operating
    system. A report that was issued on a system with newer rules can only be recomputed in this way.
    """
    token = _mixed.set(True)
    try:
        yield
    finally:
        _mixed.reset(token)


@cache
def _list_todays_names() -> frozenset[str]:
    return frozenset((resources.files("tzdata") / "zones").read_text(encoding="utf-8").split())


@cache
def compute_todays_offsets(name: str) -> Offsets:
    """Return a zone's offsets by the installed `tzdata` package, or raise `KeyError`."""
    if name not in _list_todays_names():
        raise KeyError(name)
    with resources.files("tzdata").joinpath("zoneinfo", *name.split("/")).open("rb") as file:
        rules = ZoneInfo.from_file(file)

    def get_offset(instant: int) -> timedelta:
        return rules.utcoffset(datetime.fromtimestamp(instant, rules)) or timedelta()

    # `ZoneInfo` does not list its changes. Since 1970, no offset has held for less than six days.
    changes, offsets = [], [get_offset(0)]
    for before, after in pairwise(range(0, _TABLE_ENDS, 4 * _DAY)):
        if get_offset(after) != offsets[-1]:
            seconds = range(before, after + 1)
            change = seconds[bisect_right(seconds, False, key=lambda each: get_offset(each) != offsets[-1])]
            changes.append(change)
            offsets.append(get_offset(change))
    return Offsets(tuple(changes), tuple(int(offset.total_seconds()) for offset in offsets))


@cache
def _read_released_tables() -> dict[str, Any]:
    tables: dict[str, Any] = json.loads(lzma.decompress(_RELEASED_TABLES.read_bytes()))
    return tables


@cache
def _read_released_offsets(name: str) -> Offsets:
    released = _read_released_tables()
    changes, offsets = released["tables"][released["zones"][name]]
    return Offsets(tuple(changes), tuple(offsets))

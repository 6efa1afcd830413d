"""This module lets many periods and scenarios be computed from one reading of the journey log."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator
from datetime import date, timedelta
from itertools import groupby
from typing import TYPE_CHECKING, NamedTuple

import polars as pl

from checks.findings import JOURNEY_KEY
from pipeline.contract import Period
from pipeline.contract.timeline import Timeline
from pipeline.figures.journeys.digest import digest_days
from pipeline.figures.records import Digest, LoggedDays
from pipeline.ledger.current import BY_DATE, DateRange, is_long

if TYPE_CHECKING:
    from pipeline.workspace.snapshot import Snapshot

# A function that yields these batches of a snapshot's journey log, while a period is computed.
LogReader = Callable[["Snapshot", dict[DateRange, int], Period], Iterator[LoggedDays | Digest]]

# Once so many rows are remembered, a further digest is kept only when it is needed for the second time.
# So a single report on a large log does not hold its late journeys twice.
_ROWS_KEPT_AT_ONCE = 500_000


class _Piece(NamedTuple):
    """Some days that are digested together. Pieces that are equal have the same digest."""

    dates: DateRange
    # The identity of the contract, the cause list and the method.
    agreement: int
    # Some rows are sifted only for a workspace that has downtime.
    has_downtime: bool
    # What `_describe_days` says of each of the dates.
    days: tuple[Hashable, ...]


class DigestMemory:
    """The digests that a snapshot and its scenarios have made so far, by all that each one rests on.

    `read_actual` reads the batches that are as the ledger has them, and may use the cache on disk.
    `read_supposed` reads those that a scenario has changed.
    """

    def __init__(self, actual: "Snapshot", read_actual: LogReader, read_supposed: LogReader) -> None:
        self._actual, self._read_actual, self._read_supposed = actual, read_actual, read_supposed
        # This also keeps each snapshot alive, so that no other object can take an identity in its pieces.
        self._days: dict[Snapshot, dict[date, Hashable]] = {}
        self._digests: dict[_Piece, Digest] = {}
        self._made: set[_Piece] = set()
        self._rows_kept = 0

    def read(self, state: "Snapshot", timeline: Timeline) -> Iterator[Digest]:
        """Yield the digests of a snapshot's log up to the timeline's end, and make those that are missing."""
        batches = _plan_batches(state, timeline)
        pieces = self._divide(state, batches, timeline)
        actual = pieces
        if state is not self._actual:
            is_same_contract = self._actual.history.version and state.agreement is self._actual.agreement
            actual_batches = _plan_batches(self._actual, timeline) if is_same_contract else {}
            actual = self._divide(self._actual, actual_batches, timeline)

        def choose_source(piece: _Piece) -> "Snapshot | None":
            if piece in self._digests:
                return None
            return self._actual if piece in actual else state

        last_logged = max((last for _, last in batches), default=date.min)
        for source, group in groupby(pieces, choose_source):
            run = list(group)
            if source is None:
                digests = (self._digests[piece] for piece in run)
            else:
                unread = {(each.dates[0], min(each.dates[1], last_logged)): pieces[each] for each in run}
                made = self._make_digests(source, unread, timeline.period)
                digests = (self._remember(*pair) for pair in zip(run, made, strict=True))
            # The reader takes a digest's frames apart, so it gets clones, which share their memory.
            yield from ({name: frame.clone() for name, frame in each.items()} for each in digests)

    def _divide(
        self, state: "Snapshot", batches: dict[DateRange, int], timeline: Timeline
    ) -> dict[_Piece, int]:
        """Return the batches as pieces, each with about its number of rows.

        Only the last batch differs from one period to the next. If it is short, it is put together from what
        earlier periods have left and the days since. A long one stays whole, as it is part of the method.
        """
        if not batches:
            return {}
        *earlier, ((first, last), rows) = batches.items()
        pieces = {self._describe(state, *dates): count for dates, count in earlier}
        if is_long(rows):
            return pieces | {self._describe(state, first, last): rows}
        period_ends = {period.last_day for period in timeline.periods[:-1]}
        while first <= last:
            ends = {each.dates[1] for each in self._digests if each.dates[0] == first} & period_ends
            known = (self._describe(state, first, end) for end in sorted(ends, reverse=True))
            piece = next((each for each in known if each in self._digests), None)
            piece = piece or self._describe(state, first, timeline.end)
            pieces[piece] = rows
            first = piece.dates[1] + timedelta(days=1)
        return pieces

    def _describe(self, state: "Snapshot", first: date, last: date) -> _Piece:
        if state not in self._days:
            self._days[state] = _describe_days(state)
        dates = map(date.fromordinal, range(first.toordinal(), last.toordinal() + 1))
        has_downtime = state.read_records(()).downtime.height > 0
        return _Piece(
            (first, last), id(state.agreement), has_downtime, tuple(map(self._days[state].get, dates))
        )

    def _make_digests(
        self, state: "Snapshot", batches: dict[DateRange, int], period: Period
    ) -> Iterator[Digest]:
        read_log = self._read_actual if state is self._actual else self._read_supposed
        records = state.read_records(())
        for days in read_log(state, batches, period):
            yield digest_days(state.agreement, records, days) if isinstance(days, LoggedDays) else days

    def _remember(self, piece: _Piece, digest: Digest) -> Digest:
        rows = sum(frame.height for frame in digest.values())
        if piece in self._made or self._rows_kept + rows <= _ROWS_KEPT_AT_ONCE:
            self._digests[piece] = digest
            self._rows_kept += rows
        self._made.add(piece)
        return digest


def _plan_batches(state: "Snapshot", timeline: Timeline) -> dict[DateRange, int]:
    first_days = [period.first_day for period in timeline.periods]
    return state.records.plan_batches(timeline.contract.first_period.first_day, timeline.end, first_days)


def _describe_days(state: "Snapshot") -> dict[date, Hashable]:
    """Return for each date of the log or the timetable what its digest rests on, besides the terms.

    That is the files which speak of the date, in their order and as they are read, and the journeys which a
    diagnostic report or a ruling names.
    """
    dates_of_file: defaultdict[int, set[date]] = defaultdict(set)
    for kind in BY_DATE:
        for entry, day in state.records.per_date[kind].select("delivery", "service_date").iter_rows():
            dates_of_file[entry].add(day)
    facts: dict[date, list[Hashable]] = {day: [] for days in dates_of_file.values() for day in days}
    # A timetable can empty dates on which it has no row.
    for entry, (first, last) in state.records.find_complete_dates().items():
        dates_of_file[entry].update(day for day in facts if first <= str(day) <= last)
    for file in state.records.list_counting():
        unstored = id(state.scenario.unstored_rows.get(file.reading))
        as_read = file.entry, file.reading, unstored, frozenset(file.understood.items())
        for day in dates_of_file[file.entry]:
            facts[day].append(as_read)

    records = state.read_records(())
    for name, rows in (("diagnostics", records.diagnostics), ("rulings", records.rulings)):
        named = rows.select(JOURNEY_KEY).drop_nulls().group_by("service_date")
        for day, ids in named.agg(pl.col("journey_id").unique().sort()).iter_rows():
            if day in facts:
                facts[day].append((name, *ids))
    return {day: tuple(each) for day, each in facts.items()}

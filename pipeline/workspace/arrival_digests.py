"""This module digests a large journey log while it is taken in, so that a draft need not read it back.

A digest must be the very one that reading back would give. That is known only after the intake: the file may
be refused, have duplicates, return to an earlier date, or share a date with another file. So each digest is
written under a name that no reader asks for, and gets its key only if the ledger holds exactly its rows.
"""

import uuid
from collections import Counter
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import NamedTuple

import polars as pl

from checks.understood import get_header_units
from pipeline.contract import Period
from pipeline.contract.timeline import Timeline
from pipeline.figures.journeys.digest import digest_days
from pipeline.figures.records import LoggedDays, make_empty_rows
from pipeline.intake.inbox import Inbox
from pipeline.ledger import tables
from pipeline.ledger.current import DateRange, is_long, split_into_batches
from pipeline.workspace.digest_cache import locate_digest, make_key, write_digest
from pipeline.workspace.snapshot import Snapshot, find_provisional_date

# A digest also rests on these kinds of record, which are taken in after the journeys.
_OTHER_KINDS = ("timetable", "diagnostics", "rulings", "downtime")
# New files with less than this for each row of a batch are too small to be worth it.
_BYTES_PER_ROW = 50
_DATE = pl.col("service_date")
# A number of rows for each delivery and service date.
RowCounts = Counter[tuple[int, date]]


class _Unchecked(NamedTuple):
    """A digest's file, which may still be being made, and the counts of the rows that it was made from."""

    path: Future[Path]
    counts: RowCounts


class ArrivalDigests:
    """Digests the journeys that arrive in order of their dates, in the batches that a draft will ask for.

    `before` is the workspace before the intake. Give `add` all rows as they are stored, and then call `keep`.
    """

    def __init__(self, before: Snapshot, timeline: Timeline) -> None:
        self._before, self._records = before, before.read_records(())
        self._dates = (timeline.contract.first_period.first_day, timeline.end)
        self._breaks = [period.first_day for period in timeline.periods]
        self._stored = _count_stored(before)
        self._arrived = RowCounts()
        # The rows that wait for their batch to be complete. This is None once they have come out of order.
        self._waiting: pl.DataFrame | None = pl.DataFrame()
        self._digested_until = date.min
        self._unchecked: dict[DateRange, _Unchecked] = {}
        self._thread = ThreadPoolExecutor(1)

    def add(self, delivery: int, rows: pl.DataFrame) -> None:
        """Take some rows of a delivery, and digest the batches that end before the last of their dates."""
        # An empty column would take as much memory as a full one.
        rows = rows.drop(column.name for column in rows if not column.count())
        rows = rows.filter(_DATE.is_between(*self._dates)).with_columns(delivery=pl.lit(delivery, pl.Int32))
        by_date = dict(rows["service_date"].value_counts().iter_rows())
        self._arrived.update({(delivery, day): count for day, count in by_date.items()})
        if self._waiting is None or not by_date:
            return
        if min(by_date) <= self._digested_until:
            self._waiting = None
            return
        self._waiting = pl.concat([self._waiting, rows], how="diagonal")
        self._digest_before(max(by_date))
        # A log whose dates run backwards never completes a batch, and would fill the memory.
        if self._waiting.height > 2 * tables.BATCH_ROWS:
            self._waiting = None

    def keep(self, now: Snapshot) -> None:
        """Put those digests into the cache that are right for the workspace as it is after the intake."""
        new_files = now.deliveries[len(self._before.deliveries) :]
        # Besides the order of the files, a digest knows only what their headers say of units.
        is_as_assumed = not any(
            file.kind in _OTHER_KINDS or (file.kind == "journeys" and get_header_units(file.understood))
            for file in new_files
        )
        self._digest_before(date.max)
        stored = _count_stored(now)
        for batch, (made, counts) in self._unchecked.items():
            path = made.result()
            # The first comparison shows a row that came too late, and the second one that was not stored.
            has_all_rows = counts == _select(self._arrived, batch) == _select(stored, batch)
            with suppress(OSError):
                if is_as_assumed and has_all_rows:
                    path.replace(locate_digest(now, batch, make_key(now, *batch)))
                else:
                    path.unlink()

    def _digest_before(self, day: date) -> None:
        counts = _select(self._stored + self._arrived, self._dates)
        per_date = pl.DataFrame(
            {"service_date": [day for _, day in counts], "rows": list(counts.values())},
            {"service_date": pl.Date, "rows": pl.Int64},
        )
        for (first, last), size in split_into_batches(per_date, self._breaks).items():
            if self._waiting is None or self._waiting.is_empty() or not self._digested_until < last < day:
                continue
            rows, self._waiting = self._waiting.filter(last >= _DATE), self._waiting.filter(last < _DATE)
            self._digested_until = last
            arrived = _select(self._arrived, (first, last))
            # Where two files share a date, the later one may correct the earlier.
            shares_a_date = len({day for _, day in arrived}) < len(arrived)
            if is_long(size) and rows.height == size and not shares_a_date:
                # Only one batch is digested at a time, so that no others pile up in memory.
                wait([each.path for each in self._unchecked.values()])
                made = self._thread.submit(self._digest, (first, last), rows)
                self._unchecked[first, last] = _Unchecked(made, arrived)

    def _digest(self, batch: DateRange, rows: pl.DataFrame) -> Path:
        schema = make_empty_rows("journeys").schema
        empty = (pl.lit(None, kind).alias(name) for name, kind in schema.items() if name not in rows)
        journeys = rows.rechunk().with_columns(empty).with_columns(corrects=False).select(schema.names())
        path = locate_digest(self._before, batch, f"unchecked-{uuid.uuid4().hex}")
        days = LoggedDays(journeys, make_empty_rows("timetable"))
        write_digest(path, digest_days(self._before.agreement, self._records, days))
        return path


def start_arrival_digests(
    inbox: Inbox, before: Snapshot, period: Period, as_of: date | None
) -> ArrivalDigests | None:
    """Return a digester for the inbox's new journeys, or None if they are few or its work would be lost.

    A timetable would have to be read from the ledger, which cannot be used while rows are stored.
    """
    # A file's size tells well enough whether it is new, and a wrong guess costs only time.
    known = {(each.kind, each.size) for each in before.deliveries}
    new_bytes = Counter[str]()
    for file in inbox.files:
        with suppress(OSError):  # The intake will refuse such a file.
            size = file.path.stat().st_size
            if (file.kind, size) not in known:
                new_bytes[file.kind] += size
    if new_bytes["journeys"] < _BYTES_PER_ROW * tables.BATCH_ROWS:
        return None
    if any(new_bytes[kind] for kind in _OTHER_KINDS) or before.records.list_counting("timetable"):
        return None
    contract = before.agreement.contract
    last_day = as_of or find_provisional_date(contract, period)
    return ArrivalDigests(before, Timeline(contract, period, last_day))


def _count_stored(snapshot: Snapshot) -> RowCounts:
    per_date = snapshot.records.per_date["journeys"].select("delivery", "service_date", "rows")
    return Counter({(delivery, day): rows for delivery, day, rows in per_date.iter_rows()})


def _select(counts: RowCounts, dates: DateRange) -> RowCounts:
    first, last = dates
    return Counter({(entry, day): rows for (entry, day), rows in counts.items() if first <= day <= last})

"""The records as of one entry: withdrawals left out and corrections applied.

Each frame has the typed columns, `delivery` (the entry that brought the row) and `corrects`.
"""

import re
from bisect import bisect
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from functools import cached_property

import polars as pl

from checks.across import COMPLETE_FOR, METER_READINGS, usage_between_readings
from checks.fields import RECORD_KINDS
from checks.frames import comparable, frame_schema
from pipeline.ledger import tables
from pipeline.ledger.entries import DamagedLedger
from pipeline.ledger.history import Delivery, History
from pipeline.ledger.store import Ledger

# The kinds that can outgrow memory, and are read by service date.
BY_DATE = ("journeys", "timetable")
# Its first and its last service date.
Stretch = tuple[date, date]


class CurrentRecords:
    def __init__(self, ledger: Ledger, history: History) -> None:
        self._ledger = ledger
        self._history = history

    def rows(self, kind: str) -> pl.DataFrame:
        """All current rows of a kind that fits in memory: any but journeys and the timetable."""
        rows = self._fetch("rows", kind)
        self._check_counts(kind, rows.group_by("delivery").len())
        if meters := [d.entry for d in self._history.counting(kind) if METER_READINGS in d.understood]:
            # A reading corrects the reading of its unit and day, and never a row of usage.
            is_reading = pl.col("delivery").is_in(meters)
            between = usage_between_readings(_corrected(kind, rows.filter(is_reading)))
            return pl.concat([_corrected(kind, rows.filter(~is_reading)), between]).sort(
                "delivery", "file_line"
            )
        if len(self._history.counting(kind)) < 2:
            return rows.with_columns(corrects=False)
        return _corrected(kind, rows)

    def leaders(self) -> pl.DataFrame:
        """A batch at a time, since the links of a whole network outgrow DuckDB's memory."""
        batches = stretches(self.per_date["journeys"]) or [(date.min, date.min)]
        found = (self._fetch("leaders", "journeys", first=first, last=last) for first, last in batches)
        return pl.concat(_corrected("journeys", rows) for rows in found)

    def stretches(self, first: date, last: date, breaks: Sequence[date] = ()) -> dict[Stretch, int]:
        counts = pl.concat(self.per_date.values()).filter(pl.col("service_date").is_between(first, last))
        return stretches(counts, breaks)

    def days(self, stretches: Iterable[Stretch]) -> Iterator[tuple[pl.DataFrame, pl.DataFrame]]:
        """The journeys and the timetable of each. Leave the ledger alone until the last has come."""

        def fetched(start: date, end: date) -> tuple[pl.DataFrame, pl.DataFrame]:
            return self.between("journeys", start, end), self.between("timetable", start, end)

        # Each batch is fetched while the caller works on the one before.
        with ThreadPoolExecutor(1) as thread:
            coming = (thread.submit(fetched, *stretch) for stretch in stretches)
            pending = next(coming, None)
            while pending:
                batch = pending.result()
                pending = next(coming, None)
                yield batch

    def between(self, kind: str, first: date, last: date) -> pl.DataFrame:
        """The current journeys, or the current timetable, of those service dates."""
        rows = self._fetch("rows_between", kind, first=first, last=last)
        return (
            self._latest_journeys(rows, first, last) if kind == "journeys" else self._latest_timetable(rows)
        )

    def named(self, kind: str, keys: pl.DataFrame) -> pl.DataFrame:
        """The current rows on some journeys (service_date, journey_id) or failures (failure_id)."""
        if kind not in BY_DATE:
            return self.rows(kind).join(keys, on=keys.columns, how="semi")
        rows = self._named(kind, keys, self._history.counting(kind))
        return _corrected(kind, rows) if kind == "journeys" else self._latest_timetable(rows)

    def every_row(self, kind: str, keys: pl.DataFrame) -> pl.DataFrame:
        """Each row ever delivered that matches the keys, corrected and withdrawn ones too, oldest first."""
        deliveries = [delivery for delivery in self._history.deliveries if delivery.kind == kind]
        if kind in BY_DATE:
            rows = self._named(kind, keys, deliveries)
        else:
            rows = self._fetch("rows", kind, deliveries).join(keys, on=keys.columns, how="semi")
        return rows.sort("delivery", "file_line")

    def _latest_journeys(self, rows: pl.DataFrame, first: date, last: date) -> pl.DataFrame:
        counts = self.per_date["journeys"].filter(pl.col("service_date").is_between(first, last))
        shared = counts.filter(pl.len().over("service_date") > 1)
        if shared.is_empty():
            return rows.with_columns(corrects=False)
        # Only a journey that a date's later deliveries name can be corrected, and those are usually few.
        oldest = shared.group_by("service_date").agg(pl.min("delivery"))
        on_shared_date = pl.col("service_date").is_in(oldest["service_date"].implode())
        later = rows.select("service_date", "delivery", "journey_id").filter(on_shared_date)
        named = later.join(oldest, on=["service_date", "delivery"], how="anti")["journey_id"].unique()
        contested = rows.select(on_shared_date & pl.col("journey_id").is_in(named.implode())).to_series()
        settled = rows.filter(~contested).with_columns(corrects=False)
        return pl.concat([settled, _corrected("journeys", rows.filter(contested))])

    def _latest_timetable(self, rows: pl.DataFrame) -> pl.DataFrame:
        """A later timetable replaces the whole of each date that it has, or that it is complete for."""
        latest = self.per_date["timetable"].group_by("service_date")
        holds = latest.agg(pl.max("delivery"), corrects=pl.len() > 1)
        for entry, (first, last) in self.complete_for().items():
            covered = pl.col("service_date").cast(pl.String).is_between(pl.lit(first), pl.lit(last))
            holds = holds.filter(~covered | (pl.col("delivery") >= entry))
        return rows.join(holds, on=["service_date", "delivery"], maintain_order="left")

    def complete_for(self) -> dict[int, tuple[str, str]]:
        """By delivery, the dates for which a timetable says that it has every journey."""
        spans = {
            feed.entry: re.fullmatch(r"(\S{10}) to (\S{10})", feed.understood.get(COMPLETE_FOR, ""))
            for feed in self._history.counting("timetable")
        }
        return {entry: (span[1], span[2]) for entry, span in spans.items() if span}

    @cached_property
    def per_date(self) -> dict[str, pl.DataFrame]:
        """For journeys and the timetable: delivery, service_date and the number of rows."""
        per_date = {}
        for kind in BY_DATE:
            deliveries = self._history.counting(kind)
            counts = tables.fetch(self._ledger, "rows_per_date", table=kind, readings=_readings(deliveries))
            per_date[kind] = _by_delivery(counts, deliveries)
            self._check_counts(kind, per_date[kind].group_by("delivery").agg(pl.sum("rows")))
        return per_date

    def _named(self, kind: str, keys: pl.DataFrame, deliveries: list[Delivery]) -> pl.DataFrame:
        keys, found = keys.select("service_date", "journey_id").unique().sort("service_date"), []
        for start in range(0, keys.height or 1, tables.BATCH_ROWS):
            with tables.offering(self._ledger, keys.slice(start, tables.BATCH_ROWS)):
                found.append(self._fetch("named_journeys", kind, deliveries))
        return pl.concat(found)

    def _fetch(
        self, query: str, kind: str, deliveries: list[Delivery] | None = None, **values: object
    ) -> pl.DataFrame:
        deliveries = self._history.counting(kind) if deliveries is None else deliveries
        if not deliveries:
            return pl.DataFrame(schema={**frame_schema(kind), "delivery": pl.Int32()})
        rows = tables.fetch_rows(self._ledger, query, kind, readings=_readings(deliveries), **values)
        return _by_delivery(rows, deliveries)

    def _check_counts(self, kind: str, found: pl.DataFrame) -> None:
        """No figure is computed from a table that has lost or gained rows."""
        rows = dict(found.iter_rows())
        for delivery in self._history.counting(kind):
            if rows.get(delivery.entry, 0) != delivery.counted:
                raise DamagedLedger(
                    f"The ledger holds {rows.get(delivery.entry, 0):,} rows of {delivery.path}, "
                    f"and entry {delivery.reading} counted {delivery.counted:,}."
                )


def _readings(deliveries: list[Delivery]) -> str:
    return ", ".join(str(delivery.reading) for delivery in deliveries) or "NULL"


def _by_delivery(rows: pl.DataFrame, deliveries: list[Delivery]) -> pl.DataFrame:
    """A rereading keeps its delivery's place in the order of corrections."""
    rows = rows.rename({"reading": "delivery"})
    reread = {d.reading: d.entry for d in deliveries if d.reading != d.entry}
    return rows.with_columns(pl.col("delivery").replace(reread)) if reread else rows


def _corrected(kind: str, rows: pl.DataFrame) -> pl.DataFrame:
    key = pl.struct(comparable(kind, RECORD_KINDS[kind].key))
    in_order = rows.sort("delivery", "file_line", maintain_order=True)
    if kind == "downtime":
        # Rows of one file may share a key, and a later file replaces them all.
        delivery = pl.col("delivery")
        marked = in_order.with_columns(corrects=delivery > delivery.min().over(key))
        return marked.filter(delivery == delivery.max().over(key))
    return in_order.with_columns(corrects=~key.is_first_distinct()).filter(key.is_last_distinct())


def stretches(per_date: pl.DataFrame, breaks: Sequence[date] = ()) -> dict[Stretch, int]:
    """Ascending ranges of dates and their rows: at most a batch each, unless one date has more.

    A range that is long already ends before a break, so that no change before it moves the ranges after.
    """
    found: dict[Stretch, int] = {}
    for day, rows in per_date.group_by("service_date").agg(pl.sum("rows")).sort("service_date").iter_rows():
        if found:
            (first, last), total = next(reversed(found.items()))
            breaking = is_long(total) and bisect(breaks, last) < bisect(breaks, day)
            if not breaking and total + rows <= tables.BATCH_ROWS:
                found[first, day] = found.pop((first, last)) + rows
                continue
        found[day, day] = rows
    return found


def is_long(rows: int) -> bool:
    return rows >= tables.BATCH_ROWS // 3

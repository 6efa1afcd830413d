"""This module counts the records that differ between two lists of deliveries."""

from collections.abc import Iterable, Iterator
from datetime import date

import polars as pl

from checks.fields import get_record_kind
from checks.frames import select_comparable
from pipeline.ledger.current import BY_DATE, CurrentRecords, DateRange, split_into_batches

# Dates that lie further apart are read in separate batches, so that the days between them are not read.
_MOST_DAYS_APART = 7


def count_differences(
    kind: str, now: CurrentRecords, then: CurrentRecords, last_day: date
) -> tuple[int, set[int]]:
    """Return how many records of a kind differ, and the deliveries that bring them in `now`.

    Journeys and the timetable are compared only up to `last_day`.
    """
    pairs: Iterable[list[pl.DataFrame]]
    if kind in BY_DATE:
        dates = _find_dates_that_can_differ(kind, now, then).filter(pl.col("service_date") <= last_day)
        pairs = ([side.read_dates(kind, *batch) for side in (now, then)] for batch in batch_dates(dates))
    else:
        pairs = [[side.read_rows(kind) for side in (now, then)]]
    record = get_record_kind(kind, now.method)
    count, entries = 0, set()
    for pair in pairs:
        new, old = (rows.with_columns(digest=rows.select(record.names).hash_rows()) for rows in pair)
        added, removed = new.join(old, on="digest", how="anti"), old.join(new, on="digest", how="anti")
        keys = pl.concat(rows.select(select_comparable(kind, record.key)) for rows in (added, removed))
        count += keys.n_unique()
        entries |= set(added["delivery"].unique())
    return count, entries


def batch_dates(dates: pl.DataFrame) -> Iterator[DateRange]:
    """Yield batches that cover some scattered dates. The frame has a `service_date` and its `rows`."""
    far_apart = (pl.col("service_date").diff().dt.total_days() > _MOST_DAYS_APART).fill_null(False)
    for run in dates.sort("service_date").with_columns(run=far_apart.cum_sum()).partition_by("run"):
        yield from split_into_batches(run)


def _find_dates_that_can_differ(kind: str, *sides: CurrentRecords) -> pl.DataFrame:
    """Return the dates on which the sides have other readings, or the same ones in another order."""

    def list_readings_by_date(side: CurrentRecords) -> pl.DataFrame:
        files, delivery = side.list_counting(kind), pl.col("delivery")
        places = {file.entry: place for place, file in enumerate(files)}
        readings = {file.entry: file.reading for file in files}
        in_order = side.per_date[kind].sort(delivery.replace_strict(places, default=None))
        reading = delivery.replace_strict(readings, default=None, return_dtype=pl.Int32)
        return in_order.group_by("service_date").agg(reading, pl.sum("rows"))

    dates = pl.concat(list_readings_by_date(side) for side in sides)
    return dates.filter(pl.struct("service_date", "delivery").is_unique())

"""This module finds the rows that no longer count, because a later file has a row with the same key."""

from collections.abc import Iterator
from datetime import date, timedelta

import polars as pl

from checks.fields import get_record_kind
from checks.frames import select_comparable
from checks.understood import holds_meter_readings
from pipeline.ledger.current import BY_DATE, CurrentRecords, DateRange

_SCHEMA = pl.Schema({"delivery": pl.Int32, "file_line": pl.Int32, "replaced_by": pl.Int32})


def find_replaced_rows(records: CurrentRecords, kind: str, involving: int | None = None) -> pl.DataFrame:
    """Return the `delivery` and `file_line` of each replaced row, and the delivery that it is `replaced_by`.

    That is the next file with the row's key, whether or not a further one has replaced it in turn. With
    `involving`, only the rows that this delivery loses or replaces are returned.
    """
    found = [pl.DataFrame(schema=_SCHEMA)]
    if len(records.list_counting(kind)) > 1:
        for dates in _plan_shared_dates(records, kind, involving) if kind in BY_DATE else [None]:
            rows = _mark_replaced(records, kind, records.read_delivered(kind, dates))
            found.append(rows.select(_SCHEMA.names()).drop_nulls().cast(_SCHEMA))
    replaced = pl.concat(found)
    if involving is None:
        return replaced
    return replaced.filter((pl.col("delivery") == involving) | (pl.col("replaced_by") == involving))


def count_replacements(replaced: pl.DataFrame) -> dict[tuple[int, int], int]:
    """Return the number of rows by two entries: of the file that had them, and of its replacement."""
    counts = replaced.group_by("delivery", "replaced_by").len().sort("delivery", "replaced_by")
    return {(earlier, later): rows for earlier, later, rows in counts.iter_rows()}


def _mark_replaced(records: CurrentRecords, kind: str, rows: pl.DataFrame) -> pl.DataFrame:
    if kind == "timetable":
        # A later timetable replaces the whole of a date.
        rows = rows.with_columns(key="service_date")
        keys = _list_dates(records, kind).select("delivery", key="service_date")
    else:
        # A meter reading corrects only another reading.
        meters = [each.entry for each in records.list_counting(kind) if holds_meter_readings(each.understood)]
        fields = pl.struct(select_comparable(kind, get_record_kind(kind, records.method).key))
        rows = rows.with_columns(key=pl.struct(key=fields, meter=pl.col("delivery").is_in(meters)).hash())
        keys = rows.select("delivery", "key").unique()
    following = pl.when(pl.col("key") == pl.col("key").shift(-1)).then(pl.col("delivery").shift(-1))
    return rows.join(keys.sort("key", "delivery").with_columns(replaced_by=following), on=["delivery", "key"])


def _list_dates(records: CurrentRecords, kind: str) -> pl.DataFrame:
    """Return each delivery's service dates. A timetable also has those for which it says it is complete."""
    dates = records.per_date[kind].select("delivery", "service_date")
    parts = [dates]
    for entry, (first, last) in records.find_complete_dates().items() if kind == "timetable" else ():
        is_covered = pl.col("service_date").is_between(date.fromisoformat(first), date.fromisoformat(last))
        covered = dates.filter(is_covered)
        parts.append(covered.with_columns(delivery=pl.lit(entry, dates.schema["delivery"])))
    return pl.concat(parts).unique()


def _plan_shared_dates(records: CurrentRecords, kind: str, involving: int | None) -> Iterator[DateRange]:
    """Yield batches of the dates that several files have. No other part of a large log need be read."""
    shared = _list_dates(records, kind).filter(pl.len().over("service_date") > 1)
    if involving is not None:
        shared = shared.filter(delivery=involving)
    days = shared.select(day=pl.col("service_date").unique().sort())
    run = (pl.col("day").diff() != timedelta(days=1)).fill_null(True).cum_sum().alias("run")
    runs = days.group_by(run).agg(first=pl.min("day"), last=pl.max("day"))
    for _, first, last in runs.sort("run").iter_rows():
        yield from records.plan_batches(first, last)

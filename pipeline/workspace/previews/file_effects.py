"""This module finds what a new file would do to the records, and which of its rows look out of place."""

from collections import Counter
from dataclasses import dataclass
from datetime import date

import polars as pl

from checks.findings import has_unknown_code
from checks.understood import get_complete_dates
from pipeline.contract import Agreement
from pipeline.ledger.current import CurrentRecords
from pipeline.ledger.history import Delivery

_LINES_SHOWN = 5
# A row lies before the contract if the first of these fields does, and in the future if the second does.
# A timetable is meant to reach into the future.
_DATED_BY = {
    "journeys": ("service_date", "service_date"),
    "timetable": ("service_date", None),
    "diagnostics": ("service_date", "service_date"),
    "failures": ("occurred_at", "occurred_at"),
    "usage": ("to", "to"),
    "nil_returns": ("to", "to"),
    "downtime": ("end", "start"),
}


@dataclass(frozen=True)
class SomeRows:
    """The number of a file's rows that have something in common, and the first of their `file_line`."""

    count: int = 0
    lines: tuple[int, ...] = ()


@dataclass(frozen=True)
class FileEffects:
    """What delivering one file would do."""

    delivery: Delivery
    replaced_stored: int
    """So many records of the ledger would no longer count."""
    replaced_unstored: int
    """So many records of files that wait in the inbox before this one would not count."""
    before_contract: SomeRows
    in_future: SomeRows
    with_unknown_code: SomeRows
    unknown_codes: list[str]


def find_file_effects(
    before: CurrentRecords,
    after: CurrentRecords,
    rows: pl.LazyFrame,
    agreement: Agreement,
    last_stored_entry: int,
) -> FileEffects:
    """Compare the records without and with the last delivery of `after`, which has these rows."""
    delivery, contract, schema = after.deliveries[-1], agreement.contract, rows.collect_schema()

    def select_day(field: str) -> pl.Expr:
        return pl.col(field) if schema[field] == pl.Date else contract.zone.to_local(pl.col(field)).dt.date()

    last_day, first_day = _DATED_BY.get(delivery.kind, (None, None))
    early = rows.filter(select_day(last_day) < contract.starts) if last_day else rows.clear()
    future = rows.filter(select_day(first_day) > contract.get_today()) if first_day else rows.clear()
    unknown, codes = rows.clear(), []
    if "cause_code" in schema:
        unknown = rows.drop_nulls("cause_code").filter(has_unknown_code(agreement.causes))
        codes = unknown.select(pl.col("cause_code").unique().sort()).collect().to_series().to_list()
    replaced = Counter[int]()
    if before.list_counting(delivery.kind):
        replaced = _count_current_rows(before, delivery, rows) - _count_current_rows(after, delivery, rows)
    stored = sum(count for entry, count in replaced.items() if entry <= last_stored_entry)
    return FileEffects(
        delivery, stored, replaced.total() - stored, _sum_up(early), _sum_up(future), _sum_up(unknown), codes
    )


def _count_current_rows(records: CurrentRecords, new: Delivery, rows: pl.LazyFrame) -> Counter[int]:
    """Count the current rows of each delivery. Of a log or a timetable, only the new dates are read."""
    if new.kind not in ("journeys", "timetable"):
        return Counter(dict(records.read_rows(new.kind)["delivery"].value_counts().rows()))
    days = rows.select(pl.col("service_date").unique()).collect().to_series().to_list()
    days += map(date.fromisoformat, get_complete_dates(new.understood) or ())
    counts = Counter[int]()
    for first, last in records.plan_batches(min(days), max(days)) if days else ():
        counts.update(dict(records.read_dates(new.kind, first, last)["delivery"].value_counts().rows()))
    return counts


def _sum_up(rows: pl.LazyFrame) -> SomeRows:
    lines = rows.select("file_line").collect().to_series()
    return SomeRows(len(lines), tuple(lines.unique().sort().head(_LINES_SHOWN)))

"""This module finds what a new file would do to the records, and which of its rows look out of place."""

from dataclasses import dataclass

import polars as pl

from checks.findings import has_unknown_code
from pipeline.contract import Agreement
from pipeline.ledger.current import CurrentRecords
from pipeline.ledger.history import Delivery
from pipeline.ledger.replacements import find_replaced_rows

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
    records: CurrentRecords,
    rows: pl.LazyFrame,
    agreement: Agreement,
    last_stored_entry: int,
) -> FileEffects:
    """Return the effects of the last delivery among the records, which has these rows."""
    delivery, contract, schema = records.deliveries[-1], agreement.contract, rows.collect_schema()

    def select_day(field: str) -> pl.Expr:
        return pl.col(field) if schema[field] == pl.Date else contract.zone.to_local(pl.col(field)).dt.date()

    last_day, first_day = _DATED_BY.get(delivery.kind, (None, None))
    early = rows.filter(select_day(last_day) < contract.starts) if last_day else rows.clear()
    future = rows.filter(select_day(first_day) > contract.get_today()) if first_day else rows.clear()
    unknown, codes = rows.clear(), []
    if "cause_code" in schema:
        unknown = rows.drop_nulls("cause_code").filter(has_unknown_code(agreement.causes))
        codes = unknown.select(pl.col("cause_code").unique().sort()).collect().to_series().to_list()
    replaced = find_replaced_rows(records, delivery.kind, delivery.entry)["delivery"]
    stored = int((replaced <= last_stored_entry).sum())
    return FileEffects(
        delivery, stored, len(replaced) - stored, _sum_up(early), _sum_up(future), _sum_up(unknown), codes
    )


def _sum_up(rows: pl.LazyFrame) -> SomeRows:
    lines = rows.select("file_line").collect().to_series()
    return SomeRows(len(lines), tuple(lines.unique().sort().head(_LINES_SHOWN)))

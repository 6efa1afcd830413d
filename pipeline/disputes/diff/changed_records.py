"""This module finds the records that differ between two snapshots, as far as they concern one period."""

from collections.abc import Iterator
from datetime import date

import polars as pl

from checks.fields import RECORD_KINDS
from checks.findings import JOURNEY_KEY
from pipeline.disputes.diff.rows import RowChange, build_changes, find_differing_rows, mark_unmatched
from pipeline.ledger.current import BY_DATE, split_into_batches
from pipeline.ledger.tables import DATED_BY
from pipeline.workspace.snapshot import Snapshot

LISTED_PER_KIND = 20_000


def find_changed_records(
    before: Snapshot, after: Snapshot, last_day: date, cases: pl.DataFrame
) -> tuple[list[RowChange], int]:
    """Return the changes, and how many more there are than a list can hold.

    `cases` are the journeys whose standing or cause changed, with their leaders. Their records are kept
    first, and whatever their date.
    """
    changes, unlisted = [], 0
    for kind in RECORD_KINDS:
        readings = [
            {(delivery.entry, delivery.reading) for delivery in side.history.list_counting(kind)}
            for side in (before, after)
        ]
        touched = {entry for entry, _ in readings[0] ^ readings[1]}
        if not touched:
            continue
        if kind in BY_DATE:
            parts = _compare_by_date(kind, before, after, touched, last_day, cases)
        else:
            whole = _compare_whole(kind, before, after, last_day, cases)
            parts = iter([(whole.height, whole)])
        total, kept = 0, pl.DataFrame()
        for count, part in parts:
            total += count
            kept = pl.concat([kept, part], how="diagonal").sort(
                "is_case", descending=True, maintain_order=True
            )
            kept = kept.head(LISTED_PER_KIND).rechunk()
        if total:
            changes += build_changes(kind, kept.sort(RECORD_KINDS[kind].key))
        unlisted += total - kept.height
    return changes, unlisted


def _compare_by_date(
    kind: str, before: Snapshot, after: Snapshot, touched: set[int], last_day: date, cases: pl.DataFrame
) -> Iterator[tuple[int, pl.DataFrame]]:
    """Compare a kind of record that may not fit in memory, one batch of dates at a time."""
    both = pl.concat([side.records.per_date[kind] for side in (before, after)])
    day = pl.col("service_date")
    dates = both.filter(pl.col("delivery").is_in(touched), day <= last_day)["service_date"]
    if len(dates):
        # Untouched dates between two touched ones are read too, so they count towards a batch.
        for first, last in split_into_batches(both.filter(day.is_between(dates.min(), dates.max()))):
            if dates.is_between(first, last).any():
                earlier, later = (side.records.read_dates(kind, first, last) for side in (before, after))
                yield _compare_batch(kind, earlier, later, cases)
    later_cases = cases.filter(day > last_day)
    if len(later_cases):
        earlier, later = (side.records.read_by_key(kind, later_cases) for side in (before, after))
        yield _compare_batch(kind, earlier, later, cases)


def _compare_batch(
    kind: str, earlier: pl.DataFrame, later: pl.DataFrame, cases: pl.DataFrame
) -> tuple[int, pl.DataFrame]:
    """Return how many journeys of a batch changed, which may be all, and as many as a list can hold."""
    sides = ((earlier, later), (later, earlier))
    keys = pl.concat(
        rows.select(JOURNEY_KEY).filter(mark_unmatched(kind, rows, rest)) for rows, rest in sides
    ).unique()
    first = _mark_cases(keys, cases).bottom_k(LISTED_PER_KIND, by=[~pl.col("is_case"), *JOURNEY_KEY])
    listed = (rows.join(first, on=JOURNEY_KEY, how="semi") for rows in (earlier, later))
    return keys.height, _mark_cases(find_differing_rows(kind, *listed), cases)


def _compare_whole(
    kind: str, before: Snapshot, after: Snapshot, last_day: date, cases: pl.DataFrame
) -> pl.DataFrame:
    """Return the differing rows that are dated up to `last_day` or belong to one of the cases."""
    rows = _mark_cases(
        find_differing_rows(kind, before.records.read_rows(kind), after.records.read_rows(kind)), cases
    )
    zone = after.agreement.contract.zone
    if kind == "rulings":
        failures = pl.concat([side.records.read_rows("failures") for side in (before, after)])
        local = zone.to_local(pl.col("occurred_at")).dt.date()
        ids = failures.filter(local <= last_day)["failure_id"]
        in_time = (pl.col("service_date") <= last_day) | pl.col("failure_id").is_in(ids.implode())
        return rows.filter(pl.col("is_case") | in_time)
    column = DATED_BY[kind][0]
    earliest = pl.min_horizontal(
        pl.col(side).struct.field(column).alias(side) for side in ("before", "after")
    )
    if RECORD_KINDS[kind].get_field(column).type == "instant":
        earliest = zone.to_local(earliest).dt.date()
    return rows.filter(pl.col("is_case") | (earliest <= last_day))


def _mark_cases(rows: pl.DataFrame, cases: pl.DataFrame) -> pl.DataFrame:
    if "journey_id" not in rows.columns:
        return rows.with_columns(is_case=False)
    marked = rows.join(cases.with_columns(is_case=True), on=JOURNEY_KEY, how="left", maintain_order="left")
    return marked.with_columns(pl.col("is_case").fill_null(False))

"""These functions find the records that differ between two frames of current rows."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any, Literal

import polars as pl

from checks.fields import RECORD_KINDS
from checks.frames import select_comparable

Row = Mapping[str, Any]
JourneyKey = tuple[date, str]


@dataclass(frozen=True, eq=False)
class RowChange:
    """One record before and after a change.

    Each side has the record's fields, its `delivery` and its `file_line`. It is None where the record did not
    count.
    """

    kind: str
    before: Row | None
    after: Row | None

    @property
    def change(self) -> Literal["added", "corrected", "removed"]:
        if self.before is None:
            return "added"
        return "removed" if self.after is None else "corrected"

    @property
    def row(self) -> Row:
        """The record as it is now, or as it last was."""
        return self.after or self.before or {}

    @property
    def journey(self) -> JourneyKey | None:
        return (self.row["service_date"], self.row["journey_id"]) if self.row.get("journey_id") else None

    @property
    def fields(self) -> dict[str, tuple[Any, Any]]:
        """The values that differ, before and after."""
        before, after = self.before or {}, self.after or {}
        pairs = {name: (before.get(name), after.get(name)) for name in RECORD_KINDS[self.kind].names}
        return {name: pair for name, pair in pairs.items() if pair[0] != pair[1]}

    def touches(self, *names: str) -> bool:
        """Return whether the record came or went, or one of these values changed."""
        if self.before is None or self.after is None:
            return True
        return any(self.before.get(name) != self.after.get(name) for name in names)

    def rules_on(self, matter: str) -> bool:
        """Return whether the record is a ruling that decides this matter, or did so before the change."""
        has_value = any(value is not None for value in self.values(matter))
        return self.kind == "rulings" and (has_value or any(self.values("revokes")))

    def values(self, name: str) -> list[Any]:
        return [row.get(name) for row in (self.before, self.after) if row]


RowChanges = set[RowChange]


def mark_unmatched(kind: str, rows: pl.DataFrame, other: pl.DataFrame) -> pl.Series:
    """Return which rows have no equal among the others. A row that was sent twice has one."""
    content = RECORD_KINDS[kind].names
    return ~rows.select(content).hash_rows().is_in(other.select(content).hash_rows().implode())


def find_differing_rows(kind: str, before: pl.DataFrame, after: pl.DataFrame) -> pl.DataFrame:
    """Return each changed record's key, with the structs `before` and `after`."""
    record = RECORD_KINDS[kind]
    gone, added = (
        rows.filter(mark_unmatched(kind, rows, other)).select(
            *select_comparable(kind, record.key),
            pl.struct(*record.names, "delivery", "file_line").alias(side),
        )
        for side, rows, other in (("before", before, after), ("after", after, before))
    )
    return gone.join(added, on=record.key, how="full", coalesce=True, nulls_equal=True).sort(record.key)


def build_changes(kind: str, differing: pl.DataFrame) -> list[RowChange]:
    return [
        RowChange(kind, before, after) for before, after in differing.select("before", "after").iter_rows()
    ]


def find_moved_keys(before: pl.LazyFrame, after: pl.LazyFrame, key: list[str], *values: str) -> pl.DataFrame:
    """Return the keys that are in one frame only, or whose values differ."""
    columns = [*key, *values]
    before, after = before.select(columns), after.select(columns)
    gone = before.join(after, on=columns, how="anti", nulls_equal=True)
    added = after.join(before, on=columns, how="anti", nulls_equal=True)
    return pl.concat([gone, added]).select(key).unique().collect()

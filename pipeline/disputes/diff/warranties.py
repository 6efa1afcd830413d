"""This module finds the changed records that have moved a warranty, and so the cover of other records."""

from collections.abc import Collection, Sequence

import polars as pl

from pipeline.contract.selectors import lowercase_column
from pipeline.contract.warranties import Warranty
from pipeline.disputes.diff.rows import RowChange, RowChanges, find_moved_keys
from pipeline.figures.period_inputs import PeriodInputs
from pipeline.figures.warranties.cover import COVER_COLUMNS


class WarrantyChanges:
    """The changes between two sets of records that bear on one warranty. Units are named in lower case."""

    def __init__(
        self, warranty: Warranty, before: PeriodInputs, after: PeriodInputs, changes: Sequence[RowChange]
    ) -> None:
        self._warranty = warranty
        self._sides = before, after
        self._changes = changes

    def find_behind_dates(self, units: Collection[str]) -> RowChanges:
        """Return the changes to the records from which these units' first and last days are computed."""
        kinds = ("units", *self._warranty.record_kinds)
        found = {
            change for change in self._changes if change.kind in kinds and change.row["unit"].lower() in units
        }
        if "downtime" in kinds:
            # An outage takes its cause and its item from its failure.
            of_units = lowercase_column("unit").is_in(list(units))
            outages = pl.concat(side.records.downtime.select("unit", "failure_id") for side in self._sides)
            repaired = outages.filter(of_units).select("failure_id")
            found |= self._select_failures(self._find_altered_failures().join(repaired, on="failure_id"))
        return found

    def find_behind_cover(self, units: Collection[str]) -> RowChanges:
        """Return the changes that have moved these units' dates, or the cover of their repaired parts."""
        earlier, later = (side.failures.warranties.get_units(self._warranty).lazy() for side in self._sides)
        moved = set(find_moved_keys(earlier, later, ["key"], *COVER_COLUMNS)["key"])
        found = self.find_behind_dates(moved & set(units))
        if self._warranty.repair_months:
            found |= self._find_behind_repaired_parts(units)
        return found

    def _find_behind_repaired_parts(self, units: Collection[str]) -> RowChanges:
        part = ["unit", "item", "position"]
        earlier, later = (
            side.failures.warranties.add_failure_cover(side.failures.all, self._warranty)
            .select("failure_id", "covered", *map(lowercase_column, part))
            .filter(pl.col("unit").is_in(list(units)))
            for side in self._sides
        )
        moved = earlier.join(later, on="failure_id").filter(
            pl.col("covered").ne_missing(pl.col("covered_right"))
        )
        of_same_part = pl.concat([earlier, later]).join(moved, on=part, how="semi", nulls_equal=True)
        return self._select_failures(self._find_altered_failures().join(of_same_part, on="failure_id"))

    def _find_altered_failures(self) -> pl.DataFrame:
        """Return the ids of the failures that differ in anything that a warranty goes by."""
        earlier, later = (side.failures.all.lazy() for side in self._sides)
        return find_moved_keys(earlier, later, ["failure_id"], "date", "unit", "item", "position", "party")

    def _select_failures(self, failures: pl.DataFrame) -> RowChanges:
        ids = set(failures["failure_id"])
        return {
            change
            for change in self._changes
            if change.kind in ("failures", "rulings") and change.row["failure_id"] in ids
        }

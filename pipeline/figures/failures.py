"""The failure records with their causes, and which periods have records at all."""

import polars as pl

from checks.cover import count_days_between, find_uncovered_days
from pipeline.contract import Agreement, Period
from pipeline.contract.selectors import (
    UnitPatterns,
    compute_local_minute,
    lowercase_column,
    match_days_and_times,
    match_items,
    match_units,
)
from pipeline.contract.terms import Term
from pipeline.contract.timeline import Timeline
from pipeline.figures.attribution import attribute_failures, name_first_true, select_party
from pipeline.figures.records import Records
from pipeline.figures.warranties.cover import WarrantyCover


class Failures:
    """The failure records with their causes, as the terms of one period see them."""

    def __init__(self, agreement: Agreement, records: Records, timeline: Timeline) -> None:
        self._agreement = agreement
        # Every record, of any date, with its cause.
        self.all = attribute_failures(agreement, records)
        self.warranties = WarrantyCover(agreement, records, timeline, self.all)
        self.since_start = self.all.filter(timeline.match_window("date", timeline.periods))
        places = self.since_start.select(timeline.find_period_index("date").unique()).to_series()
        # The periods all of whose days a nil return covers.
        self.declared_nil = set(timeline.periods) - set(find_uncovered_days(records.nil_returns, timeline))
        self._reported = self.declared_nil | {timeline.periods[place] for place in places}

    def select_for_term(self, term: Term, *, for_exposure: bool = False) -> pl.DataFrame:
        """Return the result of `apply_selectors` for the failures since the start, in the term's hours."""
        at_its_hours = match_days_and_times(
            term, "date", compute_local_minute("occurred_at", self._agreement.contract)
        )
        return self.apply_selectors(self.since_start.filter(at_its_hours), term, for_exposure=for_exposure)

    def apply_selectors(
        self, failures: pl.DataFrame, term: Term, *, for_exposure: bool = False
    ) -> pl.DataFrame:
        """Return those failures that are of the term's items and units, or name no unit, with three columns.

        party          contractor | operator | open, by the term's own causes if it has any
        left_out       null | not_relevant | other_severity | out_of_warranty
        open_because   null | cause | unit | severity | warranty

        A term that sets failures against exposure passes `for_exposure`. A repaired part has no exposure of
        its own, so only the unit's dates count. Such a term applies its own `warranty` table itself.
        """
        has_no_unit, severity = pl.col("unit").is_null(), lowercase_column("severity")
        rows = failures.filter(match_items(term.item_names), match_units(failures, term.units) | has_no_unit)
        warranty = self._agreement.contract.find_warranty(term)
        if warranty and (isinstance(term.warranty, str) or not for_exposure):
            rows = self.warranties.add_failure_cover(rows, warranty, repaired_parts=not for_exposure)
        else:
            rows = rows.with_columns(covered=True)
        is_severe = (
            severity.is_in([name.lower() for name in term.severities]) if term.severities else pl.lit(True)
        )
        left_out = name_first_true(
            not_relevant=~pl.col("relevant") & (term.not_relevant == "left_out"),
            other_severity=~is_severe,
            out_of_warranty=~pl.col("covered"),
        )
        open_because = name_first_true(
            cause=pl.col("party") == "open",
            unit=has_no_unit & (term.units is not None),
            severity=is_severe.is_null(),
            warranty=pl.col("covered").is_null(),
        )
        rows = rows.with_columns(select_party(self._agreement, term))
        return rows.with_columns(left_out=left_out, open_because=open_because).drop("covered")

    def find_unreported(self, periods: list[Period]) -> list[Period]:
        """Return those periods that have no failure record at all, and no nil return for all their days."""
        return [period for period in periods if period not in self._reported]


def select_metered_rows(records: Records, measure: str, units: UnitPatterns | None) -> pl.DataFrame:
    """Return these units' usage rows that give the measure, with its `amount` and their number of `days`."""
    rows = records.usage.filter(match_units(records.usage, units), pl.col(measure).is_not_null())
    return rows.with_columns(amount=pl.col(measure), days=count_days_between(["from"], ["to"]))

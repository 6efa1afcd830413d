"""This module sets the mean length of the repairs, or a percentile of it, against the limit."""

from bisect import insort
from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction
from math import ceil

import polars as pl

from checks.failures import find_missing_failure_records
from checks.findings import Finding
from pipeline.contract import Period
from pipeline.figures.judging.judged_term import JudgedTerm
from pipeline.figures.judging.measure import Measure, MeasuredCase, list_gaps_for_missing_records
from pipeline.figures.judging.term_kind import TermCalculator
from pipeline.figures.outages import HOUR
from pipeline.figures.results.analyses import AmountIn

from .keys import MaintainabilityTerm, TimeToRepair
from .repairs import Repairs


class MaintainabilityCalculator(TermCalculator[MaintainabilityTerm]):
    """Computes the time to repair, in hours."""

    def _get_repairs(self, step: MaintainabilityTerm) -> Repairs:
        return self.compute_once(step, lambda: Repairs(step, self.inputs))

    def _select_repairs(self, step: MaintainabilityTerm, window: list[Period]) -> pl.DataFrame:
        return self.compute_once((step, *window), lambda: self._get_repairs(step).select_for_window(window))

    def _list_lengths(self, step: MaintainabilityTerm, window: list[Period], counts_as: str) -> list[int]:
        repairs = self._select_repairs(step, window)
        return repairs["length"].filter(repairs["counts_as"] == counts_as).to_list()

    def measure(self, step: MaintainabilityTerm, window: list[Period]) -> Measure:
        counted, open, unfinished = (
            self._list_lengths(step, window, counts_as) for counts_as in ("counted", "open", "unfinished")
        )
        # An open repair may or may not count, so each case takes in only those that move the figure its way.
        best = min(_list_figures(step, counted, sorted(open)), default=None)
        worst = max(_list_figures(step, counted, sorted(open + unfinished, reverse=True)), default=None)
        best_case, worst_case = measure_hours(step, best), measure_hours(step, worst)
        if not counted and open:
            # It may turn out that no repair counts at all, which would be no breach.
            best_case = MeasuredCase(Fraction(0) if worst_case.shortfall else None)
        failures = self.inputs.failures
        without_records = [
            period
            for period in self.inputs.outages.find_unreported(window)
            if period not in failures.declared_nil
        ]
        gaps = list_gaps_for_missing_records("downtime_records_missing", without_records, window)
        if step.needs_failure_records:
            with_repairs = [
                period for period in window if self._list_lengths(step, [period], "no_failure_record")
            ]
            gaps += list_gaps_for_missing_records(
                "failure_records_missing", failures.find_unreported(with_repairs), window
            )
        target = None if step.target_hours is None else Fraction(step.target_hours)
        return Measure(
            "rate", Fraction(step.limit_hours), target, best_case, worst_case, len(counted), gaps=gaps
        )

    def build_figures(self, term: JudgedTerm[MaintainabilityTerm]) -> TimeToRepair:
        step, window = term.step, term.window
        counted = self._list_lengths(step, window, "counted")
        return TimeToRepair(
            **term.collect_shared_figures(),
            repairs=len(counted),
            hours=measure_hours(step, next(_list_figures(step, counted, []), None)).value,
            open=term.open_cases,
            unfinished=len(self._list_lengths(step, window, "unfinished")),
            hours_best=term.measure.best.value,
            hours_worst=term.measure.worst.value,
            without_failure_record=len(self._list_lengths(step, window, "no_failure_record")),
            percentile=step.percentile,
            limit_hours=step.limit_hours if term.agreed else None,
            target_hours=step.target_hours if term.agreed else None,
        )

    def count_open_cases(self, term: JudgedTerm[MaintainabilityTerm]) -> int:
        return int(
            self._select_repairs(term.step, term.window)["counts_as"].is_in(["open", "unfinished"]).sum()
        )

    def select_records(self, step: MaintainabilityTerm, window: list[Period]) -> pl.LazyFrame:
        """Return the rows of downtime, each of which counts as its repair does."""
        repairs = self._select_repairs(step, window).select("repair", "counts_as")
        rows = self._get_repairs(step).rows.join(repairs, on="repair", maintain_order="left")
        return rows.drop("repair", "has_cause").lazy()

    def build_workings(self, step: MaintainabilityTerm, window: list[Period]) -> pl.DataFrame:
        """Return each repair with its length. `counted_hours` repeats the lengths of those that count."""
        hours = pl.col("length") / HOUR
        return self._select_repairs(step, window).select(
            pl.col("start").alias("repair_start"),
            pl.col("end").alias("repair_end"),
            "unit",
            pl.col("failure_id").alias("failure"),
            "item",
            hours.alias("repair_hours"),
            "counts_as",
            pl.when(counts_as="counted").then(hours).alias("counted_hours"),
        )

    def find_first_day(self, window: list[Period]) -> date:
        """Return the day on which the window or the earliest of its repairs began."""
        zone = self.timeline.contract.zone
        starts = [
            start for step in self.steps for start in self._select_repairs(step, window)["start"].head(1)
        ]
        return min([super().find_first_day(window), *(start.astimezone(zone).date() for start in starts)])

    def list_further_record_kinds(self, step: MaintainabilityTerm) -> Sequence[str]:
        return ("failures",) if step.needs_failure_records else ()

    def list_findings(self, step: MaintainabilityTerm, window: list[Period]) -> Iterator[Finding]:
        yield from find_missing_failure_records(step, self.inputs.failures.since_start, [])

    def get_amount_unit(self, step: MaintainabilityTerm) -> AmountIn:
        return "hours"


def measure_hours(step: MaintainabilityTerm, hours: Fraction | None) -> MeasuredCase:
    """Return the case of this time. Its shortfall is the per cent by which it is above the limit."""
    if hours is None:
        return MeasuredCase()
    excess = max(hours / Fraction(step.limit_hours) - 1, Fraction(0))
    return MeasuredCase(hours, float(hours), shortfall=100 * excess)


def find_nearest_rank(percentile: Decimal, count: int) -> int:
    """Return which of so many repairs is the percentile, counted from 1 for the shortest."""
    return ceil(Fraction(percentile) * count / 100)


def _list_figures(step: MaintainabilityTerm, counted: list[int], further: list[int]) -> Iterator[Fraction]:
    """Yield the hours of the counted repairs, if there are any, and again as each further one joins them."""
    lengths, total = sorted(counted), sum(counted)

    def compute_hours() -> Fraction:
        if step.percentile is None:
            return Fraction(total, len(lengths) * HOUR)
        return Fraction(lengths[find_nearest_rank(step.percentile, len(lengths)) - 1], HOUR)

    if lengths:
        yield compute_hours()
    for length in further:
        insort(lengths, length)
        total += length
        yield compute_hours()

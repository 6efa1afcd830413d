"""This module finds the most units that one item and cause have hit in any window ending in the period."""

from collections.abc import Iterator, Sequence
from datetime import date
from fractions import Fraction
from math import ceil
from typing import Any

import polars as pl

from checks.failures import count_failures_without_unit
from checks.findings import Finding
from pipeline.contract import Period
from pipeline.contract.selectors import ANY_UNIT, lowercase_column, match_items
from pipeline.figures.attribution import name_first_true
from pipeline.figures.judging.judged_term import JudgedTerm
from pipeline.figures.judging.measure import Measure, MeasuredCase, list_gaps_for_missing_records
from pipeline.figures.judging.period_result import falls_in_window, list_doubts_on
from pipeline.figures.judging.term_kind import TermCalculator
from pipeline.figures.outages import select_fleet
from pipeline.figures.period_inputs import PeriodInputs
from pipeline.figures.results.analyses import AmountIn
from pipeline.figures.results.terms import PastPeriod

from .keys import Defect, FleetDefectTerm, TriggeredDefect
from .windows import GROUP, find_triggered, find_worst_window, list_first_hits, list_windows

_STATES = {"breach": "triggered", "limit_met": "not_triggered"}


class FleetDefectCalculator(TermCalculator[FleetDefectTerm]):
    """Computes a fleet defect clause, which has one step and no history.

    The fleet is the listed units that are in service on any day of the period.
    """

    def __init__(self, inputs: PeriodInputs, steps: Sequence[FleetDefectTerm]) -> None:
        super().__init__(inputs, steps)
        [clause] = steps
        timeline = self.timeline
        self._clause = clause
        self._fleet = self._select_fleet(timeline.period)
        self._population = len(self._fleet) * (clause.parts_per_unit or 1)
        self._needed = self._count_needed(self._fleet)
        self._windows = list_windows(clause, timeline, timeline.period)
        self._periods = timeline.contract.calendar.list_periods(self._windows["first"][0], timeline.end)
        self._selected = inputs.failures.select_for_term(clause).filter(
            pl.col("party") != "operator", pl.col("exclusion").is_null(), pl.col("left_out").is_null()
        )
        self._candidates = self._selected.filter(pl.col("date") >= self._windows["first"][0])
        self._in_fleet = lowercase_column("unit").is_in(self._fleet.implode())
        self._has_no_unit = pl.col("unit").is_null() | pl.col("unit").str.starts_with(ANY_UNIT)
        self._what_is_hit = (
            pl.concat_str(lowercase_column("unit"), lowercase_column("position"), separator="\0")
            if clause.parts_per_unit
            else lowercase_column("unit")
        )
        self._best, self._worst = self._count_hits(self._what_is_hit, self._population)

    def _select_fleet(self, period: Period) -> pl.Series:
        """Return the names, in lower case, of the units that are in service on any day of the period."""
        first_day, last_day = self.timeline.get_first_day(period), self.timeline.get_last_day(period)
        units = select_fleet(self._clause, self.inputs.records, self.timeline).filter(
            pl.col("in_service_from") <= last_day, pl.col("in_service_to").fill_null(last_day) >= first_day
        )
        return units.select(lowercase_column("unit")).to_series()

    def _count_needed(self, fleet: pl.Series) -> int:
        population = len(fleet) * (self._clause.parts_per_unit or 1)
        return ceil(Fraction(self._clause.share_percent) / 100 * population)

    def _select_settled(self, fleet: pl.Series, what_is_hit: pl.Expr) -> pl.DataFrame:
        """Return the fleet's failures about which nothing is open, with what each hit as `unit`."""
        return (
            self._selected.filter(
                lowercase_column("unit").is_in(fleet.implode()), pl.col("open_because").is_null()
            )
            .select(lowercase_column("item"), "cause", "date", unit=what_is_hit)
            .drop_nulls(["cause", "unit"])
        )

    def _count_hits(self, what_is_hit: pl.Expr, population: int) -> tuple[dict[str, Any], int]:
        """Return the worst window by the settled failures, and the most units or parts that could be hit.

        At worst, each failure that names no unit or position hit one of its own, and each without a cause had
        whichever cause counts most.
        """
        best = find_worst_window(self._select_settled(self._fleet, what_is_hit), self._windows)
        rows = self._candidates.filter(self._in_fleet | self._has_no_unit).select(
            lowercase_column("item"), "cause", "date", unit=what_is_hit.fill_null("?" + pl.col("failure_id"))
        )
        unsettled = rows.filter(pl.col("cause").is_null())
        groups = rows.select(GROUP).drop_nulls().unique()
        rows = pl.concat([rows, unsettled.drop("cause").join(groups, on="item").select(rows.columns)])
        return best, min(find_worst_window(rows, self._windows)["units"], population)

    def find_triggered(self, period: Period) -> dict[tuple[str, str], tuple[int, date]]:
        """Return each item and cause that is triggered in a period, with its count and its day."""
        fleet, windows = self._select_fleet(period), list_windows(self._clause, self.timeline, period)
        return find_triggered(
            self._select_settled(fleet, self._what_is_hit), windows, self._count_needed(fleet)
        )

    def _list_triggered(self) -> Iterator[TriggeredDefect]:
        """Yield the fleet defects of the period. One that rests on records in doubt is not among them."""
        timeline = self.timeline
        triggered = self.find_triggered(timeline.period)
        if not triggered:
            return
        at_best = triggered
        doubts = list_doubts_on(self, self._clause)
        if any(falls_in_window(self, doubt, self._periods) for doubt in doubts):
            supposed = FleetDefectCalculator(self.inputs.assume_doubts(doubts, "best"), self.steps)
            at_best = supposed.find_triggered(timeline.period)
        before = self.find_triggered(timeline.periods[-2]) if len(timeline.periods) > 1 else {}
        counted = "parts" if self._clause.parts_per_unit else "units"
        for (item, cause), (count, day) in triggered.items():
            if (item, cause) in at_best:
                is_new = (item, cause) not in before
                yield TriggeredDefect(
                    item=item, cause_code=cause, reached_on=day, new=is_new, **{counted: count}
                )

    def find_first_day(self, window: list[Period]) -> date:
        return self.timeline.get_first_day(self._periods[0])

    def measure(self, step: FleetDefectTerm, window: list[Period]) -> Measure:
        if not self._needed:
            return Measure("count", None, None)
        best, worst = (MeasuredCase(Fraction(units), units) for units in (self._best["units"], self._worst))
        gaps = list_gaps_for_missing_records(
            "failure_records_missing", self.inputs.failures.find_unreported(self._periods), self._periods
        )
        return Measure("count", Fraction(self._needed - 1), None, best, worst, self._population, gaps=gaps)

    def build_figures(self, term: JudgedTerm[FleetDefectTerm]) -> Defect:
        agreed = term.step.model_dump(include={"clause", "share_percent", "window_months"})
        counts = {
            "fleet": len(self._fleet) or None,
            "units_needed": self._needed or None,
            "units_worst": self._worst,
        }
        if term.step.parts_per_unit:
            units, units_worst = self._count_hits(lowercase_column("unit"), len(self._fleet))
            counts |= {"units_needed": None, "units": units["units"], "units_worst": units_worst}
            counts |= {
                "population": self._population,
                "parts_needed": self._needed or None,
                "parts": self._best["units"],
                "parts_worst": self._worst,
            }
        state = _STATES.get(term.verdict, term.verdict)
        triggered = tuple(self._list_triggered()) if state == "triggered" else ()
        return Defect.model_validate(self._best | agreed | counts | {"state": state, "triggered": triggered})

    def select_records(self, step: FleetDefectTerm, window: list[Period]) -> pl.LazyFrame:
        """Return the failures of the worst window and of each triggered item, and those that are open."""
        best = self._best
        placed = self._in_fleet & self._what_is_hit.is_not_null() & pl.col("open_because").is_null()
        worst_window = pl.lit(False)
        if best["units"]:
            in_window = pl.col("date").is_between(best["window_from"], best["window_to"])
            worst_window = (
                placed & in_window & match_items([best["item"]]) & (pl.col("cause") == best["cause_code"])
            )
        is_open = self._has_no_unit | (self._in_fleet & (pl.col("cause").is_null() | ~placed))
        triggered = self.compute_once("triggered", lambda: self.find_triggered(self.timeline.period))
        pair = pl.concat_str(lowercase_column("item"), "cause", separator="\0")
        is_triggered = placed & pair.is_in(["\0".join(key) for key in triggered])
        counts_as = name_first_true(contractor=worst_window, open=is_open, also_triggered=is_triggered)
        return self._candidates.lazy().with_columns(counts_as=counts_as).drop_nulls("counts_as")

    def build_workings(self, step: FleetDefectTerm, window: list[Period]) -> pl.DataFrame | None:
        """Return each unit or part that was hit once, with the failure by which it counts."""
        if not self._best["units"]:
            return None
        settled = self._select_settled(self._fleet, self._what_is_hit)
        hits = list_first_hits(settled, self._windows, self._needed).rename({"unit": "hit"})
        key = [*GROUP, "hit", "date"]
        failures = self._candidates.filter(pl.col("open_because").is_null()).with_columns(
            lowercase_column("item"), hit=self._what_is_hit
        )
        return (
            failures.join(hits, on=key, maintain_order="left")
            .unique(key, keep="first")
            .sort(*GROUP, "date", "failure_id")
            .select(
                *GROUP,
                "unit",
                *step.weight_columns,
                "date",
                failure="failure_id",
                counts_as=name_first_true(contractor=pl.col("is_worst"), also_triggered=pl.lit(True)),
            )
        )

    def get_amount_unit(self, step: FleetDefectTerm) -> AmountIn:
        return "failures"

    def list_history(self, term: JudgedTerm[FleetDefectTerm]) -> list[PastPeriod]:
        return []

    def list_findings(self, step: FleetDefectTerm, window: list[Period]) -> Iterator[Finding]:
        yield count_failures_without_unit(step, self._candidates)

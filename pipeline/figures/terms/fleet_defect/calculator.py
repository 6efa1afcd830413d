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
from pipeline.contract.timeline import Timeline
from pipeline.figures.attribution import name_first_true
from pipeline.figures.judging.judged_term import JudgedTerm
from pipeline.figures.judging.measure import Measure, MeasuredCase, list_gaps_for_missing_records
from pipeline.figures.judging.term_kind import TermCalculator
from pipeline.figures.outages import select_fleet
from pipeline.figures.period_inputs import PeriodInputs
from pipeline.figures.results.analyses import AmountIn
from pipeline.figures.results.terms import PastPeriod

from .keys import Defect, FleetDefectTerm

# Failures add up to a fleet defect only if they agree in these columns.
_GROUP = ["item", "cause"]
_STATES = {"breach": "triggered", "limit_met": "not_triggered"}


class FleetDefectCalculator(TermCalculator[FleetDefectTerm]):
    """Computes a fleet defect clause, which has one step and no history.

    The fleet is the listed units that are in service on any day of the period.
    """

    def __init__(self, inputs: PeriodInputs, steps: Sequence[FleetDefectTerm]) -> None:
        super().__init__(inputs, steps)
        [clause] = steps
        timeline = self.timeline
        self._fleet = (
            select_fleet(clause, inputs.records, timeline)
            .filter(
                pl.col("in_service_from") <= timeline.end,
                pl.col("in_service_to").fill_null(timeline.end) >= timeline.start,
            )
            .select(unit=lowercase_column("unit"))
        )
        self._population = self._fleet.height * (clause.parts_per_unit or 1)
        self._needed = ceil(Fraction(clause.share_percent) / 100 * self._population)
        self._windows = _list_windows(clause, timeline)
        self._periods = timeline.contract.calendar.list_periods(self._windows["first"][0], timeline.end)
        self._candidates = inputs.failures.select_for_term(clause).filter(
            pl.col("party") != "operator",
            pl.col("date") >= self._windows["first"][0],
            pl.col("exclusion").is_null(),
        )
        self._in_fleet = lowercase_column("unit").is_in(self._fleet["unit"].implode())
        self._has_no_unit = pl.col("unit").is_null() | pl.col("unit").str.starts_with(ANY_UNIT)
        self._what_is_hit = (
            pl.concat_str(lowercase_column("unit"), lowercase_column("position"), separator="\0")
            if clause.parts_per_unit
            else lowercase_column("unit")
        )
        self._best, self._worst = self._count_hits(self._what_is_hit, self._population)

    def _count_hits(self, what_is_hit: pl.Expr, population: int) -> tuple[dict[str, Any], int]:
        """Return the worst window by the settled failures, and the most units or parts that could be hit.

        At worst, each failure that names no unit or position hit one of its own, and each without a cause had
        whichever cause counts most.
        """
        rows = self._candidates.filter(self._in_fleet | self._has_no_unit).select(
            lowercase_column("item"), "cause", "date", "failure_id", unit=what_is_hit, known=self._in_fleet
        )
        settled = rows.filter("known").drop_nulls(["cause", "unit"])
        best = _find_worst_window(settled.drop("failure_id", "known"), self._windows)
        rows = rows.select(*_GROUP, "date", pl.col("unit").fill_null("?" + pl.col("failure_id")))
        unsettled = rows.filter(pl.col("cause").is_null())
        groups = rows.select(_GROUP).drop_nulls().unique()
        rows = pl.concat([rows, unsettled.drop("cause").join(groups, on="item").select(rows.columns)])
        return best, min(_find_worst_window(rows, self._windows)["units"], population)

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
            "fleet": self._fleet.height or None,
            "units_needed": self._needed or None,
            "units_worst": self._worst,
        }
        if term.step.parts_per_unit:
            units, units_worst = self._count_hits(lowercase_column("unit"), self._fleet.height)
            counts |= {"units_needed": None, "units": units["units"], "units_worst": units_worst}
            counts |= {
                "population": self._population,
                "parts_needed": self._needed or None,
                "parts": self._best["units"],
                "parts_worst": self._worst,
            }
        state = _STATES.get(term.verdict, term.verdict)
        return Defect.model_validate(self._best | agreed | counts | {"state": state})

    def select_records(self, step: FleetDefectTerm, window: list[Period]) -> pl.LazyFrame:
        """Return the failures of the worst window, and those that could yet join one."""
        best = self._best
        placed = self._in_fleet & self._what_is_hit.is_not_null()
        worst_window = pl.lit(False)
        if best["units"]:
            in_window = pl.col("date").is_between(best["window_from"], best["window_to"])
            worst_window = (
                placed & in_window & match_items([best["item"]]) & (pl.col("cause") == best["cause_code"])
            )
        is_open = self._has_no_unit | (self._in_fleet & (pl.col("cause").is_null() | ~placed))
        counts_as = name_first_true(contractor=worst_window, open=is_open)
        return self._candidates.lazy().with_columns(counts_as=counts_as).drop_nulls("counts_as")

    def get_amount_unit(self, step: FleetDefectTerm) -> AmountIn:
        return "failures"

    def list_history(self, term: JudgedTerm[FleetDefectTerm]) -> list[PastPeriod]:
        return []

    def list_findings(self, step: FleetDefectTerm, window: list[Period]) -> Iterator[Finding]:
        yield count_failures_without_unit(step, self._candidates)


def _list_windows(clause: FleetDefectTerm, timeline: Timeline) -> pl.DataFrame:
    """Return a window for each day of the period: that day as `last`, and the `first` day that is in it."""
    last = pl.date_range(timeline.start, timeline.end)
    around = last.dt.offset_by(f"-{min(clause.window_months, 1200)}mo")
    return pl.select(first=around.dt.offset_by("1d").clip(timeline.contract.starts), last=last)


def _find_worst_window(rows: pl.DataFrame, windows: pl.DataFrame) -> dict[str, Any]:
    """Return the window, item and cause with the most units.

    A failure puts its unit into every window that holds its date. One sweep over the days adds them up.
    """
    firsts, ends = windows["first"], windows["last"]
    rows = rows.unique().sort(*_GROUP, "unit", "date")
    spans = rows.with_columns(
        enters=ends.search_sorted(rows["date"]), leaves=firsts.search_sorted(rows["date"], side="right")
    )
    # Cut where the unit's next failure enters, so that no unit counts twice.
    spans = spans.with_columns(pl.min_horizontal("leaves", pl.col("enters").shift(-1).over(*_GROUP, "unit")))
    steps = pl.concat(
        spans.select(*_GROUP, day=edge, step=step) for edge, step in (("enters", 1), ("leaves", -1))
    )
    worst_window = (
        steps.group_by(*_GROUP, "day")
        .sum()
        .sort(*_GROUP, "day")
        .with_columns(units=pl.col("step").cum_sum())
        .filter(pl.col("units") > 0)
        .sort("units", "day", *_GROUP, descending=[True, False, False, False])
    )
    if worst_window.is_empty():
        return {"units": 0}
    top = worst_window.row(0, named=True)
    return {
        "units": top["units"],
        "item": top["item"],
        "cause_code": top["cause"],
        "window_from": firsts[top["day"]],
        "window_to": ends[top["day"]],
    }

"""The most units that one item and cause have hit in any window that ends in the period."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from math import ceil
from typing import Any

import polars as pl

from checks.failures import without_unit
from checks.findings import Finding
from pipeline.contract import Period
from pipeline.contract.selectors import folded, of_item, of_units
from pipeline.contract.timeline import Timeline
from pipeline.figures.attribution import first_that_applies
from pipeline.figures.basis import Basis
from pipeline.figures.judging.gauge import Gauge
from pipeline.figures.judging.judgement import Judgement
from pipeline.figures.judging.measure import Case, Measure, unreported

from .keys import Defect, DefectTerm

_GROUP = ["item", "cause"]
_STATES = {"breach": "triggered", "limit_met": "not_triggered"}


class DefectGauge(Gauge[DefectTerm]):
    """It has one step, and no history. The fleet is the listed units in service on any day of the period."""

    def __init__(self, basis: Basis, steps: Sequence[DefectTerm]) -> None:
        super().__init__(basis, steps)
        [clause], units, timeline = steps, basis.records.units, self.timeline
        self._fleet = units.filter(
            of_units(units, clause.units),
            pl.col("in_service_from") <= timeline.end,
            pl.col("in_service_to").fill_null(timeline.end) >= timeline.start,
        ).select(unit=folded("unit"))
        self._needed = ceil(Fraction(clause.share_percent) / 100 * self._fleet.height)
        windows = _windows(clause, timeline)
        self._periods = timeline.contract.calendar.between(windows["first"][0], timeline.end)
        self._candidates = basis.failures.since_start.filter(
            of_item(clause.item), pl.col("party") != "operator", pl.col("date") >= windows["first"][0]
        )
        candidates = self._candidates.with_columns(folded("unit"), folded("item"))
        rows = candidates.join(self._fleet, on="unit", how="semi").select(*_GROUP, "unit", "date")
        self._best = _most_units(rows.drop_nulls("cause"), windows)
        # At worst each failure with no unit hit a unit of its own, and each with no cause had any.
        unplaced = candidates.filter(pl.col("unit").is_null()).with_columns(unit="?" + pl.col("failure_id"))
        rows = pl.concat([rows, unplaced.select(rows.columns)])
        unsettled, groups = rows.filter(pl.col("cause").is_null()), rows.select(_GROUP).drop_nulls().unique()
        rows = pl.concat([rows, unsettled.drop("cause").join(groups, on="item").select(rows.columns)])
        self._worst: int = min(_most_units(rows, windows)["units"], self._fleet.height)

    def measure(self, step: DefectTerm, window: list[Period]) -> Measure:
        if not self._needed:
            return Measure("count", None, None)
        best, worst = (Case(Fraction(units), units) for units in (self._best["units"], self._worst))
        lacking = self.basis.failures.unreported(self._periods)
        gaps = unreported("failure_records_missing", lacking, self._periods)
        return Measure("count", Fraction(self._needed - 1), None, best, worst, self._fleet.height, gaps=gaps)

    def figures(self, judged: Judgement[DefectTerm]) -> Defect:
        agreed = judged.step.model_dump(include={"clause", "share_percent", "window_months"})
        counts = {
            "fleet": self._fleet.height or None,
            "units_needed": self._needed or None,
            "units_worst": self._worst,
        }
        state = _STATES.get(judged.verdict, judged.verdict)
        return Defect.model_validate(self._best | agreed | counts | {"state": state})

    def records(self, step: DefectTerm, window: list[Period]) -> pl.LazyFrame:
        """Those of the fullest window, and those that could yet join one."""
        in_fleet, best = folded("unit").is_in(self._fleet["unit"].implode()), self._best
        fullest = pl.lit(False)
        if best["units"]:
            in_window = pl.col("date").is_between(best["window_from"], best["window_to"])
            fullest = in_fleet & in_window & of_item(best["item"]) & (pl.col("cause") == best["cause_code"])
        is_open = pl.col("unit").is_null() | (in_fleet & pl.col("cause").is_null())
        counts_as = first_that_applies(contractor=fullest, open=is_open)
        return self._candidates.lazy().with_columns(counts_as=counts_as).drop_nulls("counts_as")

    def findings(self, step: DefectTerm, window: list[Period]) -> Iterator[Finding]:
        yield without_unit(step, self._candidates)


def _windows(clause: DefectTerm, timeline: Timeline) -> pl.DataFrame:
    """For each day of the period as the `last`: the `first` date whose failure is still in the window."""
    last = pl.date_range(timeline.start, timeline.end)
    around = last.dt.offset_by(f"-{min(clause.window_months, 1200)}mo")
    return pl.select(first=around.dt.offset_by("1d").clip(timeline.contract.starts), last=last)


def _most_units(rows: pl.DataFrame, windows: pl.DataFrame) -> dict[str, Any]:
    """A failure puts its unit into every window that holds its date; a sweep finds the fullest window."""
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
    fullest = (
        steps.group_by(*_GROUP, "day")
        .sum()
        .sort(*_GROUP, "day")
        .with_columns(units=pl.col("step").cum_sum())
        .filter(pl.col("units") > 0)
        .sort("units", "day", *_GROUP, descending=[True, False, False, False])
    )
    if fullest.is_empty():
        return {"units": 0}
    top = fullest.row(0, named=True)
    return {
        "units": top["units"],
        "item": top["item"],
        "cause_code": top["cause"],
        "window_from": firsts[top["day"]],
        "window_to": ends[top["day"]],
    }

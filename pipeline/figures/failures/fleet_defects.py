"""Whether one item has failed for one cause on an agreed share of the fleet."""

from fractions import Fraction
from math import ceil
from typing import Any

import polars as pl

from pipeline.contract import Quarter
from pipeline.contract.clauses import FleetDefect as Clause
from pipeline.figures.failures.selection import Failures
from pipeline.figures.findings import Findings
from pipeline.figures.matching import folded, of_item, of_units
from pipeline.figures.records import Records
from pipeline.figures.results.terms import FleetDefect
from pipeline.figures.timeline import Timeline

_GROUP = ["item", "cause"]


def fleet_defect(
    clause: Clause, failures: Failures, records: Records, timeline: Timeline, findings: Findings
) -> FleetDefect:
    """The fleet is the listed units that were in service on any day of the period."""
    fleet = records.units.filter(
        of_units(records.units, clause.units),
        pl.col("in_service_from") <= timeline.end,
        pl.col("in_service_to").fill_null(timeline.end) >= timeline.start,
    ).select(unit=folded("unit"))
    windows = _windows(clause, timeline)
    earliest = windows["first"][0]
    candidates = failures.since_start.filter(
        of_item(clause.item), pl.col("party") != "operator", pl.col("date") >= earliest
    ).with_columns(folded("unit"), folded("item"))
    unplaced = candidates.filter(pl.col("unit").is_null())
    findings.note_rows("failures_without_unit", unplaced, "failure_id", clause.id)
    rows = candidates.join(fleet, on="unit", how="semi").select(*_GROUP, "unit", "date")
    settled = rows.drop_nulls("cause")
    # At worst each failure with no unit hit a unit of its own.
    rows = pl.concat([rows, unplaced.with_columns(unit="?" + pl.col("failure_id")).select(rows.columns)])
    unsettled = rows.filter(pl.col("cause").is_null())
    as_each_cause = (
        unsettled.drop("cause")
        .join(rows.select(_GROUP).drop_nulls().unique(), on="item")
        .select(rows.columns)
    )

    best = _most_units(settled, windows)
    worst = _most_units(pl.concat([rows, as_each_cause]), windows)
    units_worst = min(worst["units"], fleet.height)
    needed = ceil(Fraction(clause.share_percent) / 100 * fleet.height)
    quarters = Quarter.containing(earliest).through(timeline.quarter)
    unreported = failures.unreported(quarters)
    if not fleet.height or unreported == quarters:
        state = "no_data"
    elif best["units"] >= needed:
        state = "triggered"
    else:
        state = "undetermined" if unreported or units_worst >= needed else "not_triggered"
    return FleetDefect.model_validate(
        best
        | {
            "state": state,
            "clause": clause.clause,
            "share_percent": clause.share_percent,
            "window_months": clause.window_months,
            "fleet": fleet.height or None,
            "units_needed": needed or None,
            "units_worst": units_worst,
        }
    )


def _windows(clause: Clause, timeline: Timeline) -> pl.DataFrame:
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

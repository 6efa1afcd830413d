"""This module counts the units that each item and cause has hit, in every window that ends in a period."""

from datetime import date
from typing import Any

import polars as pl

from pipeline.contract import Period
from pipeline.contract.timeline import Timeline

from .keys import FleetDefectTerm

# Failures add up to a fleet defect only if they agree in these columns.
GROUP = ["item", "cause"]


def list_windows(clause: FleetDefectTerm, timeline: Timeline, period: Period) -> pl.DataFrame:
    """Return a window for each day of the period: that day as `last`, and the `first` day that is in it."""
    last = pl.date_range(timeline.get_first_day(period), timeline.get_last_day(period))
    around = last.dt.offset_by(f"-{min(clause.window_months, 1200)}mo")
    return pl.select(first=around.dt.offset_by("1d").clip(timeline.contract.starts), last=last)


def _count_units(rows: pl.DataFrame, windows: pl.DataFrame) -> pl.DataFrame:
    """Return the `units` of each item and cause from each window on, which is given by its index as `day`.

    A failure puts its unit into every window that holds its date. One sweep over the days adds them up.
    """
    firsts, ends = windows["first"], windows["last"]
    rows = rows.unique().sort(*GROUP, "unit", "date")
    spans = rows.with_columns(
        enters=ends.search_sorted(rows["date"]), leaves=firsts.search_sorted(rows["date"], side="right")
    )
    # Cut where the unit's next failure enters, so that no unit counts twice.
    spans = spans.with_columns(pl.min_horizontal("leaves", pl.col("enters").shift(-1).over(*GROUP, "unit")))
    steps = pl.concat(
        spans.select(*GROUP, day=edge, step=step) for edge, step in (("enters", 1), ("leaves", -1))
    )
    changes = steps.group_by(*GROUP, "day").sum().sort(*GROUP, "day")
    return changes.with_columns(units=pl.col("step").cum_sum()).filter(pl.col("units") > 0)


def _rank_windows(rows: pl.DataFrame, windows: pl.DataFrame) -> pl.DataFrame:
    """Return the first window with the most `units` of each item and cause, beginning with the worst."""
    ranked = _count_units(rows, windows).sort("units", "day", *GROUP, descending=[True, False, False, False])
    worst_of_each = ranked.unique(GROUP, keep="first", maintain_order=True)
    return worst_of_each.join(windows.with_row_index("day"), on="day", maintain_order="left")


def find_worst_window(rows: pl.DataFrame, windows: pl.DataFrame) -> dict[str, Any]:
    """Return the window, item and cause with the most units."""
    ranked = _rank_windows(rows, windows)
    if ranked.is_empty():
        return {"units": 0}
    top = ranked.row(0, named=True)
    return {
        "units": top["units"],
        "item": top["item"],
        "cause_code": top["cause"],
        "window_from": top["first"],
        "window_to": top["last"],
    }


def list_first_hits(rows: pl.DataFrame, windows: pl.DataFrame, needed: int) -> pl.DataFrame:
    """Return the `date` on which each unit was first hit in the worst window of an item and cause.

    It lists the item and cause with the most units, which has `is_worst`, and all that reach `needed`.
    """
    ranked = _rank_windows(rows, windows).with_columns(is_worst=pl.int_range(pl.len()) == 0)
    listed = ranked.filter(pl.col("is_worst") | (pl.col("units") >= needed))
    return (
        rows.join(listed, on=GROUP)
        .filter(pl.col("date").is_between("first", "last"))
        .group_by(*GROUP, "unit", "is_worst")
        .agg(pl.min("date"))
    )


def find_triggered(
    rows: pl.DataFrame, windows: pl.DataFrame, needed: int
) -> dict[tuple[str, str], tuple[int, date]]:
    """Return the most units, and the day that reached `needed`, for each item and cause that reaches it."""
    if not needed:
        return {}
    triggered = (
        _count_units(rows, windows)
        .filter(pl.col("units") >= needed)
        .group_by(GROUP)
        .agg(pl.max("units"), pl.min("day"))
        .join(windows.with_row_index("day"), on="day")
    )
    reached = (
        rows.join(triggered, on=GROUP)
        .filter(pl.col("date").is_between("first", "last"))
        .group_by(*GROUP, "unit")
        .agg(pl.first("units"), pl.min("date"))
        .group_by(GROUP)
        .agg(pl.first("units"), pl.col("date").bottom_k(needed).max())
        .sort(GROUP)
    )
    return {(item, cause): (units, day) for item, cause, units, day in reached.iter_rows()}

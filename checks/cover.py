"""Which days some dated rows cover, and which they leave bare."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import polars as pl
from numpy.typing import NDArray

from pipeline.contract import Period
from pipeline.contract.timeline import Timeline


def days_between(firsts: Sequence[pl.Expr | str], lasts: Sequence[pl.Expr | str]) -> pl.Expr:
    """The days from the latest of `firsts` to the earliest of `lasts`, both included."""
    return ((pl.min_horizontal(lasts) - pl.max_horizontal(firsts)).dt.total_days() + 1).clip(0)


def spread_over_days(rows: pl.DataFrame, timeline: Timeline, per_day: pl.Expr) -> NDArray[np.float64]:
    """For each day since the contract's start, the sum of `per_day` over the rows whose from..to has it."""
    length = (timeline.end - timeline.contract.starts).days + 1
    start = pl.lit(timeline.contract.starts)
    edges = rows.filter(pl.col("from") <= pl.col("to")).select(
        first=(pl.col("from") - start).dt.total_days().clip(0, length),
        after=((pl.col("to") - start).dt.total_days() + 1).clip(0, length),
        value=pl.repeat(1.0, pl.len()) * per_day,
    )
    # Sorted, so that the sums of floats do not depend on the order of the rows.
    first, after, value = (column.to_numpy() for column in edges.sort(pl.all()))
    change = np.bincount(first, value, length + 1) - np.bincount(after, value, length + 1)
    return np.cumsum(change, dtype=np.float64)[:length]


def days_not_covered(rows: pl.DataFrame, timeline: Timeline) -> dict[Period, list[date]]:
    bare = np.flatnonzero(spread_over_days(rows, timeline, pl.lit(1.0)) == 0)
    days = pl.DataFrame({"day": np.datetime64(timeline.contract.starts) + bare})
    by_place = days.group_by(timeline.place("day"), maintain_order=True).agg("day")
    return {timeline.periods[place]: found for place, found in by_place.iter_rows()}

"""This module works out which days are covered by dated rows, and where usage records leave gaps."""

from collections.abc import Iterator, Sequence
from datetime import date

import numpy as np
import polars as pl
from numpy.typing import NDArray

from checks.findings import Finding, make_row_finding
from pipeline.contract import Period
from pipeline.contract.selectors import lowercase_column
from pipeline.contract.timeline import Timeline


def count_days_between(firsts: Sequence[pl.Expr | str], lasts: Sequence[pl.Expr | str]) -> pl.Expr:
    """Count the days from the latest of `firsts` to the earliest of `lasts`, both included."""
    return ((pl.min_horizontal(lasts) - pl.max_horizontal(firsts)).dt.total_days() + 1).clip(0)


def spread_over_days(rows: pl.DataFrame, timeline: Timeline, per_day: pl.Expr) -> NDArray[np.float64]:
    """Return, for each day since the contract's start, the sum of `per_day` over the rows that cover it."""
    length = (timeline.end - timeline.contract.starts).days + 1
    start = pl.lit(timeline.contract.starts)
    edges = rows.filter(pl.col("from") <= pl.col("to")).select(
        first=(pl.col("from") - start).dt.total_days().clip(0, length),
        after=((pl.col("to") - start).dt.total_days() + 1).clip(0, length),
        value=pl.repeat(1.0, pl.len()) * per_day,
    )
    # The rows are sorted, so that the sums of floats do not depend on the order of the rows.
    first, after, value = (column.to_numpy() for column in edges.sort(pl.all()))
    change = np.bincount(first, value, length + 1) - np.bincount(after, value, length + 1)
    return np.cumsum(change, dtype=np.float64)[:length]


def find_uncovered_days(rows: pl.DataFrame, timeline: Timeline) -> dict[Period, list[date]]:
    """Return, by period, the days that lie between `from` and `to` of no row."""
    uncovered = np.flatnonzero(spread_over_days(rows, timeline, pl.lit(1.0)) == 0)
    days = pl.DataFrame({"day": np.datetime64(timeline.contract.starts) + uncovered})
    by_period = days.group_by(timeline.find_period_index("day"), maintain_order=True).agg("day")
    return {timeline.periods[place]: dates for place, dates in by_period.iter_rows()}


def find_usage_gaps(
    term: str, expected: pl.DataFrame, usage: pl.DataFrame, first: date, last: date
) -> Iterator[Finding]:
    """Yield the findings on units that lack usage on days on which the term needs it.

    `expected` holds the units that should have usage. It has their dates in service, and the dates between
    which the term surely (`sure_from`, `sure_to`) and possibly (`maybe_from`, `maybe_to`) covers them.
    """
    key = lowercase_column("unit").alias("key")
    units = expected.with_columns(key)
    firsts, lasts = [pl.col("in_service_from"), pl.lit(first)], [pl.col("in_service_to"), pl.lit(last)]
    days_due = count_days_between([*firsts, "sure_from"], [*lasts, "sure_to"])
    recorded = (
        usage.select(key, "from", "to")
        .join(units, on="key")
        .group_by("key")
        .agg(recorded=count_days_between([*firsts, "sure_from", "from"], [*lasts, "sure_to", "to"]).sum())
    )
    gaps = units.join(recorded, on="key", how="left").filter(pl.col("recorded").fill_null(0) < days_due)
    yield make_row_finding("units_with_usage_gaps", gaps, "unit", term)
    unknown = units.filter(count_days_between([*firsts, "maybe_from"], [*lasts, "maybe_to"]) > days_due)
    yield make_row_finding("units_with_unknown_cover", unknown, "unit", term)

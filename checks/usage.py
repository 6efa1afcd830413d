"""What is doubtful in the usage records."""

from collections.abc import Iterator
from datetime import date

import polars as pl

from checks.cover import days_between
from checks.findings import Finding, of_rows
from pipeline.contract.selectors import folded


def usage_gaps(
    term: str, expected: pl.DataFrame, usage: pl.DataFrame, first: date, last: date
) -> Iterator[Finding]:
    """`expected` are the units that should have usage, with their dates in service and their cover."""
    key = folded("unit").alias("key")
    units = expected.with_columns(key)
    firsts, lasts = [pl.col("in_service_from"), pl.lit(first)], [pl.col("in_service_to"), pl.lit(last)]
    due = days_between([*firsts, "sure_from"], [*lasts, "sure_to"])
    recorded = (
        usage.select(key, "from", "to")
        .join(units, on="key")
        .group_by("key")
        .agg(recorded=days_between([*firsts, "sure_from", "from"], [*lasts, "sure_to", "to"]).sum())
    )
    gaps = units.join(recorded, on="key", how="left").filter(pl.col("recorded").fill_null(0) < due)
    yield of_rows("units_with_usage_gaps", gaps, "unit", term)
    unknown = units.filter(days_between([*firsts, "maybe_from"], [*lasts, "maybe_to"]) > due)
    yield of_rows("units_with_unknown_cover", unknown, "unit", term)

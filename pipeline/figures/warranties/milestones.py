"""This module finds the day on which each unit reaches a time limit or a distance."""

from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from math import ceil

import polars as pl

from pipeline.contract.selectors import lowercase_column
from pipeline.contract.warranties import Milestone

# These stand for a day before every record, and for one after every record.
ALWAYS, NEVER = date(1000, 1, 1), date(9000, 1, 1)


def find_last_day(first_day: pl.Expr, count: int, unit: str) -> pl.Expr:
    """Return the last day of so many days ("d") or months ("mo"). The first day is one of them."""
    return first_day.dt.offset_by(f"{count}{unit}").dt.offset_by("-1d").clip(ALWAYS, NEVER)


def list_time_limits(milestone: Milestone) -> list[pl.Expr]:
    """Return the last day under each of the milestone's keys of time. It is null if it cannot be known."""
    limits = [pl.lit(milestone.until)] if milestone.until else []
    for count, unit in ((milestone.days, "d"), (milestone.months, "mo")):
        if count:
            limits.append(find_last_day(pl.col("in_service_from"), count, unit))
    return limits


def add_day_of_distance(units: pl.DataFrame, km: Decimal, usage: pl.DataFrame) -> pl.DataFrame:
    """Add the first and the last day on which each unit may have reached `km`, pro rata.

    `units` has the columns `key` and `in_service_from`. The new column `km_latest` is the day on which the
    recorded usage reaches the distance, or `NEVER`. If the usage has a gap before that, the distance may have
    been reached on any day from the gap on, and `km_earliest` is the first day of the gap.
    """
    rows = (
        usage.drop_nulls("km")
        .select("from", "to", "km", key=lowercase_column("unit"))
        .join(units.select("key", "in_service_from"), on="key")
        .sort("key", "from")
        .with_columns(
            total=pl.col("km").cum_sum().over("key"),
            follows=pl.col("to").shift().over("key").dt.offset_by("1d").fill_null(pl.col("in_service_from")),
        )
    )
    after_last = pl.col("to").max().dt.offset_by("1d")
    gaps = rows.group_by("key").agg(
        first_gap=pl.col("follows").filter(pl.col("from") > pl.col("follows")).min().fill_null(after_last)
    )
    reaching = rows.filter(pl.col("total") >= km).unique("key", keep="first")
    days = []
    for key, first, last, driven, total in reaching.select("key", "from", "to", "km", "total").iter_rows():
        share = Fraction(km - (total - driven)) / Fraction(driven)
        days.append((key, first + timedelta(days=ceil(share * ((last - first).days + 1)) - 1)))
    reached = pl.DataFrame(days, {"key": pl.String, "km_latest": pl.Date}, orient="row")
    earliest = pl.min_horizontal(pl.coalesce("first_gap", "in_service_from"), "km_latest")
    return (
        units.join(gaps, on="key", how="left", maintain_order="left")
        .join(reached, on="key", how="left", maintain_order="left")
        .with_columns(pl.col("km_latest").fill_null(NEVER))
        .with_columns(
            km_earliest=pl.when(pl.col("in_service_from").is_null()).then(ALWAYS).otherwise(earliest)
        )
        .drop("first_gap")
    )

"""This module holds the rules on usage that involve several rows, and turns meter readings into usage."""

import polars as pl

from checks.frames import DTYPES

MEASURES = ("km", "hours", "cycles")


def find_overlapping_usage(usage: pl.DataFrame) -> pl.DataFrame:
    """Return the rows that share a day with another row of their unit, sorted by unit and date."""
    unit = pl.col("unit").str.to_lowercase()
    meets_earlier = pl.col("from") <= pl.col("to").cum_max().shift(1).over(unit)
    meets_later = pl.col("to") >= pl.col("from").shift(-1).over(unit)
    return usage.sort(unit, "from").filter(meets_earlier | meets_later)


def find_falling_usage(usage: pl.DataFrame) -> pl.DataFrame:
    """Return the rows that lie between two meter readings of which the later is the lower."""
    return usage.filter(pl.any_horizontal(pl.col(MEASURES) < 0))


def derive_usage_from_readings(readings: pl.DataFrame) -> pl.DataFrame:
    """Return the usage between each meter reading and the one before it of the same unit.

    Other columns are kept. If a meter was not read with the others, its usage is shared out by days, to nine
    decimals, so that the parts add up to the difference. The SQL view `current_usage` does the same.
    """
    unit, day = pl.col("unit").str.to_lowercase(), pl.col("to").cast(pl.Int128)
    rows = readings.sort(unit, "to")
    for name in MEASURES:
        billionths = pl.col(name).to_physical()
        read_on = pl.when(billionths.is_not_null()).then(day)
        before, since = billionths.forward_fill().over(unit), read_on.forward_fill().over(unit)
        after, until = billionths.backward_fill().over(unit), read_on.backward_fill().over(unit)
        interpolated = pl.coalesce(billionths, before + (after - before) * (day - since) // (until - since))
        rows = rows.with_columns(interpolated.alias(name))
        used = (pl.col(name) - pl.col(name).shift(1).over(unit)).cast(pl.String)
        rows = rows.with_columns((used + "e-9").cast(DTYPES["decimal"]))
    rows = rows.with_columns((pl.col("to").shift(1).over(unit) + pl.duration(days=1)).alias("from"))
    return rows.filter(pl.any_horizontal(pl.col(MEASURES).is_not_null()))

"""Rules across records, which one row cannot break alone."""

import polars as pl


def overlapping_usage(usage: pl.DataFrame) -> pl.DataFrame:
    """The rows that share a day with another row of their unit, by unit and date, with all their columns."""
    unit = pl.col("unit").str.to_lowercase()
    meets_earlier = pl.col("from") <= pl.col("to").cum_max().shift(1).over(unit)
    meets_later = pl.col("to") >= pl.col("from").shift(-1).over(unit)
    return usage.sort(unit, "from").filter(meets_earlier | meets_later)

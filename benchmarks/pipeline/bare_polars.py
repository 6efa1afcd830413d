"""The yardstick: one streaming query that only counts the late journeys."""

import sys

import polars as pl

planned, actual = (
    pl.col(f"{name}_arrival").str.to_datetime("%Y-%m-%dT%H:%M:%S%z") for name in ("planned", "actual")
)
late = ((actual - planned).dt.total_seconds() >= 20).sum()
print(pl.scan_csv(sys.argv[1], infer_schema=False).select(late).collect(engine="streaming").item())

"""This module lays out how each unit's last day comes about, for the annex and for `explain`."""

import polars as pl

from pipeline.contract.warranties import Warranty
from pipeline.figures.period_inputs import PeriodInputs

from .register import Mileage, measure_mileages


def build_working(warranty: Warranty, inputs: PeriodInputs) -> pl.DataFrame:
    """Return a row for each unit, with its time limit and its distance where the warranty has them."""
    units = inputs.failures.warranties.get_units(warranty)
    table = units.select("unit", "in_service_from")
    if warranty.has_time_limit:
        table = units.select("unit", "in_service_from", "agreed_limit", "extended_days", "time_limit")
    if not warranty.km:
        return table
    mileages = measure_mileages(inputs)
    km_run = pl.Series("km_run", [float(mileages.get(key, Mileage()).km) for key in units["key"]], pl.Float64)
    so_far = units.select(
        km_reached_on=pl.when(pl.col("km_latest") <= inputs.timeline.end).then("km_latest"),
        usage_missing_from=pl.when(
            pl.col("km_earliest") <= inputs.timeline.end, pl.col("km_earliest") < pl.col("km_latest")
        ).then("km_earliest"),
    )
    km_left = (float(warranty.km) - km_run).clip(0).alias("km_left")
    return table.with_columns(km_run, km_left, *so_far.get_columns())

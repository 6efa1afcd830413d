"""The synthetic control centre's records: the journey log, diagnostics and rulings."""

from datetime import time, timedelta

import numpy as np
import polars as pl

from pipeline.contract import Period
from pipeline.demo.incidents import CLOSURE_DAY, JOURNEYS_A_DAY

COLUMNS = (
    "service_date",
    "journey_id",
    "planned_arrival",
    "actual_arrival",
    "status",
    "cause_code",
    "caused_by",
    "unit",
)
INITIAL = pl.col("follower") == 0
_FIRST_ARRIVAL_MINUTE = 4 * 60 + 30
_FIFTH_VEHICLE_DAY = 184


def make_journey_log(
    periods: list[Period], delayed: pl.DataFrame, random: np.random.RandomState
) -> pl.DataFrame:
    """Return every journey, with the `COLUMNS` of the log and those of `delayed`. Times are local."""
    start = periods[0].first_day
    rows = ((periods[-1].last_day - start).days + 1) * JOURNEYS_A_DAY
    day, slot = pl.col("row") // JOURNEYS_A_DAY, pl.col("row") % JOURNEYS_A_DAY
    service_date, planned = pl.col("service_date"), pl.col("planned_arrival")
    on_closure_day = service_date == CLOSURE_DAY
    closed = on_closure_day & planned.dt.time().is_between(time(14), time(16), closed="left")
    unrecorded = on_closure_day & (planned.dt.time() == time(16))
    actual = planned + pl.duration(seconds=pl.coalesce("delay", "jitter"))
    return (
        pl.DataFrame({"row": np.arange(rows), "jitter": random.binomial(28, 0.4, rows) - 10})
        .join(delayed, on="row", how="left", maintain_order="left")
        .with_columns(
            service_date=pl.lit(start) + pl.duration(days=day), journey_id=pl.format("M{}", slot + 101)
        )
        .with_columns(
            planned_arrival=service_date.cast(pl.Datetime)
            + pl.duration(minutes=_FIRST_ARRIVAL_MINUTE + 5 * slot)
        )
        .with_columns(
            actual_arrival=pl.when(~closed & ~unrecorded).then(actual),
            status=pl.when(closed).then(pl.lit("cancelled")).otherwise(pl.lit("completed")),
            cause_code=pl.when(closed)
            .then(pl.lit("E20"))
            .when(INITIAL & (pl.col("known_by") == "log"))
            .then("cause")
            .when(INITIAL & (pl.col("known_by") == "ruling"))
            .then(pl.lit("U00")),
            caused_by=pl.when(~INITIAL).then(pl.col("journey_id").shift(2)),
            unit=pl.format("V{}", (slot + day) % pl.when(day < _FIFTH_VEHICLE_DAY).then(4).otherwise(5) + 1),
        )
    )


def make_diagnostics(log: pl.DataFrame) -> pl.DataFrame:
    return log.filter(INITIAL, pl.col("known_by") == "diagnostics").select(
        "service_date",
        "journey_id",
        reported_at=pl.col("planned_arrival") - timedelta(minutes=4),
        cause_code="cause",
    )


def make_rulings(log: pl.DataFrame) -> pl.DataFrame:
    return log.filter(INITIAL, pl.col("known_by") == "ruling").select(
        "service_date",
        "journey_id",
        cause_code="cause",
        decided_at=pl.col("service_date").cast(pl.Datetime) + timedelta(days=6, hours=10),
        decided_by=pl.lit("Review board"),
        reason=pl.lit("Cause agreed from the event recorder (synthetic)"),
    )

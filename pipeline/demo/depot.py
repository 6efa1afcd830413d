"""The synthetic depot's records: failures, usage, units and downtime, all in step with the journey log."""

from datetime import timedelta

import numpy as np
import polars as pl

from pipeline.demo.journeys import INITIAL

_KM_A_JOURNEY = 37.4
_HOURS_A_JOURNEY = 1 / 6
_DOOR_CYCLES_A_JOURNEY = 24
_TURNOUTS = pl.DataFrame({"unit": ["W1", "W2", "W3", "W4"]})
# These causes leave a failure record. The one case under investigation is a turnout's.
_ITEMS = pl.DataFrame(
    [
        ("T10", "power converter", 2, "Converter tripped", "Replace the cooling pump"),
        ("T20", "door", 12, "Door did not lock", "Fit the revised lock switch"),
        ("T30", "levitation magnet", 8, "Gap sensor out of range", "Reseal the sensor housing"),
        ("T40", "turnout", 1, "End position not confirmed", "Renew the locking drive"),
        ("U00", "turnout", 1, "Stopped in travel; debris or drive fault", "Inspect the drive at the works"),
    ],
    schema=["cause", "item", "positions", "description", "corrective_action"],
    orient="row",
)


def make_failures(log: pl.DataFrame, random: np.random.RandomState) -> pl.DataFrame:
    """Return a failure record for each incident whose cause is in `_ITEMS`."""
    failed = log.filter(INITIAL).join(_ITEMS, on="cause", maintain_order="left")
    count, is_turnout = failed.height, pl.col("item") == "turnout"
    closed_on = pl.col("service_date") + pl.duration(
        days=pl.lit(random.gamma(1.5, 16, count).astype(int) + 1)
    )
    return failed.select(
        failure_id=pl.format("F{}", pl.int_range(pl.len()) + 1001),
        occurred_at=pl.col("planned_arrival") - timedelta(minutes=4),
        item="item",
        unit=pl.when(is_turnout)
        .then(_TURNOUTS["unit"].gather(random.randint(4, size=count)))
        .otherwise("unit"),
        position=(pl.col("positions") * pl.Series(random.rand(count))).cast(pl.Int32) + 1,
        cause_code="cause",
        description="description",
        relevant=pl.lit("yes"),
        delay_seconds="delay",
        vehicle_replaced=pl.when(~is_turnout & (pl.col("delay") >= 600))
        .then(pl.lit("yes"))
        .otherwise(pl.lit("no")),
        corrective_action="corrective_action",
        closed_on=pl.when((closed_on <= log["service_date"][-1]) & (pl.col("cause") != "U00")).then(
            closed_on
        ),
        cost=120 + 5 * (pl.col("delay") % 60).cast(pl.Int64),
    )


def make_units(log: pl.DataFrame) -> pl.DataFrame:
    """Return the turnouts and the vehicles. A vehicle is in service from its first journey."""
    vehicles = log.group_by("unit").agg(in_service_from=pl.col("service_date").min())
    return pl.concat([vehicles, _TURNOUTS.with_columns(in_service_from=log["service_date"][0])]).sort("unit")


def make_usage(log: pl.DataFrame) -> pl.DataFrame:
    """Return each unit's usage by month. Each journey passes two of the four turnouts."""
    run = log.filter(pl.col("status") == "completed").select(
        "unit", month=pl.col("service_date").dt.month_start()
    )
    vehicles = run.group_by("unit", "month").agg(
        km=(pl.len() * _KM_A_JOURNEY).round().cast(pl.Int64),
        hours=(pl.len() * _HOURS_A_JOURNEY).round().cast(pl.Int64),
        cycles=pl.len() * _DOOR_CYCLES_A_JOURNEY,
    )
    turnouts = _TURNOUTS.join(run.group_by("month").agg(cycles=pl.len() // 2), how="cross")
    return (
        pl.concat([vehicles, turnouts], how="diagonal_relaxed")
        .sort("month", "unit")
        .select(
            "unit",
            pl.col("month").alias("from"),
            pl.col("month").dt.month_end().alias("to"),
            "km",
            "hours",
            "cycles",
        )
    )


def make_downtime(log: pl.DataFrame, failed: pl.DataFrame, random: np.random.RandomState) -> pl.DataFrame:
    """Return the repairs and the inspections.

    Each failure is repaired in the night after it, some after a wait. Inspections are at night too.
    """
    count = failed.height
    repairs = failed.select(
        "unit",
        "failure_id",
        night=pl.col("occurred_at").dt.date() + timedelta(days=1),
        # An offset from the failure's time of day keeps one unit's repairs from sharing their start.
        after=pl.col("occurred_at").dt.hour().cast(pl.Int64) * 60 + pl.col("occurred_at").dt.minute(),
        wait=pl.Series(np.where(random.rand(count) < 0.3, random.randint(900, 3600, count), 0)),
        seconds=pl.Series(np.minimum(600 + random.exponential(4200, count), 10_800).astype(int)),
        paperwork=pl.Series(random.rand(count) < 0.15),
    )
    after, wait, seconds = pl.col("after"), pl.col("wait"), pl.col("seconds")
    # Vehicles are inspected weekly and turnouts fortnightly, each unit on a night of its own.
    days_between_inspections = pl.when(pl.col("unit").str.starts_with("V")).then(7).otherwise(14)
    is_due = (pl.col("night").cast(pl.Int32) + pl.col("index")) % days_between_inspections == 0
    inspections = (
        make_units(log)
        .with_row_index()
        .join(log.select(night=pl.col("service_date").unique(maintain_order=True)), how="cross")
        .filter(pl.col("night") >= pl.col("in_service_from"), is_due)
        .sort("night", "unit")
    )
    inspections = inspections.with_columns(seconds=random.randint(5400, 12_600, inspections.height))
    parts = [
        _make_downtime_rows(repairs.filter(wait > 0), "logistic", after, wait),
        _make_downtime_rows(repairs, "corrective", after + wait, seconds),
        _make_downtime_rows(
            repairs.filter("paperwork"), "administrative", after + wait + seconds, pl.lit(900)
        ),
        _make_downtime_rows(inspections.with_columns(failure_id=None), "preventive", pl.lit(1800), seconds),
    ]
    return pl.concat(parts, how="vertical_relaxed").sort("start", "unit", "kind")


def _make_downtime_rows(
    rows: pl.DataFrame, kind: str, after_midnight: pl.Expr, seconds: pl.Expr
) -> pl.DataFrame:
    midnight = pl.col("night").cast(pl.Datetime).dt.replace_time_zone("Europe/Berlin")
    start = midnight + pl.duration(seconds=after_midnight)
    return rows.select(
        "unit",
        start=start,
        end=start + pl.duration(seconds=seconds),
        kind=pl.lit(kind),
        failure_id="failure_id",
    )

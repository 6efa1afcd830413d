"""Places a term's failures on the clock that its trend runs on."""

from datetime import timedelta

import numpy as np
import polars as pl

from pipeline import stats
from pipeline.contract.selectors import folded, of_units
from pipeline.contract.timeline import Timeline
from pipeline.figures.analyses.trends import Clocked
from pipeline.figures.records import Records

from .counter import FailureCounter
from .cover import with_cover

# The power law has no value at time 0, so a failure at that instant is moved on by one second.
_SECOND = 1 / 86_400
_KEY = folded("unit").alias("key")


def clocked(
    tally: FailureCounter, failures: pl.DataFrame, records: Records, timeline: Timeline
) -> Clocked | None:
    """None where the records do not place every failure."""
    match tally.term.clock:
        case "calendar":
            return _calendar(failures, timeline)
        case "exposure":
            return _fleet_exposure(tally, failures, timeline)
        case "unit_age":
            return _unit_age(tally, failures, records, timeline)
        case "unit_exposure":
            return _unit_exposure(tally, failures, records, timeline)


def _calendar(failures: pl.DataFrame, timeline: Timeline) -> Clocked:
    origin = timeline.midnight(timeline.contract.starts)
    elapsed = failures.select((pl.col("occurred_at") - origin).dt.total_microseconds() / 86_400e6).to_series()
    end = (timeline.midnight_after(timeline.end) - origin) / timedelta(days=1)
    times = np.where(elapsed == 0, _SECOND, elapsed)
    return Clocked(stats.Histories.single(times, end), timeline.following.days)


def _days_since(day: pl.Expr, timeline: Timeline) -> pl.Expr:
    """A failure's distance from a date's midnight, on the local calendar."""
    local = pl.col("occurred_at").dt.convert_time_zone(timeline.contract.timezone).dt.replace_time_zone(None)
    return ((local - day.cast(pl.Datetime("us"))).dt.total_seconds() / 86_400).clip(_SECOND)


def _fleet_exposure(tally: FailureCounter, failures: pl.DataFrame, timeline: Timeline) -> Clocked | None:
    if tally.exposure.days_missing(timeline.periods) or not tally.exposure.total(timeline.periods):
        return None
    reading = np.concatenate([[0.0], np.cumsum(tally.exposure.per_day())])
    days = failures.select(_days_since(pl.lit(timeline.contract.starts), timeline)).to_series().to_numpy()
    times = np.interp(days, np.arange(len(reading)), reading)
    if (times <= 0).any():
        return None
    per_day = float(tally.exposure.total([timeline.period])) / timeline.days(timeline.period)
    return Clocked(stats.Histories.single(times, reading[-1]), per_day * timeline.following.days)


def _unit_age(
    tally: FailureCounter, failures: pl.DataFrame, records: Records, timeline: Timeline
) -> Clocked | None:
    listed = records.units.filter(of_units(records.units, tally.term.units))
    born = pl.col("in_service_from")
    first = pl.max_horizontal(born, "sure_from", pl.lit(timeline.contract.starts))
    last = pl.min_horizontal("in_service_to", "sure_to", pl.lit(timeline.end))
    units = with_cover(listed, tally.term, records).select(
        _KEY,
        born,
        start=(first - born).dt.total_days().cast(pl.Float64),
        end=(last - born).dt.total_days() + 1.0,
        further=pl.when(last == timeline.end).then(timeline.following.days).otherwise(0.0),
    )
    placed = failures.select(_KEY, "occurred_at", "date").join(units, on="key").filter(pl.col("date") >= born)
    return _fleet(units, placed.select("key", time=_days_since(born, timeline)), failures.height)


def _unit_exposure(
    tally: FailureCounter, failures: pl.DataFrame, records: Records, timeline: Timeline
) -> Clocked | None:
    assert tally.exposure.rows is not None
    scale = float(tally.exposure.scale)
    per_day = pl.col("amount").cast(pl.Float64) / pl.col("days") * scale
    rows = (
        tally.exposure.rows.filter(pl.col("from") <= timeline.end)
        .with_columns(_KEY, per_day=per_day)
        .join(records.units.select(_KEY, "in_service_from"), on="key", how="left")
        .sort("key", "from")
    )
    # A meter reading needs every day since the unit entered service.
    follows = pl.col("to").shift().over("key").dt.offset_by("1d").fill_null(pl.col("in_service_from"))
    if rows.select((pl.col("from") > follows).fill_null(True).any()).item():
        return None

    def used_until(midnight: pl.Expr) -> pl.Expr:
        return (pl.col("per_day") * (midnight - pl.col("from")).dt.total_days().clip(0, pl.col("days"))).sum()

    after = pl.min_horizontal("sure_to", pl.lit(timeline.end)).dt.offset_by("1d")
    first = pl.max_horizontal("sure_from", pl.lit(timeline.contract.starts))
    this_period = used_until(after) - used_until(pl.min_horizontal(after, pl.lit(timeline.start)))
    units = rows.group_by("key").agg(
        start=used_until(first),
        end=used_until(after),
        further=this_period * timeline.following.days / timeline.days(timeline.period),
    )
    before = (pl.col("amount").cum_sum().over("key") - pl.col("amount")).cast(pl.Float64) * scale
    meters = rows.select("key", "from", "to", "per_day", before=before)
    placed = (
        failures.select(_KEY, "occurred_at", "date")
        .join_asof(meters, left_on="date", right_on="from", by="key", check_sortedness=False, coalesce=False)
        .filter(pl.col("date") <= pl.col("to"))
        .select("key", time=pl.col("before") + pl.col("per_day") * _days_since(pl.col("from"), timeline))
    )
    return _fleet(units, placed, failures.height)


def _fleet(units: pl.DataFrame, placed: pl.DataFrame, failures: int) -> Clocked | None:
    observed = units.filter(pl.col("end") > pl.col("start")).sort("key").with_row_index("index")
    # The slack is for rounding: a meter reading is a sum of floats.
    time, slack = pl.col("time"), pl.col("end") * 1e-12
    inside = placed.join(observed, on="key").filter(
        time > 0, time.is_between(pl.col("start") - slack, pl.col("end") + slack)
    )
    if inside.height < failures or observed.is_empty():
        return None
    inside = inside.with_columns(time.clip("start", "end")).sort("index", "time")
    histories = stats.Histories.fleet(
        inside["time"].to_numpy(),
        inside["index"].cast(pl.Int64).to_numpy(),
        observed["end"].to_numpy(),
        starts=observed["start"].to_numpy(),
    )
    return Clocked(histories, observed["further"].to_numpy())

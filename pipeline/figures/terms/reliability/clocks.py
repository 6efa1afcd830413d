"""This module places a term's failures on the clock that its trend runs on."""

from datetime import timedelta

import numpy as np
import polars as pl

from pipeline import stats
from pipeline.contract.selectors import lowercase_column, match_units
from pipeline.contract.timeline import Timeline
from pipeline.figures.analyses.trends import FailuresOnClock
from pipeline.figures.records import Records

from .counter import FailureCounter
from .cover import add_cover

# The power law has no value at time 0, so a failure at that instant is moved on by one second.
_SECOND = 1 / 86_400
_KEY = lowercase_column("unit").alias("key")


def place_on_clock(
    counter: FailureCounter, failures: pl.DataFrame, records: Records, timeline: Timeline
) -> FailuresOnClock | None:
    """Return the failures' times on the term's clock, or None if the records do not place every one."""
    match counter.step.clock:
        case "calendar":
            return _place_by_calendar(failures, timeline)
        case "exposure":
            return _place_by_fleet_exposure(counter, failures, timeline)
        case "unit_age":
            return _place_by_unit_age(counter, failures, records, timeline)
        case "unit_exposure":
            return _place_by_unit_exposure(counter, failures, records, timeline)


def _place_by_calendar(failures: pl.DataFrame, timeline: Timeline) -> FailuresOnClock:
    origin = timeline.get_start_of_day(timeline.contract.starts)
    elapsed = failures.select((pl.col("occurred_at") - origin).dt.total_microseconds() / 86_400e6).to_series()
    end = (timeline.get_end_of_day(timeline.end) - origin) / timedelta(days=1)
    times = np.where(elapsed == 0, _SECOND, elapsed)
    return FailuresOnClock(stats.Histories.single(times, end), timeline.following.days)


def _count_days_since(day: pl.Expr, timeline: Timeline) -> pl.Expr:
    """Return a failure's distance in days from a date's midnight, on the local calendar."""
    local = timeline.contract.zone.to_local(pl.col("occurred_at"))
    return ((local - day.cast(pl.Datetime("us"))).dt.total_seconds() / 86_400).clip(_SECOND)


def _place_by_fleet_exposure(
    counter: FailureCounter, failures: pl.DataFrame, timeline: Timeline
) -> FailuresOnClock | None:
    if counter.exposure.list_missing_days(timeline.periods) or not counter.exposure.add_up(timeline.periods):
        return None
    reading = np.concatenate([[0.0], np.cumsum(counter.exposure.spread_by_day())])
    days = (
        failures.select(_count_days_since(pl.lit(timeline.contract.starts), timeline)).to_series().to_numpy()
    )
    times = np.interp(days, np.arange(len(reading)), reading)
    if (times <= 0).any():
        return None
    per_day = float(counter.exposure.add_up([timeline.period])) / timeline.count_days(timeline.period)
    return FailuresOnClock(stats.Histories.single(times, reading[-1]), per_day * timeline.following.days)


def _place_by_unit_age(
    counter: FailureCounter, failures: pl.DataFrame, records: Records, timeline: Timeline
) -> FailuresOnClock | None:
    listed = records.units.filter(match_units(records.units, counter.step.units))
    entered_service = pl.col("in_service_from")
    first = pl.max_horizontal(entered_service, "sure_from", pl.lit(timeline.contract.starts))
    last = pl.min_horizontal("in_service_to", "sure_to", pl.lit(timeline.end))
    units = add_cover(listed, counter.step, records).select(
        _KEY,
        entered_service,
        start=(first - entered_service).dt.total_days().cast(pl.Float64),
        end=(last - entered_service).dt.total_days() + 1.0,
        further=pl.when(last == timeline.end).then(timeline.following.days).otherwise(0.0),
    )
    placed = (
        failures.select(_KEY, "occurred_at", "date")
        .join(units, on="key")
        .filter(pl.col("date") >= entered_service)
    )
    return _combine_units(
        units, placed.select("key", time=_count_days_since(entered_service, timeline)), failures.height
    )


def _place_by_unit_exposure(
    counter: FailureCounter, failures: pl.DataFrame, records: Records, timeline: Timeline
) -> FailuresOnClock | None:
    assert counter.exposure.rows is not None
    scale = float(counter.exposure.scale)
    per_day = pl.col("amount").cast(pl.Float64) / pl.col("days") * scale
    rows = (
        counter.exposure.rows.filter(pl.col("from") <= timeline.end)
        .with_columns(_KEY, per_day=per_day)
        .join(records.units.select(_KEY, "in_service_from"), on="key", how="left")
        .sort("key", "from")
    )
    # A meter reading needs every day since the unit entered service.
    follows = pl.col("to").shift().over("key").dt.offset_by("1d").fill_null(pl.col("in_service_from"))
    if rows.select((pl.col("from") > follows).fill_null(True).any()).item():
        return None

    def sum_used_until(midnight: pl.Expr) -> pl.Expr:
        return (pl.col("per_day") * (midnight - pl.col("from")).dt.total_days().clip(0, pl.col("days"))).sum()

    after = pl.min_horizontal("sure_to", pl.lit(timeline.end)).dt.offset_by("1d")
    first = pl.max_horizontal("sure_from", pl.lit(timeline.contract.starts))
    this_period = sum_used_until(after) - sum_used_until(pl.min_horizontal(after, pl.lit(timeline.start)))
    units = rows.group_by("key").agg(
        start=sum_used_until(first),
        end=sum_used_until(after),
        further=this_period * timeline.following.days / timeline.count_days(timeline.period),
    )
    before = (pl.col("amount").cum_sum().over("key") - pl.col("amount")).cast(pl.Float64) * scale
    meters = rows.select("key", "from", "to", "per_day", before=before)
    placed = (
        failures.select(_KEY, "occurred_at", "date")
        .join_asof(meters, left_on="date", right_on="from", by="key", check_sortedness=False, coalesce=False)
        .filter(pl.col("date") <= pl.col("to"))
        .select(
            "key", time=pl.col("before") + pl.col("per_day") * _count_days_since(pl.col("from"), timeline)
        )
    )
    return _combine_units(units, placed, failures.height)


def _combine_units(units: pl.DataFrame, placed: pl.DataFrame, failures: int) -> FailuresOnClock | None:
    """Return the units' histories, or None if a failure lies outside the time that its unit was observed."""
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
    return FailuresOnClock(histories, observed["further"].to_numpy())

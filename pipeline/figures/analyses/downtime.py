"""The fleet's up and down times, and the bound that safety sets on its availability."""

from contextlib import suppress
from dataclasses import replace
from datetime import timedelta
from itertools import takewhile

import polars as pl

from pipeline import stats
from pipeline.contract.selectors import lowercase_column, match_units
from pipeline.contract.timeline import Timeline
from pipeline.figures.failures import Failures
from pipeline.figures.outages import DOWNTIME_KINDS, HOUR, MEASURES, Outages, ServiceTimes
from pipeline.figures.records import Records
from pipeline.figures.results.analyses import (
    Downtime,
    DowntimeTrendResult,
    Interval,
    Pooled,
    RepairTime,
    SafetyBound,
    UnitTimes,
)

_POOLED_PERIODS = 4
_TREND_INTERVAL_DAYS = 28
_TREND_INTERVALS = 26
_ITEMS_LISTED = 20


def analyse_downtime(outages: Outages, failures: Failures, timeline: Timeline) -> Downtime | None:
    """Return the analysis of the period's downtime, or None if it is unreported or no unit was in service."""
    this_period = [timeline.period]
    fleet = outages.sum_fleet(this_period)
    if outages.find_unreported(this_period) or not fleet.total:
        return None
    unreported = set(outages.find_unreported(timeline.periods))
    # Pooling and the trend look back only as far as the last period whose downtime is unreported.
    unbroken = list(takewhile(lambda period: period not in unreported, reversed(timeline.periods)))[::-1]
    repairs = fleet.down_times["inherent"]
    few_events = True
    with suppress(stats.NoEstimate):
        few_events = stats.availability_interval(
            fleet.up, repairs, fleet.down["corrective"], repairs
        ).few_events
    return Downtime(
        fleet=_summarise_times(fleet),
        units={unit: _summarise_times(times) for unit, times in outages.sum_by_unit(this_period).items()},
        few_events=few_events,
        repair_times=_average_repair_times(outages, failures, timeline),
        pooled=_pool_periods([outages.sum_fleet([period]) for period in unbroken[-_POOLED_PERIODS:]]),
        trend=_fit_trend(outages, timeline, (timeline.end - timeline.get_first_day(unbroken[0])).days + 1),
    )


def compute_safety_bound(records: Records, timeline: Timeline) -> SafetyBound | None:
    """Return the availability that the contract's safety clause needs, or None if there is no such clause."""
    clause, this_period = timeline.contract.safety, [timeline.period]
    if clause is None:
        return None
    outages = Outages(
        replace(records, units=records.units.filter(match_units(records.units, clause.units))), timeline
    )
    times = outages.sum_fleet(this_period)
    observed = times.up / times.total if times.total and not outages.find_unreported(this_period) else None
    tolerable_rate = float(clause.tolerable_hazard_rate_per_hour)
    fallback_rate = float(clause.fallback_hazard_rate_per_hour)
    bound = stats.fallback_bound(tolerable_rate, fallback_rate, observed)
    return SafetyBound(
        clause=clause.clause,
        tolerable_rate=tolerable_rate,
        fallback_rate=fallback_rate,
        availability_needed=bound.least_availability,
        total_rate_at_bound=bound.total_rate_at_bound,
        availability=observed,
        total_rate=bound.total_rate,
    )


def estimate_availability(times: ServiceTimes, measure: str, confidence: float = 0.9) -> Interval | None:
    """Return an availability with its bounds.

    Each down time ends one up time, so there are as many of each.
    """
    down, count = times.sum_down(measure), times.down_times[measure]
    if not times.up + down:
        return None
    value = times.up / (times.up + down)
    try:
        bounds = stats.availability_interval(times.up, count, down, count, confidence=confidence)
    except stats.NoEstimate:
        return Interval(value=value, lower=None, upper=None)
    return Interval(value=value, lower=bounds.lower, upper=bounds.upper)


def _summarise_times(times: ServiceTimes) -> UnitTimes:
    repairs = times.down_times["inherent"]
    return UnitTimes.model_validate(
        {f"{kind}_hours": times.down[kind] / HOUR for kind in DOWNTIME_KINDS}
        | {measure: estimate_availability(times, measure) for measure in MEASURES}
        | {
            "total_hours": times.total / HOUR,
            "up_hours": times.up / HOUR,
            "repairs": repairs,
            "mtbf_hours": times.up / HOUR / repairs if repairs else None,
            "mdt_hours": times.down["corrective"] / HOUR / repairs if repairs else None,
        }
    )


def _average_repair_times(outages: Outages, failures: Failures, timeline: Timeline) -> tuple[RepairTime, ...]:
    """Return each item's mean time to repair, over the repairs that ended in the period.

    The rows that name one failure are one repair.
    """
    repair = pl.coalesce("failure_id", pl.format("{} {}", "key", "start"))
    first, after = timeline.get_start_of_day(timeline.start), timeline.get_end_of_day(timeline.end)
    items = (
        outages.rows.filter(pl.col("kind") == "corrective")
        .group_by("failure_id", repair=repair)
        .agg(pl.col("still_open").any(), pl.col("end").max(), length=(pl.col("end") - pl.col("start")).sum())
        .filter(~pl.col("still_open"), pl.col("end").is_between(first, after, closed="right"))
        .join(failures.all.select("failure_id", "item"), on="failure_id", how="left")
        .group_by(key=lowercase_column("item"))
        .agg(pl.col("item").min(), repairs=pl.len(), total=pl.col("length").sum().dt.total_microseconds())
        .sort("total", "key", descending=[True, False], nulls_last=True)
    )
    return tuple(
        RepairTime(item=item, repairs=repairs, mean_hours=total / HOUR / repairs)
        for _, item, repairs, total in items.head(_ITEMS_LISTED).iter_rows()
    )


def _pool_periods(periods: list[ServiceTimes]) -> Pooled | None:
    """Return the operational availability of several periods together, or None if there are not two."""
    served = [times for times in periods if times.total]
    if len(served) < 2:
        return None
    count = sum(times.down_times["operational"] for times in served) / len(served)
    try:
        both = stats.pool_availability(
            [times.up for times in served], [times.sum_down("operational") for times in served]
        )
        bias = stats.averaging_bias(both.pooled, count, count)
    except stats.NoEstimate:
        return None
    return Pooled(periods=len(served), pooled=both.pooled, averaged=both.averaged, bias_of_averaging=bias)


def _fit_trend(outages: Outages, timeline: Timeline, days: int) -> DowntimeTrendResult | None:
    """Fit a line to the downtime of whole intervals, counted back from the period's end."""
    count, step = min(days // _TREND_INTERVAL_DAYS, _TREND_INTERVALS), timedelta(days=_TREND_INTERVAL_DAYS)
    end = timeline.get_end_of_day(timeline.end)
    # After a clock change, whole days counted back can end an hour before the contract starts.
    start = timeline.get_start_of_day(timeline.contract.starts)
    totals = outages.sum_down_between([max(end - back * step, start) for back in range(count, -1, -1)])
    try:
        line = stats.downtime_trend([total / HOUR for total in totals])
    except stats.NoEstimate:
        return None
    return DowntimeTrendResult(
        intervals=count,
        interval_days=_TREND_INTERVAL_DAYS,
        slope_hours=line.slope,
        p_value=line.p_value,
        direction=line.direction,
    )

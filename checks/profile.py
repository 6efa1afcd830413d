"""This module counts records by day, by hour and by the length of a delay, for checks and pictures."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import polars as pl

from pipeline.time_zones import TimeZone

# The spread of delays is counted between these minutes. Early arrivals are below zero.
DELAY_EDGES = (-120, -30, -5, -1, 1, 3, 5, 10, 30, 60, 120, 720)
# The lengths of outages are counted between these hours, and those of usage rows between these days.
OUTAGE_EDGES = (1, 2, 4, 8, 12, 24, 48, 168, 720)
USAGE_EDGES = (2, 7, 8, 28, 32, 89, 93)
# A record is placed in time by this field.
_TIMED_BY = {
    "timetable": "planned_arrival",
    "failures": "occurred_at",
    "downtime": "start",
    "rulings": "decided_at",
}
_DATED_BY = {"timetable": "service_date", "diagnostics": "service_date", "usage": "to"}
_QUARTER_HOUR = 900_000_000
# Every date lies within half this many days of 1970.
_DAYS = 2**23


@dataclass(frozen=True)
class RecordProfile:
    """The numbers of some records by day, by local hour and by the band of their delay or length.

    A band is the number of edges that a value has reached. What the records do not have is empty. The
    profiles of two batches can be added.
    """

    days: Counter[date] = field(default_factory=Counter)
    hours: Counter[int] = field(default_factory=Counter)
    bands: Counter[int] = field(default_factory=Counter)

    def __add__(self, other: "RecordProfile") -> "RecordProfile":
        return RecordProfile(self.days + other.days, self.hours + other.hours, self.bands + other.bands)


def find_band(minutes: pl.Expr, edges: tuple[int, ...]) -> pl.Expr:
    """Return how many of the edges each value has reached."""
    band = pl.lit(pl.Series(edges, dtype=pl.Float64)).search_sorted(minutes.cast(pl.Float64), "right")
    return pl.when(minutes.is_not_null()).then(band).alias("band")


def profile_journeys(journeys: pl.DataFrame) -> dict[str, pl.DataFrame]:
    """Count each day's journeys by the quarter of an hour of their plan, and by the band of their delay.

    Every time zone is whole quarters of an hour from UTC, so the local hour can be worked out afterwards.
    """
    plan = pl.col("planned_arrival")
    quarter = plan.dt.epoch("us") // _QUARTER_HOUR
    minutes = (pl.col("actual_arrival") - plan).dt.total_seconds() // 60
    hours = _count_by_day(journeys, quarter).select(
        "service_date",
        "size",
        planned_arrival=(pl.col("value") * _QUARTER_HOUR).cast(pl.Datetime("us", "UTC")),
    )
    by_band = _count_by_day(journeys, minutes).group_by(
        "service_date", find_band(pl.col("value"), DELAY_EDGES)
    )
    return {"hours": hours, "delays": by_band.agg(pl.sum("size"))}


def _count_by_day(journeys: pl.DataFrame, value: pl.Expr) -> pl.DataFrame:
    """Count the journeys by their date and a whole `value`. Counting one number for both is fastest."""
    packed = value * _DAYS + pl.col("service_date").cast(pl.Int64) + _DAYS // 2
    counts = journeys.select(key=packed).to_series().drop_nulls().value_counts(name="size").sort("key")
    key = pl.col("key")
    return counts.select("size", service_date=(key % _DAYS - _DAYS // 2).cast(pl.Date), value=key // _DAYS)


def sum_journey_counts(hours: pl.DataFrame, delays: pl.DataFrame, zone: TimeZone) -> RecordProfile:
    """Return the profile of the journeys that `profile_journeys` has counted."""
    hour = zone.to_local(pl.col("planned_arrival")).dt.hour()
    return RecordProfile(
        _add_up(hours, pl.col("service_date")), _add_up(hours, hour), _add_up(delays, pl.col("band"))
    )


def profile_records(
    kind: str, rows: pl.DataFrame, zone: TimeZone, between: tuple[date, date] = (date.min, date.max)
) -> RecordProfile:
    """Return the profile of the records between two dates. That of a list, such as the units, is empty."""
    if kind == "journeys":
        counts = profile_journeys(rows.filter(pl.col("service_date").is_between(*between)))
        return sum_journey_counts(counts["hours"], counts["delays"], zone)
    if kind not in _TIMED_BY | _DATED_BY:
        return RecordProfile()
    local = zone.to_local(pl.col(_TIMED_BY[kind])) if kind in _TIMED_BY else pl.lit(None, pl.Datetime("us"))
    day = pl.col(_DATED_BY[kind]) if kind in _DATED_BY else local.dt.date()
    bands = {
        "failures": find_band(pl.col("delay_seconds") / 60, DELAY_EDGES),
        "downtime": find_band((pl.col("end") - pl.col("start")).dt.total_seconds() / 3600, OUTAGE_EDGES),
        "usage": find_band((pl.col("to") - pl.col("from")).dt.total_days() + 1, USAGE_EDGES),
    }
    rows = rows.filter(day.is_between(*between)).with_columns(size=1)
    return RecordProfile(
        _add_up(rows, day),
        _add_up(rows, local.dt.hour()),
        _add_up(rows, bands[kind]) if kind in bands else Counter(),
    )


def _add_up(rows: pl.DataFrame, key: pl.Expr) -> Counter[Any]:
    """Return the sum of `size` for each value of the key, leaving out the rows that have none."""
    sums = rows.with_columns(key=key).drop_nulls("key").group_by("key").agg(pl.sum("size"))
    return Counter(dict(sums.iter_rows()))

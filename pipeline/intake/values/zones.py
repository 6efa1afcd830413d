"""This module converts between wall-clock times and instants. All numbers are microseconds since 1970."""

from typing import Literal

import polars as pl

from pipeline.intake.faults import UnreadableFile
from pipeline.intake.values.times import DAY
from pipeline.messages import Message
from pipeline.method import Method
from pipeline.time_zones import TimeZone


def find_instants(wall: pl.Series, zone: TimeZone) -> pl.DataFrame:
    """Return the `first` and `last` instant at which the zone's clocks showed each time.

    The two differ in a repeated hour. In a `missing` hour both have moved on by the length of the gap.
    """
    clock = pl.col("wall")
    rows = pl.DataFrame({"wall": wall}).with_columns(
        first=_convert_to_instant(clock, zone, "earliest"), last=_convert_to_instant(clock, zone, "latest")
    )
    if rows["first"].null_count() == wall.null_count():
        return rows.select("first", "last", missing=False)
    first, last = pl.col("first"), pl.col("last")
    # Moving on by the gap is the same as keeping the offset from before it.
    moved = _convert_to_instant(clock - 2 * DAY, zone, "earliest") + 2 * DAY
    missing = first.is_null() & clock.is_not_null()
    return rows.select(first=pl.coalesce(first, moved), last=pl.coalesce(last, moved), missing=missing)


def convert_to_wall_time(instant: pl.Expr, zone: TimeZone) -> pl.Expr:
    """Return the time that the zone's clocks showed at an instant."""
    utc = instant.cast(pl.Datetime("us", "UTC"))
    return zone.to_local(utc).dt.epoch("us")


def find_nearest_instant(
    clock: pl.Series, offset: pl.Series, planned: pl.Series, zone: TimeZone
) -> pl.DataFrame:
    """Return the `instant` nearest to `planned` at which clocks showed `clock`, and if it is `missing`."""
    rows = pl.DataFrame({"clock": clock, "offset": offset, "planned": planned})
    then = pl.coalesce(pl.col("planned") + pl.col("offset"), convert_to_wall_time(pl.col("planned"), zone))
    before = rows.select(then - (then - pl.col("clock")) % DAY).to_series()
    choices = []
    for wall in (before, before + DAY):
        local = find_instants(wall, zone)
        stated = wall - offset
        choices += [stated.fill_null(local["first"]), stated.fill_null(local["last"])]
        rows = rows.with_columns(
            pl.when(local["missing"] & offset.is_null()).then(local["first"]).alias(f"gap{len(choices)}")
        )
    instant = choose_closest(choices, planned)
    missing = (rows["gap2"] == instant) | (rows["gap4"] == instant)
    return pl.DataFrame({"instant": instant, "missing": missing.fill_null(False)})


def choose_closest(ascending: list[pl.Series], planned: pl.Series) -> pl.Series:
    """Return the choice that is closest to `planned`.

    On a tie the later one wins, since trains are late far more often than they are early.
    """
    best = ascending[0]
    for choice in ascending[1:]:
        best = choice.zip_with(((choice - planned).abs() <= (best - planned).abs()).fill_null(False), best)
    return best


def find_zone(name: str, method: Method) -> TimeZone:
    """Return a time zone with the method's offsets, or refuse the file that names it."""
    try:
        return method.zone_rules.get_zone(name)
    except KeyError:
        problem = Message('is in the time zone "{zone}", which is not known', zone=name)
        raise UnreadableFile(problem, Message("Use an IANA name.")) from None


def _convert_to_instant(wall: pl.Expr, zone: TimeZone, repeated: Literal["earliest", "latest"]) -> pl.Expr:
    return zone.to_instant(wall.cast(pl.Datetime("us")), repeated).dt.epoch("us")

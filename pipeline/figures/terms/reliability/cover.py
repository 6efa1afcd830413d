"""The days on which a unit counts for a term: after its burn-in and within its warranty.

Where the records do not fix a milestone (a unit missing from `units`, a gap in its kilometres), it lies
between an earliest and a latest day. A unit is then `sure` to be covered on some days and `maybe` on more.
"""

from collections.abc import Iterable
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from math import ceil
from typing import NamedTuple

import polars as pl

from pipeline.contract.selectors import lowercase_column
from pipeline.figures.records import Records

from .keys import Milestone, ReliabilityTerm

ALWAYS, NEVER = date(1000, 1, 1), date(9000, 1, 1)
_DAY = timedelta(days=1)
_COLUMNS = ("sure_from", "sure_to", "maybe_from", "maybe_to")


class _DayRange(NamedTuple):
    """The earliest and the latest that the last day up to a milestone can be."""

    earliest: date
    latest: date


def add_cover(rows: pl.DataFrame, step: ReliabilityTerm, records: Records) -> pl.DataFrame:
    """Add `sure_from`, `sure_to`, `maybe_from` and `maybe_to` to rows that have a `unit`."""
    if step.burn_in is None and step.warranty is None:
        always, never = pl.lit(ALWAYS), pl.lit(NEVER)
        return rows.with_columns(sure_from=always, sure_to=never, maybe_from=always, maybe_to=never)
    units = rows.select(key=lowercase_column("unit").unique()).join(
        records.units.select("in_service_from", key=lowercase_column("unit")), on="key", how="left"
    )
    # The burn-in lasts until all of its milestones have passed; the warranty ends at the first.
    burn_in = list(_list_milestone_days(step.burn_in, units, records)) or [
        [_DayRange(ALWAYS, ALWAYS)] * units.height
    ]
    warranty = list(_list_milestone_days(step.warranty, units, records)) or [
        [_DayRange(NEVER, NEVER)] * units.height
    ]
    cover = [
        (
            max(day_ranges[index].latest for day_ranges in burn_in) + _DAY,
            min(day_ranges[index].earliest for day_ranges in warranty),
            max(day_ranges[index].earliest for day_ranges in burn_in) + _DAY,
            min(day_ranges[index].latest for day_ranges in warranty),
        )
        for index in range(units.height)
    ]
    dates = pl.DataFrame(cover, schema=dict.fromkeys(_COLUMNS, pl.Date), orient="row")
    keyed = rows.with_columns(key=lowercase_column("unit"))
    return keyed.join(dates.hstack([units["key"]]), on="key", nulls_equal=True, maintain_order="left").drop(
        "key"
    )


def _list_milestone_days(
    milestone: Milestone | None, units: pl.DataFrame, records: Records
) -> Iterable[list[_DayRange]]:
    """Yield, for each key that the milestone gives, when each unit reaches it."""
    if milestone is None:
        return
    if milestone.until:
        yield [_DayRange(milestone.until, milestone.until)] * units.height
    for count, unit in ((milestone.days, "d"), (milestone.months, "mo")):
        if count:
            ends = (
                units["in_service_from"]
                .dt.offset_by(f"{count}{unit}")
                .dt.offset_by("-1d")
                .clip(ALWAYS, NEVER)
            )
            yield [_DayRange(end, end) if end else _DayRange(ALWAYS, NEVER) for end in ends]
    if milestone.km:
        yield _find_day_of_distance(milestone.km, units, records)


def _find_day_of_distance(km: Decimal, units: pl.DataFrame, records: Records) -> list[_DayRange]:
    """Return the day on which each unit's usage reaches `km`, pro rata.

    If its usage has a gap before that, it may have been any day from the gap on.
    """
    rows = (
        records.usage.drop_nulls("km")
        .with_columns(key=lowercase_column("unit"))
        .join(units, on="key")
        .sort("key", "from")
        .with_columns(
            total=pl.col("km").cum_sum().over("key"),
            follows=pl.col("to").shift().over("key").dt.offset_by("1d").fill_null(pl.col("in_service_from")),
        )
    )
    after_last = pl.col("to").max().dt.offset_by("1d")
    gaps = rows.group_by("key").agg(
        pl.col("follows").filter(pl.col("from") > pl.col("follows")).min().fill_null(after_last)
    )
    first_gap = dict(gaps.iter_rows())
    reaching = rows.filter(pl.col("total") >= km).unique("key", keep="first")
    reached = {}
    for key, first, last, driven, total in reaching.select("key", "from", "to", "km", "total").iter_rows():
        share = Fraction(km - (total - driven)) / Fraction(driven)
        reached[key] = first + _DAY * (ceil(share * ((last - first).days + 1)) - 1)
    day_ranges = []
    for key, in_service_from in units.iter_rows():
        latest = reached.get(key, NEVER)
        earliest = min(first_gap.get(key, in_service_from), latest) if in_service_from else ALWAYS
        day_ranges.append(_DayRange(earliest, latest))
    return day_ranges

"""The days on which a unit counts for a term: after its burn-in and within its warranty.

Where the records do not fix a milestone (a unit missing from `units`, a gap in its kilometres), it lies
between an earliest and a latest day. A unit is then `sure` to be covered on some days and `maybe` on more.
"""

from collections.abc import Iterable
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from math import ceil

import polars as pl

from pipeline.contract.selectors import folded
from pipeline.figures.records import Records

from .keys import Milestone, ReliabilityTerm

ALWAYS, NEVER = date(1000, 1, 1), date(9000, 1, 1)
_DAY = timedelta(days=1)
_COLUMNS = ("sure_from", "sure_to", "maybe_from", "maybe_to")

# The earliest and the latest that the last day up to a milestone can be.
Span = tuple[date, date]


def with_cover(rows: pl.DataFrame, term: ReliabilityTerm, records: Records) -> pl.DataFrame:
    """Adds the four dates to rows that have a `unit`."""
    if term.burn_in is None and term.warranty is None:
        return rows.with_columns(**dict(zip(_COLUMNS, map(pl.lit, (ALWAYS, NEVER) * 2), strict=True)))
    units = rows.select(key=folded("unit").unique()).join(
        records.units.select("in_service_from", key=folded("unit")), on="key", how="left"
    )
    # The burn-in lasts until all of its milestones have passed; the warranty ends at the first.
    burn_in = list(_milestones(term.burn_in, units, records)) or [[(ALWAYS, ALWAYS)] * units.height]
    warranty = list(_milestones(term.warranty, units, records)) or [[(NEVER, NEVER)] * units.height]
    cover = [
        (
            max(spans[index][1] for spans in burn_in) + _DAY,
            min(spans[index][0] for spans in warranty),
            max(spans[index][0] for spans in burn_in) + _DAY,
            min(spans[index][1] for spans in warranty),
        )
        for index in range(units.height)
    ]
    dates = pl.DataFrame(cover, schema=dict.fromkeys(_COLUMNS, pl.Date), orient="row")
    keyed = rows.with_columns(key=folded("unit"))
    return keyed.join(dates.hstack([units["key"]]), on="key", nulls_equal=True, maintain_order="left").drop(
        "key"
    )


def _milestones(milestone: Milestone | None, units: pl.DataFrame, records: Records) -> Iterable[list[Span]]:
    if milestone is None:
        return
    if milestone.until:
        yield [(milestone.until, milestone.until)] * units.height
    for count, unit in ((milestone.days, "d"), (milestone.months, "mo")):
        if count:
            ends = (
                units["in_service_from"]
                .dt.offset_by(f"{count}{unit}")
                .dt.offset_by("-1d")
                .clip(ALWAYS, NEVER)
            )
            yield [(end, end) if end else (ALWAYS, NEVER) for end in ends]
    if milestone.km:
        yield _distance_reached(milestone.km, units, records)


def _distance_reached(km: Decimal, units: pl.DataFrame, records: Records) -> list[Span]:
    """The day on which the records reach `km`, pro rata; or any day from an earlier gap in them on."""
    rows = (
        records.usage.drop_nulls("km")
        .with_columns(key=folded("unit"))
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
    spans = []
    for key, in_service_from in units.iter_rows():
        latest = reached.get(key, NEVER)
        spans.append(
            (min(first_gap.get(key, in_service_from), latest) if in_service_from else ALWAYS, latest)
        )
    return spans

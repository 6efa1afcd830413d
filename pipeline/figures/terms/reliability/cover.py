"""The days on which a unit counts for a term: after its burn-in and within its warranty.

Where the records do not fix a milestone (a unit missing from `units`, a gap in its kilometres), it lies
between an earliest and a latest day. A unit is then `sure` to be covered on some days and `maybe` on more.
"""

from datetime import timedelta

import polars as pl

from pipeline.contract.selectors import lowercase_column
from pipeline.contract.warranties import Milestone
from pipeline.figures.records import Records
from pipeline.figures.warranties.cover import COVER_COLUMNS
from pipeline.figures.warranties.milestones import ALWAYS, NEVER, add_day_of_distance, list_time_limits

from .keys import ReliabilityTerm

_DAY = timedelta(days=1)


def add_cover(rows: pl.DataFrame, step: ReliabilityTerm, records: Records) -> pl.DataFrame:
    """Add `COVER_COLUMNS` to rows that have a `unit`, by the step's burn-in and its own `warranty` table."""
    own_warranty = None if isinstance(step.warranty, str) else step.warranty
    if step.burn_in is None and own_warranty is None:
        always, never = pl.lit(ALWAYS), pl.lit(NEVER)
        return rows.with_columns(sure_from=always, sure_to=never, maybe_from=always, maybe_to=never)
    units = rows.select(key=lowercase_column("unit").unique()).join(
        records.units.select("in_service_from", key=lowercase_column("unit")), on="key", how="left"
    )
    # The burn-in lasts until all of its milestones have passed; the warranty ends at the first.
    earliest, latest = _list_milestone_days(step.burn_in, units, records)
    units = units.with_columns(
        sure_from=pl.max_horizontal(pl.lit(ALWAYS), *latest) + _DAY,
        maybe_from=pl.max_horizontal(pl.lit(ALWAYS), *earliest) + _DAY,
    )
    earliest, latest = _list_milestone_days(own_warranty, units, records)
    units = units.with_columns(
        sure_to=pl.min_horizontal(pl.lit(NEVER), *earliest),
        maybe_to=pl.min_horizontal(pl.lit(NEVER), *latest),
    )
    keyed = rows.with_columns(key=lowercase_column("unit"))
    cover = units.select("key", *COVER_COLUMNS)
    return keyed.join(cover, on="key", nulls_equal=True, maintain_order="left").drop("key")


def _list_milestone_days(
    milestone: Milestone | None, units: pl.DataFrame, records: Records
) -> tuple[list[pl.Expr], list[pl.Expr]]:
    """Return the earliest and the latest day on which each unit reaches each key of the milestone."""
    if milestone is None:
        return [], []
    limits = list_time_limits(milestone)
    earliest = [limit.fill_null(ALWAYS) for limit in limits]
    latest = [limit.fill_null(NEVER) for limit in limits]
    if milestone.km:
        reached = add_day_of_distance(units, milestone.km, records.usage)
        earliest.append(pl.lit(reached["km_earliest"]))
        latest.append(pl.lit(reached["km_latest"]))
    return earliest, latest

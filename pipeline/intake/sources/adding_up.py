"""This module adds up usage that is given as trips or transactions."""

import polars as pl

from checks.frames import DTYPES, build_frame_schema, select_comparable
from checks.usage_rules import MEASURES
from pipeline.intake.collector import FaultCollector
from pipeline.intake.sources.mapping import AS_WRITTEN

_UNIT_AND_DATES = ("unit", "from", "to")


def add_up_usage(trips: pl.DataFrame, remarks: FaultCollector) -> pl.DataFrame:
    """Return one row for each unit and pair of dates, on the line of its first trip.

    A trip that is listed twice becomes a copy of that row, so that it is counted as a duplicate.
    """
    group = select_comparable("usage", _UNIT_AND_DATES)
    everything = [*select_comparable("usage", (*_UNIT_AND_DATES, *MEASURES)), pl.col(AS_WRITTEN)]
    trips = trips.with_columns(
        is_first=pl.struct(group).is_first_distinct(), is_repeat=~pl.struct(everything).is_first_distinct()
    )
    if not _are_numbered(trips.filter(~pl.col("is_repeat"))):
        remarks.add_note("identical_trips", trips.filter("is_repeat")["file_line"])
        trips = trips.with_columns(is_repeat=False)
    is_first, is_repeat = pl.col("is_first"), pl.col("is_repeat")
    remarks.add_note("added_up", trips.filter(~is_first & ~is_repeat)["file_line"])
    for name in MEASURES:
        amount = pl.when(~is_repeat).then(name)
        total = pl.when(amount.count().over(group) > 0).then(amount.sum().over(group))
        trips = trips.with_columns(total.cast(DTYPES["decimal"]).alias(name))
    return trips.filter(is_first | is_repeat).select(build_frame_schema("usage").names())


def _are_numbered(trips: pl.DataFrame) -> bool:
    """Return whether the other cells, such as a trip's number or its time, tell all these trips apart.

    Only then is an identical row the same trip again. Otherwise it is a second trip of the same length.
    """
    return not trips["is_first"].all() and trips.n_unique([pl.col("unit"), AS_WRITTEN]) == trips.height

"""A ruled delay ends any doubt on that delay. This module takes such records out of a check's suspects."""

from dataclasses import replace

import polars as pl

from checks.doubts.check import Suspects
from checks.findings import JOURNEY_KEY
from pipeline.contract import Contract
from pipeline.figures.journeys.digest import count_planned
from pipeline.figures.journeys.log import COUNTED, JourneyLog
from pipeline.figures.journeys.ruled_delays import subtract_counts

# The columns that say how late a journey was, or how much delay a failure caused.
_DELAY_COLUMNS = ("delay_seconds", "no_arrival", "status")


def clear_ruled_journeys(contract: Contract, log: JourneyLog, suspects: Suspects) -> Suspects:
    """Return the suspects without the journeys whose only doubt is on a delay that has been ruled."""
    if suspects.out is None:
        return suspects
    ruled = log.notable.filter("delay_is_ruled")
    if ruled.is_empty():
        return suspects
    if "journey_id" in suspects.out:
        return clear_ruled_records(suspects, ruled.select(JOURNEY_KEY))
    return _clear_counted_journeys(contract, ruled.filter(COUNTED), suspects)


def clear_ruled_records(suspects: Suspects, ruled: pl.DataFrame) -> Suspects:
    """Return the suspects without those `ruled` records for which the check supposes another delay.

    A record stays suspect if the doubt is on something else, such as whether it is there twice.
    """
    out, best, worst, key = suspects.out, suspects.at_best, suspects.at_worst, ruled.columns
    if ruled.is_empty() or out is None or best is None or worst is None:
        return suspects
    compared = [*key, *(name for name in _DELAY_COLUMNS if name in out)]
    cases = pl.concat([rows.select(compared) for rows in (out, best, worst)], how="vertical_relaxed")
    versions = cases.join(ruled, on=key, how="semi").unique()
    cleared = versions.filter(pl.len().over(key) > 1)
    rows, out, best, worst = (
        frame.join(cleared, on=key, how="anti", maintain_order="left")
        for frame in (suspects.rows, out, best, worst)
    )
    return replace(suspects, rows=rows, out=out, at_best=best, at_worst=worst)


def _clear_counted_journeys(contract: Contract, ruled: pl.DataFrame, suspects: Suspects) -> Suspects:
    """Take the ruled journeys out of suspects that are whole days' arrivals, and so are only counted."""
    counts = count_planned(contract, ruled)
    out, best, worst = (
        None if frame is None else subtract_counts(frame, counts)
        for frame in (suspects.out, suspects.at_best, suspects.at_worst)
    )
    by_day = ruled.drop_nulls("actual_arrival").group_by(date="service_date").len("ruled")
    rows = suspects.rows.join(by_day, on="date", how="left", maintain_order="left")
    rows = rows.with_columns(pl.col("size") - pl.col("ruled").fill_null(0)).drop("ruled")
    return replace(suspects, rows=rows.filter(pl.col("size") > 0), out=out, at_best=best, at_worst=worst)

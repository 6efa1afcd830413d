"""Counts of the period's journeys by day and by delay."""

import polars as pl

from pipeline.contract.timeline import Timeline
from pipeline.figures.journeys.log import COUNTED, JourneyLog


def count_journeys_by_day(log: JourneyLog, timeline: Timeline) -> pl.DataFrame:
    """Return a row for each day: `service_date`, `planned`, `unrecorded` and the count in each delay class.

    The counts are named `level_0`, `level_1` and so on.
    """
    journeys, level = pl.col("journeys"), pl.col("level")
    levels = range(len(timeline.contract.delay_classes))
    counted = (
        log.counts.filter(pl.col("exclusion").is_null())
        .group_by("service_date")
        .agg(
            planned=journeys.sum(),
            unrecorded=journeys.filter(level.is_null()).sum(),
            **{f"level_{index}": journeys.filter(level == index).sum() for index in levels},
        )
    )
    calendar = pl.date_range(timeline.start, timeline.end, eager=True).to_frame("service_date")
    return calendar.join(counted, on="service_date", how="left", maintain_order="left").fill_null(0)


def count_journeys_by_delay(log: JourneyLog, timeline: Timeline) -> pl.DataFrame:
    """Return the number of `journeys` for each `delay_seconds`, from the first threshold on."""
    late = log.notable.lazy().filter(
        timeline.match_window("service_date"),
        COUNTED,
        pl.col("level") > 0,
        pl.col("status") == "completed",
        ~pl.col("no_arrival"),
    )
    return late.group_by("delay_seconds").len("journeys").sort("delay_seconds").collect()

"""The period's journeys by day and by delay."""

import polars as pl

from pipeline.contract.timeline import Timeline
from pipeline.figures.journeys.log import COUNTED, JourneyLog


def by_day(log: JourneyLog, timeline: Timeline) -> pl.DataFrame:
    """service_date, planned, unrecorded, and the counts `level_0`, `level_1`, …"""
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


def by_delay(log: JourneyLog, timeline: Timeline) -> pl.DataFrame:
    """delay_seconds and journeys, for those late by the first threshold or more."""
    late = log.notable.lazy().filter(
        timeline.within("service_date"),
        COUNTED,
        pl.col("level") > 0,
        pl.col("status") == "completed",
        ~pl.col("no_arrival"),
    )
    return late.group_by("delay_seconds").len("journeys").sort("delay_seconds").collect()

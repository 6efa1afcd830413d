"""One pass over the log: counts of all journeys, and the rows of the few that need a cause."""

from dataclasses import dataclass
from itertools import chain

import numpy as np
import polars as pl
from numpy.typing import NDArray

from checks.journeys import JourneyScreen
from pipeline.contract import Agreement
from pipeline.contract.timeline import Timeline
from pipeline.figures.journeys.classes import classify, named
from pipeline.figures.records import Days, Records

COUNTED = pl.col("standing") == "counted"


@dataclass(frozen=True)
class Log:
    # The planned journeys: service_date, exclusion, level, line (null unless a term needs it), journeys.
    counts: pl.DataFrame
    # Every journey since the contract's start that failed in some class, has no arrival or is not in the
    # timetable, and some others. Beside the log's columns (with the timetable's planned arrival):
    #   standing       counted | excluded | unplanned | before_start
    #   exclusion      index into contract.exclusion
    #   in_log         false if only the timetable has it; `delivery` and `file_line` are then the timetable's
    #   no_arrival     completed with no actual arrival, or not in the log
    #   delay_seconds  null without an arrival
    #   level          index into contract.delay_classes; null while unrecorded
    #   delay_class    its name
    #   position       the counted journeys due up to and including this one
    notable: pl.DataFrame
    screen: JourneyScreen


def read_log(agreement: Agreement, records: Records, timeline: Timeline) -> Log:
    contract = agreement.contract
    screen = JourneyScreen(agreement, timeline, records.diagnostics, records.rulings)
    line = pl.col("line") if any(term.lines for term in contract.terms) else pl.lit(None, pl.String)
    is_notable = pl.col("level").ne_missing(0) | pl.any_horizontal(
        "no_arrival", "unplanned", pl.col("caused_by").is_not_null()
    )
    counts, notable, due_before = [], [], 0
    for days in chain([_no_days(records)], records.days):
        journeys = classify(contract, days)
        if timeline.end < journeys.select(pl.col("service_date").max().fill_null(timeline.end)).item():
            journeys = journeys.filter(pl.col("service_date") <= timeline.end)
        screen.look_at(journeys)
        planned = (
            journeys.select("service_date", "planned_arrival", "exclusion", "level", "is_planned")
            .with_columns(journeys.with_columns(line=line)["line"])
            .filter("is_planned")
        )
        counts.append(_counted(planned))
        # A log is nearly in order already, which the stable sort makes use of.
        due = np.sort(_running_order(planned.filter(pl.col("exclusion").is_null())), kind="stable")
        kept = journeys.filter(is_notable)
        position = due_before + np.searchsorted(due, _running_order(kept), side="right")
        notable.append(named(contract, kept).with_columns(position=pl.Series(position)))
        due_before += len(due)
    return Log(pl.concat(counts).cast({"journeys": pl.Int64}), pl.concat(notable, rechunk=True), screen)


def _counted(planned: pl.DataFrame) -> pl.DataFrame:
    """A key that is empty throughout would double the time."""
    empty = [key for key in ("exclusion", "line") if planned[key].null_count() == planned.height]
    keys = ("service_date", "exclusion", "level", "line")
    counts = planned.group_by(key for key in keys if key not in empty).len("journeys")
    nulls = (pl.lit(None, planned.schema[key]).alias(key) for key in empty)
    return counts.with_columns(nulls).select(*keys, "journeys")


def _no_days(records: Records) -> Days:
    """Gives the frames their columns where there is no journey at all."""
    return Days(records.leaders.clear(), pl.DataFrame())


def _running_order(journeys: pl.DataFrame) -> NDArray[np.int64]:
    """One number that sorts by service date and then by planned arrival."""
    order = pl.col("service_date").cast(pl.Int64) * 2**38 + pl.col("planned_arrival").dt.epoch("s")
    return journeys.select(order).to_series().to_numpy()

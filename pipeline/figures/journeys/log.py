"""One pass over the log: counts of all journeys, and the rows of the few that need a cause."""

from dataclasses import dataclass

import polars as pl

from checks.journeys import JourneyScreen
from pipeline.contract import Agreement
from pipeline.contract.timeline import Timeline
from pipeline.figures.journeys.digest import digest
from pipeline.figures.records import Days, Digest, Records, no_rows

COUNTED = pl.col("standing") == "counted"


@dataclass(frozen=True)
class Log:
    # The planned journeys by service_date, exclusion, level, line and clock: how many `journeys`, and their
    # `km` and `passengers`. What no term needs is null.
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
    #   journeys       1, but for a row that stands for several supposed ones
    #   clock          the local minute of its planned arrival
    #   position       the counted journeys due up to and including this one
    notable: pl.DataFrame
    # The logged journeys by their period's `place` and unit, for each `selection` of lines and hours.
    work: pl.DataFrame
    screen: JourneyScreen
    # By the name of each check's sift.
    sifted: Digest


def read_log(agreement: Agreement, records: Records, timeline: Timeline) -> Log:
    parts, due_before = [], 0
    for days in records.days:
        part = digest(agreement, records, days.until(timeline.end)) if isinstance(days, Days) else days
        parts.append(part | {"notable": part["notable"].with_columns(pl.col("position") + due_before)})
        due_before += int(part["counts"].filter(pl.col("exclusion").is_null())["journeys"].sum())
    parts = parts or [digest(agreement, records, Days(no_rows("journeys"), pl.DataFrame()))]
    whole = {name: pl.concat(part[name] for part in parts) for name in parts[0]}
    screen = JourneyScreen(agreement, timeline, whole)
    return Log(whole["counts"], whole["notable"], whole["work"], screen, whole)

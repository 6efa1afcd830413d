"""One pass over the log: counts of all journeys, and the rows of the few that need a cause."""

from dataclasses import dataclass
from itertools import chain

import numpy as np
import polars as pl
from numpy.typing import NDArray

from checks.doubts import CHECKS
from checks.doubts.check import Sift
from checks.frames import DTYPES
from checks.journeys import JourneyScreen
from pipeline.contract import Agreement, Contract
from pipeline.contract.selectors import clock_of, stretches
from pipeline.contract.timeline import Timeline
from pipeline.figures.journeys.classes import classify, named
from pipeline.figures.records import Days, Records

COUNTED = pl.col("standing") == "counted"
COUNT_KEYS, WEIGHTS = ("service_date", "exclusion", "level", "line", "clock"), ("km", "passengers")
_COUNTS = pl.Schema(
    dict(zip(COUNT_KEYS, (pl.Date(), pl.Int32(), pl.Int16(), pl.String(), pl.Int16()), strict=True))
    | dict.fromkeys(WEIGHTS, DTYPES["decimal"])
    | {"journeys": pl.Int64()}
)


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
    screen: JourneyScreen
    sifted: dict[Sift, pl.DataFrame]


def read_log(agreement: Agreement, records: Records, timeline: Timeline) -> Log:
    contract = agreement.contract
    screen = JourneyScreen(agreement, timeline, records.diagnostics, records.rulings)
    free_seconds = [
        term.least_delay_seconds for term in contract.terms if term.least_delay_seconds is not None
    ]
    is_notable = pl.col("level").ne_missing(0) | pl.any_horizontal(
        "no_arrival", "unplanned", pl.col("caused_by").is_not_null()
    )
    if free_seconds:
        is_notable |= (pl.col("status") != "completed") | (pl.col("delay_seconds") > int(min(free_seconds)))
    checks = CHECKS.values() if agreement.method.has("doubts") else ()
    sifted: dict[Sift, list[pl.DataFrame]] = {check.sift: [] for check in checks if check.sift}
    counts, notable, due_before = [], [], 0
    for days in chain([_no_days(records)], records.days):
        journeys = classify(contract, days)
        if timeline.end < journeys.select(pl.col("service_date").max().fill_null(timeline.end)).item():
            journeys = journeys.filter(pl.col("service_date") <= timeline.end)
        screen.look_at(journeys)
        counting = pl.col("is_planned") & pl.col("exclusion").is_null()
        counted_only = journeys if journeys.select(counting.all()).item() else journeys.filter(counting)
        for sift, kept_so_far in sifted.items():
            kept_so_far.append(sift(counted_only, records.files))
        planned = journeys.select("planned_arrival", "is_planned", *COUNT_KEYS[:-1], *WEIGHTS).filter(
            "is_planned"
        )
        counts.append(counted(contract, planned))
        # A log is nearly in order already, which the stable sort makes use of.
        due = np.sort(_running_order(planned.filter(pl.col("exclusion").is_null())), kind="stable")
        kept = journeys.filter(is_notable)
        position = due_before + np.searchsorted(due, _running_order(kept), side="right")
        notable.append(
            named(contract, kept).with_columns(
                position=pl.Series(position),
                journeys=pl.lit(1, pl.Int64),
                clock=clock_of("planned_arrival", contract),
            )
        )
        due_before += len(due)
    return Log(
        pl.concat(counts),
        pl.concat(notable, rechunk=True),
        screen,
        {sift: pl.concat(parts) for sift, parts in sifted.items()},
    )


def counted(contract: Contract, planned: pl.DataFrame) -> pl.DataFrame:
    """As `Log.counts`. A key that is empty throughout would double the time, so none is grouped by."""
    keys = {key: pl.col(key) for key in ("service_date", "level")}
    if planned["exclusion"].null_count() < planned.height:
        keys["exclusion"] = pl.col("exclusion")
    if any(term.lines for term in contract.terms) or any(each.lines for each in contract.exclusion):
        keys["line"] = pl.col("line")
    if cuts := sorted(
        {0, *(m for term in contract.terms if term.times for stretch in stretches(term) for m in stretch)}
    )[1:]:
        keys["clock"] = pl.max_horizontal(
            pl.lit(0), *(cut * (clock_of("planned_arrival", contract) >= cut).cast(pl.Int32) for cut in cuts)
        )
    weights = {term.weighted_by for term in contract.terms if term.weighted_by}
    counts = planned.group_by(key.alias(name) for name, key in keys.items()).agg(
        *(pl.sum(weight) for weight in weights), journeys=pl.len()
    )
    nulls = (pl.lit(None).alias(name) for name in _COUNTS if name not in counts)
    return counts.with_columns(nulls).select(_COUNTS.names()).cast(_COUNTS)


def _no_days(records: Records) -> Days:
    """Gives the frames their columns where there is no journey at all."""
    return Days(records.leaders.clear(), pl.DataFrame())


def _running_order(journeys: pl.DataFrame) -> NDArray[np.int64]:
    """One number that sorts by service date and then by planned arrival."""
    order = pl.col("service_date").cast(pl.Int64) * 2**38 + pl.col("planned_arrival").dt.epoch("s")
    return journeys.select(order).to_series().to_numpy()

"""This module folds a log with one row per stop into one row per journey."""

import math
from collections.abc import Iterable, Iterator
from pathlib import Path

import polars as pl

from checks.frames import build_frame_schema
from pipeline.intake import spool
from pipeline.intake.collector import FaultCollector
from pipeline.intake.faults import SOURCES_FILE
from pipeline.intake.sources.mapping import SET_ASIDE
from pipeline.intake.sources.records import build_typed_rows
from pipeline.intake.spool import Spool
from pipeline.intake.values.cells import normalize_id
from pipeline.intake.values.time_reader import TimeReader
from pipeline.intake.values.times import DAY, HOUR
from pipeline.messages import Message
from pipeline.time_zones import TimeZone

_JOURNEY = ("service_date", "journey_id")
_WEIGHTS = ("km", "passengers")


def fold_stops_into_journeys(
    batches: Iterable[pl.DataFrame], time_reader: TimeReader, contract_zone: TimeZone, scratch: Path
) -> Iterator[pl.DataFrame]:
    """Yield typed journeys. A journey's stops may lie anywhere, so the file is first split by journey id."""
    held = Spool(scratch)
    for texts in batches:
        held.add(texts)
    parts = math.ceil(held.height / spool.ROWS_IN_MEMORY)
    for part in range(parts):
        in_part = normalize_id(pl.col("journey_id")).hash() % parts == part
        texts = pl.concat(batch.filter(in_part) for batch in held)
        if texts.height:
            yield _fold_stops(texts, time_reader, contract_zone)


def _fold_stops(texts: pl.DataFrame, time_reader: TimeReader, contract_zone: TimeZone) -> pl.DataFrame:
    """Return a row for each journey, with the times at its terminal and the first cause along its way."""
    remarks = time_reader.fields.remarks
    problem = Message("is empty")
    remedy = Message("Give the day.")
    time_reader.fields.add_faults(texts, "service_date", texts["service_date"].is_null(), problem, remedy)
    problem = Message("is empty")
    remedy = Message("Name the journey.")
    time_reader.fields.add_faults(texts, "journey_id", texts["journey_id"].is_null(), problem, remedy)
    planned = _roll_over_midnight(texts, time_reader.read_parts(texts, "planned_arrival"), time_reader)
    stops = build_typed_rows("journeys", texts, time_reader, contract_zone, planned).with_columns(
        set_aside=texts.get_column(SET_ASIDE, default=pl.repeat(False, texts.height, eager=True)),
        cancelled=pl.col("status") == "cancelled",
    )
    stops = remarks.drop_faulty_rows(stops)
    timed = pl.col("planned_arrival").is_not_null()
    counts_unplanned = time_reader.method.has("cancelled_without_plan")
    if counts_unplanned:
        stops = _plan_cancelled_journeys(stops, contract_zone, remarks)
    stops = stops.with_columns(planned=timed.any().over(_JOURNEY))
    remarks.add_note("no_arrival_planned", stops.filter(~pl.col("planned"))["file_line"])
    stops = _sort_stops(stops.filter("planned"))

    def at_terminal(name: str) -> pl.Expr:
        return pl.col(name).filter(timed).last()

    arrived, cancelled = pl.col("actual_arrival").is_not_null(), pl.col("cancelled")
    if "status" in texts:
        ended_short = at_terminal("cancelled") | cancelled.first() | (pl.col("status") == "partial").any()
        if counts_unplanned:
            ended_short |= cancelled.last()
    else:
        ended_short = arrived.any() & at_terminal("actual_arrival").is_null() & ~at_terminal("set_aside")
    status = pl.when(cancelled.all()).then(pl.lit("cancelled")).when(ended_short).then(pl.lit("partial"))
    explained = pl.col("cause_code").is_not_null() | pl.col("caused_by").is_not_null()
    terminal_columns = ("planned_arrival", "actual_arrival", "set_aside", "file_line")
    cause_columns = ("cause_code", "caused_by", "caused_by_date")
    journeys = stops.group_by(_JOURNEY).agg(
        *map(at_terminal, terminal_columns),
        pl.col(cause_columns).filter(explained).first(),
        # The largest is right for a figure that every stop repeats, for a running total and for a peak load.
        pl.col(_WEIGHTS).max(),
        pl.exclude(*_JOURNEY, *terminal_columns, *cause_columns, *_WEIGHTS, "status").drop_nulls().last(),
        status=status.otherwise(pl.lit("completed")),
    )
    remarks.add_note("other_stops", stops.join(journeys, on="file_line", how="anti")["file_line"])
    remarks.add_note("ended_short", journeys.filter(status="partial")["file_line"])
    remarks.add_note("not_recorded", journeys.filter("set_aside")["file_line"])
    return journeys.sort("file_line").select(build_frame_schema("journeys").names())


def _plan_cancelled_journeys(stops: pl.DataFrame, zone: TimeZone, remarks: FaultCollector) -> pl.DataFrame:
    """Put a cancelled journey with no planned arrival at noon of its day. It was planned, and it failed."""
    is_untimed = (pl.col("cancelled") & pl.col("planned_arrival").is_null()).all().over(_JOURNEY)
    stops = stops.with_columns(untimed=is_untimed)
    remarks.add_note(
        "cancelled_without_plan", stops.filter("untimed").unique(_JOURNEY, keep="last")["file_line"]
    )
    noon = zone.to_instant(pl.col("service_date").cast(pl.Datetime("us")) + pl.duration(hours=12), "earliest")
    return stops.with_columns(planned_arrival=pl.when("untimed").then(noon).otherwise("planned_arrival"))


def _sort_stops(stops: pl.DataFrame) -> pl.DataFrame:
    """Sort by planned arrival. A row with none keeps its place if the journey is in order, or else leads."""
    reached = pl.col("planned_arrival").forward_fill()
    in_order = (reached >= reached.shift(1)).all()
    place = pl.when(in_order).then(reached).otherwise("planned_arrival").over(_JOURNEY)
    timed = pl.col("planned_arrival").is_not_null()
    # Of two stops due in the same minute, the one reached later, or cancelled, is the later.
    ties = (pl.when(timed).then(name) for name in ("cancelled", "actual_arrival"))
    return stops.sort(place, ~timed, *ties, "file_line")


def _roll_over_midnight(texts: pl.DataFrame, planned: pl.DataFrame, time_reader: TimeReader) -> pl.DataFrame:
    """Add a day to a bare time that is over 12 hours before that of the journey's row above it."""
    if time_reader.day_starts_at is not None or planned["clock"].null_count() == planned.height:
        return planned
    journey = ("service_date", normalize_id(pl.col("journey_id")))
    clock = pl.col("clock")
    step = (clock - clock.forward_fill().shift(1)).over(journey)
    rows = texts.select(_JOURNEY).with_columns(planned["clock"]).with_columns(step=step)
    days = (pl.col("step") < -12 * HOUR).fill_null(False).cast(pl.Int64).cum_sum().over(journey)
    rows = rows.with_columns(clock + days * DAY, rolled=(days > 0) & clock.is_not_null())
    unclear = rows.select((step > 12 * HOUR) | (step < -6 * HOUR)).to_series()
    problem = Message("is so far from the journey's row before it that it may be on another day")
    remedy = Message(
        'Put the stops in order, or set for example day_starts_at = "04:00" in {sources}.',
        sources=SOURCES_FILE,
    )
    time_reader.fields.add_faults(texts, "planned_arrival", unclear, problem, remedy)
    time_reader.fields.remarks.add_note("rolled_over", texts["file_line"].filter(rows["rolled"]))
    return planned.with_columns(rows["clock"])

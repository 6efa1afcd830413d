"""This module finds when the trips of a GTFS feed start and end, from its stop times and frequencies."""

import polars as pl

from checks.frames import DTYPES
from pipeline.intake import limits
from pipeline.intake.collector import FaultCollector
from pipeline.intake.sources.gtfs_tables import RARE_STOP_COLUMNS, FeedTables, refuse_too_many
from pipeline.messages import Message

_WINDOW_END, LENGTH_COLUMN = RARE_STOP_COLUMNS


def add_trip_times(tables: FeedTables, trips: pl.DataFrame, remarks: FaultCollector) -> pl.DataFrame:
    """Add each trip's `departure` from its first stop and `arrival` at its last, in seconds."""
    table, sequence = "stop_times.txt", pl.col("stop_sequence")
    is_first = sequence == sequence.min().over("trip_id")
    is_last = sequence == sequence.max().over("trip_id")
    kept = []
    optional = ("arrival_time", "departure_time", *RARE_STOP_COLUMNS)
    for rows in tables.read_batches(table, ("trip_id", "stop_sequence"), optional):
        rows = rows.join(trips, on="trip_id", how="semi", maintain_order="left")
        problem = Message("is not a number")
        tables.require(table, rows, "stop_sequence", sequence.str.contains("^[0-9]{1,18}$"), problem)
        kept.append(rows.with_columns(sequence.cast(pl.Int64)).filter(is_first | is_last))
    stops = pl.concat(kept).filter(is_first | is_last).sort("trip_id", sequence, "file_line")
    once = pl.struct("trip_id", "stop_sequence").is_first_distinct()
    tables.require(table, stops, "trip_id", once, Message("has one stop_sequence twice"))
    stops = stops.with_columns(
        arrival_time=pl.coalesce("arrival_time", "departure_time"),
        departure_time=pl.coalesce("departure_time", "arrival_time"),
    )
    # In GTFS-Flex a trip that ends with a window in place of a time is due nowhere.
    flexible = pl.col("arrival_time").is_null() & pl.col(_WINDOW_END).is_not_null()
    on_demand = stops.filter(flexible.last().over("trip_id"))["trip_id"].implode()
    remarks.add_note("on_demand", trips.filter(pl.col("trip_id").is_in(on_demand))["file_line"])
    trips = trips.filter(~pl.col("trip_id").is_in(on_demand))
    stops = stops.filter(~pl.col("trip_id").is_in(on_demand), ~flexible)
    stops = tables.parse_times(table, stops, "arrival_time", "departure_time")
    forward = pl.col("arrival_time") >= pl.col("arrival_time").first().over("trip_id")
    problem = Message("ends before it starts: after midnight, write 24:00:00 and later")
    tables.require(table, stops, "trip_id", forward, problem)
    distance = pl.col(LENGTH_COLUMN).cast(DTYPES["decimal"], strict=False)
    times = stops.group_by("trip_id").agg(
        (distance.last() - distance.first().fill_null(0)).cast(pl.String).alias(LENGTH_COLUMN),
        departure=pl.col("departure_time").first(),
        arrival=pl.col("arrival_time").last(),
    )
    remarks.add_note("trips_without_stops", trips.join(times, on="trip_id", how="anti")["file_line"])
    return trips.join(times, on="trip_id", maintain_order="left")


def expand_frequencies(tables: FeedTables, trips: pl.DataFrame, remarks: FaultCollector) -> pl.DataFrame:
    """Return a row for each start. A trip in frequencies.txt starts every headway until its period ends."""
    table = "frequencies.txt"
    periods = tables.read_table(
        table, ("trip_id", "start_time", "end_time", "headway_secs"), ("exact_times",)
    )
    periods = periods.join(trips, on="trip_id", how="semi", maintain_order="left")
    headway = pl.col("headway_secs").cast(pl.Int64, strict=False)
    tables.require(table, periods, "headway_secs", headway > 0, Message("is not a number of seconds"))
    periods = tables.parse_times(table, periods, "start_time", "end_time")
    length = pl.col("end_time") - pl.col("start_time")
    tables.require(table, periods, "trip_id", length >= 0, Message("has a period that ends before it starts"))
    refuse_too_many(
        periods.select((length // headway).sum()).item(), Message("starts of trips"), limits.FEED_ROWS
    )
    inexact = periods.filter(pl.col("exact_times").ne_missing("1"))
    remarks.add_note("headway_only", trips.join(inexact, on="trip_id", how="semi")["file_line"])
    starts = periods.select("trip_id", start=pl.int_ranges("start_time", "end_time", headway))
    starts = starts.explode("start").drop_nulls()
    runs = trips.with_columns(repeated=pl.col("trip_id").is_in(periods["trip_id"].implode()))
    runs = runs.join(starts, on="trip_id", how="left", maintain_order="left_right")
    runs = runs.filter(~pl.col("repeated") | pl.col("start").is_not_null())
    start = pl.coalesce("start", "departure")
    clock = [part.cast(pl.String).str.zfill(2) for part in (start // 3600, start // 60 % 60, start % 60)]
    arrival = pl.col("arrival") - pl.col("departure") + start
    return runs.with_columns(arrival=arrival, start_time=pl.concat_str(clock, separator=":"))

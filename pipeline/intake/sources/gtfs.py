"""A GTFS feed as a timetable: one row for each trip on each day that it runs."""

from collections.abc import Iterator
from pathlib import Path

import polars as pl

from checks.fields import KINDS
from checks.frames import DTYPES, frame_schema
from pipeline.intake import limits
from pipeline.intake.faults import Remarks, Unreadable
from pipeline.intake.formats.grid import Batch
from pipeline.intake.formats.header import Wanted, find_header, no_header
from pipeline.intake.sources.gtfs_tables import FeedTables, refuse_too_many, service_days
from pipeline.intake.sources.mapping import ColumnMap
from pipeline.intake.sources.model import Column, Source
from pipeline.intake.values.cells import as_id
from pipeline.intake.values.times import DAY, HOUR, SECOND
from pipeline.intake.values.zones import instants_of, refuse_unknown_zone

_BATCH_ROWS = 400_000
_ROUTE_NAMES = ("route_short_name", "route_long_name", "route_id")
_OF_TRIPS = ("trip_short_name", "trip_headsign", "direction_id", "block_id")
_OFFERED = ("trip_id", "service_id", *_OF_TRIPS, *_ROUTE_NAMES, "agency_id", "route_type", "start_time")
# trip_id is the only name that a feed must give, and the one that GTFS Realtime and TIDES logs carry.
_DEFAULTS = {"journey_id": Column(column=("trip_id",)), "line": Column(column=_ROUTE_NAMES)}


class Feed:
    """Typed timetable rows that are not yet validated. Their `file_line` is the trip's in trips.txt."""

    fields = KINDS["timetable"].names
    unread: tuple[str, ...] = ()

    def __init__(self, path: Path, source: Source, scratch: Path, remarks: Remarks) -> None:
        self._tables = tables = FeedTables(path, source, scratch, remarks)
        self._source, self._remarks = source, remarks
        lacking = [
            name
            for name in ("agency.txt", "routes.txt", "trips.txt", "stop_times.txt")
            if not tables.has(name)
        ]
        if not tables.has("calendar.txt") and not tables.has("calendar_dates.txt"):
            lacking.append("calendar.txt")
        if lacking:
            raise Unreadable(f"is a GTFS feed without {', '.join(lacking)}", "Deliver the whole feed.")
        self._zone = self._agency_zone()
        trips = self._chosen_trips()
        self._days, defined = service_days(tables, trips["service_id"], remarks)
        known = pl.col("service_id").is_in(defined.implode())
        tables.require("trips.txt", trips, "service_id", known, "is in no calendar")
        self._runs = self._named(self._repeated(self._with_times(trips)))
        if self._runs.is_empty():
            remedy = "Deliver the whole feed, and check `routes` and `where` in sources.toml."
            raise Unreadable("is a GTFS feed that leaves no trip with stop times", remedy)
        self.received, self.done = 0, 0.0

    def label(self, field: str) -> str:
        return f"{field}, from trips.txt"

    @property
    def understood(self) -> dict[str, str]:
        days = self._days.join(self._runs, on="service_id", how="semi")["service_date"]
        column = self._source.columns.get("journey_id", _DEFAULTS["journey_id"])
        return {
            "format": "GTFS",
            "time zone": f"{self._zone}, from agency.txt",
            "routes": ", ".join(self._source.routes) or "all",
            "dates": f"{days.min()!s} to {days.max()!s}" if len(days) else "none",
            "journey_id": f"from {', '.join((*column.column, *column.join))}",
        }

    def batches(self) -> Iterator[pl.DataFrame]:
        per_service = self._runs.group_by("service_id").len()
        per_day = (
            self._days.join(per_service, on="service_id")
            .group_by("service_date")
            .agg(pl.col("len").cast(pl.Int64).sum())
        )
        total = int(per_day["len"].sum())
        refuse_too_many(total, "journeys", limits.ROWS)
        per_day = per_day.sort("service_date").with_columns(batch=pl.col("len").cum_sum() // _BATCH_ROWS)
        # Times count from twelve hours before noon, which on the days of a clock change is not midnight.
        noon = instants_of(per_day["service_date"].cast(pl.Int64) * DAY + 12 * HOUR, self._zone)["first"]
        for days in per_day.with_columns(origin=noon - 12 * HOUR).partition_by("batch"):
            rows = days.join(self._days, on="service_date").join(self._runs, on="service_id")
            planned = (pl.col("origin") + pl.col("arrival") * SECOND).cast(DTYPES["instant"])
            rows = rows.with_columns(planned_arrival=planned).sort("service_date", "file_line", "arrival")
            self.received += rows.height
            self.done = self.received / total
            yield rows.match_to_schema(
                frame_schema("timetable"), missing_columns="insert", extra_columns="ignore"
            )

    def _agency_zone(self) -> str:
        zones = self._tables.whole("agency.txt", ("agency_timezone",))["agency_timezone"].unique()
        if len(zones) != 1:
            raise Unreadable(
                "does not have exactly one agency_timezone", "Ask its publisher for a valid feed."
            )
        refuse_unknown_zone(zones[0])
        return str(zones[0])

    def _chosen_trips(self) -> pl.DataFrame:
        tables = self._tables
        routes = tables.whole("routes.txt", ("route_id",), (*_ROUTE_NAMES[:2], "agency_id", "route_type"))
        trips = tables.whole("trips.txt", ("route_id", "service_id", "trip_id"), _OF_TRIPS)
        tables.require(
            "routes.txt", routes, "route_id", pl.col("route_id").is_first_distinct(), "is there twice"
        )
        tables.require("trips.txt", trips, "trip_id", pl.col("trip_id").is_first_distinct(), "is there twice")
        known = pl.col("route_id").is_in(routes["route_id"].implode())
        tables.require("trips.txt", trips, "route_id", known, "is not in routes.txt")
        chosen = []
        for name in self._source.routes:
            # An id wins, since one route's name may be another's id.
            named = pl.any_horizontal(pl.col(_ROUTE_NAMES).str.to_lowercase() == name.lower())
            found = routes.filter(route_id=name) if name in routes["route_id"] else routes.filter(named)
            if found.is_empty():
                offered = routes.select(
                    pl.format("{} ({})", "route_id", pl.coalesce(_ROUTE_NAMES))
                ).to_series()
                problem = f'has no route "{name}". Its routes include {", ".join(offered.head(30))}'
                raise Unreadable(problem, "Correct `routes` in sources.toml.")
            chosen.append(found)
        routes = pl.concat(chosen).unique("route_id") if chosen else routes
        return trips.join(routes.drop("file_line"), on="route_id", maintain_order="left")

    def _with_times(self, trips: pl.DataFrame) -> pl.DataFrame:
        """Adds the `departure` from the first stop and the `arrival` at the last, in seconds."""
        tables, table, sequence = self._tables, "stop_times.txt", pl.col("stop_sequence")
        ends = (sequence == sequence.min().over("trip_id")) | (sequence == sequence.max().over("trip_id"))
        kept = []
        for rows in tables.batches(table, ("trip_id", "stop_sequence"), ("arrival_time", "departure_time")):
            rows = rows.join(trips, on="trip_id", how="semi", maintain_order="left")
            tables.require(
                table, rows, "stop_sequence", sequence.str.contains("^[0-9]{1,18}$"), "is not a number"
            )
            kept.append(rows.with_columns(sequence.cast(pl.Int64)).filter(ends))
        stops = pl.concat(kept).filter(ends).sort("trip_id", sequence, "file_line")
        once = pl.struct("trip_id", "stop_sequence").is_first_distinct()
        tables.require(table, stops, "trip_id", once, "has one stop_sequence twice")
        stops = stops.with_columns(
            arrival_time=pl.coalesce("arrival_time", "departure_time"),
            departure_time=pl.coalesce("departure_time", "arrival_time"),
        )
        stops = tables.seconds(table, stops, "arrival_time", "departure_time")
        forward = pl.col("arrival_time") >= pl.col("arrival_time").first().over("trip_id")
        tables.require(
            table, stops, "trip_id", forward, "ends before it starts: after midnight, write 24:00:00 and on"
        )
        times = stops.group_by("trip_id").agg(
            departure=pl.col("departure_time").first(), arrival=pl.col("arrival_time").last()
        )
        self._remarks.note("trips_without_stops", trips.join(times, on="trip_id", how="anti")["file_line"])
        return trips.join(times, on="trip_id", maintain_order="left")

    def _repeated(self, trips: pl.DataFrame) -> pl.DataFrame:
        """A trip in frequencies.txt is a pattern, which starts once every headway before the period's end."""
        tables, table = self._tables, "frequencies.txt"
        periods = tables.whole(table, ("trip_id", "start_time", "end_time", "headway_secs"), ("exact_times",))
        periods = periods.join(trips, on="trip_id", how="semi", maintain_order="left")
        headway = pl.col("headway_secs").cast(pl.Int64, strict=False)
        tables.require(table, periods, "headway_secs", headway > 0, "is not a number of seconds")
        periods = tables.seconds(table, periods, "start_time", "end_time")
        length = pl.col("end_time") - pl.col("start_time")
        tables.require(table, periods, "trip_id", length >= 0, "has a period that ends before it starts")
        refuse_too_many(periods.select((length // headway).sum()).item(), "starts of trips", limits.FEED_ROWS)
        nominal = periods.filter(pl.col("exact_times").ne_missing("1"))
        self._remarks.note("headway_only", trips.join(nominal, on="trip_id", how="semi")["file_line"])
        starts = periods.select("trip_id", start=pl.int_ranges("start_time", "end_time", headway))
        starts = starts.explode("start").drop_nulls()
        runs = trips.with_columns(repeated=pl.col("trip_id").is_in(periods["trip_id"].implode()))
        runs = runs.join(starts, on="trip_id", how="left", maintain_order="left_right")
        runs = runs.filter(~pl.col("repeated") | pl.col("start").is_not_null())
        start = pl.coalesce("start", "departure")
        clock = [part.cast(pl.String).str.zfill(2) for part in (start // 3600, start // 60 % 60, start % 60)]
        arrival = pl.col("arrival") - pl.col("departure") + start
        return runs.with_columns(arrival=arrival, start_time=pl.concat_str(clock, separator=":"))

    def _named(self, runs: pl.DataFrame) -> pl.DataFrame:
        """Applies the source's `where` and columns, which name columns of trips.txt and routes.txt."""
        if fixed := {"service_date", "planned_arrival"} & self._source.columns.keys():
            problem = f"is a GTFS feed, which gives {' and '.join(sorted(fixed))} itself"
            raise Unreadable(problem, "Remove that from its source in sources.toml, or narrow `files`.")
        columns = {**_DEFAULTS, **self._source.columns}
        source = self._source.model_copy(update={"columns": columns, "missing": self._source.missing or ()})
        names = (*source.where, *(name for column in columns.values() for name in column.headers))
        wanted = Wanted(tuple(dict.fromkeys(names)), (), "Correct the name in sources.toml.")
        header = find_header([(1, _OFFERED)], wanted)
        if header is None:
            raise no_header([(1, _OFFERED)], wanted)
        runs = runs.with_row_index("run")
        cells = runs.select(*(pl.col(n).alias(str(p)) for p, n in enumerate(_OFFERED)), file_line="run")
        mapping = ColumnMap(KINDS["timetable"].fields, source, header)
        texts = mapping.texts(Batch(cells, 1), Remarks()).rename({"file_line": "run"})
        runs = runs.join(texts.with_columns(as_id(pl.exclude("run"))), on="run", maintain_order="left")
        journey_id = pl.col("journey_id")
        if _OFFERED.index("start_time") not in mapping.places("journey_id"):
            journey_id = (
                pl.when("repeated").then(journey_id + " " + pl.col("start_time")).otherwise(journey_id)
            )
        unit = pl.col("unit") if "unit" in runs else pl.lit(None, pl.String)
        return runs.select("service_id", "arrival", "line", "file_line", journey_id=journey_id, unit=unit)

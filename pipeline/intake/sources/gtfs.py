"""This module reads a GTFS feed as a timetable, with one row for each trip on each day that it runs."""

import json
from collections.abc import Iterator
from pathlib import Path

import polars as pl

from checks import understood
from checks.fields import RECORD_KINDS
from checks.frames import DTYPES, build_frame_schema
from pipeline.intake import limits
from pipeline.intake.collector import FaultCollector
from pipeline.intake.faults import (
    SOURCES_FILE,
    Note,
    UnreadableFile,
    join_with_and,
    list_faults,
    make_rule_code,
)
from pipeline.intake.formats.grid import Grid, RowBatch
from pipeline.intake.formats.header import WantedColumns, build_header_from_names
from pipeline.intake.formats.names import normalize_column_name
from pipeline.intake.sources.column import Column
from pipeline.intake.sources.gtfs_tables import (
    FeedTables,
    read_service_days,
    read_validity,
    refuse_too_many,
)
from pipeline.intake.sources.gtfs_times import LENGTH_COLUMN, add_trip_times, expand_frequencies
from pipeline.intake.sources.mapping import CORRECT_NAME
from pipeline.intake.sources.model import Source
from pipeline.intake.values.cells import normalize_id
from pipeline.intake.values.field_reader import FieldReader
from pipeline.intake.values.times import DAY, HOUR, SECOND
from pipeline.intake.values.zones import find_instants, find_zone
from pipeline.messages import Message
from pipeline.method import Method

_BATCH_ROWS = 400_000
_ROUTE_NAMES = ("route_short_name", "route_long_name", "route_id")
_TRIP_COLUMNS = ("trip_short_name", "trip_headsign", "direction_id", "block_id")
_STANDARD_COLUMNS = (
    "trip_id",
    "service_id",
    *_TRIP_COLUMNS,
    *_ROUTE_NAMES,
    "agency_id",
    "route_type",
    "start_time",
)
# trip_id is the only name that a feed must give, and the one that GTFS Realtime and TIDES logs carry.
_DEFAULTS = {"journey_id": Column(column=("trip_id",)), "line": Column(column=_ROUTE_NAMES)}


class FeedReader:
    """Reads a feed as typed timetable rows, which are not yet validated.

    A row's `file_line` is that of its trip in trips.txt. A "run" is one start of a trip on a day: most trips
    have one, and a trip in frequencies.txt has many.
    """

    fields = RECORD_KINDS["timetable"].names
    unread: tuple[str, ...] = ()

    def __init__(
        self, path: Path, source: Source, method: Method, scratch: Path, remarks: FaultCollector
    ) -> None:
        self._tables = tables = FeedTables(path, source, method, scratch)
        self._source, self._method, self._remarks = source, method, remarks
        self._columns = {**_DEFAULTS, **source.columns}
        named = (*source.where, *(name for column in self._columns.values() for name in column.headers))
        self._wanted_columns = tuple(dict.fromkeys(map(str, named)))
        self._available_columns: tuple[str, ...] = _STANDARD_COLUMNS
        self._has_length = normalize_column_name(LENGTH_COLUMN) in map(
            normalize_column_name, self._wanted_columns
        )
        lacking = [
            name
            for name in ("agency.txt", "routes.txt", "trips.txt", "stop_times.txt")
            if not tables.has(name)
        ]
        if not tables.has("calendar.txt") and not tables.has("calendar_dates.txt"):
            lacking.append("calendar.txt")
        if lacking:
            problem = Message("is a GTFS feed without {lacking}", lacking=", ".join(lacking))
            remedy = Message("Deliver the whole feed.")
            raise UnreadableFile(problem, remedy)
        self._zone = find_zone(self._read_agency_zone(), method)
        trips = self._read_chosen_trips()
        self._days, defined = read_service_days(tables, trips["service_id"], remarks)
        known = pl.col("service_id").is_in(defined.implode())
        tables.require("trips.txt", trips, "service_id", known, Message("is in no calendar"))
        runs = expand_frequencies(tables, add_trip_times(tables, trips, remarks), remarks)
        self._runs = self._apply_source(runs)
        if self._runs.is_empty():
            remedy = Message(
                "Deliver the whole feed, and check `routes` and `where` in {sources}.", sources=SOURCES_FILE
            )
            problem = Message("is a GTFS feed that leaves no trip with stop times")
            raise UnreadableFile(problem, remedy, source_key="routes")
        self.received, self.done = 0, 0.0
        self._valid = read_validity(tables)

    def get_label(self, field: str) -> Message:
        return Message("{column}, from trips.txt", column=field)

    @property
    def understood(self) -> dict[str, str]:
        days = self._days.join(self._runs, on="service_id", how="semi")["service_date"]
        column = self._source.columns.get("journey_id", _DEFAULTS["journey_id"])
        dates = Message.in_context("dates", "none")
        if len(days):
            dates = Message("{first} to {last}", first=str(days.min()), last=str(days.max()))
        facts = {
            understood.FORMAT: "GTFS",
            understood.TIME_ZONE: Message("{zone}, from agency.txt", zone=self._zone.name),
            understood.ROUTES: ", ".join(self._source.routes) or Message.in_context("routes", "all"),
            understood.DATES: dates,
            understood.JOURNEY_ID: Message("from {columns}", columns=", ".join(map(str, column.cells))),
        }
        if self._method.has("feed_span") and any(self._valid):
            valid_from, valid_to = self._valid
            first = valid_from or days.min() or valid_to
            last = valid_to or days.max() or valid_from
            facts |= understood.record_complete_dates(str(first), str(last))
        return facts

    def read_batches(self) -> Iterator[pl.DataFrame]:
        """Yield the rows in the order of their service dates."""
        per_service = self._runs.group_by("service_id").len()
        per_day = (
            self._days.join(per_service, on="service_id")
            .group_by("service_date")
            .agg(pl.col("len").cast(pl.Int64).sum())
        )
        total = int(per_day["len"].sum())
        refuse_too_many(total, Message.in_context("planned by a feed", "journeys"), limits.ROWS)
        per_day = per_day.sort("service_date").with_columns(batch=pl.col("len").cum_sum() // _BATCH_ROWS)
        # Times count from twelve hours before noon, which on the days of a clock change is not midnight.
        noon = find_instants(per_day["service_date"].cast(pl.Int64) * DAY + 12 * HOUR, self._zone)["first"]
        for days in per_day.with_columns(origin=noon - 12 * HOUR).partition_by("batch"):
            rows = days.join(self._days, on="service_date").join(self._runs, on="service_id")
            planned = (pl.col("origin") + pl.col("arrival") * SECOND).cast(DTYPES["instant"])
            rows = rows.with_columns(planned_arrival=planned).sort("service_date", "file_line", "arrival")
            self.received += rows.height
            self.done = self.received / total
            yield rows.match_to_schema(
                build_frame_schema("timetable"), missing_columns="insert", extra_columns="ignore"
            )

    def _read_agency_zone(self) -> str:
        zones = self._tables.read_table("agency.txt", ("agency_timezone",))["agency_timezone"].unique()
        if len(zones) != 1:
            problem = Message("does not have exactly one agency_timezone")
            remedy = Message("Ask its publisher for a valid feed.")
            raise UnreadableFile(problem, remedy)
        return str(zones[0])

    def _read_chosen_trips(self) -> pl.DataFrame:
        """Return the trips of the source's `routes`, with the columns of their routes."""
        tables = self._tables
        # A feed may add columns of its own, as the Swiss one adds original_trip_id.
        taken = set(map(normalize_column_name, (*_STANDARD_COLUMNS, LENGTH_COLUMN, "file_line")))
        by_folded_name = {normalize_column_name(name): name for name in self._wanted_columns}
        extra = [name for key, name in by_folded_name.items() if key not in taken]
        route_columns = (*_ROUTE_NAMES[:2], "agency_id", "route_type")
        routes = tables.read_table("routes.txt", ("route_id",), (*route_columns, *extra))
        trips = tables.read_table(
            "trips.txt", ("route_id", "service_id", "trip_id"), (*_TRIP_COLUMNS, *extra)
        )
        in_trips = set(map(normalize_column_name, tables.headers.get("trips.txt", ())))
        in_routes = set(map(normalize_column_name, tables.headers.get("routes.txt", ())))
        extra_names = {name: f"extra {place}" for place, name in enumerate(extra)}
        trips = trips.drop(name for name in extra if normalize_column_name(name) not in in_trips)
        routes = routes.drop(name for name in extra if normalize_column_name(name) in in_trips)
        trips, routes = trips.rename(extra_names, strict=False), routes.rename(extra_names, strict=False)
        self._extra_columns = {
            name: alias
            for name, alias in extra_names.items()
            if normalize_column_name(name) in in_trips | in_routes
        }
        self._available_columns += tuple(self._extra_columns)
        if self._has_length:
            self._available_columns += (LENGTH_COLUMN,)
        problem = Message("is there twice")
        tables.require("routes.txt", routes, "route_id", pl.col("route_id").is_first_distinct(), problem)
        problem = Message("is there twice")
        tables.require("trips.txt", trips, "trip_id", pl.col("trip_id").is_first_distinct(), problem)
        known = pl.col("route_id").is_in(routes["route_id"].implode())
        tables.require("trips.txt", trips, "route_id", known, Message("is not in routes.txt"))
        routes = self._choose_routes(routes)
        if self._method.has("rules_counted"):
            rule = f"routes = {json.dumps(self._source.routes, ensure_ascii=False)}"
            others = trips.join(routes, on="route_id", how="anti")["file_line"]
            self._remarks.add_note(make_rule_code("trips_where", rule), others)
        return trips.join(routes.drop("file_line"), on="route_id", maintain_order="left")

    def _choose_routes(self, routes: pl.DataFrame) -> pl.DataFrame:
        """Return the routes that the source names, or all if it names none."""
        chosen = []
        for name in self._source.routes:
            # An id wins, since one route's name may be another's id.
            named = pl.any_horizontal(pl.col(_ROUTE_NAMES).str.to_lowercase() == name.lower())
            found = routes.filter(route_id=name) if name in routes["route_id"] else routes.filter(named)
            if found.is_empty():
                offered = routes.select(pl.format("{} ({})", "route_id", pl.coalesce(_ROUTE_NAMES)))
                problem = Message(
                    'has no route "{name}". Its routes include {routes}',
                    name=name,
                    routes=", ".join(offered.to_series().head(30)),
                )
                raise UnreadableFile(
                    problem,
                    Message("Correct `routes` in {sources}.", sources=SOURCES_FILE),
                    source_key="routes",
                )
            chosen.append(found)
        return pl.concat(chosen).unique("route_id") if chosen else routes

    def _apply_source(self, runs: pl.DataFrame) -> pl.DataFrame:
        """Apply the source's `where` and columns, which name columns of trips.txt and routes.txt."""
        if fixed := {"service_date", "planned_arrival"} & self._source.columns.keys():
            problem = Message(
                "is a GTFS feed, which gives {fields} itself", fields=join_with_and(sorted(fixed))
            )
            remedy = Message(
                "Remove that from its source in {sources}, or change `files` so that it does not match "
                "this file.",
                sources=SOURCES_FILE,
            )
            raise UnreadableFile(problem, remedy, source_key="columns")
        update = {"columns": self._columns, "missing": self._source.missing or ()}
        source, remarks = self._source.model_copy(update=update), FaultCollector()
        if any(isinstance(name, int) for column in self._columns.values() for name in column.cells):
            problem = Message("is a GTFS feed, whose columns have no positions")
            remedy = Message("Name them in {sources}.", sources=SOURCES_FILE)
            raise UnreadableFile(problem, remedy, source_key="columns")
        header = build_header_from_names(
            self._available_columns, WantedColumns(self._wanted_columns, (), CORRECT_NAME)
        )
        runs = runs.with_row_index("run")
        named = (
            pl.col(self._extra_columns.get(name, name)).alias(str(place))
            for place, name in enumerate(self._available_columns)
        )
        cells = RowBatch(runs.select(*named, file_line=pl.col("run").cast(pl.Int32)), 1)
        grid = Grid(header, lambda remarks: iter([cells]), {}, lambda place: "numbers")
        field_reader = FieldReader(grid, RECORD_KINDS["timetable"].fields, source, self._method, remarks)
        column_map = field_reader.column_map
        texts = column_map.extract_texts(cells, remarks)
        if self._method.has("rules_counted"):
            # These count trips, where the reconciliation counts journeys.
            self._remarks.merge_notes(
                Note(f"trips_{note.code}", note.count, tuple(runs["file_line"].gather(list(note.lines))))
                for note in remarks.notes
                if note.code.startswith("where: ")
            )
        weights = [name for name in ("km", "passengers") if name in texts]
        if "km" in texts and self._has_length and not self._columns["km"].unit:
            problem = Message(
                "has its {column} in a unit that GTFS leaves to the publisher", column=LENGTH_COLUMN
            )
            remedy = Message('Give it in {sources}, as in unit = "m".', sources=SOURCES_FILE)
            raise UnreadableFile(problem, remedy, source_key="unit")
        faults_before = remarks.fault_count
        texts = texts.with_columns(
            field_reader.read_number(texts, name, DTYPES["decimal"]).alias(name) for name in weights
        )
        if remarks.fault_count > faults_before:
            [fault] = list_faults(remarks.faults[-1].head(1))
            assert fault.line is not None and fault.column is not None
            problem = Message('holds "{value}", which {problem}', value=fault.value, problem=fault.problem)
            raise UnreadableFile(
                problem,
                fault.remedy,
                line=runs["file_line"][fault.line],
                column=self.get_label(fault.column),
                source_key=remarks.faults[-1]["source_key"][0],
            )
        texts = texts.with_columns(normalize_id(pl.col(pl.String)), run=pl.col("file_line").cast(pl.UInt32))
        runs = runs.join(texts.drop("file_line"), on="run", maintain_order="left")
        journey_id = pl.col("journey_id")
        if _STANDARD_COLUMNS.index("start_time") not in column_map.get_positions("journey_id"):
            journey_id = (
                pl.when("repeated").then(journey_id + " " + pl.col("start_time")).otherwise(journey_id)
            )
        unit = pl.col("unit") if "unit" in runs else pl.lit(None, pl.String)
        return runs.select(
            "service_id", "arrival", "line", *weights, "file_line", journey_id=journey_id, unit=unit
        )

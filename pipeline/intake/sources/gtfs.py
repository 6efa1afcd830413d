"""A GTFS feed as a timetable: one row for each trip on each day that it runs."""

import json
from collections.abc import Iterator
from pathlib import Path

import polars as pl

from checks import understood
from checks.fields import RECORD_KINDS
from checks.frames import DTYPES, frame_schema
from pipeline.intake import limits
from pipeline.intake.faults import Note, Remarks, Unreadable, join_with_and, list_faults, make_rule_code
from pipeline.intake.formats.grid import Batch, Grid
from pipeline.intake.formats.header import Wanted, header_of_names
from pipeline.intake.formats.names import folded
from pipeline.intake.sources.column import Column
from pipeline.intake.sources.gtfs_tables import LATER, FeedTables, refuse_too_many, service_days, validity
from pipeline.intake.sources.mapping import CORRECT_NAME
from pipeline.intake.sources.model import Source
from pipeline.intake.values.cells import as_id
from pipeline.intake.values.columns import Values
from pipeline.intake.values.times import DAY, HOUR, SECOND
from pipeline.intake.values.zones import instants_of, refuse_unknown_zone
from pipeline.messages import Message
from pipeline.method import Method

_BATCH_ROWS = 400_000
_ROUTE_NAMES = ("route_short_name", "route_long_name", "route_id")
_OF_TRIPS = ("trip_short_name", "trip_headsign", "direction_id", "block_id")
_OFFERED = ("trip_id", "service_id", *_OF_TRIPS, *_ROUTE_NAMES, "agency_id", "route_type", "start_time")
_LENGTH = "shape_dist_traveled"
# trip_id is the only name that a feed must give, and the one that GTFS Realtime and TIDES logs carry.
_DEFAULTS = {"journey_id": Column(column=("trip_id",)), "line": Column(column=_ROUTE_NAMES)}


class Feed:
    """Typed timetable rows that are not yet validated. Their `file_line` is the trip's in trips.txt."""

    fields = RECORD_KINDS["timetable"].names
    unread: tuple[str, ...] = ()

    def __init__(self, path: Path, source: Source, method: Method, scratch: Path, remarks: Remarks) -> None:
        self._tables = tables = FeedTables(path, source, method, scratch)
        self._source, self._method, self._remarks = source, method, remarks
        self._columns = {**_DEFAULTS, **source.columns}
        named = (*source.where, *(name for column in self._columns.values() for name in column.headers))
        self._asked = tuple(dict.fromkeys(map(str, named)))
        self._offered: tuple[str, ...] = _OFFERED
        self._has_length = folded(_LENGTH) in map(folded, self._asked)
        lacking = [
            name
            for name in ("agency.txt", "routes.txt", "trips.txt", "stop_times.txt")
            if not tables.has(name)
        ]
        if not tables.has("calendar.txt") and not tables.has("calendar_dates.txt"):
            lacking.append("calendar.txt")
        if lacking:
            raise Unreadable(
                Message("is a GTFS feed without {lacking}", lacking=", ".join(lacking)),
                Message("Deliver the whole feed."),
            )
        self._zone = self._agency_zone()
        trips = self._chosen_trips()
        self._days, defined = service_days(tables, trips["service_id"], remarks)
        known = pl.col("service_id").is_in(defined.implode())
        tables.require("trips.txt", trips, "service_id", known, Message("is in no calendar"))
        self._runs = self._named(self._repeated(self._with_times(trips)))
        if self._runs.is_empty():
            remedy = Message("Deliver the whole feed, and check `routes` and `where` in sources.toml.")
            raise Unreadable(
                Message("is a GTFS feed that leaves no trip with stop times"), remedy, source_key="routes"
            )
        self.received, self.done = 0, 0.0
        self._valid = validity(tables)

    def label(self, field: str) -> Message:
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
            understood.TIME_ZONE: Message("{zone}, from agency.txt", zone=self._zone),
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

    def batches(self) -> Iterator[pl.DataFrame]:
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
                Message("does not have exactly one agency_timezone"),
                Message("Ask its publisher for a valid feed."),
            )
        refuse_unknown_zone(zones[0])
        return str(zones[0])

    def _chosen_trips(self) -> pl.DataFrame:
        tables = self._tables
        # A feed may add columns of its own, as the Swiss one adds original_trip_id.
        taken = set(map(folded, (*_OFFERED, _LENGTH, "file_line")))
        further = list({folded(name): name for name in self._asked if folded(name) not in taken}.values())
        of_routes = (*_ROUTE_NAMES[:2], "agency_id", "route_type")
        routes = tables.whole("routes.txt", ("route_id",), (*of_routes, *further))
        trips = tables.whole("trips.txt", ("route_id", "service_id", "trip_id"), (*_OF_TRIPS, *further))
        in_trips, in_routes = (
            set(map(folded, tables.headers.get(t, ()))) for t in ("trips.txt", "routes.txt")
        )
        further_names = {name: f"further {place}" for place, name in enumerate(further)}
        trips = trips.drop(n for n in further if folded(n) not in in_trips).rename(
            further_names, strict=False
        )
        routes = routes.drop(n for n in further if folded(n) in in_trips).rename(further_names, strict=False)
        self._further = {
            name: own for name, own in further_names.items() if folded(name) in in_trips | in_routes
        }
        self._offered += (*self._further, *([_LENGTH] if self._has_length else []))
        tables.require(
            "routes.txt",
            routes,
            "route_id",
            pl.col("route_id").is_first_distinct(),
            Message("is there twice"),
        )
        tables.require(
            "trips.txt", trips, "trip_id", pl.col("trip_id").is_first_distinct(), Message("is there twice")
        )
        known = pl.col("route_id").is_in(routes["route_id"].implode())
        tables.require("trips.txt", trips, "route_id", known, Message("is not in routes.txt"))
        chosen = []
        for name in self._source.routes:
            # An id wins, since one route's name may be another's id.
            named = pl.any_horizontal(pl.col(_ROUTE_NAMES).str.to_lowercase() == name.lower())
            found = routes.filter(route_id=name) if name in routes["route_id"] else routes.filter(named)
            if found.is_empty():
                offered = routes.select(
                    pl.format("{} ({})", "route_id", pl.coalesce(_ROUTE_NAMES))
                ).to_series()
                problem = Message(
                    'has no route "{name}". Its routes include {routes}',
                    name=name,
                    routes=", ".join(offered.head(30)),
                )
                raise Unreadable(problem, Message("Correct `routes` in sources.toml."), source_key="routes")
            chosen.append(found)
        routes = pl.concat(chosen).unique("route_id") if chosen else routes
        if self._method.has("rules_counted"):
            rule = f"routes = {json.dumps(self._source.routes, ensure_ascii=False)}"
            others = trips.join(routes, on="route_id", how="anti")["file_line"]
            self._remarks.add_note(make_rule_code("trips_where", rule), others)
        return trips.join(routes.drop("file_line"), on="route_id", maintain_order="left")

    def _with_times(self, trips: pl.DataFrame) -> pl.DataFrame:
        """Adds the `departure` from the first stop and the `arrival` at the last, in seconds."""
        tables, table, sequence = self._tables, "stop_times.txt", pl.col("stop_sequence")
        ends = (sequence == sequence.min().over("trip_id")) | (sequence == sequence.max().over("trip_id"))
        kept = []
        optional = ("arrival_time", "departure_time", *LATER)
        for rows in tables.batches(table, ("trip_id", "stop_sequence"), optional):
            rows = rows.join(trips, on="trip_id", how="semi", maintain_order="left")
            tables.require(
                table,
                rows,
                "stop_sequence",
                sequence.str.contains("^[0-9]{1,18}$"),
                Message("is not a number"),
            )
            kept.append(rows.with_columns(sequence.cast(pl.Int64)).filter(ends))
        stops = pl.concat(kept).filter(ends).sort("trip_id", sequence, "file_line")
        once = pl.struct("trip_id", "stop_sequence").is_first_distinct()
        tables.require(table, stops, "trip_id", once, Message("has one stop_sequence twice"))
        stops = stops.with_columns(
            arrival_time=pl.coalesce("arrival_time", "departure_time"),
            departure_time=pl.coalesce("departure_time", "arrival_time"),
        )
        # GTFS-Flex: a trip that ends with a window in place of a time is due nowhere.
        flexible = pl.col("arrival_time").is_null() & pl.col(LATER[0]).is_not_null()
        on_demand = stops.filter(flexible.last().over("trip_id"))["trip_id"].implode()
        self._remarks.add_note("on_demand", trips.filter(pl.col("trip_id").is_in(on_demand))["file_line"])
        trips = trips.filter(~pl.col("trip_id").is_in(on_demand))
        stops = stops.filter(~pl.col("trip_id").is_in(on_demand), ~flexible)
        stops = tables.seconds(table, stops, "arrival_time", "departure_time")
        forward = pl.col("arrival_time") >= pl.col("arrival_time").first().over("trip_id")
        tables.require(
            table,
            stops,
            "trip_id",
            forward,
            Message("ends before it starts: after midnight, write 24:00:00 and on"),
        )
        along = pl.col(_LENGTH).cast(DTYPES["decimal"], strict=False)
        times = stops.group_by("trip_id").agg(
            (along.last() - along.first().fill_null(0)).cast(pl.String).alias(_LENGTH),
            departure=pl.col("departure_time").first(),
            arrival=pl.col("arrival_time").last(),
        )
        self._remarks.add_note(
            "trips_without_stops", trips.join(times, on="trip_id", how="anti")["file_line"]
        )
        return trips.join(times, on="trip_id", maintain_order="left")

    def _repeated(self, trips: pl.DataFrame) -> pl.DataFrame:
        """A trip in frequencies.txt is a pattern, which starts once every headway before the period's end."""
        tables, table = self._tables, "frequencies.txt"
        periods = tables.whole(table, ("trip_id", "start_time", "end_time", "headway_secs"), ("exact_times",))
        periods = periods.join(trips, on="trip_id", how="semi", maintain_order="left")
        headway = pl.col("headway_secs").cast(pl.Int64, strict=False)
        tables.require(table, periods, "headway_secs", headway > 0, Message("is not a number of seconds"))
        periods = tables.seconds(table, periods, "start_time", "end_time")
        length = pl.col("end_time") - pl.col("start_time")
        tables.require(
            table, periods, "trip_id", length >= 0, Message("has a period that ends before it starts")
        )
        refuse_too_many(
            periods.select((length // headway).sum()).item(), Message("starts of trips"), limits.FEED_ROWS
        )
        nominal = periods.filter(pl.col("exact_times").ne_missing("1"))
        self._remarks.add_note("headway_only", trips.join(nominal, on="trip_id", how="semi")["file_line"])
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
            problem = Message(
                "is a GTFS feed, which gives {fields} itself", fields=join_with_and(sorted(fixed))
            )
            raise Unreadable(
                problem,
                Message("Remove that from its source in sources.toml, or narrow `files`."),
                source_key="columns",
            )
        update = {"columns": self._columns, "missing": self._source.missing or ()}
        source, remarks = self._source.model_copy(update=update), Remarks()
        if any(isinstance(name, int) for column in self._columns.values() for name in column.cells):
            raise Unreadable(
                Message("is a GTFS feed, whose columns have no positions"),
                Message("Name them in sources.toml."),
                source_key="columns",
            )
        header = header_of_names(self._offered, Wanted(self._asked, (), CORRECT_NAME))
        runs = runs.with_row_index("run")
        named = (pl.col(self._further.get(name, name)).alias(str(p)) for p, name in enumerate(self._offered))
        cells = Batch(runs.select(*named, file_line=pl.col("run").cast(pl.Int32)), 1)
        grid = Grid(header, lambda remarks: iter([cells]), {}, lambda place: "numbers")
        values = Values(grid, RECORD_KINDS["timetable"].fields, source, self._method, remarks)
        mapping, texts = values.columns, values.columns.texts(cells, remarks)
        if self._method.has("rules_counted"):
            # These count trips, where the reconciliation counts journeys.
            self._remarks.merge_notes(
                Note(f"trips_{note.code}", note.count, tuple(runs["file_line"].gather(list(note.lines))))
                for note in remarks.notes
                if note.code.startswith("where: ")
            )
        weights = [name for name in ("km", "passengers") if name in texts]
        if "km" in texts and self._has_length and not self._columns["km"].unit:
            problem = Message("has its {column} in a unit that GTFS leaves to the publisher", column=_LENGTH)
            raise Unreadable(
                problem, Message('Give it in sources.toml, as in unit = "m".'), source_key="unit"
            )
        faults_before = remarks.fault_count
        texts = texts.with_columns(
            values.number(texts, name, DTYPES["decimal"]).alias(name) for name in weights
        )
        if remarks.fault_count > faults_before:
            [fault] = list_faults(remarks.faults[-1].head(1))
            assert fault.line is not None and fault.column is not None
            raise Unreadable(
                Message('holds "{value}", which {problem}', value=fault.value, problem=fault.problem),
                fault.remedy,
                line=runs["file_line"][fault.line],
                column=self.label(fault.column),
                source_key=remarks.faults[-1]["source_key"][0],
            )
        texts = texts.with_columns(as_id(pl.col(pl.String)), run=pl.col("file_line").cast(pl.UInt32))
        runs = runs.join(texts.drop("file_line"), on="run", maintain_order="left")
        journey_id = pl.col("journey_id")
        if _OFFERED.index("start_time") not in mapping.places("journey_id"):
            journey_id = (
                pl.when("repeated").then(journey_id + " " + pl.col("start_time")).otherwise(journey_id)
            )
        unit = pl.col("unit") if "unit" in runs else pl.lit(None, pl.String)
        return runs.select(
            "service_id", "arrival", "line", *weights, "file_line", journey_id=journey_id, unit=unit
        )

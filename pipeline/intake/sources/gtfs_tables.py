"""This module reads the tables and the calendar of a GTFS feed, by the GTFS Schedule reference."""

from collections.abc import Iterator, Sequence
from datetime import date
from pathlib import Path, PurePosixPath

import polars as pl

from pipeline.intake import limits
from pipeline.intake.collector import FaultCollector
from pipeline.intake.faults import SOURCES_FILE, UnreadableFile, list_faults
from pipeline.intake.formats.containers import UnpackedFile, extract_member, list_members, open_zip
from pipeline.intake.formats.grid import OpenOptions
from pipeline.intake.formats.header import WantedColumns
from pipeline.intake.formats.opening import open_grid
from pipeline.intake.formats.record_rows import read_record_rows
from pipeline.intake.sources.model import Source
from pipeline.intake.values.cells import trim_cells
from pipeline.messages import Message
from pipeline.method import Method

_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
RARE_STOP_COLUMNS = ("end_pickup_drop_off_window", "shape_dist_traveled")
"""These columns of stop_times.txt are seldom needed, so a header that repeats one is no fault."""
# Publishers write 2099 or 9999 for "until further notice". A reading may not depend on the day it is made,
# so such a service is planned for some years from the feed's own last start, and at least to this day.
_YEARS_PLANNED = 5
_EARLIEST_HORIZON = date(2031, 12, 31)


class _InvalidCell(UnreadableFile):
    """A cell of a feed breaks a rule of GTFS. The fault's column names the cell's table."""


class FeedTables:
    """The tables in a feed's zip file. The first fault in any of them ends the reading."""

    def __init__(self, path: Path, source: Source, method: Method, scratch: Path) -> None:
        self._path, self._scratch, self.method = path, scratch, method
        self._options = OpenOptions(method, encoding=source.encoding)
        self.headers: dict[str, tuple[str, ...]] = {}
        """This holds the header of each table that has been read."""
        with open_zip(path) as archive:
            members = list_members(archive)
        self._members = [(PurePosixPath(member.filename).name.lower(), member) for member in members]

    def has(self, table: str) -> bool:
        return any(name == table for name, _ in self._members)

    def read_batches(
        self, table: str, filled: Sequence[str], optional: Sequence[str] = ()
    ) -> Iterator[pl.DataFrame]:
        """Yield those columns as text, with `file_line`.

        The first batch is empty, even if the table is absent.
        """
        names = (*filled, *optional)
        yield pl.DataFrame(schema={**dict.fromkeys(names, pl.String), "file_line": pl.Int32})
        matches = [member for name, member in self._members if name == table]
        if len(matches) > 1:
            problem = Message("holds {table} more than once", table=table)
            remedy = Message("Deliver each feed as a zip of its own.")
            raise UnreadableFile(problem, remedy)
        # Feeds often carry an optional file with no bytes in it.
        if not matches or not matches[0].file_size:
            return
        with open_zip(self._path) as archive:
            plain = extract_member(archive, matches[0], self._scratch, self._path.stat().st_size)
        remarks = FaultCollector()
        try:
            wanted = WantedColumns(
                tuple(filled),
                tuple(optional),
                if_single=tuple(name for name in optional if name in RARE_STOP_COLUMNS),
                short_rows=True,
            )
            grid = open_grid(UnpackedFile(plain, "text", ()), wanted, self._options, self._scratch, remarks)
            self.headers[table] = grid.header.cells
            places = grid.header.positions
            cells = [
                (pl.col(str(places[name])) if name in places else pl.lit(None, pl.String)).alias(name)
                for name in names
            ]
            for rows, *_ in read_record_rows(grid, remarks):
                if remarks.faults:
                    break
                rows = trim_cells(rows.select(*cells, "file_line"))
                for name in filled:
                    self.require(table, rows, name, pl.col(name).is_not_null(), Message("is empty"))
                yield rows
            if remarks.faults:
                [fault] = list_faults(remarks.faults[0].head(1))
                raise UnreadableFile(fault.problem, fault.remedy, line=fault.line)
        except UnreadableFile as error:
            if not isinstance(error, _InvalidCell):
                error.problem = Message("{problem} (in {table})", problem=error.problem, table=table)
            raise
        plain.unlink()

    def read_table(self, table: str, filled: Sequence[str], optional: Sequence[str] = ()) -> pl.DataFrame:
        return pl.concat(self.read_batches(table, filled, optional))

    def require(self, table: str, rows: pl.DataFrame, column: str, holds: pl.Expr, problem: Message) -> None:
        """Refuse the feed at the first row for which `holds` is not true."""
        broken = rows.filter(~holds.fill_null(False))
        if broken.height:
            value, line = broken[column][0], broken["file_line"][0]
            if value is not None:
                problem = Message('holds "{value}", which {problem}', value=value[:80], problem=problem)
            place = Message("{column} of {table}", column=column, table=table)
            remedy = Message("Ask its publisher for a valid feed.")
            raise _InvalidCell(problem, remedy, line=line, column=place)

    def parse_dates(self, table: str, rows: pl.DataFrame, *columns: str) -> pl.DataFrame:
        """Return the rows with those columns read as dates."""
        for column in columns:
            day = pl.col(column).str.to_date("%Y%m%d", strict=False)
            years = "19[7-9]|[2-9][0-9]{2}" if column.endswith("end_date") else "19[7-9]|20[0-9]"
            is_valid = pl.col(column).str.contains(f"^({years})[0-9]{{5}}$") & day.is_not_null()
            problem = Message("is not a date from 1970 to 2099")
            self.require(table, rows, column, is_valid | pl.col(column).is_null(), problem)
            rows = rows.with_columns(day)
        return rows

    def parse_times(self, table: str, rows: pl.DataFrame, *columns: str) -> pl.DataFrame:
        """Return the rows with those columns of HH:MM:SS read as seconds."""
        for column in columns:
            text = pl.col(column)
            problem = Message("is not HH:MM:SS")
            self.require(table, rows, column, text.str.contains("^[0-9]{1,3}(:[0-5][0-9]){2}$"), problem)
            hours, minutes, seconds = (
                text.str.split(":").list.get(index).cast(pl.Int64) for index in range(3)
            )
            rows = rows.with_columns(((hours * 60 + minutes) * 60 + seconds).alias(column))
        return rows


def read_service_days(
    tables: FeedTables, services: pl.Series, remarks: FaultCollector
) -> tuple[pl.DataFrame, pl.Series]:
    """Return the days on which the services run, and the ids of all services in the calendar.

    The days have the columns `service_id` and `service_date`.
    """
    weekly = tables.read_table("calendar.txt", ("service_id", *_WEEKDAYS, "start_date", "end_date"))
    for day in _WEEKDAYS:
        problem = Message("is neither 0 nor 1")
        tables.require("calendar.txt", weekly, day, pl.col(day).is_in(["0", "1"]), problem)
    problem = Message("is there twice")
    tables.require("calendar.txt", weekly, "service_id", pl.col("service_id").is_first_distinct(), problem)
    weekly = tables.parse_dates("calendar.txt", weekly, "start_date", "end_date")

    table, kind = "calendar_dates.txt", pl.col("exception_type")
    exceptions = tables.read_table(table, ("service_id", "date", "exception_type"))
    tables.require(table, exceptions, "exception_type", kind.is_in(["1", "2"]), Message("is neither 1 nor 2"))
    one_way = kind.n_unique().over("service_id", "date") == 1
    tables.require(table, exceptions, "date", one_way, Message("is both added to its service and removed"))
    exceptions = tables.parse_dates(table, exceptions, "date").rename({"date": "service_date"})

    # A removal under a mistyped id leaves its trips planned. Sound feeds have such leftovers too.
    running = pl.concat([weekly["service_id"], exceptions.filter(kind == "1")["service_id"], services])
    stray = exceptions.filter(~pl.col("service_id").is_in(running.implode()))
    remarks.add_note("unknown_service", stray["file_line"])

    used, key = pl.col("service_id").is_in(services.implode()), ["service_id", "service_date"]
    if tables.method.has("feed_span"):
        years = weekly.filter(used)["start_date"].dt.year().to_list()
        horizon = max(
            [_EARLIEST_HORIZON, *(date(min(year + _YEARS_PLANNED, 2099), 12, 31) for year in years)]
        )
        remarks.add_note("open_ended", weekly.filter(used, pl.col("end_date") > horizon)["file_line"])
        weekly = weekly.with_columns(pl.col("end_date").clip(upper_bound=horizon))
    runs = pl.concat_str(_WEEKDAYS).str.slice(pl.col("service_date").dt.weekday() - 1, 1) == "1"
    span = (pl.col("end_date") - pl.col("start_date")).dt.total_days().clip(0)
    refuse_too_many(
        weekly.filter(used).select(span.sum()).item(), Message("days of services"), limits.FEED_ROWS
    )
    days = weekly.filter(used).with_columns(service_date=pl.date_ranges("start_date", "end_date"))
    days = days.explode("service_date").filter(runs).select(key)
    days = pl.concat([days, exceptions.filter(used, kind == "1").select(key)]).unique()
    days = days.join(exceptions.filter(kind == "2"), on=key, how="anti")
    first, last = read_validity(tables)
    defined = pl.concat([weekly["service_id"], exceptions["service_id"]])
    return days.filter(pl.col("service_date").is_between(first or date.min, last or date.max)), defined


def refuse_too_many(count: int, things: Message, limit: int) -> None:
    if count > limit:
        remedy = Message("Choose the contract's routes with `routes` in {sources}.", sources=SOURCES_FILE)
        problem = Message(
            "plans {count} {things}, and the limit is {limit}", count=count, things=things, limit=limit
        )
        raise UnreadableFile(problem, remedy, source_key="routes")


def read_validity(tables: FeedTables) -> tuple[date | None, date | None]:
    """Return the first and last date in feed_info.txt. Outside them a feed does not claim to be complete."""
    bounds = ("feed_start_date", "feed_end_date")
    info = tables.parse_dates("feed_info.txt", tables.read_table("feed_info.txt", (), bounds), *bounds)
    first, last = info.select(pl.col(bounds[0]).min(), pl.col(bounds[1]).max()).row(0)
    return first, last

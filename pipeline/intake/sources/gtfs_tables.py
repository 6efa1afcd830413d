"""The files of a GTFS feed, and its calendar. Rules are from the GTFS Schedule reference."""

from collections.abc import Iterator, Sequence
from datetime import date
from pathlib import Path, PurePosixPath

import polars as pl

from pipeline.intake import limits
from pipeline.intake.faults import Remarks, Unreadable, list_faults
from pipeline.intake.formats.containers import Content, extract, members, open_zip
from pipeline.intake.formats.grid import Options
from pipeline.intake.formats.header import Wanted
from pipeline.intake.formats.opening import open_grid, record_rows
from pipeline.intake.sources.model import Source
from pipeline.intake.values.cells import trimmed
from pipeline.messages import Message
from pipeline.method import Method

_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
LATER = ("end_pickup_drop_off_window", "shape_dist_traveled")
"""Of stop_times.txt, and read only where they are needed."""
# Publishers write 2099 or 9999 for "until further notice". A reading may not depend on the day it is made,
# so such a service is planned for some years from the feed's own last start, and at least to this day.
_YEARS_PLANNED = 5
_EARLIEST_HORIZON = date(2031, 12, 31)


class _InvalidCell(Unreadable):
    """A cell of a feed breaks a rule of GTFS. The fault's column names the cell's table."""


class FeedTables:
    def __init__(self, path: Path, source: Source, method: Method, scratch: Path) -> None:
        self._path, self._scratch, self.method = path, scratch, method
        self._options = Options(method, encoding=source.encoding)
        self.headers: dict[str, tuple[str, ...]] = {}
        """Of the tables that have been read."""
        with open_zip(path) as archive:
            self._members = [(PurePosixPath(m.filename).name.lower(), m) for m in members(archive)]

    def has(self, table: str) -> bool:
        return any(name == table for name, _ in self._members)

    def batches(
        self, table: str, filled: Sequence[str], optional: Sequence[str] = ()
    ) -> Iterator[pl.DataFrame]:
        """Those columns as text, with `file_line`. The first batch is empty."""
        names = (*filled, *optional)
        yield pl.DataFrame(schema={**dict.fromkeys(names, pl.String), "file_line": pl.Int32})
        found = [member for name, member in self._members if name == table]
        if len(found) > 1:
            raise Unreadable(
                Message("holds {table} more than once", table=table),
                Message("Deliver each feed as a zip of its own."),
            )
        # Feeds often carry an optional file with no bytes in it.
        if not found or not found[0].file_size:
            return
        with open_zip(self._path) as archive:
            plain = extract(archive, found[0], self._scratch, self._path.stat().st_size)
        own = Remarks()
        try:
            wanted = Wanted(
                tuple(filled),
                tuple(optional),
                if_single=tuple(n for n in optional if n in LATER),
                short_rows=True,
            )
            grid = open_grid(Content(plain, "text", ()), wanted, self._options, self._scratch, own)
            self.headers[table] = grid.header.cells
            places = grid.header.places
            cells = [
                (pl.col(str(places[n])) if n in places else pl.lit(None, pl.String)).alias(n) for n in names
            ]
            for rows, *_ in record_rows(grid, own):
                if own.faults:
                    break
                rows = trimmed(rows.select(*cells, "file_line"))
                for name in filled:
                    self.require(table, rows, name, pl.col(name).is_not_null(), Message("is empty"))
                yield rows
            if own.faults:
                [fault] = list_faults(own.faults[0].head(1))
                raise Unreadable(fault.problem, fault.remedy, line=fault.line)
        except Unreadable as error:
            if not isinstance(error, _InvalidCell):
                error.problem = Message("{problem} (in {table})", problem=error.problem, table=table)
            raise
        plain.unlink()

    def whole(self, table: str, filled: Sequence[str], optional: Sequence[str] = ()) -> pl.DataFrame:
        return pl.concat(self.batches(table, filled, optional))

    def require(self, table: str, rows: pl.DataFrame, column: str, holds: pl.Expr, problem: Message) -> None:
        broken = rows.filter(~holds.fill_null(False))
        if broken.height:
            value, line = broken[column][0], broken["file_line"][0]
            if value is not None:
                problem = Message('holds "{value}", which {problem}', value=value[:80], problem=problem)
            place = Message("{column} of {table}", column=column, table=table)
            raise _InvalidCell(
                problem, Message("Ask its publisher for a valid feed."), line=line, column=place
            )

    def dates(self, table: str, rows: pl.DataFrame, *columns: str) -> pl.DataFrame:
        for column in columns:
            day = pl.col(column).str.to_date("%Y%m%d", strict=False)
            years = "19[7-9]|[2-9][0-9]{2}" if column.endswith("end_date") else "19[7-9]|20[0-9]"
            sound = pl.col(column).str.contains(f"^({years})[0-9]{{5}}$") & day.is_not_null()
            self.require(
                table,
                rows,
                column,
                sound | pl.col(column).is_null(),
                Message("is not a date from 1970 to 2099"),
            )
            rows = rows.with_columns(day)
        return rows

    def seconds(self, table: str, rows: pl.DataFrame, *columns: str) -> pl.DataFrame:
        for column in columns:
            text = pl.col(column)
            self.require(
                table,
                rows,
                column,
                text.str.contains("^[0-9]{1,3}(:[0-5][0-9]){2}$"),
                Message("is not HH:MM:SS"),
            )
            hours, minutes, seconds = (text.str.split(":").list.get(n).cast(pl.Int64) for n in range(3))
            rows = rows.with_columns(((hours * 60 + minutes) * 60 + seconds).alias(column))
        return rows


def service_days(tables: FeedTables, services: pl.Series, remarks: Remarks) -> tuple[pl.DataFrame, pl.Series]:
    """`service_id` and `service_date` for each day that one of `services` runs, and all known ids."""
    weekly = tables.whole("calendar.txt", ("service_id", *_WEEKDAYS, "start_date", "end_date"))
    for day in _WEEKDAYS:
        tables.require(
            "calendar.txt", weekly, day, pl.col(day).is_in(["0", "1"]), Message("is neither 0 nor 1")
        )
    tables.require(
        "calendar.txt",
        weekly,
        "service_id",
        pl.col("service_id").is_first_distinct(),
        Message("is there twice"),
    )
    weekly = tables.dates("calendar.txt", weekly, "start_date", "end_date")

    table, kind = "calendar_dates.txt", pl.col("exception_type")
    exceptions = tables.whole(table, ("service_id", "date", "exception_type"))
    tables.require(table, exceptions, "exception_type", kind.is_in(["1", "2"]), Message("is neither 1 nor 2"))
    one_way = kind.n_unique().over("service_id", "date") == 1
    tables.require(table, exceptions, "date", one_way, Message("is both added to its service and removed"))
    exceptions = tables.dates(table, exceptions, "date").rename({"date": "service_date"})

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
    first, last = validity(tables)
    defined = pl.concat([weekly["service_id"], exceptions["service_id"]])
    return days.filter(pl.col("service_date").is_between(first or date.min, last or date.max)), defined


def refuse_too_many(count: int, things: Message, limit: int) -> None:
    if count > limit:
        remedy = Message("Choose the contract's routes with `routes` in sources.toml.")
        raise Unreadable(
            Message(
                "plans {count} {things}, and the limit is {limit}", count=count, things=things, limit=limit
            ),
            remedy,
            source_key="routes",
        )


def validity(tables: FeedTables) -> tuple[date | None, date | None]:
    """Outside the dates in feed_info.txt a feed does not claim to be complete."""
    bounds = ("feed_start_date", "feed_end_date")
    info = tables.dates("feed_info.txt", tables.whole("feed_info.txt", (), bounds), *bounds)
    first, last = info.select(pl.col(bounds[0]).min(), pl.col(bounds[1]).max()).row(0)
    return first, last

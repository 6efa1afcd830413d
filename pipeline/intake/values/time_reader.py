"""This module holds the rules that turn a written date or time into a day or an instant."""

from dataclasses import dataclass
from datetime import time

import polars as pl

from checks.frames import DTYPES
from pipeline.intake.faults import SOURCES_FILE
from pipeline.intake.values.cells import IF_EMPTY
from pipeline.intake.values.field_reader import FieldReader
from pipeline.intake.values.times import DAY, HOUR, SECOND, WHOLE_DAY
from pipeline.intake.values.zones import (
    choose_closest,
    convert_to_wall_time,
    find_instants,
    find_nearest_instant,
)
from pipeline.messages import Message, join_messages
from pipeline.method import Method
from pipeline.time_zones import TimeZone

_EXAMPLE_INSTANT = "2026-01-13 08:05:20"
_NOON_WITHOUT_A_TIME = ("occurred_at", "decided_at")
# Systems write 1900-01-01 or 1970-01-01 for "none", which as an arrival would pass for an early one.
_EARLIEST = 365 * DAY


@dataclass(frozen=True)
class TimeReader:
    """Reads the dates and times of one file.

    A time without an offset is in `zone`. A "bare" time is one without a date, such as 08:05. Each `read_`
    method takes a batch of `ColumnMap.extract_texts` and a field's name.
    """

    fields: FieldReader
    zone: TimeZone
    day_starts_at: time | None
    method: Method
    calendar_dates: bool = False
    """The date column has each row's calendar day, and not its service date."""

    def read_date(self, rows: pl.DataFrame, name: str) -> pl.Series:
        """Read a date. A time of day in the cell is a fault, except in `closed_on`."""
        parts = self.fields.read_time_parts(rows, name, "2026-01-13")
        wall = parts["wall"]
        timed = (wall % DAY != 0) | parts["clock"].is_not_null()
        if timed.any():
            # A database may export a date as its local midnight, written in UTC.
            local = parts.select(
                convert_to_wall_time(pl.col("wall") - pl.col("offset"), self.zone)
            ).to_series()
            wall = local.zip_with((timed & (local % DAY == 0)).fill_null(False), wall)
            timed = parts["clock"].is_not_null() | ((wall % DAY != 0) & (name != "closed_on"))
            remedy = Message(
                "Write the date alone, or take it out with `pattern` in {sources}.", sources=SOURCES_FILE
            )
            problem = Message("has a time of day where only a date is expected")
            self.fields.add_faults(rows, name, timed, problem, remedy)
        return (wall // DAY).cast(pl.Int32).cast(pl.Date).alias(name)

    def read_parts(self, rows: pl.DataFrame, name: str) -> pl.DataFrame:
        """Return the written parts of an instant, after the rules for a date alone and `day_starts_at`."""
        if name in _NOON_WITHOUT_A_TIME and not self._has_midnights(name):
            rows = rows.with_columns(pl.col(name).str.strip_suffix(WHOLE_DAY))
        parts = self.fields.read_time_parts(rows, name, _EXAMPLE_INSTANT)
        wall, clock = pl.col("wall"), pl.col("clock")
        date_only = parts["date_only"] & parts["wall"].is_not_null()
        if name not in _NOON_WITHOUT_A_TIME:
            problem = Message("has no time of day")
            remedy = Message("Write it as in {example}.", example=_EXAMPLE_INSTANT)
            self.fields.add_faults(rows, name, date_only, problem, remedy)
        elif date_only.any():
            self.fields.remarks.add_note("time_assumed", rows["file_line"].filter(date_only))
            parts = parts.with_columns(wall + pl.col("date_only").cast(pl.Int64) * 12 * HOUR)
        problem = Message("is before 1971")
        remedy = join_messages(" ", [Message("Correct it."), IF_EMPTY])
        self.fields.add_faults(rows, name, parts["wall"] < _EARLIEST, problem, remedy)
        if self.day_starts_at:
            early = clock < self._day_start
            parts = parts.with_columns(clock + early.cast(pl.Int64) * DAY, early=early)
        return parts

    def is_before_the_day(self, parts: pl.DataFrame) -> pl.Series:
        """Return whether each time lies between midnight and `day_starts_at`. No time gives null."""
        local = pl.coalesce(convert_to_wall_time(pl.col("wall") - pl.col("offset"), self.zone), "wall")
        early = pl.coalesce(parts.get_column("early", default=None), local % DAY < self._day_start)
        return parts.select(early).to_series()

    @property
    def _day_start(self) -> int:
        start = self.day_starts_at or time()
        return ((start.hour * 60 + start.minute) * 60 + start.second) * SECOND

    def _has_midnights(self, name: str) -> bool:
        """Return whether a cell that is marked as a whole day means its midnight.

        A workbook marks a whole day only in a column where other cells have times. A serial number is always
        marked, so its column is searched for times.
        """
        if name != "occurred_at" or not self.method.has("midnight"):
            return False
        return self.fields.column_map.columns[name].format != "serial" or self.fields.has_times(name)

    def read_instant(
        self, rows: pl.DataFrame, name: str, parts: pl.DataFrame, service_date: pl.Series | None = None
    ) -> pl.Series:
        """Read an instant.

        A bare time is on `service_date`. In the repeated hour the first occurrence holds.
        """
        wall, bare = parts["wall"], parts["clock"].is_not_null()
        if service_date is not None and bare.any():
            wall = wall.fill_null(service_date.cast(pl.Int64) * DAY + parts["clock"])
            bare &= rows["service_date"].is_null() if "service_date" in rows else True
        remedy = Message(
            "Write the date with it, or `join` the two columns in {sources}.", sources=SOURCES_FILE
        )
        if service_date is not None:
            remedy = Message("Give the row a service_date, or write the date with the time.")
        self.fields.add_faults(rows, name, bare, Message("is a time with no date"), remedy)
        instant = wall - parts["offset"]
        if instant.null_count() > wall.null_count():
            local = self._find_local_instants(rows, wall, instant)
            self.fields.remarks.add_note(
                "repeated_hour", rows["file_line"].filter(local["first"] != local["last"])
            )
            instant = instant.fill_null(local["first"])
        return instant.cast(DTYPES["instant"]).alias(name)

    def read_arrival(self, rows: pl.DataFrame, name: str, planned_arrival: pl.Series) -> pl.Series:
        """Read an actual arrival.

        A bare time, or one in the repeated hour, is the nearest to the planned one.
        """
        parts, planned = self.read_parts(rows, name), planned_arrival.dt.epoch("us")
        instant = parts["wall"] - parts["offset"]
        if instant.null_count() > parts["wall"].null_count():
            local = self._find_local_instants(rows, parts["wall"], instant)
            instant = instant.fill_null(choose_closest([local["first"], local["last"]], planned))
        if parts["clock"].is_not_null().any():
            found = find_nearest_instant(parts["clock"], parts["offset"], planned, self.zone)
            self.fields.remarks.add_note("missing_hour", rows["file_line"].filter(found["missing"]))
            instant = instant.fill_null(found["instant"])
        return instant.cast(DTYPES["instant"]).alias(name)

    def _find_local_instants(self, rows: pl.DataFrame, wall: pl.Series, stated: pl.Series) -> pl.DataFrame:
        local = find_instants(wall.set(stated.is_not_null(), None), self.zone)
        self.fields.remarks.add_note("missing_hour", rows["file_line"].filter(local["missing"]))
        return local

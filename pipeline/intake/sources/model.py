"""This module models sources.toml, which says how to read files that are not in the standard columns.

The docstrings of the models' fields are shown to users, in the manual and in editors.
"""

import codecs
import json
import re
from datetime import date, time
from decimal import Decimal
from fnmatch import fnmatchcase
from typing import Annotated, Any, Literal, NoReturn, Self

from pydantic import BeforeValidator, Field, StrictBool, ValidationInfo, field_validator, model_validator

from checks.fields import RECORD_KINDS, STORED_UNITS
from pipeline.contract.toml_reader import Mistake, StrictTable, find_nearest, parse_toml
from pipeline.intake.formats.names import normalize_column_name
from pipeline.intake.sources.column import Column, Condition, Text, Texts, list_directives
from pipeline.intake.values.units import get_unit_sizes
from pipeline.messages import Message
from pipeline.method import Method, get_todays_method
from pipeline.refusal import Refusal

_MeterReading = Annotated[Decimal, Field(ge=0, lt=10**15, decimal_places=9)]
_MOST_NESTED_LISTS = 10


def _expand_column(written: Any) -> Any:
    """Read a name or a list that stands alone as `column`."""
    return written if isinstance(written, dict) else {"column": written}


class MeterChange(StrictTable):
    """On that day the unit's meter was taken out showing `old`, and one put in showing `new`."""

    unit: Text
    """The unit whose meter was changed."""
    on: date
    """The day of the change."""
    old: _MeterReading
    """The old meter's last reading, in the column's unit."""
    new: _MeterReading = Decimal(0)
    """The new meter's first reading."""
    meter: Literal["km", "hours", "cycles"] | None = None
    """Which meter, if the source has several."""


class Source(StrictTable):
    """One `[[source]]` entry, which says how the files of one kind with certain names are read."""

    kind: str
    """The kind of record, which is the folder in the inbox."""
    files: str = "*"
    """A pattern for the files' names, in any letter case."""
    has_columns: Texts = ()
    """The source is only for files that have all these headers. If `files` is given, both must match."""
    where: dict[str, Condition] = Field(default_factory=dict)
    """The rows to keep, by a condition for each column."""
    timezone: str | None = None
    """The time zone of times that have no offset. By default it is the contract's."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """The order of day, month and year."""
    day_starts_at: time | None = None
    """A time with no date that is before this, such as "04:00", is on the day after the service date."""
    sheet: Text | None = None
    """The sheet of a workbook. With a pattern such as "*", every sheet that has the columns is read."""
    encoding: str | None = None
    """The code page, as "cp1250". A byte-order mark wins, and so does valid UTF-8 over a Windows or ISO 8859
    page."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark."""
    missing: Texts | None = None
    """The words for an empty cell, in place of `NA`, `N/A`, `NULL` and `\\N`. Write `[]` for none."""
    one_row_per: Literal["journey", "stop"] = "journey"
    """With "stop", the rows for a journey's stops are merged into one journey."""
    routes: Texts = ()
    """The ids or names of the routes to take from a GTFS feed. By default all."""
    header: StrictBool = True
    """Whether the file has a header row. If it has none, name the columns by their position."""
    rows: str | None = Field(default=None, min_length=1)
    """A nested list whose elements are the rows. They have their parent's fields too; if both have `x`,
    `parent.x` is the parent's."""
    dates: Literal["service", "calendar"] = "service"
    """With "calendar", a time before `day_starts_at` belongs to the service date before its own."""
    readings: StrictBool = False
    """Set it to true if usage is given as meter readings."""
    add_up: StrictBool = False
    """If true, usage rows with the same unit and dates, such as single trips, are added up."""
    continued: StrictBool = False
    """If true, a line with no separator continues the last cell of the row before."""
    meter_changes: tuple[MeterChange, ...] = ()
    """Meters that were replaced."""
    undecided: Texts = ()
    """The keys that a proposal left for you to choose. No file is read until each of them is set."""
    columns: dict[str, Annotated[Column, BeforeValidator(_expand_column)]] = Field(default_factory=dict)
    """Where each field comes from. With this table, only the columns that it names are read."""

    @field_validator("kind")
    @classmethod
    def _check_kind(cls, kind: str) -> str:
        if kind not in RECORD_KINDS:
            message = Message(
                "is not a kind of record. The nearest is `{nearest}`.",
                nearest=find_nearest(kind, RECORD_KINDS),
            )
            raise Mistake(message)
        return kind

    @field_validator("timezone")
    @classmethod
    def _check_zone(cls, zone: str | None, info: ValidationInfo) -> str | None:
        zones = (info.context or get_todays_method()).zone_rules.list_names()
        if zone is not None and zone not in zones:
            message = Message(
                "is not a time zone. The nearest is `{nearest}`.", nearest=find_nearest(zone, sorted(zones))
            )
            raise Mistake(message)
        return zone

    @field_validator("encoding")
    @classmethod
    def _check_encoding(cls, encoding: str) -> str:
        try:
            "a".encode(encoding)
        except (LookupError, ValueError):
            raise Mistake(
                Message('is not a known encoding. Write for example "cp1252" or "utf-8".')
            ) from None
        return codecs.lookup(encoding).name

    @field_validator("day_starts_at", mode="before")
    @classmethod
    def _parse_time_of_day(cls, value: Any) -> time:
        found = re.fullmatch(r"([01]?\d|2[0-3]):([0-5]\d)(?::([0-5]\d))?", str(value))
        if not found:
            raise Mistake(Message('is not a time of day. Write for example "04:00".'))
        return time(int(found[1]), int(found[2]), int(found[3] or 0))

    @model_validator(mode="after")
    def _check_against_kind(self) -> Self:
        names = RECORD_KINDS[self.kind].names
        for name in self.columns:
            if name not in names:
                message = Message(
                    "is not a column of {kind}. The nearest is `{nearest}`.",
                    kind=self.kind,
                    nearest=find_nearest(name, names),
                )
                raise Mistake(message, "columns", name)
        # A GTFS feed supplies the timetable's other columns itself.
        needed = [
            field.name
            for field in RECORD_KINDS[self.kind].fields
            if field.required and self.kind != "timetable"
        ]
        if self.one_row_per == "stop":
            if self.kind != "journeys":
                raise Mistake(Message("is for journeys only. Remove it."), "one_row_per")
            needed.append("service_date")
        if self.readings:
            needed = [name for name in needed if name != "from"]
        left_out = [name for name in needed if name not in self.columns]
        if self.columns and not self.open_choices and left_out:
            message = Message(
                "leaves out {left_out}. Only the columns that it names are read: add them.",
                left_out=", ".join(left_out),
            )
            raise Mistake(message, "columns")
        if self.routes and self.kind != "timetable":
            raise Mistake(Message("is for GTFS timetables only. Use `where` to keep some rows."), "routes")
        if self.day_starts_at is not None and "service_date" not in names:
            message = Message("has no meaning for {kind}, which have no service date.", kind=self.kind)
            raise Mistake(message, "day_starts_at")
        for name, column in self.columns.items():
            self._check_column(name, column)
        self._check_layout()
        self._check_readings()
        return self

    def _check_column(self, name: str, column: Column) -> None:
        def refuse(message: Message, key: str) -> NoReturn:
            raise Mistake(message, "columns", name, key)

        kind = RECORD_KINDS[self.kind]
        field_type = kind.get_field(name).type
        times = [field.name for field in kind.fields if field.type == "instant"]
        if column.after is not None:
            others = [time for time in times if time != name]
            if name not in times or not others:
                message = Message(
                    "is for a time that follows another of its row, such as an arrival or an end."
                )
                refuse(message, "after")
            if column.after not in others:
                message = Message(
                    "does not name another time in the row. The nearest is `{nearest}`.",
                    nearest=find_nearest(column.after, others),
                )
                refuse(message, "after")
            if self.columns.get(column.after, column).after is not None and not self.open_choices:
                refuse(Message("must name a field that is read from the file's columns."), "after")
            if name == "planned_arrival" and (self.one_row_per == "stop" or self.dates == "calendar"):
                message = Message("cannot be used where the planned time orders stops or decides the date.")
                refuse(message, "after")
        if column.format and (column.after or field_type not in ("date", "instant")):
            refuse(Message("is for a date or time. For a duration or a distance, write `unit`."), "format")
        if (
            column.format
            and field_type == "date"
            and column.format != "serial"
            and not list_directives(column.format) & set("YyG")
        ):
            refuse(Message("gives a time of day, but a date is expected."), "format")
        stored_unit = "seconds" if column.after else STORED_UNITS.get(name)
        if column.unit and not stored_unit:
            refuse(Message("is for a duration or a distance. For a date or time, write `format`."), "unit")
        if column.unit and stored_unit and column.unit not in get_unit_sizes(stored_unit):
            message = Message(
                "does not fit this field. Write one of {units}.", units=", ".join(get_unit_sizes(stored_unit))
            )
            refuse(message, "unit")
        if column.split and (self.kind, name) != ("downtime", "unit"):
            refuse(Message("is for the unit of downtime only. Remove it."), "split")

    def _check_layout(self) -> None:
        if "has_columns" in self.model_fields_set and not all(map(str.strip, self.has_columns or [""])):
            raise Mistake(Message("is empty. Name the file's column."), "has_columns")
        if self.has_columns and not self.header:
            raise Mistake(Message("needs a header. Tell such files apart with `files`."), "has_columns")
        if not self.header:
            if not self.columns and not self.open_choices:
                raise Mistake(Message("needs [source.columns], with each field's position."), "header")
            named: dict[tuple[str, ...], tuple[str | int, ...]] = {("where",): tuple(self.where)}
            named |= {("columns", field): column.headers for field, column in self.columns.items()}
            for place, names in named.items():
                name = next((name for name in names if not str(name).isdecimal()), None)
                if name:
                    message = Message(
                        'names "{name}", but the file has no header. Write its position.', name=name
                    )
                    raise Mistake(message, *place)
        if self.rows and self.rows.count(".") >= _MOST_NESTED_LISTS:
            message = Message("is deeper than the limit of {limit} levels.", limit=_MOST_NESTED_LISTS)
            raise Mistake(message, "rows")
        if self.dates == "calendar" and self.day_starts_at is None:
            raise Mistake(Message('needs `day_starts_at`, as in day_starts_at = "04:00".'), "dates")
        if self.dates == "calendar" and self.kind == "rulings":
            raise Mistake(Message("has no meaning for rulings, which have no time of the journey."), "dates")

    def _check_readings(self) -> None:
        if self.add_up and self.kind != "usage":
            raise Mistake(Message("is for usage only. Remove it."), "add_up")
        if self.add_up and self.readings:
            raise Mistake(
                Message("cannot be used together with `readings`: meter readings are never added up."),
                "add_up",
            )
        if self.readings and self.kind != "usage":
            raise Mistake(Message("is for usage only. Remove it."), "readings")
        if self.readings and "from" in self.columns:
            message = Message("cannot be used together with `readings`: a reading has only `to`.")
            raise Mistake(message, "columns", "from")
        if self.meter_changes and not self.readings:
            raise Mistake(Message("needs readings = true."), "meter_changes")
        meters = [name for name in ("km", "hours", "cycles") if name in self.columns]
        for number, change in enumerate(self.meter_changes):
            if self.columns and (change.meter or len(meters) > 1) and change.meter not in meters:
                message = Message("needs `meter`, one of {meters}.", meters=", ".join(meters))
                raise Mistake(message, "meter_changes", number)
        distinct = {(change.unit.lower(), change.on, change.meter) for change in self.meter_changes}
        if len(distinct) < len(self.meter_changes):
            raise Mistake(Message("has one change twice. Keep one."), "meter_changes")

    @property
    def open_choices(self) -> list[str]:
        """The keys in `undecided` that have not been set yet."""

        def is_set(key: str) -> bool:
            table, _, name = key.partition(".")
            if name and table in ("columns", "where"):
                return name in getattr(self, table)
            return key in self.model_fields_set

        return [key for key in self.undecided if not is_set(key)]

    @property
    def scope(self) -> str:
        """The files that the source is for, as a person would find it in sources.toml."""
        if not self.has_columns:
            return self.files
        headers = ", ".join(self.has_columns)
        return headers if self.files == "*" else f"{self.files}: {headers}"

    def covers(self, other: "Source") -> bool:
        """Return whether this source fits every file that the other fits."""
        own, others = ({normalize_column_name(name) for name in each.has_columns} for each in (self, other))
        # Headers are looked for with a source's own way of opening a file.
        opens_alike = all(getattr(self, key) == getattr(other, key) for key in ("sheet", "encoding", "rows"))
        names_fit = self.files.lower() in ("*", other.files.lower())
        return self.kind == other.kind and names_fit and own <= others and (opens_alike or not own)

    def make_fingerprint(self) -> str:
        """Return text that is equal for two sources that read a file alike.

        Defaults are left out, so that a new key changes no fingerprint.
        """
        keys = self.model_dump(
            mode="json", exclude={"files", "has_columns", "undecided"}, exclude_defaults=True
        )
        if self.open_choices:
            keys["undecided"] = self.open_choices
        return json.dumps(keys, sort_keys=True)


class Sources(StrictTable):
    source: tuple[Source, ...] = ()
    """A file is read by the first entry of its kind whose `files` and `has_columns` fit it."""

    def list_candidates(self, kind: str, name: str) -> list[Source]:
        """Return the sources that may read a file of this name. `choose_source` picks one by the headers.

        `files` matches in any letter case, so that all systems agree.
        """
        candidates = []
        for source in self.source:
            if source.kind == kind and fnmatchcase(name.lower(), source.files.lower()):
                candidates.append(source)
                if not source.has_columns:
                    break
        return candidates


def parse_sources(
    raw: bytes, name: str = "sources.toml", method: Method | None = None, timezone: str | None = None
) -> Sources:
    """Read sources.toml. `timezone` is the contract's, which tells what code page the file may be in."""
    sources = parse_toml(raw, name, Sources, method, timezone)
    for number, source in enumerate(sources.source, start=1):
        if any(earlier.covers(source) for earlier in sources.source[: number - 1]):
            raise Refusal(
                Message(
                    "{name}: [[source]] entry {number:d} would never be used, as an earlier entry "
                    "takes all its files. Put the narrower `files` first, or remove one.",
                    name=name,
                    number=number,
                )
            )
    return sources

"""sources.toml: how to read files that are not in the standard columns."""

import codecs
import json
import re
import zoneinfo
from datetime import time
from decimal import Decimal
from fnmatch import fnmatchcase
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from checks.fields import KINDS
from pipeline.contract.authoring import Mistake, Strict, nearest, parse_toml
from pipeline.refusal import Refusal


def _text(value: Any) -> Any:
    """Cells are compared as text, so `Line = [1]` and `Cancelled = [false]` need no quotes."""
    return str(value).lower() if isinstance(value, int | Decimal) else value


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple | dict) else [value]


Text = Annotated[str, BeforeValidator(_text)]
Texts = Annotated[tuple[Text, ...], BeforeValidator(_listed)]
SomeTexts = Annotated[Texts, Field(min_length=1)]


class Column(Strict):
    """Where one field comes from."""

    column: Texts = ()
    join: Texts = ()
    value: Text | None = None
    pattern: str | None = None
    values: dict[str, Text] = Field(default_factory=dict)
    when: dict[str, SomeTexts] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if bool(self.column) + bool(self.join) + (self.value is not None) != 1:
            raise Mistake("needs exactly one of `column`, `join` and `value`.")
        if not all(name.strip() for name in self.headers):
            raise Mistake("is empty. Name the file's column.")
        if len({key.strip().lower() for key in self.values}) < len(self.values):
            raise Mistake("lists one value twice (letter case does not matter). Keep one.", "values")
        try:
            groups = re.compile(self.pattern or "").groups
        except re.error as error:
            raise Mistake(f"is not a regular expression: {error}.", "pattern") from None
        if groups > 1:
            raise Mistake("has several groups. Keep one, and write the others as (?:…).", "pattern")
        return self

    @property
    def is_plain(self) -> bool:
        """Whether the field holds all that one column says."""
        return len(self.column) == 1 and not (self.pattern or self.values or self.when)

    @property
    def headers(self) -> tuple[str, ...]:
        return (*self.column, *self.join, *self.when)


class Source(Strict):
    kind: str
    files: str = "*"
    where: dict[str, SomeTexts] = Field(default_factory=dict)
    timezone: str | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    day_starts_at: time | None = None
    sheet: Text | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    missing: Texts | None = None
    one_row_per: Literal["journey", "stop"] = "journey"
    routes: Texts = ()
    columns: dict[
        str, Annotated[Column, BeforeValidator(lambda v: v if isinstance(v, dict) else {"column": v})]
    ] = Field(default_factory=dict)

    @field_validator("kind")
    @classmethod
    def _known_kind(cls, kind: str) -> str:
        if kind not in KINDS:
            raise Mistake(f"is not a kind of record. The nearest is `{nearest(kind, KINDS)}`.")
        return kind

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, zone: str | None) -> str | None:
        if zone is not None and zone not in (zones := zoneinfo.available_timezones() - {"localtime"}):
            raise Mistake(f"is not a time zone. The nearest is `{nearest(zone, sorted(zones))}`.")
        return zone

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, encoding: str) -> str:
        try:
            "a".encode(encoding)
        except (LookupError, ValueError):
            raise Mistake('is not a known encoding. Write for example "cp1252" or "utf-8".') from None
        return codecs.lookup(encoding).name

    @field_validator("day_starts_at", mode="before")
    @classmethod
    def _time_of_day(cls, value: Any) -> time:
        found = re.fullmatch(r"([01]?\d|2[0-3]):([0-5]\d)(?::([0-5]\d))?", str(value))
        if not found:
            raise Mistake('is not a time of day. Write for example "04:00".')
        return time(int(found[1]), int(found[2]), int(found[3] or 0))

    @model_validator(mode="after")
    def _fits_the_kind(self) -> Self:
        names = KINDS[self.kind].names
        for name in self.columns:
            if name not in names:
                message = f"is not a column of {self.kind}. The nearest is `{nearest(name, names)}`."
                raise Mistake(message, "columns", name)
        # A GTFS feed supplies the timetable's other columns itself.
        needed = [
            field.name for field in KINDS[self.kind].fields if field.required and self.kind != "timetable"
        ]
        if self.one_row_per == "stop":
            if self.kind != "journeys":
                raise Mistake("is for journeys only. Remove it.", "one_row_per")
            needed.append("service_date")
        if self.columns and (left_out := [name for name in needed if name not in self.columns]):
            message = f"leaves out {', '.join(left_out)}. Only the columns that it names are read: add them."
            raise Mistake(message, "columns")
        if self.routes and self.kind != "timetable":
            raise Mistake("is for GTFS timetables only. Use `where` to keep some rows.", "routes")
        if self.day_starts_at is not None and "service_date" not in names:
            raise Mistake(f"has no meaning for {self.kind}, which have no service date.", "day_starts_at")
        return self

    def fingerprint(self) -> str:
        """Equal for two sources that read a file alike. Defaults are left out, so a new key changes none."""
        return json.dumps(
            self.model_dump(mode="json", exclude={"files"}, exclude_defaults=True), sort_keys=True
        )


class Sources(Strict):
    source: tuple[Source, ...] = ()

    def for_file(self, kind: str, name: str) -> Source | None:
        """The first source whose `files` matches, whatever the letter case, so that all systems agree."""
        fitting = (s for s in self.source if s.kind == kind and fnmatchcase(name.lower(), s.files.lower()))
        return next(fitting, None)


def parse_sources(raw: bytes, name: str = "sources.toml") -> Sources:
    sources = parse_toml(raw, name, Sources)
    seen: set[tuple[str, str]] = set()
    for number, source in enumerate(sources.source, start=1):
        if {(source.kind, source.files.lower()), (source.kind, "*")} & seen:
            raise Refusal(
                f"{name}: [[source]] entry {number} would never be used, as an earlier entry takes all its "
                "files. Put the narrower `files` first, or remove one."
            )
        seen.add((source.kind, source.files.lower()))
    return sources

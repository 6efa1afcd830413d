"""This module models the parts of sources.toml that say where one field comes from.

These are a `Column`, and the conditions of `where` and `when`. The docstrings of the models' fields are shown
to users, in the manual and in editors.
"""

import json
import re
from datetime import UTC, datetime
from decimal import Decimal
from typing import Annotated, Any, Self

from pydantic import (
    BeforeValidator,
    Field,
    PlainValidator,
    SerializerFunctionWrapHandler,
    StrictBool,
    ValidationInfo,
    field_validator,
    model_serializer,
    model_validator,
)

from checks.fields import METRES_IN, SECONDS_IN
from pipeline.contract.toml_reader import Mistake, StrictTable, find_nearest
from pipeline.intake import limits
from pipeline.intake.formats.names import ColumnName
from pipeline.messages import Message
from pipeline.method import Method, get_todays_method

NAMED_FORMATS = ("hhmm", "seconds_of_day", "serial")
# C's strptime knows these directives, and Python's does not.
_SHORT_FORMS = {"%F": "%Y-%m-%d", "%T": "%H:%M:%S", "%R": "%H:%M", "%D": "%m/%d/%y", "%e": "%d", "%h": "%b"}


def _convert_to_text(value: Any) -> Any:
    """Turn a number or a boolean into text, so that `Line = [1]` and `Cancelled = [false]` need no quotes."""
    return str(value).lower() if isinstance(value, int | Decimal) else value


def _wrap_in_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple | dict) else [value]


def _get_method(info: ValidationInfo) -> Method:
    return info.context or get_todays_method()


def _validate_name(value: Any, info: ValidationInfo) -> ColumnName:
    if type(value) is int and _get_method(info).has("positions"):
        if not 1 <= value <= limits.COLUMNS:
            message = Message(
                "is not a position from 1 to {limit}. Put a header's name in quotes.", limit=limits.COLUMNS
            )
            raise Mistake(message)
        return value
    if not isinstance(name := _convert_to_text(value), str):
        raise Mistake(Message("must be a header's name in double quotes, or a column's position."))
    return name


def _check_pattern(pattern: str, *, limited: bool) -> int:
    """Refuse a pattern that is not a regular expression, and return the number of its groups."""
    if limited and len(pattern) > limits.PATTERN_CHARACTERS:
        message = Message("is longer than the limit of {limit} characters.", limit=limits.PATTERN_CHARACTERS)
        raise Mistake(message, "pattern")
    try:
        return re.compile(pattern).groups
    except (re.error, OverflowError, RecursionError) as error:
        raise Mistake(Message("is not a regular expression: {error}.", error=str(error)), "pattern") from None


Text = Annotated[str, BeforeValidator(_convert_to_text)]
Texts = Annotated[tuple[Text, ...], BeforeValidator(_wrap_in_list)]
Names = Annotated[
    tuple[Annotated[ColumnName, PlainValidator(_validate_name)], ...], BeforeValidator(_wrap_in_list)
]


class Match(StrictTable):
    """Holds for a cell that is one of `values`, or in which `pattern` is found, or for which `not` fails."""

    values: Texts = ()
    """The cell must have one of these values, in any letter case. "" is an empty cell. A plain list is
    short for this key."""
    pattern: str | None = None
    """The cell must contain a match for this regular expression."""
    opposite: "Condition | None" = Field(default=None, alias="not")
    """The cell must not meet this condition."""

    @model_validator(mode="after")
    def _check_consistency(self) -> Self:
        given = [bool(self.values), self.pattern is not None, self.opposite is not None]
        if given.count(True) != 1:
            raise Mistake(
                Message(
                    "is empty or has more than one condition. Write a list of values, `pattern` or `not`."
                )
            )
        if self.opposite and self.opposite.opposite:
            raise Mistake(Message("has a `not` within a `not`. Remove both."))
        _check_pattern(self.pattern or "", limited=True)
        return self

    @model_serializer(mode="wrap")
    def _serialize_as_written(self, whole: SerializerFunctionWrapHandler) -> Any:
        return list(self.values) or whole(self)

    def __str__(self) -> str:
        if self.opposite:
            return f"{{ not = {self.opposite} }}"
        if self.pattern is not None:
            return f"{{ pattern = '{self.pattern}' }}"
        return json.dumps(self.values, ensure_ascii=False)


def _expand_condition(written: Any) -> Any:
    """Read a value or a list that stands alone as `values`."""
    return written if isinstance(written, dict | Match) else {"values": written}


Condition = Annotated[Match, BeforeValidator(_expand_condition)]


class Column(StrictTable):
    """Where one field comes from."""

    column: Names = ()
    """The column to read: a header, a position from 1, or a nested field such as "causes.code". With a
    list, the first column that is filled is used. A plain value is short for this key."""
    join: Names = ()
    """The cells of these columns are joined with a space."""
    value: Text | None = None
    """A constant value for every row."""
    file_name: StrictBool = False
    """The value is the file's name without its folder, or the member's name in a zip. Use `pattern` to
    take a part of it."""
    after: str | None = None
    """The value is the time in this other field, plus the duration in `by`."""
    by: Names = ()
    """The column of a duration, which may be negative or empty."""
    pattern: str | None = None
    """Only the group of this regular expression is taken from the cell, or its whole match if it has no
    group."""
    values: dict[str, Text] = Field(default_factory=dict)
    """A table that translates the file's values. "" stands for an empty cell, and "*" for any value that
    is not listed. Without "*", other values stay as they are."""
    when: dict[str, Condition] = Field(default_factory=dict)
    """The cell is read only in rows that meet these conditions. In other rows it counts as empty."""
    format: str | None = None
    """The format of a date or time. It is a strptime pattern, or "hhmm" (5 is 00:05), "seconds_of_day" or
    "serial" (days since 1899-12-30). If the pattern has no day, the first of the month is taken, or the
    last for `to`."""
    unit: str | None = None
    """The unit of the values: "seconds", "minutes", "hours" or "days", or "m", "km" or "miles". 1:30 is
    read as h:mm in hours, and as m:ss in minutes."""
    split: str | None = Field(default=None, min_length=1)
    """For the `unit` of downtime: the cell is split at these characters, and each part gets its own row."""

    @field_validator("unit")
    @classmethod
    def _check_unit(cls, unit: str) -> str:
        if unit not in (units := [*SECONDS_IN, *METRES_IN]):
            abbreviations = {"s": "seconds", "sec": "seconds", "min": "minutes", "h": "hours", "mi": "miles"}
            near = abbreviations.get(unit.lower())
            if near is None:
                near = "m" if unit.lower().startswith("met") else find_nearest(unit, units)
            raise Mistake(Message("is not a unit. The nearest is `{nearest}`.", nearest=near))
        return unit

    @field_validator("format")
    @classmethod
    def _check_format(cls, format: str) -> str:
        if format in NAMED_FORMATS:
            return format
        if "%" not in format:
            near = find_nearest(format, NAMED_FORMATS)
            message = Message(
                'is not a format. The nearest is `{nearest}`; a pattern is like "%d.%m.%Y %H:%M".',
                nearest=near,
            )
            raise Mistake(message)
        format = re.sub("%-?(.)", lambda found: _SHORT_FORMS.get(f"%{found[1]}", f"%{found[1]}"), format)
        _check_directives(format)
        return format

    @model_validator(mode="after")
    def _check_consistency(self, info: ValidationInfo) -> Self:
        if (self.after is None) == bool(self.by):
            raise Mistake(
                Message("needs `after`, another field, together with `by`, the column of the duration.")
            )
        origins = [bool(self.column), bool(self.join), self.value is not None, bool(self.by), self.file_name]
        if origins.count(True) != 1:
            raise Mistake(Message("needs exactly one of `column`, `join`, `value`, `file_name` and `after`."))
        if not all(str(name).strip() for name in self.headers):
            raise Mistake(Message("is empty. Name the file's column."))
        if len({key.strip().lower() for key in self.values}) < len(self.values):
            raise Mistake(Message("lists one value twice (letter case does not matter). Keep one."), "values")
        if _check_pattern(self.pattern or "", limited=_get_method(info).has("long_patterns")) > 1:
            raise Mistake(Message("has several groups. Keep one, and write the others as (?:…)."), "pattern")
        return self

    @property
    def is_plain(self) -> bool:
        """Whether the field holds all that one column says."""
        return len(self.column) == 1 and not (self.pattern or self.values or self.when)

    @property
    def cells(self) -> tuple[ColumnName, ...]:
        """The columns that the value is taken from."""
        return (*self.column, *self.join, *self.by)

    @property
    def headers(self) -> tuple[ColumnName, ...]:
        """Every column that is needed, including those of the conditions."""
        return (*self.cells, *self.when)


def list_directives(format: str) -> set[str]:
    """Return the letters of a strptime pattern's directives, such as "Y" for %Y."""
    return set(re.findall("%(.?)", format)) - {"%"}


def _check_directives(format: str) -> None:
    """Refuse a pattern that strptime would complete by itself, or read differently on another machine."""
    used = list_directives(format)
    if len(format) > limits.PATTERN_CHARACTERS:
        raise Mistake(
            Message("is longer than the limit of {limit} characters.", limit=limits.PATTERN_CHARACTERS)
        )
    if unknown := used - set("YyGmbBdjVWUaAuwHIpMSfz"):
        message = Message(
            "has %{letter}, which is not read. Use %Y, %y, %m, %b, %d, %H, %M, %S and %z.",
            letter=min(unknown),
        )
        raise Mistake(message)
    for given, needed, mistake in (
        ("mbBdjVWU", "YyG", Message("needs a year, %Y or %y.")),
        ("d", "mbB", Message("needs a month, %m or %b (%M is the minute).")),
        ("VWU", "aAuw", Message("needs a weekday, %u or %a.")),
        ("I", "p", Message("needs %p for AM and PM.")),
        ("p", "I", Message("needs %I in place of %H.")),
        ("MSfz", "HI", Message("needs an hour, %H (%m is the month).")),
    ):
        if used & set(given) and not used & set(needed):
            raise Mistake(mistake)
    try:
        if not used & set("YyGHI"):
            raise ValueError
        datetime.strptime(datetime(2026, 1, 13, tzinfo=UTC).strftime(format), format)
    except (ValueError, re.error):
        raise Mistake(
            Message('is not a pattern for a date or time. Write for example "%d.%m.%Y %H:%M".')
        ) from None

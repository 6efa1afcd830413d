"""This module holds the keys of `understood`, which says how a file was read, and the ways to use it.

The ledger stores that dictionary in English with each reading, for example
`{"format": "CSV", "separator": "comma", "header unit of km": "miles"}`. Its keys are codes that never change.
In a fresh reading a value may be a `Message`, which the ledger stores encoded as well.
"""

import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from checks.row_places import PLACES, RowPlaces
from pipeline.messages import Message, decode_message, encode_message, verbatim

FORMAT = "format"
ENCODING = "encoding"
SEPARATOR = "separator"
HEADER = "header"
SHEET = "sheet"
SHEETS_NOT_READ = "sheets not read"
MEMBERS_NOT_READ = "files not read"
NAME_READ = "name read"
COLUMNS_NOT_READ = "columns not read"
ROWS = "rows"
IN_NO_ROW = "in no row"
INT96_TIMES = "INT96 times"
DATE_ORDER = "date order"
DECIMAL_MARK = "decimal mark"
TIME_ZONE = "time zone"
ROUTES = "routes"
DATES = "dates"
JOURNEY_ID = "journey_id"

# Figures and doubts depend on the following three. A replay compares their values with those in the ledger,
# so the stored values must never be reworded either.
METER_READINGS = "meter readings"
COMPLETE_FOR = "complete for"
_HEADER_UNIT_OF = "header unit of "
_STORED_FOR_METER_READINGS = "each less its unit's one before is the usage of the days between"

LABELS = {
    FORMAT: Message.in_context("reading", "format"),
    ENCODING: Message.in_context("reading", "encoding"),
    SEPARATOR: Message.in_context("reading", "separator"),
    HEADER: Message.in_context("reading", "header"),
    SHEET: Message.in_context("reading", "sheet"),
    SHEETS_NOT_READ: Message("sheets not read"),
    MEMBERS_NOT_READ: Message("files not read"),
    NAME_READ: Message("name read"),
    PLACES: Message.in_context("reading", "tables"),
    COLUMNS_NOT_READ: Message("columns not read"),
    ROWS: Message.in_context("reading", "rows"),
    IN_NO_ROW: Message("in no row"),
    INT96_TIMES: Message("INT96 times"),
    DATE_ORDER: Message("date order"),
    DECIMAL_MARK: Message("decimal mark"),
    TIME_ZONE: Message("time zone"),
    ROUTES: Message.in_context("reading", "routes"),
    DATES: Message.in_context("reading", "dates"),
    METER_READINGS: Message("meter readings"),
    COMPLETE_FOR: Message("complete for"),
}
UNIT_NAMES = {
    "seconds": Message.in_context("unit in a header", "seconds"),
    "minutes": Message.in_context("unit in a header", "minutes"),
    "hours": Message.in_context("unit in a header", "hours"),
    "days": Message.in_context("unit in a header", "days"),
    "miles": Message.in_context("unit in a header", "miles"),
}


def record_meter_readings() -> dict[str, str]:
    """Return the entry which says that a usage file holds meter readings."""
    return {METER_READINGS: _STORED_FOR_METER_READINGS}


def holds_meter_readings(understood: Mapping[str, str]) -> bool:
    return METER_READINGS in understood


def record_complete_dates(first: str, last: str) -> dict[str, str]:
    """Return the entry which says that a timetable has every journey between these ISO dates."""
    return {COMPLETE_FOR: f"{first} to {last}"}


def get_complete_dates(understood: Mapping[str, str]) -> tuple[str, str] | None:
    """Return the first and last ISO date for which a timetable says that it has every journey."""
    dates = re.fullmatch(r"(\S{10}) to (\S{10})", understood.get(COMPLETE_FOR, ""))
    return (dates[1], dates[2]) if dates else None


def record_header_units(units: Mapping[str, str]) -> dict[str, str]:
    """Return the entries from which `get_header_units` gives these units back."""
    return {_HEADER_UNIT_OF + field: unit for field, unit in units.items()}


def get_header_units(understood: Mapping[str, str]) -> dict[str, str]:
    """Return, by field, the unit that its header names, where the field was read in another unit."""
    return {
        key.removeprefix(_HEADER_UNIT_OF): unit
        for key, unit in understood.items()
        if key.startswith(_HEADER_UNIT_OF)
    }


def select_binding_entries(understood: Mapping[str, str]) -> dict[str, str]:
    """Return the entries on which a figure, a doubt or a row's place depends."""
    binding_keys = (_HEADER_UNIT_OF, METER_READINGS, COMPLETE_FOR, PLACES)
    return {key: value for key, value in understood.items() if key.startswith(binding_keys)}


def encode_understood(understood: Mapping[str, str]) -> dict[str, Any]:
    """Return the values that are messages as JSON data, for a ledger entry's `understood_messages`."""
    return {key: encode_message(value) for key, value in understood.items() if isinstance(value, Message)}


def describe_understood(
    understood: Mapping[str, str], encoded: Mapping[str, Any] | None = None
) -> list[tuple[Message, Message]]:
    """Return a label and a text for each entry.

    For a reading from the ledger, pass its `understood_messages` as `encoded`. Entries of earlier releases
    have none, so their texts stay in English.
    """
    described = []
    for key, value in understood.items():
        label = LABELS.get(key, verbatim(key))
        if key.startswith(_HEADER_UNIT_OF):
            label = Message("header unit of {field}", field=key.removeprefix(_HEADER_UNIT_OF))
            text = UNIT_NAMES.get(value, verbatim(value))
        elif key == PLACES:
            text = RowPlaces.from_understood(understood).summary
        elif key == METER_READINGS:
            text = Message("each less its unit's one before is the usage of the days between")
        elif key == COMPLETE_FOR and (dates := get_complete_dates(understood)):
            text = Message("{first} to {last}", first=dates[0], last=dates[1])
        else:
            text = _decode_text(value, (encoded or {}).get(key))
        described.append((label, text))
    return described


def _decode_text(english: str, encoded: Any) -> Message:
    """Return the encoded message if it says what the English does. The entry may come from a stranger."""
    with suppress(LookupError, TypeError, ValueError, AttributeError, ArithmeticError):
        if encoded and (message := decode_message(encoded)) == english:
            return message
    return verbatim(english)

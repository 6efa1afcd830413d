"""This module applies a column's `format` and `unit`, which give other notations of times and amounts."""

import calendar
import re
import unicodedata
from collections.abc import Callable
from datetime import date, datetime, timedelta
from decimal import ROUND_HALF_UP, Decimal, localcontext

import polars as pl

from checks.fields import SECONDS_IN
from pipeline.intake.sources.column import list_directives
from pipeline.intake.values.cells import map_distinct
from pipeline.intake.values.dates import MONTHS
from pipeline.intake.values.times import WHOLE_DAY
from pipeline.intake.values.units import get_unit_sizes
from pipeline.messages import Message

EXAMPLES = {
    "hhmm": Message("1257 for 12:57"),
    "seconds_of_day": Message("46620 for 12:57"),
    "serial": "46035.5",
}

_DAY_ZERO = datetime(1899, 12, 30)
_ENGLISH_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_NUMBER = r"[0-9]{1,6}(?:[.,][0-9]{1,20})?(?:[Ee]-[0-9]{1,2})?"
_TYPED_CELL = re.compile(r"([0-9]{4}-[0-9]{2}-[0-9]{2})(?:[T ][0-9:.+Z-]+)?|[0-9]{2}:[0-9]{2}:[0-9.]+")
_CLOCK = re.compile(r"([+-]?)([0-9]{1,6}):([0-5][0-9])(?::([0-5][0-9]))?([.,][0-9]{1,9})?")
# A workbook's duration cell of two days or more is a date cell early in its calendar.
_LONG_CELL = re.compile(r"(190[04])-[01][0-9]-[0-3][0-9](?:[T ][0-9:.]+)?")
_NINE_DECIMALS = Decimal("1e-9")


def map_texts(texts: pl.Series, read: Callable[[str], str | None]) -> pl.Series:
    """Return the result of `read` for each text, which is called once for each distinct one."""

    def read_all(distinct: pl.Series) -> pl.DataFrame:
        plain = distinct.str.normalize("NFKC").str.replace("\N{MINUS SIGN}", "-", literal=True)
        return pl.Series(texts.name, [text and read(text) for text in plain], dtype=pl.String).to_frame()

    return map_distinct(texts, read_all).to_series()


def convert_to_iso(texts: pl.Series, format: str, *, last_day: bool, typed: bool) -> pl.Series:
    """Return dates and times as ISO text, or null where they do not fit the format.

    In a `typed` file, a date or time cell is ISO text already. With `last_day`, a month or a year stands for
    its last day.
    """

    def read(text: str) -> str | None:
        if format == "serial":
            found = _read_serial(text)
        elif format in EXAMPLES:
            found = _read_bare_time(text, format)
        else:
            found = _read_by_pattern(text, format, last_day)
        if found is None and typed and (cell := _TYPED_CELL.fullmatch(text)):
            return _read_typed_cell(text, cell[1], format, last_day)
        return found

    return map_texts(texts, read)


def convert_unit(digits: str, unit: str, to: str) -> str:
    """Convert an amount to another unit. The result has nine decimals, which is what the ledger keeps."""
    sizes = get_unit_sizes(to)
    with localcontext(prec=60):
        value = Decimal(digits) * sizes[unit] / sizes[to]
        return f"{value.quantize(_NINE_DECIMALS):f}" if abs(value) < 10**18 else "too large"


def parse_clock_duration(text: str, unit: str | None, to: str) -> str | None:
    """Read a duration that is written like a time, and return it in the unit `to`.

    1:30 is h:mm in a column of hours and m:ss in one of minutes. 1:30:00 is h:mm:ss in any column.
    """
    if cell := _LONG_CELL.fullmatch(text):
        try:
            end = datetime.fromisoformat(text)
        except ValueError:
            return None
        # The 1900 calendar counts a 29 February that never was.
        if cell[1] == "1904":
            zero = datetime(1904, 1, 1)
        elif end.month < 3:
            zero = _DAY_ZERO + timedelta(days=1)
        else:
            zero = _DAY_ZERO
        return convert_unit(str((end - zero).total_seconds()), "seconds", to)
    if not (found := _CLOCK.fullmatch(text)):
        return None
    sign, first, second, third, fraction = found.groups()
    size = Decimal(int(first) * 60 + int(second))
    rest = Decimal(fraction.replace(",", ".") if fraction else 0)
    if third:
        seconds = size * 60 + int(third) + rest
    elif unit in ("hours", "minutes"):
        seconds = (size + rest) * SECONDS_IN[unit] / 60
    else:
        return None
    return convert_unit(f"{sign}{seconds}", "seconds", to)


def _format_clock(seconds: Decimal | int) -> str:
    whole, fraction = divmod(seconds, 1)
    minutes, second = divmod(int(whole), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}:{second:02}" + (f"{fraction:.6f}"[1:] if fraction else "")


def _read_bare_time(text: str, format: str) -> str | None:
    """Read a time in the format "hhmm" or "seconds_of_day". A date may be joined before it."""
    day, space, last = text.rpartition(" ")
    if grouped := re.fullmatch(r"([1-9][0-9]?|1[0-7][0-9])([.,'’ ])([0-9]{3})", text):
        # 22.200 may be 22 seconds or 06:10, and 1.000 may be 00:01 or 10:00.
        if grouped[2] in ".," and (format != "hhmm" or (grouped[3] == "000" and len(grouped[1]) == 1)):
            return None
        if grouped[2] not in ".," or grouped[3] != "000":
            day, space, last = "", "", grouped[1] + grouped[3]
    if format == "hhmm" and (found := re.fullmatch(r"([0-9]{1,4})(?:[.,]0+)?", last)):
        hours, minutes = divmod(int(found[1]), 100)
        seconds: Decimal | int = hours * 3600 + minutes * 60 if minutes < 60 else -1
    elif format == "seconds_of_day" and re.fullmatch(r"[0-9]{1,6}(?:[.,][0-9]{1,6})?", last):
        seconds = Decimal(last.replace(",", "."))
    else:
        # A spreadsheet or the exporter may have written the column as ordinary times already.
        return text if _CLOCK.fullmatch(last) else None
    return f"{day}{space}{_format_clock(seconds)}" if 0 <= seconds < 2 * 86400 else None


def _read_serial(text: str) -> str | None:
    """Read a spreadsheet's serial number. It is rounded to the second, as a fraction may fall just short."""
    parts = text.split()
    if len(parts) > 2 or not all(re.fullmatch(_NUMBER, part) for part in parts):
        return None
    days = sum((Decimal(part.replace(",", ".")) for part in parts), Decimal(0))
    seconds = int((days * 86400).to_integral_value(ROUND_HALF_UP))
    if days < 2:
        return _format_clock(seconds)
    moment = _DAY_ZERO + timedelta(seconds=seconds)
    return f"{moment.date()}{WHOLE_DAY}" if len(parts) == 1 and not seconds % 86400 else moment.isoformat()


def _read_by_pattern(text: str, format: str, last_day: bool) -> str | None:
    used = list_directives(format)
    if used & {"b", "B"}:
        format, text = format.replace("%B", "%b"), re.sub(r"[^\W\d_]{3,}", _translate_month, text)
    try:
        moment = datetime.strptime(text, unicodedata.normalize("NFKC", format))
    except ValueError:
        return _read_by_pattern(text[:-2], format, last_day) if re.fullmatch(r"[0-9]+\.0", text) else None
    if not used & set("YyG"):
        return moment.timetz().isoformat()
    return moment.isoformat() if used & set("HI") else str(_choose_day(moment.date(), used, last_day))


def _translate_month(word: re.Match[str]) -> str:
    month = MONTHS.get(word[0].upper())
    return _ENGLISH_MONTHS[month - 1] if month else word[0]


def _choose_day(first: date, used: set[str], last_day: bool) -> date:
    """Return the first day of a month or year, or its last with `last_day`. A stated day is kept."""
    if not last_day or used & set("djVWU"):
        return first
    month = first.month if used & set("mbB") else 12
    return date(first.year, month, calendar.monthrange(first.year, month)[1])


def _read_typed_cell(text: str, day: str | None, format: str, last_day: bool) -> str | None:
    """Read a date or time cell. The date cell that a spreadsheet makes of 01/2026 still means the month."""
    used = list_directives(format)
    if not day or not used or used & set("djVWUHI"):
        return text
    try:
        return str(_choose_day(date.fromisoformat(day).replace(day=1), used, last_day))
    except ValueError:
        return None

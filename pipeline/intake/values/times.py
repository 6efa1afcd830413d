"""This module splits a written time into its date, time of day and offset. All numbers are microseconds."""

import polars as pl

from pipeline.intake.values.cells import map_distinct
from pipeline.intake.values.conventions import Convention
from pipeline.intake.values.dates import read_in_each_order

SECOND = 1_000_000
HOUR = 3600 * SECOND
DAY = 24 * HOUR
WHOLE_DAY = "T00"
"""This ends the date of a spreadsheet cell that does not say whether it means the day or its midnight."""

PARTS = pl.Schema(
    {
        "wall": pl.Int64,  # since 1970 on the writer's clock; null for a bare time
        "clock": pl.Int64,  # a bare time, since midnight
        "offset": pl.Int64,
        "date_only": pl.Boolean,
        "ambiguous": pl.Boolean,
        "against": pl.Boolean,
    }
)

_ISO_ZONE = "(Z|[+-](0[0-9]|1[0-4]):[0-5][0-9])?"
_ISO = rf"^[0-9]{{4}}-[0-9]{{2}}-[0-9]{{2}}[T ][0-9]{{2}}:[0-9]{{2}}:[0-9]{{2}}{_ISO_ZONE}$"
_ISO_DATE = "^20[0-9]{2}-[0-9]{2}-[0-9]{2}$"
_YEAR_2100 = 47_482 * DAY
_WRITTEN = (
    r"^(?:(?P<date>.*?)(?:T|,? (?:- |AT |UM |À )?|_))??"
    r"(?P<hour>[0-9]{1,2}):(?P<minute>[0-5][0-9])(?::(?P<second>[0-5][0-9])(?:[.,](?P<fraction>[0-9]{1,9}))?)?"
    r"(?: ?(?P<half>[AP])\.? ?M\.?| UHR)?"
    r" ?(?P<zone>Z|UTC|GMT|(?:UTC|GMT)?[+-][0-9]{1,2}(?::?[0-5][0-9])?)?$"
)
_COMPACT = r"^((?:19|20)[0-9]{6})[T ]?([0-9]{2})([0-9]{2})([0-9]{2})(?:\.0)?(Z|[+-][0-9:]+)?$"
_COMPACT_MINUTES = r"^((?:19|20)[0-9]{6})[T ]?([0-9]{2})([0-9]{2})(?:\.0)?(Z|[+-][0-9:]+)?$"
# These are seconds or milliseconds from 2001 to 2033. Later ones could be a date and hour, like 2026011308.
_EPOCH = r"^(?:(?P<seconds>1[0-9]{9})(?:[.,](?P<fraction>[0-9]{1,9}))?|(?P<millis>1[0-9]{12})(?:\.0)?)$"


def parse_times(texts: pl.Series, order: Convention, *, joined: bool = False) -> pl.DataFrame:
    """Return the `PARTS` of each text. A text with neither `wall` nor `clock` could not be read.

    Only a date and a time that are `joined` from two columns may together pass 24:00.
    """
    filled = texts.drop_nulls()
    if filled.is_empty() or not filled.head(20).str.contains(_ISO).any():
        return map_distinct(texts, lambda distinct: _parse_any_form(distinct, order, joined))
    parts = _parse_iso(texts, "T" if "T" in filled[0] else " ")
    if parts["wall"].null_count() == texts.null_count():
        return parts
    unread = texts.set(parts["wall"].is_not_null(), None)
    rest = map_distinct(unread, lambda distinct: _parse_any_form(distinct, order, joined))
    return pl.DataFrame({name: parts[name].zip_with(unread.is_null(), rest[name]) for name in PARTS})


def format_duration(duration: pl.Expr) -> pl.Expr:
    """Write a duration as a time of day that may pass 24:00. A negative one is written to be unreadable."""
    hours = pl.when(duration >= pl.duration()).then(duration.dt.total_hours().cast(pl.String).str.zfill(2))
    return hours.fill_null("-") + (pl.datetime(2000, 1, 1) + duration).dt.to_string(":%M:%S%.f")


def _parse_iso(texts: pl.Series, separator: str) -> pl.DataFrame:
    """Parse ISO times the quick way. What polars alone would wrongly accept, such as 23:59:60, stays null."""
    text = pl.first()
    found = texts.to_frame().select(head=text.str.head(19), zone=text.str.slice(19))
    head = pl.col("head")
    wall = head.str.to_datetime(f"%Y-%m-%d{separator}%H:%M:%S", strict=False, cache=False).dt.epoch("us")
    found = found.with_columns(wall=wall, whole=(head.str.len_bytes() == 19) & ~head.str.ends_with(":60"))
    zones = map_distinct(
        found["zone"],
        lambda zones: zones.to_frame().select(
            offset=_parse_offset(text), zoned=text.str.contains(f"^{_ISO_ZONE}$")
        ),
    )
    fits = pl.col("whole") & pl.col("zoned") & pl.col("wall").is_between(0, _YEAR_2100, closed="left")
    return found.hstack(zones).select(
        wall=pl.when(fits).then("wall"),
        clock=pl.lit(None, pl.Int64),
        offset="offset",
        date_only=False,
        ambiguous=False,
        against=False,
    )


def _parse_offset(zone: pl.Expr) -> pl.Expr:
    parts = zone.str.extract_groups(r"([+-])([0-9]{1,2}?):?([0-9]{2})?$").struct
    size = _parse_integer(parts[1]) * HOUR + _parse_integer(parts[2]).fill_null(0) * 60 * SECOND
    signed = pl.when(parts[0] == "-").then(-size).otherwise(size)
    return pl.when(zone.is_in(["Z", "UTC", "GMT"])).then(0).otherwise(signed).cast(pl.Int64)


def _parse_integer(digits: pl.Expr) -> pl.Expr:
    return digits.cast(pl.Int64, strict=False)


def _parse_microseconds(fraction: pl.Expr) -> pl.Expr:
    return _parse_integer(fraction.str.pad_end(6, "0").str.head(6)).fill_null(0)


def _split_written_parts(texts: pl.Series) -> pl.DataFrame:
    text = (
        pl.first()
        .str.normalize("NFKC")
        .str.to_uppercase()
        .str.replace_all(r"\s{2,}", " ")
        .str.replace("\N{MINUS SIGN}", "-", literal=True)
        # A date may have been exported with its midnight, and then joined to a column of times.
        .str.replace(r"[T ]00(?::00(?::00(?:\.0+)?)?)? ([0-9]+:)", " ${1}")
        .str.replace(f"{WHOLE_DAY}$", "T00:00")
        .str.replace(_COMPACT, "${1}T${2}:${3}:${4}${5}")
        .str.replace(_COMPACT_MINUTES, "${1}T${2}:${3}${4}")
    )
    written = (
        texts.to_frame().select(text=text).with_columns(parts=pl.col("text").str.extract_groups(_WRITTEN))
    )
    date = pl.when(pl.col("hour").is_null()).then("text").otherwise("date")
    return written.unnest("parts").with_columns(date=date)


def _parse_any_form(texts: pl.Series, order: Convention, joined: bool) -> pl.DataFrame:
    if texts.str.contains(_ISO_DATE).all():
        # The general way has a fixed cost, which ninety daily files would pay for every date column.
        days = texts.str.to_date("%Y-%m-%d", strict=False).cast(pl.Int64)
        plain = {"clock": None, "offset": None, "date_only": True, "ambiguous": False, "against": False}
        return pl.DataFrame({"wall": days * DAY}).with_columns(**plain).cast(PARTS)
    found = _split_written_parts(texts).with_columns(epoch=pl.col("text").str.extract_groups(_EPOCH))
    epoch = pl.col("epoch").struct
    since_1970 = pl.coalesce(
        _parse_integer(epoch[0]) * SECOND + _parse_microseconds(epoch[1]), _parse_integer(epoch[2]) * 1000
    )
    found = found.with_columns(epoch=since_1970, date=pl.when(since_1970.is_null()).then("date"))
    found = found.hstack(order.resolve(read_in_each_order(found["date"], order.declared)))

    hour, half = _parse_integer(pl.col("hour")), pl.col("half")
    hour_of_day = pl.when(hour.is_between(1, 12)).then(hour % 12 + (half == "P").cast(pl.Int64) * 12)
    minutes = pl.when(half.is_null()).then(hour).otherwise(hour_of_day) * 60 + _parse_integer(
        pl.col("minute")
    )
    seconds = minutes * 60 + _parse_integer(pl.col("second")).fill_null(0)
    clock = seconds * SECOND + _parse_microseconds(pl.col("fraction"))
    found = found.with_columns(clock=clock, offset=_parse_offset(pl.col("zone")))

    clock, offset, bare = pl.col("clock"), pl.col("offset"), pl.col("date").is_null()
    in_range = pl.when(bare | joined).then(clock < 2 * DAY).otherwise(clock <= DAY)
    is_valid = in_range & (pl.col("zone").is_null() | (offset.abs() <= 14 * HOUR))
    date_only = pl.col("hour").is_null() & pl.col("epoch").is_null()
    midnight = pl.col("value").cast(pl.Int64) * DAY
    return found.select(
        wall=pl.coalesce("epoch", pl.when(date_only).then(midnight).when(is_valid).then(midnight + clock)),
        clock=pl.when(bare & is_valid).then(clock),
        offset=pl.when(pl.col("epoch").is_null()).then(offset).otherwise(0),
        date_only=date_only,
        ambiguous="ambiguous",
        against="against",
    ).cast(PARTS)

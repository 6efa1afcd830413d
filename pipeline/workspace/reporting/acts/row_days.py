"""This module finds the days that a delivered row concerns, and whether an earlier file had them already."""

from collections.abc import Sequence
from datetime import date, timedelta

import polars as pl

from checks.understood import holds_meter_readings
from pipeline.ledger.history import Delivery
from pipeline.time_zones import TimeZone

_DELIVERY = pl.col("delivery")
_UNIT = pl.col("unit").str.to_lowercase()
_ONE_DAY = timedelta(days=1)


def add_days(kind: str, rows: pl.DataFrame, files: Sequence[Delivery], zone: TimeZone) -> pl.DataFrame:
    """Add each row's `first_day` and `last_day`, and `is_meter_reading`. What has no end lasts for ever."""

    def to_date(instants: pl.Expr) -> pl.Expr:
        return zone.to_local(instants).dt.date()

    match kind:
        case "failures":
            first = last = to_date(pl.col("occurred_at"))
        case "downtime":
            last_moment = pl.max_horizontal("start", pl.col("end") - timedelta(microseconds=1))
            first, last = (
                to_date(pl.col("start")),
                pl.when(pl.col("end").is_not_null()).then(to_date(last_moment)),
            )
        case "usage" | "nil_returns":
            first, last = pl.col("from"), pl.col("to")
        case "units":
            first, last = pl.col("in_service_from"), pl.col("in_service_to")
        case _:
            first = last = pl.col("service_date")
    meters = [file.entry for file in files if holds_meter_readings(file.understood)]
    rows = rows.with_columns(
        first_day=first.fill_null(date.min),
        last_day=last.fill_null(date.max),
        is_meter_reading=_DELIVERY.is_in(meters),
    )
    if not meters:
        return rows
    readings = _widen_meter_readings(rows.filter("is_meter_reading"))
    return pl.concat([rows.filter(~pl.col("is_meter_reading")), readings])


def _widen_meter_readings(readings: pl.DataFrame) -> pl.DataFrame:
    """Let a reading concern the days whose usage it decides.

    Those are the days since the reading before it. A reading that comes before one of an earlier file also
    decides the days up to the next reading.
    """
    day = pl.col("to")
    in_order = readings.sort(_UNIT, "to", "delivery")
    day_before = pl.when(day.shift(1) < day).then(day.shift(1)).forward_fill().over(_UNIT)
    day_after = pl.when(day.shift(-1) > day).then(day.shift(-1)).backward_fill().over(_UNIT)
    precedes_earlier_file = _DELIVERY.cum_min(reverse=True).over(_UNIT) < _DELIVERY
    return in_order.with_columns(
        first_day=(day_before + _ONE_DAY).fill_null(day),
        last_day=pl.when(precedes_earlier_file).then(day_after).fill_null(day),
    )


def mark_taken_days(kind: str, rows: pl.DataFrame) -> pl.DataFrame:
    """Add `taken`, which says whether an earlier file already had rows for a row's day and its unit."""
    if kind in ("usage", "downtime"):
        return _mark_taken_spans(kind, rows)
    is_second_for_day = _DELIVERY.min().over("first_day") < _DELIVERY
    if "unit" not in rows.columns:
        return rows.with_columns(taken=is_second_for_day)
    # A file that names no unit at all on a day speaks for every unit. One cancelled train without a unit, in
    # a depot's own file, does not.
    rows = rows.with_columns(for_all_units=_UNIT.is_null().all().over("first_day", "delivery"))
    follows_all_units = pl.when("for_all_units").then(_DELIVERY).min().over("first_day") < _DELIVERY
    is_second_for_unit = _DELIVERY.min().over("first_day", _UNIT) < _DELIVERY
    by_unit = is_second_for_unit | follows_all_units.fill_null(False)
    return rows.with_columns(taken=pl.when(_UNIT.is_null()).then(is_second_for_day).otherwise(by_unit))


def _mark_taken_spans(kind: str, rows: pl.DataFrame) -> pl.DataFrame:
    """Mark a row if an earlier file's row of its unit begins on one of its days, or lasts when it begins.

    So an outage that runs past midnight does not take the next day from the next daily file.
    """
    if kind == "downtime":
        begins, ends = pl.col("start"), pl.col("end")
    else:
        begins, ends = pl.col("first_day"), pl.col("last_day") + _ONE_DAY
    # Only rows that share days, directly or through others, are paired, so the work does not grow squared.
    after_a_gap = pl.col("first_day") > pl.col("last_day").cum_max().shift(1).over(_UNIT)
    rows = (
        rows.sort(_UNIT, "first_day").with_columns(run=after_a_gap.fill_null(True).cum_sum()).with_row_index()
    )
    shared = rows.filter(_DELIVERY.min().over("run") < _DELIVERY.max().over("run"))
    spans = shared.select(
        "index", "run", "delivery", "first_day", "last_day", "corrections", begins=begins, ends=ends
    )
    pairs = spans.lazy().filter(~pl.col("corrections")).join(spans.lazy(), on="run", suffix="_earlier")
    begins_on_its_days = pl.col("first_day_earlier").is_between("first_day", "last_day")
    lasts_then = pl.col("begins").is_between("begins_earlier", "ends_earlier", closed="left")
    taken = pairs.filter(pl.col("delivery_earlier") < _DELIVERY, begins_on_its_days | lasts_then)
    indices = taken.select("index").unique().collect(engine="streaming")["index"]
    return rows.with_columns(taken=pl.col("index").is_in(indices.implode()))

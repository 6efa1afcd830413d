"""What goes wrong with real records. Each function spoils a workspace, or gives None where it cannot."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date, time, timedelta

import polars as pl

from benchmarks.doubts.ordinary import Workspace

_DATE, _PLAN, _ACTUAL = pl.col("service_date"), pl.col("planned_arrival"), pl.col("actual_arrival")
_DAY, _ANOTHER_FILE = timedelta(days=1), 999
Spoil = Callable[[Workspace, int], Workspace | None]


@dataclass(frozen=True)
class Fault:
    code: str
    kind: str
    # With {} for the strength.
    form: str
    strengths: tuple[int, ...]
    spoil: Spoil


FAULTS: list[Fault] = []


def fault(code: str, kind: str, form: str, *strengths: int, **how: object) -> Callable[[Spoil], Spoil]:
    def listed(spoil: Callable[..., Workspace | None]) -> Spoil:
        FAULTS.append(Fault(code, kind, form, strengths, lambda space, n: spoil(space, n, **how)))
        return spoil

    return listed


def pick_days(space: Workspace, count: int) -> pl.Expr:
    """So many days of service in a row, from the period's sixth week."""
    dates = space.rows["journeys"]["service_date"].unique().sort()
    return _DATE.is_in(dates.filter(dates >= space.period.first_day + 36 * _DAY).head(count).implode())


def pick_rows(space: Workspace, dated: str, count: int, among: pl.Expr | bool = True) -> pl.Expr:
    """So many of the period's rows, scattered."""
    first, last = space.period.first_day + _DAY, space.period.last_day - _DAY
    eligible = pl.col(dated).dt.date().is_between(first, last) & among
    return (pl.when(eligible).then(pl.int_range(pl.len()).shuffle(1)).rank("ordinal") <= count).fill_null(
        False
    )


def change_rows(space: Workspace, kind: str, where: pl.Expr, **values: pl.Expr) -> Workspace | None:
    rows = space.rows[kind]
    changed = rows.with_columns(
        pl.when(where).then(value).otherwise(name).alias(name) for name, value in values.items()
    )
    return None if changed.equals(rows) else space.having(**{kind: changed})


def drop_rows(space: Workspace, kind: str, where: pl.Expr) -> Workspace | None:
    left = space.rows[kind].filter(~where)
    return None if left.height == space.rows[kind].height else space.having(**{kind: left})


def repeat_rows(space: Workspace, kind: str, where: pl.Expr, **values: pl.Expr) -> Workspace | None:
    rows = space.rows[kind]
    copies = rows.filter(where).with_columns(delivery=pl.lit(_ANOTHER_FILE, pl.Int32)).with_columns(**values)
    return space.having(**{kind: pl.concat([rows, copies])}) if copies.height else None


def combine_local(space: Workspace, day: pl.Expr, clock: time | pl.Expr) -> pl.Expr:
    local = day.dt.combine(clock).dt.replace_time_zone(space.zone, ambiguous="earliest", non_existent="null")
    return local.dt.convert_time_zone("UTC")


@fault("missing_days", "journeys", "{} days are lost", 1, 3, 14)
def days_lost(space, count):
    return None if space.line.timetable_file else drop_rows(space, "journeys", pick_days(space, count))


@fault("missing_days", "journeys", "the log stops {} days early", 2, 7, 60)
def log_cut(space, count):
    lost = space.period.last_day - count * _DAY < _DATE
    return None if space.line.timetable_file else drop_rows(space, "journeys", lost)


@fault("missing_days", "journeys", "{} % of a day is lost", 30, 60, 80)
def day_cut(space, percent):
    lost = pick_days(space, 1) & (_PLAN.rank("ordinal", descending=True) <= pl.len() * percent / 100).over(
        _DATE
    )
    return None if space.line.timetable_file else drop_rows(space, "journeys", lost)


@fault("missing_days", "journeys", "two thirds of each day are lost for {} days", 7, 30, 50)
def feed_thin(space, count):
    lost = pick_days(space, count) & (pl.int_range(pl.len()).over(_DATE) % 3 > 0)
    return None if space.line.timetable_file else drop_rows(space, "journeys", lost)


@fault("missing_journeys", "journeys", "{} late journeys are deleted", 1, 5, 25)
def late_rows_deleted(space, count):
    deleted = pick_rows(space, "service_date", count, pl.col("cause_code").is_not_null())
    return (
        drop_rows(space, "journeys", deleted)
        if space.line.ids_recur and not space.line.timetable_file
        else None
    )


@fault("missing_journeys", "journeys", "one train is left out for {} days", 3, 14, 28)
def train_left_out(space, count):
    days = pick_days(space, count)
    deleted = days & (pl.col("journey_id") == pl.col("journey_id").filter(days).first())
    return (
        drop_rows(space, "journeys", deleted)
        if space.line.ids_recur and not space.line.timetable_file
        else None
    )


@fault("copied_times", "journeys", "the feed copies the plan for {} days", 1, 3, 10, 30)
def plan_copied(space, count):
    return change_rows(
        space, "journeys", pick_days(space, count) & _ACTUAL.is_not_null(), actual_arrival=_PLAN
    )


@fault("copied_times", "journeys", "it does so on {} scattered days", 3, 10)
def plan_copied_at_times(space, count):
    days = pick_days(space, 5 * count) & (_DATE.rank("dense") % 5 == 0)
    return change_rows(space, "journeys", days & _ACTUAL.is_not_null(), actual_arrival=_PLAN)


@fault("placeholder_times", "journeys", "{} arrivals at 03:00", 1, 3, 20, clock=time(3))
@fault("placeholder_times", "journeys", "{} arrivals at 12:00", 1, 3, 20, clock=time(12))
@fault("placeholder_times", "journeys", "{} arrivals at 23:59", 1, 3, 20, clock=time(23, 59))
@fault("placeholder_times", "journeys", "{} arrivals at 00:00", 1, 3, 20, clock=time(0))
def stock_time(space, count, clock):
    where = pick_rows(space, "service_date", count, _ACTUAL.is_not_null())
    return change_rows(space, "journeys", where, actual_arrival=combine_local(space, _DATE, clock))


@fault("terminal_unreported", "journeys", "the terminal reports no time for {} days", 1, 7)
def terminal_silent(space, count):
    where = pick_days(space, count) & _ACTUAL.is_not_null()
    return change_rows(space, "journeys", where, status=pl.lit("partial"), actual_arrival=pl.lit(None))


@fault("wrong_day", "journeys", "{} arrivals after midnight keep the date before", 1, 20)
def date_stays(space, count):
    where = pick_rows(
        space, "service_date", count, _ACTUAL.dt.convert_time_zone(space.zone).dt.date() > _DATE
    )
    return change_rows(space, "journeys", where, actual_arrival=_ACTUAL - _DAY)


@fault("wrong_day", "journeys", "{} arrivals are dated a day late", 1, 20)
def date_leaps(space, count):
    where = pick_rows(space, "service_date", count, _ACTUAL.is_not_null())
    return change_rows(space, "journeys", where, actual_arrival=_ACTUAL + _DAY)


@fault("plans_differ", "journeys", "the log is an hour behind for {} days", 1, 30, hours=-1)
@fault("plans_differ", "journeys", "the log is five hours ahead for {} days", 1, 30, hours=5)
def other_zone(space, count, hours):
    shift = timedelta(hours=hours)
    shifted = change_rows(
        space,
        "journeys",
        pick_days(space, count),
        planned_arrival=_PLAN + shift,
        actual_arrival=_ACTUAL + shift,
    )
    return shifted if space.line.timetable_file else None


@fault("same_journey_twice", "journeys", "{} days come again under new ids", 1, 7)
def days_again(space, count):
    doubled = repeat_rows(space, "journeys", pick_days(space, count), journey_id="X" + pl.col("journey_id"))
    return None if space.line.timetable_file else doubled


@fault("same_journey_twice", "journeys", "one file has {} days under two ids", 1, 7)
def days_doubled(space, count):
    file = pl.lit(100 + (space.period.first_day + 36 * _DAY).month, pl.Int32)
    doubled = repeat_rows(
        space, "journeys", pick_days(space, count), journey_id="X" + pl.col("journey_id"), delivery=file
    )
    return None if space.line.timetable_file else doubled


@fault("same_failure_twice", "failures", "3 failures are entered again {} minutes later", 0, 10, 30, 120)
def order_entered_twice(space, minutes):
    later = pl.col("occurred_at") + timedelta(minutes=minutes)
    doubled = repeat_rows(
        space,
        "failures",
        pick_rows(space, "occurred_at", 3),
        failure_id="X" + pl.col("failure_id"),
        occurred_at=later,
    )
    return None if space.fleet.timed_to == "date" else doubled


@fault("id_reused", "failures", "a second depot uses {} of the same ids", 1, 10)
def ids_clash(space, count):
    rows = space.rows["failures"]
    lost = rows.filter(pick_rows(space, "occurred_at", count))
    others = rows.sample(lost.height, seed=2).with_columns(
        lost["failure_id"], delivery=pl.lit(_ANOTHER_FILE, pl.Int32)
    )
    others = others.with_columns(pl.col("occurred_at") + timedelta(hours=3))
    kept = pl.concat([rows.join(lost, on="failure_id", how="anti"), others])
    return space.having(failures=kept, replaced_failures=lost) if lost.height else None


@fault(
    "unknown_unit",
    "downtime",
    "{} downtime rows spell V01 as V-01",
    1,
    5,
    of="downtime",
    dated="start",
    spelt="V-",
)
@fault(
    "unknown_unit",
    "failures",
    "{} failures spell V01 as 01",
    1,
    5,
    of="failures",
    dated="occurred_at",
    spelt="",
)
def unit_misspelt(space, count, of, dated, spelt):
    return change_rows(space, of, pick_rows(space, dated, count), unit=pl.col("unit").str.replace("V", spelt))


@fault("implausible_usage", "usage", "odometers that began {} days before", 0, 30, 1000)
def odometer(space, days):
    reading = pl.col("km").cum_sum().over("unit") + days * space.fleet.km_a_day
    return change_rows(space, "usage", pl.lit(True), km=reading)


@fault("implausible_usage", "usage", "one unit's odometer, begun {} days before", 0, 30, 1000)
def one_odometer(space, days):
    reading = pl.col("km").cum_sum().over("unit") + days * space.fleet.km_a_day
    return change_rows(space, "usage", pl.col("unit") == "V01", km=reading)


@fault("implausible_usage", "usage", "one row's km are {} times too many", 10, 100, 1000)
def slipped_digits(space, factor):
    return change_rows(space, "usage", pick_rows(space, "to", 1, pl.col("km") > 0), km=pl.col("km") * factor)


@fault("implausible_usage", "usage", "hours are given in minutes in {} rows", 1, 20)
def minutes_as_hours(space, count):
    return change_rows(space, "usage", pick_rows(space, "to", count), hours=pl.col("hours") * 60)


@fault("implausible_dates", "journeys", "a month's journeys are {} years off", -4, 4, -100, of="journeys")
@fault("implausible_dates", "failures", "a month's failures are {} years off", -1, -4, 4, -100, of="failures")
def years_off(space, years, of):
    dated = ("service_date", "planned_arrival", "actual_arrival") if of == "journeys" else ("occurred_at",)
    month = pl.col("delivery") % 100 == space.period.first_day.month + 1
    return change_rows(space, of, month, **{name: pl.col(name).dt.offset_by(f"{years}y") for name in dated})


@fault(
    "log_ends_early", "downtime", "downtime stops {} days early", 7, 21, 45, 60, of="downtime", dated="start"
)
@fault(
    "log_ends_early",
    "failures",
    "failures stop {} days early",
    7,
    21,
    45,
    60,
    of="failures",
    dated="occurred_at",
)
def records_stop(space, count, of, dated):
    last: date = space.period.last_day - count * _DAY
    return drop_rows(space, of, pl.col(dated).dt.date() > last)


@fault("downtime_restated", "downtime", "{} repairs come again with a later start", 1, 5)
def repair_restated(space, count):
    later = pl.col("start") + (pl.col("end") - pl.col("start")) / 2
    return repeat_rows(
        space, "downtime", pick_rows(space, "start", count, pl.col("failure_id").is_not_null()), start=later
    )


@fault("unit_in_header", "journeys", "delays in units of {} seconds are read as seconds", 60)
def minutes_as_seconds(space, size):
    read = change_rows(space, "journeys", pl.lit(True), actual_arrival=_PLAN + (_ACTUAL - _PLAN) / size)
    return replace(read, understood={"journeys": {"header unit of actual_arrival": "minutes"}})


@fault("unit_in_header", "usage", "distances in units of {} metres are read as km", 1609)
def miles_as_km(space, size):
    read = change_rows(space, "usage", pl.lit(True), km=(pl.col("km") * 1000 / size).round())
    return replace(read, understood={"usage": {"header unit of km": "miles"}})

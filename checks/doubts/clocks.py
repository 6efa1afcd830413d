"""Is the clock right? These checks find times and dates that may be hours, a day or years off."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import time, timedelta

import polars as pl

from checks.doubts.check import FIVE_QUESTIONS, CheckInputs, FileFacts, Suspects, check
from checks.doubts.measurement import find_placeholder_times
from checks.doubts.rows import (
    ARRIVED,
    DATE,
    DAY,
    HOUR,
    SIGNED_DELAY,
    add_marks,
    bound_delays,
    select_marked_rows,
    set_delays,
    sift_far_from_plan,
)
from checks.findings import JOURNEY_KEY
from pipeline.contract import Contract
from pipeline.messages import Message

_YEAR = timedelta(days=366)
# Most trains arrive between so many seconds early and late, whatever the clock that times them.
_USUALLY_EARLY, _USUALLY_LATE = 300, 600
# So many arrivals of one day show a wrong clock. On a line with fewer, it takes so many days in a row.
_FEWEST_AGREEING, _FEWEST_DAYS_IN_A_ROW = 3, 5
# So many times of day are needed to tell a 12-hour clock.
_FEWEST_TIMES = 20
_TIMES = {"journeys": ["planned_arrival"], "failures": ["occurred_at"], "downtime": ["start", "end"]}


def _sift_shifted_plans(journeys: pl.DataFrame, files: Sequence[FileFacts]) -> pl.DataFrame:
    """Keep the journeys of days on which most plans differ from the timetable by the same whole hours."""
    if not journeys["planned_time_differs"].any():
        return journeys.clear()
    shift = (pl.col("logged_plan") - pl.col("planned_arrival")).dt.total_seconds()
    common = pl.len().over(DATE, shift) > (pl.col("in_log") & pl.col("timetabled")).sum().over(DATE) / 2
    return journeys.filter(ARRIVED & (shift != 0) & (shift % 3600 == 0) & common)


@check(
    "journeys",
    sift=_sift_shifted_plans,
    problem=Message.plural(
        "log and timetable differ by whole hours on the plan of {count} journey",
        "log and timetable differ by whole hours on the plan of {count} journeys",
    ),
    remedy=Message("give each source its time zone"),
)
def plans_differ(inputs: CheckInputs, kind: str) -> Suspects:
    """On one day, over half of the journeys that are in both the log and the timetable have planned times
    that differ by the same whole number of hours.

    The best case takes the smaller of the two delays, and the worst case the larger.
    """
    rows = add_marks(inputs.sifted(_sift_shifted_plans), DATE.cast(pl.String))
    return bound_delays(rows, pl.col("actual_arrival") - pl.col("logged_plan"))


def _sift_shifted_arrivals(journeys: pl.DataFrame, files: Sequence[FileFacts]) -> pl.DataFrame:
    """Keep the arrivals that one wrong clock may have timed, each with the `hours_off` of that clock.

    `agreeing` is the number of that day's arrivals which point to it. A clock may serve a whole day's
    journeys, or those of one file, line or unit.
    """
    seconds = SIGNED_DELAY.dt.total_seconds() + _USUALLY_EARLY
    hours = pl.when(seconds % 1800 <= _USUALLY_EARLY + _USUALLY_LATE).then(seconds // 1800 / 2)
    # A train that is late because of another is late by the clock of both.
    is_knock_on = pl.col("caused_by").is_not_null() & (pl.col("hours_off") > 0)
    far = sift_far_from_plan(journeys, files).with_columns(hours_off=hours).filter(~is_knock_on)
    found = [far.clear().with_columns(agreeing=pl.lit(None, pl.UInt32))]
    for sharing in ([], ["delivery"], ["line"], ["unit"]):
        keys = ["service_date", *sharing]
        # True delays are spread out, so the few that are long rule out nearly every clock at little cost.
        clocks = far.group_by(*keys, "hours_off").len("agreeing")
        clocks = clocks.filter(
            pl.col("agreeing") > pl.sum("agreeing").over(keys) / 2,
            pl.col("agreeing") >= (_FEWEST_AGREEING if sharing else 1),
            pl.col("hours_off").abs().is_between(1, 14),
            # The zones that are half an hour out of step are all at least this far from UTC.
            (pl.col("hours_off") % 1 == 0) | (pl.col("hours_off").abs() >= 2.5),
        ).drop_nulls()
        if sharing == ["unit"]:
            # A unit that is an hour late may stay so all day.
            clocks = clocks.filter(pl.col("hours_off") != 1)
        if clocks.height and not sharing:
            # The arrivals are counted first, since one long delay is enough to come this far.
            arrivals = journeys.select(DATE, arrivals=ARRIVED).group_by(DATE).sum()
            clocks = (
                clocks.join(arrivals, on=keys)
                .filter(pl.col("agreeing") > pl.col("arrivals") / 2)
                .drop("arrivals")
            )
        if clocks.height:
            on_those_days = journeys.filter(DATE.is_in(clocks["service_date"].implode())).filter(ARRIVED)
            timed = on_those_days.join(clocks, on=keys, maintain_order="left")
            found.append(timed.filter(pl.col("agreeing") > pl.len().over(keys) / 2))
    return pl.concat(found).unique(JOURNEY_KEY, keep="first", maintain_order=True)


@check(
    "journeys",
    sift=_sift_shifted_arrivals,
    problem=Message.plural(
        "{count} arrival is on a day when most lie a whole number of hours from their plans",
        "{count} arrivals are on days when most lie a whole number of hours from their plans",
    ),
    remedy=Message("give the arrivals and the plans their time zones in sources.toml"),
    correction=FIVE_QUESTIONS,
    yields=True,
)
def hours_off(inputs: CheckInputs, kind: str) -> Suspects:
    """On one day, at least three arrivals, and over half of all, are early or late by the same 1 to 14 hours
    (from 5 minutes less to 10 minutes more). The same test is made for each file, line and unit on that day,
    except for a unit that is one hour late. From 2½ hours on, half hours count too. One or two arrivals are
    enough if this happens on five days of service in a row. Knock-on delays are not used as evidence.

    The best case takes the smaller of the recorded delay and the delay without those hours. The worst case
    takes the larger.
    """
    rows = add_marks(inputs.sifted(_sift_shifted_arrivals))
    days = inputs.rows("days").filter(pl.col("arrivals") > 0).select(DATE)
    days = days.join(rows.group_by(DATE).agg(pl.min("hours_off")), on="service_date", how="left").sort(DATE)
    lasting = days.filter(pl.len().over(pl.col("hours_off").rle_id()) >= _FEWEST_DAYS_IN_A_ROW)
    rows = rows.filter(
        (pl.col("agreeing") >= _FEWEST_AGREEING) | DATE.is_in(lasting["service_date"].implode())
    )
    return bound_delays(rows, SIGNED_DELAY - pl.duration(minutes=(60 * pl.col("hours_off")).cast(pl.Int64)))


@check(
    "journeys",
    sift=sift_far_from_plan,
    problem=Message.plural(
        "{count} arrival is hours early or about a day late, so the date may be a day off",
        "{count} arrivals are hours early or about a day late, so the date may be a day off",
    ),
    remedy=Message("correct the dates, or set `day_starts_at` in sources.toml"),
    yields=True,
)
def wrong_day(inputs: CheckInputs, kind: str) -> Suspects:
    """An arrival is 2 hours or more early, or 22 hours or more late.

    The best case takes the smaller of the recorded delay and the delay with the date moved by a day. The
    worst case counts the journey as unrecorded, because the arrival may be another day's. Both cases count it
    as unrecorded unless moving the date gives a delay between −2 and 12 hours.
    """
    rows = add_marks(
        inputs.sifted(sift_far_from_plan).filter((SIGNED_DELAY <= -2 * HOUR) | (SIGNED_DELAY >= 22 * HOUR))
    )
    rows = rows.join(inputs.compute_once(find_placeholder_times), on="mark", how="anti")
    mended = pl.when(SIGNED_DELAY.lt(timedelta(0))).then(SIGNED_DELAY + DAY).otherwise(SIGNED_DELAY - DAY)
    # Where a day does not mend it, nothing says when the journey arrived.
    offset = pl.when(mended.is_between(-2 * HOUR, 12 * HOUR)).then(mended)
    suspects = bound_delays(rows, offset)
    if not inputs.method.has(FIVE_QUESTIONS) or inputs.contract.rules.unrecorded == "on_time":
        return suspects
    # A delay that is in the worst class, and over an hour, may cost more than an unrecorded arrival does.
    longer = pl.when(offset.is_not_null()).then(pl.max_horizontal(offset, SIGNED_DELAY))
    worst_class = timedelta(seconds=max([3600, *inputs.contract.delay_classes.values()]))
    return replace(suspects, at_worst=set_delays(rows, pl.when(longer >= worst_class).then(longer)))


def _match_twelve_hour_clock() -> pl.Expr:
    """Return whether a group's times lack the afternoon. A row stands for `size` times in one `hour`."""
    hour, size = pl.col("hour"), pl.col("size")
    # A date with no time is read as noon, so that hour is no evidence.
    times = size.filter(hour != 12).sum()
    # Work that ends by noon does not begin at one in the night, and a night shift is over by nine.
    spread = (size.filter(hour <= 3).sum() >= 0.08 * times) & (
        size.filter(hour.is_between(9, 11)).sum() >= 0.08 * times
    )
    return hour.is_between(1, 12).all() & (times >= _FEWEST_TIMES) & (hour.n_unique() >= 6) & spread


def _depends_on_time_of_day(contract: Contract, kind: str) -> bool:
    """Return whether the hour of a journey or a failure can decide whether it counts."""
    edges = [edge for each in contract.get_exclusions(kind).values() for edge in (each.from_, each.to)]
    has_hours = any(term.times for term in contract.terms if term.counted_records == kind)
    return has_hours or any(
        contract.convert_to_utc(edge).astimezone(contract.zone).time() != time() for edge in edges
    )


@check(
    "journeys",
    "failures",
    "downtime",
    problem=Message.plural(
        "{count} record has a time between 1:00 and 12:59 and none is later, as if AM and PM were lost",
        "{count} records have times between 1:00 and 12:59 and none is later, as if AM and PM were lost",
    ),
    remedy=Message("export the times on a 24-hour clock"),
    correction=FIVE_QUESTIONS,
)
def twelve_hour_clock(inputs: CheckInputs, kind: str) -> Suspects | None:
    """All times lie in the hours from 1 to 12, and in six or more of those hours. This is tested for each
    kind of record, each month's journeys and each file of failures or downtime. At least 20 times must be
    before noon, with 8 % of those before 4:00 and 8 % from 9:00 on.

    The best case takes the shortest downtime that a shift of 12 hours either way allows, and the worst case
    the longest. Journeys and failures count as recorded, but they have no bound if a term or an exclusion
    depends on the time of day.
    """

    def read_hour(column: str) -> pl.Expr:
        return inputs.contract.zone.to_local(pl.col(column)).dt.hour()

    if kind == "journeys":
        records = add_marks(inputs.rows("hours"), DATE)
        source = DATE.dt.month_start()
    else:
        records, source = select_marked_rows(inputs, kind).with_columns(size=1), pl.col("delivery")
    times = pl.concat(
        records.select("mark", "size", source=source, hour=read_hour(name)) for name in _TIMES[kind]
    )
    times = times.drop_nulls()
    if not times.group_by("source").agg(pl.col("hour").is_between(1, 12).all())["hour"].any():
        return None
    times = times.filter(_match_twelve_hour_clock() | _match_twelve_hour_clock().over("source"))
    rows = records.join(times, on="mark", how="semi", maintain_order="left")
    if kind == "journeys":
        rows = rows.group_by("mark", "date").agg(pl.sum("size")).sort("date").cast({"mark": pl.String})
    if kind != "downtime":
        return Suspects(
            rows, unbounded=("best", "worst") if _depends_on_time_of_day(inputs.contract, kind) else ()
        )
    # A time in the hour of 12 may be just after midnight. Any other may be in the afternoon.
    earliest = {
        edge: pl.col(edge) - pl.duration(hours=12 * (read_hour(edge) == 12)) for edge in ("start", "end")
    }
    latest = {
        edge: pl.col(edge) + pl.duration(hours=12 * (read_hour(edge) < 12)) for edge in ("start", "end")
    }
    shortest = rows.with_columns(
        start=pl.min_horizontal(latest["start"], earliest["end"]), end=earliest["end"]
    )
    return Suspects(rows, rows, shortest, rows.with_columns(start=earliest["start"], end=latest["end"]))


@check(
    "journeys",
    "failures",
    "downtime",
    "usage",
    problem=Message.plural(
        "most rows of {count} file are dated years before the contract, or after they were delivered",
        "most rows of {count} files are dated years before the contract, or after they were delivered",
    ),
    remedy=Message("set `date_order` or `format` in sources.toml, or withdraw the file"),
)
def implausible_dates(inputs: CheckInputs, kind: str) -> Suspects:
    """Over half of a file's rows are dated more than 732 days before the contract, or more than a day after
    their delivery. A file of past records is not doubtful if it has no row in the future, none 40 years back,
    and over 2 % of its rows in the year before the contract starts.

    For journeys, neither case has a bound. For usage the best case has none, and for failures and downtime
    the worst case has none.
    """
    files = pl.DataFrame(
        [(file.entry, file.name, file.delivered) for file in inputs.files if file.kind == kind],
        {"delivery": pl.Int32, "mark": pl.String, "delivered": pl.Date},
        orient="row",
    )
    dated = inputs.rows("deliveries") if kind == "journeys" else inputs.rows(kind).with_columns(rows=1)
    day, rows, starts = pl.col("date"), pl.col("rows"), inputs.contract.starts
    ahead, long_ago = day > pl.col("delivered") + timedelta(days=1), day < starts - 2 * _YEAR
    history = (
        ~ahead.any()
        & (day.min() > starts - 40 * _YEAR)
        & (rows.filter(day.is_between(starts - _YEAR, starts)).sum() > 0.02 * rows.sum())
    )
    by_file = (
        dated.join(files, on="delivery")
        .group_by("delivery", "mark")
        .agg(misdated=(rows.filter(ahead | long_ago).sum() > rows.sum() / 2) & ~history)
    )
    found = by_file.filter("misdated").with_columns(date=inputs.timeline.end).sort("delivery")
    if kind == "journeys":
        return Suspects(found, unbounded=("best", "worst"))
    return Suspects(found, unbounded=("best",) if kind == "usage" else ("worst",))

"""Journeys that may have run, and are not in the log. A timetable ends these doubts."""

from collections.abc import Sequence
from datetime import date, timedelta

import numpy as np
import polars as pl
from numpy.typing import NDArray

from checks.doubts.check import CheckInputs, File, Suspects, check
from checks.findings import JOURNEY
from pipeline.contract.selectors import clock_of

_DATE, _LOGGED = pl.col("service_date"), pl.col("logged")
_WEEKDAY = _DATE.dt.weekday().alias("weekday")
# What is usual on a weekday is what it has had within this many weeks, before and after.
_WEEKS = 6
_NEARLY_EVERY, _FEWEST_WEEKS = 0.7, 3
_LARGE = 200_000
_LIKE = ("planned_arrival", "line", "km", "passengers")
_UNRECORDED = {"status": pl.lit("completed"), "no_arrival": pl.lit(True)}


def _calendar(seen: CheckInputs) -> pl.DataFrame:
    """Every day so far with the journeys `logged` and `usual`, and whether it ran as a `weekend`."""
    timeline, logged = seen.timeline, _LOGGED.replace(0, None)
    every = pl.date_range(seen.contract.starts, timeline.end, eager=True).to_frame("service_date")
    days = (
        every.join(seen.rows("days"), on="service_date", how="left")
        .sort(_DATE)
        .with_columns(_WEEKDAY, pl.col("logged", "timetabled").fill_null(0))
    )
    midnight = (
        _DATE.cast(pl.Datetime("us"))
        .dt.replace_time_zone(seen.contract.timezone, ambiguous="earliest", non_existent="null")
        .dt.convert_time_zone("UTC")
    )
    midnight = midnight.fill_null(midnight.shift() + timedelta(days=1))

    def usual(value: pl.Expr) -> pl.Expr:
        near = value.rolling_median(2 * _WEEKS + 1, min_samples=1, center=True)
        return pl.coalesce(near.forward_fill().backward_fill().over("weekday"), value.median())

    opens, closes = ((pl.col(edge) - midnight).dt.total_seconds() for edge in ("first", "last"))
    days = days.with_columns(
        usual=usual(logged),
        opens=midnight + pl.duration(seconds=usual(opens)),
        closes=midnight + pl.duration(seconds=usual(closes)),
        span=closes - opens,
    )
    # A public holiday has the journeys of a Saturday or a Sunday, spread over the day as those are.
    as_weekend = []
    for weekday in (6, 7):
        count, span = (
            pl.when(pl.col("weekday") == weekday).then(usual(value)).forward_fill().backward_fill()
            for value in (logged, pl.col("span"))
        )
        # Around a change of timetable, the last or the next such day is the better guide.
        whole = pl.when(pl.col("weekday") == weekday, 0.75 * count <= _LOGGED).then(_LOGGED)
        as_weekend += [
            ((_LOGGED - like).abs() <= 0.05 * like)
            & (count < 0.9 * pl.col("usual"))
            & (pl.col("span") >= 0.9 * span)
            for like in (count, whole.shift().forward_fill(limit=6), whole.shift(-1).backward_fill(limit=6))
        ]
    return days.with_columns(weekend=pl.any_horizontal(as_weekend).fill_null(False), left=_share_left(seen))


def _share_left(seen: CheckInputs) -> pl.Expr:
    """Of a day's usual hours. An exclusion for some lines may explain a thin day, but no empty one."""
    contract, opens, closes = seen.contract, pl.col("opens"), pl.col("closes") + timedelta(seconds=1)
    lines = set(seen.rows("counts")["line"].str.to_lowercase().unique())
    excluded = [pl.lit(0.0)]
    for each in contract.exclusions_of("journeys").values():
        inside = (closes.clip(None, contract.instant(each.to)) - opens.clip(contract.instant(each.from_))) / (
            closes - opens
        )
        for_all = not each.units and (not each.lines or lines <= {line.lower() for line in each.lines})
        excluded.append(inside.clip(0) * (for_all | (_LOGGED > 0)))
    return (1 - pl.sum_horizontal(excluded)).clip(0)


def _never_runs(seen: CheckInputs, days: pl.DataFrame) -> pl.Series:
    """A weekday with next to no journeys in a period and the one before, where the other days are there."""
    days, ran = days.with_columns(seen.timeline.place("service_date")), _LOGGED > 0
    both = pl.concat([days, days.with_columns(pl.col("place") + 1)])
    span = both.filter(
        _DATE.is_between(_DATE.filter(ran).min().over("place"), _DATE.filter(ran).max().over("place"))
    )
    weekdays = span.group_by("place", "weekday").agg(share=ran.mean(), weeks=pl.len())
    runs = pl.col("share") > 0.25
    others_there = (pl.col("share").filter(runs).mean() > 0.6) & (pl.col("weeks").filter(runs).min() >= 2)
    idle = weekdays.select("place", "weekday", idle=~runs & others_there.over("place"))
    # A period with no journeys at all has the weekdays of the nearest one that has.
    known = days.join(idle, on=["place", "weekday"], how="left", maintain_order="left")
    return known.select(
        pl.col("idle").forward_fill().backward_fill().over("weekday").fill_null(False)
    ).to_series()


@check(
    "journeys",
    en=(
        "{count} [day has|days have] no journeys, or under half the usual number",
        "deliver the log or the timetable of those days",
    ),
    de=(
        "{count} [Tag hat|Tage haben] keine Fahrten oder weniger als die Hälfte der üblichen",
        "das Protokoll oder den Fahrplan dieser Tage liefern",
    ),
)
def missing_days(seen: CheckInputs, kind: str) -> Suspects | None:
    """A day with no timetable and under half the usual journeys, less the excluded share of its hours. Not a
    holiday or an idle weekday, nor with `rules.missing_days = "no_service"`.

    Best and worst: the usual number, on the lines and hours of the nearest whole such weekday: punctual;
    failed.
    """
    if seen.contract.rules.missing_days == "no_service" or not seen.rows("days")["logged"].sum():
        return None
    days, expected = seen.once(_calendar), (pl.col("usual") * pl.col("left")).round()
    thin = (pl.col("timetabled") == 0) & (expected / 2 > _LOGGED) & ~pl.col("weekend")
    if not days.select(thin.any()).item():
        return None
    short = days.filter(thin, ~_never_runs(seen, days)).select(
        _DATE, "weekday", lacking=expected - _LOGGED, mark=_DATE.cast(pl.String), date=_DATE
    )
    counts = seen.rows("counts").rename({"service_date": "model"})
    whole = (
        days.filter(~thin, _LOGGED > 0)
        .select("weekday", model=_DATE)
        .join(counts, on="model", how="semi")
        .sort("model")
    )
    nearest = {
        "left_on": "service_date",
        "right_on": "model",
        "strategy": "nearest",
        "coalesce": False,
        "check_sortedness": False,
    }
    models = [short.join_asof(whole, by=by, **nearest)["model"] for by in ("weekday", None)]  # type: ignore[arg-type]
    like = short.with_columns(model=models[0].fill_null(models[1])).join(counts, on="model")
    like = like.group_by("service_date", "mark", "lacking", "line", "clock").agg(
        pl.sum("journeys", "km", "passengers")
    )
    scale = pl.col("lacking") / pl.sum("journeys").over(_DATE)
    supposed = like.with_columns(
        pl.col("km", "passengers").cast(pl.Float64) * scale,
        (pl.col("journeys") * scale - 1e-9).ceil(),
        unknown=True,
        **_UNRECORDED,
    )
    return Suspects(short, None, supposed, supposed)


def _dates_by_id(journeys: pl.DataFrame, files: Sequence[File]) -> pl.DataFrame:
    """Each id's last journey in each `word` of 64 days, with a bit for each day on which it `ran`."""
    logged = journeys.select("service_date", "journey_id", *_LIKE, "timetabled")
    if logged["timetabled"].any():
        logged = logged.filter(~pl.col("timetabled"))
    day = _DATE.cast(pl.UInt32)
    bit = pl.lit(pl.Series([1 << place for place in range(64)], dtype=pl.UInt64)).gather(day % 64)
    words = _merged(logged.select("journey_id", *_LIKE, word=day // 64, ran=bit))
    # In a large log, ids that are new every day say nothing of what is missing, and would fill the memory.
    if words.height > max(_LARGE, 0.7 * logged.height) and logged["service_date"].n_unique() > 2:
        return words.clear()
    return words


def _merged(words: pl.DataFrame) -> pl.DataFrame:
    # Grouping by one number is three times as fast as by an id and a number.
    keys = words.lazy().select("ran", key=pl.col("journey_id").hash() + pl.col("word")).with_row_index("row")
    groups = keys.group_by("key").agg(pl.sum("ran"), pl.max("row")).collect()
    return words[groups["row"]].with_columns(groups["ran"])


def _days_run(words: pl.DataFrame, first: date, days: int) -> tuple[pl.DataFrame, NDArray[np.bool_]]:
    """Each id's last journey, and for each a row of those days."""
    words = _merged(words).with_columns(row=pl.col("journey_id").hash().rank("dense") - 1).sort("row", "word")
    ids = words.filter(pl.col("row").ne_missing(pl.col("row").shift(-1))).select("journey_id", *_LIKE)
    start, skip = divmod((first - date(1970, 1, 1)).days, 64)
    bits = np.zeros((ids.height, (skip + days) // 64 + 1), "<u8")
    bits[words["row"].to_numpy(), words["word"].to_numpy() - start] = words["ran"].to_numpy()
    ran = np.unpackbits(bits.view(np.uint8), axis=1, bitorder="little")[:, skip : skip + days]
    return ids, ran.view(np.bool_)


@check(
    "journeys",
    sift=_dates_by_id,
    merge=_merged,
    en=(
        "{count} [journey that usually runs on its|journeys that usually run on their] day of the week "
        "[is|are] not in the log",
        "deliver the missing rows, or the timetable",
    ),
    de=(
        "{count} [Fahrt, die|Fahrten, die] an ihrem Wochentag meist [verkehrt, "
        "fehlt|verkehren, fehlen] im Protokoll",
        "die fehlenden Zeilen oder den Fahrplan liefern",
    ),
)
def missing_journeys(seen: CheckInputs, kind: str) -> Suspects | None:
    """With no timetable, an id is absent that ran on 70 % of the other such weekdays within six weeks, of at
    least three. Not before its first day or after its last, unless that is within a day of the log's own; nor
    on a thin, partly excluded or renumbered day, or a holiday.

    Best and worst: unrecorded in both.
    """
    # An id that ends for good, or has yet to begin, is a change of timetable.
    words = seen.sifted(_dates_by_id)
    if words.is_empty():
        return None
    calendar = seen.once(_calendar)
    ids, ran = _days_run(words, seen.contract.starts, calendar.height)
    recurs = ran.sum(axis=1) > _FEWEST_WEEKS
    if not recurs.any():
        return None
    ids, ran = ids.filter(recurs), ran[recurs]
    comparable = calendar.select(
        (pl.col("usual") / 2 <= _LOGGED) & ~pl.col("weekend") & (pl.col("left") == 1)
    ).to_series().to_numpy() & ran.any(axis=0)
    first, last = ran.argmax(axis=1), ran.shape[1] - 1 - ran[:, ::-1].argmax(axis=1)
    # An id that is absent only from the log's very first or last day has not been seen to end.
    first, last = (
        np.where(first <= first.min() + 1, 0, first),
        np.where(last >= last.max() - 1, ran.shape[1], last),
    )
    absent = []
    for weekday in range(7):
        days = np.flatnonzero(comparable[weekday::7]) * 7 + weekday
        alive = (first[:, None] <= days) & (days <= last[:, None])
        rows = np.flatnonzero((alive & ~ran[:, days]).any(axis=1))
        there, alive = ran[rows][:, days], alive[rows]
        near = (np.abs(days[:, None] - days) <= 7 * _WEEKS).astype(np.float32)
        others = alive @ near - 1
        row, column = np.nonzero(
            alive & ~there & (others >= _FEWEST_WEEKS) & (there @ near >= _NEARLY_EVERY * others)
        )
        absent.append(ids[rows[row]].with_columns(calendar["service_date"].gather(days[column])))
    found = (
        pl.concat(absent)
        .with_columns(mark=JOURNEY, date=_DATE, clock=clock_of("planned_arrival", seen.contract))
        .sort("mark")
    )
    # A day on which most ids are absent, and others stand in their place, ran under other numbers.
    found = found.join(calendar.select(_DATE, "usual", "logged"), on="service_date", maintain_order="left")
    lacking, usual = pl.len().over(_DATE), pl.col("usual")
    found = found.filter((lacking <= usual / 2) | (lacking + _LOGGED <= 1.25 * usual)).drop("usual", "logged")
    supposed = found.drop("journey_id").with_columns(**_UNRECORDED)
    return Suspects(found, None, supposed, supposed)

"""These checks find journeys that may have run and are not in the log. A timetable ends these doubts."""

from collections.abc import Sequence
from datetime import date, timedelta

import numpy as np
import polars as pl
from numpy.typing import NDArray

from checks.doubts.check import FIVE_QUESTIONS, CheckInputs, FileFacts, Suspects, check
from checks.doubts.rows import DATE
from checks.findings import JOURNEY_LABEL
from pipeline.contract.selectors import compute_local_minute
from pipeline.messages import Message

_LOGGED = pl.col("logged")
_WEEKDAY = DATE.dt.weekday().alias("weekday")
# What is usual on a weekday is what it has had within this many weeks, before and after.
_WEEKS = 6
_NEARLY_EVERY, _FEWEST_WEEKS = 0.7, 3
_LARGE = 200_000
_LIKE = ("planned_arrival", "line", "km", "passengers")
_UNRECORDED = {"status": pl.lit("completed"), "no_arrival": pl.lit(True)}


def _build_calendar(inputs: CheckInputs) -> pl.DataFrame:
    """Return every day so far with its `logged` and `usual` journeys, and whether it ran as a `weekend`."""
    timeline, logged = inputs.timeline, _LOGGED.replace(0, None)
    every = pl.date_range(inputs.contract.starts, timeline.end, eager=True).to_frame("service_date")
    days = (
        every.join(inputs.rows("days"), on="service_date", how="left")
        .sort(DATE)
        .with_columns(_WEEKDAY, pl.col("logged", "timetabled").fill_null(0))
    )
    midnight = inputs.contract.zone.to_instant(DATE.cast(pl.Datetime("us")), "earliest")
    # Each step is kept as a column, since polars would work out an expression again wherever it is used.
    days = days.with_columns(midnight=midnight)
    midnight = pl.col("midnight").fill_null(pl.col("midnight").shift() + timedelta(days=1))
    opens, closes = ((pl.col(edge) - midnight).dt.total_seconds() for edge in ("first", "last"))
    days = days.with_columns(ran=logged, opens=opens, closes=closes, span=closes - opens)

    def usual(name: str) -> pl.Expr:
        near = pl.col(name).rolling_median(2 * _WEEKS + 1, min_samples=1, center=True)
        return pl.coalesce(near.forward_fill().backward_fill().over("weekday"), pl.median(name))

    days = days.with_columns(
        usual=usual("ran"),
        opens=midnight + pl.duration(seconds=usual("opens")),
        closes=midnight + pl.duration(seconds=usual("closes")),
        usual_span=usual("span"),
    )
    # A public holiday has the journeys of a Saturday or a Sunday, spread over the day as those are.
    as_weekend = []
    for weekday in (6, 7):
        count, span = (
            pl.when(pl.col("weekday") == weekday).then(name).forward_fill().backward_fill()
            for name in ("usual", "usual_span")
        )
        # Around a change of timetable, the last or the next such day is the better guide.
        whole = pl.when(pl.col("weekday") == weekday, 0.75 * count <= _LOGGED).then(_LOGGED)
        likes = (count, whole.shift().forward_fill(limit=6), whole.shift(-1).backward_fill(limit=6))
        is_alike = pl.any_horizontal((_LOGGED - like).abs() <= 0.05 * like for like in likes)
        as_weekend.append(is_alike & (count < 0.9 * pl.col("usual")) & (pl.col("span") >= 0.9 * span))
    return days.with_columns(
        weekend=pl.any_horizontal(as_weekend).fill_null(False), left=_share_not_excluded(inputs)
    )


def _share_not_excluded(inputs: CheckInputs) -> pl.Expr:
    """Return the share of each day's usual hours that no exclusion covers.

    An exclusion for some lines may explain a thin day, but not an empty one.
    """
    contract, opens, closes = inputs.contract, pl.col("opens"), pl.col("closes") + timedelta(seconds=1)
    lines = set(inputs.rows("counts")["line"].str.to_lowercase().unique())
    excluded = [pl.lit(0.0)]
    for each in contract.get_exclusions("journeys").values():
        inside = (
            closes.clip(None, contract.convert_to_utc(each.to))
            - opens.clip(contract.convert_to_utc(each.from_))
        ) / (closes - opens)
        for_all = not each.units and (not each.lines or lines <= {line.lower() for line in each.lines})
        excluded.append(inside.clip(0) * (for_all | (_LOGGED > 0)))
    return (1 - pl.sum_horizontal(excluded)).clip(0)


def _find_idle_weekdays(inputs: CheckInputs, days: pl.DataFrame) -> pl.Series:
    """Return for each day whether there is no service on its weekday.

    Such a weekday has almost no journeys in a period and in the one before, while the other weekdays have
    theirs.
    """
    days, ran = days.with_columns(inputs.timeline.find_period_index("service_date")), _LOGGED > 0
    both = pl.concat([days, days.with_columns(pl.col("place") + 1)])
    span = both.filter(
        DATE.is_between(DATE.filter(ran).min().over("place"), DATE.filter(ran).max().over("place"))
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
    problem=Message.plural(
        "{count} day has no journeys, or under half the usual number",
        "{count} days have no journeys, or under half the usual number",
    ),
    remedy=Message("deliver the log or the timetable of those days"),
)
def missing_days(inputs: CheckInputs, kind: str) -> Suspects | None:
    """A day has no timetable and under half the usual number of journeys, after allowing for its excluded
    hours. Holidays, weekdays that never have service, and empty days between the first and the last date of
    one timetable file are not doubtful. No day is doubtful with `rules.missing_days = "no_service"`.

    Both cases assume the usual number of journeys, on the lines and at the hours of the nearest complete day
    of the same weekday. The missing journeys are punctual in the best case, and failed in the worst.
    """
    if inputs.contract.rules.missing_days == "no_service" or not inputs.rows("days")["logged"].sum():
        return None
    days, expected = inputs.compute_once(_build_calendar), (pl.col("usual") * pl.col("left")).round()
    thin = (pl.col("timetabled") == 0) & (expected / 2 > _LOGGED) & ~pl.col("weekend")
    if inputs.method.has(FIVE_QUESTIONS):
        spans = inputs.rows("timetable_spans").iter_rows()
        in_a_timetable = pl.any_horizontal(pl.lit(False), *(DATE.is_between(*span) for span in spans))
        thin &= ~(in_a_timetable & (_LOGGED == 0))
    if not days.select(thin.any()).item():
        return None
    short = days.filter(thin, ~_find_idle_weekdays(inputs, days)).select(
        DATE, "weekday", lacking=expected - _LOGGED, mark=DATE.cast(pl.String), date=DATE
    )
    counts = inputs.rows("counts").rename({"service_date": "model"})
    whole = (
        days.filter(~thin, _LOGGED > 0)
        .select("weekday", model=DATE)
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
    scale = pl.col("lacking") / pl.sum("journeys").over(DATE)
    supposed = like.with_columns(
        pl.col("km", "passengers").cast(pl.Float64) * scale,
        (pl.col("journeys") * scale - 1e-9).ceil(),
        unknown=True,
        **_UNRECORDED,
    )
    return Suspects(short, None, supposed, supposed)


def _sift_days_by_id(journeys: pl.DataFrame, files: Sequence[FileFacts]) -> pl.DataFrame:
    """Keep one row for each id and each `word` of 64 days.

    The row is the id's last journey in those days, and `ran` has a bit for each day on which it ran.
    """
    logged = journeys.select("service_date", "journey_id", *_LIKE, "timetabled")
    if logged["timetabled"].any():
        logged = logged.filter(~pl.col("timetabled"))
    day = DATE.cast(pl.UInt32)
    bit = pl.lit(pl.Series([1 << place for place in range(64)], dtype=pl.UInt64)).gather(day % 64)
    words = _merge_days_by_id(logged.select("journey_id", *_LIKE, word=day // 64, ran=bit))
    # In a large log, ids that are new every day say nothing of what is missing, and would fill the memory.
    if words.height > max(_LARGE, 0.7 * logged.height) and logged["service_date"].n_unique() > 2:
        return words.clear()
    return words


def _merge_days_by_id(words: pl.DataFrame) -> pl.DataFrame:
    # Grouping by one number is three times as fast as by an id and a number.
    keys = words.lazy().select("ran", key=pl.col("journey_id").hash() + pl.col("word")).with_row_index("row")
    groups = keys.group_by("key").agg(pl.sum("ran"), pl.max("row")).collect()
    return words[groups["row"]].with_columns(groups["ran"])


def _unpack_days_run(words: pl.DataFrame, first: date, days: int) -> tuple[pl.DataFrame, NDArray[np.bool_]]:
    """Return each id's last journey, and a matrix that says on which days each id ran."""
    words = (
        _merge_days_by_id(words)
        .with_columns(row=pl.col("journey_id").hash().rank("dense") - 1)
        .sort("row", "word")
    )
    ids = words.filter(pl.col("row").ne_missing(pl.col("row").shift(-1))).select("journey_id", *_LIKE)
    start, skip = divmod((first - date(1970, 1, 1)).days, 64)
    bits = np.zeros((ids.height, (skip + days) // 64 + 1), "<u8")
    bits[words["row"].to_numpy(), words["word"].to_numpy() - start] = words["ran"].to_numpy()
    ran = np.unpackbits(bits.view(np.uint8), axis=1, bitorder="little")[:, skip : skip + days]
    return ids, ran.view(np.bool_)


@check(
    "journeys",
    sift=_sift_days_by_id,
    merge=_merge_days_by_id,
    problem=Message.plural(
        "{count} journey that usually runs on its day of the week is not in the log",
        "{count} journeys that usually run on their day of the week are not in the log",
    ),
    remedy=Message("deliver the missing rows, or the timetable"),
)
def missing_journeys(inputs: CheckInputs, kind: str) -> Suspects | None:
    """There is no timetable, and a journey id is absent that ran on 70 % of the same weekdays within six
    weeks. There must be at least three such weekdays. Days before the id's first day or after its last are
    not tested, unless that day is within a day of the log's own first or last. Nor are holidays, or days that
    have few journeys, are partly excluded or have renumbered journeys.

    Both cases count the journey as unrecorded.
    """
    # An id that ends for good, or has yet to begin, is a change of timetable.
    words = inputs.sifted(_sift_days_by_id)
    if words.is_empty():
        return None
    calendar = inputs.compute_once(_build_calendar)
    ids, ran = _unpack_days_run(words, inputs.contract.starts, calendar.height)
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
        there = ran.take(days, axis=1)
        rows = np.flatnonzero((alive & ~there).any(axis=1))
        there, alive = there[rows], alive[rows]
        near = (np.abs(days[:, None] - days) <= 7 * _WEEKS).astype(np.float32)
        others = alive @ near - 1
        row, column = np.nonzero(
            alive & ~there & (others >= _FEWEST_WEEKS) & (there @ near >= _NEARLY_EVERY * others)
        )
        absent.append(ids[rows[row]].with_columns(calendar["service_date"].gather(days[column])))
    found = (
        pl.concat(absent)
        .with_columns(
            mark=JOURNEY_LABEL, date=DATE, clock=compute_local_minute("planned_arrival", inputs.contract)
        )
        .sort("mark")
    )
    # A day on which most ids are absent, and others stand in their place, ran under other numbers.
    found = found.join(calendar.select(DATE, "usual", "logged"), on="service_date", maintain_order="left")
    lacking, usual = pl.len().over(DATE), pl.col("usual")
    found = found.filter((lacking <= usual / 2) | (lacking + _LOGGED <= 1.25 * usual)).drop("usual", "logged")
    supposed = found.drop("journey_id").with_columns(**_UNRECORDED)
    return Suspects(found, None, supposed, supposed)

"""These checks find journeys that may be in the log twice."""

from collections.abc import Sequence
from datetime import timedelta

import numpy as np
import polars as pl

from checks.doubts.check import (
    FIVE_QUESTIONS,
    CheckInputs,
    FileFacts,
    Suspects,
    check,
    is_beyond_chance,
    rank_deliveries,
)
from checks.doubts.rows import (
    DATE,
    HOUR,
    RARE,
    SIGNED_DELAY,
    add_marks,
    match_punctual,
    set_delays,
    take_sample,
)
from checks.findings import JOURNEY_KEY
from pipeline.messages import Message

# A train that is far from its plan may, by chance, be logged in the minute of its unit's next arrival.
_CHANCE_OF_ONE_MINUTE = 0.02
_DAY_STEP = 2**48


def _find_twins(journeys: pl.DataFrame, files: Sequence[FileFacts]) -> pl.DataFrame:
    """Return the later of each two or three like journeys, on the days on which most journeys have a twin."""
    alike = pl.struct(DATE, "planned_arrival", "actual_arrival", "unit").hash()
    journeys = journeys.filter(~pl.col("timetabled")).with_columns(alike=alike)
    twinned = journeys.filter(pl.col("alike").is_duplicated())
    if twinned.is_empty():
        return twinned
    journeys = journeys.with_columns(twin=pl.len().over("alike").is_between(2, 3))
    twin, off_the_dot = pl.col("twin"), pl.col("twin").filter(SIGNED_DELAY.ne(timedelta(0)))
    # With no unit, two lines may well arrive on the same dot. They are seldom off it by the same amount.
    told_by_delays = (off_the_dot.mean().fill_null(1) > 2 / 3) & (
        (off_the_dot.sum() > 3) | (pl.col("delivery").n_unique() > 1)
    )
    most = (twin.mean() > 0.5) & (pl.col("unit").filter(twin).is_not_null().all() | told_by_delays)
    found = journeys.filter(twin & most.over(DATE)).sort(
        pl.col("cause_code").is_null(), rank_deliveries(files), "file_line"
    )
    return found.filter(~pl.col("alike").is_first_distinct())


def _sift_twins(journeys: pl.DataFrame, files: Sequence[FileFacts]) -> pl.DataFrame:
    sample = take_sample(journeys)
    if sample is not journeys:
        # Twins share their plan, so a sample of plans shows their days.
        dates = _find_twins(sample, files)["service_date"].unique()
        journeys = journeys.filter(DATE.is_in(dates.implode())) if len(dates) else journeys.clear()
    return _find_twins(journeys, files).drop("alike", "twin", strict=False)


@check(
    "journeys",
    sift=_sift_twins,
    problem=Message.plural(
        "{count} journey seems to be logged again under another id",
        "{count} journeys seem to be logged again under another id",
    ),
    remedy=Message("withdraw the file that repeats them"),
)
def same_journey_twice(inputs: CheckInputs, kind: str) -> Suspects:
    """There is no timetable, and two or three ids share their date, planned time, arrival and unit. This is
    so for over half of a day's journeys. If the log names no unit, three more things must hold. Over two
    thirds of the arrivals that are not exactly on time are such copies. There are at least four of them, or
    the day has two files. And the day has 1.25 times the median number of journeys of its weekday. In a batch
    of over 200,000 journeys, the days to test are chosen from the journeys of every 31st minute of the plan.

    The best case removes the copies that failed. The worst case removes the copies that were punctual.
    """
    rows = add_marks(inputs.sifted(_sift_twins), DATE.cast(pl.String))
    usual = pl.col("logged").filter(~DATE.is_in(rows["date"].implode())).median().over(DATE.dt.weekday())
    as_usual = inputs.rows("days").filter(pl.col("logged") < 1.25 * usual)["service_date"]
    rows = rows.filter(pl.col("unit").is_not_null() | ~DATE.is_in(as_usual.implode()))
    punctual = match_punctual(inputs.contract)
    return Suspects(rows.sort(JOURNEY_KEY), rows, rows.filter(punctual), rows.filter(~punctual))


def _sift_shared_arrivals(journeys: pl.DataFrame, files: Sequence[FileFacts]) -> pl.DataFrame:
    """Keep the journeys that share their date, their unit and the second of their arrival with another.

    No vehicle ends two journeys within a minute either. Where that happens often too, the column names a type
    or a fleet, and the same second is chance.
    """
    if journeys["unit"].null_count() == journeys.height:
        return journeys.clear()
    # Sorting one number for each journey is much faster than grouping by three columns. From the top, the
    # number holds the day, the unit and the second, each cut to the bits that it has room for.
    second = pl.col("actual_arrival").cast(pl.Int64) // 1_000_000
    unit = pl.when(pl.col("unit").is_not_null()).then(pl.col("unit").hash().reinterpret(signed=True))
    day = DATE.cast(pl.Int64) & (2**15 - 1)
    numbers = journeys.select(
        day * _DAY_STEP + (unit & (_DAY_STEP - 2**20)) + (second & (2**20 - 1))
    ).to_series()
    ordered = numbers.drop_nulls().sort().to_numpy()
    gaps = np.diff(ordered)
    close = np.flatnonzero(gaps <= 60)
    pairs = pl.DataFrame({"number": ordered[close], "is_same": gaps[close] == 0})
    others, same = (~pl.col("is_same")).sum(), pl.col("is_same").sum()
    is_chance = ((others >= 3) & (others >= same / 3)).over(pl.col("number") // _DAY_STEP)
    repeated = pairs.filter("is_same", ~is_chance)["number"]
    if repeated.is_empty():
        return journeys.clear()
    return journeys.filter(numbers.is_in(repeated.implode())).filter(pl.len().over(DATE, "unit", second) > 1)


@check(
    "journeys",
    sift=_sift_shared_arrivals,
    problem=Message.plural(
        "{count} journey ends in the same second as another of the same unit",
        "{count} journeys end in the same second as another of the same unit",
    ),
    remedy=Message("remove the repeated rows, or correct their units"),
    correction=FIVE_QUESTIONS,
    yields=True,
)
def same_arrival_twice(inputs: CheckInputs, kind: str) -> Suspects:
    """One unit ends two journeys of one service date in the same second. If their planned times are over half
    an hour apart, there must be more such pairs than the log's long delays explain. A day is not doubtful if
    units end two journeys 1 to 60 seconds apart at least three times on it, and at least a third as often.

    The best case removes the copies that failed, and the worst case those that were punctual. One journey
    always stays. Journeys that are in the timetable, or are planned over half an hour apart, count as
    unrecorded in both cases.
    """
    plan, arrival = pl.col("planned_arrival"), pl.col("actual_arrival")
    rows = add_marks(
        inputs.sifted(_sift_shared_arrivals), pl.format("{}/{}", "unit", arrival.dt.to_string("%FT%TZ"))
    )
    rows = rows.with_columns(far_apart=(plan.max() - plan.min()).over("mark") > HOUR / 2)
    far_pairs = rows.filter("far_apart")
    by_chance = 0.0
    if far_pairs.height:
        long_delays = inputs.rows("journeys").select((pl.col("delay_seconds") > 1800).sum()).item()
        by_chance = long_delays * _CHANCE_OF_ONE_MINUTE
    if far_pairs.select((arrival.dt.second() != 0).any()).item():
        by_chance /= 60
    if not is_beyond_chance(far_pairs["mark"].n_unique(), by_chance, 10 * RARE):
        rows = rows.filter(~pl.col("far_apart"))
    rows = rows.sort("mark", "delay_seconds", "journey_id")
    # Such journeys were both planned, so it is an arrival or a unit that is wrong.
    both_planned = (pl.col("far_apart") | pl.col("timetabled")).any().over("mark")
    unrecorded = set_delays(rows.filter(both_planned), pl.lit(None, pl.Duration("us")))
    copies, punctual = rows.filter(~both_planned), match_punctual(inputs.contract)
    best = copies.filter(punctual | (~punctual.any().over("mark") & pl.col("mark").is_first_distinct()))
    worst = copies.filter(~punctual | (punctual.all().over("mark") & pl.col("mark").is_last_distinct()))
    return Suspects(rows, rows, pl.concat([best, unrecorded]), pl.concat([worst, unrecorded]))

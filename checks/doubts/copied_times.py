"""Was it measured? These checks find arrivals that a feed may have worked out from the plan."""

from collections.abc import Sequence

import polars as pl

from checks.doubts.check import FIVE_QUESTIONS, CheckInputs, FileFacts, Suspects, check
from checks.doubts.rows import ARRIVED, DATE, RARE, SIGNED_DELAY, add_marks, bound_as_unrecorded, take_sample
from pipeline.messages import Message

# A line's day with fewer arrivals says nothing about its feed.
_FEWEST_ARRIVALS = 3
# A longer delay that recurs is a matter for `hours_off` and `stock_delay`.
_LONGEST_CONSTANT_SECONDS = 1800
# This check looks at every line and every delay, so it asks for more than `copied_times` does.
_FAR_RARER = 10
# A line's delays are known to vary if it has so many days on which at most this share is alike.
_FEWEST_VARYING_DAYS, _MOST_ALIKE = 5, 0.6
_LINE_AND_DAY = ["line", "service_date"]
_IS_CONSTANT = pl.col("alike") == pl.col("arrivals")


def _select_unlikely_runs(days: pl.DataFrame, tries: int) -> pl.DataFrame:
    """Return the runs of `perfect` days that are too long for chance, if so many days are looked at.

    A run is judged by the other days: by their share `on_the_dot` in the best tenth of them, and by how many
    are perfect too.
    """
    days = days.with_columns(run=pl.col("perfect").rle_id())
    runs = (
        days.filter("perfect")
        .group_by("run")
        .agg(pl.sum("arrivals"), pl.len())
        .sort("arrivals", "run", descending=True)
    )
    imperfect = days.filter(~pl.col("perfect"))["on_the_dot"]
    at_their_best = imperfect.quantile(0.9, "higher") or 1
    # Where most days are far from perfect, the perfect ones do not vouch for each other.
    stand_out = len(imperfect) >= max(10, days.height * 2 / 3) and at_their_best < 0.8
    copied: list[int] = []
    for run, arrivals, length in runs.iter_rows():
        others = days.filter(~pl.col("run").is_in([run, *copied]))
        perfect = int(others["perfect"].sum())
        chance = ((perfect + 1) / (others.height + 2)) ** length
        if stand_out:
            chance = min(chance, at_their_best**arrivals)
        # Where whole days are often perfect, delays come in clusters, and single journeys say nothing.
        elif perfect <= others.height / 10:
            chance = min(chance, (others["on_the_dot"].quantile(0.9, "higher") or 0.5) ** arrivals)
        if chance * tries < RARE:
            copied.append(run)
    return days.filter(pl.col("run").is_in(copied))


@check(
    "journeys",
    problem=Message.plural(
        "{count} arrival equals its plan exactly, as from a feed that copies it",
        "{count} arrivals in a row equal their plan exactly, as from a feed that copies it",
    ),
    remedy=Message("deliver the true times"),
)
def copied_times(inputs: CheckInputs, kind: str) -> Suspects:
    """Every arrival equals its planned time, on more days in a row than chance explains.

    Both cases count these journeys as unrecorded.
    """
    days = inputs.rows("days").filter(pl.col("arrivals") > 0).sort(DATE)
    days = days.with_columns(
        perfect=pl.col("off_the_dot") == 0,
        on_the_dot=(pl.col("arrivals") - pl.col("off_the_dot") + 0.5) / (pl.col("arrivals") + 1),
    )
    mark = DATE.cast(pl.String)
    rows = add_marks(_select_unlikely_runs(days, days.height), mark).select("mark", "date", size="arrivals")
    punctual = inputs.rows("counts").filter(
        DATE.is_in(rows["date"].implode()), pl.col("level") == 0, pl.col("exclusion").is_null()
    )
    out = add_marks(punctual, mark)
    unrecorded = out.with_columns(status=pl.lit("completed"), no_arrival=True)
    return Suspects(rows, out, unrecorded, unrecorded)


def _count_alike(journeys: pl.DataFrame) -> pl.DataFrame:
    """Count each line's `arrivals` of a day, and those `alike`, which have the `middle` delay of that day."""
    seconds = pl.col("seconds")
    delays = journeys.select(*_LINE_AND_DAY, seconds=SIGNED_DELAY.dt.total_seconds())
    days = delays.drop_nulls("seconds").group_by(_LINE_AND_DAY)
    counts = days.agg(arrivals=pl.len(), middle=seconds.median(), alike=(seconds == seconds.median()).sum())
    return counts.filter(pl.col("arrivals") >= _FEWEST_ARRIVALS)


def _select_constant(journeys: pl.DataFrame, days: pl.DataFrame) -> pl.DataFrame:
    """Return the journeys of those lines and days on which all arrivals are alike."""
    constant = days.filter(_IS_CONSTANT, pl.col("middle").abs() < _LONGEST_CONSTANT_SECONDS)
    if constant.is_empty():
        return journeys.clear()
    return journeys.join(constant, on=_LINE_AND_DAY, how="semi", nulls_equal=True, maintain_order="left")


def _sift_constant_delays(journeys: pl.DataFrame, files: Sequence[FileFacts]) -> pl.DataFrame:
    """Keep the arrivals that are all alike, unless the whole day is on the dot, and then the counts."""
    days = _count_alike(take_sample(journeys))
    on_the_dot = (_IS_CONSTANT & (pl.col("middle") == 0)).all().over(DATE)
    rows = _select_constant(journeys, days.filter(~on_the_dot))
    # A sample may be alike where the whole is not.
    rows = _select_constant(rows, _count_alike(rows))
    # Someone has looked into a delay that has a cause, as when one incident holds up a whole line alike.
    is_explained = (pl.col("level") > 0) & pl.coalesce("cause_code", "caused_by").is_not_null()
    rows = rows.filter(~is_explained.fill_null(False).filter(ARRIVED).all().over(_LINE_AND_DAY))
    return pl.concat([rows.filter(ARRIVED), days.drop("middle")], how="diagonal")


@check(
    "journeys",
    sift=_sift_constant_delays,
    problem=Message.plural(
        "{count} arrival has the same delay as all others of its line that day, as if none was measured",
        "{count} arrivals have the same delay as all others of their line that day, as if none was measured",
    ),
    remedy=Message("deliver the true times"),
    correction=FIVE_QUESTIONS,
    yields=True,
)
def constant_delay(inputs: CheckInputs, kind: str) -> Suspects:
    """All of a line's arrivals on a day, at least three, have the same delay of under half an hour. This
    happens on more days in a row than chance explains. On five other days, at most 60 % of the line's
    arrivals must be alike. A day is not doubtful here if the whole log is exactly on time, or if all are late
    and each has a cause or a link. In a batch of over 200,000 journeys, the chance is estimated from the
    journeys of every 31st minute of the plan.

    Both cases count these journeys as unrecorded.
    """
    sifted = inputs.sifted(_sift_constant_delays)
    rows = sifted.filter(pl.col("arrivals").is_null()).drop("arrivals", "alike")
    days = sifted.drop_nulls("arrivals").select(
        DATE,
        "line",
        "arrivals",
        perfect=_IS_CONSTANT,
        on_the_dot=(pl.col("alike") + 0.5) / (pl.col("arrivals") + 1),
    )
    varies = (pl.col("on_the_dot") <= _MOST_ALIKE).sum().over("line") >= _FEWEST_VARYING_DAYS
    of_those_lines = days.filter(varies).join(rows, on="line", how="semi", nulls_equal=True).sort(DATE)
    runs = [
        _select_unlikely_runs(each, _FAR_RARER * days.height) for _, each in of_those_lines.group_by("line")
    ]
    suspected = pl.concat([days.clear(), *runs], how="diagonal")
    rows = rows.join(suspected, on=_LINE_AND_DAY, how="semi", nulls_equal=True, maintain_order="left")
    return bound_as_unrecorded(add_marks(rows))

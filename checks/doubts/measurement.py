"""Was it measured? These checks find values that a system may have filled in, for want of true ones."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from checks.doubts.check import FIVE_QUESTIONS, CheckInputs, FileFacts, Suspects, check, is_beyond_chance
from checks.doubts.rows import (
    DATE,
    HOUR,
    RARE,
    SIGNED_DELAY,
    add_marks,
    bound_as_unrecorded,
    bound_delays,
    select_marked_rows,
    sift_far_from_plan,
)
from pipeline.messages import Message

_MINUTES_OF_SERVICE = 600
# Every delay that occurs is tried as a stock value, so each must be this rare to be suspected.
_RARE_DELAY = 1e-5
# A line has two ends, so the loss of one terminal takes the times of about half of its journeys. That is
# suspect if it goes on for so many days.
_SHARE_OF_ONE_TERMINAL, _DAYS_OF_ONE_TERMINAL = 0.4, 3


def find_placeholder_times(inputs: CheckInputs) -> pl.DataFrame:
    """Return the arrivals whose time of day looks like a default value.

    A train that is always late by the same hour also arrives at one time, so the delays must differ.
    """
    far = inputs.sifted(sift_far_from_plan).filter(SIGNED_DELAY.abs() >= HOUR)
    far = far.with_columns(time=inputs.contract.zone.to_local(pl.col("actual_arrival")).dt.time())
    by_chance, most = max(far.height, 1) / _MINUTES_OF_SERVICE, 3
    while not is_beyond_chance(most, by_chance, RARE / _MINUTES_OF_SERVICE):
        most += 1
    alike = pl.len().over("time")
    stock = pl.col("time").cast(pl.String).str.contains("^00:00:00|^23:59") & (
        (alike > 1) | (SIGNED_DELAY.abs() >= 3 * HOUR)
    )
    return add_marks(far.filter(stock | ((alike >= most) & (SIGNED_DELAY.n_unique().over("time") > 1))))


@check(
    "journeys",
    sift=sift_far_from_plan,
    problem=Message.plural(
        "{count} arrival has what looks like a placeholder time, far from the plan",
        "{count} arrivals have what looks like a placeholder time, far from the plan",
    ),
    remedy=Message("list that time under `missing` in sources.toml, or deliver the true ones"),
    yields=True,
)
def placeholder_times(inputs: CheckInputs, kind: str) -> Suspects:
    """Several arrivals have the same local time, and are an hour or more from their planned times. At
    00:00:00 or 23:59, two are enough, or one that is three hours off. At any other time there must be k ≥ 3
    of all N such arrivals, with different delays, and 600·P(k, N/600) < 0.001.

    Both cases count these journeys as unrecorded.
    """
    return bound_delays(inputs.compute_once(find_placeholder_times), pl.lit(None, pl.Duration("us")))


def _find_stock_delays(rows: pl.DataFrame) -> list[int]:
    """Return the values of `seconds`, an hour or more either way, far commoner than their neighbours.

    People round a long delay, so a round value is compared only with values that are as round.
    """
    values = rows["seconds"].sort().to_numpy()
    as_round = {step: values[values % step == 0] for step in (1800, 300, 60, 1)}
    counts = rows.group_by("seconds").agg(count=pl.len(), days=pl.col("date").n_unique())
    stock = []
    for value, count, days in counts.filter(pl.col("seconds").abs() >= 3600, pl.col("count") >= 3).rows():
        # One blockage may hold several trains for the same time.
        if days == 1 and 0 < value < 3 * 3600:
            continue
        by_chance = 0.0
        for step, others in as_round.items():
            if value % step:
                continue
            reach = max(abs(value) // 4, 1800)
            below, above = np.diff(
                np.searchsorted(others, [value - reach, value, value + 1, value + reach + 1])
            )[::2]
            # Half an hour holds too few round values for an empty one to count as half a record.
            by_chance = max(by_chance, max(below, above) * step / reach + 0.5 * min(step, 60) / reach)
        if count >= 5 * by_chance and is_beyond_chance(count, by_chance, _RARE_DELAY):
            stock.append(value)
    return stock


@check(
    "journeys",
    "failures",
    sift=sift_far_from_plan,
    problem=Message.plural(
        "{count} record has a long delay that recurs exactly, like a placeholder for an unknown delay",
        "{count} records have a long delay that recurs exactly, like a placeholder for an unknown delay",
    ),
    remedy=Message("list that value under `missing` in sources.toml, or deliver the true delays"),
    correction=FIVE_QUESTIONS,
    yields=True,
)
def stock_delay(inputs: CheckInputs, kind: str) -> Suspects:
    """Exactly the same delay of an hour or more, early or late, occurs k ≥ 3 times, while the neighbouring
    values occur m times each. It is doubtful if k ≥ 5m and P(k, m) < 0.00001. A delay of under three hours
    that occurs on only one day is not doubtful.

    Both cases count such a journey as unrecorded. Such a failure caused no delay in the best case, and the
    recorded delay in the worst.
    """
    if kind == "journeys":
        rows = add_marks(inputs.sifted(sift_far_from_plan)).with_columns(
            seconds=SIGNED_DELAY.dt.total_seconds()
        )
    else:
        rows = select_marked_rows(inputs, kind).drop_nulls("delay_seconds")
        rows = rows.with_columns(
            seconds=pl.col("delay_seconds").cast(pl.Int64, strict=False).fill_null(2**62)
        )
    rows = rows.filter(pl.col("seconds").is_in(_find_stock_delays(rows)))
    if kind == "journeys":
        return bound_as_unrecorded(rows)
    return Suspects(rows, rows, rows.with_columns(delay_seconds=0), rows)


def _sift_unreported_terminals(journeys: pl.DataFrame, files: Sequence[FileFacts]) -> pl.DataFrame:
    """Keep the partial journeys with no arrival where a line has many on one day, with its `line_journeys`.

    Keep also one journey with each cause for the days on which most punctual journeys have a cause.
    """
    cut_short = (pl.col("status") == "partial") & pl.col("actual_arrival").is_null()
    on_those_days = journeys.clear()
    if len(dates := journeys.select(DATE.filter(cut_short).unique()).to_series()):
        on_those_days = journeys.filter(DATE.is_in(dates.implode()))
    count = cut_short.sum().over(DATE, "line")
    partial = on_those_days.with_columns(line_journeys=pl.len().over(DATE, "line")).filter(
        cut_short, count >= 3, count >= _SHARE_OF_ONE_TERMINAL * pl.col("line_journeys")
    )
    punctual = pl.col("level").eq_missing(0)
    needless = punctual & pl.col("cause_code").is_not_null()
    with_cause = journeys.clear()
    if journeys.select(needless.any()).item():
        most = (needless.sum() >= 2) & (needless.sum() > punctual.sum() / 2)
        with_cause = journeys.filter(needless & most.over(DATE))
    examples = with_cause.unique(["service_date", "cause_code"], keep="first", maintain_order=True)
    return pl.concat([partial, examples], how="diagonal")


@check(
    "journeys",
    sift=_sift_unreported_terminals,
    problem=Message.plural(
        "{count} journey counts as partial on a day when many have no time at the terminal",
        "{count} journeys count as partial on days when many have no time at the terminal",
    ),
    remedy=Message("deliver the times at the terminal"),
    correction=FIVE_QUESTIONS,
)
def terminal_unreported(inputs: CheckInputs, kind: str) -> Suspects:
    """On one day, at least three of a line's journeys, and most of them, are partial and have no arrival. Or
    40 % of them are, on three days or more, as when one of two terminals reports no times. These journeys
    have no cause. A cause is ignored if a punctual journey has it too, on a day when most punctual journeys,
    and at least two, have a cause.

    Both cases count these journeys as unrecorded.
    """
    sifted = inputs.sifted(_sift_unreported_terminals)
    # A cause bears the status out, unless punctual journeys have it too, as they do a source's constant.
    constants = sifted.filter(pl.col("line_journeys").is_null())["cause_code"]
    rows = sifted.drop_nulls("line_journeys").with_columns(
        unexplained=pl.col("cause_code").is_in(constants.implode()).fill_null(True)
    )
    count, total = pl.sum("unexplained").over(DATE, "line"), pl.col("line_journeys")
    rows = rows.with_columns(most=count > total / 2).filter(
        count >= 3, count >= _SHARE_OF_ONE_TERMINAL * total
    )
    rows = rows.filter(pl.col("most") | (DATE.n_unique().over("line") >= _DAYS_OF_ONE_TERMINAL))
    return bound_as_unrecorded(add_marks(rows))

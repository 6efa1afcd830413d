"""The synthetic line's incidents. They are drawn at random, but the last period has fixed counts."""

from datetime import date
from typing import NamedTuple

import numpy as np
import polars as pl

from pipeline.contract import Period

JOURNEYS_A_DAY = 230
CLOSURE_DAY = date(2026, 8, 18)
# Each incident has a block of journeys to itself, so no two overlap.
_BLOCK = 10
_DELAY_SECONDS = np.array([20, 120, 600, 1500])
_MINOR, _DISRUPTION, _STANDSTILL = range(3)


class _Chain(NamedTuple):
    """A kind of incident, and how often the contractor causes one."""

    delay_classes: tuple[int, ...]
    usual_count: float
    last_period_count: int


# In the last period these make 3 failed journeys in class 1, 25 in class 2 and 80 in class 3.
_CHAINS = (
    _Chain((_MINOR,), 26.0, 25),
    _Chain((_MINOR, _MINOR), 7.0, 7),
    _Chain((_DISRUPTION, _MINOR), 5.0, 9),
    _Chain((_DISRUPTION, _DISRUPTION, _MINOR), 2.0, 5),
    _Chain((_STANDSTILL, _DISRUPTION, _MINOR), 1.3, 1),
    _Chain((_STANDSTILL, _STANDSTILL, _DISRUPTION, _DISRUPTION, _MINOR), 0.4, 1),
)
# These are the last period's 48 incidents by cause, and the odds in the other periods. Three turnout failures
# are just what the limit allows, so the one still under investigation decides that verdict.
_CONTRACTOR_CAUSES = {"T10": 4, "T20": 10, "T30": 4, "T40": 3, "T50": 13, "T60": 8, "M10": 6}
_OPERATOR_CAUSES = {"O10": 0.3, "O20": 0.45, "E10": 0.15, "E20": 0.1}
_OPEN_CHAIN = 2
_GROWTH_SHAPE = 0.75


def draw_delayed_journeys(periods: list[Period], random: np.random.RandomState) -> pl.DataFrame:
    """Return one row for each delayed journey, with its `row` in the log.

    `follower` is 0 for an initial delay, and counts up through its knock-on delays. `cause` is the true
    cause. `known_by` says which record shows it: the log, the diagnostics or a ruling.
    """
    drawn = [_draw_incidents(periods, index, random) for index in range(len(periods))]
    chains, causes, rows = (np.concatenate(part) for part in zip(*drawn, strict=True))
    known_by = np.where(
        np.char.startswith(causes, "T") & (random.rand(rows.size) < 0.2), "diagnostics", "log"
    )
    known_by[(chains >= 3) & (causes != "U00") & (random.rand(rows.size) < 0.08)] = "ruling"
    # The last period always has a ruling, which is on the contractor's worst incident.
    last_period_chains = drawn[-1][0]
    first_in_last_period = rows.size - last_period_chains.size
    contractors_incidents = sum(chain.last_period_count for chain in _CHAINS)
    known_by[first_in_last_period + contractors_incidents - 1] = "ruling"

    incidents = pl.DataFrame({"leader": rows, "cause": causes, "known_by": known_by})
    journeys = incidents.with_columns(
        level=pl.Series([_CHAINS[chain].delay_classes for chain in chains])
    ).explode("level")
    levels = journeys["level"].to_numpy()
    least, beyond = _DELAY_SECONDS[levels], _DELAY_SECONDS[levels + 1]
    seconds = least * (beyond / least) ** (random.rand(levels.size) ** 1.5)
    follower = pl.int_range(pl.len()).over("leader")
    return journeys.with_columns(delay=seconds.astype(np.int64)).select(
        "cause",
        "known_by",
        # The next journey in the same direction is two rows on.
        row=pl.col("leader") + 2 * follower,
        follower=follower,
        delay=pl.col("delay").sort(descending=True).over("leader"),
    )


def _draw_incidents(
    periods: list[Period], index: int, random: np.random.RandomState
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return three arrays for one period's incidents: the index in `_CHAINS`, the cause and the first row."""
    period, kinds = periods[index], np.arange(len(_CHAINS))
    usual = np.array([chain.usual_count for chain in _CHAINS])
    codes, counts = list(_CONTRACTOR_CAUSES), np.array(list(_CONTRACTOR_CAUSES.values()))
    if period == periods[-1]:
        chains = np.append(np.repeat(kinds, [chain.last_period_count for chain in _CHAINS]), _OPEN_CHAIN)
        causes = np.append(random.permutation(np.repeat(codes, counts)), "U00")
    else:
        growth = np.diff((np.array([index, index + 1]) / len(periods)) ** _GROWTH_SHAPE)[0]
        chains = np.repeat(kinds, random.poisson(usual * growth * len(periods) / _GROWTH_SHAPE))
        causes = random.choice(codes, chains.size, p=counts / counts.sum())
    others = np.repeat(kinds, random.poisson(2.4 * usual))
    other_causes = random.choice(list(_OPERATOR_CAUSES), others.size, p=list(_OPERATOR_CAUSES.values()))

    start, blocks_a_day = periods[0].first_day, JOURNEYS_A_DAY // _BLOCK
    first, last, closure = ((day - start).days for day in (period.first_day, period.last_day, CLOSURE_DAY))
    blocks = np.arange(first * blocks_a_day, (last + 1) * blocks_a_day)
    blocks = blocks[blocks // blocks_a_day != closure]
    # The reliability grows within a period too: the weights follow the power law's intensity.
    weights = (blocks + 20.0) ** (_GROWTH_SHAPE - 1)
    chosen = random.choice(blocks, chains.size + others.size, replace=False, p=weights / weights.sum())
    rows = chosen * _BLOCK + random.randint(2, size=chosen.size)
    return np.append(chains, others), np.append(causes, other_causes), rows

"""The synthetic line's incidents. Earlier periods are drawn; the last one's counts are set."""

from datetime import date

import numpy as np
import polars as pl

from pipeline.contract import Period

JOURNEYS_A_DAY = 230
CLOSURE_DAY = date(2026, 8, 18)
# Each incident has a block of journeys to itself, so no two overlap.
_BLOCK = 10
_DELAY_SECONDS = np.array([20, 120, 600, 1500])
_MINOR, _DISRUPTION, _STANDSTILL = range(3)

# The delay classes of an incident's journeys; the contractor's usual number in a mature period; its
# number in the last. That makes 3 failed journeys in class 1, 25 in class 2 and 80 in class 3.
_CHAINS = (
    ((_MINOR,), 26.0, 25),
    ((_MINOR, _MINOR), 7.0, 7),
    ((_DISRUPTION, _MINOR), 5.0, 9),
    ((_DISRUPTION, _DISRUPTION, _MINOR), 2.0, 5),
    ((_STANDSTILL, _DISRUPTION, _MINOR), 1.3, 1),
    ((_STANDSTILL, _STANDSTILL, _DISRUPTION, _DISRUPTION, _MINOR), 0.4, 1),
)
# The last period's 48 incidents by cause, and the odds in the others. Three turnout failures are just
# what the limit allows, so the one still under investigation decides that verdict.
_CONTRACTOR_CAUSES = {"T10": 4, "T20": 10, "T30": 4, "T40": 3, "T50": 13, "T60": 8, "M10": 6}
_OPERATOR_CAUSES = {"O10": 0.3, "O20": 0.45, "E10": 0.15, "E20": 0.1}
_OPEN_CHAIN = 2
_GROWTH_SHAPE = 0.75


def delayed_journeys(periods: list[Period], random: np.random.RandomState) -> pl.DataFrame:
    """One row for each delayed journey, by its `row` in the log. `follower` is 0 for an initial delay.

    `cause` is the true one. `known_by` says which record shows it: the log, diagnostics or a ruling.
    """
    drawn = [_incidents(periods, index, random) for index in range(len(periods))]
    chains, causes, rows = (np.concatenate(part) for part in zip(*drawn, strict=True))
    known_by = np.where(
        np.char.startswith(causes, "T") & (random.rand(rows.size) < 0.2), "diagnostics", "log"
    )
    known_by[(chains >= 3) & (causes != "U00") & (random.rand(rows.size) < 0.08)] = "ruling"
    # The last period always has a ruling: on the contractor's worst incident.
    known_by[-drawn[-1][0].size + sum(last for _, _, last in _CHAINS) - 1] = "ruling"

    incidents = pl.DataFrame({"leader": rows, "cause": causes, "known_by": known_by})
    journeys = incidents.with_columns(level=pl.Series([_CHAINS[chain][0] for chain in chains])).explode(
        "level"
    )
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


def _incidents(
    periods: list[Period], index: int, random: np.random.RandomState
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    period, kinds = periods[index], np.arange(len(_CHAINS))
    usual = np.array([rate for _, rate, _ in _CHAINS])
    codes, counts = list(_CONTRACTOR_CAUSES), np.array(list(_CONTRACTOR_CAUSES.values()))
    if period == periods[-1]:
        chains = np.append(np.repeat(kinds, [last for _, _, last in _CHAINS]), _OPEN_CHAIN)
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

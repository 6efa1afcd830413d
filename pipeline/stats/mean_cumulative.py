"""The mean cumulative function: failures per unit by each time, with no model."""

from dataclasses import dataclass

import numpy as np

from pipeline.stats.histories import Histories
from pipeline.stats.refusals import Floats


@dataclass(frozen=True, eq=False)
class MeanCumulative:
    """The mean number of failures per unit, with one entry for each distinct failure time.

    The standard error `se` measures how units differ, so it is None for one unit.
    """

    times: Floats
    mcf: Floats
    se: Floats | None


def mean_cumulative_function(histories: Histories) -> MeanCumulative:
    """Return Nelson's estimate with Lawless and Nadeau's standard errors, in a time of order n log n.

    The variance is the sum of squares of each unit's residual, its own failures less the fleet's mean, each
    over the number at risk. It is updated from one failure to the next, never summed afresh. Tied failures
    share their units at risk, so taking them one by one ends at the same values.
    """
    by_time = np.argsort(histories.times)
    starts, ends, size = histories.starts, histories.ends, histories.events
    # NumPy sorts narrow integers by radix, in linear time.
    times, units = histories.times[by_time], histories.units.astype(np.min_scalar_type(ends.size))[by_time]
    by_unit = np.argsort(units, kind="stable")
    counts = np.bincount(histories.units, minlength=ends.size)
    first, failed = np.cumsum(counts) - counts, counts > 0

    # A unit is at risk after its start and up to its end; also at its start, if that is 0 or it failed then.
    at_start = (starts == 0) & (ends > 0)
    at_start[failed] |= times[by_unit[first[failed]]] == starts[failed]
    enters = np.where(at_start, np.searchsorted(times, starts), np.searchsorted(times, starts, "right"))
    leaves = np.searchsorted(times, ends, "right")
    weights = 1 / _accumulate_changes(np.append(enters, leaves), np.repeat([1.0, -1.0], ends.size), size)
    last = np.flatnonzero(np.append(times[1:] != times[:-1], size > 0))
    distinct = slice(None) if last.size == size else last
    mcf = np.cumsum(weights)[distinct]
    if np.count_nonzero(ends > starts) < 2:
        return MeanCumulative(times[distinct], mcf, None)

    drift, own = _sum_before_each(weights * weights), _sum_before_each(weights[by_unit])
    offsets = drift[enters] - own[first]
    # All residuals add up to zero, so those of the units at risk are the negative of those that have left.
    steps = _accumulate_changes(leaves, own[first + counts] + offsets - drift[leaves], size)
    # Each failure adds 2w·(its unit's residual + w·(departed + ½ − w/2)).
    # The arithmetic is done in place, because the arrays are large.
    steps += 0.5 - weights / 2
    steps *= weights
    steps -= drift[:-1]
    own[:-1] += np.repeat(offsets, counts)
    np.add.at(steps, by_unit, own[:-1])
    steps *= weights
    variance = np.cumsum(steps, out=steps)[distinct]
    variance *= 2
    return MeanCumulative(times[distinct], mcf, np.sqrt(np.abs(variance, out=variance), out=variance))


def _sum_before_each(values: Floats) -> Floats:
    """Return the sum of the values before each one, and then the whole sum."""
    sums = np.zeros(values.size + 1)
    np.cumsum(values, out=sums[1:])
    return sums


def _accumulate_changes(places: np.ndarray, changes: Floats, size: int) -> Floats:
    """Return, for each of `size` failures, the sum of the changes placed at or before it."""
    order = np.argsort(places, kind="stable")
    return np.repeat(_sum_before_each(changes[order]), np.diff(places[order], prepend=0, append=size))

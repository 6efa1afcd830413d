"""The mean cumulative function: failures per unit by each time, with no model."""

from dataclasses import dataclass

import numpy as np

from pipeline.stats.histories import Histories
from pipeline.stats.refusals import Floats


@dataclass(frozen=True, eq=False)
class MeanCumulative:
    """One entry for each distinct failure time. `se` is None for one unit: it measures how units differ."""

    times: Floats
    mcf: Floats
    se: Floats | None


def mean_cumulative_function(histories: Histories) -> MeanCumulative:
    """Nelson's estimate with Lawless and Nadeau's standard errors, in n log n.

    The variance is the sum of squares of each unit's residual, its own failures less the fleet's mean,
    each over the number at risk. It is updated from one failure time to the next, never summed afresh.
    """
    times, step = np.unique(histories.times, return_inverse=True)
    units, size = histories.units, times.size
    first = np.diff(units, prepend=-1) != 0

    # A unit is at risk after its start and up to its end; also at its start, if that is 0 or it failed then.
    enters = np.searchsorted(times, histories.starts, "right")
    enters[(histories.starts == 0) & (histories.ends > 0)] = 0
    enters[units[first]] = np.minimum(enters[units[first]], step[first])
    leaves = np.searchsorted(times, histories.ends, "right")
    at_risk = np.cumsum(np.bincount(enters, minlength=size + 1) - np.bincount(leaves, minlength=size + 1))[
        :-1
    ]
    rise = np.bincount(step, minlength=size) / at_risk
    if np.count_nonzero(histories.ends > histories.starts) < 2:
        return MeanCumulative(times, np.cumsum(rise), None)

    drift = np.concatenate([[0.0], np.cumsum(rise / at_risk)])
    weights = 1 / at_risk[step]
    earlier = np.cumsum(weights) - weights
    earlier -= earlier[first][np.cumsum(first) - 1]
    residuals = earlier - (drift[step] - drift[enters[units]])
    final = np.bincount(units, weights, leaves.size) - (drift[leaves] - drift[enters])
    # All residuals add up to zero, so those of the units at risk are the negative of those that have left.
    departed = np.cumsum(np.bincount(leaves, final, size + 1))[:-1]
    own = np.bincount(step, weights * (2 * residuals + weights), size)
    variance = np.cumsum(own + rise * (2 * departed - rise) / at_risk)
    return MeanCumulative(times, np.cumsum(rise), np.sqrt(np.maximum(variance, 0)))

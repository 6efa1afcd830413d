"""Tests of whether one among many stands out.

Each p-value allows for how many were looked at, by Bonferroni's bound.
"""

import numpy as np
import scipy
from numpy.typing import ArrayLike

from pipeline.stats.refusals import Floats, NoEstimate, check_amounts, require


def excess_p_values(counts: ArrayLike, shares: ArrayLike, *, among: int | None = None) -> Floats:
    """Test, for each group, whether it has more of the events than its share of the work explains.

    The events are taken to be independent. Each p-value is the chance that any group has so many. `among` is
    how many groups were looked at, if those with no event are not listed.
    """
    events, work = check_amounts(counts, "counts"), check_amounts(shares, "shares")
    require(events.shape == work.shape and np.all(work <= 1), "Give each count a share from 0 to 1.")
    alone = scipy.special.bdtrc(events - 1, int(events.sum()), work)
    return np.asarray(np.minimum(1.0, alone * max(among or 0, events.size)))


def largest_p_value(sizes: ArrayLike) -> float:
    """Return the chance that the largest of exponential sizes holds so much of their sum (Fisher's g)."""
    observed = check_amounts(sizes, "sizes")
    if not observed.sum():
        raise NoEstimate("no_failures", "There is nothing to be the largest of.")
    return min(1.0, float(observed.size * (1 - observed.max() / observed.sum()) ** (observed.size - 1)))

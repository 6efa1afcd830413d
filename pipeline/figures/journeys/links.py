"""Chains of knock-on delays. Pointer doubling follows a chain of any length in n log n."""

import numpy as np
from numpy.typing import NDArray

Indexes = NDArray[np.int64]


def chain_ends(leader: Indexes) -> Indexes:
    """Where each chain ends, `leader[i] == i` being an end. One into a loop ends somewhere on it."""
    ends, moving = leader.copy(), np.flatnonzero(leader != np.arange(len(leader)))
    for _ in range(len(leader).bit_length()):
        reached = ends[moving]
        further = ends[reached]
        ends[moving] = further
        moving = moving[further != reached]
    return ends


def on_loop(leader: Indexes, linked: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """After more steps than any chain is long, all that is still reached is the ends and the loops."""
    reached = np.zeros(len(leader), dtype=np.bool_)
    reached[chain_ends(leader)] = True
    return reached & linked

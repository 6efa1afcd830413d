"""This module follows chains of knock-on delays. Pointer doubling follows any chain in n log n steps."""

import numpy as np
from numpy.typing import NDArray

Indexes = NDArray[np.int64]


def find_chain_ends(leader: Indexes) -> Indexes:
    """Return where each chain ends. `leader[i] == i` is an end, and a chain into a loop ends on the loop."""
    ends, moving = leader.copy(), np.flatnonzero(leader != np.arange(len(leader)))
    for _ in range(len(leader).bit_length()):
        reached = ends[moving]
        further = ends[reached]
        ends[moving] = further
        moving = moving[further != reached]
    return ends


def find_loops(leader: Indexes, linked: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Return for each journey whether it lies on a loop of links.

    After more steps than any chain is long, only the ends and the loops are still reached.
    """
    reached = np.zeros(len(leader), dtype=np.bool_)
    reached[find_chain_ends(leader)] = True
    return reached & linked

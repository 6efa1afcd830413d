"""Chains of knock-on delays. Pointer doubling follows a chain of any length in n log n."""

import numpy as np
from numpy.typing import NDArray

Indexes = NDArray[np.int64]


def chain_ends(leader: Indexes) -> Indexes:
    """Where each chain ends, `leader[i] == i` being an end. One into a loop ends somewhere on it."""
    ends = leader
    for _ in range(len(leader).bit_length()):
        further = ends[ends]
        if np.array_equal(further, ends):
            break
        ends = further
    return ends


def on_loop(leader: Indexes, linked: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """After more steps than any chain is long, all that is still reached is the ends and the loops."""
    reached = np.zeros(len(leader), dtype=np.bool_)
    reached[chain_ends(leader)] = True
    return reached & linked

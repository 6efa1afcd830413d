"""Searches for where a function crosses zero, and for where a condition on a count begins to hold."""

from bisect import bisect_left
from collections.abc import Callable

import scipy


def find_root(function: Callable[[float], float], one_end: float, other_end: float) -> float:
    """Return where a function is zero. It must differ in sign at the two ends."""
    return float(scipy.optimize.brentq(function, one_end, other_end, xtol=1e-17, maxiter=500))


def find_first_count(reached: Callable[[int], bool]) -> int:
    """Return the least whole number for which `reached` is true. It must stay true for all greater ones."""
    enough = 0
    while not reached(enough):
        enough = 2 * enough + 1
    return bisect_left(range(enough), True, lo=(enough + 1) // 2, key=reached)

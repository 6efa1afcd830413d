"""Searches for where a function crosses zero, and for where a condition on a count begins to hold."""

from bisect import bisect_left
from collections.abc import Callable
from itertools import pairwise
from math import isnan, sqrt, ulp


def find_root(function: Callable[[float], float], one_end: float, other_end: float) -> float:
    """Return where a function is zero, to the last few digits. It must differ in sign at the two ends.

    Each round halves the interval, and narrows it further by Ridders' method: an exponential curve through
    the two ends and the middle gives a guess. SciPy has such searches too, but loading `scipy.optimize` takes
    longer than all of a report's statistics.
    """
    values: dict[float, float] = {}

    def narrow(*points: float) -> tuple[float, float]:
        """Return the neighbours among these points between which the function reaches zero."""
        for x in points:
            if x not in values:
                values[x] = float(function(x))
            if isnan(values[x]):
                raise ValueError(f"The function has no value at {x}.")
            if values[x] == 0:
                return x, x
        for left, right in pairwise(sorted(points)):
            if (values[left] < 0) != (values[right] < 0):
                return left, right
        raise ValueError("The function has the same sign at both ends.")

    low, high = narrow(float(one_end), float(other_end))
    while high - low > 4 * _measure_resolution(max(-low, high)):
        middle = low + (high - low) / 2
        at_low, at_high = values[low], values[high]
        low, high = narrow(low, middle, high)
        if low == high:
            break
        share = 1 / sqrt(1 + abs(at_low / values[middle]) * abs(at_high / values[middle]))
        far_end = high if low == middle else low
        guess = middle if isnan(share) else middle + share * (far_end - middle)
        # Guesses often come from one side only. Keeping clear of the ends lets the last one cross the root.
        margin = _measure_resolution(guess)
        low, high = narrow(low, min(max(guess, low + margin), high - margin), high)
    return min(low, high, key=lambda x: abs(values[x]))


def _measure_resolution(x: float) -> float:
    """Return the distance between neighbouring floats near x, but no less than 1e-17."""
    return max(ulp(x), 1e-17)


def find_first_count(reached: Callable[[int], bool]) -> int:
    """Return the least whole number for which `reached` is true. It must stay true for all greater ones."""
    enough = 0
    while not reached(enough):
        enough = 2 * enough + 1
    return bisect_left(range(enough), True, lo=(enough + 1) // 2, key=reached)

"""Searches for where a function crosses zero, and for where a condition on a count begins to hold."""

import sys
from bisect import bisect_left
from collections.abc import Callable
from math import copysign, inf, isnan
from typing import NamedTuple

_ABSOLUTE_TOLERANCE = 1e-17
_RELATIVE_TOLERANCE = 4 * sys.float_info.epsilon
_MOST_STEPS = 500


class _Point(NamedTuple):
    x: float
    y: float


def find_root(function: Callable[[float], float], one_end: float, other_end: float) -> float:
    """Return where a function is zero. It must differ in sign at the two ends.

    This is Brent's method, with the same steps and so the same digits as `scipy.optimize.brentq`. Loading
    that package takes longer than all of a report's statistics.
    """

    def evaluate(x: float) -> _Point:
        y = float(function(x))
        if isnan(y):
            raise ValueError(f"The function has no value at {x}.")
        return _Point(x, y)

    previous, best = evaluate(float(one_end)), evaluate(float(other_end))
    if previous.y == 0:
        return previous.x
    if best.y == 0:
        return best.x
    if (previous.y < 0) == (best.y < 0):
        raise ValueError("The function has the same sign at both ends.")
    # The root always lies between `best` and `opposite`.
    opposite, step, step_before = previous, 0.0, 0.0
    for _ in range(_MOST_STEPS):
        if best.y != 0 and (previous.y < 0) != (best.y < 0):
            opposite = previous
            step = step_before = best.x - previous.x
        if abs(opposite.y) < abs(best.y):
            previous, best, opposite = best, opposite, best
        tolerance = (_ABSOLUTE_TOLERANCE + _RELATIVE_TOLERANCE * abs(best.x)) / 2
        halfway = (opposite.x - best.x) / 2
        if best.y == 0 or abs(halfway) < tolerance:
            return best.x
        is_converging = abs(step_before) > tolerance and abs(best.y) < abs(previous.y)
        guess = _interpolate(previous, best, opposite) if is_converging else inf
        if 2 * abs(guess) < min(abs(step_before), 3 * abs(halfway) - tolerance):
            step_before, step = step, guess
        else:
            step_before = step = halfway
        move = step if abs(step) > tolerance else copysign(tolerance, halfway)
        previous, best = best, evaluate(best.x + move)
    raise RuntimeError(f"No root was found in {_MOST_STEPS} steps.")


def _interpolate(previous: _Point, best: _Point, opposite: _Point) -> float:
    """Return the step from `best` to the zero of a curve through the points, or infinity if it has none."""
    try:
        if previous.x == opposite.x:
            return -best.y * (best.x - previous.x) / (best.y - previous.y)
        near_slope = (previous.y - best.y) / (previous.x - best.x)
        far_slope = (opposite.y - best.y) / (opposite.x - best.x)
        divisor = far_slope * near_slope * (opposite.y - previous.y)
        return -best.y * (opposite.y * far_slope - previous.y * near_slope) / divisor
    except ZeroDivisionError:
        return inf


def find_first_count(reached: Callable[[int], bool]) -> int:
    """Return the least whole number for which `reached` is true. It must stay true for all greater ones."""
    enough = 0
    while not reached(enough):
        enough = 2 * enough + 1
    return bisect_left(range(enough), True, lo=(enough + 1) // 2, key=reached)

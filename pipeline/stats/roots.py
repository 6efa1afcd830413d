"""Root finding. scipy.optimize would do, but importing it costs more than all of a quarter's fits."""

import math
from collections.abc import Callable


def root_between(function: Callable[[float], float], low: float, high: float) -> float:
    """Ridders' method. The function must differ in sign at the two ends."""
    at_low, at_high = function(low), function(high)
    root = math.inf
    for _ in range(200):
        if at_low == 0 or at_high == 0:
            return low if at_low == 0 else high
        middle = (low + high) / 2
        at_middle = function(middle)
        spread = math.hypot(at_middle, math.sqrt(abs(at_low)) * math.sqrt(abs(at_high)))
        previous, root = root, middle
        if 0 < spread < math.inf:
            root += (middle - low) * math.copysign(1, at_low) * at_middle / spread
        at_root = function(root)
        if abs(root - previous) <= 1e-11 * max(abs(root), 1e-3) and abs(at_root) <= 1e-6 * abs(at_middle):
            return root
        for point, value in sorted([(middle, at_middle), (root, at_root)]):
            if low < point < high:
                if (value > 0) == (at_low > 0):
                    low, at_low = point, value
                else:
                    high, at_high = point, value
        if high - low <= 1e-13 * max(abs(low), abs(high), 1e-3):
            break
    return root


def root_from(function: Callable[[float], float], start: float, step: float, reach: float) -> float | None:
    """The first change of sign from `start` in the direction of `step`; None if none is within `reach`."""
    positive = function(start) > 0
    near = start
    while True:
        far = start + math.copysign(min(abs(step), reach), step)
        if (function(far) > 0) != positive:
            return root_between(function, min(near, far), max(near, far))
        if abs(step) >= reach:
            return None
        near, step = far, 2 * step


def falling_root(function: Callable[[float], float], start: float, step: float, reach: float) -> float | None:
    """The root of a falling function, on whichever side of `start` it lies."""
    return root_from(function, start, step if function(start) > 0 else -step, reach)


def first_count(reached: Callable[[int], bool], start: int = 0) -> int:
    """The least whole number from `start` on for which `reached`, which once true stays true, holds."""
    low, high = start - 1, start
    while not reached(high):
        low, high = high, 2 * high + 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if reached(middle) else (middle, high)
    return high

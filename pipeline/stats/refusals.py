"""How an estimator says that it has no answer, and the checks of arguments that all of them share."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Reason = Literal[
    "invalid_input",
    "no_exposure",
    "no_failures",
    "too_few",
    "failure_at_start",
    "no_maximum",
    "no_spread",
    "out_of_range",
    "unreachable",
]


class NoEstimate(ValueError):
    """An estimator has no answer. `reason` is a stable code, and the message says it in English."""

    def __init__(self, reason: Reason, message: str) -> None:
        super().__init__(reason, message)
        self.reason: Reason = reason

    def __str__(self) -> str:
        return str(self.args[1])


class Reasons(dict[str, str]):
    """The reason why each missing figure is missing, by the figure's key."""

    @contextmanager
    def catch_no_estimate(self, key: str) -> Iterator[None]:
        """Leave the block if an estimator has no answer, and keep its reason.

        Invalid input is still raised.
        """
        try:
            yield
        except NoEstimate as refusal:
            if refusal.reason == "invalid_input":
                raise
            self[key] = str(refusal)


def require(condition: bool | np.bool_, message: str) -> None:
    if not condition:
        raise NoEstimate("invalid_input", message)


def require_positive(**values: float) -> None:
    for name, value in values.items():
        require(0 < value < math.inf, f"The {name.replace('_', ' ')} must be above 0, not {value:g}.")


def require_not_negative(**values: float) -> None:
    for name, value in values.items():
        require(0 <= value < math.inf, f"The {name.replace('_', ' ')} must be 0 or more, not {value:g}.")


def require_probability(**values: float) -> None:
    for name, value in values.items():
        require(0 < value < 1, f"The {name.replace('_', ' ')} must lie between 0 and 1, not {value:g}.")


def require_availability(availability: float) -> None:
    require(0 <= availability <= 1, f"The availability must be from 0 to 1, not {availability:g}.")


def compute_tail(confidence: float) -> float:
    """Return the probability that is left on each side of a two-sided interval."""
    require_probability(confidence=confidence)
    return (1 - confidence) / 2


def check_amounts(values: ArrayLike, name: str) -> Floats:
    """Return the values as a flat array, and refuse any that is not finite or is below zero."""
    array = np.atleast_1d(np.asarray(values, dtype=np.float64))
    require(array.ndim == 1, f"The {name} must be a flat list of numbers.")
    require(
        array.min(initial=0) >= 0 and array.max(initial=0) < math.inf,
        f"The {name} must be finite and 0 or more.",
    )
    return array


def check_finite(value: float, name: str) -> float:
    if not math.isfinite(value):
        raise NoEstimate("out_of_range", f"The {name} is too large to be held as a number.")
    return float(value)

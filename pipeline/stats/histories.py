"""The failure times of repairable units, each watched over a window of its own."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pipeline.stats.refusals import Floats, check_amounts, require


@dataclass(frozen=True, eq=False)
class Histories:
    """The failure times of repairable units, and the window in which each unit was observed.

    Build one with `single` or `fleet`. The failures may come in any order. For example,
    `Histories.fleet([120, 340, 90], units=[0, 0, 1], ends=[500, 400, 450])` has three units, of which the
    last never failed.
    """

    times: Floats
    units: NDArray[np.intp]
    starts: Floats
    ends: Floats
    closing: NDArray[np.bool_]
    """This marks each failure that ended its unit's observation. Its place in the window says nothing."""

    @classmethod
    def single(cls, times: ArrayLike, end: float | None = None, *, start: float = 0.0) -> Self:
        """Return the history of one system, observed until `end`, or else until its last failure."""
        times = check_amounts(times, "failure times")
        last = times.max(initial=start) if end is None else end
        return cls.fleet(
            times, np.zeros(times.size, np.intp), [last], starts=[start], ended_at_failure=[end is None]
        )

    @classmethod
    def fleet(
        cls,
        times: ArrayLike,
        units: ArrayLike,
        ends: ArrayLike,
        *,
        starts: ArrayLike | None = None,
        ended_at_failure: ArrayLike | None = None,
    ) -> Self:
        """Return the histories of several units.

        `units` gives each failure's index into `ends`, which also lists the units that never failed.
        """
        times, ends = check_amounts(times, "failure times"), check_amounts(ends, "ends of observation")
        starts = np.zeros(ends.size) if starts is None else check_amounts(starts, "starts of observation")
        stopped = (
            np.zeros(ends.size, bool) if ended_at_failure is None else np.asarray(ended_at_failure, bool)
        )
        numbers = np.atleast_1d(units)
        require(numbers.shape == times.shape, "Each failure needs one time and one unit.")
        require(starts.shape == ends.shape == stopped.shape, "Each unit needs one start and one end.")
        require(np.all(starts <= ends), "A unit's observation ends before it starts.")
        if times.size:
            require(numbers.dtype.kind in "iu", "The units must be given as whole numbers.")
            require(
                numbers.min() >= 0 and numbers.max() < ends.size,
                "A failure's unit has no end of observation.",
            )
        index = numbers.astype(np.intp, copy=False)
        require(
            np.all(starts[index] <= times) and np.all(times <= ends[index]),
            "A failure lies outside its unit's window of observation.",
        )
        closing = np.zeros(times.size, bool)
        if stopped.any():
            at_end = np.flatnonzero(stopped[index] & (times == ends[index]))
            closing[at_end[np.unique(index[at_end], return_index=True)[1]]] = True
            require(
                closing.sum() == np.unique(index[stopped[index]]).size,
                "A unit whose observation ended at a failure must end at its last failure.",
            )
        return cls(times, index, starts, ends, closing)

    @property
    def events(self) -> int:
        return self.times.size


def list_free_failures(histories: Histories) -> tuple[Floats, Floats, Floats]:
    """Return the time, window start and window end of each free failure.

    A failure is free if it did not itself end the observation, so that it could have fallen anywhere in its
    window.
    """
    free = ~histories.closing
    units = histories.units[free]
    return histories.times[free], histories.starts[units], histories.ends[units]

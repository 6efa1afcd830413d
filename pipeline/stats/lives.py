"""Right-censored lives, and where to draw them on a probability plot."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pipeline.stats.refusals import Floats, check_amounts, require


@dataclass(frozen=True, eq=False)
class Lives:
    """The times to failure of items, some of which may still be in service.

    Build one with `of`. A life that has not `failed` was still running at its time. For example,
    `Lives.of([150, 420, 500], failed=[1, 1, 0], counts=[1, 1, 8])` has two failures, and eight items that are
    still in service at 500.
    """

    times: Floats
    failed: NDArray[np.bool_]
    counts: Floats

    @classmethod
    def of(cls, times: ArrayLike, failed: ArrayLike, counts: ArrayLike | None = None) -> Self:
        """Return lives from their times and whether each ended in a failure.

        `counts` says how many items a row stands for.
        """
        lengths, events = check_amounts(times, "lives"), check_amounts(failed, "events")
        weights = np.ones(lengths.size) if counts is None else check_amounts(counts, "counts")
        require(lengths.size == events.size == weights.size, "Each life needs a time, an event and a count.")
        require(
            np.all((events == 0) | (events == 1)), "An event is 1 for a failure and 0 for a censored life."
        )
        require(np.all(weights == np.floor(weights)), "The counts must be whole numbers.")
        kept = weights > 0
        return cls(lengths[kept], events[kept] == 1, weights[kept])

    @property
    def failures(self) -> int:
        return int(self.counts[self.failed].sum())

    @property
    def censored(self) -> int:
        return int(self.counts[~self.failed].sum())


def plotting_positions(lives: Lives) -> tuple[Floats, Floats]:
    """Return each distinct failure time, and the middle of the Kaplan-Meier estimate's step there."""
    times, step = np.unique(lives.times, return_inverse=True)
    failures = np.bincount(step, lives.counts * lives.failed, times.size)
    at_risk = np.cumsum(np.bincount(step, lives.counts, times.size)[::-1])[::-1]
    surviving = np.concatenate([[1.0], np.cumprod(1 - failures / at_risk)])
    return times[failures > 0], (1 - (surviving[:-1] + surviving[1:]) / 2)[failures > 0]

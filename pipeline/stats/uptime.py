"""Availability as a share of time: its intervals, pooling over periods and the trend in downtime."""

import math
from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import ArrayLike

from pipeline.stats.power_law import Direction
from pipeline.stats.refusals import (
    NoEstimate,
    check_amounts,
    compute_tail,
    require,
    require_availability,
    require_not_negative,
    require_positive,
)

FEW_EVENTS = 10
FEWEST_INTERVALS = 3


@dataclass(frozen=True)
class AvailabilityInterval:
    """An availability with its bounds, its mean time between failures and its mean down time.

    `few_events` is true below ten up or down times, where the interval rests mostly on its assumption.
    """

    availability: float
    lower: float
    upper: float
    mtbf: float
    mdt: float
    few_events: bool


@dataclass(frozen=True)
class PooledAvailability:
    """The availability of several periods together.

    `pooled` adds the periods' times. `averaged` is the mean of their ratios, and is given to show its error.
    """

    pooled: float
    averaged: float


@dataclass(frozen=True)
class DowntimeTrend:
    """A straight line through the downtime of consecutive intervals.

    Downtime = `intercept` + `slope` × the interval's number, counted from 0. `p_value` is two-sided.
    """

    intervals: int
    intercept: float
    slope: float
    slope_lower: float
    slope_upper: float
    t: float
    p_value: float
    direction: Direction


def availability_interval(
    up_time: float, up_count: int, down_time: float, down_count: int, *, confidence: float = 0.9
) -> AvailabilityInterval:
    """Return the F interval for the long-run availability, if up times and down times are exponential."""
    tail = compute_tail(confidence)
    mtbf, mdt = _compute_means(up_time, up_count, down_time, down_count)
    lower, upper = (
        mtbf / (mtbf + mdt * float(scipy.special.fdtri(2 * up_count, 2 * down_count, probability)))
        for probability in (1 - tail, tail)
    )
    few = min(up_count, down_count) < FEW_EVENTS
    return AvailabilityInterval(mtbf / (mtbf + mdt), lower, upper, mtbf, mdt, few)


def conditional_availability_interval(
    up_time: float, down_time: float, failures: int, *, confidence: float = 0.9
) -> AvailabilityInterval:
    """Return the chi-square interval for 1 − failures × true MDT / total time.

    It is not an interval for the long run.
    """
    tail = compute_tail(confidence)
    mtbf, mdt = _compute_means(up_time, failures, down_time, failures)
    down_share = mdt / (mtbf + mdt)
    lower, upper = (
        max(0.0, 1 - down_share * failures / float(scipy.special.gammaincinv(failures, probability)))
        for probability in (tail, 1 - tail)
    )
    return AvailabilityInterval(1 - down_share, lower, upper, mtbf, mdt, failures < FEW_EVENTS)


def pool_availability(up_times: ArrayLike, down_times: ArrayLike) -> PooledAvailability:
    """Pool the availability of several periods.

    A period with no time at all has no ratio, and is left out of the average.
    """
    up, down = check_amounts(up_times, "up times"), check_amounts(down_times, "down times")
    require(up.size == down.size, "Each period needs an up time and a down time.")
    total = up + down
    if not total.any():
        raise NoEstimate("no_exposure", "No period has any time in it.")
    return PooledAvailability(float(up.sum() / total.sum()), float((up[total > 0] / total[total > 0]).mean()))


def averaging_bias(
    availability: float, up_count: float, down_count: float, *, cv_up: float = 1.0, cv_down: float = 1.0
) -> float:
    """Return the bias, to second order, of one period's estimate. An average of such estimates keeps it.

    The counts are per period. The coefficients of variation are 1 for exponential times.
    """
    require_availability(availability)
    require_positive(number_of_up_times=up_count, number_of_down_times=down_count)
    require_not_negative(variation_of_up_times=cv_up, variation_of_down_times=cv_down)
    down = 1 - availability
    return availability * down * (down * cv_down**2 / down_count - availability * cv_up**2 / up_count)


def downtime_trend(totals: ArrayLike, *, confidence: float = 0.9) -> DowntimeTrend:
    """Fit a line to the total downtime of equal, consecutive intervals, and t-test its slope."""
    tail, values = compute_tail(confidence), check_amounts(totals, "downtimes")
    count = values.size
    if count < FEWEST_INTERVALS:
        raise NoEstimate("too_few", f"A test of the slope needs {FEWEST_INTERVALS} intervals or more.")
    scale = float(values.max()) or 1.0
    x, y = np.arange(count) - (count - 1) / 2, values / scale
    slope = float(x @ y / (x @ x))
    scatter = math.sqrt(((y - y.mean() - slope * x) ** 2).sum() / (count - 2))
    if scatter < 1e-12:
        raise NoEstimate(
            "no_spread",
            f"The totals lie exactly on a line of slope {round(slope, 12) * scale + 0:g}, with no scatter.",
        )
    standard_error = scatter / math.sqrt(x @ x)
    margin = -float(scipy.special.stdtrit(count - 2, tail)) * standard_error
    return DowntimeTrend(
        intervals=count,
        intercept=scale * float(y.mean() + slope * x[0]),
        slope=scale * slope,
        slope_lower=scale * (slope - margin),
        slope_upper=scale * (slope + margin),
        t=slope / standard_error,
        p_value=2 * float(scipy.special.stdtr(count - 2, -abs(slope / standard_error))),
        direction=_judge_slope(slope, margin),
    )


def _judge_slope(slope: float, margin: float) -> Direction:
    if slope > margin:
        return "worsening"
    return "improving" if slope < -margin else "no_trend"


def _compute_means(up_time: float, up_count: int, down_time: float, down_count: int) -> tuple[float, float]:
    require_not_negative(
        up_time=up_time, down_time=down_time, number_of_up_times=up_count, number_of_down_times=down_count
    )
    if down_count == 0 or down_time == 0:
        raise NoEstimate("no_failures", "With no downtime there is no mean down time, and so no interval.")
    if up_count == 0 or up_time == 0:
        raise NoEstimate("no_exposure", "With no up time there is no mean up time, and so no interval.")
    return up_time / up_count, down_time / down_count

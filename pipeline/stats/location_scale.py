"""The censored likelihood of the normal and the smallest-extreme-value families.

On logarithms they are the lognormal and the Weibull. With z = b·y − a the log-likelihood is concave in
(a, b), so Newton's method with step halving finds the one maximum from any start.
"""

import math

import numpy as np
import scipy

from pipeline.stats.refusals import Floats, NoEstimate

_LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2


class LifeLikelihood:
    """The likelihood of some censored values, with its maximum.

    The values are held centred and scaled in `y`, so that a value is `centre + unit·y`. `point` is the (a, b)
    of the maximum, and `information` is the observed information there.
    """

    def __init__(self, values: Floats, failed: np.ndarray, counts: Floats, *, normal: bool) -> None:
        self.normal = normal
        self.failed_counts = counts * failed
        self.failures = float(self.failed_counts.sum())
        self.centre = float((self.failed_counts * values).sum() / self.failures)
        self.unit = float(values.max() - values[failed].min())
        if self.unit <= 1e-12 * abs(self.centre):
            raise NoEstimate(
                "no_spread", "Every failure is at the longest life, so the spread would be zero."
            )
        self.y, self.counts, self.censored = (values - self.centre) / self.unit, counts, ~failed
        self.failed_sum = float((self.failed_counts * self.y).sum())
        b = 1 / max(math.sqrt((self.failed_counts * self.y**2).sum() / self.failures), 0.1)
        self.point, self.loglik, self.information = self.maximise(self.choose_start(b))

    @property
    def mu(self) -> float:
        return self.centre + self.unit * float(self.point[0] / self.point[1])

    @property
    def sigma(self) -> float:
        return self.unit / float(self.point[1])

    def compute_standard_error(self, gradient: tuple[float, float]) -> float:
        """Return the standard error of a function of (a, b) that has this gradient."""
        return math.sqrt(max(0.0, float(np.array(gradient) @ np.linalg.solve(self.information, gradient))))

    def compute_quantile_error(self, z: float) -> float:
        """Return the standard error of μ + z·σ."""
        a, b = self.point
        return self.unit * self.compute_standard_error((1 / b, -(a + z) / b**2))

    def compute_log_sigma_error(self) -> float:
        return self.compute_standard_error((0.0, 1 / self.point[1]))

    def choose_start(self, b: float) -> Floats:
        """Return a point with this b to start a search from.

        For the extreme-value family it is the best one.
        """
        if self.normal:
            return np.array([0.0, b])
        top = self.y.max()
        total = (self.counts * np.exp(b * (self.y - top))).sum()
        return np.array([b * top + math.log(total / self.failures), b])

    def maximise(self, point: Floats, along: Floats | None = None) -> tuple[Floats, float, Floats]:
        """Return the point, the log-likelihood and the information at the maximum.

        The search covers the plane, or only the line through `point` in the direction `along`.
        """
        value, gradient, information = self._evaluate(point)
        for _ in range(300):
            if along is not None:
                step = along * (along @ gradient) / (along @ information @ along)
            elif np.linalg.det(information) > 0:
                step = np.linalg.solve(information, gradient).astype(np.float64)
            else:
                break
            gain = float(step @ gradient)
            if not math.isfinite(gain):
                break
            if gain < 1e-14 * self.failures:
                return point + step, value, information
            for _ in range(80):
                trial = self._evaluate(point + step)
                if trial[0] >= value - 1e-13 * abs(value):
                    break
                step = step / 2
            else:
                break
            point = point + step
            value, gradient, information = trial
        raise NoEstimate("no_maximum", "The likelihood has no maximum that can be found for these lives.")

    def _evaluate(self, point: Floats) -> tuple[float, Floats, Floats]:
        """Return the log-likelihood, its gradient and the information at a point."""
        a, b = point
        if b <= 0:
            return -math.inf, point, point
        z = b * self.y - a
        with np.errstate(over="ignore", invalid="ignore"):
            if self.normal:
                logs, slopes, curvatures = -(z**2) / 2 - _LOG_ROOT_TWO_PI, -z, np.ones(z.size)
                beyond = z[self.censored]
                hazard = math.sqrt(2 / math.pi) / scipy.special.erfcx(beyond / math.sqrt(2))
                logs[self.censored], slopes[self.censored] = scipy.special.log_ndtr(-beyond), -hazard
                curvatures[self.censored] = np.clip(hazard * (hazard - beyond), 0, 1)
                slopes *= self.counts
                curvatures *= self.counts
                value, by_a, by_b = (self.counts * logs).sum(), -slopes.sum(), (slopes * self.y).sum()
                moment = curvatures * self.y
            else:
                curvatures = self.counts * np.exp(z)
                moment, total = curvatures * self.y, curvatures.sum()
                value = b * self.failed_sum - a * self.failures - total
                by_a, by_b = total - self.failures, self.failed_sum - moment.sum()
            cross, square = -moment.sum(), (moment * self.y).sum() + self.failures / b**2
        return (
            float(value) + self.failures * math.log(b / self.unit),
            np.array([by_a, by_b + self.failures / b]),
            np.array([[curvatures.sum(), cross], [cross, square]]),
        )

"""The power law's likelihood for a fleet, with the scale maximised out.

Given their number, a fleet's failure times are independent, with a density proportional to t^(β−1)
times the number of units watched at t. Times are divided by the latest end, so no power overflows.
"""

import math

import numpy as np
import scipy

from pipeline.stats.histories import Histories, list_free_failures
from pipeline.stats.refusals import Floats, NoEstimate
from pipeline.stats.roots import find_root

LEAST_BETA, GREATEST_BETA = 1e-6, 1e6


def compute_log_ratio(times: Floats, reference: Floats | float) -> Floats:
    """Return ln(times / reference), which is −∞ at time zero."""
    with np.errstate(divide="ignore"):
        return np.log(times / reference)


class PowerLawLikelihood:
    """The likelihood of the shape β for some histories, with its maximum in `beta`.

    The mass of a window is end^β − start^β, to which the failures expected in it are proportional. `horizon`
    is the latest end of observation. `log_sum` is Σ ln(end / t) over the free failures, which are those that
    did not themselves end the observation.
    """

    def __init__(self, histories: Histories) -> None:
        watched = histories.ends > histories.starts
        if not watched.any():
            raise NoEstimate("no_exposure", "No unit was watched for any length of time.")
        if histories.events == 0:
            raise NoEstimate("no_failures", "There is no failure to fit a trend to.")
        if histories.times.min() == 0:
            raise NoEstimate(
                "failure_at_start",
                "A failure at time 0 has no logarithm. Give it the least time that the clock can show.",
            )
        self.starts, self.ends = histories.starts[watched], histories.ends[watched]
        self.events = histories.events
        self.horizon = float(self.ends.max())
        self.mean_log_time = float(compute_log_ratio(histories.times, self.horizon).mean())
        self.log_ends = compute_log_ratio(self.ends, self.horizon)
        self.log_spans = compute_log_ratio(self.starts, self.ends)

        times, _, ends = list_free_failures(histories)
        self.free_events = times.size
        self.log_sum = -float(compute_log_ratio(times, ends).sum())
        self.from_zero = not self.starts.any()
        self.one_window = self.from_zero and not self.log_ends.any()
        self.beta = self._find_maximum()

    def compute_masses(self, beta: float) -> Floats:
        """Return the mass of each unit's window."""
        return -np.exp(beta * self.log_ends) * np.expm1(beta * self.log_spans)

    def sum_masses(self, beta: float) -> float:
        return float(self.compute_masses(beta).sum())

    def sum_masses_until(self, times: Floats, beta: float) -> Floats:
        """Return the part of the fleet's mass that lies before each of the times."""
        edges, watched, powers, before = self._split_at_edges(beta)
        times = np.minimum(times, self.horizon)
        edge = np.searchsorted(edges, times, "right") - 1
        return np.asarray(before[edge] + watched[edge] * ((times / self.horizon) ** beta - powers[edge]))

    def compute_log_time_quantiles(self, shares: Floats) -> Floats:
        """Return quantiles of the logarithm of a failure time in the fitted fleet."""
        _, _, powers, before = self._split_at_edges(self.beta)
        return np.asarray(np.log(np.interp(shares * before[-1], before, powers)) / self.beta)

    def _split_at_edges(self, beta: float) -> tuple[Floats, np.ndarray, Floats, Floats]:
        """Return each start or end, the units observed from there on, its power and the mass before it."""
        edges = np.unique(np.concatenate([[0.0], self.starts, self.ends]))
        watched = np.searchsorted(np.sort(self.starts), edges, "right")
        watched -= np.searchsorted(np.sort(self.ends), edges, "right")
        powers = (edges / self.horizon) ** beta
        before = np.concatenate([[0.0], np.cumsum(watched[:-1] * np.diff(powers))])
        return edges, watched, powers, before

    def compute_profile(self, beta: float) -> float:
        """Return the log-likelihood of β, apart from a constant."""
        return self.events * (math.log(beta / self.sum_masses(beta)) + beta * self.mean_log_time)

    def compute_log_time_moments(self, beta: float) -> tuple[float, float]:
        """Return the mean and the variance of the logarithm of a failure time."""
        weights = self.compute_masses(beta)
        weights /= weights.sum()
        # Within a window, β·ln(end / t) is exponential, cut off at `cut`. The series avoids cancellation.
        cut = np.minimum(-beta * self.log_spans, 700.0)
        short = cut < 1e-3
        mean = np.where(short, cut / 2 - cut**2 / 12, 1 - cut / np.expm1(cut))
        variance = np.where(short, cut**2 / 12, 1 - (cut / 2 / np.sinh(cut / 2)) ** 2)
        means = self.log_ends - mean / beta
        overall = float((weights * means).sum())
        return overall, float((weights * (variance / beta**2 + (means - overall) ** 2)).sum())

    def _find_maximum(self) -> float:
        if self.one_window:
            beta = -1 / self.mean_log_time if self.mean_log_time < 0 else math.inf
        else:

            def score(log_beta: float) -> float:
                return self.mean_log_time - self.compute_log_time_moments(math.exp(log_beta))[0]

            rises = score(0.0) > 0
            end = math.log(GREATEST_BETA if rises else LEAST_BETA)
            bracketed = (score(end) > 0) != rises
            if not bracketed and score(0.0) < 0:
                raise NoEstimate(
                    "no_maximum",
                    "The failures crowd at the start of the windows more than any power law allows.",
                )
            beta = math.exp(find_root(score, 0.0, end)) if bracketed else math.inf
        if beta > GREATEST_BETA:
            raise NoEstimate(
                "no_maximum", "Every failure lies at the end of the observation, so the shape has no limit."
            )
        return beta

    def compute_pivot_bound(self, probability: float) -> float:
        """Return a bound on β from 2β·Σ ln(end / t), which is chi-square when every window starts at zero."""
        return float(scipy.special.gammaincinv(self.free_events, probability)) / self.log_sum

    def compute_profile_bound(self, probability: float) -> float:
        """Return the β at which the signed root of the likelihood ratio is the normal quantile.

        If there is none in the range searched, return the end of that range.
        """
        z = float(scipy.special.ndtri(probability))
        if abs(z) < 1e-3:
            return self.beta
        level = self.compute_profile(self.beta) - z * z / 2
        limit = GREATEST_BETA if z > 0 else LEAST_BETA

        def above(log_beta: float) -> float:
            return self.compute_profile(math.exp(log_beta)) - level

        peak, end = math.log(self.beta), math.log(limit)
        return limit if above(end) > 0 else math.exp(find_root(above, peak, end))

    def compute_bound(self, probability: float) -> float:
        """Return the bound on β that belongs with the joint estimate, for figures derived from it."""
        if self.one_window and self.free_events:
            return self.compute_pivot_bound(probability)
        return self.compute_profile_bound(probability)

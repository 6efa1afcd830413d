"""A constant failure rate: its bounds, and the exposure that demonstrates a limit on it."""

from dataclasses import dataclass

import scipy

from pipeline.stats.refusals import (
    NoEstimate,
    check_finite,
    compute_tail,
    require,
    require_not_negative,
    require_positive,
    require_probability,
)
from pipeline.stats.roots import find_first_count


@dataclass(frozen=True)
class Rate:
    """A rate in failures per `per` of exposure, and the mean time between failures in units of exposure.

    With no failure the mean time between failures has only a lower bound.
    """

    rate: float
    lower: float
    upper: float
    mtbf: float | None
    mtbf_lower: float
    mtbf_upper: float | None


def poisson_rate(failures: int, exposure: float, *, per: float = 1.0, confidence: float = 0.9) -> Rate:
    """Return a constant rate with two-sided chi-square bounds, if observation ends at a set exposure."""
    tail = compute_tail(confidence)
    require_not_negative(number_of_failures=failures, exposure=exposure)
    require_positive(reference_exposure=per)
    if exposure == 0:
        raise NoEstimate("no_exposure", "There is no exposure, so there is no rate.")
    # Half a chi-square quantile with 2r degrees of freedom is the gamma quantile with shape r.
    fewest = float(scipy.special.gammaincinv(failures, tail)) if failures else 0.0
    most = float(scipy.special.gammainccinv(failures + 1, tail))
    return Rate(
        rate=per * failures / exposure,
        lower=per * fewest / exposure,
        upper=check_finite(per * most / exposure, "rate"),
        mtbf=exposure / failures if failures else None,
        mtbf_lower=check_finite(exposure / most, "mean time between failures"),
        mtbf_upper=check_finite(exposure / fewest, "mean time between failures") if failures else None,
    )


@dataclass(frozen=True)
class DemonstrationPlan:
    """A test that is passed if `exposure` brings at most `allowed` failures.

    The risks are those that the plan really has.
    """

    exposure: float
    allowed: int
    consumer_risk: float
    producer_risk: float

    def acceptance(self, rate: float, per: float = 1.0) -> float:
        """Return the probability that equipment with this true rate passes."""
        return float(scipy.special.gammaincc(self.allowed + 1, rate * self.exposure / per))


def demonstration_plan(
    limit: float,
    design_rate: float,
    *,
    per: float = 1.0,
    consumer_risk: float = 0.1,
    producer_risk: float = 0.1,
) -> DemonstrationPlan:
    """Return the shortest test of fixed length that keeps both risks.

    The consumer risks accepting equipment whose true rate is `limit`. The producer risks the rejection of
    equipment whose true rate is `design_rate`.
    """
    require_positive(limit=limit, reference_exposure=per)
    require_not_negative(design_rate=design_rate)
    require_probability(consumer_risk=consumer_risk, producer_risk=producer_risk)
    require(
        design_rate < limit * (1 - 1e-6),
        f"The design rate ({design_rate:g}) must be below the limit ({limit:g}) for a test to end.",
    )

    def expected_at_limit(allowed: int) -> float:
        return float(scipy.special.gammainccinv(allowed + 1, consumer_risk))

    def rejection(allowed: int) -> float:
        return float(scipy.special.gammainc(allowed + 1, expected_at_limit(allowed) * design_rate / limit))

    allowed = find_first_count(lambda count: rejection(count) <= producer_risk)
    exposure = check_finite(per * expected_at_limit(allowed) / limit, "exposure")
    return DemonstrationPlan(exposure, allowed, consumer_risk, rejection(allowed))

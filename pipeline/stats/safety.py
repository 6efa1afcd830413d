"""What unavailability adds to a hazard rate, through the fall-back mode."""

from dataclasses import dataclass

from pipeline.stats.refusals import check_finite, require_availability, require_positive


@dataclass(frozen=True)
class FallbackBound:
    """The least availability that keeps the fall-back mode's part of the hazard rate tolerable.

    The bound does not show that a system is safe. The last four fields need an availability.
    `greatest_fallback_rate` is also None at an availability of 1.
    """

    least_availability: float
    total_rate_at_bound: float
    fallback_part: float | None = None
    total_rate: float | None = None
    within_bound: bool | None = None
    greatest_fallback_rate: float | None = None


def compute_total_rate(tolerable_rate: float, fallback_rate: float, availability: float) -> float:
    return tolerable_rate * availability + fallback_rate * (1 - availability)


def fallback_bound(
    tolerable_rate: float, fallback_rate: float, availability: float | None = None
) -> FallbackBound:
    """Return the bound that a tolerable hazard rate λ and a fall-back rate λf set on the availability A.

    The total rate is λ·A + λf·(1 − A), and A must exceed 1 − λ/λf.
    """
    require_positive(tolerable_rate=tolerable_rate, fallback_rate=fallback_rate)
    least = max(0.0, 1 - tolerable_rate / fallback_rate)
    at_bound = tolerable_rate * least + min(tolerable_rate, fallback_rate)
    if availability is None:
        return FallbackBound(least, at_bound)
    require_availability(availability)
    down = 1 - availability
    return FallbackBound(
        least,
        at_bound,
        fallback_part=fallback_rate * down,
        total_rate=compute_total_rate(tolerable_rate, fallback_rate, availability),
        # Equality does not exceed, and 1 − 0.9999 is not exactly 10⁻⁴ in floating point.
        within_bound=down == 0 or down < tolerable_rate / fallback_rate - 4e-16,
        greatest_fallback_rate=check_finite(tolerable_rate / down, "fall-back rate") if down else None,
    )

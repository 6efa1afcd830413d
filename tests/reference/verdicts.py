"""Verdicts and damages from counts, in exact fractions."""

from fractions import Fraction


def verdict(best, worst, allowed, allowed_at_target):
    if allowed_at_target is not None and worst <= allowed_at_target:
        return "target_met"
    if worst <= allowed:
        return "limit_met"
    return "breach" if best > allowed else "undetermined"


def charge(step, excess, shortfall):
    """For a quarter's own failures beyond its own allowance, or its own shortfall."""
    bands = [band["amount"] for band in step.get("damages_bands", ()) if shortfall > band["shortfall_over"]]
    amount = max(bands, default=0) + max(excess, 0) * step.get("damages_per_failure", 0)
    return Fraction(min(amount, step.get("damages_cap", amount)))


def has_damages(step):
    return "damages_per_failure" in step or "damages_bands" in step

"""Verdicts and damages from counts, in exact fractions."""

from fractions import Fraction
from math import ceil, floor


def verdict(best, worst, allowed, allowed_at_target):
    if allowed_at_target is not None and worst <= allowed_at_target:
        return "target_met"
    if worst <= allowed:
        return "limit_met"
    return "breach" if best > allowed else "undetermined"


def charge(step, excess, shortfall):
    """For a period's own failures beyond its own allowance, or its own shortfall."""
    bands = [band["amount"] for band in step.get("damages_bands", ()) if shortfall > band["shortfall_over"]]
    amount = max(bands, default=0) + max(excess, 0) * step.get("damages_per_failure", 0)
    if (curve := step.get("damages_per_step")) and shortfall > 0:
        count = {"started": ceil, "whole": floor, "pro_rata": Fraction}[curve.get("count", "started")]
        amount += count(Fraction(shortfall) / curve["step"]) * curve["amount"]
    return capped(step, amount)


def capped(step, amount):
    return cents(min(amount, step.get("damages_cap", amount)))


def cents(amount):
    return Fraction(floor(100 * amount + Fraction(1, 2)), 100)


def has_damages(step):
    return any(f"damages_{form}" in step for form in ("per_failure", "bands", "per_step"))

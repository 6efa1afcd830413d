"""What a term costs in one period. Money is exact until it is rounded to the cent, once."""

from decimal import Decimal
from fractions import Fraction
from math import ceil, floor, inf

from pipeline.contract.terms import DamagesBand, PerStep, Term
from pipeline.figures.judging.digits import rounded
from pipeline.figures.judging.measure import Measure, MeasuredCase
from pipeline.figures.results.terms import DamagesWorking
from pipeline.method import Method


def cents(amount: Decimal | Fraction | int) -> Decimal:
    return rounded(Fraction(amount), 2)


def charge(
    term: Term, chargeable: bool, window: Measure, own: Measure, method: Method
) -> tuple[Decimal, DamagesWorking]:
    """They go by the best case. No failure is charged twice: the window decides whether, `own` how much."""
    before_cap = _amount(term, own, own.best) if chargeable else Fraction(0)
    could_breach = (window.worst.shortfall or 0) > 0 or own.unit == "money"
    any_more = False
    if method.has("doubts"):
        could_breach |= any(gap.unbounded for gap in window.gaps)
        any_more = any(gap.unbounded for gap in own.gaps)
    elif any(gap.best == -inf for gap in window.gaps):
        could_breach = False
    at_worst = (
        _dearest(term, own) if any_more else _amount(term, own, own.worst) if could_breach else before_cap
    )
    cap = inf if term.damages_cap is None else Fraction(term.damages_cap)
    due, most = cents(Fraction(min(before_cap, cap))), min(max(at_worst, before_cap), cap)
    shortfall, rate = own.best.shortfall, term.damages_per_failure
    band, by_shortfall = _band(term, shortfall), term.damages_bands or term.damages_per_step
    return due, DamagesWorking(
        failures=own.best.failures,
        allowed=own.best.allowed,
        rate=rate if rate is None or cents(rate) != rate else cents(rate),
        shortfall=max(float(shortfall), 0.0) if by_shortfall and shortfall is not None else None,
        band_over=band.shortfall_over if band else None,
        steps=float(_steps(term.damages_per_step, shortfall)) if term.damages_per_step else None,
        chargeable=chargeable,
        before_cap=cents(before_cap),
        cap=None if term.damages_cap is None else cents(term.damages_cap),
        open_could_add=None if most == inf else cents(Fraction(most)) - due,
    )


def _amount(term: Term, measure: Measure, case: MeasuredCase) -> Fraction:
    if measure.unit == "money":
        return case.fault or Fraction(0)
    if term.damages_per_step:
        return _steps(term.damages_per_step, case.shortfall) * Fraction(term.damages_per_step.amount)
    if term.damages_per_failure is None:
        band = _band(term, case.shortfall)
        return Fraction(band.amount if band else 0)
    if case.failures is None or case.allowed is None:
        return Fraction(0)
    return max(case.failures - case.allowed, 0) * Fraction(term.damages_per_failure)


def _dearest(term: Term, measure: Measure) -> Fraction | float:
    """Bands have a last one, and a share cannot fall below nothing."""
    if measure.unit == "share" and measure.limit is not None and measure.exposure:
        nothing_left = MeasuredCase(
            failures=floor(measure.exposure),
            allowed=measure.best.allowed,
            shortfall=100 * (1 - measure.limit),
        )
        return _amount(term, measure, nothing_left)
    return Fraction(term.damages_bands[-1].amount) if term.damages_bands else inf


def _steps(curve: PerStep, shortfall: Fraction | None) -> Fraction:
    steps = max(shortfall or Fraction(0), Fraction(0)) / Fraction(curve.step)
    return (
        steps if curve.count == "pro_rata" else Fraction((ceil if curve.count == "started" else floor)(steps))
    )


def _band(term: Term, shortfall: Fraction | None) -> DamagesBand | None:
    exceeded = (
        band for band in reversed(term.damages_bands) if (shortfall or 0) > Fraction(band.shortfall_over)
    )
    return next(exceeded, None)

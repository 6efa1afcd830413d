"""What a term costs in one period. Money is exact until it is rounded to the cent, once."""

from decimal import Decimal
from fractions import Fraction
from math import ceil, floor, inf

from pipeline.contract.terms import Band, PerStep, Term
from pipeline.figures.judging.digits import rounded
from pipeline.figures.judging.measure import Case, Measure
from pipeline.figures.results.terms import DamagesWorking


def cents(amount: Decimal | Fraction | int) -> Decimal:
    return rounded(Fraction(amount), 2)


def charge(
    term: Term, chargeable: bool, window: Measure, own: Measure, *, unbounded: bool
) -> tuple[Decimal, DamagesWorking]:
    """No failure is charged twice: the window decides whether damages are due, `own` how much.

    They go by the best case. `unbounded` says that any number of failures may be missing from the records.
    """
    before_cap = _amount(term, own, own.best) if chargeable else Fraction(0)
    # Where the exposure may be too low, no ruling on the open cases could make it a breach.
    could_breach = (window.worst.shortfall or 0) > 0 and all(gap.best > -inf for gap in window.gaps)
    at_worst: Fraction | float = (
        _amount(term, own, own.worst) if could_breach or own.unit == "money" else before_cap
    )
    if unbounded:
        at_worst = _dearest(term, own)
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


def _amount(term: Term, measure: Measure, case: Case) -> Fraction:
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
    if measure.unit == "share" and measure.limit is not None:
        nothing_left = Case(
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


def _band(term: Term, shortfall: Fraction | None) -> Band | None:
    exceeded = (
        band for band in reversed(term.damages_bands) if (shortfall or 0) > Fraction(band.shortfall_over)
    )
    return next(exceeded, None)

"""What a term's shortfall costs in one period, in exact decimals."""

from decimal import Decimal
from fractions import Fraction
from math import inf

from pipeline.contract.terms import Band, Term
from pipeline.figures.judging.measure import Case, Measure
from pipeline.figures.results.terms import DamagesWorking, Verdict


def cents(amount: Decimal | int) -> Decimal:
    return Decimal(amount).quantize(Decimal("0.01"))


def charge(term: Term, verdict: Verdict, window: Measure, own: Measure) -> tuple[Decimal, DamagesWorking]:
    """No failure is charged twice: the window decides whether damages are due, the period alone how much."""
    chargeable = verdict == "breach"
    before_cap = _amount(term, own.best) if chargeable else Decimal(0)
    # Where the exposure may be too low, no ruling on the open cases could make it a breach.
    could_breach = (window.worst.shortfall or 0) > 0 and all(gap.best > -inf for gap in window.gaps)
    at_worst = _amount(term, own.worst) if could_breach else before_cap
    due, most = (
        amount if term.damages_cap is None else min(amount, term.damages_cap)
        for amount in (before_cap, at_worst)
    )
    shortfall = own.best.shortfall
    band = _band(term, shortfall)
    return cents(due), DamagesWorking(
        failures=own.best.failures,
        allowed=own.best.allowed,
        rate=None if term.damages_per_failure is None else cents(term.damages_per_failure),
        shortfall=max(float(shortfall), 0.0) if term.damages_bands and shortfall is not None else None,
        band_over=band.shortfall_over if band else None,
        chargeable=chargeable,
        before_cap=cents(before_cap),
        cap=None if term.damages_cap is None else cents(term.damages_cap),
        open_could_add=cents(most - due),
    )


def _amount(term: Term, case: Case) -> Decimal:
    if term.damages_per_failure is None:
        band = _band(term, case.shortfall)
        return band.amount if band else Decimal(0)
    if case.failures is None or case.allowed is None:
        return Decimal(0)
    return max(case.failures - case.allowed, 0) * term.damages_per_failure


def _band(term: Term, shortfall: Fraction | None) -> Band | None:
    if shortfall is None:
        return None
    return next(
        (band for band in reversed(term.damages_bands) if shortfall > Fraction(band.shortfall_over)), None
    )

"""What a term's shortfall costs in one quarter, in exact decimals."""

from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from pipeline.contract.terms import Band, Term
from pipeline.figures.results.terms import DamagesWorking, Verdict


@dataclass(frozen=True)
class Shortfall:
    failures: int | None = None
    open: int = 0
    allowed: int | None = None
    # How far the limit is missed, in the unit of the bands, without and with the open cases.
    best: Fraction | None = None
    worst: Fraction | None = None
    # Whether the open cases alone could make it, or keep it, a breach.
    breach_possible: bool = False


def cents(amount: Decimal | int) -> Decimal:
    return Decimal(amount).quantize(Decimal("0.01"))


def charge(term: Term, verdict: Verdict, window: Shortfall, own: Shortfall) -> tuple[Decimal, DamagesWorking]:
    """No failure is charged twice: the window decides whether damages are due, the quarter alone how much."""
    chargeable = verdict == "breach"
    before_cap = _amount(term, own, 0, own.best) if chargeable else Decimal(0)
    at_worst = _amount(term, own, own.open, own.worst) if window.breach_possible else before_cap
    due, most = (
        amount if term.damages_cap is None else min(amount, term.damages_cap)
        for amount in (before_cap, at_worst)
    )
    band = _band(term, own.best)
    return cents(due), DamagesWorking(
        failures=own.failures,
        allowed=own.allowed,
        rate=None if term.damages_per_failure is None else cents(term.damages_per_failure),
        shortfall=max(float(own.best), 0.0) if term.damages_bands and own.best is not None else None,
        band_over=band.shortfall_over if band else None,
        chargeable=chargeable,
        before_cap=cents(before_cap),
        cap=None if term.damages_cap is None else cents(term.damages_cap),
        open_could_add=cents(most - due),
    )


def _amount(term: Term, own: Shortfall, more: int, shortfall: Fraction | None) -> Decimal:
    if term.damages_per_failure is None:
        band = _band(term, shortfall)
        return band.amount if band else Decimal(0)
    if own.failures is None or own.allowed is None:
        return Decimal(0)
    return max(own.failures + more - own.allowed, 0) * term.damages_per_failure


def _band(term: Term, shortfall: Fraction | None) -> Band | None:
    if shortfall is None:
        return None
    return next(
        (band for band in reversed(term.damages_bands) if shortfall > Fraction(band.shortfall_over)), None
    )

"""What a term costs in one period. Money is exact until it is rounded to the cent, once."""

from decimal import Decimal
from fractions import Fraction
from math import floor, inf

from pipeline.contract.terms import Term
from pipeline.figures.judging.digits import round_beside_marks
from pipeline.figures.judging.measure import Measure, MeasuredCase, count_damages_steps, find_damages_band
from pipeline.figures.results.terms import DamagesWorking
from pipeline.method import Method


def round_to_cents(amount: Decimal | Fraction | int) -> Decimal:
    return round_beside_marks(Fraction(amount), 2)


def compute_damages(
    term: Term, chargeable: bool, of_window: Measure, of_period: Measure, method: Method
) -> tuple[Decimal, DamagesWorking]:
    """Return the damages that are due, and how they come about. They go by the best case.

    The window decides whether anything is due and the period's own measure how much, so that a rolling
    window charges no failure twice.
    """
    best = of_period.best
    before_cap = of_period.price(term, best) if chargeable else Fraction(0)
    at_worst = _price_worst_case(term, of_window, of_period, method)
    cap = inf if term.damages_cap is None else Fraction(term.damages_cap)
    due = round_to_cents(Fraction(min(before_cap, cap)))
    most = min(max(at_worst, before_cap), cap)

    rate = term.damages_per_failure
    if rate is not None and round_to_cents(rate) == rate:
        rate = round_to_cents(rate)
    goes_by_shortfall = term.damages_bands or term.damages_per_step
    band = find_damages_band(term, best.shortfall)
    per_step = term.damages_per_step
    return due, DamagesWorking(
        failures=best.failures,
        allowed=best.allowed,
        rate=rate,
        shortfall=max(float(best.shortfall), 0.0)
        if goes_by_shortfall and best.shortfall is not None
        else None,
        band_over=band.shortfall_over if band else None,
        steps=float(count_damages_steps(per_step, best.shortfall)) if per_step else None,
        chargeable=chargeable,
        before_cap=round_to_cents(before_cap),
        cap=None if term.damages_cap is None else round_to_cents(term.damages_cap),
        open_could_add=None if most == inf else round_to_cents(Fraction(most)) - due,
    )


def _price_worst_case(term: Term, of_window: Measure, of_period: Measure, method: Method) -> Fraction | float:
    """Return what the open cases and the missing records could cost, before any cap."""
    could_cost = of_window.costs_at_worst
    if method.has("doubts"):
        if any(gap.unbounded for gap in of_period.gaps):
            return _price_total_failure(term, of_period)
        could_cost = could_cost or any(gap.unbounded for gap in of_window.gaps)
    elif any(gap.best == -inf for gap in of_window.gaps):
        could_cost = False
    return of_period.price(term, of_period.worst) if could_cost else Fraction(0)


def _price_total_failure(term: Term, measure: Measure) -> Fraction | float:
    """Return the most that the term can cost. A share cannot fall below zero, and bands have a last one."""
    if measure.unit == "share" and measure.limit is not None and measure.exposure:
        all_failed = MeasuredCase(
            failures=floor(measure.exposure),
            allowed=measure.best.allowed,
            shortfall=100 * (1 - measure.limit),
        )
        return measure.price(term, all_failed)
    return Fraction(term.damages_bands[-1].amount) if term.damages_bands else inf

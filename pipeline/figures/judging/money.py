"""The period's money over all terms, under the cap of the contract year."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import Any

from pipeline.contract.timeline import Timeline
from pipeline.figures.judging.damages import round_to_cents
from pipeline.figures.judging.judged_term import JudgedTerm
from pipeline.figures.judging.rows import INFINITE
from pipeline.figures.results.terms import Money


def compute_money(timeline: Timeline, terms: Sequence[JudgedTerm[Any]]) -> Money | None:
    """Return what is due for the period, or None if the contract agrees no money."""
    contract = timeline.contract
    if not contract.currency or not any(
        step.has_damages or step.bonus is not None for step in contract.terms
    ):
        return None
    damages = round_to_cents(sum(term.damages or 0 for term in terms))
    bonus = round_to_cents(sum(term.bonus or 0 for term in terms))
    could_add = [term.working.open_could_add for term in terms if term.working]
    due = damages
    at_worst = damages + sum(INFINITE if amount is None else amount for amount in could_add)
    year_from: date | None = None
    cap: Decimal | None = None
    due_earlier: Decimal | None = None
    if contract.damages:
        # A period belongs to the contract year in which it begins.
        year_from = contract.find_year_start(timeline.start)
        cap = round_to_cents(contract.damages.cap_per_year)
        due_earlier = min(cap, _sum_earlier_damages(timeline, terms, year_from))
        due = min(due, cap - due_earlier)
        at_worst = min(at_worst, cap - due_earlier)
    return Money(
        currency=contract.currency,
        damages=damages,
        year_from=year_from,
        year_cap=cap,
        due_earlier_in_year=due_earlier,
        damages_due=due,
        open_could_add=None if at_worst == INFINITE else at_worst - due,
        bonus=bonus,
        net_due=due - bonus,
    )


def _sum_earlier_damages(timeline: Timeline, terms: Sequence[JudgedTerm[Any]], since: date) -> Decimal:
    """Return the damages of the periods before this one that begin on or after `since`."""
    with_damages = [term for term in terms if any(step.has_damages for step in term.steps)]
    earlier = [result for term in with_damages for result in term.history[:-1]]
    return round_to_cents(
        sum(result.damages or 0 for result in earlier if timeline.get_first_day(result.window[-1]) >= since)
    )

"""The period's money over all terms, under the cap of the contract year."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import Any

from pipeline.contract.timeline import Timeline
from pipeline.figures.judging.damages import cents
from pipeline.figures.judging.judged_term import JudgedTerm
from pipeline.figures.judging.rows import ENDLESS
from pipeline.figures.results.terms import Money


def money(timeline: Timeline, judgements: Sequence[JudgedTerm[Any]]) -> Money | None:
    contract = timeline.contract
    if not contract.currency or not any(t.has_damages or t.bonus is not None for t in contract.terms):
        return None
    damages = cents(sum(judged.damages or 0 for judged in judgements))
    could_add = [judged.working.open_could_add for judged in judgements if judged.working]
    due, at_worst = damages, damages + sum(ENDLESS if more is None else more for more in could_add)
    bonus = cents(sum(judged.bonus or 0 for judged in judgements))
    year_from: date | None = None
    cap: Decimal | None = None
    earlier: Decimal | None = None
    if contract.damages:
        # A period belongs to the contract year in which it begins.
        year_from, cap = contract.year_from(timeline.start), cents(contract.damages.cap_per_year)
        before = [
            then
            for judged in judgements
            if any(s.has_damages for s in judged.steps)
            for then in judged.history[:-1]
        ]
        in_year = (then.damages or 0 for then in before if timeline.first_day(then.window[-1]) >= year_from)
        earlier = min(cap, cents(sum(in_year)))
        due, at_worst = min(due, cap - earlier), min(at_worst, cap - earlier)
    return Money(
        currency=contract.currency,
        damages=damages,
        year_from=year_from,
        year_cap=cap,
        due_earlier_in_year=earlier,
        damages_due=due,
        open_could_add=None if at_worst == ENDLESS else at_worst - due,
        bonus=bonus,
        net_due=due - bonus,
    )

"""The quarter's money over all terms, under the cap of the contract year."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal

from pipeline.figures.judging.damages import cents
from pipeline.figures.judging.verdicts import Judgement
from pipeline.figures.results.terms import Money
from pipeline.figures.timeline import Timeline


def money(timeline: Timeline, judgements: Sequence[Judgement]) -> Money | None:
    contract = timeline.contract
    if not contract.currency or not any(t.has_damages or t.bonus is not None for _, _, t in contract.terms()):
        return None
    workings = [judged.fields["damages_working"] for judged in judgements]
    damages = cents(sum(judged.damages.get(timeline.quarter, 0) for judged in judgements))
    due, at_worst = damages, damages + sum(working.open_could_add for working in workings if working)
    bonus = cents(sum(judged.fields["bonus"] or 0 for judged in judgements))
    year_from: date | None = None
    cap: Decimal | None = None
    earlier: Decimal | None = None
    if contract.damages:
        # A quarter belongs to the contract year in which its period begins.
        year_from, cap = _anniversary(contract.starts, timeline.start), cents(contract.damages.cap_per_year)
        before = [quarter for quarter in timeline.quarters[:-1] if timeline.first_day(quarter) >= year_from]
        earlier = min(cap, cents(sum(j.damages.get(quarter, 0) for j in judgements for quarter in before)))
        due, at_worst = min(due, cap - earlier), min(at_worst, cap - earlier)
    return Money(
        currency=contract.currency,
        damages=damages,
        year_from=year_from,
        year_cap=cap,
        due_earlier_in_year=earlier,
        damages_due=due,
        open_could_add=at_worst - due,
        bonus=bonus,
        net_due=due - bonus,
    )


def _anniversary(starts: date, day: date) -> date:
    """The latest one up to `day`. That of 29 February is 1 March in other years."""
    year = day.year - ((day.month, day.day) < (starts.month, starts.day))
    try:
        return starts.replace(year=year)
    except ValueError:
        return date(year, 3, 1)

"""The money of a period over all terms, under the cap per period and the cap of the contract year."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any

from pipeline.contract import Contract, Period
from pipeline.figures.judging.damages import round_to_cents
from pipeline.figures.judging.judged_term import JudgedTerm
from pipeline.figures.judging.period_result import PeriodResult
from pipeline.figures.judging.rows import INFINITE
from pipeline.figures.period_inputs import PeriodInputs
from pipeline.figures.results.terms import Money


def compute_money(inputs: PeriodInputs, terms: Sequence[JudgedTerm[Any]]) -> Money | None:
    """Return what is due for the reported period, or None if the contract agrees no money."""
    contract, period = inputs.timeline.contract, inputs.timeline.period
    if not contract.agrees_money:
        return None
    if not contract.has_year_cap:
        return _add_up_period(contract, period, terms, Decimal(0))
    return _compute_year(inputs, terms, period)[period]


def compute_money_by_period(inputs: PeriodInputs, terms: Sequence[JudgedTerm[Any]]) -> dict[Period, Money]:
    """Return the money of each period up to the reported one, as a report on it would give it now."""
    by_period: dict[Period, Money] = {}
    if inputs.timeline.contract.agrees_money:
        for period in inputs.timeline.periods:
            if period not in by_period:
                by_period |= _compute_year(inputs, terms, period)
    return by_period


def sum_year_so_far(inputs: PeriodInputs, terms: Sequence[JudgedTerm[Any]]) -> Decimal | None:
    """Return the net amount of the contract year with this report, or None if no money is agreed.

    The other periods count as they do for the yearly cap: as issued, or else as they stand if they are
    earlier.
    """
    contract, period = inputs.timeline.contract, inputs.timeline.period
    if not contract.agrees_money:
        return None
    issued = inputs.records.read_issued_money()
    amounts = {each: money.net_due for each, money in _compute_year(inputs, terms, period).items()}
    for other in contract.list_year_periods(period):
        if other != period and other.name in issued:
            amounts[other] = issued[other.name].net_due
    return round_to_cents(sum(amounts.values()))


def _compute_year(
    inputs: PeriodInputs, terms: Sequence[JudgedTerm[Any]], within: Period
) -> dict[Period, Money]:
    """Return the money of the periods so far in the contract year that a period belongs to."""
    timeline, contract = inputs.timeline, inputs.timeline.contract
    year = contract.list_year_periods(within)
    uses_issued = contract.has_year_cap and inputs.agreement.method.has("issued_amounts")
    issued = inputs.records.read_issued_money() if uses_issued else {}
    # This holds what each period takes of the cap. A period that is not issued enters once it is computed.
    taken = {period: issued[period.name].damages_due for period in year if period.name in issued}
    with_money = [term for term in terms if any(step.agrees_money for step in term.steps)]
    by_period = {}
    for index, period in enumerate(timeline.periods):
        if period in year:
            results = [term.history[index] for term in with_money]
            by_period[period] = _add_up_period(contract, period, results, _sum_others(taken, period))
            taken.setdefault(period, by_period[period].damages_due)
    return by_period


def _sum_others(amounts: Mapping[Period, Decimal], period: Period) -> Decimal:
    return round_to_cents(sum(amount for other, amount in amounts.items() if other != period))


def _add_up_period(
    contract: Contract, period: Period, results: Sequence[PeriodResult[Any]], due_elsewhere: Decimal
) -> Money:
    """Return a period's money, given the damages that are due for the other periods of its contract year."""
    assert contract.currency
    damages = round_to_cents(sum(result.damages or 0 for result in results))
    bonus = round_to_cents(sum(result.bonus or 0 for result in results))
    could_add = [result.working.open_could_add for result in results if result.working]
    at_worst = damages + sum(INFINITE if amount is None else amount for amount in could_add)

    period_cap, year_cap = (
        None if cap is None else round_to_cents(cap) for cap in contract.find_caps(period)
    )
    most = INFINITE if period_cap is None else period_cap
    if year_cap is not None:
        most = min(most, round_to_cents(max(year_cap - due_elsewhere, Decimal(0))))
    due, at_worst = min(damages, most), min(at_worst, most)
    return Money(
        currency=contract.currency,
        damages=damages,
        period_cap=period_cap,
        year_from=None if year_cap is None else contract.find_year_of(period),
        year_cap=year_cap,
        due_earlier_in_year=None if year_cap is None else due_elsewhere,
        damages_due=due,
        open_could_add=None if at_worst == INFINITE else at_worst - due,
        bonus=bonus,
        net_due=due - bonus,
    )

"""The money of a period over all terms, under the cap per period and the cap of the contract year."""

from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from typing import Any

from pipeline.contract import Contract, Period
from pipeline.figures.judging.damages import round_to_cents
from pipeline.figures.judging.judged_term import JudgedTerm
from pipeline.figures.judging.period_result import PeriodResult
from pipeline.figures.judging.rows import INFINITE
from pipeline.figures.period_inputs import PeriodInputs
from pipeline.figures.records import IssuedMoney, OwnAmounts
from pipeline.figures.results.terms import Money


def compute_money(inputs: PeriodInputs, terms: Sequence[JudgedTerm[Any]]) -> Money | None:
    """Return what is due for the reported period, or None if the contract agrees no money."""
    contract, period = inputs.timeline.contract, inputs.timeline.period
    if not contract.agrees_money:
        return None
    if not contract.has_year_cap:
        return _add_up_period(contract, period, terms, Decimal(0))
    uses_issued = inputs.agreement.method.has("issued_amounts")
    issued = select_in_currency(contract, inputs.records.read_issued_money()) if uses_issued else {}
    earlier = find_own_amounts(inputs, terms, list_earlier_unissued(contract, period, issued))
    due_now = apply_year_cap(contract, earlier, issued)
    return _add_up_period(contract, period, terms, _sum_due_elsewhere(contract, period, issued, due_now))


def select_in_currency(contract: Contract, issued: Mapping[str, IssuedMoney]) -> dict[str, IssuedMoney]:
    """Return the issued amounts, without those in another currency than the contract has now."""
    return {
        name: money
        for name, money in issued.items()
        if contract.currency in (None, money.currency or contract.currency)
        or not (money.damages_due or money.net_due)
    }


def list_earlier_unissued(
    contract: Contract, period: Period, issued: Mapping[str, IssuedMoney]
) -> list[Period]:
    """Return the earlier periods of the contract year that have not been issued."""
    return [
        other for other in contract.list_year_periods(period) if other < period and other.name not in issued
    ]


def sum_own_amounts(contract: Contract, period: Period, results: Sequence[PeriodResult[Any]]) -> OwnAmounts:
    """Return what these results of one period come to, before the yearly cap."""
    money = _add_up_period(contract, period, results, Decimal(0))
    return OwnAmounts(money.after_period_cap, money.bonus)


def find_own_amounts(
    inputs: PeriodInputs, terms: Sequence[JudgedTerm[Any]], periods: Iterable[Period]
) -> dict[Period, OwnAmounts]:
    """Return what each of these periods comes to in its own report. None may be later than that of `terms`.

    The checks for doubts compare a day with the days around it, so a later period's view of an earlier one
    may differ from that report. But doubts only ever take money away. So only a term that costs or earns
    something in a period as recorded has to be judged as that period's own report would judge it.
    """
    compute = inputs.records.compute_own_amounts if inputs.agreement.method.has("issued_amounts") else None
    with_money = [term for term in terms if any(step.agrees_money for step in term.steps)]
    amounts = {}
    for period in periods:
        at_stake = [(term.kind.table, term.name) for term in with_money if _may_have_money(term, period)]
        if compute and at_stake and period < inputs.timeline.period:
            amounts[period] = compute(period, at_stake)
        else:
            results = [term.get_result_of(period) for term in with_money]
            amounts[period] = sum_own_amounts(inputs.timeline.contract, period, results)
    return amounts


def _may_have_money(term: JudgedTerm[Any], period: Period) -> bool:
    """Return whether a term may cost or earn something in an earlier period's own report."""
    result = term.get_result_of(period)
    recorded = result.as_recorded or result
    # An outage that ends after the period can extend a warranty, which that report did not know.
    warranty = term.calculator.timeline.contract.find_warranty(result.step)
    return bool(recorded.damages or recorded.bonus or (warranty and "downtime" in warranty.record_kinds))


def apply_year_cap(
    contract: Contract, own_amounts: Mapping[Period, OwnAmounts], issued: Mapping[str, IssuedMoney]
) -> dict[Period, Decimal]:
    """Return the damages that a report on each of these periods would give as due.

    With each period, `own_amounts` must hold the earlier ones of its contract year that are not issued.
    """
    due_now: dict[Period, Decimal] = {}
    for period, own in sorted(own_amounts.items()):
        room = _find_room_in_year(contract, period, _sum_due_elsewhere(contract, period, issued, due_now))
        due_now[period] = min(own.damages, room)
    return due_now


def _sum_due_elsewhere(
    contract: Contract, period: Period, issued: Mapping[str, IssuedMoney], due_now: Mapping[Period, Decimal]
) -> Decimal:
    """Return what the other periods of the contract year take of its cap: as issued, or else as due now."""
    taken = [
        issued[other.name].damages_due if other.name in issued else due_now.get(other, Decimal(0))
        for other in contract.list_year_periods(period)
        if other != period
    ]
    return round_to_cents(sum(taken))


def _find_room_in_year(contract: Contract, period: Period, due_elsewhere: Decimal) -> Decimal:
    _, year_cap = contract.find_caps(period)
    if year_cap is None:
        return INFINITE
    return round_to_cents(max(round_to_cents(year_cap) - due_elsewhere, Decimal(0)))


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
    most = min(
        INFINITE if period_cap is None else period_cap, _find_room_in_year(contract, period, due_elsewhere)
    )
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

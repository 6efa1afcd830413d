"""The phrases that the kinds of term share when `check` and `explain` read a contract back."""

from collections.abc import Iterable, Iterator
from decimal import Decimal
from fractions import Fraction
from math import floor
from typing import Any

from pipeline.contract import Contract
from pipeline.contract.terms import PercentTerm, Term
from pipeline.figures.judging.damages import cents, charge
from pipeline.figures.judging.digits import rounded
from pipeline.figures.judging.judged_term import JudgedTerm
from pipeline.figures.judging.measure import Measure, MeasuredCase, failed_share
from pipeline.method import todays_method


def plain(number: Decimal | Fraction | int) -> str:
    return f"{(rounded(number, 3) if isinstance(number, Fraction) else Decimal(number)).normalize():,f}"


def several(number: Decimal | Fraction | int, noun: str) -> str:
    return f"{plain(number)} {noun}{'s' * (number != 1)}"


def listed(words: Iterable[str], last: str = "or") -> str:
    *others, final = words
    return f"{', '.join(others)} {last} {final}" if others else final


def money(amount: Decimal, contract: Contract) -> str:
    return f"{cents(amount) if cents(amount) == amount else amount:,f} {contract.currency}"


def agreed_money(amount: Decimal, contract: Contract) -> str:
    """With its share of the payment, if that is a round one, since the signed text may give either."""
    share = Fraction(100 * amount) / Fraction(contract.payment.per_period) if contract.payment else Fraction()
    is_round = share and (1000 * share).denominator == 1
    return money(amount, contract) + f" ({plain(share)} % of the payment)" * bool(is_round)


def at_least(term: PercentTerm) -> str:
    target = f" (target {term.target_percent} %)" if term.target_percent else ""
    return f"At least {term.limit_percent} %{target}"


def cost(term: Term, contract: Contract, case: MeasuredCase) -> str:
    """How an example of a breach ends. The amount comes from the arithmetic that the report uses."""
    measure = Measure("count", None, None, case, case)
    due = charge(term, True, measure, measure, todays_method())[0]
    return f"is a breach and costs {money(due, contract)}" if due else "is a breach"


def one_too_many(term: Term, contract: Contract, case: MeasuredCase) -> str:
    number = case.failures or 0
    ending = "th" if number % 100 in (11, 12, 13) else {1: "st", 2: "nd", 3: "rd"}.get(number % 10, "th")
    return f"the {number:,}{ending} {cost(term, contract, case)}"


def counted_example(term: PercentTerm, contract: Contract, whole: int, things: str, wrong: str) -> str:
    allowed = floor(term.limit_share * whole)
    first = one_too_many(term, contract, failed_share(term, whole, allowed + 1, 0).best)
    return f"Example: at {whole:,} {things}, {allowed:,} may {wrong}; {first}."


def share_example(term: PercentTerm, contract: Contract, whole: int, unit: str, wrong: str) -> str:
    allowed = term.limit_share * whole
    beyond = Fraction(min(floor(allowed) + whole // 100, whole), whole)
    outcome = cost(term, contract, MeasuredCase(shortfall=100 * (beyond - term.limit_share)))
    return (
        f"Example: of {whole:,} {unit}, {plain(allowed)} may be {wrong}; {plain(beyond * whole)} "
        f"leave {plain(100 - 100 * beyond)} %, which {outcome}."
    )


def whose_downtime(term: Term) -> Iterator[str]:
    if term.contractor_only:
        yield "Only the contractor's downtime counts. Preventive work with no cause is the contractor's."
    else:
        yield "Downtime counts whoever caused it."


def excluded_time(judged: JudgedTerm[Any]) -> Iterator[str]:
    timeline = judged.gauge.timeline
    contract, (first, after) = timeline.contract, timeline.edges(judged.window)
    for each in contract.exclusions_of("downtime").values():
        if contract.instant(each.from_) < after and contract.instant(each.to) > first:
            units = f" for the units {each.units}" if each.units else ""
            yield f"Excluded{units}: {each.from_} up to {each.to} ({each.reason})."

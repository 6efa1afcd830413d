"""This module holds the `[[demonstration]]` table, by which a fleet or a system is accepted."""

from collections.abc import Iterator, Sequence
from datetime import date
from itertools import islice
from typing import TYPE_CHECKING

from pipeline.contract.calendar import Period
from pipeline.contract.terms import Term
from pipeline.contract.toml_reader import Mistake, StrictTable
from pipeline.contract.values import Amount, Count, Day, Name, Names
from pipeline.messages import Message, list_in_words

if TYPE_CHECKING:
    from pipeline.contract.model import Contract

# A later deadline is brought forward to this, so that the period after it still has valid dates.
_LATEST_DAY = date(9000, 1, 1)


class Demonstration(StrictTable):
    """A `[[demonstration]]` is passed once some terms have all been met in so many periods in a row."""

    id: Name
    """The demonstration's name."""
    clause: Name | None = None
    """The number of the clause in the signed contract."""
    terms: Names
    """The ids of the terms that must be met. Each must have a limit, and must not be judged by the year."""
    periods: Count
    """All of the terms must be met in this many periods in a row."""
    by: Day | None = None
    """Only the periods that end by this day count. By default it is `ends`."""
    releases: Amount | None = None
    """The retention that is released when the demonstration is passed. The report shows it, but does not
    add it to the amount due."""

    def find_last_day(self, contract: "Contract") -> date | None:
        """Return the day by which the run must be complete, or None if there is no such day."""
        days = [day for day in (self.by, contract.ends) if day]
        return min(*days, _LATEST_DAY) if days else None

    def iterate_periods(self, contract: "Contract") -> Iterator[Period]:
        """Yield the periods that count, from the contract's first on."""
        last_day, period = self.find_last_day(contract) or _LATEST_DAY, contract.first_period
        while period.last_day < last_day:
            yield period
            period = contract.calendar.find_next(period)
        if period.last_day == last_day:
            yield period

    def iterate_periods_in_force(self, contract: "Contract") -> Iterator[Period]:
        """Yield those of them in which all of its terms are in force."""
        first_days: dict[tuple[type[Term], str], date] = {}
        for step in sorted(filter(self.includes, contract.terms), key=lambda step: step.from_):
            first_days.setdefault((type(step), step.id), step.from_)
        since = max(first_days.values())
        return (
            period for period in self.iterate_periods(contract) if contract.get_first_day(period) >= since
        )

    def includes(self, term: Term) -> bool:
        """Return whether this is a step of one of its terms. Terms of several kinds may share an id."""
        return term.id in self.terms and _is_met_period_by_period(term)


def check_demonstrations(contract: "Contract") -> None:
    """Raise the mistakes of the demonstrations that only show beside the contract's other tables."""
    for index, demonstration in enumerate(contract.demonstration):
        try:
            if any(other.id == demonstration.id for other in contract.demonstration[:index]):
                raise Mistake(Message("is used twice. Give each clause its own id."), "id")
            _check_terms(demonstration, contract.terms)
            _check_run_fits(demonstration, contract)
        except Mistake as mistake:
            mistake.place = ("demonstration", index, *mistake.place)
            raise
        if demonstration.releases is not None and contract.currency is None:
            raise Mistake(
                Message('is missing. `releases` needs a currency at the top of the file, such as "EUR".'),
                "currency",
            )


def _is_met_period_by_period(term: Term) -> bool:
    """Return whether the term meets or misses a limit in each period. Charges and fleet defects do not."""
    return "consecutive_breaches" in term.takes


def _check_terms(demonstration: Demonstration, terms: Sequence[Term]) -> None:
    possible = dict.fromkeys(
        f'"{term.id}"' for term in terms if _is_met_period_by_period(term) and not term.window
    )
    remedy = Message("Add a term that has a limit, or remove the demonstration.")
    if possible:
        remedy = Message("Write {choices}.", choices=list_in_words(possible, either=True))
    for name in demonstration.terms:
        named = [term for term in terms if term.id == name]
        steps = list(filter(demonstration.includes, named))
        if demonstration.terms.count(name) > 1:
            problem = Message('names "{name}" twice. Name each term once.')
        elif not named:
            problem = Message('names "{name}", which is no term\'s `id`. {remedy}')
        elif not steps:
            problem = Message('names "{name}", which has no limit to be met in each period. {remedy}')
        elif any(step.window for step in steps):
            problem = Message(
                'names "{name}", which is judged by the year. Remove its `window`, or name another term.'
            )
        else:
            continue
        raise Mistake(problem.with_values(name=name, remedy=remedy), "terms")


def _check_run_fits(demonstration: Demonstration, contract: "Contract") -> None:
    last_day = demonstration.find_last_day(contract)
    if last_day is None:
        return
    available = len(list(islice(demonstration.iterate_periods(contract), demonstration.periods)))
    if available < demonstration.periods:
        problem = Message(
            "leaves too little time for {periods} periods in a row. The number of periods that end between "
            "{starts} and {day} is {available}. Give a later last day, or fewer `periods`.",
            periods=demonstration.periods,
            starts=contract.starts,
            day=last_day,
            available=available,
        )
        raise Mistake(problem, "by" if demonstration.by == last_day else "periods")

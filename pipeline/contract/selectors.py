"""This module builds the filters that select the records of a term or an exclusion.

Items, units and lines match whatever their letter case.
"""

from collections.abc import Sequence
from fnmatch import fnmatchcase
from typing import get_args

import polars as pl

from pipeline.contract.clauses import Exclusion
from pipeline.contract.model import Contract
from pipeline.contract.terms import Term
from pipeline.contract.values import Weekday, minutes_of

# These prefixes mark the name of an unknown unit. With the first it fits every pattern, with the second none.
ANY_UNIT, NO_UNIT = "\0any ", "\0none "


def folded(column: str) -> pl.Expr:
    """Return the column in lower case, for comparing names."""
    return pl.col(column).str.to_lowercase()


def fits(unit: str, pattern: str) -> bool:
    """Return whether a unit's name fits a pattern such as "V*"."""
    if unit.startswith(ANY_UNIT):
        return True
    return not unit.startswith(NO_UNIT) and fnmatchcase(unit.lower(), pattern.lower())


def of_units(frame: pl.DataFrame, pattern: str | None) -> pl.Expr:
    """Select the rows whose unit fits the pattern. With no pattern, select all, even those with no unit."""
    if pattern is None:
        return pl.lit(True)
    units = frame["unit"].drop_nulls().unique()
    fitting = [unit for unit in units if fits(unit, pattern)]
    return pl.col("unit").is_in(fitting).fill_null(False)


def of_items(items: Sequence[str]) -> pl.Expr:
    """Select the rows of these items, or all rows if none is named."""
    return folded("item").is_in([item.lower() for item in items]) if items else pl.lit(True)


def clock_of(instant: str, contract: Contract) -> pl.Expr:
    """Return the local minute of the day of a column of instants."""
    local = contract.zone.to_local(pl.col(instant))
    return local.dt.hour().cast(pl.Int16) * 60 + local.dt.minute()


def weekdays(term: Term) -> list[int]:
    """Return the weekdays on which the term holds, counted from 1 for Monday."""
    return [
        number for number, name in enumerate(get_args(Weekday), start=1) if name in (term.days or (name,))
    ]


def stretches(term: Term) -> list[tuple[int, int]]:
    """Return the term's times of day, each as its first minute and the minute after its last."""
    return [stretch for times in term.times or ("00:00-24:00",) for stretch in minutes_of(times)]


def of_hours(term: Term, day: str, clock: pl.Expr) -> pl.Expr:
    """Select the rows on the term's weekdays and at its times of day."""
    on_its_days = pl.col(day).dt.weekday().is_in(weekdays(term)) if term.days else pl.lit(True)
    at_its_times = (clock.is_between(*stretch, closed="left") for stretch in stretches(term))
    return on_its_days & pl.any_horizontal(at_its_times) if term.times else on_its_days


def of_lines(lines: Sequence[str] | None) -> pl.Expr:
    """Select the rows of these lines, or all rows if none is named."""
    if lines is None:
        return pl.lit(True)
    return folded("line").is_in([line.lower() for line in lines]).fill_null(False)


def during(contract: Contract, exclusion: Exclusion, instant: str = "planned_arrival") -> pl.Expr:
    """Select the rows whose instant lies in the time of the exclusion."""
    first, after = contract.instant(exclusion.from_), contract.instant(exclusion.to)
    return pl.col(instant).is_between(first, after, closed="left")


def exclusion_of(contract: Contract, records: str, rows: pl.DataFrame, instant: str) -> pl.Expr:
    """Return the index of the first exclusion that takes each row out, or null."""
    covering = [
        pl.when(
            during(contract, exclusion, instant), of_lines(exclusion.lines), of_units(rows, exclusion.units)
        ).then(pl.lit(index, pl.Int32))
        for index, exclusion in contract.exclusions_of(records).items()
    ]
    return pl.coalesce(*covering, pl.lit(None, pl.Int32))


def by_a_decider(contract: Contract) -> pl.Expr:
    """Select the rulings by the deciders whom the rules name. If any are named, others only propose."""
    return folded("decided_by").is_in([name.lower() for name in contract.rules.deciders or ()])

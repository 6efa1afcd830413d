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
from pipeline.contract.values import Weekday, parse_time_ranges

# These prefixes mark the name of an unknown unit. With the first it fits every pattern, with the second none.
ANY_UNIT, NO_UNIT = "\0any ", "\0none "
# One pattern for the names of units, or several.
UnitPatterns = str | Sequence[str]


def lowercase_column(column: str) -> pl.Expr:
    """Return the column in lower case, for comparing names."""
    return pl.col(column).str.to_lowercase()


def matches_unit_pattern(unit: str, pattern: UnitPatterns) -> bool:
    """Return whether a unit's name fits a pattern such as "V*", or any of several."""
    if unit.startswith(ANY_UNIT):
        return True
    patterns = (pattern,) if isinstance(pattern, str) else pattern
    return not unit.startswith(NO_UNIT) and any(fnmatchcase(unit.lower(), each.lower()) for each in patterns)


def match_units(frame: pl.DataFrame, pattern: UnitPatterns | None) -> pl.Expr:
    """Select the rows whose unit fits the pattern. With no pattern, select all, even those with no unit."""
    if pattern is None:
        return pl.lit(True)
    units = frame["unit"].drop_nulls().unique()
    fitting = [unit for unit in units if matches_unit_pattern(unit, pattern)]
    return pl.col("unit").is_in(fitting).fill_null(False)


def match_items(items: Sequence[str]) -> pl.Expr:
    """Select the rows of these items, or all rows if none is named."""
    return lowercase_column("item").is_in([item.lower() for item in items]) if items else pl.lit(True)


def compute_local_minute(instant: str, contract: Contract) -> pl.Expr:
    """Return the local minute of the day of a column of instants."""
    local = contract.zone.to_local(pl.col(instant))
    return local.dt.hour().cast(pl.Int16) * 60 + local.dt.minute()


def list_weekdays(term: Term) -> list[int]:
    """Return the weekdays on which the term holds, counted from 1 for Monday."""
    return [
        number for number, name in enumerate(get_args(Weekday), start=1) if name in (term.days or (name,))
    ]


def list_time_ranges(term: Term) -> list[tuple[int, int]]:
    """Return the term's times of day, each as its first minute and the minute after its last."""
    return [stretch for times in term.times or ("00:00-24:00",) for stretch in parse_time_ranges(times)]


def match_days_and_times(term: Term, day: str, clock: pl.Expr) -> pl.Expr:
    """Select the rows on the term's weekdays and at its times of day."""
    on_its_days = pl.col(day).dt.weekday().is_in(list_weekdays(term)) if term.days else pl.lit(True)
    at_its_times = (clock.is_between(*stretch, closed="left") for stretch in list_time_ranges(term))
    return on_its_days & pl.any_horizontal(at_its_times) if term.times else on_its_days


def match_lines(lines: Sequence[str] | None) -> pl.Expr:
    """Select the rows of these lines, or all rows if none is named."""
    if lines is None:
        return pl.lit(True)
    return lowercase_column("line").is_in([line.lower() for line in lines]).fill_null(False)


def match_exclusion_time(
    contract: Contract, exclusion: Exclusion, instant: str = "planned_arrival"
) -> pl.Expr:
    """Select the rows whose instant lies in the time of the exclusion."""
    first, after = contract.convert_to_utc(exclusion.from_), contract.convert_to_utc(exclusion.to)
    return pl.col(instant).is_between(first, after, closed="left")


def find_exclusion_index(contract: Contract, records: str, rows: pl.DataFrame, instant: str) -> pl.Expr:
    """Return the index of the first exclusion that takes each row out, or null."""
    covering = [
        pl.when(
            match_exclusion_time(contract, exclusion, instant),
            match_lines(exclusion.lines),
            match_units(rows, exclusion.units),
        ).then(pl.lit(index, pl.Int32))
        for index, exclusion in contract.get_exclusions(records).items()
    ]
    return pl.coalesce(*covering, pl.lit(None, pl.Int32))


def match_deciders(contract: Contract) -> pl.Expr:
    """Select the rulings by the deciders whom the rules name. If any are named, others only object."""
    return lowercase_column("decided_by").is_in([name.lower() for name in contract.rules.deciders or ()])

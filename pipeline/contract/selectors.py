"""Which records a term or an exclusion is about. Items, units and lines match whatever their letter case."""

from collections.abc import Sequence
from fnmatch import fnmatchcase
from typing import get_args

import polars as pl

from pipeline.contract.clauses import Exclusion
from pipeline.contract.model import Contract
from pipeline.contract.terms import Term
from pipeline.contract.values import Weekday, minutes_of

# Before the name of a unit that no record knows, these suppose it to be one of a term's units, or none.
ANY_UNIT, NO_UNIT = "\0any ", "\0none "


def folded(column: str) -> pl.Expr:
    return pl.col(column).str.to_lowercase()


def fits(unit: str, pattern: str) -> bool:
    return unit.startswith(ANY_UNIT) or (
        fnmatchcase(unit.lower(), pattern.lower()) and not unit.startswith(NO_UNIT)
    )


def of_units(frame: pl.DataFrame, pattern: str | None) -> pl.Expr:
    """Whether a row's unit fits a pattern such as "V*". A row with no unit fits only the absent pattern."""
    if pattern is None:
        return pl.lit(True)
    units = frame["unit"].drop_nulls().unique()
    fitting = [unit for unit in units if fits(unit, pattern)]
    return pl.col("unit").is_in(fitting).fill_null(False)


def of_items(items: Sequence[str]) -> pl.Expr:
    return folded("item").is_in([item.lower() for item in items]) if items else pl.lit(True)


def clock_of(instant: str, contract: Contract) -> pl.Expr:
    """The local minute of the day."""
    local = pl.col(instant).dt.convert_time_zone(contract.timezone)
    return local.dt.hour().cast(pl.Int16) * 60 + local.dt.minute()


def weekdays(term: Term) -> list[int]:
    """From 1 for Monday."""
    return [n for n, name in enumerate(get_args(Weekday), start=1) if name in (term.days or (name,))]


def stretches(term: Term) -> list[tuple[int, int]]:
    return [stretch for times in term.times or ("00:00-24:00",) for stretch in minutes_of(times)]


def of_hours(term: Term, day: str, clock: pl.Expr) -> pl.Expr:
    on_its_days = pl.col(day).dt.weekday().is_in(weekdays(term)) if term.days else pl.lit(True)
    at_its_times = (clock.is_between(*stretch, closed="left") for stretch in stretches(term))
    return on_its_days & pl.any_horizontal(at_its_times) if term.times else on_its_days


def of_lines(lines: Sequence[str] | None) -> pl.Expr:
    if lines is None:
        return pl.lit(True)
    return folded("line").is_in([line.lower() for line in lines]).fill_null(False)


def during(contract: Contract, exclusion: Exclusion, instant: str = "planned_arrival") -> pl.Expr:
    first, after = contract.instant(exclusion.from_), contract.instant(exclusion.to)
    return pl.col(instant).is_between(first, after, closed="left")


def exclusion_of(contract: Contract, records: str, rows: pl.DataFrame, instant: str) -> pl.Expr:
    """The place of the first exclusion that takes a row out."""
    covering = [
        pl.when(during(contract, each, instant), of_lines(each.lines), of_units(rows, each.units)).then(
            pl.lit(index, pl.Int32)
        )
        for index, each in contract.exclusions_of(records).items()
    ]
    return pl.coalesce(*covering, pl.lit(None, pl.Int32))


def by_a_decider(contract: Contract) -> pl.Expr:
    """Whether a ruling is by one whom the rules name. Where they name any, another's is only a proposal."""
    return folded("decided_by").is_in([name.lower() for name in contract.rules.deciders or ()])

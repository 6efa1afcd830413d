"""Which records a term or an exclusion is about. Items, units and lines match whatever their letter case."""

from collections.abc import Sequence
from fnmatch import fnmatchcase

import polars as pl

from pipeline.contract.clauses import Exclusion
from pipeline.contract.model import Contract


def folded(column: str) -> pl.Expr:
    return pl.col(column).str.to_lowercase()


def of_units(frame: pl.DataFrame, pattern: str | None) -> pl.Expr:
    """Whether a row's unit fits a pattern such as "V*". A row with no unit fits only the absent pattern."""
    if pattern is None:
        return pl.lit(True)
    units = frame["unit"].drop_nulls().unique()
    fitting = [unit for unit in units if fnmatchcase(unit.lower(), pattern.lower())]
    return pl.col("unit").is_in(fitting).fill_null(False)


def of_item(item: str | None) -> pl.Expr:
    return pl.lit(True) if item is None else folded("item") == item.lower()


def of_lines(lines: Sequence[str] | None) -> pl.Expr:
    if lines is None:
        return pl.lit(True)
    return folded("line").is_in([line.lower() for line in lines]).fill_null(False)


def during(contract: Contract, exclusion: Exclusion) -> pl.Expr:
    first, after = contract.instant(exclusion.from_), contract.instant(exclusion.to)
    return pl.col("planned_arrival").is_between(first, after, closed="left")


def by_a_decider(contract: Contract) -> pl.Expr:
    """Whether a ruling is by one whom the rules name. Where they name any, another's is only a proposal."""
    return folded("decided_by").is_in([name.lower() for name in contract.rules.deciders or ()])

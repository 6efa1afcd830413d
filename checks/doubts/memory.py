"""This module remembers what the checks found, so that a scenario need not look at the same records again."""

from collections import defaultdict
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from typing import Any

import polars as pl

from checks.doubts.check import CheckInputs, FileFacts, Suspects, run_checks
from pipeline.contract import Contract
from pipeline.method import Method

# Larger tables are not remembered, since every period of a statement would hold its own.
_MOST_ROWS = 500_000

# The tables that were asked of `CheckInputs.rows` or of `CheckInputs.sifted`, by what they were asked with.
_Tables = dict[Any, pl.DataFrame]


@dataclass(frozen=True)
class _Run:
    """One run of the checks on a kind of record: all that they read, and what they found."""

    contract: Contract
    method: Method
    files: list[FileFacts]
    rows: _Tables
    sifted: _Tables
    found: list[tuple[str, Suspects]]

    def holds_for(self, inputs: CheckInputs) -> bool:
        """Return whether the checks would read the same from other inputs, and so find the same."""
        return (
            self.contract is inputs.contract
            and self.method is inputs.method
            and self.files == list(inputs.files)
            and all(_are_same(table, inputs.rows(name)) for name, table in self.rows.items())
            and all(_are_same(table, inputs.sifted(sift)) for sift, table in self.sifted.items())
        )


class CheckMemory:
    """The runs of the checks so far. A check needs no declaration for this: what it reads is noted."""

    def __init__(self) -> None:
        self._runs: defaultdict[Hashable, list[_Run]] = defaultdict(list)

    def run_checks(self, inputs: CheckInputs, kind: str) -> list[tuple[str, Suspects]]:
        """Return what `run_checks` yields."""
        runs = self._runs[kind, inputs.timeline.period, inputs.timeline.end]
        for run in runs:
            if run.holds_for(inputs):
                return run.found
        rows: _Tables = {}
        sifted: _Tables = {}
        noting = replace(inputs, rows=_note_in(rows, inputs.rows), sifted=_note_in(sifted, inputs.sifted))
        found = list(run_checks(noting, kind))
        if sum(table.height for table in (*rows.values(), *sifted.values())) <= _MOST_ROWS:
            runs.append(_Run(inputs.contract, inputs.method, list(inputs.files), rows, sifted, found))
        return found


def _note_in(tables: _Tables, read: Callable[[Any], pl.DataFrame]) -> Callable[[Any], pl.DataFrame]:
    """Return a function that reads each table once, and leaves it in `tables`."""

    def read_once(name: Any) -> pl.DataFrame:
        if name not in tables:
            tables[name] = read(name)
        return tables[name]

    return read_once


def _are_same(one: pl.DataFrame, other: pl.DataFrame) -> bool:
    return one is other or (one.schema == other.schema and one.equals(other))

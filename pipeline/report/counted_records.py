"""The journeys and failures that count against the contractor, as far as the report lists them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import polars as pl

from pipeline.figures.judging.judged_term import JudgedTerm
from pipeline.report.page_one.form import NEEDING_ATTENTION, WORST_FIRST
from pipeline.report.wording.term_lines import TermLine

# A term that is missed, undetermined or charged lists more records than one that is met.
MOST_IF_NEEDING_ATTENTION = 50
MOST_OTHERWISE = 10
MOST_IN_ALL = 300
# For each kind of record, these are the column that identifies a row, and those that put rows in order.
_KEYS = {"journeys": "node", "failures": "failure_id"}
_ORDER = {
    "journeys": ["service_date", "planned_arrival", "journey_id"],
    "failures": ["occurred_at", "failure_id"],
}


@dataclass(frozen=True)
class CountedRecords:
    """The latest of the `total` records that count against the contractor under one term.

    Each row has the record's columns, and in `amount` its price or its weight if the term has one.
    """

    line: TermLine
    total: int
    rows: list[dict[str, Any]]


def list_counted_records(lines: Sequence[TermLine]) -> list[CountedRecords]:
    """Return the records of each agreed term that has any, with the worst verdicts first."""
    listed, room = [], MOST_IN_ALL
    for line in sorted(lines, key=lambda line: WORST_FIRST.index(line.row.verdict)):
        term = line.term
        if not term.agreed or term.step.counted_records not in _KEYS:
            continue
        if term.kind.wording.lists_own_records(term.step):
            continue
        counted = term.records.filter(pl.col("counts_as") == "contractor")
        if total := counted.select(pl.len()).collect().item():
            most = MOST_IF_NEEDING_ATTENTION if line.row.verdict in NEEDING_ATTENTION else MOST_OTHERWISE
            rows = _select_latest(term, counted, min(most, room))
            listed.append(CountedRecords(line, total, rows))
            room -= len(rows)
    return listed


def _select_latest(term: JudgedTerm[Any], counted: pl.LazyFrame, most: int) -> list[dict[str, Any]]:
    if not most:
        return []
    kind, inputs = term.step.counted_records, term.calculator.inputs
    # Only the last dates are sorted, since a large network has hundreds of thousands of these records.
    when = pl.col(_ORDER[kind][0])
    earliest = counted.select(when.top_k(most).min()).collect().item()
    latest = counted.filter(when >= earliest).sort(_ORDER[kind]).tail(most)
    key = _KEYS[kind]
    amounts = term.calculator.add_amounts(term.step, term.window, latest).select(key, "amount").collect()
    records = inputs.journeys if kind == "journeys" else inputs.failures.all
    listed = records.filter(records[key].is_in(amounts[key].implode()))
    return listed.join(amounts, on=key).sort(_ORDER[kind]).to_dicts()

"""This module finds which days each kind of record covers."""

from dataclasses import dataclass
from datetime import date, timedelta
from itertools import groupby

import polars as pl
import polars.selectors as cs

from checks.cover import spread_over_days
from checks.fields import RECORD_KINDS
from pipeline.figures.compute import Computation
from pipeline.ledger.current import BY_DATE
from pipeline.ledger.tables import DATED_BY
from pipeline.workspace.snapshot import Snapshot

# These kinds should have a record for every day. The others record events, and a day may have none.
_DAILY = ("journeys", "timetable", "usage", "units")
# A record of these kinds covers the days between two of its columns.
_LASTING = {"units": ("in_service_from", "in_service_to"), "downtime": ("start", "end")}


@dataclass(frozen=True)
class Coverage:
    """The days on which one kind of record has something to say."""

    kind: str
    first_day: date
    # For each day from the first on, this says whether a record covers it.
    days: tuple[bool, ...]

    @property
    def daily(self) -> bool:
        return self.kind in _DAILY

    def cut_before(self, day: date) -> "Coverage":
        return Coverage(self.kind, day, self.days[(day - self.first_day).days :])

    def list_runs(self, covered: bool) -> list[tuple[date, date]]:
        """Return the first and the last day of each run of days that are covered, or that are not."""
        found, first = [], self.first_day
        for has_record, run in groupby(self.days):
            after = first + timedelta(len(list(run)))
            if has_record == covered:
                found.append((first, after - timedelta(1)))
            first = after
        return found


def measure_coverage(now: Snapshot, computation: Computation) -> list[Coverage]:
    """Return the coverage from the contract's start to the period's end.

    Only the kinds that have files, or that a term counts, are included.
    """
    timeline, terms = computation.inputs.timeline, [term for term in computation.terms if term.agreed]
    wanted = {delivery.kind for delivery in now.history.list_counting()} | {
        term.kind.main_record_kind for term in terms
    }
    if any(term.calculator.select_usage(term.step, term.window) is not None for term in terms):
        wanted.add("usage")
    # These are dated when they were made, which is usually after the period, so they cover none of its days.
    wanted -= {"rulings", "settlements"}
    found = []
    for kind in (kind for kind in RECORD_KINDS if kind in wanted):
        rows = now.records.per_date[kind] if kind in BY_DATE else now.records.read_rows(kind)
        rows = rows.with_columns(timeline.contract.zone.to_local(cs.datetime()).dt.date())
        first, last = _LASTING.get(kind, DATED_BY[kind])
        spans = rows.select(pl.col(first).alias("from"), to=pl.col(last).fill_null(timeline.end))
        days = spread_over_days(spans, timeline, pl.lit(1.0)) > 0
        found.append(Coverage(kind, timeline.contract.starts, tuple(days.tolist())))
    return found

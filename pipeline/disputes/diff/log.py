"""This module finds the changed records behind some journeys' delay, cause or being planned."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import polars as pl

from checks.findings import JOURNEY_KEY
from pipeline.contract import Contract
from pipeline.contract.terms import Term
from pipeline.disputes.diff.rows import JourneyKey, RowChange, RowChanges, find_moved_keys
from pipeline.figures.results.period import Results


@dataclass(frozen=True)
class DiffSide:
    """The results on one side of a diff, with what is needed to follow a journey to its records."""

    results: Results
    # For each journey, the one that it takes its cause from. A journey with a ruled cause takes none.
    links: Mapping[JourneyKey, JourneyKey]
    # The dates that have a timetable.
    timetabled: frozenset[date]


def add_leaders(journeys: Iterable[JourneyKey], sides: Iterable[DiffSide]) -> set[JourneyKey]:
    """Return the journeys and all that their causes pass through. Each link is followed once."""
    start = list(journeys)
    found: set[JourneyKey] = set()
    for side in sides:
        seen: set[JourneyKey] = set()
        for first in start:
            journey: JourneyKey | None = first
            while journey is not None and journey not in seen:
                seen.add(journey)
                journey = side.links.get(journey)
        found |= seen
    return found


class LogChanges:
    """The changed records that are about journeys, and the questions that `Attribution` asks of them."""

    def __init__(
        self, contract: Contract, before: DiffSide, after: DiffSide, changes: Sequence[RowChange]
    ) -> None:
        self._contract = contract
        self._sides = before, after
        self._changes = [change for change in changes if change.journey]

    def find_moved(self, condition: pl.Expr, *values: str) -> pl.DataFrame:
        """Return the journeys that meet the condition on one side only, or whose values differ."""
        earlier, later = (side.results.inputs.journeys.lazy().filter(condition) for side in self._sides)
        return find_moved_keys(earlier, later, JOURNEY_KEY, *values)

    def find_behind_delays(self, journeys: pl.DataFrame) -> RowChanges:
        """Return what made these journeys late, unrecorded or unplanned: their own rows, a ruling on
        their delay, or a date's timetable.
        """
        keys = set(journeys.iter_rows())
        before, after = self._sides
        dates = set(journeys["service_date"]) & (before.timetabled ^ after.timetabled)

        def is_behind(change: RowChange) -> bool:
            if change.kind == "timetable" and change.row["service_date"] in dates:
                return True
            if change.kind == "rulings":
                return change.journey in keys and change.rules_on("delay_seconds")
            return change.kind in ("journeys", "timetable") and change.journey in keys

        return self._select(is_behind)

    def find_behind_causes(self, journeys: pl.DataFrame) -> RowChanges:
        """Return what is behind their delays, and the causes given along each journey's chain of links."""
        chain = add_leaders(journeys.iter_rows(), self._sides)

        def gives_a_cause(change: RowChange) -> bool:
            if change.journey not in chain:
                return False
            if change.kind == "journeys":
                return change.touches("cause_code", "caused_by", "caused_by_date")
            return change.kind == "diagnostics" or change.rules_on("cause_code")

        return self.find_behind_delays(journeys) | self._select(gives_a_cause)

    def find_behind_planning(self, first: date, term: Term | None = None) -> RowChanges:
        """Return the rows that add a planned journey from the date `first` on, remove one, or change its
        weight.
        """
        before, after = self._sides
        first, last = max(first, self._contract.starts), after.results.period.last_day
        lines = term.lines if term else None
        # These columns decide whether a journey is counted, and for how much.
        deciding = {"planned_arrival", "line", "unit"} if self._contract.exclusion else set()
        if lines:
            deciding.add("line")
        if term and term.times:
            deciding.add("planned_arrival")
        if term and term.weighted_by:
            deciding.add(term.weighted_by)
        wanted = {line.lower() for line in lines or ()}

        def changes_the_plan(change: RowChange) -> bool:
            if (
                change.kind not in ("journeys", "timetable")
                or not first <= change.row["service_date"] <= last
            ):
                return False
            day = change.row["service_date"]
            if change.kind == "journeys" and day in before.timetabled and day in after.timetabled:
                return change.change == "corrected" and change.touches(*deciding - {"planned_arrival"})
            on_line = not lines or any(
                line is None or line.lower() in wanted for line in change.values("line")
            )
            return on_line and change.touches(*deciding)

        return self._select(changes_the_plan)

    def _select(self, test: Callable[[RowChange], bool]) -> RowChanges:
        return set(filter(test, self._changes))

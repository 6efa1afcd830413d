"""The changed records that bear on some journeys: on their delay, their cause, or their being planned."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import polars as pl

from checks.findings import KEY
from pipeline.contract import Contract
from pipeline.contract.terms import Term
from pipeline.disputes.diff.rows import Found, JourneyKey, RowChange, moved
from pipeline.figures.results.period import Results


@dataclass(frozen=True)
class Side:
    results: Results
    # From each journey to the one that it takes its cause from. A journey with a ruling takes none.
    links: Mapping[JourneyKey, JourneyKey]
    timetabled: frozenset[date]


def with_leaders(journeys: Iterable[JourneyKey], sides: Iterable[Side]) -> set[JourneyKey]:
    """The journeys and all that their causes pass through. Each link is followed once."""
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
    def __init__(self, contract: Contract, before: Side, after: Side, changes: Sequence[RowChange]) -> None:
        self._contract = contract
        self._sides = before, after
        self._changes = [change for change in changes if change.journey]

    def moved(self, condition: pl.Expr, *values: str) -> pl.DataFrame:
        one, other = (side.results.basis.journeys.lazy().filter(condition) for side in self._sides)
        return moved(one, other, KEY, *values)

    def own(self, journeys: pl.DataFrame) -> Found:
        """What makes a journey late, unrecorded or unplanned: its own row, or its date's timetable."""
        keys = set(journeys.iter_rows())
        before, after = self._sides
        dates = set(journeys["service_date"]) & (before.timetabled ^ after.timetabled)
        return self._where(
            lambda c: (
                (c.kind in ("journeys", "timetable") and c.journey in keys)
                or (c.kind == "timetable" and c.row["service_date"] in dates)
            )
        )

    def causing(self, journeys: pl.DataFrame) -> Found:
        """That, and the rows, diagnostics and rulings along each journey's chain of links."""
        chain = with_leaders(journeys.iter_rows(), self._sides)
        own = self.own(journeys)
        return own | self._where(
            lambda c: (
                c.journey in chain
                and (
                    c.kind in ("diagnostics", "rulings")
                    or (c.kind == "journeys" and c.touches("cause_code", "caused_by", "caused_by_date"))
                )
            )
        )

    def planning(self, first: date, term: Term | None = None) -> Found:
        """The rows that put a journey into the denominator or take one out, or change its weight."""
        before, after = self._sides
        first, last = max(first, self._contract.starts), after.results.period.last_day
        lines = term.lines if term else None
        placing = [
            *["line"] * bool(lines),
            *["planned_arrival"] * bool(term and term.times),
            *([term.weighted_by] if term and term.weighted_by else []),
            *["planned_arrival", "line", "unit"] * bool(self._contract.exclusion),
        ]
        wanted = {line.lower() for line in lines or ()}

        def plans(change: RowChange) -> bool:
            if (
                change.kind not in ("journeys", "timetable")
                or not first <= change.row["service_date"] <= last
            ):
                return False
            day = change.row["service_date"]
            if change.kind == "journeys" and day in before.timetabled and day in after.timetabled:
                return change.change == "corrected" and change.touches(*set(placing) - {"planned_arrival"})
            on_line = not lines or any(
                line is None or line.lower() in wanted for line in change.values("line")
            )
            return on_line and change.touches(*placing)

        return self._where(plans)

    def _where(self, test: Callable[[RowChange], bool]) -> Found:
        return set(filter(test, self._changes))

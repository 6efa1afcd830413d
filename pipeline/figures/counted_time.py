"""The time that counts for a term on downtime, which is its days and times without the exclusions."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, date, datetime, time, timedelta, timezone
from itertools import count

import numpy as np
from numpy.typing import NDArray

from pipeline.contract import Contract
from pipeline.contract.clauses import Exclusion
from pipeline.contract.selectors import list_time_ranges, list_weekdays, matches_unit_pattern
from pipeline.contract.terms import Term
from pipeline.contract.timeline import Timeline

Microseconds = NDArray[np.int64]
_TimeRange = tuple[datetime, datetime]

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def to_microseconds(instants: Iterable[datetime]) -> Microseconds:
    """Return the instants as microseconds since 1970."""
    return np.array([(instant - _EPOCH) // timedelta(microseconds=1) for instant in instants], np.int64)


def list_counted_days(term: Term, timeline: Timeline) -> list[date]:
    """Return the dates since the contract's start that fall on the term's weekdays."""
    starts, kept = timeline.contract.starts, list_weekdays(term)
    days = (starts + timedelta(number) for number in range((timeline.end - starts).days + 1))
    return [day for day in days if day.isoweekday() in kept]


def find_instant(contract: Contract, day: date, minute: int) -> datetime:
    """Return the instant at which the local clock shows this minute of the day."""
    return contract.convert_to_utc(datetime.combine(day, time()) + timedelta(minutes=minute))


def _split_at_clock_changes(timeline: Timeline) -> Iterator[tuple[datetime, datetime, timezone]]:
    """Yield each stretch from one clock change to the next, with the offset that holds in it."""
    first, last = timeline.get_window_edges(timeline.periods)
    since = first

    def offset(instant: datetime) -> timedelta:
        return instant.astimezone(timeline.contract.zone).utcoffset() or timedelta()

    for day in (first + timedelta(number) for number in range((last - first).days + 1)):
        if offset(day + timedelta(1)) != offset(since):
            minutes = (day + timedelta(minutes=number) for number in count())
            change = next(minute for minute in minutes if offset(minute) != offset(since))
            yield since, change, timezone(offset(since))
            since = change
    yield since, last, timezone(offset(since))


def _list_service_hours(term: Term, timeline: Timeline) -> Iterator[_TimeRange]:
    """Yield the term's hours as the local clock shows them. A repeated hour counts twice, a skipped one
    never.
    """
    days, hours = list_counted_days(term, timeline), list_time_ranges(term)
    for since, until, zone in _split_at_clock_changes(timeline):
        first_day, last_day = (edge.astimezone(zone).date() for edge in (since, until))
        for day in days[bisect_left(days, first_day) : bisect_right(days, last_day)]:
            midnight = datetime.combine(day, time(), zone)
            for first_minute, last_minute in hours:
                start = max(midnight + timedelta(minutes=first_minute), since)
                end = min(midnight + timedelta(minutes=last_minute), until)
                if start < end:
                    yield start, end


class CountedTime:
    """A clock that runs in the `kept` stretches and stands still in the `excluded` ones."""

    def __init__(self, kept: Sequence[_TimeRange], excluded: Sequence[_TimeRange]) -> None:
        kept_starts, kept_ends = _sort_edges(kept)
        excluded_starts, excluded_ends = _sort_edges(excluded)
        edges = np.unique(np.concatenate([kept_starts, kept_ends, excluded_starts, excluded_ends]))

        def is_inside(starts: Microseconds, ends: Microseconds) -> NDArray[np.bool_]:
            return np.searchsorted(starts, edges, "right") > np.searchsorted(ends, edges, "right")

        self._edges = edges
        # Whether the clock runs from each edge to the next.
        self._is_running = is_inside(kept_starts, kept_ends) & ~is_inside(excluded_starts, excluded_ends)
        self._elapsed_at_edge = np.concatenate([[0], np.cumsum(np.diff(edges) * self._is_running[:-1])])

    def count_until(self, instants: Microseconds) -> Microseconds:
        """Return how much time has counted up to each instant."""
        instants = instants.clip(self._edges[0])
        last = np.searchsorted(self._edges, instants, "right") - 1
        elapsed: Microseconds = (
            self._elapsed_at_edge[last] + (instants - self._edges[last]) * self._is_running[last]
        )
        return elapsed


def _sort_edges(stretches: Sequence[_TimeRange]) -> tuple[Microseconds, Microseconds]:
    starts, ends = (
        to_microseconds(start for start, _ in stretches),
        to_microseconds(end for _, end in stretches),
    )
    return np.sort(starts), np.sort(ends)


def build_unit_clocks(
    timeline: Timeline, term: Term | None, units: Sequence[str]
) -> tuple[list[CountedTime], NDArray[np.int64]]:
    """Return the distinct clocks that the units need, and for each unit the index of its own."""
    contract, whole = timeline.contract, timeline.get_window_edges(timeline.periods)
    kept = [whole]
    if term and (term.days or term.times):
        kept = list(_list_service_hours(term, timeline)) or [(whole[0], whole[0])]
    exclusions = list(contract.get_exclusions("downtime").values()) if term else []
    by_unit = [list_exclusions_of_unit(exclusions, unit) for unit in units]
    distinct = list(dict.fromkeys([(), *by_unit]))
    clocks = [
        CountedTime(
            kept,
            [
                (contract.convert_to_utc(exclusion.from_), contract.convert_to_utc(exclusion.to))
                for exclusion in group
            ],
        )
        for group in distinct
    ]
    return clocks, np.array([distinct.index(group) for group in by_unit], np.int64)


def list_exclusions_of_unit(exclusions: Iterable[Exclusion], unit: str) -> tuple[Exclusion, ...]:
    return tuple(
        exclusion
        for exclusion in exclusions
        if exclusion.units is None or matches_unit_pattern(unit, exclusion.units)
    )

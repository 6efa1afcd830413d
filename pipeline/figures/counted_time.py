"""The time that counts for a term on downtime: its days and times, less the exclusions."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, date, datetime, time, timedelta, timezone
from itertools import count

import numpy as np
from numpy.typing import NDArray

from pipeline.contract import Contract
from pipeline.contract.clauses import Exclusion
from pipeline.contract.selectors import fits, stretches, weekdays
from pipeline.contract.terms import Term
from pipeline.contract.timeline import Timeline

Microseconds = NDArray[np.int64]
Stretch = tuple[datetime, datetime]

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def microseconds(instants: Iterable[datetime]) -> Microseconds:
    return np.array([(instant - _EPOCH) // timedelta(microseconds=1) for instant in instants], np.int64)


def days_of(term: Term, timeline: Timeline) -> list[date]:
    starts, kept = timeline.contract.starts, weekdays(term)
    days = (starts + timedelta(n) for n in range((timeline.end - starts).days + 1))
    return [day for day in days if day.isoweekday() in kept]


def at_minute(contract: Contract, day: date, minute: int) -> datetime:
    return contract.instant(datetime.combine(day, time()) + timedelta(minutes=minute))


def _eras(timeline: Timeline) -> Iterator[tuple[datetime, datetime, timezone]]:
    """From one clock change to the next, with the offset in between."""
    first, last = timeline.edges(timeline.periods)
    since = first

    def offset(instant: datetime) -> timedelta:
        return instant.astimezone(timeline.contract.zone).utcoffset() or timedelta()

    for day in (first + timedelta(n) for n in range((last - first).days + 1)):
        if offset(day + timedelta(1)) != offset(since):
            minutes = (day + timedelta(minutes=n) for n in count())
            change = next(minute for minute in minutes if offset(minute) != offset(since))
            yield since, change, timezone(offset(since))
            since = change
    yield since, last, timezone(offset(since))


def _service_hours(term: Term, timeline: Timeline) -> Iterator[Stretch]:
    """By what the clock shows: a repeated hour counts twice, and a skipped one not at all."""
    days, hours = days_of(term, timeline), stretches(term)
    for since, until, zone in _eras(timeline):
        first_day, last_day = (edge.astimezone(zone).date() for edge in (since, until))
        for day in days[bisect_left(days, first_day) : bisect_right(days, last_day)]:
            midnight = datetime.combine(day, time(), zone)
            for first, after in ([midnight + timedelta(minutes=n) for n in ends] for ends in hours):
                if max(first, since) < min(after, until):
                    yield max(first, since), min(after, until)


class CountedTime:
    """A clock that runs in the `kept` stretches and stands still in the `excluded` ones."""

    def __init__(self, kept: Sequence[Stretch], excluded: Sequence[Stretch]) -> None:
        keeps, excludes = (
            [np.sort(microseconds(each[end] for each in some)) for end in (0, 1)] for some in (kept, excluded)
        )
        self._edges = edges = np.unique(np.concatenate([*keeps, *excludes]))

        def inside(starts: Microseconds, ends: Microseconds) -> NDArray[np.bool_]:
            return np.searchsorted(starts, edges, "right") > np.searchsorted(ends, edges, "right")

        self._runs = inside(*keeps) & ~inside(*excludes)
        self._shows = np.concatenate([[0], np.cumsum(np.diff(edges) * self._runs[:-1])])

    def until(self, instants: Microseconds) -> Microseconds:
        instants = instants.clip(self._edges[0])
        last = np.searchsorted(self._edges, instants, "right") - 1
        shown: Microseconds = self._shows[last] + (instants - self._edges[last]) * self._runs[last]
        return shown


def counted_times(
    timeline: Timeline, term: Term | None, units: Sequence[str]
) -> tuple[list[CountedTime], NDArray[np.int64]]:
    """The different clocks, and the place among them of each unit's."""
    contract, whole = timeline.contract, timeline.edges(timeline.periods)
    kept = [whole]
    if term and (term.days or term.times):
        kept = list(_service_hours(term, timeline)) or [(whole[0], whole[0])]
    exclusions = list(contract.exclusions_of("downtime").values()) if term else []
    each = [tuple(e for e in exclusions if e.units is None or fits(unit, e.units)) for unit in units]
    different: list[tuple[Exclusion, ...]] = list(dict.fromkeys([(), *each]))
    clocks = [
        CountedTime(kept, [(contract.instant(e.from_), contract.instant(e.to)) for e in some])
        for some in different
    ]
    return clocks, np.array([different.index(some) for some in each], np.int64)

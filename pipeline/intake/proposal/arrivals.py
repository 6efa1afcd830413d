"""Which of a log's columns are the planned and the actual arrival."""

from itertools import permutations

import polars as pl

from pipeline.intake.proposal.draft import MOST_OPTIONS, NOTHING, Draft, Way
from pipeline.intake.proposal.moments import duration_ways
from pipeline.intake.proposal.survey import ColumnSample, Survey, share
from pipeline.intake.proposal.vocabulary import cell_says
from pipeline.intake.values.times import DAY, SECOND

PLANNED, ACTUAL = "columns.planned_arrival", "columns.actual_arrival"
_OPPOSITES = {"false": "true", "0": "1", "no": "yes", "nein": "ja", "non": "oui"}
_NEAR = 30 * 60 * SECOND


def planned_candidates(survey: Survey) -> tuple[list[ColumnSample], bool]:
    """The likeliest columns, and whether their names say so."""
    times = [c for c in _times(survey) if not c.says("actual", "forecast", "bookkeeping")]
    arrivals = [column for column in times if not column.says("departure")]
    for named in (
        [c for c in arrivals if c.says("planned") and c.says("arrival") and not c.says("working")],
        [c for c in arrivals if c.says("planned")],
    ):
        if named:
            return named, True
    if named := [column for column in arrivals if column.says("arrival")]:
        return named, bool(survey.saying("actual", "forecast"))
    # Of two times that go together, the plan is the one that is seldom the later.
    pairs = [(a, b) for a, b in permutations(_times(survey)[:12], 2) if a in times and go_together(a, b)]
    pairs.sort(key=lambda pair: -float(_delays(*pair).clip(-_NEAR, _NEAR).sum()))
    return list(dict.fromkeys(a for a, _ in pairs)) or times, False


def planned_arrival(draft: Draft, survey: Survey, *, by_stop: bool) -> ColumnSample | None:
    """A stop may have no planned arrival, and a journey must."""
    found, is_sure = planned_candidates(survey)
    offered: list[tuple[ColumnSample, Way]] = []
    for column in found:
        about = f"{column} ({column.examples})"
        working = [c for c in _times(survey) if c.says("working") and c.says("arrival") and c is not column]
        written = _first_filled(column, working[0]) if working and column.gaps else column.written()
        gaps = int((column.cells.is_null() & (working[0].cells.is_null() if working else True)).sum())
        if by_stop or not gaps:
            offered.append((column, Way(str(column), about, {PLANNED: written})))
            continue
        keys = {PLANNED: column.written(), f"where.{column.name}": {"not": [""]}}
        offered.append((column, Way(str(column), f"{about}, without the {gaps:,} rows that have none", keys)))
        departures = [
            c
            for c in _times(survey)
            if c.says("departure") and c.says("planned") and c.timing == column.timing
        ]
        if other := max(departures, key=lambda c: _likeness(column, c), default=None):
            keys = {PLANNED: _first_filled(column, other)}
            offered.append((column, Way(f"{column} or {other}", f"{about}, and else {other}", keys)))
    place = 0
    if len(offered) == 1 and is_sure and len(offered[0][1].keys) == 1:
        draft.set(PLANNED, offered[0][1].keys[PLANNED])
    else:
        question = "Which column has the planned arrival, at the place where the contract measures it?"
        place = draft.ask(PLANNED, question, [way for _, way in offered[:MOST_OPTIONS]])
    draft.used += [column for column, _ in offered[place : place + 1]]
    return offered[place][0] if offered else None


def actual_arrival(draft: Draft, survey: Survey, planned: ColumnSample | None) -> ColumnSample | None:
    times = [c for c in draft.free(_times(survey)) if not c.says("departure", "bookkeeping")]
    times = [column for column in times if column.says("actual") or not column.says("planned")]
    recorded = [column for column in times if not column.says("forecast")]
    named = [c for c in recorded if c.says("actual")]
    named = [c for c in named if c.says("arrival")] or named or [c for c in recorded if c.says("arrival")]
    if planned and len(named) > 1:
        best = max(_likeness(planned, column) for column in named)
        named = [column for column in named if _likeness(planned, column) == best]
    near = [column for column in times if planned and go_together(planned, column)]
    delays = [c for c in survey.saying("delay", but=("departure", "cause")) if c.is_amount]
    delays = [column for column in delays if column.says("arrival")] or delays
    by_delay = [] if named else duration_ways(ACTUAL, delays, ("minutes", "seconds"), "planned_arrival")
    found = named or near or ([] if by_delay else times)
    ways = [Way(str(c), f"{c} ({c.examples})", {ACTUAL: _without_words(c)}) for c in found] + by_delay
    if len(ways) == 1 and (named or by_delay or (near and near[0] in recorded)):
        reason = "the only time that keeps close to the plan" if found and not named else ""
        draft.set(ACTUAL, ways[0].keys[ACTUAL], reason, *found)
        return found[0] if found else None
    if not ways or any(column.says("forecast") for column in found):
        ways = [
            *ways[: MOST_OPTIONS - 1],
            Way("none", "none, so that no arrival is recorded", {ACTUAL: NOTHING}),
        ]
    place = draft.ask(ACTUAL, "What gives the actual arrival?", ways[:MOST_OPTIONS])
    draft.used += found[place : place + 1]
    return next(iter(found[place : place + 1]), None)


def words_among_times(column: ColumnSample) -> list[str]:
    return list(column.distinct.filter(~column.distinct.str.contains("[0-9]")).head(10))


def states_of(column: ColumnSample, actual: ColumnSample | None) -> tuple[dict[str, str], list[str]]:
    """A status for each of a column's words, and those that are guessed from the arrivals beside them."""
    states, guessed = {}, []
    for word in column.states():
        said = cell_says(word)
        if column.says("cancelled") and said & {"yes", "no"}:
            lost = "partial" if column.says("partly") else "cancelled"
            states[word] = lost if "yes" in said else "completed"
            # The next file may have the first cancellation.
            if (other := _OPPOSITES.get(word.lower())) and len(column.distinct) == 1:
                states[other] = lost
        elif known := [status for status in ("partial", "cancelled", "completed") if status in said]:
            states[word] = known[0]
        else:
            unseen = actual is not None and share(actual.cells.filter(column.cells == word).is_null()) > 0.8
            states[word] = "cancelled" if unseen or word.upper() in ("C", "CAN", "CANC") else "completed"
            guessed.append(word)
    return states, guessed


def _times(survey: Survey) -> list[ColumnSample]:
    """With a column that is named like an arrival and still empty."""
    return [
        column
        for column in survey.columns
        if not column.says("delay", "duration")
        and (
            column.is_a("clock", "instant")
            or (column.distinct.is_empty() and column.notions >= {"actual", "arrival"})
        )
    ]


def _delays(planned: ColumnSample, actual: ColumnSample) -> pl.Series:
    return (actual.moments - planned.moments + DAY // 2) % DAY - DAY // 2


def go_together(planned: ColumnSample, actual: ColumnSample) -> bool:
    return len(planned.distinct) > 1 and share(_delays(planned, actual).abs() <= _NEAR) > 0.8


def _likeness(one: ColumnSample, other: ColumnSample) -> int:
    """Destination planned arrival goes with Destination actual arrival."""
    return len(one.words & other.words) - len(one.words ^ other.words)


def _first_filled(column: ColumnSample, other: ColumnSample) -> object:
    written, names = column.written(), [column.name, other.name]
    return written | {"column": names} if isinstance(written, dict) else names


def _without_words(column: ColumnSample) -> object:
    words = words_among_times(column)
    return column.written(values=dict.fromkeys(words, "")) if words else column.written()

"""This module works out which of a log's columns are the planned and the actual arrival."""

from itertools import permutations

import polars as pl

from pipeline.intake.proposal.dates_and_times import offer_durations
from pipeline.intake.proposal.draft import EMPTY_COLUMN, MOST_OPTIONS, Alternative, SourceDraft, offer_column
from pipeline.intake.proposal.survey import ColumnSample, Survey, measure_share
from pipeline.intake.values.times import DAY, SECOND
from pipeline.messages import Message

PLANNED, _ACTUAL = "columns.planned_arrival", "columns.actual_arrival"
_HALF_AN_HOUR = 30 * 60 * SECOND


def find_planned_candidates(survey: Survey) -> tuple[list[ColumnSample], bool]:
    """Return the columns that are likeliest to be the planned arrival, and whether their headers say so."""
    all_times = _find_times(survey)
    times = [column for column in all_times if not column.is_about("actual", "forecast", "bookkeeping")]
    not_departures = [column for column in times if not column.is_about("departure")]
    if planned := [column for column in not_departures if column.is_about("planned")]:
        public = [
            column for column in planned if column.is_about("arrival") and not column.is_about("working")
        ]
        return public or planned, True
    if arrivals := [column for column in not_departures if column.is_about("arrival")]:
        return arrivals, bool(survey.find_columns("actual", "forecast"))
    # Of two times that keep close, the plan is the one that is seldom the later.
    pairs = [
        (plan, actual)
        for plan, actual in permutations(all_times[:12], 2)
        if plan in times and keeps_close(plan, actual)
    ]
    pairs.sort(key=lambda pair: -float(_compute_delays(*pair).clip(-_HALF_AN_HOUR, _HALF_AN_HOUR).sum()))
    return list(dict.fromkeys(plan for plan, _ in pairs)) or times, False


def choose_planned_arrival(
    draft: SourceDraft, survey: Survey, *, rows_are_stops: bool
) -> ColumnSample | None:
    candidates, is_sure = find_planned_candidates(survey)
    columns, alternatives = [], []
    for column in candidates:
        for alternative in _offer_planned_arrival(column, survey, rows_are_stops=rows_are_stops):
            columns.append(column)
            alternatives.append(alternative)
    # An alternative with a second key would leave rows out, which needs the user's word.
    if len(alternatives) == 1 and is_sure and len(alternatives[0].keys) == 1:
        draft.set(PLANNED, alternatives[0].keys[PLANNED], uses=columns)
        return columns[0]
    question = Message("Which column has the planned arrival, at the place where the contract measures it?")
    return draft.use_chosen(columns, draft.ask(PLANNED, question, alternatives[:MOST_OPTIONS]))


def choose_actual_arrival(
    draft: SourceDraft, survey: Survey, planned: ColumnSample | None
) -> ColumnSample | None:
    """Choose a column of times or of delays. Return the column if it is one of times."""
    times = [
        column
        for column in draft.filter_unused(_find_times(survey))
        if not column.is_about("departure", "bookkeeping")
        and (column.is_about("actual") or not column.is_about("planned"))
    ]
    named = _find_named_as_actual(times, planned)
    close = [column for column in times if planned and keeps_close(planned, column)]
    by_delay = [] if named else _offer_delays(survey)
    columns = named or close
    if not columns and not by_delay:
        columns = times
    alternatives = [
        offer_column(column, {_ACTUAL: _blank_out_words(column)}) for column in columns
    ] + by_delay
    has_forecast = any(column.is_about("forecast") for column in columns)

    if len(alternatives) == 1 and (named or by_delay or (close and not has_forecast)):
        reason = (
            Message("the only time that stays close to the planned arrival")
            if columns and not named
            else None
        )
        draft.set(_ACTUAL, alternatives[0].keys[_ACTUAL], reason, columns)
        return columns[0] if columns else None
    if not alternatives or has_forecast:
        none = Alternative("none", Message("none, so that no arrival is recorded"), {_ACTUAL: EMPTY_COLUMN})
        alternatives = [*alternatives[: MOST_OPTIONS - 1], none]
    index = draft.ask(_ACTUAL, Message("What gives the actual arrival?"), alternatives[:MOST_OPTIONS])
    return draft.use_chosen(columns, index)


def find_words_among_times(column: ColumnSample) -> list[str]:
    """Return the words such as CANCELLED that stand in a column of times."""
    return list(column.distinct.filter(~column.distinct.str.contains("[0-9]")).head(10))


def keeps_close(planned: ColumnSample, actual: ColumnSample) -> bool:
    """Return whether the two times are within half an hour of each other in most rows."""
    return (
        len(planned.distinct) > 1
        and measure_share(_compute_delays(planned, actual).abs() <= _HALF_AN_HOUR) > 0.8
    )


def _offer_planned_arrival(
    column: ColumnSample, survey: Survey, *, rows_are_stops: bool
) -> list[Alternative]:
    """Return the ways to read a column as the planned arrival.

    A journey must have one, and a stop need not.
    """
    times = _find_times(survey)
    value, is_missing = column.to_source_value(), column.cells.is_null()
    working = [other for other in times if other.topics >= {"working", "arrival"} and other is not column]
    if working and column.empty_count:
        value = _add_fallback(column, working[0])
        is_missing &= working[0].cells.is_null()
    missing_count = int(is_missing.sum())
    if rows_are_stops or not missing_count:
        return [offer_column(column, {PLANNED: value})]

    meaning = Message(
        "{column}, without the {rows} rows that have none", column=column.description, rows=missing_count
    )
    keys = {PLANNED: column.to_source_value(), f"where.{column.name}": {"not": [""]}}
    alternatives = [Alternative(str(column), meaning, keys)]
    departures = [
        other
        for other in times
        if other.topics >= {"departure", "planned"} and other.time_notation == column.time_notation
    ]
    if departures:
        departure = max(departures, key=lambda other: _measure_likeness(column, other))
        meaning = Message(
            "{column}, or {other} where that is empty", column=column.description, other=departure.label
        )
        alternatives.append(
            Alternative(f"{column} or {departure}", meaning, {PLANNED: _add_fallback(column, departure)})
        )
    return alternatives


def _find_named_as_actual(times: list[ColumnSample], planned: ColumnSample | None) -> list[ColumnSample]:
    """Return the times whose headers say best that they are the actual arrival."""
    recorded = [column for column in times if not column.is_about("forecast")]
    actual = [column for column in recorded if column.is_about("actual")]
    arrivals = [column for column in recorded if column.is_about("arrival")]
    named = [column for column in actual if column in arrivals] or actual or arrivals
    if not planned or not named:
        return named
    best = max(_measure_likeness(planned, column) for column in named)
    return [column for column in named if _measure_likeness(planned, column) == best]


def _offer_delays(survey: Survey) -> list[Alternative]:
    delays = [
        column for column in survey.find_columns("delay", but=("departure", "cause")) if column.is_amount
    ]
    at_arrival = [column for column in delays if column.is_about("arrival")]
    return offer_durations(_ACTUAL, at_arrival or delays, ("minutes", "seconds"), after="planned_arrival")


def _find_times(survey: Survey) -> list[ColumnSample]:
    """Return the columns of times, and any that is named like an actual arrival and is still empty."""
    return [
        column
        for column in survey.columns
        if not column.is_about("delay", "duration")
        and (
            column.holds("clock", "instant")
            or (column.distinct.is_empty() and column.topics >= {"actual", "arrival"})
        )
    ]


def _compute_delays(planned: ColumnSample, actual: ColumnSample) -> pl.Series:
    """Return the differences on the clock face, from twelve hours early to twelve hours late."""
    return (actual.local_times - planned.local_times + DAY // 2) % DAY - DAY // 2


def _measure_likeness(one: ColumnSample, other: ColumnSample) -> int:
    """Score two headers by their words, so that "Terminus planned" goes with "Terminus actual"."""
    return len(one.words & other.words) - len(one.words ^ other.words)


def _add_fallback(column: ColumnSample, fallback: ColumnSample) -> object:
    """Return the source's value that reads whichever of two columns is the first to be filled."""
    value, names = column.to_source_value(), [column.name, fallback.name]
    return value | {"column": names} if isinstance(value, dict) else names


def _blank_out_words(column: ColumnSample) -> object:
    """Return the source's value that reads a column of times, and takes the words in it as empty cells."""
    words = find_words_among_times(column)
    return column.to_source_value(values=dict.fromkeys(words, "")) if words else column.to_source_value()

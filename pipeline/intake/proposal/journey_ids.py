"""This module works out which column names the journey, and whether a row is a journey or a stop."""

import polars as pl

from pipeline.intake.proposal.arrivals import keeps_close
from pipeline.intake.proposal.dates_and_times import find_dates
from pipeline.intake.proposal.draft import ANY_VALUE, MOST_OPTIONS, Alternative, SourceDraft, offer_column
from pipeline.intake.proposal.survey import ColumnSample, Survey, measure_share
from pipeline.messages import Message

_JOURNEY_ID = "columns.journey_id"
_NOT_AN_ID = (
    "sort",
    "status",
    "date",
    "stop",
    "unit",
    "cancelled",
    "delay",
    "distance",
    "caused_by",
    "cause",
)


def choose_journey_id(
    draft: SourceDraft, survey: Survey, days: pl.Series | None, planned: ColumnSample | None
) -> ColumnSample | None:
    """Choose the column that names the journey. `days` has each row's service date, if that is known."""

    def repeats(column: ColumnSample) -> bool:
        return _measure_repeats([column], days, planned) > 0

    possible = [
        column
        for column in draft.filter_unused(survey.columns)
        if column is not planned and _may_be_id(column)
    ]
    # A time of day may well be unique on its day, but it changes with the timetable.
    possible = [column for column in possible if not _is_time_of_day(column, planned)] or possible
    about_journeys = [column for column in possible if column.is_about("journey")]
    named = about_journeys or [column for column in possible if column.is_about("number")]
    named = [column for column in named if column.is_about("number") or not repeats(column)] or named
    named.sort(key=lambda column: (repeats(column), not column.is_about("number")))
    unique = [
        column
        for column in possible
        if not repeats(column) and not (planned and column.time_notation and keeps_close(planned, column))
    ]
    if all(column.time_notation for column in unique):
        # These numbers may be times such as 805, so the other columns are offered before them.
        unique = [*(column for column in possible if not column.time_notation), *unique]
    offered = (named or unique or possible)[:MOST_OPTIONS]

    # In a log of stops, a unique id may be the row's own, and would make each stop a journey.
    has_stops = any(len(stop.distinct) > 1 for stop in survey.find_columns("stop"))
    if has_stops and (any(map(repeats, named)) or not about_journeys):
        offered = list(dict.fromkeys([*offered, *possible]))[:MOST_OPTIONS]
    elif (
        offered
        and not repeats(offered[0])
        and not _is_time_of_day(offered[0], planned)
        and (named or len(offered) == 1)
    ):
        reason = None if named else Message("the only column that is unique on each day")
        draft.set(_JOURNEY_ID, offered[0].name, reason, offered[:1])
        return offered[0]
    if len(named) == 1 and repeats(named[0]):
        draft.set(_JOURNEY_ID, named[0].name, uses=named)
        return named[0]
    question = Message("Which column names the journey, once for each service date?")
    alternatives = [offer_column(column, {_JOURNEY_ID: column.name}) for column in offered]
    return draft.use_chosen(offered, draft.ask(_JOURNEY_ID, question, alternatives))


def decide_if_rows_are_stops(
    draft: SourceDraft, survey: Survey, journey: ColumnSample, days: pl.Series | None, planned: ColumnSample
) -> bool:
    """Return whether a journey has a row for each stop. Ask if its id repeats and no column says why."""
    if not _measure_repeats([journey], days, planned):
        return False
    is_log = draft.kind == "journeys"
    if is_log and any(
        _measure_repeats([journey, stop], days, planned) < 0.05 for stop in survey.find_columns("stop")
    ):
        return True
    keys = {_JOURNEY_ID: {"join": [journey.name, planned.name]}, "one_row_per": "journey"}
    alternatives = [
        Alternative("journeys", Message("journeys of their own, named with their planned time"), keys)
    ]
    if is_log:
        alternatives.insert(
            0, Alternative("stops", Message("the stops of one journey"), {"one_row_per": "stop"})
        )
    question = Message(
        "On one day, several rows have the same {column}. What are they?", column=journey.label
    )
    return alternatives[draft.ask("one_row_per", question, alternatives)].name == "stops"


def ask_for_date_of_stops(draft: SourceDraft, survey: Survey, planned: ColumnSample) -> None:
    """Offer the planned arrival's date to join a journey's stops, in a log that has no service date.

    A journey that passes midnight would be cut in two, so the day is made to change when none runs.
    """
    key = "columns.service_date"
    alternatives = [
        Alternative(
            day.name,
            Message("{column}, with the day beginning at 03:00", column=day.label),
            {key: day.source_value, "dates": "calendar", "day_starts_at": "03:00"},
        )
        for day in find_dates(survey, within_instants=True)
        if day.columns[0] is planned and not day.is_about("actual", "forecast")
    ]
    question = Message(
        "No column has the service date, which joins a journey's stops. Which column's date can be used "
        "instead?"
    )
    draft.ask(key, question, alternatives)


def choose_measuring_stop(
    draft: SourceDraft, survey: Survey, journey: ColumnSample, days: pl.Series, planned: ColumnSample
) -> None:
    """Measure each journey at its last stop. If most end at the same one, offer to measure all there."""
    for stop in survey.find_columns("stop"):
        rows = pl.DataFrame({"journey": journey.cells, "day": days, "stop": stop.cells})
        last_rows = rows.filter(planned.cells.is_not_null()).group_by("journey", "day").last()
        last_stops = last_rows["stop"].drop_nulls()
        if last_stops.is_empty() or stop.numbers is not None:
            continue
        terminal = last_stops.mode().sort()[0]
        if measure_share(last_stops == terminal) > 0.8:
            alternatives = [
                Alternative(
                    "last stop",
                    Message("each at its last stop, with the first cause on its way"),
                    {"one_row_per": "stop"},
                ),
                Alternative(
                    terminal,
                    Message("all at {stop}, from those rows alone", stop=terminal),
                    {"one_row_per": "journey", f"where.{stop.name}": [terminal]},
                ),
            ]
            question = Message(
                "The rows are stops, and most journeys end at {stop}. Where are they measured?", stop=terminal
            )
            draft.ask("one_row_per", question, alternatives, only_if_different=True)
            return
    draft.set(
        "one_row_per", "stop", Message("{column} repeats on a day, once for each stop", column=journey.label)
    )


def ask_about_unnumbered_journeys(draft: SourceDraft, journey: ColumnSample) -> None:
    """Ask about the few ids that are not numbers.

    Systems number the trains of the timetable, and make up a name for one that is added.
    """
    is_numbered = journey.cells.str.contains(r"^\d+$")
    if 0.8 < measure_share(is_numbered) < 1:
        key, unnumbered = f"where.{journey.name}", journey.cells.filter(~is_numbered)
        alternatives = [
            Alternative("leave out", Message("keep only the numbered ones"), {key: {"pattern": r"^\d+$"}}),
            Alternative("keep", Message("keep all rows"), {key: ANY_VALUE}),
        ]
        question = Message(
            "{rows} rows have a {column} such as {example}, which is not a number. Were they planned?",
            rows=len(unnumbered),
            column=journey.label,
            example=unnumbered[0],
        )
        draft.ask(key, question, alternatives)


def _is_time_of_day(column: ColumnSample, planned: ColumnSample | None) -> bool:
    if column.numbers is not None:
        return bool(planned and column.time_notation and keeps_close(planned, column))
    return column.holds("clock") or measure_share(column.cells.str.contains(r"^\d\d?:\d\d")) > 0.5


def _may_be_id(column: ColumnSample) -> bool:
    if column.distinct.is_empty() or column.empty_count > len(column.cells) / 2:
        return False
    # A train's number may look like a time of day, so a time is ruled out only if its header has a topic.
    is_time = column.holds("date", "instant") or (column.time_notation and column.topics)
    return not is_time and not column.is_about(*_NOT_AN_ID)


def _measure_repeats(
    columns: list[ColumnSample], days: pl.Series | None, planned: ColumnSample | None
) -> float:
    """Return the share of rows that equal another in these columns and the day, but not in planned time."""
    cells = {str(index): column.cells for index, column in enumerate(columns)}
    rows = pl.DataFrame(cells).with_columns(day=days)
    distinct_with_time = rows.with_columns(planned=planned.cells if planned else None).n_unique()
    return 1 - rows.n_unique() / distinct_with_time if distinct_with_time else 0

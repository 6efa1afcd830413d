"""This module proposes how to read a journey log or a timetable."""

import polars as pl

from pipeline.intake.proposal import arrivals, journey_ids
from pipeline.intake.proposal.dates_and_times import (
    TimeCandidate,
    choose_time,
    find_date_in_file_name,
    find_dates,
)
from pipeline.intake.proposal.draft import SourceDraft
from pipeline.intake.proposal.flags import ask_about_unmeasured_arrivals
from pipeline.intake.proposal.journey_status import choose_status
from pipeline.intake.proposal.survey import ColumnSample, Survey, measure_share
from pipeline.intake.proposal.usage import choose_amount
from pipeline.intake.proposal.vocabulary import OPPOSITES, find_cell_topics
from pipeline.intake.values.times import DAY, HOUR
from pipeline.messages import Message, join_messages

_NOT_A_CAUSE = ("stop", "description", "sort", "journey", "line", "unit", "caused_by")


def propose_journeys(draft: SourceDraft, survey: Survey) -> None:
    # The date and the id are judged against the likeliest planned arrival, before that is itself chosen.
    candidates, _ = arrivals.find_planned_candidates(survey)
    likely_planned = candidates[0] if candidates else None
    service_date = _choose_service_date(draft, survey, likely_planned)
    days = None
    if service_date:
        days = service_date.days
    elif likely_planned:
        days = likely_planned.local_times // DAY
    journey = journey_ids.choose_journey_id(draft, survey, days, likely_planned)
    rows_are_stops = False
    if journey and likely_planned:
        rows_are_stops = journey_ids.decide_if_rows_are_stops(draft, survey, journey, days, likely_planned)

    planned = arrivals.choose_planned_arrival(draft, survey, rows_are_stops=rows_are_stops)
    if rows_are_stops and journey and planned and days is not None:
        if not service_date:
            journey_ids.ask_for_date_of_stops(draft, survey, planned)
        if "one_row_per" not in draft.asked:
            journey_ids.choose_measuring_stop(draft, survey, journey, days, planned)
    elif planned and service_date and planned.holds("clock"):
        _choose_start_of_day(draft, service_date, planned)

    if draft.kind == "journeys":
        _choose_outcome(draft, survey, planned)
    draft.ask_about_leaving_out(survey, ["no_service"], Message("planned journeys"))
    _ask_about_service_flags(draft, survey)
    if journey:
        journey_ids.ask_about_unnumbered_journeys(draft, journey)
    draft.choose_text_column("unit", survey.find_columns("unit", but=("sort",)), survey)
    draft.choose_text_column("line", survey.find_columns("line"), survey)
    _choose_weight(draft, survey, "km", topic="distance")
    _choose_weight(draft, survey, "passengers", topic="passengers")


def _choose_service_date(
    draft: SourceDraft, survey: Survey, planned: ColumnSample | None
) -> TimeCandidate | None:
    """Choose the service date. A log whose planned arrivals have their own dates may do without one."""
    if planned and planned.holds("instant"):
        dates = _find_dates_of_arrivals(draft, survey, planned)
        if not dates:
            return None
    else:
        dates = (
            find_dates(survey) or find_dates(survey, within_instants=True) or find_date_in_file_name(survey)
        )
    dates.sort(
        key=lambda day: (day.is_about("bookkeeping"), -day.days.n_unique(), not day.is_about("service_day"))
    )
    chosen = choose_time(
        draft, "service_date", dates, is_sure=bool(dates) and _is_surely_service_date(dates[0], planned)
    )
    if chosen and isinstance(chosen.source_value, dict) and "pattern" in chosen.source_value:
        # Only a part of that column is the date, so it can still serve as the id or the arrival.
        draft.used.remove(chosen.columns[0])
    return chosen


def _find_dates_of_arrivals(draft: SourceDraft, survey: Survey, planned: ColumnSample) -> list[TimeCandidate]:
    """Return the dates on which, or on the day after which, nearly all of the arrivals are planned."""
    dates, planned_days = find_dates(survey), planned.local_times // DAY
    fitting = [day for day in dates if measure_share((planned_days - day.days).is_between(0, 1)) > 0.95]
    fitting_names = {day.name for day in fitting}
    if unfit := [day.label for day in dates if day.name not in fitting_names]:
        draft.reasons[arrivals.PLANNED] = Message(
            "{columns} is not the day of these arrivals", columns=join_messages(", ", unfit)
        )
    if not fitting and draft.kind == "timetable":
        fitting = [day for day in find_dates(survey, within_instants=True) if day.columns[0] is planned]
    return [day for day in fitting if day.is_about("service_day")] or fitting


def _is_surely_service_date(day: TimeCandidate, planned: ColumnSample | None) -> bool:
    if day.is_about("bookkeeping") or day.columns[0].holds("instant"):
        return False
    if isinstance(day.source_value, dict) and "file_name" in day.source_value:
        # A name may as well have the day of the export.
        return False
    if day.days.n_unique() == 1 and planned and planned.holds("clock"):
        # One date on every row may be the day of the export, if the same times come again and again.
        return day.is_about("service_day") or len(planned.distinct) > 0.8 * planned.cells.count()
    return True


def _choose_start_of_day(draft: SourceDraft, service_date: TimeCandidate, planned: ColumnSample) -> None:
    """Let the day start at 04:00 if, within each date, the small hours come after the evening's rows."""
    rows = pl.DataFrame({"day": service_date.days, "clock": planned.local_times})
    clock = pl.col("clock")
    rows = rows.with_columns(follows_evening=(clock > 20 * HOUR).cum_max().over("day"))
    small_hours = rows.filter(clock < 4 * HOUR)
    if measure_share(small_hours["follows_evening"]) > 0.9:
        draft.set(
            "day_starts_at", "04:00", Message("times after midnight belong to the end of that service date")
        )
    elif small_hours.height:
        draft.reasons["columns.service_date"] = Message(
            "times before 04:00 are on this date; if not, set day_starts_at"
        )


def _choose_outcome(draft: SourceDraft, survey: Survey, planned: ColumnSample | None) -> None:
    """Choose what a log has and a timetable lacks: the actual arrival, the status and the cause."""
    actual = arrivals.choose_actual_arrival(draft, survey, planned)
    named = [column for column in survey.find_columns("cause", but=_NOT_A_CAUSE) if not column.time_notation]
    causes = draft.find_cause_columns(survey) or named
    choose_status(draft, survey, actual, causes)
    ask_about_unmeasured_arrivals(draft, survey)
    if len(causes) > 1 and draft.find_cause_columns(survey):
        causes.sort(key=lambda column: not column.is_about("cancelled"))
        draft.set(
            "columns.cause_code",
            [column.name for column in causes],
            Message("the first that is filled"),
            causes,
        )
    else:
        draft.choose_text_column("cause_code", causes, survey)
    draft.choose_text_column("caused_by", survey.find_columns("caused_by"), survey)


def _ask_about_service_flags(draft: SourceDraft, survey: Survey) -> None:
    """Ask about each yes or no that may say that a journey was not in passenger service."""
    for column in draft.filter_unused(survey.find_columns("for_passengers", "not_for_passengers")):
        key = f"where.{column.name}"
        if column.is_yes_or_no and key not in draft.keys and not column.is_about("cancelled"):
            mark = "yes" if column.is_about("not_for_passengers") else "no"
            marks = [word for word in column.list_words() if mark in find_cell_topics(word)]
            # If no row is marked, the next file may have the first.
            marks = marks or [OPPOSITES.get(column.list_words()[0].lower(), mark)]
            draft.ask_if_rows_count(column, marks, Message("planned journeys"))


def _choose_weight(draft: SourceDraft, survey: Survey, field: str, *, topic: str) -> None:
    """Take a column that has the field's own name.

    Look for another only if a term is weighted by the field.
    """
    amounts = [column for column in draft.filter_unused(survey.columns) if column.numbers is not None]
    exact = [column for column in amounts if column.words == {field}]
    similar = [column for column in amounts if column.is_about(topic) and not column.is_about("reading")]
    if exact:
        draft.set(f"columns.{field}", exact[0].name)
    elif similar and field in draft.context.weights:
        choose_amount(draft, field, similar)

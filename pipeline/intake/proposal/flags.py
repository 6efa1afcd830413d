"""This module asks about the flags of a log that may say that an arrival was not measured."""

from typing import Any

from pipeline.intake.proposal.draft import Alternative, SourceDraft, add_to_column
from pipeline.intake.proposal.survey import ColumnSample, Survey
from pipeline.intake.proposal.vocabulary import find_cell_topics
from pipeline.messages import Message, join_messages

ACTUAL = "columns.actual_arrival"
_MOST_WORDS = 8
_NOT_A_FLAG = ("departure", "delay", "cause", "description", "stop", "line", "unit", "cancelled")


def ask_about_unmeasured_arrivals(draft: SourceDraft, survey: Survey) -> None:
    """Ask which arrivals are recorded, for each column that may tell a measurement from a forecast."""
    if ACTUAL not in draft.keys or draft.keys[ACTUAL] == {"value": ""}:
        return
    for column in draft.filter_unused(survey.columns):
        if column.time_notation or column.is_about(*_NOT_A_FLAG):
            continue
        if conditions := _list_conditions(column):
            alternatives = [
                Alternative(name, meaning, {ACTUAL: limit_to(draft.keys[ACTUAL], column.name, condition)})
                for name, meaning, condition in conditions
            ]
            alternatives.append(Alternative("all", Message("all are recorded"), {ACTUAL: draft.keys[ACTUAL]}))
            question = Message(
                "{column} may say that an arrival was not measured. Which arrivals are recorded?",
                column=column.description,
            )
            draft.ask(ACTUAL, question, alternatives, follow_up=f"recorded.{column.name}")


def limit_to(value: Any, name: object, condition: Any) -> dict[str, Any]:
    """Return a source's column with one more condition under `when`."""
    return add_to_column(value, "when", {str(name): condition})


def _list_conditions(column: ColumnSample) -> list[tuple[str, Message, Any]]:
    """Return each likely way to tell the measured rows, with its name and meaning, the likeliest first."""
    words = column.list_words(_MOST_WORDS)
    topics = {word: find_cell_topics(word) for word in words}
    is_named = column.is_about("actual", "forecast", "measurement")
    if is_named and column.is_yes_or_no:
        # The flag is asked about even if all its rows agree, since the next file may have the other value.
        marks_forecast = column.is_about("forecast", "made_up")
        yes, no = ([word for word in words if answer in topics[word]] for answer in ("yes", "no"))
        measured, others = (no, yes) if marks_forecast else (yes, no)
        if measured:
            return [_keep_only(column, [*measured, ""] if marks_forecast else measured)]
        return [_keep_all_but(column, others if marks_forecast else [*others, ""])]
    if column.numbers is not None:
        return []
    unmeasured = [word for word in words if len(word) < 30 and "unmeasured" in topics[word]]
    others = [word for word in words if word not in unmeasured]
    measured = [word for word in others if "measured" in topics[word]]
    conditions = [_keep_only(column, measured)] if measured and (is_named or unmeasured) else []
    if unmeasured and (others != measured or not measured or column.empty_count):
        conditions.append(_keep_all_but(column, unmeasured))
    if is_named and not conditions:
        return [_keep_only(column, [word]) for word in words]
    return conditions


def _keep_only(column: ColumnSample, words: list[str]) -> tuple[str, Message, Any]:
    meaning = Message(
        "only where {column} is {words}; the others have no recorded arrival",
        column=column.label,
        words=_list_words(words),
    )
    return f"only {words[0]}", meaning, words


def _keep_all_but(column: ColumnSample, words: list[str]) -> tuple[str, Message, Any]:
    meaning = Message(
        "no recorded arrival where {column} is {words}", column=column.label, words=_list_words(words)
    )
    return f"not {words[0]}", meaning, {"not": words}


def _list_words(words: list[str]) -> Message:
    return join_messages(", ", [word or Message("empty") for word in words])

"""This module works out how a log marks the journeys that were cancelled or cut short."""

from pipeline.intake.proposal.arrivals import find_words_among_times
from pipeline.intake.proposal.draft import MOST_OPTIONS, Alternative, SourceDraft, offer_translation
from pipeline.intake.proposal.survey import ColumnSample, Survey, measure_share
from pipeline.intake.proposal.vocabulary import find_cell_topics
from pipeline.messages import Message

_STATUS = "columns.status"
_YES_FOR_NO = {"false": "true", "0": "1", "no": "yes", "nein": "ja", "non": "oui"}
_WHERE_FILLED = {
    "partial": Message("partial where {column} is filled"),
    "cancelled": Message("cancelled where {column} is filled"),
}


def choose_status(
    draft: SourceDraft, survey: Survey, actual: ColumnSample | None, causes: list[ColumnSample]
) -> None:
    """Choose the status column. The user is asked unless there is one, and all its words are known."""
    alternatives, is_sure = [], True
    columns = _find_status_columns(draft, survey, causes)
    for column in columns:
        if column.is_about("cancelled") and (column in causes or not column.list_words(4)):
            # The column holds something like a reason for cancelling, so that any text in it is the mark.
            is_sure = False
            for status, meaning in _WHERE_FILLED.items():
                name = status if len(columns) == 1 else f"{column} {status}"
                value = {"column": column.name, "values": {"": "completed", "*": status}}
                alternatives.append(
                    Alternative(name, meaning.with_values(column=column.label), {_STATUS: value})
                )
        elif column.list_words():
            statuses, has_guess = _translate_words(column, actual)
            is_sure = is_sure and not has_guess
            values = {"": "completed", **statuses} if column.empty_count else statuses
            alternatives.append(
                offer_translation(column, statuses, {_STATUS: {"column": column.name, "values": values}})
            )
    if actual and (words := find_words_among_times(actual)):
        is_sure = False
        value = {"column": actual.name, "values": dict.fromkeys(words, "cancelled") | {"*": "completed"}}
        meaning = Message("cancelled where {column} has {words}", column=actual.label, words=", ".join(words))
        alternatives.append(Alternative(str(actual), meaning, {_STATUS: value}))

    if len(alternatives) == 1 and is_sure:
        draft.set(_STATUS, alternatives[0].keys[_STATUS])
    elif alternatives:
        none = Alternative("none", Message("all are completed"), {_STATUS: {"value": "completed"}})
        question = Message("Which journeys were cancelled or cut short?")
        draft.ask(_STATUS, question, [*alternatives[: MOST_OPTIONS - 1], none])


def _find_status_columns(
    draft: SourceDraft, survey: Survey, causes: list[ColumnSample]
) -> list[ColumnSample]:
    """Return the columns that are named like a status, and then those that have a word for "cancelled"."""
    by_header = [
        column
        for column in survey.find_columns("status", "cancelled", but=("departure", "forecast", "sort"))
        if len(column.distinct) and not column.time_notation
    ]
    by_values = [
        column
        for column in draft.filter_unused(survey.columns)
        if column not in by_header
        and column not in causes
        and any("cancelled" in find_cell_topics(word) for word in column.list_words(10))
    ]
    return by_header + by_values


def _translate_words(column: ColumnSample, actual: ColumnSample | None) -> tuple[dict[str, str], bool]:
    """Return a status for each of a column's words, and whether any of them had to be guessed."""
    statuses, has_guess = {}, False
    for word in column.list_words():
        topics = find_cell_topics(word)
        known = [status for status in ("partial", "cancelled", "completed") if status in topics]
        if column.is_about("cancelled") and topics & {"yes", "no"}:
            status_if_yes = "partial" if column.is_about("partly") else "cancelled"
            statuses[word] = status_if_yes if "yes" in topics else "completed"
            # The next file may have the first cancellation.
            if len(column.distinct) == 1 and word.lower() in _YES_FOR_NO:
                statuses[_YES_FOR_NO[word.lower()]] = status_if_yes
        elif known:
            statuses[word] = known[0]
        else:
            statuses[word] = _guess_status(word, column, actual)
            has_guess = True
    return statuses, has_guess


def _guess_status(word: str, column: ColumnSample, actual: ColumnSample | None) -> str:
    """Guess that a word means "cancelled" if it abbreviates that, or if its rows seldom have an arrival."""
    seldom_arrives = (
        actual is not None and measure_share(actual.cells.filter(column.cells == word).is_null()) > 0.8
    )
    return "cancelled" if seldom_arrives or word.upper() in ("C", "CAN", "CANC") else "completed"

"""This module works out how a log marks the journeys that were cancelled or cut short."""

from pipeline.intake.formats.names import ColumnName
from pipeline.intake.proposal.arrivals import find_words_among_times
from pipeline.intake.proposal.draft import (
    MOST_OPTIONS,
    Alternative,
    SourceDraft,
    SourceKeys,
    add_to_column,
    exclude_word,
    expand_column,
    offer_column,
    offer_translation,
)
from pipeline.intake.proposal.flags import ACTUAL, limit_to
from pipeline.intake.proposal.survey import ColumnSample, Survey, measure_share
from pipeline.intake.proposal.vocabulary import find_cell_topics
from pipeline.intake.values.units import split_header_words
from pipeline.messages import Message

_STATUS = "columns.status"
_YES_FOR_NO = {"false": "true", "0": "1", "no": "yes", "nein": "ja", "non": "oui"}
_MEANINGS = {
    "completed": Message("completed, and the row's time is its arrival"),
    "cancelled": Message.in_context("rows of a file", "cancelled"),
    "partial": Message.in_context("rows of a file", "partial"),
}
_WHERE_FILLED = {
    "partial": Message("partial where {column} is filled"),
    "cancelled": Message("cancelled where {column} is filled"),
}


def choose_status(
    draft: SourceDraft, survey: Survey, actual: ColumnSample | None, causes: list[ColumnSample]
) -> None:
    """Choose the status column, and ask about each of its words that is not known beyond doubt."""
    alternatives = []
    translated: dict[int, tuple[ColumnSample, dict[str, str]]] = {}
    columns = _find_status_columns(draft, survey, causes)
    for column in columns:
        if column.is_about("cancelled") and (column in causes or not column.list_words(4)):
            # The column holds something like a reason for cancelling, so that any text in it is the mark.
            for status, meaning in _WHERE_FILLED.items():
                name = status if len(columns) == 1 else f"{column} {status}"
                value = {"column": column.name, "values": {"": "completed", "*": status}}
                alternatives.append(
                    Alternative(name, meaning.with_values(column=column.label), {_STATUS: value})
                )
        elif column.list_words():
            statuses, doubtful = _translate_words(column, actual)
            translated[len(alternatives)] = column, doubtful
            values = {"": "completed", **statuses} if column.empty_count else statuses
            keys = {_STATUS: {"column": column.name, "values": values} if values else column.name}
            alternatives.append(
                offer_translation(column, statuses, keys) if statuses else offer_column(column, keys)
            )
    if actual and (words := find_words_among_times(actual)):
        value = {"column": actual.name, "values": dict.fromkeys(words, "cancelled") | {"*": "completed"}}
        meaning = Message("cancelled where {column} has {words}", column=actual.label, words=", ".join(words))
        alternatives.append(Alternative(str(actual), meaning, {_STATUS: value}))

    index = 0
    if len(alternatives) == 1 and translated:
        draft.set(_STATUS, alternatives[0].keys[_STATUS])
    elif alternatives:
        meaning = Message("none; a journey with no time then has no recorded arrival")
        offered = [
            *alternatives[: MOST_OPTIONS - 1],
            Alternative("none", meaning, {_STATUS: {"value": "completed"}}),
        ]
        index = draft.ask(_STATUS, Message("Which journeys were cancelled or cut short?"), offered)
        if index == len(offered) - 1:
            return
    if index in translated:
        column, doubtful = translated[index]
        draft.used.append(column)
        for word, likeliest in doubtful.items():
            ask_about_status_word(draft, column.name, word, likeliest)


def ask_about_status_word(draft: SourceDraft, column: ColumnName | None, word: str, likeliest: str) -> None:
    """Ask what one word of the status means. `column` has it, unless it is only a part of a cell."""

    def translate(status: str) -> SourceKeys:
        return {_STATUS: add_to_column(draft.keys[_STATUS], "values", {word: status})}

    alternatives = [Alternative(status, meaning, translate(status)) for status, meaning in _MEANINGS.items()]
    if column is not None and ACTUAL in draft.keys:
        condition = exclude_word(expand_column(draft.keys[ACTUAL]).get("when", {}).get(str(column)), word)
        if condition:
            keys = translate("completed") | {ACTUAL: limit_to(draft.keys[ACTUAL], column, condition)}
            meaning = Message("no recorded arrival, whatever time the row has")
            alternatives.append(Alternative("unrecorded", meaning, keys))
    if column is not None:
        alternatives += draft.offer_leaving_out(column, word)
    alternatives.sort(key=lambda alternative: alternative.name != likeliest)
    question = Message('{field} has the value "{word}". What does it mean?', field="status", word=word)
    draft.ask(_STATUS, question, alternatives, follow_up=f"status.{word}")


def _find_status_columns(
    draft: SourceDraft, survey: Survey, causes: list[ColumnSample]
) -> list[ColumnSample]:
    """Return the columns that are named like a status, and then those that have a word for "cancelled"."""
    by_header = [
        column
        for column in survey.find_columns(
            "status", "cancelled", but=("departure", "forecast", "sort", "measurement")
        )
        if len(column.distinct) and not column.time_notation and not _tells_how_measured(column)
    ]
    by_values = [
        column
        for column in draft.filter_unused(survey.columns)
        if column not in by_header
        and column not in causes
        and any("cancelled" in find_cell_topics(word) for word in column.list_words(10))
    ]
    return by_header + by_values


def _tells_how_measured(column: ColumnSample) -> bool:
    """Return whether the words, such as ACTUAL and ESTIMATED, say how a time was found and nothing else."""
    topics = [find_cell_topics(word) & {"measured", "unmeasured"} for word in column.list_words()]
    return all(topics) and {"measured"} in topics


def _translate_words(
    column: ColumnSample, actual: ColumnSample | None
) -> tuple[dict[str, str], dict[str, str]]:
    """Return the status of each known word of a column, and the likeliest answer for each other word."""
    statuses, doubtful = {}, {}
    for word in column.list_words():
        topics = find_cell_topics(word)
        known = [status for status in ("partial", "cancelled", "completed") if status in topics]
        if column.is_about("cancelled") and topics & {"yes", "no"}:
            status_if_yes = "partial" if column.is_about("partly") else "cancelled"
            statuses[word] = status_if_yes if "yes" in topics else "completed"
            # The next file may have the first cancellation.
            if len(column.distinct) == 1 and word.lower() in _YES_FOR_NO:
                statuses[_YES_FOR_NO[word.lower()]] = status_if_yes
        elif "unmeasured" in topics and "cancelled" not in topics:
            doubtful[word] = "unrecorded"
        elif "no_service" in topics:
            doubtful[word] = "leave out"
        elif known and {"no", "not", "non", "nicht"}.isdisjoint(split_header_words(word)):
            statuses[word] = known[0]
        else:
            doubtful[word] = _guess_status(word, column, actual)
    return statuses, doubtful


def _guess_status(word: str, column: ColumnSample, actual: ColumnSample | None) -> str:
    """Guess that a word means "cancelled" if it abbreviates that, or if its rows seldom have an arrival."""
    seldom_arrives = (
        actual is not None and measure_share(actual.cells.filter(column.cells == word).is_null()) > 0.8
    )
    return "cancelled" if seldom_arrives or word.upper() in ("C", "CAN", "CANC") else "completed"

"""This module offers the keys that would make a refused file readable. Each is a question, never a guess."""

from collections.abc import Callable
from typing import Any

import polars as pl

from checks.fields import RECORD_KINDS, RecordField
from pipeline.intake.formats.names import ColumnName
from pipeline.intake.proposal.draft import (
    MOST_OPTIONS,
    Alternative,
    SourceDraft,
    SourceKeys,
    add_to_column,
    expand_column,
)
from pipeline.intake.proposal.journey_status import ask_about_status_word
from pipeline.intake.proposal.trial import Trial
from pipeline.messages import Message

# More distinct values than this are no placeholders, but a column that is read in the wrong way.
_MOST_PLACEHOLDERS = 5
_MOST_UNKNOWN_WORDS = 30
# Only a reading of the whole file shows whether these keys are needed. Each has a question and its answers.
_KEYS = {
    "continued": (
        Message("Some lines have no separator. What are they?"),
        [
            Alternative(
                "continued", Message("the rest of the last cell of the row before"), {"continued": True}
            )
        ],
    ),
    "date_order": (
        Message("Which comes first in a date?"),
        [
            Alternative("dmy", Message.in_context("first in a date", "the day"), {"date_order": "dmy"}),
            Alternative("mdy", Message.in_context("first in a date", "the month"), {"date_order": "mdy"}),
            Alternative("ymd", Message.in_context("first in a date", "the year"), {"date_order": "ymd"}),
        ],
    ),
    "decimal": (
        Message("What is the decimal mark?"),
        [
            Alternative(",", Message("a comma"), {"decimal": ","}),
            Alternative(".", Message("a point"), {"decimal": "."}),
        ],
    ),
}


def offer_mends(
    draft: SourceDraft, try_keys: Callable[[SourceKeys], Trial], *, is_saved: bool = False
) -> None:
    """Ask about each key that the file's faults call for. One mend may bring the next fault to light.

    `is_saved` says that the keys are those of a saved source, which has settled what repeated rows are.
    """
    for key, (question, alternatives) in _KEYS.items():
        refusal = try_keys(draft.keys).refusal
        if refusal and key in refusal.source_keys:
            draft.ask(key, question, alternatives)
    asked_before = -1
    while len(draft.asked) > asked_before and (refusal := try_keys(draft.keys).refusal):
        asked_before = len(draft.asked)
        for field in RECORD_KINDS[draft.kind].fields:
            _mend_cells(draft, field, refusal.faults.filter(field=field.name))
    if draft.kind == "usage" and not draft.keys.get("readings"):
        trial = try_keys(draft.keys)
        if trial.refusal or not is_saved:
            _ask_about_adding_up(draft, trial)


def _mend_cells(draft: SourceDraft, field: RecordField, faults: pl.DataFrame) -> None:
    key = f"columns.{field.name}"
    if faults.is_empty() or key not in draft.keys:
        return
    column = expand_column(draft.keys[key])
    name = column.get("column")
    if isinstance(name, list):
        name = name[0] if len(name) == 1 else None
    values = faults["value"].drop_nulls().unique(maintain_order=True)
    # A condition looks at the whole cell, so it can name a value only if no pattern has cut that out.
    whole_cell = None if "pattern" in column else name
    if (faults["source_key"] == "values").any():
        for word in values if len(values) <= _MOST_UNKNOWN_WORDS else ():
            _ask_about_word(draft, field, whole_cell, word)
    elif len(values):
        words = values.filter(~values.str.contains("[0-9#]"))
        if not field.filled and field.type != "text" and 0 < len(words) <= _MOST_PLACEHOLDERS:
            _ask_about_placeholders(draft, field, list(words))
    elif field.filled and name is not None:
        _ask_about_empty_cells(draft, field, name, faults.height)


def _ask_about_word(draft: SourceDraft, field: RecordField, column: ColumnName | None, word: str) -> None:
    key, name = f"columns.{field.name}", f"{field.name}.{word}"
    if name in draft.asked:
        return
    if (draft.kind, field.name) == ("journeys", "status"):
        ask_about_status_word(draft, column, word, likeliest="unrecorded")
        return
    alternatives = [
        Alternative(
            meaning,
            Message("{word} is {meaning}", word=word, meaning=meaning),
            {key: add_to_column(draft.keys[key], "values", {word: meaning})},
        )
        for meaning in field.choices or ("yes", "no")
    ]
    if column is not None:
        alternatives += draft.offer_leaving_out(column, word)
    question = Message('{field} has the value "{word}". What does it mean?', field=field.name, word=word)
    draft.ask(key, question, alternatives, follow_up=name)


def _ask_about_placeholders(draft: SourceDraft, field: RecordField, words: list[str]) -> None:
    key, name = f"columns.{field.name}", f"unreadable.{field.name}"
    if name not in draft.asked:
        distinct = {word.lower(): word for word in words}.values()
        value = add_to_column(draft.keys[key], "values", dict.fromkeys(distinct, ""))
        question = Message(
            "{field} has {words}, which cannot be read. What is meant?",
            field=field.name,
            words=", ".join(words),
        )
        draft.ask(
            key, question, [Alternative("empty", Message("an empty cell"), {key: value})], follow_up=name
        )


def _ask_about_empty_cells(draft: SourceDraft, field: RecordField, column: ColumnName, count: int) -> None:
    key, name = f"columns.{field.name}", f"empty.{field.name}"
    if name in draft.asked:
        return
    fillings: dict[str, Any] = {}
    if field.name == "item":
        fillings["unknown"] = Message('the item is "unknown", which only a term on all items counts')
    for value in (*field.choices, *(draft.context.items if field.name == "item" else ())):
        fillings[value] = Message("{word} is {meaning}", word=Message("empty"), meaning=value)
    alternatives = [
        Alternative(value, meaning, {key: add_to_column(draft.keys[key], "values", {"": value})})
        for value, meaning in list(fillings.items())[: MOST_OPTIONS - 1]
    ]
    question = Message.plural(
        "{count} row has no {field}. What does that mean?",
        "{count} rows have no {field}. What does that mean?",
        count=count,
        field=field.name,
    )
    draft.ask(key, question, [*alternatives, *draft.offer_leaving_out(column, "")], follow_up=name)


def _ask_about_adding_up(draft: SourceDraft, trial: Trial) -> None:
    """Ask even if the file reads: trips of the same length would pass for duplicates."""
    if trial.duplicates or (trial.refusal and "add_up" in trial.refusal.source_keys):
        alternatives = [
            Alternative("add", Message("trips or transactions, which are added up"), {"add_up": True}),
            Alternative("once", Message("repeats of one row, which counts once"), {"add_up": False}),
        ]
        draft.ask(
            "add_up", Message("A unit has several rows with the same dates. What are they?"), alternatives
        )

"""The desk's form of what the readers of files say.

Those messages name a field by its key, and a file by its path in the inbox, as the terminal needs them.
This module exchanges such values by their names in the message, and reads no sentence.
"""

from collections.abc import Callable
from typing import TypeVar

from checks.fields import RECORD_KINDS
from pipeline.intake.proposal.trial import CHOICE_NAMES
from pipeline.messages import Message
from pipeline.report.wording import labels
from pipeline.server.desk import texts

Text = TypeVar("Text", Message, str)
_FIELD_NAMES = {name for kind in RECORD_KINDS.values() for name in kind.names}
_FIELDS = {
    "cause_code": Message("Cause"),
    "delay_seconds": Message("Delay"),
    "revokes": Message("Revokes a ruling"),
}
_KEYS = {
    "date_order": Message("Order of day and month"),
    "decimal": Message("Decimal mark"),
    "encoding": Message("Character encoding"),
    "sheet": Message("Sheet"),
    "timezone": Message("Time zone"),
    "day_starts_at": Message("Start of the service day"),
    "missing": Message("Words for an empty cell"),
    "readings": Message("Meter readings"),
    "add_up": Message("Adding up rows"),
}
_MEANINGS = {"yes": Message("yes"), "no": Message("no"), **CHOICE_NAMES}


def name_field(name: str) -> str:
    return (_FIELDS.get(name) or texts.find_heading(name)) if name in _FIELD_NAMES else name


def name_key(key: str) -> str:
    """Return the words for a key of a source, such as "columns.status"."""
    table, _, name = key.partition(".")
    if table == "columns":
        return name_field(name)
    if table == "where":
        return Message("Rows left out by {column}", column=name)
    return _KEYS.get(key, Message("Layout of the file"))


def name_file(path: str) -> str:
    """Return a file's name without the inbox and the folder of its kind."""
    kind, _, name = path.removeprefix("inbox/").partition("/")
    return name if name and kind in RECORD_KINDS else path.removeprefix("inbox/")


def _name_meaning(word: str) -> str:
    return _MEANINGS.get(word, word)


_DESK_VALUES: dict[str, Callable[[str], str]] = {
    "field": name_field,
    "file": name_file,
    "path": name_file,
    "meaning": _name_meaning,
    "kind": lambda kind: labels.RECORD_KINDS.get(kind) or _name_meaning(kind),
}


def replace_keys(message: Text) -> Text:
    """Return a message with the desk's words as its values. Plain text stays as it is."""
    if not isinstance(message, Message):
        return message
    values: dict[str, object] = {}
    for name, value in message.values.items():
        if isinstance(value, Message):
            values[name] = replace_keys(value)
        elif isinstance(value, str) and name in _DESK_VALUES:
            values[name] = _DESK_VALUES[name](value)
    return message.with_values(**values)

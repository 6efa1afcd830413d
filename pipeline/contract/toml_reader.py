"""This module reads a hand-written TOML file into a model, and words each mistake for its author."""

import codecs
import re
import tomllib
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from difflib import get_close_matches
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from pipeline.encoding_guess import looks_like_cp1252
from pipeline.messages import Message, extract_message, join_messages, verbatim
from pipeline.method import Method, get_todays_method
from pipeline.refusal import Refusal

# The path to a key: the names of its tables, the indexes in its lists, and its own name.
Place = Sequence[str | int]
Model = TypeVar("Model", bound=BaseModel)

# The remedy for each type of error that pydantic reports. It follows the key and the value in a sentence.
_REMEDIES = {
    "missing": Message("is missing. Add it."),
    "string_type": Message("must be text. Put it in double quotes."),
    "string_too_short": Message("is empty. Fill it in or remove the line."),
    "too_short": Message("is empty. Fill it in or remove the line."),
    "int_type": Message("must be a whole number. Write it without quotes or decimals."),
    "bool_type": Message("must be true or false. Write it without quotes."),
    "literal_error": Message("is not one of the choices. Write {expected}."),
    "greater_than": Message("is too small. Write a number above {gt}."),
    "greater_than_equal": Message("is too small. Write {ge} or more."),
    "less_than": Message("is too large. Write a number below {lt}."),
    "less_than_equal": Message("is too large. Write {le} or less."),
    "decimal_max_places": Message("has too many decimals. Write at most {decimal_places}."),
    "tuple_type": Message(
        "must be a list. Put values in [square brackets], a table's name in [[double]] ones."
    ),
    "model_type": Message("must be a table. Write its name as a heading in [single brackets]."),
    "dict_type": Message("must be a table. Write its name as a heading in [single brackets]."),
}


class Mistake(ValueError):
    """A model's validator raises this for a key that is wrong.

    The message continues a sentence that begins with the key and its value, as "is too small. Write 1 or
    more." does. `place` leads from the validator's model to that key.
    """

    def __init__(self, message: Message, *place: str | int) -> None:
        super().__init__(message)
        self.place = place


class InvalidToml(Refusal):
    """A TOML file has mistakes. Each is a pair of where it is in the file and what is wrong there."""

    def __init__(self, mistakes: Sequence[tuple[Message, Message]]) -> None:
        super().__init__(join_messages("\n", (join_messages(": ", mistake) for mistake in mistakes)))
        self.mistakes = mistakes

    def __reduce__(self) -> tuple[Any, ...]:
        return InvalidToml, (self.mistakes,)


def find_nearest(word: str, known: Iterable[str]) -> str:
    """Return the known word that is spelt most like this one."""
    return get_close_matches(word.lower(), list(known), n=1, cutoff=0)[0]


class StrictTable(BaseModel):
    """This is the base of every table in a hand-written file. It is frozen, and refuses an unknown key."""

    model_config = ConfigDict(frozen=True, defer_build=True)

    @classmethod
    def known_keys(cls) -> list[str]:
        """Return the keys that the table may have, as they are spelt in the file."""
        return [field.alias or name for name, field in cls.model_fields.items()]

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, table: Any) -> Any:
        known = cls.known_keys()
        for key in table if isinstance(table, dict) else ():
            if key not in known:
                raise Mistake(
                    Message("is not a known key here. The nearest is `{key}`.", key=find_nearest(key, known)),
                    key,
                )
        return table


def parse_toml(
    raw: bytes, name: str, model: type[Model], method: Method | None = None, timezone: str | None = None
) -> Model:
    """Return the file as a model, or raise a `Refusal` that names the line and remedy of each mistake.

    The model's validators get the method as their context. It is today's method unless another is given.
    """
    method = method or get_todays_method()
    if method.has("toml_encoding"):
        _refuse_unknown_code_page(raw, name, timezone)
    text = decode_toml(raw)
    try:
        document = tomllib.loads(text, parse_float=Decimal)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InvalidToml([_describe_syntax_error(name, text, error)]) from None
    try:
        return model.model_validate(document, context=method)
    except ValidationError as error:
        mistakes = [_describe_fault(name, text, document, fault) for fault in error.errors()]
        raise InvalidToml(list(dict.fromkeys(mistakes))) from None


def _detect_encoding(raw: bytes) -> str:
    """Return which of the Unicode encodings that Notepad offers the file seems to be in."""
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if b"\0" in raw[:2]:
        return "utf-16-le" if raw[0] else "utf-16-be"
    return "utf-8-sig"


def _refuse_unknown_code_page(raw: bytes, name: str, timezone: str | None) -> None:
    """Refuse a file whose letters may be misread, since the parties' names are signed as read."""
    encoding = _detect_encoding(raw)
    try:
        raw.decode(encoding)
    except UnicodeDecodeError as error:
        stated_zone = re.search(rb"""(?m)^\s*timezone\s*=\s*["']([\w/+-]+)""", raw)
        if not timezone and stated_zone:
            timezone = stated_zone[1].decode()
        if encoding == "utf-8-sig" and looks_like_cp1252(raw, timezone):
            return
        line = error.object[: error.start].count(b"\n") + 1
        raise Refusal(
            Message(
                "{file}, line {line:d}: the byte {byte:#04x} is not UTF-8, and the file's code page cannot "
                "be told. Open it in an editor, check the names in it, and save it as UTF-8.",
                file=name,
                line=line,
                byte=error.object[error.start],
            )
        ) from None


def decode_toml(raw: bytes) -> str:
    """Return the file's text, with plain line ends and plain spaces."""
    encoding = _detect_encoding(raw)
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError:
        text = raw.decode("cp1252" if encoding == "utf-8-sig" else encoding, errors="replace")
    return re.sub(r"\r+\n?", "\n", text).replace("\N{NO-BREAK SPACE}", " ")


def _describe_syntax_error(name: str, text: str, error: Exception) -> tuple[Message, Message]:
    # tomllib gives the line only in the text of its error.
    position = re.search(r"at line (\d+)", str(error))
    lines = text.rstrip("\n").split("\n")
    number = min(int(position[1]), len(lines)) if position else len(lines)
    problem = Message(
        "{text!r} is not valid TOML: {error}. "
        'Write text in straight "double quotes", numbers with a decimal point and no unit, '
        "dates as 2026-01-31, and each key once.",
        text=lines[number - 1].strip()[:120],
        error=str(error),
    )
    return _describe_line(name, number), problem


def _describe_fault(
    name: str, text: str, document: dict[str, Any], fault: Mapping[str, Any]
) -> tuple[Message, Message]:
    """Return where one of pydantic's errors is in the file, and what is wrong there."""
    context = fault.get("ctx", {})
    cause = context.get("error")
    place = (*fault["loc"], *cause.place) if isinstance(cause, Mistake) else fault["loc"]
    if cause is not None:
        remedy = extract_message(cause)
    elif fault["type"] in _REMEDIES:
        # A bound is shown as it must be typed, so its digits are not grouped.
        bounds = {key: str(value) for key, value in context.items()}
        remedy = _REMEDIES[fault["type"]].with_values(**bounds)
    else:
        remedy = Message("is not accepted. {reason}.", reason=fault["msg"])
    problem = join_messages("", [_describe_key(place), _describe_value(document, place), " ", remedy])
    return _describe_line(name, _find_line(text, place)), problem


def _describe_line(name: str, line: int | None) -> Message:
    return Message("{file}, line {line:d}", file=name, line=line) if line else verbatim(name)


def _describe_key(place: Place) -> Message:
    """Return a place as the author would look for it, such as "[[exclusion]] entry 2, `to`"."""
    parts: list[str] = []
    within_table = place
    if len(place) > 1 and isinstance(place[1], int):
        parts.append(Message("[[{table}]] entry {number:d}", table=place[0], number=place[1] + 1))
        within_table = place[2:]
    elif len(place) > 1:
        parts.append(f"[{place[0]}]")
        within_table = place[1:]
    if key := ".".join(str(part + 1) if isinstance(part, int) else part for part in within_table):
        parts.append(f"`{key}`")
    return join_messages(", ", parts) if parts else Message("the file")


def _describe_value(document: Any, place: Place) -> str:
    """Return " = value" for a single value, and nothing for a table, a list or a missing key."""
    for part in place:
        # A single value may stand for a list of one.
        if part == 0 and not isinstance(document, list):
            continue
        try:
            document = document[part]
        except (KeyError, IndexError, TypeError):
            return ""
    if isinstance(document, dict | list):
        return ""
    return f' = "{document}"' if isinstance(document, str) else f" = {str(document).lower()}"


def _find_line(text: str, place: Place) -> int | None:
    """Return the line of a key, or else of its table's heading. tomllib itself keeps no positions."""
    table: tuple[str | int, ...] = ()
    last_entry: dict[str, int] = {}
    lines: dict[tuple[str | int, ...], int] = {}
    for number, line in enumerate(text.split("\n"), start=1):
        if heading := re.match(r"\s*(\[\[?)\s*([\w.]+)\s*\]", line):
            top, *inner = heading[2].split(".")
            if heading[1] == "[[" and not inner:
                last_entry[top] = last_entry.get(top, -1) + 1
            table = (top, last_entry[top], *inner) if top in last_entry else (top, *inner)
            lines.setdefault((top,), number)
            lines.setdefault(table, number)
        elif key := re.match(r'\s*(?:"([^"]*)"|([\w-]+))\s*=', line):
            lines.setdefault((*table, key[1] or key[2]), number)
    prefixes = (tuple(place[:length]) for length in range(len(place), 0, -1))
    return next((lines[prefix] for prefix in prefixes if prefix in lines), None)

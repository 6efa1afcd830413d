"""Reads a TOML file that a person wrote into a model, and words each mistake for that person."""

import codecs
import re
import tomllib
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from difflib import get_close_matches
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from pipeline.encoding_guess import is_western
from pipeline.method import Method, todays_method
from pipeline.refusal import Refusal

Place = Sequence[str | int]
Model = TypeVar("Model", bound=BaseModel)

_REMEDIES = {
    "missing": "is missing. Add it.",
    "string_type": "must be text. Put it in double quotes.",
    "string_too_short": "is empty. Fill it in or remove the line.",
    "too_short": "is empty. Fill it in or remove the line.",
    "int_type": "must be a whole number. Write it without quotes or decimals.",
    "bool_type": "must be true or false. Write it without quotes.",
    "literal_error": "is not one of the choices. Write {expected}.",
    "greater_than": "is too small. Write a number above {gt}.",
    "greater_than_equal": "is too small. Write {ge} or more.",
    "less_than": "is too large. Write a number below {lt}.",
    "less_than_equal": "is too large. Write {le} or less.",
    "decimal_max_places": "has too many decimals. Write at most {decimal_places}.",
    "tuple_type": "must be a list. Put values in [square brackets], a table's name in [[double]] ones.",
    "model_type": "must be a table. Write its name as a heading in [single brackets].",
    "dict_type": "must be a table. Write its name as a heading in [single brackets].",
}


class Mistake(ValueError):
    """Raised by a model's validator. `place` leads from that model to the key at fault."""

    def __init__(self, message: str, *place: str | int) -> None:
        super().__init__(message)
        self.place = place


def nearest(word: str, known: Iterable[str]) -> str:
    return get_close_matches(word.lower(), list(known), n=1, cutoff=0)[0]


class Strict(BaseModel):
    """A frozen table in which an unknown key is a mistake."""

    model_config = ConfigDict(frozen=True, defer_build=True)

    @classmethod
    def known_keys(cls) -> list[str]:
        return [field.alias or name for name, field in cls.model_fields.items()]

    @model_validator(mode="before")
    @classmethod
    def _no_other_keys(cls, table: Any) -> Any:
        known = cls.known_keys()
        for key in table if isinstance(table, dict) else ():
            if key not in known:
                raise Mistake(f"is not a known key here. The nearest is `{nearest(key, known)}`.", key)
        return table


def parse_toml(
    raw: bytes, name: str, model: type[Model], method: Method | None = None, timezone: str | None = None
) -> Model:
    """By today's method unless another is given. The model's validators get it as their context."""
    method = method or todays_method()
    if method.has("toml_encoding"):
        _refuse_garbling(raw, name, timezone)
    text = decoded(raw)
    try:
        document = tomllib.loads(text, parse_float=Decimal)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise Refusal(_syntax_message(name, text, error)) from None
    try:
        return model.model_validate(document, context=method)
    except ValidationError as error:
        messages = [_message(name, text, document, fault) for fault in error.errors()]
        raise Refusal("\n".join(dict.fromkeys(messages))) from None


def _encoding(raw: bytes) -> str:
    """Every one that Notepad offers."""
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if b"\0" in raw[:2]:
        return "utf-16-le" if raw[0] else "utf-16-be"
    return "utf-8-sig"


def _refuse_garbling(raw: bytes, name: str, timezone: str | None) -> None:
    """The parties' names would be signed as they are read."""
    encoding = _encoding(raw)
    try:
        raw.decode(encoding)
    except UnicodeDecodeError as error:
        own = re.search(rb"""(?m)^\s*timezone\s*=\s*["']([\w/+-]+)""", raw)
        if encoding == "utf-8-sig" and is_western(raw, timezone or (own[1].decode() if own else None)):
            return
        line = error.object[: error.start].count(b"\n") + 1
        raise Refusal(
            f"{name}, line {line}: the byte {error.object[error.start]:#04x} is not UTF-8, and the file's "
            "code page cannot be told. Open it in an editor, check the names in it, and save it as UTF-8."
        ) from None


def decoded(raw: bytes) -> str:
    encoding = _encoding(raw)
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError:
        text = raw.decode("cp1252" if encoding == "utf-8-sig" else encoding, errors="replace")
    return re.sub(r"\r+\n?", "\n", text).replace("\N{NO-BREAK SPACE}", " ")


def _syntax_message(name: str, text: str, error: Exception) -> str:
    found = re.search(r"at line (\d+)", str(error))
    lines = text.rstrip("\n").split("\n")
    number = min(int(found[1]), len(lines)) if found else len(lines)
    return (
        f"{name}, line {number}: {lines[number - 1].strip()[:120]!r} is not valid TOML: {error}. "
        'Write text in straight "double quotes", numbers with a decimal point and no unit, '
        "dates as 2026-01-31, and each key once."
    )


def _message(name: str, text: str, document: dict[str, Any], fault: Mapping[str, Any]) -> str:
    context = fault.get("ctx", {})
    cause = context.get("error")
    place = (*fault["loc"], *getattr(cause, "place", ()))
    if cause is not None:
        remedy = str(cause)
    elif fault["type"] in _REMEDIES:
        remedy = _REMEDIES[fault["type"]].format(**context)
    else:
        remedy = f"is not accepted. {fault['msg']}."
    line = _line_of(text, place)
    where = f"{name}, line {line}" if line else name
    return f"{where}: {_key_text(place)}{_value_text(document, place)} {remedy}"


def _key_text(place: Place) -> str:
    if len(place) > 1 and isinstance(place[1], int):
        table, rest = f"[[{place[0]}]] entry {place[1] + 1}", place[2:]
    elif len(place) > 1:
        table, rest = f"[{place[0]}]", place[1:]
    else:
        table, rest = "", place
    key = ".".join(str(part + 1) if isinstance(part, int) else part for part in rest)
    return ", ".join(part for part in (table, key and f"`{key}`") if part) or "the file"


def _value_text(document: Any, place: Place) -> str:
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


def _line_of(text: str, place: Place) -> int | None:
    """The line of the key, else of its table's heading. tomllib itself keeps no positions."""
    table: tuple[str | int, ...] = ()
    entries: dict[str, int] = {}
    lines: dict[tuple[str | int, ...], int] = {}
    for number, line in enumerate(text.split("\n"), start=1):
        if heading := re.match(r"\s*(\[\[?)\s*([\w.]+)\s*\]", line):
            top, *inner = heading[2].split(".")
            if heading[1] == "[[" and not inner:
                entries[top] = entries.get(top, -1) + 1
            table = (top, entries[top], *inner) if top in entries else (top, *inner)
            lines.setdefault((top,), number)
            lines.setdefault(table, number)
        elif key := re.match(r'\s*(?:"([^"]*)"|([\w-]+))\s*=', line):
            lines.setdefault((*table, key[1] or key[2]), number)
    known = (tuple(place[:length]) for length in range(len(place), 0, -1))
    return next((lines[prefix] for prefix in known if prefix in lines), None)

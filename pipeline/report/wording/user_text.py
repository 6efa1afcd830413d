"""Users' text on a page."""

import re

from pipeline.report.page_one.form import BAR

# Control characters, lone surrogates, and the marks that would turn the text after them around.
_UNPRINTABLE = re.compile(
    "[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)


def printable(text: str) -> str:
    """As typed, but the verdict form's broken bar becomes a plain one: no name can pose as a field."""
    return _UNPRINTABLE.sub(" ", text).replace(BAR, "|")


def shortened(text: str, length: int) -> str:
    return text if len(text) <= length else text[: length - 1].rstrip() + "…"


def escaped(text: str) -> str:
    """For a terminal, where a stranger's line breaks and escape codes could paint a result of their own."""
    return "".join(
        letter if letter.isprintable() else repr(letter)[1:-1] for letter in text.replace("\u00a0", " ")
    )

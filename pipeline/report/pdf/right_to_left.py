"""The two measures that keep a name in Hebrew or Arabic from disturbing the text around it."""

import re
from typing import Any

from pipeline.report.pdf.fonts import find_glyph

_LETTER = "[\u0590-\u08ff\ufb1d-\ufdff\ufe70-\ufefc]"
_SIGN_OR_DIGIT = r"[\W\d_]"
_IN_BRACKETS = rf"[(\[«](?:(?![()\[\]«»])(?:{_LETTER}|{_SIGN_OR_DIGIT}))++[)\]»]"
# A name runs from its first to its last letter, and takes in whole pairs of brackets and a final number.
_NAME = re.compile(
    rf"(?:{_LETTER}|(?=.{_LETTER}){_IN_BRACKETS})"
    rf"(?:{_SIGN_OR_DIGIT}*?(?:{_IN_BRACKETS}|{_LETTER}))*(?: \d+\b)?"
)
_TEXT_BETWEEN_TAGS = re.compile(r"(?<=>)[^<>]+")
_RUNNING_TEXT = re.compile(r'<div class="running"[^>]*>')
_LEFT_TO_RIGHT_MARK = "\u200e"
# The invisible right-to-left marks keep a bracket at either end with its name.
_ISOLATED_NAME = "<bdi>\u200f\\g<0>\u200f</bdi>"
_MIRRORED = "()[]{}<>«»‹›≤≥"


def isolate_names(html: str) -> str:
    """Put each right-to-left name into an element of its own, so that it reorders nothing beside it."""
    head, body_tag, body = html.partition("<body>")
    if not re.search(_LETTER, body):
        return html
    isolated = _TEXT_BETWEEN_TAGS.sub(lambda text: _NAME.sub(_ISOLATED_NAME, text[0]), body_tag + body)
    # A running head or foot is an attribute, which can hold no element. An invisible mark ends a name there.
    return head + _RUNNING_TEXT.sub(lambda tag: _NAME.sub(rf"\g<0>{_LEFT_TO_RIGHT_MARK}", tag[0]), isolated)


def correct_mirrored_characters(pdf: Any) -> None:
    """Make each bracket of the report's font read back as the character that it looks like.

    A PDF has one table from glyphs to text for each font, and WeasyPrint enters a glyph where it first draws
    it. In right-to-left text it draws "(" with the glyph of ")", so one such name would swap every bracket
    in the text that is copied or read aloud.
    """
    entries = {
        f"<{find_glyph(character):04x}> ".encode(): f"<{ord(character):04x}>".encode()
        for character in _MIRRORED
    }
    for font in pdf.objects:
        if isinstance(font, dict) and "ToUnicode" in font and b"+Report" in font["BaseFont"]:
            table = pdf.objects[int(font["ToUnicode"].split()[0])].stream
            table[:] = [line[:7] + entries[line[:7]] if line[:7] in entries else line for line in table]

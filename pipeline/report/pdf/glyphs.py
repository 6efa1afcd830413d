"""Characters that no font on this machine has. PDF/A forbids the empty box that would stand for them."""

import re
from collections.abc import Collection
from html import escape

from pipeline.refusal import Refusal
from pipeline.report.wording.language import Language

_BODY, _NOTE_BEFORE = "<nav", '<section id="terms">'


def spelt_out(html: str, missing: Collection[str], language: Language) -> str:
    """From the contents on, each is its number, and a note says so. Page one's words are fixed."""
    start = html.index(_BODY)
    body = re.sub(f"[{re.escape(''.join(missing))}]", lambda found: f"[{_code(found[0])}]", html[start:])
    said = language.say("glyphs.missing", codes=language.series(sorted(map(_code, missing)), 12))
    return html[:start] + body.replace(_NOTE_BEFORE, f'<p class="note">{escape(said)}</p>{_NOTE_BEFORE}', 1)


def unprintable(missing: Collection[str]) -> Refusal:
    listed = ", ".join(f'"{character}" ({_code(character)})' for character in sorted(missing)[:12])
    return Refusal(
        f"No font on this machine can print {listed}, which page one, a chart or a logo needs. "
        "Install a font that has it, such as one of the Noto family, or change the name that holds it."
    )


def _code(character: str) -> str:
    return f"U+{ord(character):04X}"

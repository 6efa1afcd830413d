"""The commands' English sentences in another language.

They reach the desk as finished text: from the ledger, a list of faults or a run's log. So a sentence is known
by its wording, which templates/desk/phrases gives with slots for what varies. Any other stays as it is.
"""

import re
import tomllib
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache

import polars as pl
from babel import numbers

from pipeline.report.wording.catalogue import Catalogue
from pipeline.resources import shipped

_SLOT = re.compile(r"\{(\w*)\}")
_SLOTS = {
    "": r".*?",  # someone's own text, which is never touched
    "words": r".*?",  # further phrases
    "word": r"[\w.-]+",
    "number": r"-?\d+(?:,\d{3})*(?:\.\d+)?(?:e[+-]?\d+)?…?|unknown",
    "date": r"\d{4}-\d\d-\d\d",
    "currency": r"[A-Z]{3}",
}
_NEXT_SENTENCE = re.compile(r"(?<=\.) (?=[A-Z])")
_JOINT = re.compile(r"(?<=[.;:]) |; |: |, | or | and ")
# Matching takes time that grows faster than the text, and no sentence of ours is near this long.
_LONGEST = 2000
# The columns of a table that the commands fill with words of their own.
_WORDED = "arrival settled_by state status counts_as kind relevant vehicle_replaced problem remedy why_open"


@dataclass
class _Phrase:
    english: str
    translation: str

    @cached_property
    def parts(self) -> list[str]:
        """Fixed text and slots in turn."""
        return _SLOT.split(self.english)

    @cached_property
    def mark(self) -> str:
        return max(self.parts[::2], key=len)

    @cached_property
    def pattern(self) -> re.Pattern[str]:
        return re.compile(
            "".join(f"({_SLOTS[part]})" if n % 2 else re.escape(part) for n, part in enumerate(self.parts))
        )


class Phrasebook:
    def __init__(self, code: str) -> None:
        self.entries: dict[str, str] = {}
        for file in sorted((shipped("templates") / "desk" / "phrases" / code).glob("*.toml")):
            self.entries |= tomllib.loads(file.read_text(encoding="utf-8"))
        slotted = (_Phrase(*entry) for entry in self.entries.items() if _SLOT.search(entry[0]))
        self._slotted = sorted(slotted, key=lambda phrase: -len("".join(phrase.parts[::2])))
        locale = Catalogue(code).say("locale")
        self._marks = {
            ord(","): numbers.get_group_symbol(locale),
            ord("."): numbers.get_decimal_symbol(locale),
        }
        self._known = lru_cache(10_000)(self._look_up)

    def say(self, text: str) -> str:
        if not self.entries:
            return text
        return re.sub(
            r"\S.*", lambda line: line[0] if len(line[0]) > _LONGEST else self._in_parts(line[0]), text
        )

    def table(self, rows: pl.DataFrame) -> pl.DataFrame:
        return rows.with_columns(
            pl.col(name).replace({text: self.say(text) for text in rows[name].drop_nulls().unique()})
            for name in _WORDED.split()
            if self.entries and name in rows and rows[name].count()
        )

    def _in_parts(self, text: str) -> str:
        """The whole if it is known, and else what is known of its sentences, clauses or list."""
        if known := self._known(text):
            return known
        joints = list(_JOINT.finditer(text))
        after_known = (joint for joint in joints if self._known(text[: joint.start()]))
        between_clauses = (joint for joint in joints if joint[0] not in (", ", " or ", " and "))
        if joint := next(after_known, None) or next(between_clauses, None):
            head, tail = text[: joint.start()], text[joint.end() :]
            return (self._known(head) or head) + self.entries.get(joint[0], joint[0]) + self._in_parts(tail)
        return text

    def _look_up(self, text: str) -> str | None:
        if text in self.entries:
            return self.entries[text]
        # First, so that a slot at the end of one sentence does not swallow the next.
        for gap in _NEXT_SENTENCE.finditer(text):
            if (tail := self._known(text[gap.end() :])) and (head := self._known(text[: gap.start()])):
                return f"{head} {tail}"
        for phrase in self._slotted:
            if phrase.mark in text and (found := phrase.pattern.fullmatch(text)):
                return phrase.translation.format(*map(self._filled, phrase.parts[1::2], found.groups()))
        clause = text.endswith(".") and self._known(text[:-1])
        return f"{clause}." if clause else None

    def _filled(self, slot: str, text: str) -> str:
        if slot == "words":
            return self._in_parts(text)
        if slot == "number":
            text = text.translate(self._marks)
        return self.entries.get(text, text) if slot else text


phrasebook = cache(Phrasebook)

"""A form's sealed sentences, and the way that it writes numbers, dates and lists."""

import re
import tomllib
from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import cache
from pathlib import Path
from typing import Any

from pipeline.figures.judging.digits import round_beside_marks, to_fraction
from pipeline.messages import Message
from pipeline.refusal import Refusal
from pipeline.report.page_one.form import BAR

NO_VALUE = "–"
# These are control characters, lone surrogates, and the marks that would turn the text after them around.
_UNPRINTABLE = re.compile(
    "[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)


class SealedWording:
    """The sentences of one verdict form in one language.

    They come from the form's `sentences.toml`, where each key has a text for each language. A pair of texts
    is the singular and the plural, of which the value `count` chooses one:

        [open]
        excluded.en = ["{count} journey is excluded.", "{count} journeys are excluded."]

    `write("open.excluded", count=1200)` then gives "1,200 journeys are excluded." The table `format` says
    how a language writes numbers and dates. Any sentence may use the words under `period`, such as
    `{period}`, which follow the contract's calendar.
    """

    def __init__(self, file: Path, language: str, period_length: str) -> None:
        self._sentences = _read_sentences(file).get(language, {})
        if not self._sentences:
            raise Refusal(Message('Page one has no sentences in the language "{code}".', code=language))
        prefix = f"period.{period_length}."
        self._period_words = {
            key.removeprefix(prefix): word for key, word in self._sentences.items() if key.startswith(prefix)
        }

    def has(self, key: str) -> bool:
        return key in self._sentences

    def write(self, key: str, /, **values: object) -> str:
        """Return a sentence with its values filled in. Braces in a value print as they are."""
        template = self._sentences[key]
        if isinstance(template, list):
            singular, plural = template
            template = singular if str(values["count"]) == "1" else plural
        texts = {name: self.format_value(value) for name, value in values.items()}
        return str(template).format_map(self._period_words | texts)

    def format_value(self, value: object) -> str:
        if value is None:
            return NO_VALUE
        if isinstance(value, int | Decimal):
            return self._format_number(Decimal(value))
        if isinstance(value, date):
            month_name = self._sentences["format.months"].split()[value.month - 1]
            parts = {"day": value.day, "month": value.month, "month_name": month_name, "year": value.year}
            return str(self._sentences["format.date"]).format_map(parts)
        return str(value)

    def format_signed(self, value: Decimal | None) -> str:
        if value is None or value < 0:
            return self.format_value(value)
        return ("+" if value else "±") + self.format_value(value)

    def format_rounded(self, value: float | Decimal, places: int) -> str:
        """Return a value with that many decimals, or with more where it would otherwise print as zero."""
        return self.format_value(round_beside_marks(to_fraction(value), places, [Fraction(0)]))

    def format_percent(self, percent: Decimal) -> str:
        return self.write("format.percent", number=percent)

    def format_money(self, amount: Decimal, currency: str) -> str:
        return f"{self.format_rounded(amount, 2)}\u00a0{currency}"

    def format_list(self, items: Iterable[str], most: int | None = None, *, either: bool = False) -> str:
        """Return "A, B and C". With more than `most` items, return "A, B and 7 more"."""
        listed = list(items)
        if most is not None and len(listed) > most:
            listed[most - 1 :] = [self.write("format.more", count=len(listed) - most + 1)]
        if len(listed) < 2:
            return "".join(listed)
        return self.write(
            "format.or" if either else "format.and", others=", ".join(listed[:-1]), last=listed[-1]
        )

    def _format_number(self, value: Decimal) -> str:
        if value.is_infinite():
            return "∞"
        signs = {",": self.write("format.group_sign"), ".": self.write("format.decimal_sign")}
        digits = f"{value.copy_abs():,f}".translate(str.maketrans(signs))
        return "−" + digits if value < 0 else digits


def make_printable(text: str) -> str:
    """Return a user's text without the characters that could disturb a page or pose as a field of form 1."""
    return _UNPRINTABLE.sub(" ", text).replace(BAR, "|")


def shorten(text: str, length: int) -> str:
    """Return a text of at most that length, with "…" where it was cut."""
    return text if len(text) <= length else text[: length - 1].rstrip() + "…"


@cache
def _read_sentences(file: Path) -> dict[str, dict[str, Any]]:
    """Return a file's sentences by language and by dotted key."""
    by_language: dict[str, dict[str, Any]] = {}

    def collect(table: dict[str, Any], path: tuple[str, ...]) -> None:
        for name, value in table.items():
            if isinstance(value, dict):
                collect(value, (*path, name))
            else:
                by_language.setdefault(name, {})[".".join(path)] = value

    collect(tomllib.loads(file.read_text(encoding="utf-8")), ())
    return by_language

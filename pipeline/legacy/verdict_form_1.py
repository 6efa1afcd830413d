"""The check of verdict form 1, which reads the table from a report's text and compares it with results.json.

Issued reports are checked by this for years to come, so it reads no template and no translation. What it
says of form 1 must never change: a different table is a new form beside it.

Each field stands between two bars, which a report prints nowhere else. The fields are the form's number, the
contract, the quarter, the revision, the money due if any is agreed, and seven for each term. Whatever lies
between them, such as headings and page breaks, is passed over.
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from typing import TYPE_CHECKING, Literal

from pipeline.figures.judging.rows import INFINITE, Document, VerdictRow
from pipeline.figures.terms import list_verdict_rows
from pipeline.messages import Message
from pipeline.report.page_one.form import BAR, SIGNS, is_plain, shorten_name

if TYPE_CHECKING:
    from pipeline.contract import Contract

FORM = "1"
# A language that is not listed here is checked by the signs alone, and may use either decimal sign.
DECIMAL_SIGNS = {"en": ".", "de": ","}
WORDS = {
    "target_met": {"en": "Target met", "de": "Zielwert erreicht"},
    "limit_met": {"en": "Limit met", "de": "Grenzwert erfüllt"},
    "breach": {"en": "Breach", "de": "Grenzwert verletzt"},
    "undetermined": {"en": "Undetermined", "de": "Ungeklärt"},
    "no_data": {"en": "No data", "de": "Keine Daten"},
    "not_agreed": {"en": "Not agreed", "de": "Nicht vereinbart"},
    "triggered": {"en": "Fleet defect", "de": "Serienschaden"},
    "not_triggered": {"en": "Not triggered", "de": "Nicht ausgelöst"},
}


@dataclass(frozen=True)
class _ExpectedField:
    label: str
    kind: Literal["name", "figure", "verdict"]
    expected: str


def find_mismatches(
    page_texts: Iterable[str], contract: Contract, results_document: Document, revision: int | None = None
) -> list[Message]:
    """Return where the table differs from results.json. No `revision` means a draft."""
    try:
        expected = list(_list_expected_fields(results_document, revision))
    except (LookupError, TypeError, ValueError, ArithmeticError, AttributeError):
        return [Message("results.json lacks figures that the verdict table states.")]
    parts: list[str] = []
    for text in page_texts:
        found = text.split(BAR)[1:]
        parts += found
        if not found or len(parts) >= 2 * len(expected):
            break
    fields = ["".join(part.split()) for part in parts[::2]]
    if not fields:
        return [Message("Page one has no verdict table.")]
    if fields[0] != FORM:
        return [
            Message(
                'The verdict table is in form "{found}", and this release reads form {form} only.',
                found=fields[0][:20],
                form=FORM,
            )
        ]
    if len(parts) != 2 * len(expected):
        return [
            Message(
                "The verdict table has {found} fields, where results.json calls for {expected}.",
                found=len(fields),
                expected=len(expected),
            )
        ]
    language = contract.report.language
    return [
        Message(
            '{field}: the page says "{found}", and results.json gives "{expected}".',
            field=field.label,
            found=text[:80],
            expected=field.expected,
        )
        for field, text in zip(expected, fields, strict=True)
        if not _field_agrees(field, text, language)
    ]


def _list_expected_fields(document: Document, revision: int | None) -> Iterator[_ExpectedField]:
    yield _ExpectedField("Form", "name", FORM)
    yield _ExpectedField("Contract", "name", shorten_name(document["contract"]))
    yield _ExpectedField("Quarter", "name", document["quarter"])
    yield _ExpectedField("Revision", "name", "" if revision is None else f"r{revision}")
    if money := document["money"]:
        due = Decimal(money["net_due"])
        sign = "−" if due < 0 else ""
        yield _ExpectedField("Money due", "figure", f"{sign}{abs(due):.2f}{money['currency']}")
    for table, name, row in list_verdict_rows(document):
        yield from _list_term_fields(table, name, row)


def _list_term_fields(table: str, name: str, row: VerdictRow) -> Iterator[_ExpectedField]:
    term = f"{table} {shorten_name(name)}"
    yield _ExpectedField(f"{term}, name", "name", shorten_name(name))
    yield _ExpectedField(f"{term}, actual", "figure", "–".join(map(_format_digits, row.actual)) or "–")
    for label, agreed in (("limit", row.limit), ("target", row.target)):
        yield _ExpectedField(
            f"{term}, {label}", "figure", "–" if agreed is None else row.relation + _format_digits(agreed)
        )
    yield _ExpectedField(f"{term}, verdict", "verdict", row.verdict)
    for label, value in (("margin", row.margin), ("change", row.change)):
        yield _ExpectedField(f"{term}, {label}", "figure", _format_signed(value))


def _format_signed(value: Decimal | None) -> str:
    if value is None:
        return "–"
    if value == 0:
        return "±" + _format_digits(value)
    return ("+" if value > 0 else "−") + _format_digits(value)


def _format_digits(value: Decimal) -> str:
    return "∞" if value == INFINITE else f"{value.copy_abs():f}"


def _normalise(text: str) -> str:
    return "".join(unicodedata.normalize("NFKC", text).split())


def _field_agrees(field: _ExpectedField, text: str, language: str) -> bool:
    if field.kind == "name":
        return not is_plain(field.expected) or _normalise(text) == _normalise(field.expected)
    if field.kind == "verdict":
        sign, words = SIGNS.get(field.expected, BAR), WORDS.get(field.expected, {})
        if language in words:
            return _normalise(text) == _normalise(sign + words[language])
        return text.startswith(sign) and text[len(sign) :][:1].isalpha()
    return any(
        _normalise_figure(text, point) == field.expected for point in DECIMAL_SIGNS.get(language, ".,")
    )


def _normalise_figure(text: str, point: str) -> str:
    """Return a figure without per cent signs and thousands separators, and with a decimal point."""
    separators = ".,'’".replace(point, "")
    ungrouped = re.sub(rf"(?<=\d)[{separators}](?=\d{{3}}(?!\d))", "", text.replace("%", ""))
    return ungrouped.replace(point, ".")

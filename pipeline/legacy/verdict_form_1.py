"""Reads form 1 of the verdict table from a report's text, and checks it against results.json.

Issued reports are checked by this for years to come, so it reads no template and no catalogue. What it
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

from pipeline.figures.judging.rows import ENDLESS, Document, VerdictRow
from pipeline.figures.terms import verdict_rows
from pipeline.report.page_one.form import BAR, SIGNS, is_plain, shown_name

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
class _Field:
    label: str
    kind: Literal["name", "figure", "verdict"]
    expected: str


def mismatches(
    page_texts: Iterable[str], contract: Contract, results_document: Document, revision: int | None = None
) -> list[str]:
    """Where the table departs from results.json; nothing if it agrees. No `revision` means a draft."""
    try:
        expected = list(_expected(results_document, revision))
    except (LookupError, TypeError, ValueError, ArithmeticError, AttributeError):
        return ["results.json lacks figures that the verdict table states."]
    parts: list[str] = []
    for text in page_texts:
        found = text.split(BAR)[1:]
        parts += found
        if not found or len(parts) >= 2 * len(expected):
            break
    fields = ["".join(part.split()) for part in parts[::2]]
    if not fields:
        return ["Page one has no verdict table."]
    if fields[0] != FORM:
        return [f'The verdict table is in form "{fields[0][:20]}", and this release reads form {FORM} only.']
    if len(parts) != 2 * len(expected):
        return [f"The verdict table has {len(fields)} fields, where results.json calls for {len(expected)}."]
    language = contract.report.language
    return [
        f'{field.label}: the page says "{text[:80]}", and results.json gives "{field.expected}".'
        for field, text in zip(expected, fields, strict=True)
        if not _agrees(field, text, language)
    ]


def _expected(document: Document, revision: int | None) -> Iterator[_Field]:
    yield _Field("Form", "name", FORM)
    yield _Field("Contract", "name", shown_name(document["contract"]))
    yield _Field("Quarter", "name", document["quarter"])
    yield _Field("Revision", "name", "" if revision is None else f"r{revision}")
    if money := document["money"]:
        due = Decimal(money["net_due"])
        yield _Field("Money due", "figure", f"{'−' * (due < 0)}{abs(due):.2f}{money['currency']}")
    for table, name, row in verdict_rows(document):
        yield from _row(table, name, row)


def _row(table: str, name: str, row: VerdictRow) -> Iterator[_Field]:
    term = f"{table} {shown_name(name)}"
    yield _Field(f"{term}, name", "name", shown_name(name))
    yield _Field(f"{term}, actual", "figure", "–".join(map(_digits, row.actual)) or "–")
    for label, agreed in (("limit", row.limit), ("target", row.target)):
        yield _Field(f"{term}, {label}", "figure", "–" if agreed is None else row.relation + _digits(agreed))
    yield _Field(f"{term}, verdict", "verdict", row.verdict)
    for label, value in (("margin", row.margin), ("change", row.change)):
        sign = "+" if value and value > 0 else "−" if value else "±"
        yield _Field(f"{term}, {label}", "figure", "–" if value is None else sign + _digits(value))


def _digits(value: Decimal) -> str:
    return "∞" if value == ENDLESS else f"{value.copy_abs():f}"


def _folded(text: str) -> str:
    return "".join(unicodedata.normalize("NFKC", text).split())


def _agrees(field: _Field, text: str, language: str) -> bool:
    if field.kind == "name":
        return not is_plain(field.expected) or _folded(text) == _folded(field.expected)
    if field.kind == "verdict":
        sign, words = SIGNS.get(field.expected, BAR), WORDS.get(field.expected, {})
        if language in words:
            return _folded(text) == _folded(sign + words[language])
        return text.startswith(sign) and text[len(sign) :][:1].isalpha()
    return any(_figure(text, point) == field.expected for point in DECIMAL_SIGNS.get(language, ".,"))


def _figure(text: str, point: str) -> str:
    """Without per cent signs and thousands separators, and with a decimal point."""
    separators = ".,'’".replace(point, "")
    ungrouped = re.sub(rf"(?<=\d)[{separators}](?=\d{{3}}(?!\d))", "", text.replace("%", ""))
    return ungrouped.replace(point, ".")

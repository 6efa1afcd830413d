"""Which figures differ between two results.json documents."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from typing import Any

from pipeline.contract.changes import WORDING
from pipeline.contract.model import TERM_TABLES

# Findings describe the records: a row sent twice changes them and no figure.
_NOT_FIGURES = ("format", "findings")
_MONEY_AND_TERMS = (
    "damages",
    "bonus",
    "rate",
    "cap",
    "per",
    "confidence",
    "limit",
    "target",
    "share",
    "band",
)


@dataclass(frozen=True)
class FigureChange:
    place: tuple[str, ...]
    before: Any
    after: Any

    @property
    def name(self) -> str:
        return ".".join(self.place)


def changed_figures(before: Mapping[str, Any], after: Mapping[str, Any]) -> list[FigureChange]:
    """In the document's order. A list, such as a term's history, counts as one figure."""
    return [change for change in _changes((), before, after) if change.place[0] not in _NOT_FIGURES]


def verdicts(document: Mapping[str, Any]) -> dict[str, dict[str, str]]:
    """By table and term."""
    tables = {table: document.get(table) or {} for table in TERM_TABLES}
    return {table: {name: term["verdict"] for name, term in terms.items()} for table, terms in tables.items()}


def _changes(place: tuple[str, ...], before: Any, after: Any) -> Iterator[FigureChange]:
    if isinstance(before, Mapping) or isinstance(after, Mapping):
        before, after = before or {}, after or {}
        for key in {**before, **after}:
            yield from _changes((*place, key), before.get(key), after.get(key))
    elif not _same(place[-1], before, after):
        yield FigureChange(place, before, after)


def _same(key: str, before: Any, after: Any) -> bool:
    if key in WORDING and str in (type(before), type(after)):
        return True
    if isinstance(before, float) and isinstance(after, float):
        # The last digits of a sum or a fit depend on the machine and on the order of the rows.
        return math.isclose(before, after, rel_tol=1e-9, abs_tol=1e-15)
    if isinstance(before, list) and isinstance(after, list):
        return len(before) == len(after) and not any(
            any(_changes((key,), one, other)) for one, other in zip(before, after, strict=True)
        )
    if isinstance(before, str) and isinstance(after, str) and key.startswith(_MONEY_AND_TERMS):
        # Decimals are written as typed, and 99.90 is 99.9.
        try:
            return Decimal(before) == Decimal(after)
        except InvalidOperation:
            pass
    return bool(before == after)

"""This package holds the kinds of term, one folder for each.

A folder has `keys` (the models of contract.toml and results.json), `calculator`, `tables` (its rows of the
verdict table and the annex), `wording` (for the report), `explanation` (for `check` and `explain`), and an
`__init__` that makes a `TermKind` of them. A new kind is such a folder, an entry in `_KIND_PACKAGES`, a
template in templates/report/terms, and its translations.
"""

from collections.abc import Iterator
from typing import Any

from pydantic import Field, create_model

from pipeline.contract import Contract
from pipeline.contract.toml_reader import parse_toml
from pipeline.figures.judging.rows import Document, VerdictRow
from pipeline.figures.judging.term_kind import TermKind
from pipeline.figures.terms import (
    availability,
    charge,
    fleet_defect,
    maintainability,
    reliability,
    time_availability,
    units_offered,
)
from pipeline.messages import Message
from pipeline.method import Method

_KIND_PACKAGES = (
    availability,
    reliability,
    time_availability,
    units_offered,
    maintainability,
    fleet_defect,
    charge,
)
TERM_KINDS: dict[str, TermKind] = {package.KIND.table: package.KIND for package in _KIND_PACKAGES}
# The headings of the columns that only one kind of term has.
TERM_COLUMNS = {key: heading for kind in TERM_KINDS.values() for key, heading in kind.wording.columns.items()}
# The ways in which a record can count that only one kind of term has.
TERM_COUNTS_AS = {
    code: words for kind in TERM_KINDS.values() for code, words in kind.wording.counts_as.items()
}

_TABLES: dict[str, Any] = {
    kind.heading: (tuple[kind.keys, ...], Field((), description=kind.description))  # type: ignore[name-defined]
    for kind in TERM_KINDS.values()
}
WholeContract: type[Contract] = create_model("Contract", __base__=Contract, **_TABLES)
WholeContract.term_tables = {kind.heading: kind.keys for kind in TERM_KINDS.values()}


def parse_contract(raw: bytes, name: str = "contract.toml", method: Method | None = None) -> Contract:
    return parse_toml(raw, name, WholeContract, method)


def list_verdict_rows(document: Document) -> Iterator[tuple[str, str, VerdictRow]]:
    """Yield the verdict table of a results.json: each term's table, name and row."""
    for table, kind in TERM_KINDS.items():
        for name, entry in document.get(table, {}).items():
            yield table, name, kind.build_row(entry)


def list_warnings(document: Document) -> Iterator[Message]:
    """Yield what the terms of a results.json have to announce besides their verdicts."""
    for table, kind in TERM_KINDS.items():
        for entry in document.get(table, {}).values():
            yield from kind.list_warnings(entry)


def find_first_kind_on(record_kind: str) -> TermKind:
    """Return the first kind of term that mainly counts this kind of record."""
    return next(kind for kind in TERM_KINDS.values() if kind.main_record_kind == record_kind)

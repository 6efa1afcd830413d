"""The kinds of term. A new one is a folder, a line in this list, its sentences and a template section."""

from collections.abc import Iterator
from typing import Any

from pydantic import Field, create_model

from pipeline.contract import Contract
from pipeline.contract.authoring import parse_toml
from pipeline.figures.judging.rows import Document, VerdictRow
from pipeline.figures.judging.term_kind import TermKind
from pipeline.figures.terms import (
    availability,
    charge,
    fleet_defect,
    reliability,
    time_availability,
    units_offered,
)
from pipeline.method import Method

_FOLDERS = (availability, reliability, time_availability, units_offered, fleet_defect, charge)
TERM_KINDS: dict[str, TermKind] = {folder.KIND.table: folder.KIND for folder in _FOLDERS}

_TABLES: dict[str, Any] = {
    kind.heading: (tuple[kind.keys, ...], Field((), description=kind.description))  # type: ignore[name-defined]
    for kind in TERM_KINDS.values()
}
WholeContract: type[Contract] = create_model("Contract", __base__=Contract, **_TABLES)
WholeContract.term_tables = {kind.heading: kind.keys for kind in TERM_KINDS.values()}


def parse_contract(raw: bytes, name: str = "contract.toml", method: Method | None = None) -> Contract:
    return parse_toml(raw, name, WholeContract, method)


def verdict_rows(document: Document) -> Iterator[tuple[str, str, VerdictRow]]:
    """The one verdict table, from results.json: each term's table, name and row."""
    for table, kind in TERM_KINDS.items():
        for name, term in document.get(table, {}).items():
            yield table, name, kind.row(term)

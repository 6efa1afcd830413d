"""This module reads the agreed list of cause codes."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from pipeline.messages import Message, join_messages
from pipeline.refusal import Refusal

CATEGORIES = ("technical", "maintenance", "operational", "external", "unclear")
_FAULTS_SHOWN = 10


@dataclass(frozen=True)
class Cause:
    """A cause is one row of the agreed list.

    Its category decides whether it counts against the contractor.
    """

    code: str
    category: str
    label: str = ""
    responsible: str = ""


def parse_causes(rows: Iterable[tuple[int, Mapping[str, str | None]]], name: str) -> tuple[Cause, ...]:
    """Return the causes of a file, or refuse it. Each row is a line number and its cells by column."""
    causes: dict[str, tuple[int, Cause]] = {}
    faults = []
    for line, cells in rows:
        code, category, label, responsible = (
            (cells.get(column) or "").strip() for column in ("code", "category", "label", "responsible")
        )
        cause = Cause(code, category.lower(), label, responsible)
        first_line, first = causes.setdefault(code.lower(), (line, cause))
        if not code:
            faults.append(
                Message(
                    "{file}, line {line:d}, column code: it is empty. Give the cause a code.",
                    file=name,
                    line=line,
                )
            )
        elif cause.category not in CATEGORIES:
            faults.append(
                Message(
                    '{file}, line {line:d}, column category: "{category}" is not a category. '
                    "Write one of {categories}.",
                    file=name,
                    line=line,
                    category=category,
                    categories=", ".join(CATEGORIES),
                )
            )
        elif first != cause:
            faults.append(
                Message(
                    '{file}, line {line:d}, column code: "{code}" is already on line {first_line:d} '
                    "(letter case does not matter). Keep one of the two.",
                    file=name,
                    line=line,
                    code=code,
                    first_line=first_line,
                )
            )
    if faults:
        shown = faults[:_FAULTS_SHOWN]
        if len(faults) > _FAULTS_SHOWN:
            shown.append(Message("… and {count:d} more.", count=len(faults) - _FAULTS_SHOWN))
        raise Refusal(join_messages("\n", shown))
    return tuple(cause for _, cause in causes.values())

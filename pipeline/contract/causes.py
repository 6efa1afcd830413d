"""The agreed list of cause codes."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from pipeline.refusal import Refusal

CATEGORIES = ("technical", "maintenance", "operational", "external", "unclear")
_FAULTS_SHOWN = 10


@dataclass(frozen=True)
class Cause:
    code: str
    category: str
    label: str = ""
    responsible: str = ""


def parse_causes(rows: Iterable[tuple[int, Mapping[str, str | None]]], name: str) -> tuple[Cause, ...]:
    """`rows` are a line number and that line's cells by column."""
    causes: dict[str, tuple[int, Cause]] = {}
    faults = []
    for line, cells in rows:
        code, category, label, responsible = (
            (cells.get(column) or "").strip() for column in ("code", "category", "label", "responsible")
        )
        cause = Cause(code, category.lower(), label, responsible)
        first_line, first = causes.setdefault(code.lower(), (line, cause))
        if not code:
            faults.append(f"{name}, line {line}, column code: it is empty. Give the cause a code.")
        elif cause.category not in CATEGORIES:
            faults.append(
                f'{name}, line {line}, column category: "{category}" is not a category. '
                f"Write one of {', '.join(CATEGORIES)}."
            )
        elif first != cause:
            faults.append(
                f'{name}, line {line}, column code: "{code}" is already on line {first_line} '
                "(letter case does not matter). Keep one of the two."
            )
    if faults:
        more = [f"… and {len(faults) - _FAULTS_SHOWN} more."] if len(faults) > _FAULTS_SHOWN else []
        raise Refusal("\n".join(faults[:_FAULTS_SHOWN] + more))
    return tuple(cause for _, cause in causes.values())

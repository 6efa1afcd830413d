"""Each term as the report speaks of it: its name, its row of the verdict table, and its steps."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from pipeline.contract import Contract
from pipeline.contract.model import TERM_TABLES
from pipeline.contract.terms import Term, in_force, steps_by_id
from pipeline.figures.results import Results
from pipeline.report.language import NOTHING, Language
from pipeline.report.verdict_form import Row, shown_name, verdict_rows

_GRAVITY = ("breach", "triggered", "undetermined", "limit_met", "not_triggered", "target_met", "not_agreed")
_IN_PERCENT = ("availability", "time_availability")


@dataclass(frozen=True)
class Line:
    row: Row
    # The term's entry in `Results`, of the type that `row.table` holds.
    figures: Any
    # The one in force, else the first. None for a failure class that no term names, and for a fleet defect.
    step: Term | None
    steps: Sequence[Term]
    is_class: bool
    label: str

    @property
    def agreed(self) -> bool:
        return self.row.table == "fleet_defects" or self.figures.in_force_from is not None


def label_of(table: str, name: str, contract: Contract, language: Language) -> str:
    is_class = table == "availability" and name in contract.failure_classes
    return f"{language.say('failure_class')} " * is_class + shown_name(name)


def lines_of(contract: Contract, results: Results, language: Language) -> list[Line]:
    all_steps = {table: steps_by_id(getattr(contract, table)) for table in TERM_TABLES}
    lines = []
    for row in verdict_rows(json.loads(results.to_json())):
        steps = all_steps.get(row.table, {}).get(row.name, [])
        lines.append(
            Line(
                row=row,
                figures=getattr(results, row.table)[row.name],
                step=in_force(steps, results.period.first_day) or next(iter(steps), None),
                steps=steps,
                is_class=row.table == "availability" and row.name in contract.failure_classes,
                label=label_of(row.table, row.name, contract, language),
            )
        )
    return lines


def gravest(lines: Sequence[Line], most: int) -> list[Line]:
    """Where there is room for only some: those with the worst verdicts, in the contract's order."""
    rank = {verdict: place for place, verdict in enumerate(_GRAVITY)}
    places = sorted(range(len(lines)), key=lambda place: rank.get(lines[place].row.verdict, len(rank)))
    return [lines[place] for place in sorted(places[:most])]


def value_text(row: Row, value: Decimal | None, language: Language) -> str:
    return language.percent(value) if row.table in _IN_PERCENT else language.text(value)


def actual_text(row: Row, language: Language) -> str:
    if not row.actual:
        return NOTHING
    *lower, upper = row.actual
    return "–".join([*map(language.number, lower), value_text(row, upper, language)])


def agreed_text(row: Row, value: Decimal | None, language: Language) -> str:
    return NOTHING if value is None else f"{row.relation}\u00a0{value_text(row, value, language)}"

"""The marks that declare what each part of results.json depends on.

A field is marked where it is defined, as in `planned: Annotated[int, RestsOn(("exposure",))]`. A kind of
term declares the records that it reads in its `TermKind`. Dagster's graph, and what `diff` names as the
reason for a changed figure, both follow from these declarations.
"""

from dataclasses import dataclass
from typing import Literal, TypeVar

from pydantic import BaseModel

# The tables of contract.toml that decide whose a failure is, and those that decide so for a late journey.
CAUSE_CLAUSES = ("cause", "rules")
JOURNEY_CLAUSES = ("exclusion", "delay_classes", "failure_classes", *CAUSE_CLAUSES)
# The records that say which journeys were planned, which of them were late, and why.
PLAN_RECORDS = ("journeys", "timetable")
DELAY_RECORDS = (*PLAN_RECORDS, "rulings")
JOURNEY_RECORDS = (*PLAN_RECORDS, "diagnostics", "rulings")


@dataclass(frozen=True)
class DependsOn:
    """The kinds of record and the tables of contract.toml that can move a top-level part of results.json."""

    records: tuple[str, ...] = ()
    clauses: tuple[str, ...] = ()


# A figure of a term is computed from its exposure and from some of its records:
#   settled  those that count against the contractor
#   open     those that may do so
#   either   both of these
#   failed   the journeys that failed, whoever caused it
#   any      all of them, even those that are left out
FigureInput = Literal["exposure", "settled", "open", "either", "failed", "any"]


@dataclass(frozen=True)
class RestsOn:
    """What one figure of a term is computed from."""

    inputs: tuple[FigureInput, ...]
    # False for a figure that counts records, whatever their weight or length.
    by_size: bool = True


ON_EXPOSURE = RestsOn(("exposure",))
ON_SETTLED = RestsOn(("settled",))
ON_SETTLED_COUNT = RestsOn(("settled",), by_size=False)
ON_OPEN_COUNT = RestsOn(("open",), by_size=False)
ON_BEST_CASE = RestsOn(("settled", "exposure"))
# This holds for every figure that is not marked.
ON_BOTH_CASES = RestsOn(("settled", "open", "exposure"))

_Mark = TypeVar("_Mark", DependsOn, RestsOn)


def read_marks(model: type[BaseModel], mark_type: type[_Mark]) -> dict[str, _Mark]:
    """Return the marks of this type on a model's fields, by the name of the field."""
    fields = model.model_fields.items()
    return {name: mark for name, info in fields for mark in info.metadata if isinstance(mark, mark_type)}

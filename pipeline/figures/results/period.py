"""The figures of one period. Their JSON form is results.json."""

from datetime import date
from decimal import Decimal
from typing import Annotated, Any

import polars as pl
from pydantic import Field, GetPydanticSchema
from pydantic_core import to_json

from checks.findings import Finding
from pipeline.contract.changes import NON_JUDGING_TABLES
from pipeline.figures.contests import UpheldOutcome
from pipeline.figures.judging.judged_term import JudgedTerm
from pipeline.figures.period_inputs import PeriodInputs
from pipeline.figures.results.analyses import (
    CauseTally,
    Downtime,
    Drivers,
    ExclusionEffect,
    Fracas,
    Incident,
    SafetyBound,
    Trend,
)
from pipeline.figures.results.demonstrations import DemonstrationResult
from pipeline.figures.results.dependencies import (
    CAUSE_CLAUSES,
    DELAY_RECORDS,
    JOURNEY_CLAUSES,
    JOURNEY_RECORDS,
    PLAN_RECORDS,
    DependsOn,
    read_marks,
)
from pipeline.figures.results.terms import ConfirmedDoubt, Figure, Money, RaisedDoubt
from pipeline.figures.terms import TERM_KINDS
from pipeline.figures.warranties.register import UnitWarranty

# This tells pydantic to take a value as it is.
_NOT_VALIDATED = GetPydanticSchema(lambda _, handler: handler(Any))
_PLAN = DependsOn(PLAN_RECORDS, ("exclusion",))
_CAUSES = DependsOn(JOURNEY_RECORDS, JOURNEY_CLAUSES)
_TERM_CLAUSES = tuple(clause for kind in TERM_KINDS.values() for clause in kind.depends_on.clauses)
_WARRANTIES = DependsOn(("units", "usage", "downtime", "failures", "rulings"), ("warranty", *CAUSE_CLAUSES))
_TERM_RECORDS = tuple(dict.fromkeys(records for kind in TERM_KINDS.values() for records in kind.reads))
_DEMONSTRATIONS = DependsOn(_TERM_RECORDS, ("demonstration", *_TERM_CLAUSES))
_CONTESTS = DependsOn(_TERM_RECORDS, ("damages", "currency", *_TERM_CLAUSES))
_FIRST_KEYS = ("format", "method", "contract", "quarter", "as_of", "provisional")


class Span(Figure):
    """The days that are counted: the period, without days before the contract starts or after `as_of`."""

    first_day: date
    last_day: date
    days: int
    days_with_journeys: int
    days_with_timetable: int


class DelayClasses(Figure):
    period: Annotated[Span, _PLAN]
    """The number of days, and how many of them have journeys and a timetable."""
    planned: Annotated[int, _PLAN]
    """The period's journeys that count."""
    excluded: Annotated[int, _PLAN]
    """The journeys that exclusions removed."""
    unrecorded: Annotated[int, DependsOn(DELAY_RECORDS, ("exclusion", "rules"))]
    """The journeys with no recorded arrival."""
    delay_classes: Annotated[
        dict[str, int], DependsOn(DELAY_RECORDS, ("exclusion", "rules", "delay_classes"))
    ]
    """The other journeys, by delay class."""
    exclusions: Annotated[tuple[ExclusionEffect, ...], _PLAN]
    """The exclusions that overlap the period."""


class Contested(Figure):
    cases: int
    """The journeys and failures that have an objection on which no decider has ruled yet."""
    net_due_if_upheld: Decimal | None
    """The period's net amount if all those objections were rulings. Null where no money is agreed."""


# The docstrings of these models and their fields are the user's reference for results.json. `terms` and the
# inputs are not written to it: they let the report and the desk reach the records behind each figure.
class Results(DelayClasses):
    format: int = 1
    """The format of this document, which is 1."""
    method: int
    """The number of the method that computed it. If this key is missing, the method is 1."""
    contract: Annotated[str, DependsOn(clauses=(*NON_JUDGING_TABLES, "calendar"))]
    """Its id."""
    name: str = Field(serialization_alias="quarter")
    """The period's name, under any calendar."""
    as_of: date | None
    """The last day that is counted, if only part of the period is counted."""
    provisional: bool
    """Whether only part of the period is counted."""
    money: Annotated[Money | None, DependsOn(clauses=("damages", "currency", *_TERM_CLAUSES))]
    """The damages and bonuses. It is null if the contract provides for none."""
    contested: Annotated[Contested | None, _CONTESTS] = None
    """The contested cases. It is null if no record in any term's window is contested. Objections change no
    other figure."""
    warranties: Annotated[dict[str, dict[str, UnitWarranty]], _WARRANTIES] = Field(default_factory=dict)
    """The warranty register, by the warranty's id and the unit."""
    demonstrations: Annotated[dict[str, DemonstrationResult], _DEMONSTRATIONS] = Field(default_factory=dict)
    """Where each demonstration stands, by its id."""
    doubts: tuple[RaisedDoubt, ...]
    """Each doubt that changed a term's verdict or amount."""
    confirmations: tuple[ConfirmedDoubt, ...]
    """Who confirmed doubtful records, and why."""
    trends: dict[str, Trend] = Field(default_factory=dict)
    """The trend of each reliability term."""
    class_trends: dict[str, Trend] = Field(default_factory=dict)
    """The trend of each failure class."""
    drivers: dict[str, dict[str, Drivers]]
    """What lies behind the figures of the terms that need attention, by table and name."""
    causes: Annotated[tuple[CauseTally, ...], _CAUSES]
    """The failed journeys by cause, with the most frequent first."""
    incidents: Annotated[tuple[Incident, ...], _CAUSES]
    """The ten worst incidents."""
    downtime: Annotated[Downtime | None, DependsOn(("downtime", "units", "failures"))]
    """Hours and time-based availability, of the fleet and each unit."""
    fracas: Annotated[Fracas | None, DependsOn(("failures", "rulings", "usage", "units"), CAUSE_CLAUSES)]
    """Failures ranked, open corrective actions, and fitted lifetimes."""
    safety: Annotated[SafetyBound | None, DependsOn(("downtime", "units"), ("safety",))]
    """The bound on a fall-back mode, where the contract has one."""
    findings: tuple[Finding, ...]
    """Remarks on the records, each with up to five examples. They change no figure."""
    objections: Annotated[pl.DataFrame, _NOT_VALIDATED] = Field(exclude=True, repr=False)
    if_upheld: Annotated[UpheldOutcome | None, _NOT_VALIDATED] = Field(exclude=True, repr=False)
    terms: Annotated[list[JudgedTerm[Any]], _NOT_VALIDATED] = Field(exclude=True, repr=False)
    inputs: Annotated[PeriodInputs, _NOT_VALIDATED] = Field(exclude=True, repr=False)

    def get_figures(self, table: str) -> dict[str, Any]:
        """Return the figures of one kind's terms, by name."""
        return {term.name: term.figures for term in self.terms if term.kind.table == table}

    def build_document(self) -> dict[str, Any]:
        """Return the content of results.json, with each kind of term in a table of its own."""
        dumped = self.model_dump(mode="json", by_alias=True)
        first_keys = (*_FIRST_KEYS, *DelayClasses.model_fields)
        tables: dict[str, dict[str, Any]] = {table: {} for table in TERM_KINDS}
        for term in self.terms:
            tables[term.kind.table][term.name] = term.document
        return {key: dumped[key] for key in first_keys} | tables | dumped

    def to_json(self) -> str:
        return to_json(self.build_document(), indent=2).decode() + "\n"


# What each top-level part of results.json depends on, as its field or its kind of term declares it.
DEPENDENCIES = {
    **read_marks(Results, DependsOn),
    **{kind.table: kind.depends_on for kind in TERM_KINDS.values()},
    **{kind.trend_table: kind.depends_on for kind in TERM_KINDS.values() if kind.trend_table},
}

"""One period's figures. Their JSON form is results.json."""

from datetime import date
from typing import Annotated, Any

from pydantic import Field, GetPydanticSchema
from pydantic_core import to_json

from checks.findings import Finding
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
from pipeline.figures.results.terms import ConfirmedDoubt, Figure, Money, RaisedDoubt
from pipeline.figures.terms import TERM_KINDS

_AS_IT_IS = GetPydanticSchema(lambda _, handler: handler(Any))


class Span(Figure):
    """The period, cut at the contract's start and at `as_of`."""

    first_day: date
    last_day: date
    days: int
    days_with_journeys: int
    days_with_timetable: int


class DelayClasses(Figure):
    period: Span
    """Its days, and how many of them have journeys and a timetable."""
    planned: int
    """The period's journeys that count."""
    excluded: int
    """Those that exclusions took out."""
    unrecorded: int
    """Those with no arrival."""
    delay_classes: dict[str, int]
    """The other journeys, by delay class."""
    exclusions: tuple[ExclusionEffect, ...]
    """Those that reach into the period."""


class Results(DelayClasses):
    format: int = 1
    """Of this document: 1."""
    method: int
    """The method that made it. A document without one is of method 1."""
    contract: str
    """Its id."""
    name: str = Field(serialization_alias="quarter")
    """The period's name, under any calendar."""
    as_of: date | None
    """The last day counted, where the period is counted in part."""
    provisional: bool
    """Whether it is counted in part."""
    money: Money | None
    """Null where the contract agrees no money."""
    doubts: tuple[RaisedDoubt, ...]
    """Each that changed a term."""
    confirmations: tuple[ConfirmedDoubt, ...]
    """Who confirmed suspects, and why."""
    trends: dict[str, Trend] = Field(default_factory=dict)
    """By reliability term."""
    class_trends: dict[str, Trend] = Field(default_factory=dict)
    """By failure class."""
    drivers: dict[str, dict[str, Drivers]]
    """Of the terms that need attention, by table and name."""
    causes: tuple[CauseTally, ...]
    """The failed journeys by cause, the most first."""
    incidents: tuple[Incident, ...]
    """The ten worst."""
    downtime: Downtime | None
    """Hours and time-based availability, of the fleet and each unit."""
    fracas: Fracas | None
    """Failures ranked, open corrective actions, and fitted lives."""
    safety: SafetyBound | None
    """The bound on a fall-back mode, where the contract has one."""
    findings: tuple[Finding, ...]
    """Remarks on the records, each with up to five examples. They change no figure."""
    terms: Annotated[list[JudgedTerm[Any]], _AS_IT_IS] = Field(exclude=True, repr=False)
    basis: Annotated[PeriodInputs, _AS_IT_IS] = Field(exclude=True, repr=False)

    def of(self, table: str) -> dict[str, Any]:
        """The figures of one kind's terms, by name."""
        return {judged.name: judged.figures for judged in self.terms if judged.kind.table == table}

    def document(self) -> dict[str, Any]:
        dumped = self.model_dump(mode="json", by_alias=True)
        first = (
            "format",
            "method",
            "contract",
            "quarter",
            "as_of",
            "provisional",
            *DelayClasses.model_fields,
        )
        tables: dict[str, dict[str, Any]] = {table: {} for table in TERM_KINDS}
        for judged in self.terms:
            tables[judged.kind.table][judged.name] = judged.document
        return {key: dumped[key] for key in first} | tables | dumped

    def to_json(self) -> str:
        return to_json(self.document(), indent=2).decode() + "\n"

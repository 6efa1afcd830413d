"""One period's figures. Their JSON form is results.json."""

from datetime import date
from typing import Annotated, Any

from pydantic import Field, GetPydanticSchema
from pydantic_core import to_json

from checks.findings import Finding
from pipeline.figures.basis import Basis
from pipeline.figures.judging.judgement import Judgement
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
from pipeline.figures.results.terms import Confirmation, Figure, Money, RaisedDoubt
from pipeline.figures.terms import KINDS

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
    planned: int
    excluded: int
    unrecorded: int
    delay_classes: dict[str, int]
    # Those that reach into the period.
    exclusions: tuple[ExclusionEffect, ...]


class Results(DelayClasses):
    format: int = 1
    method: int
    contract: str
    name: str = Field(serialization_alias="quarter")
    as_of: date | None
    provisional: bool
    # None where the contract agrees no money.
    money: Money | None
    doubts: tuple[RaisedDoubt, ...]
    confirmations: tuple[Confirmation, ...]
    trends: dict[str, Trend] = Field(default_factory=dict)
    class_trends: dict[str, Trend] = Field(default_factory=dict)
    # Of the terms that need attention, by table and name.
    drivers: dict[str, dict[str, Drivers]]
    # All causes, the most journeys first; the ten worst incidents.
    causes: tuple[CauseTally, ...]
    incidents: tuple[Incident, ...]
    downtime: Downtime | None
    fracas: Fracas | None
    safety: SafetyBound | None
    findings: tuple[Finding, ...]
    terms: Annotated[list[Judgement[Any]], _AS_IT_IS] = Field(exclude=True, repr=False)
    basis: Annotated[Basis, _AS_IT_IS] = Field(exclude=True, repr=False)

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
        tables: dict[str, dict[str, Any]] = {table: {} for table in KINDS}
        for judged in self.terms:
            tables[judged.kind.table][judged.name] = judged.document
        return {key: dumped[key] for key in first} | tables | dumped

    def to_json(self) -> str:
        return to_json(self.document(), indent=2).decode() + "\n"

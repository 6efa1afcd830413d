"""One quarter's figures. Their JSON form is results.json."""

from datetime import date

from pydantic import ConfigDict, Field

from pipeline.figures.results.analyses import (
    CauseTally,
    Downtime,
    ExclusionEffect,
    Finding,
    Fracas,
    Incident,
    SafetyBound,
    Trend,
)
from pipeline.figures.results.terms import (
    Availability,
    Figure,
    FleetDefect,
    Money,
    Reliability,
    TimeAvailability,
)
from pipeline.figures.results.workings import Workings


class Period(Figure):
    """The quarter, cut at the contract's start and at `as_of`."""

    first_day: date
    last_day: date
    days: int
    days_with_journeys: int
    days_with_timetable: int


class Results(Figure):
    model_config = ConfigDict(arbitrary_types_allowed=True)

    format: int = 1
    contract: str
    quarter: str
    as_of: date | None
    provisional: bool
    period: Period
    planned: int
    excluded: int
    unrecorded: int
    delay_classes: dict[str, int]
    # Every failure class, with or without a term, and then the terms for some lines only.
    availability: dict[str, Availability]
    reliability: dict[str, Reliability]
    time_availability: dict[str, TimeAvailability]
    fleet_defects: dict[str, FleetDefect]
    # None where the contract agrees no money.
    money: Money | None
    trends: dict[str, Trend]
    class_trends: dict[str, Trend]
    # Those that reach into the period.
    exclusions: tuple[ExclusionEffect, ...]
    # All causes, the most journeys first; the ten worst incidents.
    causes: tuple[CauseTally, ...]
    incidents: tuple[Incident, ...]
    downtime: Downtime | None
    fracas: Fracas | None
    safety: SafetyBound | None
    findings: tuple[Finding, ...]
    workings: Workings = Field(exclude=True, repr=False)

    def to_json(self) -> str:
        return self.model_dump_json(indent=2, by_alias=True) + "\n"

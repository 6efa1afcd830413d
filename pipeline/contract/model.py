"""The contract as a whole, and the mistakes that only show across its tables."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime
from typing import Any, Self
from zoneinfo import ZoneInfo

from pydantic import Field, StrictInt, field_validator, model_validator

from pipeline.contract.authoring import Mistake, Strict, parse_toml
from pipeline.contract.causes import Cause
from pipeline.contract.clauses import (
    Certificates,
    Conditions,
    Exclusion,
    FleetDefect,
    Parties,
    ReportSettings,
    Rules,
    Safety,
    YearCap,
)
from pipeline.contract.quarter import Quarter
from pipeline.contract.terms import AvailabilityTerm, ReliabilityTerm, Term, TimeAvailabilityTerm
from pipeline.contract.values import Currency, Day, FileName, Name, Seconds, Text, Zone

FORMAT = 1
# Each table of terms, with the keys that say what a term is about. A step that changed or forgot one
# would silently judge something else under the old name.
TERM_TABLES = {
    "availability": ("failure_class",),
    "reliability": ("item",),
    "time_availability": ("measure",),
}


class Contract(Strict):
    format: StrictInt
    id: Name
    title: Text
    timezone: Zone
    starts: Day
    cause_codes: FileName = "causes.csv"
    currency: Currency | None = None
    parties: Parties
    conditions: Conditions = Conditions()
    delay_classes: dict[str, Seconds] = Field(default_factory=dict)
    failure_classes: dict[str, Text] = Field(default_factory=dict)
    rules: Rules = Rules()
    availability: tuple[AvailabilityTerm, ...] = ()
    reliability: tuple[ReliabilityTerm, ...] = ()
    time_availability: tuple[TimeAvailabilityTerm, ...] = ()
    exclusion: tuple[Exclusion, ...] = ()
    fleet_defect: tuple[FleetDefect, ...] = ()
    damages: YearCap | None = None
    safety: Safety | None = None
    report: ReportSettings = ReportSettings()
    certificates: Certificates = Certificates()

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.timezone)

    @property
    def first_quarter(self) -> Quarter:
        return Quarter.containing(self.starts)

    def first_day(self, quarter: Quarter) -> date:
        return max(quarter.first_day, self.starts)

    def instant(self, moment: datetime) -> datetime:
        """In UTC. A repeated local time is its first occurrence; a missing one moves on by the gap."""
        return (moment if moment.tzinfo else moment.replace(tzinfo=self.zone)).astimezone(UTC)

    def terms(self) -> Iterator[tuple[str, int, Term]]:
        """Every term with its table's name and its place there."""
        for table in TERM_TABLES:
            for index, term in enumerate(getattr(self, table)):
                yield table, index, term

    @model_validator(mode="before")
    @classmethod
    def _defaults(cls, document: dict[str, Any]) -> dict[str, Any]:
        if document.get("format", FORMAT) != FORMAT:
            raise Mistake(f"is not one that this release reads. Write {FORMAT}, or upgrade.", "format")
        document = dict(document)
        starts = {"from": document["starts"]} if type(document.get("starts")) is date else {}
        for table in TERM_TABLES:
            entries = document.get(table)
            if isinstance(entries, list) and all(isinstance(entry, dict) for entry in entries):
                document[table] = [starts | entry for entry in entries]
        return document

    @field_validator("availability")
    @classmethod
    def _named_after_class(cls, terms: tuple[AvailabilityTerm, ...]) -> tuple[AvailabilityTerm, ...]:
        for index, term in enumerate(terms):
            if term.lines and not term.id:
                raise Mistake("is missing. A term for some lines only needs a name of its own.", index, "id")
        return tuple(term.model_copy(update={"id": term.id or term.failure_class}) for term in terms)

    @field_validator("delay_classes")
    @classmethod
    def _rising_from_zero(cls, classes: dict[str, int]) -> dict[str, int]:
        named: dict[int, str] = {}
        for name, seconds in classes.items():
            if named.setdefault(seconds, name) != name:
                raise Mistake(f'is also where "{named[seconds]}" begins. Give each its own threshold.', name)
        if classes and (0 not in named or len(named) < 2):
            raise Mistake("needs one class that begins at 0 seconds and at least one above it. Add it.")
        return {named[seconds]: seconds for seconds in sorted(named)}

    @model_validator(mode="after")
    def _classes(self) -> Self:
        if not (any(self.terms()) or self.fleet_defect):
            raise Mistake("has no terms. Add an [[availability]] or a [[reliability]] entry.")
        for table in ("delay_classes", "failure_classes"):
            if self.availability and not getattr(self, table):
                raise Mistake("is missing. Availability terms need this table.", table)
        for name, delay_class in self.failure_classes.items():
            if not self.delay_classes.get(delay_class):
                late = [f'"{known}"' for known, seconds in self.delay_classes.items() if seconds]
                remedy = f"Write one of {', '.join(late)}." if late else "Add the [delay_classes] table."
                raise Mistake(f"is not a delay class of late journeys. {remedy}", "failure_classes", name)
        for index, term in enumerate(self.availability):
            if term.failure_class not in self.failure_classes:
                known = ", ".join(f'"{name}"' for name in self.failure_classes)
                message = f"is not in [failure_classes]. Write one of {known}."
                raise Mistake(message, "availability", index, "failure_class")
            if term.id in self.failure_classes and (term.lines or term.id != term.failure_class):
                raise Mistake("is a failure class's name. Choose another.", "availability", index, "id")
        return self

    @model_validator(mode="after")
    def _steps(self) -> Self:
        earlier: dict[tuple[str, str], list[tuple[int, Term]]] = {}
        for table, index, term in self.terms():
            for other_index, other in earlier.setdefault((table, term.id), []):
                same_term = f'entry {other_index + 1}, another step of "{term.id}"'
                if other.from_ == term.from_:
                    message = f"falls on {term.from_}, like {same_term}. Give each step its own date."
                    raise Mistake(message, table, index, "from")
                for key in TERM_TABLES[table]:
                    if str(getattr(term, key)).lower() != str(getattr(other, key)).lower():
                        message = f"differs from {same_term}. Repeat its `{key}`, or choose another `id`."
                        raise Mistake(message, table, index, key)
            earlier[table, term.id].append((index, term))
        return self

    @model_validator(mode="after")
    def _clauses(self) -> Self:
        terms = [term for _, _, term in self.terms()]
        if self.currency is None and any(term.has_damages or term.bonus is not None for term in terms):
            message = 'is missing. Damages and bonuses need one at the top of the file, as "EUR".'
            raise Mistake(message, "currency")
        if self.damages and not any(term.has_damages for term in terms):
            raise Mistake("caps nothing. Give a term damages, or remove it.", "damages", "cap_per_year")
        for index, exclusion in enumerate(self.exclusion):
            if self.instant(exclusion.to) <= self.instant(exclusion.from_):
                message = "is not after `from`. Give the first moment at which journeys count again."
                raise Mistake(message, "exclusion", index, "to")
        names = [clause.id for clause in self.fleet_defect]
        for index, name in enumerate(names):
            if name in names[:index]:
                raise Mistake("is used twice. Give each clause its own.", "fleet_defect", index, "id")
        return self


@dataclass(frozen=True)
class Agreement:
    """All that the parties agreed: the contract and its list of causes."""

    contract: Contract
    causes: tuple[Cause, ...]


def parse_contract(raw: bytes, name: str = "contract.toml") -> Contract:
    return parse_toml(raw, name, Contract)

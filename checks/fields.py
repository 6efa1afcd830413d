"""Every field of every record kind, defined once. Readers, schemas and the manual follow from this."""

from dataclasses import dataclass
from typing import Literal

from pipeline.messages import Message

FieldType = Literal["text", "choice", "date", "instant", "boolean", "number", "decimal"]

STATUSES = ("completed", "partial", "cancelled")
DOWNTIME_KINDS = ("corrective", "preventive", "logistic", "administrative")


@dataclass(frozen=True)
class Field:
    name: str
    type: FieldType
    meaning: Message
    required: bool = False
    """A file must have the column."""
    filled: bool = False
    """No typed row has it null. Where the column is not required, intake supplies the default."""
    caseless: bool = False
    choices: tuple[str, ...] = ()
    since: int = 1
    """The method that first reads it. Under an earlier one, a column of that name is any other column."""


@dataclass(frozen=True)
class RecordKind:
    name: str
    fields: tuple[Field, ...]
    key: tuple[str, ...]
    """A later row with the same key corrects an earlier one. Only a ruling's key has null parts."""

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(field.name for field in self.fields)

    def field(self, name: str) -> Field:
        return self.fields[self.names.index(name)]


def _needed(
    name: str, type: FieldType, meaning: Message, *, caseless: bool = False, choices: tuple[str, ...] = ()
) -> Field:
    return Field(name, type, meaning, required=True, filled=True, caseless=caseless, choices=choices)


_SERVICE_DATE = _needed("service_date", "date", Message("the operating day of the journey"))
_JOURNEY_ID = _needed("journey_id", "text", Message("the journey's name, unique on its service date"))
_PLANNED_ARRIVAL = _needed("planned_arrival", "instant", Message("when the journey was due at its terminal"))
_CAUSE_CODE = _needed("cause_code", "text", Message("a code from the agreed cause list"), caseless=True)
_OWN_CAUSE_CODE = Field("cause_code", "text", _CAUSE_CODE.meaning, caseless=True)
_UNIT = _needed("unit", "text", Message("the vehicle or installation"), caseless=True)
_ANY_UNIT = Field("unit", "text", _UNIT.meaning, caseless=True)
_LINE = Field("line", "text", Message("the line or route"))
_WEIGHTS = (
    Field("km", "decimal", Message("the journey's planned length"), since=2),
    Field("passengers", "decimal", Message("the passengers that it is planned for"), since=2),
)
_FROM = _needed("from", "date", Message("the first day"))
_TO = _needed("to", "date", Message("the last day, inclusive"))

_JOURNEYS = (
    Field(
        "service_date",
        "date",
        Message("the operating day; by default the planned arrival's date"),
        filled=True,
    ),
    _JOURNEY_ID,
    _PLANNED_ARRIVAL,
    Field(
        "actual_arrival", "instant", Message("when it arrived; empty if that was not recorded"), required=True
    ),
    Field(
        "status",
        "choice",
        Message("how the journey ended; by default completed"),
        filled=True,
        choices=STATUSES,
    ),
    _OWN_CAUSE_CODE,
    Field("caused_by", "text", Message("the journey whose delay caused this one's")),
    Field("caused_by_date", "date", Message("that journey's service date; by default the same")),
    _ANY_UNIT,
    _LINE,
    *_WEIGHTS,
)
_DIAGNOSTICS = (
    _SERVICE_DATE,
    _JOURNEY_ID,
    _needed("reported_at", "instant", Message("when the diagnostic system reported")),
    _CAUSE_CODE,
)
_RULINGS = (
    Field("service_date", "date", Message("the service date of the journey ruled on")),
    Field("journey_id", "text", Message("the journey ruled on")),
    Field("failure_id", "text", Message("the failure ruled on, in place of a journey")),
    _CAUSE_CODE,
    _needed("decided_at", "instant", Message("when it was decided; the latest ruling holds")),
    _needed("decided_by", "text", Message("who decided")),
    _needed("reason", "text", Message("why")),
)
_FAILURES = (
    Field(
        "failure_id",
        "text",
        Message("the record's name; by default made of time, item and unit"),
        filled=True,
    ),
    _needed("occurred_at", "instant", Message("when it failed; a date alone means noon")),
    _needed("item", "text", Message("what failed, as the contract names it"), caseless=True),
    _ANY_UNIT,
    Field("position", "text", Message("where on the unit the item sits")),
    _OWN_CAUSE_CODE,
    Field("description", "text", Message("what happened")),
    Field("relevant", "boolean", Message("no where it was found not relevant, as with no fault found")),
    Field("delay_seconds", "number", Message("the delay that it caused")),
    Field("vehicle_replaced", "boolean", Message("whether the vehicle had to be replaced")),
    Field("corrective_action", "text", Message("what is being done about it")),
    Field("closed_on", "date", Message("when the corrective action was closed")),
)
_NIL_RETURNS = (
    _FROM,
    _TO,
    _needed("declared_by", "text", Message("who declares that there were no failures")),
)
_USAGE = (
    _UNIT,
    _FROM,
    _TO,
    Field("km", "decimal", Message("kilometres run on those days")),
    Field("hours", "decimal", Message("operating hours on those days")),
    Field("cycles", "decimal", Message("operating cycles on those days")),
)
_DOWNTIME = (
    _UNIT,
    _needed("start", "instant", Message("when the unit went down")),
    Field("end", "instant", Message("when it was up again; empty while it lasts"), required=True),
    _needed("kind", "choice", Message("why it was down"), choices=DOWNTIME_KINDS),
    Field("failure_id", "text", Message("the failure that was repaired")),
    Field("cause_code", "text", Message("why, where no failure record says it"), caseless=True, since=2),
)
_UNITS = (
    _UNIT,
    _needed("in_service_from", "date", Message("its first day in service")),
    Field("in_service_to", "date", Message("its last day in service")),
)
_TIMETABLE = (_SERVICE_DATE, _JOURNEY_ID, _PLANNED_ARRIVAL, _LINE, _ANY_UNIT, *_WEIGHTS)

RECORD_KINDS: dict[str, RecordKind] = {
    kind.name: kind
    for kind in (
        RecordKind("journeys", _JOURNEYS, ("service_date", "journey_id")),
        RecordKind("diagnostics", _DIAGNOSTICS, ("service_date", "journey_id", "reported_at", "cause_code")),
        RecordKind("rulings", _RULINGS, ("service_date", "journey_id", "failure_id", "decided_at")),
        RecordKind("failures", _FAILURES, ("failure_id",)),
        RecordKind("nil_returns", _NIL_RETURNS, ("from",)),
        RecordKind("usage", _USAGE, ("unit", "from")),
        RecordKind("downtime", _DOWNTIME, ("unit", "start", "kind")),
        RecordKind("units", _UNITS, ("unit",)),
        RecordKind("timetable", _TIMETABLE, ("service_date", "journey_id")),
    )
}

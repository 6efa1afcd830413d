"""This module defines every field of every kind of record.

The readers, the schemas and the manual all follow from it.
"""

from dataclasses import dataclass, replace
from decimal import Decimal
from typing import TYPE_CHECKING, Literal

from pipeline.messages import Message

# `--help` lists the kinds of record, and should not have to load the time zones.
if TYPE_CHECKING:
    from pipeline.method import Method

FieldType = Literal["text", "choice", "date", "instant", "boolean", "number", "decimal"]

STATUSES = ("completed", "partial", "cancelled")
DOWNTIME_KINDS = ("corrective", "preventive", "logistic", "administrative")
SETTLEMENT_KINDS = ("invoiced", "waived")
# The columns of a ruling that each decide one matter.
RULING_MATTERS = ("cause_code", "relevant", "delay_seconds")

SECONDS_IN = {"seconds": Decimal(1), "minutes": Decimal(60), "hours": Decimal(3600), "days": Decimal(86400)}
METRES_IN = {"m": Decimal(1), "km": Decimal(1000), "miles": Decimal("1609.344")}
STORED_UNITS = {"delay_seconds": "seconds", "hours": "hours", "km": "km"}
"""These fields have a unit of measurement, in which the ledger stores them."""


@dataclass(frozen=True)
class RecordField:
    """One column of a kind of record, such as a journey's `planned_arrival`.

    The `meaning` is a phrase that is printed in the manual and in the remedy for an empty cell.
    """

    name: str
    type: FieldType
    meaning: Message
    required: bool = False
    """A file must have the column."""
    filled: bool = False
    """The field is never null in a typed row. If the column is not required, intake supplies a default."""
    caseless: bool = False
    """Letter case is ignored when values are compared."""
    choices: tuple[str, ...] = ()
    signed: bool = False
    """The number may be negative."""
    since: int = 1
    """This method is the first to read the field. Earlier methods ignore a column of that name."""
    on_demand: bool = False
    """The field is read only if a term of the contract uses it."""


@dataclass(frozen=True)
class RecordKind:
    """A kind of record, such as journeys or failures.

    Each has a folder in the inbox and a table in the ledger.
    """

    name: str
    fields: tuple[RecordField, ...]
    key: tuple[str, ...]
    """A later row with the same key corrects an earlier one. Only a ruling's key has null parts."""

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(field.name for field in self.fields)

    def get_field(self, name: str) -> RecordField:
        return self.fields[self.names.index(name)]


def _make_required_field(
    name: str, type: FieldType, meaning: Message, *, caseless: bool = False, choices: tuple[str, ...] = ()
) -> RecordField:
    return RecordField(name, type, meaning, required=True, filled=True, caseless=caseless, choices=choices)


_SERVICE_DATE = _make_required_field("service_date", "date", Message("the operating day of the journey"))
_JOURNEY_ID = _make_required_field(
    "journey_id", "text", Message("the journey's name, unique on its service date")
)
_PLANNED_ARRIVAL = _make_required_field(
    "planned_arrival", "instant", Message("when the journey was due at its terminal")
)
_CAUSE_CODE = _make_required_field(
    "cause_code", "text", Message("a code from the agreed cause list"), caseless=True
)
_OPTIONAL_CAUSE_CODE = RecordField("cause_code", "text", _CAUSE_CODE.meaning, caseless=True)
_UNIT = _make_required_field("unit", "text", Message("the vehicle or installation"), caseless=True)
_OPTIONAL_UNIT = RecordField("unit", "text", _UNIT.meaning, caseless=True)
_LINE = RecordField("line", "text", Message("the line or route"))
_WEIGHTS = (
    RecordField("km", "decimal", Message("the journey's planned length"), since=2),
    RecordField("passengers", "decimal", Message("the passengers that it is planned for"), since=2),
)
_FROM = _make_required_field("from", "date", Message("the first day"))
_TO = _make_required_field("to", "date", Message("the last day, inclusive"))

_JOURNEYS = (
    RecordField(
        "service_date",
        "date",
        Message("the operating day; by default the planned arrival's date"),
        filled=True,
    ),
    _JOURNEY_ID,
    _PLANNED_ARRIVAL,
    RecordField(
        "actual_arrival", "instant", Message("when it arrived; empty if that was not recorded"), required=True
    ),
    RecordField(
        "status",
        "choice",
        Message("how the journey ended; by default completed"),
        filled=True,
        choices=STATUSES,
    ),
    _OPTIONAL_CAUSE_CODE,
    RecordField("caused_by", "text", Message("the journey whose delay caused this one's")),
    RecordField("caused_by_date", "date", Message("that journey's service date; by default the same")),
    _OPTIONAL_UNIT,
    _LINE,
    *_WEIGHTS,
)
_DIAGNOSTICS = (
    _SERVICE_DATE,
    _JOURNEY_ID,
    _make_required_field("reported_at", "instant", Message("when the diagnostic system reported")),
    _CAUSE_CODE,
)
_RULINGS = (
    RecordField("service_date", "date", Message("the service date of the journey ruled on")),
    RecordField("journey_id", "text", Message("the journey ruled on")),
    RecordField("failure_id", "text", Message("the failure ruled on, in place of a journey")),
    _OPTIONAL_CAUSE_CODE,
    _make_required_field("decided_at", "instant", Message("when it was decided; the latest ruling applies")),
    _make_required_field("decided_by", "text", Message("who decided"), caseless=True),
    _make_required_field("reason", "text", Message("why")),
    RecordField("relevant", "boolean", Message("whether the failure is relevant"), since=3),
    RecordField(
        "delay_seconds",
        "number",
        Message("the journey's delay, or the delay that the failure caused"),
        since=3,
    ),
    RecordField(
        "revokes", "boolean", Message("yes to set aside all earlier rulings on the subject"), since=3
    ),
)
_FAILURES = (
    RecordField(
        "failure_id",
        "text",
        Message("the record's name; by default made of time, item and unit"),
        filled=True,
    ),
    _make_required_field("occurred_at", "instant", Message("when it failed; a date alone means noon")),
    _make_required_field("item", "text", Message("what failed, as the contract names it"), caseless=True),
    _OPTIONAL_UNIT,
    RecordField("position", "text", Message("where on the unit the item sits")),
    _OPTIONAL_CAUSE_CODE,
    RecordField("description", "text", Message("what happened")),
    RecordField(
        "relevant",
        "boolean",
        Message("whether the failure is relevant; no if, for example, no fault was found"),
    ),
    RecordField("delay_seconds", "number", Message("the delay that it caused")),
    RecordField("vehicle_replaced", "boolean", Message("whether the vehicle had to be replaced")),
    RecordField("corrective_action", "text", Message("what is being done about it")),
    RecordField("closed_on", "date", Message("when the corrective action was closed")),
    RecordField(
        "severity",
        "text",
        Message("its severity, as the contract names it"),
        caseless=True,
        since=3,
        on_demand=True,
    ),
    RecordField("cost", "decimal", Message("the cost of the repair"), since=3, on_demand=True),
)
_NIL_RETURNS = (
    _FROM,
    _TO,
    _make_required_field("declared_by", "text", Message("who declares that there were no failures")),
)
_USAGE = (
    _UNIT,
    _FROM,
    _TO,
    RecordField("km", "decimal", Message("kilometres run on those days")),
    RecordField("hours", "decimal", Message("operating hours on those days")),
    RecordField("cycles", "decimal", Message("operating cycles on those days")),
)
_DOWNTIME = (
    _UNIT,
    _make_required_field("start", "instant", Message("when the unit went down")),
    RecordField(
        "end", "instant", Message("when it was available again; empty if it is still down"), required=True
    ),
    _make_required_field("kind", "choice", Message("why it was down"), choices=DOWNTIME_KINDS),
    RecordField("failure_id", "text", Message("the failure that was repaired")),
    RecordField(
        "cause_code", "text", Message("the cause, if no failure record gives it"), caseless=True, since=2
    ),
)
_UNITS = (
    _UNIT,
    _make_required_field("in_service_from", "date", Message("its first day in service")),
    RecordField("in_service_to", "date", Message("its last day in service")),
)
_TIMETABLE = (_SERVICE_DATE, _JOURNEY_ID, _PLANNED_ARRIVAL, _LINE, _OPTIONAL_UNIT, *_WEIGHTS)
_SETTLEMENTS = (
    _make_required_field("reference", "text", Message("the settlement's name, such as an invoice number")),
    _make_required_field("period", "text", Message("the period that it concerns")),
    _make_required_field(
        "kind", "choice", Message("whether the amount was invoiced or waived"), choices=SETTLEMENT_KINDS
    ),
    RecordField(
        "amount",
        "decimal",
        Message("the amount, which is negative for a credit note"),
        required=True,
        filled=True,
        signed=True,
    ),
    _make_required_field("dated", "date", Message("the date of the invoice or the waiver")),
    RecordField("reason", "text", Message("why; a waiver needs one")),
)

RECORD_KINDS: dict[str, RecordKind] = {
    kind.name: kind
    for kind in (
        RecordKind("journeys", _JOURNEYS, ("service_date", "journey_id")),
        RecordKind("diagnostics", _DIAGNOSTICS, ("service_date", "journey_id", "reported_at", "cause_code")),
        RecordKind(
            "rulings", _RULINGS, ("service_date", "journey_id", "failure_id", "decided_at", "decided_by")
        ),
        RecordKind("failures", _FAILURES, ("failure_id",)),
        RecordKind("nil_returns", _NIL_RETURNS, ("from",)),
        RecordKind("usage", _USAGE, ("unit", "from")),
        RecordKind("downtime", _DOWNTIME, ("unit", "start", "kind")),
        RecordKind("units", _UNITS, ("unit",)),
        RecordKind("timetable", _TIMETABLE, ("service_date", "journey_id")),
        RecordKind("settlements", _SETTLEMENTS, ("reference",)),
    )
}


def get_record_kind(name: str, method: "Method") -> RecordKind:
    """Return a kind of record, with the key that it has under a method."""
    kind = RECORD_KINDS[name]
    if name == "rulings" and not method.has("wider_rulings"):
        return replace(kind, key=tuple(part for part in kind.key if part != "decided_by"))
    return kind

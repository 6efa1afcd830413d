"""This module holds the tables of contract.toml other than its terms and its calendar.

The docstring below each key is its description in the manual and in the JSON Schema.
"""

from typing import Annotated, Literal, Self

from pydantic import Field, StrictBool, StrictInt, model_validator

from pipeline.contract.toml_reader import Mistake, StrictTable
from pipeline.contract.values import (
    Amount,
    Categories,
    FileName,
    Fingerprints,
    Moment,
    Name,
    Names,
    OneOrMore,
    Positive,
    Text,
)
from pipeline.messages import Message


class Parties(StrictTable):
    """The `[parties]` table names the two who sign."""

    operator: Text
    """The name of the party that runs the service. Any damages are owed to it."""
    contractor: Text
    """The name of the party that must meet the terms. Any bonus is owed to it."""


class Conditions(StrictTable):
    """The `[conditions]` table says what the agreed values depend on."""

    system_configuration: Text | None = None
    """The line, vehicles and equipment."""
    operating_programme: Text | None = None
    """The service that is to be run."""
    maintenance_programme: Text | None = None
    """The maintenance that is to be done."""


class Rules(StrictTable):
    """The `[rules]` table says which causes are the contractor's, and what becomes of the unknown."""

    contractor_causes: Categories = ("technical", "maintenance")
    """The categories of cause that count against the contractor."""
    unattributed: Literal["open", "contractor", "operator"] = "open"
    """The party that a case counts against if it has no settled cause. By default it stays open."""
    unrecorded: Literal["open", "failed", "on_time"] = "open"
    """How a journey with no recorded arrival is counted."""
    missing_days: Literal["open", "no_service"] = "open"
    """With "no_service", a day with few or no journeys is accepted as it is, and raises no doubt."""
    deciders: Names | None = None
    """The names of those who may decide cases. A ruling by anyone else is an objection."""


class Exclusion(StrictTable):
    """An `[[exclusion]]` takes out the records from one moment up to another, such as during a strike."""

    from_: Moment = Field(alias="from")
    """The first moment that is excluded. It is in the contract's time zone unless it has an offset."""
    to: Moment
    """The first moment that counts again."""
    reason: Text
    """Why this time is excluded. The report prints it."""
    lines: Names | None = None
    """Only the journeys of these lines."""
    units: Text | None = None
    """The exclusion applies only to units whose names match this pattern."""
    clause: Name | None = None
    """The number of the clause in the signed contract."""
    applies_to: OneOrMore[Literal["journeys", "failures", "downtime"]] = ("journeys",)
    """The kinds of record that are excluded, for every term."""

    @model_validator(mode="after")
    def _check_lines_select_journeys(self) -> Self:
        if self.lines and set(self.applies_to) != {"journeys"}:
            raise Mistake(
                Message("selects journeys only. Write a separate exclusion for failures and downtime."),
                "lines",
            )
        return self


class DamagesCaps(StrictTable):
    """The `[damages]` table caps the damages of all terms together."""

    cap_per_period: Amount | None = None
    """The cap on all damages in one period. It is applied after each term's own cap."""
    cap_per_year: Amount | None = None
    """The cap on all damages in one contract year. It is applied after the cap per period. An issued
    period counts with the amount that was issued."""
    clause: Name | None = None
    """The number of the clause in the signed contract."""

    @model_validator(mode="after")
    def _check_some_cap_is_given(self) -> Self:
        if self.cap_per_period is None and self.cap_per_year is None:
            raise Mistake(Message("is missing. Give it, or `cap_per_period`, or both."), "cap_per_year")
        return self


class Safety(StrictTable):
    """The `[safety]` table bounds the time that may be spent in a fall-back mode."""

    tolerable_hazard_rate_per_hour: Positive
    """The tolerable hazard rate. The fall-back mode's part of the total must stay below it."""
    fallback_hazard_rate_per_hour: Positive
    """The hazard rate while the system runs in the fall-back mode."""
    units: Text | None = None
    """A pattern for the names of the units whose downtime puts the system into the fall-back mode."""
    clause: Name | None = None
    """The number of the clause in the signed contract."""

    @model_validator(mode="after")
    def _check_fallback_is_worse(self) -> Self:
        if self.fallback_hazard_rate_per_hour <= self.tolerable_hazard_rate_per_hour:
            raise Mistake(
                Message(
                    "is not above the tolerable rate, so it sets no limit on availability. Swap or "
                    "correct the two."
                ),
                "fallback_hazard_rate_per_hour",
            )
        return self


class ReportSettings(StrictTable):
    """The `[report]` table says how the report looks and when it is drafted."""

    language: Text = "en"
    """The language of the report: "en" or "de"."""
    paper: Literal["A4", "Letter"] = "A4"
    """The size of the pages."""
    operator_logo: FileName | None = None
    """A PNG, JPEG or SVG file beside contract.toml, of at most 5 MB and 25 million pixels."""
    contractor_logo: FileName | None = None
    """The contractor's logo, with the same rules as `operator_logo`."""
    evidence_beside: StrictBool = False
    """If true, the original files go into a separate evidence.zip instead of into the PDF."""
    draft_day: Annotated[StrictInt, Field(ge=1, le=28)] = 10
    """The schedule makes a period's draft this many days after the period's last day."""


class Certificates(StrictTable):
    """The `[certificates]` table lists SHA-256 fingerprints.

    If a party has any, no other key signs for it.
    """

    operator: Fingerprints = ()
    """The fingerprints of the operator's certificates, as `keygen` prints them. If none is given, any key
    may sign."""
    contractor: Fingerprints = ()
    """The fingerprints of the contractor's certificates, with the same rules as `operator`."""

    @model_validator(mode="after")
    def _check_no_certificate_is_shared(self) -> Self:
        if set(self.operator) & set(self.contractor):
            raise Mistake(
                Message("names one of the operator's certificates. Give each party its own certificate."),
                "contractor",
            )
        return self

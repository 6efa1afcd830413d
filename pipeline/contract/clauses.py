"""The contract's tables other than its terms."""

from typing import Annotated, Literal, Self

from pydantic import Field, StrictBool, StrictInt, model_validator

from pipeline.contract.authoring import Mistake, Strict
from pipeline.contract.values import (
    Amount,
    Cash,
    Categories,
    FileName,
    Fingerprints,
    Moment,
    Name,
    Names,
    Positive,
    Several,
    Text,
)


class Parties(Strict):
    operator: Text
    """Who runs the service, and is owed any damages."""
    contractor: Text
    """Who answers for the terms, and is owed any bonus."""


class Conditions(Strict):
    system_configuration: Text | None = None
    """The line, vehicles and equipment."""
    operating_programme: Text | None = None
    """The service that is to be run."""
    maintenance_programme: Text | None = None
    """The maintenance that is to be done."""


class Rules(Strict):
    contractor_causes: Categories = ("technical", "maintenance")
    """The categories of cause that count against the contractor."""
    unattributed: Literal["open", "contractor", "operator"] = "open"
    """Whose a case is that has no settled cause."""
    unrecorded: Literal["open", "failed", "on_time"] = "open"
    """What a journey with no recorded arrival counts as."""
    missing_days: Literal["open", "no_service"] = "open"
    """"no_service" takes a day with few or no journeys as it stands, and raises no doubt."""
    deciders: Names | None = None
    """The only names whose rulings apply. Any other ruling is a proposal."""


class Exclusion(Strict):
    """Takes out the records of [from, to). A time with no offset is in the contract's zone."""

    from_: Moment = Field(alias="from")
    """The first moment that is taken out, in the contract's zone unless it has an offset."""
    to: Moment
    """The first moment that counts again."""
    reason: Text
    """Printed in the report."""
    lines: Names | None = None
    """Only the journeys of these lines."""
    units: Text | None = None
    """Only the units that fit this pattern."""
    clause: Name | None = None
    """The reference into the signed contract."""
    applies_to: Several[Literal["journeys", "failures", "downtime"]] = ("journeys",)
    """The records that it takes out of every term."""

    @model_validator(mode="after")
    def _lines_are_of_journeys(self) -> Self:
        if self.lines and set(self.applies_to) != {"journeys"}:
            raise Mistake(
                "picks journeys only. Give failures and downtime an exclusion of their own.", "lines"
            )
        return self


class Payment(Strict):
    per_period: Cash
    """What the operator pays for one period."""


class YearCap(Strict):
    cap_per_year: Amount
    """The most in a contract year, after each term's own cap."""
    clause: Name | None = None
    """The reference into the signed contract."""


class Safety(Strict):
    tolerable_hazard_rate_per_hour: Positive
    """The rate that the fall-back mode's part must stay below."""
    fallback_hazard_rate_per_hour: Positive
    """The rate while running in the fall-back mode."""
    units: Text | None = None
    """A pattern for the units whose downtime means running in that mode."""
    clause: Name | None = None
    """The reference into the signed contract."""

    @model_validator(mode="after")
    def _fallback_is_worse(self) -> Self:
        if self.fallback_hazard_rate_per_hour <= self.tolerable_hazard_rate_per_hour:
            raise Mistake(
                "is not above the tolerable rate, so it bounds nothing. Swap or correct the two.",
                "fallback_hazard_rate_per_hour",
            )
        return self


class ReportSettings(Strict):
    language: Text = "en"
    """"en" or "de"."""
    paper: Literal["A4", "Letter"] = "A4"
    """The size of the pages."""
    operator_logo: FileName | None = None
    """A PNG, JPEG or SVG file beside contract.toml, of at most 5 MB and 25 million pixels."""
    contractor_logo: FileName | None = None
    """As `operator_logo`."""
    evidence_beside: StrictBool = False
    """Puts the original files into evidence.zip, and not into the PDF."""
    draft_day: Annotated[StrictInt, Field(ge=1, le=28)] = 10
    """The schedule drafts a period so many days after its last day."""


class Certificates(Strict):
    """SHA-256 fingerprints. Where a party has any, no other key signs for it."""

    operator: Fingerprints = ()
    """The fingerprints that `keygen` prints. If there are none, any key may sign."""
    contractor: Fingerprints = ()
    """As `operator`."""

    @model_validator(mode="after")
    def _one_party_each(self) -> Self:
        if set(self.operator) & set(self.contractor):
            raise Mistake("names one of the operator's certificates. Give each party its own.", "contractor")
        return self

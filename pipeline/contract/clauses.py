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
    contractor: Text


class Conditions(Strict):
    system_configuration: Text | None = None
    operating_programme: Text | None = None
    maintenance_programme: Text | None = None


class Rules(Strict):
    contractor_causes: Categories = ("technical", "maintenance")
    unattributed: Literal["open", "contractor", "operator"] = "open"
    unrecorded: Literal["open", "failed", "on_time"] = "open"
    missing_days: Literal["open", "no_service"] = "open"
    deciders: Names | None = None


class Exclusion(Strict):
    """Takes out the records of [from, to). A time with no offset is in the contract's zone."""

    from_: Moment = Field(alias="from")
    to: Moment
    reason: Text
    lines: Names | None = None
    units: Text | None = None
    clause: Name | None = None
    applies_to: Several[Literal["journeys", "failures", "downtime"]] = ("journeys",)

    @model_validator(mode="after")
    def _lines_are_of_journeys(self) -> Self:
        if self.lines and set(self.applies_to) != {"journeys"}:
            raise Mistake(
                "picks journeys only. Give failures and downtime an exclusion of their own.", "lines"
            )
        return self


class Payment(Strict):
    per_period: Cash


class YearCap(Strict):
    cap_per_year: Amount
    clause: Name | None = None


class Safety(Strict):
    tolerable_hazard_rate_per_hour: Positive
    fallback_hazard_rate_per_hour: Positive
    units: Text | None = None
    clause: Name | None = None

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
    paper: Literal["A4", "Letter"] = "A4"
    operator_logo: FileName | None = None
    contractor_logo: FileName | None = None
    evidence_beside: StrictBool = False
    draft_day: Annotated[StrictInt, Field(ge=1, le=28)] = 10


class Certificates(Strict):
    """SHA-256 fingerprints. Where a party has any, no other key signs for it."""

    operator: Fingerprints = ()
    contractor: Fingerprints = ()

    @model_validator(mode="after")
    def _one_party_each(self) -> Self:
        if set(self.operator) & set(self.contractor):
            raise Mistake("names one of the operator's certificates. Give each party its own.", "contractor")
        return self

"""The keys of a `[[time_availability]]` entry in contract.toml, and its figures in results.json."""

from decimal import Decimal
from typing import Literal, Self

from pydantic import model_validator

from pipeline.contract.terms import HOUR_KEYS, MONEY_KEYS, STEP_KEYS, PercentTerm
from pipeline.contract.toml_reader import Mistake
from pipeline.contract.values import Probability
from pipeline.figures.results.terms import TermFigures
from pipeline.messages import Message


class TimeAvailabilityTerm(PercentTerm):
    takes = (*STEP_KEYS, *MONEY_KEYS, *HOUR_KEYS, "units", "fleet", "contractor_only", "grace_minutes")
    subject = ("measure",)

    measure: Literal["inherent", "technical", "operational"]
    """Which downtime counts. "inherent" counts corrective downtime, "technical" counts corrective and
    preventive downtime, and "operational" counts all."""
    confidence: Probability = Decimal("0.90")
    """The confidence level of the two-sided bounds."""

    @property
    def counted_records(self) -> str:
        return "downtime"

    @model_validator(mode="after")
    def _check_damages(self) -> Self:
        if self.damages_per_failure is not None:
            raise Mistake(
                Message("needs a count of failures. Use `damages_bands` or `damages_per_step`."),
                "damages_per_failure",
            )
        return self


class TimeShare(TermFigures):
    measure: Literal["inherent", "technical", "operational"]
    availability: float | None
    """The availability, which lies between `lower` and `upper` at `confidence`."""
    availability_worst: float | None
    """The availability if the downtime that has no cause counts too."""
    open_hours: float
    lower: float | None
    upper: float | None
    confidence: Decimal
    up_hours: float
    down_hours: float
    down_times: int
    """Unbroken stretches of the downtime that counts."""
    allowed_hours: float | None
    """The most downtime that meets the limit."""
    limit_percent: Decimal | None
    target_percent: Decimal | None

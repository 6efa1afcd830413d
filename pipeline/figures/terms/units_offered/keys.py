"""The keys of a `[[units_offered]]` entry in contract.toml, and its figures in results.json."""

from decimal import Decimal
from typing import Self

from pydantic import model_validator

from pipeline.contract.authoring import Mistake
from pipeline.contract.selectors import stretches
from pipeline.contract.terms import HOURS, MONEY, STEPS, PercentTerm
from pipeline.contract.values import DAY_MINUTES, Clock, Count, Percent, Several, minute_of_day
from pipeline.figures.results.terms import TermFigures
from pipeline.messages import Message


class UnitsOfferedTerm(PercentTerm):
    takes = (*STEPS, *MONEY, *HOURS, "units", "fleet", "contractor_only")

    required: Count
    """So many units must be in service and not down."""
    at: Several[Clock]
    """At each of these local times, as "06:00"."""
    limit_percent: Percent = Decimal(100)
    """Of the units required, summed over the moments."""

    @property
    def counts(self) -> str:
        return "downtime"

    @property
    def minutes(self) -> list[int]:
        """The moments of `at` that fall within the term's `times`, in minutes after midnight."""
        minutes = sorted(map(minute_of_day, self.at))
        return [
            minute for minute in minutes if any(first <= minute < after for first, after in stretches(self))
        ]

    @property
    def formulas(self) -> dict[str, str]:
        return {"missing": "MAX(0,{required}-{offered})"}

    @model_validator(mode="after")
    def _check_moments_and_fleet(self) -> Self:
        minutes = list(map(minute_of_day, self.at))
        if DAY_MINUTES in minutes or len(set(minutes)) < len(minutes):
            raise Mistake(
                Message('names a moment twice, or one as "24:00". Name each once, and midnight as "00:00".'),
                "at",
            )
        if not self.minutes:
            raise Mistake(Message("holds none of the moments in `at`. Remove it."), "times")
        if self.fleet and self.required > len(self.fleet):
            raise Mistake(
                Message(
                    "is more than the {units} units in `fleet`. Correct one of the two.",
                    units=len(self.fleet),
                ),
                "required",
            )
        return self


class Offered(TermFigures):
    """Units are summed over the moments."""

    moments: int
    required: int
    missing: int
    """Units short of those required."""
    open: int
    """Units that may be missing through the contractor too."""
    allowed: int | None
    """The most missing units that meet the limit."""
    margin: int | None
    """allowed − missing."""
    availability: float | None
    availability_worst: float | None
    limit_percent: Decimal | None
    target_percent: Decimal | None

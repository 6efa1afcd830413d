"""The keys of a `[[units_offered]]` entry in contract.toml, and its figures in results.json."""

from decimal import Decimal
from typing import Self

from pydantic import model_validator

from pipeline.contract.selectors import list_time_ranges
from pipeline.contract.terms import HOUR_KEYS, MONEY_KEYS, STEP_KEYS, PercentTerm
from pipeline.contract.toml_reader import Mistake
from pipeline.contract.values import DAY_MINUTES, Clock, Count, OneOrMore, Percent, parse_minute_of_day
from pipeline.figures.results.terms import TermFigures
from pipeline.messages import Message


class UnitsOfferedTerm(PercentTerm):
    takes = (*STEP_KEYS, *MONEY_KEYS, *HOUR_KEYS, "units", "fleet", "contractor_only")

    required: Count
    """The number of units that must be in service and not down."""
    at: OneOrMore[Clock]
    """The local times at which the units are counted, such as "06:00"."""
    limit_percent: Percent = Decimal(100)
    """The lowest permitted share of the required units, added up over all those times."""

    @property
    def counted_records(self) -> str:
        return "downtime"

    @property
    def minutes(self) -> list[int]:
        """The moments of `at` that fall within the term's `times`, in minutes after midnight."""
        minutes = sorted(map(parse_minute_of_day, self.at))
        return [
            minute
            for minute in minutes
            if any(first <= minute < after for first, after in list_time_ranges(self))
        ]

    @property
    def formulas(self) -> dict[str, str]:
        return {"missing": "MAX(0,{required}-{offered})"}

    @model_validator(mode="after")
    def _check_moments_and_fleet(self) -> Self:
        minutes = list(map(parse_minute_of_day, self.at))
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
    """The units that were missing from those required."""
    open: int
    """Further missing units, which may count against the contractor too."""
    allowed: int | None
    """The most missing units that meet the limit."""
    margin: int | None
    """allowed − missing."""
    availability: float | None
    availability_worst: float | None
    limit_percent: Decimal | None
    target_percent: Decimal | None

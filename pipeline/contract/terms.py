"""Terms: dated limit and target values, each with what hangs on it."""

from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise
from typing import Literal, Self, TypeVar

from pydantic import Field, StrictBool, model_validator

from pipeline.contract.authoring import Mistake, Strict
from pipeline.contract.values import (
    Amount,
    Count,
    Day,
    Name,
    Names,
    NotNegative,
    Percent,
    Positive,
    Probability,
    Seconds,
    Text,
)

Exposure = Literal["km", "hours", "cycles", "journeys", "days"]
METERED = ("km", "hours", "cycles")


class Band(Strict):
    """The amount due once the limit is missed by more than `shortfall_over`."""

    shortfall_over: NotNegative
    amount: Amount


class Term(Strict):
    id: Name
    # The contract fills in its `starts` where a term gives no date.
    from_: Day = Field(default=date.min, alias="from")
    clause: Name | None = None
    window_quarters: Count = 1
    consecutive_breaches: Count | None = None
    damages_per_failure: Amount | None = None
    damages_bands: tuple[Band, ...] = ()
    damages_cap: Amount | None = None
    bonus: Amount | None = None

    @property
    def has_damages(self) -> bool:
        return self.damages_per_failure is not None or bool(self.damages_bands)

    @model_validator(mode="after")
    def _damages(self) -> Self:
        if self.damages_per_failure is not None and self.damages_bands:
            raise Mistake("stands beside `damages_per_failure`. Keep one of the two.", "damages_bands")
        if self.damages_cap is not None and not self.has_damages:
            raise Mistake("caps nothing. Add `damages_per_failure` or `damages_bands`.", "damages_cap")
        for lower, higher in pairwise(self.damages_bands):
            if higher.shortfall_over <= lower.shortfall_over or higher.amount < lower.amount:
                raise Mistake(
                    "do not rise. List them from the least shortfall and amount up.", "damages_bands"
                )
        return self

    def _bonus_needs(self, target: object) -> None:
        if self.bonus is not None and target is None:
            raise Mistake("is due at the target, and this term has none. Add a target.", "bonus")


class PercentTerm(Term):
    limit_percent: Percent
    target_percent: Percent | None = None

    @model_validator(mode="after")
    def _limit_and_target(self) -> Self:
        if self.limit_percent < 1:
            remedy = f"Write it in per cent, as {(100 * self.limit_percent).normalize():f}."
            raise Mistake(f"looks like a share of 1. {remedy}", "limit_percent")
        if self.target_percent is not None and self.target_percent < self.limit_percent:
            raise Mistake(
                f"is below `limit_percent` = {self.limit_percent}. "
                "The target is the higher availability: swap or correct them.",
                "target_percent",
            )
        self._bonus_needs(self.target_percent)
        return self


class AvailabilityTerm(PercentTerm):
    """Technical availability in one failure class. `id` is that class's name unless it has `lines`."""

    id: Name = ""
    failure_class: Name
    lines: Names | None = None


class TimeAvailabilityTerm(PercentTerm):
    measure: Literal["inherent", "technical", "operational"]
    units: Text | None = None
    confidence: Probability = Decimal("0.90")

    @model_validator(mode="after")
    def _no_count(self) -> Self:
        if self.damages_per_failure is not None:
            raise Mistake("needs a count of failures. Use `damages_bands` here.", "damages_per_failure")
        return self


class Milestone(Strict):
    """A point in a unit's life: a date, or days, months or distance from its entry into service."""

    until: Day | None = None
    days: Count | None = None
    months: Count | None = None
    km: Positive | None = None

    @model_validator(mode="after")
    def _not_empty(self) -> Self:
        if not self.model_fields_set:
            raise Mistake("is empty. Give `until`, `days`, `months` or `km`.")
        return self


class DefectRule(Strict):
    """A failure counts if it meets any of the conditions given."""

    delay_over_seconds: Seconds | None = None
    vehicle_replaced: StrictBool = False

    @model_validator(mode="after")
    def _not_empty(self) -> Self:
        if self.delay_over_seconds is None and not self.vehicle_replaced:
            raise Mistake("lets no failure count. Give `delay_over_seconds` or `vehicle_replaced = true`.")
        return self


class ReliabilityTerm(Term):
    item: Name | None = None
    exposure: Exposure
    units: Text | None = None
    per: Positive | None = None
    limit: NotNegative | None = None
    target: NotNegative | None = None
    limit_mtbf: Positive | None = None
    target_mtbf: Positive | None = None
    confidence: Probability = Decimal("0.90")
    judged_on: Literal["observed", "upper_bound", "lower_bound"] = "observed"
    only_if: DefectRule | None = None
    not_relevant: Literal["counted", "left_out"] = "counted"
    burn_in: Milestone | None = None
    warranty: Milestone | None = None
    clock: Literal["calendar", "exposure", "unit_age", "unit_exposure"] = "calendar"

    @property
    def rate_per(self) -> Decimal:
        """The exposure that rates are stated per; beside an MTBF, the next power of ten unless given."""
        if self.per is not None:
            return self.per
        return Decimal(10) ** ((self.limit_mtbf or Decimal(1)).adjusted() + 1)

    @property
    def limit_rate(self) -> Fraction:
        """The most failures per one unit of exposure."""
        return self._rate(self.limit, self.limit_mtbf) or Fraction(0)

    @property
    def target_rate(self) -> Fraction | None:
        return self._rate(self.target, self.target_mtbf)

    def _rate(self, failures: Decimal | None, mtbf: Decimal | None) -> Fraction | None:
        if mtbf is not None:
            return 1 / Fraction(mtbf)
        return None if failures is None else Fraction(failures) / Fraction(self.rate_per)

    @model_validator(mode="after")
    def _limit_and_target(self) -> Self:
        if self.limit_mtbf is None:
            if self.limit is None:
                raise Mistake("is missing. Give `limit` with `per`, or `limit_mtbf`.", "limit")
            if self.per is None:
                raise Mistake("is missing. Say per how much exposure `limit` is meant.", "per")
            if self.target_mtbf is not None:
                raise Mistake("stands beside a `limit` that is a rate. Use `target`.", "target_mtbf")
        elif self.limit is not None:
            raise Mistake("stands beside `limit`. Keep one of the two.", "limit_mtbf")
        elif self.target is not None:
            raise Mistake("is a rate, and the limit is an MTBF. Use `target_mtbf`.", "target")
        if self.target_rate is not None and self.target_rate > self.limit_rate:
            key, side = ("target", f"above `limit` = {self.limit}")
            if self.limit_mtbf is not None:
                key, side = ("target_mtbf", f"below `limit_mtbf` = {self.limit_mtbf}")
            raise Mistake(f"is {side}. The target means fewer failures: swap or correct them.", key)
        self._bonus_needs(self.target_rate)
        return self

    @model_validator(mode="after")
    def _needs_usage(self) -> Self:
        per_unit = {
            "burn_in": self.burn_in,
            "warranty": self.warranty,
            "clock": self.clock == "unit_exposure",
        }
        for key, given in per_unit.items():
            if given and self.exposure not in METERED:
                raise Mistake(
                    f'needs each unit\'s own exposure, which "{self.exposure}" does not give. '
                    'Set `exposure` to "km", "hours" or "cycles".',
                    key,
                )
        return self


AnyTerm = TypeVar("AnyTerm", bound=Term)


def steps_by_id(terms: Iterable[AnyTerm]) -> dict[str, list[AnyTerm]]:
    """Each term's steps by date, the terms in the order in which the contract names them."""
    steps: dict[str, list[AnyTerm]] = {}
    for term in terms:
        steps.setdefault(term.id, []).append(term)
    return {name: sorted(dated, key=lambda term: term.from_) for name, dated in steps.items()}


def in_force(steps: Sequence[AnyTerm], day: date) -> AnyTerm | None:
    return max((term for term in steps if term.from_ <= day), key=lambda term: term.from_, default=None)

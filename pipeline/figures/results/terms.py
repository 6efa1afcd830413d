"""The figures of the terms that carry a verdict. A figure that cannot be computed is None."""

from collections.abc import Callable
from datetime import date
from decimal import Decimal
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from pipeline.figures.results.dependencies import ON_BEST_CASE, ON_EXPOSURE, ON_SETTLED

Verdict = Literal[
    "no_data", "not_agreed", "target_met", "limit_met", "breach", "undetermined", "charged", "nothing_due"
]
UndecidedReason = Literal[
    "open_cases",  # the open cases decide it
    "failure_records_missing",  # a period of the window has no failure record and no nil return
    "usage_missing",  # some day of the window has no usage row
    "downtime_records_missing",  # a period of the window has no downtime record and no nil return
    "too_little_exposure",  # not even no failure at all would bring the upper bound under the limit
    "cover_unknown",  # the records do not say when some unit's burn-in or warranty ends
    "journeys_missing",  # the period has no journey to charge on
    "line_unknown",  # some journeys name no line, and whether they belong to the term decides it
]


# Every model in results.json derives from this one.
class Figure(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)


def only_where_given() -> Any:
    """Return a field that results.json leaves out where it is None."""
    return Field(default=None, exclude_if=lambda value: value is None)


class PastPeriod(Figure):
    """A term in one period, as it is judged.

    Values are shares of 1, or rates in the present step's `per`: the observed one, or the bound that the
    term is judged on.
    """

    period: str = Field(serialization_alias="quarter")
    best: float | None
    """The value if no open case counts against the contractor."""
    worst: float | None
    """The value if all open cases count against the contractor."""
    limit: float | None
    target: float | None
    verdict: Verdict
    interim: bool | None = only_where_given()

    def convert_values(self, convert: Callable[[float], float | None]) -> "PastPeriod":
        """Return this period with each of its values, the limit and the target included, converted."""
        values = {"best": self.best, "worst": self.worst, "limit": self.limit, "target": self.target}
        return self.model_copy(
            update={name: convert(value) for name, value in values.items() if value is not None}
        )


class DamagesWorking(Figure):
    """How a term's damages are computed. Damages per failure are (`failures` − `allowed`) × `rate`. With
    bands, they are the amount of the band that `shortfall` reaches.

    The counts and the shortfall are the period's own, even where the term's window is longer.
    """

    failures: Annotated[int | None, ON_SETTLED] = None
    allowed: Annotated[int | None, ON_EXPOSURE] = None
    rate: Annotated[Decimal | None, ON_BEST_CASE] = None
    shortfall: Annotated[float | None, ON_BEST_CASE] = None
    """By how much the limit is missed: in percentage points for a share, and in per cent of the limit for
    a rate."""
    band_over: Decimal | None = None
    steps: float | None = only_where_given()
    chargeable: bool
    """It is false if the window as a whole does not miss the limit, so that nothing is due."""
    before_cap: Annotated[Decimal, ON_BEST_CASE]
    cap: Decimal | None
    open_could_add: Decimal | None
    """It is null if there is no upper bound."""

    @property
    def has_figure(self) -> bool:
        """Whether the period has exposure of its own to charge on."""
        return (self.shortfall if self.rate is None else self.allowed) is not None


class BreachRisk(Figure):
    """The probability of missing the limit next period, if the rate of the last `basis` periods holds."""

    probability: float
    probability_worst: float
    """The same with every open case counted against the contractor."""
    basis: int = Field(serialization_alias="basis_quarters")
    allowed: int
    """The failures, or whole hours of downtime, that the next period may have. It is negative if the
    window's allowance is already exceeded."""


class TermFigures(Figure):
    verdict: Verdict
    doubts: tuple[str, ...] = ()
    """Why the verdict is `undetermined` or `no_data`: a check's code, or what the records lack."""
    interim: bool | None = only_where_given()
    """Whether the contract year is still running. It is given only for a term that is judged by the year."""
    in_force_from: date | None
    """The `from` of the step in force; null before the first."""
    clause: str | None
    window_from: date
    """The first day counted."""
    consecutive_breaches: int = 0
    """How many times in a row the limit was missed, up to this period."""
    breaches_triggered: bool | None = None
    """Whether that has reached the term's `consecutive_breaches`. It is null if the term has no such key."""
    damages: Annotated[Decimal | None, ON_BEST_CASE] = only_where_given()
    """The damages. This key and the next two are given only if the step provides for them."""
    damages_working: DamagesWorking | None = only_where_given()
    bonus: Decimal | None = only_where_given()
    risk: BreachRisk | None = None
    history: tuple[PastPeriod, ...] = ()
    """Every period from the contract's start up to and including this one."""


class Money(Figure):
    currency: str
    damages: Decimal
    """The terms' damages, each after its own cap."""
    period_cap: Decimal | None = only_where_given()
    """The cap per period. It is given only if the contract has one."""
    year_from: date | None
    """The first day of the contract year, where that has a cap."""
    year_cap: Decimal | None
    due_earlier_in_year: Decimal | None
    """The damages due for the year's other periods. An issued period counts as it was issued, and an
    earlier period that is not issued counts with its current amount."""
    damages_due: Decimal
    """The damages after the cap per period and the yearly cap."""
    open_could_add: Decimal | None
    """What the worst case would add. It is null if there is no upper bound."""
    bonus: Decimal
    net_due: Decimal
    """damages_due − bonus. The contractor owes it if positive, the operator if negative."""

    @property
    def after_period_cap(self) -> Decimal:
        """The damages after the cap per period, and before the year's cap."""
        return self.damages if self.period_cap is None else min(self.damages, self.period_cap)


class RaisedDoubt(Figure):
    """A doubt that changes a verdict or money."""

    code: str
    terms: tuple[str, ...]
    count: int
    """The number of doubtful records."""
    examples: tuple[str, ...]
    at_stake: Decimal | None
    """The damages and bonuses that depend on the doubts and open cases of those terms. It is null if there
    is no upper bound."""


class ConfirmedDoubt(Figure):
    """A confirmation of doubtful records that lie in some term's window."""

    code: str
    by: str
    reason: str
    count: int

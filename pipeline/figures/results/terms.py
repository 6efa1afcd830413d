"""The figures of the terms that carry a verdict. A figure that cannot be computed is None."""

from datetime import date
from decimal import Decimal
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

Verdict = Literal["no_data", "not_agreed", "target_met", "limit_met", "breach", "undetermined"]
Doubt = Literal[
    "open_cases",  # the open cases decide it
    "failure_records_missing",  # a quarter of the window has no failure record and no nil return
    "usage_missing",  # some day of the window has no usage row
    "downtime_records_missing",  # a quarter of the window has no downtime record and no nil return
    "too_little_exposure",  # not even no failure at all would bring the upper bound under the limit
    "cover_unknown",  # the records do not say when some unit's burn-in or warranty ends
    "line_unknown",  # some journeys name no line, and whether they belong to the term decides it
]


class Figure(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)


def _only_where_agreed() -> Any:
    return Field(default=None, exclude_if=lambda value: value is None)


class Past(Figure):
    """A term in one quarter, as it is judged.

    Values are shares of 1 for availability. For reliability they are rates in the present step's `per`:
    the observed one, or the bound that the term is judged on.
    """

    quarter: str
    best: float | None
    worst: float | None
    limit: float | None
    target: float | None
    verdict: Verdict


class DamagesWorking(Figure):
    """Per failure: (`failures` − `allowed`) × `rate`. By bands: the band that `shortfall` reaches.

    The counts and the shortfall are the quarter's own, even where the term's window is longer.
    """

    failures: int | None = None
    allowed: int | None = None
    rate: Decimal | None = None
    # Percentage points for an availability; for reliability, per cent of the limit.
    shortfall: float | None = None
    band_over: Decimal | None = None
    # False where the window as a whole is not in breach, so that nothing is due.
    chargeable: bool
    before_cap: Decimal
    cap: Decimal | None
    open_could_add: Decimal

    @property
    def has_figure(self) -> bool:
        """False for a quarter with no exposure of its own to charge on."""
        return (self.shortfall if self.rate is None else self.allowed) is not None


class Risk(Figure):
    """The probability of missing the limit next quarter, if the rate of the last `basis_quarters` holds."""

    probability: float
    # The same with every open case counted against the contractor.
    probability_worst: float
    basis_quarters: int
    # The failures, or whole hours down, that next quarter may have. Negative if the window is spent.
    allowed: int


class Judged(Figure):
    verdict: Verdict
    doubts: tuple[Doubt, ...] = ()
    # The `from` of the step in force; None before the first.
    in_force_from: date | None
    clause: str | None
    window_from: date
    consecutive_breaches: int = 0
    # None unless the term agrees a number of consecutive breaches.
    breaches_triggered: bool | None = None
    damages: Decimal | None = _only_where_agreed()
    damages_working: DamagesWorking | None = _only_where_agreed()
    bonus: Decimal | None = _only_where_agreed()
    risk: Risk | None = None
    # Every quarter from the contract's start up to and including this one.
    history: tuple[Past, ...] = ()


class JourneyCounts(Figure):
    planned: int
    failed: int
    contractor_failed: int
    open: int
    allowed: int | None
    # Of all causes: 1 − failed / planned.
    availability: float | None
    technical_best: float | None
    technical_worst: float | None
    verdict: Verdict


class Availability(Judged, JourneyCounts):
    """The counts cover the term's window and lines."""

    failure_class: str
    lines: tuple[str, ...] | None
    limit_percent: Decimal | None
    target_percent: Decimal | None
    # allowed − contractor_failed.
    margin: int | None
    # The contractor's share of `failed`, and the same with those of no settled cause.
    contractor_share: float | None
    contractor_share_worst: float | None
    # Only where an exclusion removed journeys from the window.
    without_exclusions: JourneyCounts | None = None


class LeftOut(Figure):
    """The failures, contractor's or open, that each clause took out of the window; and the exposure."""

    not_relevant: int
    no_defect: int
    burn_in: int
    out_of_warranty: int
    exposure: float


class Reliability(Judged):
    failures: int
    open: int
    exposure: float | None
    allowed: int | None
    rate: float | None
    lower: float | None
    upper: float | None
    # The rate with the open cases.
    rate_worst: float | None
    # Exposure per failure (MTBF, or MDBF in km) and its bounds.
    mtbf: float | None
    mtbf_lower: float | None
    mtbf_upper: float | None
    exposure_unit: Literal["km", "hours", "cycles", "journeys", "days"]
    per: Decimal
    confidence: Decimal
    judged_on: Literal["observed", "upper_bound", "lower_bound"]
    # Limit and target as rates, however they were agreed; the MTBF pair only where agreed so.
    limit: float | None
    target: float | None
    limit_mtbf: Decimal | None
    target_mtbf: Decimal | None
    margin: int | None
    left_out: LeftOut


class TimeAvailability(Judged):
    measure: Literal["inherent", "technical", "operational"]
    availability: float | None
    lower: float | None
    upper: float | None
    confidence: Decimal
    up_hours: float
    down_hours: float
    down_times: int
    allowed_hours: float | None
    limit_percent: Decimal | None
    target_percent: Decimal | None


class FleetDefect(Figure):
    """The item and cause that hit the most units in any window ending in the quarter."""

    state: Literal["triggered", "not_triggered", "undetermined", "no_data"]
    clause: str | None
    share_percent: Decimal
    window_months: int
    fleet: int | None
    units_needed: int | None
    units: int
    # The most that one item and cause could reach if the open cases all went that way.
    units_worst: int
    item: str | None = None
    cause_code: str | None = None
    window_from: date | None = None
    window_to: date | None = None


class Money(Figure):
    currency: str
    # The terms' damages, each after its own cap.
    damages: Decimal
    year_from: date | None
    year_cap: Decimal | None
    # Due for the earlier quarters of the contract year, on the records as they stand now.
    due_earlier_in_year: Decimal | None
    damages_due: Decimal
    open_could_add: Decimal
    bonus: Decimal
    # damages_due − bonus. The contractor owes it if positive, the operator if negative.
    net_due: Decimal

"""The figures that inform and carry no verdict."""

from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import Literal

import polars as pl
from pydantic import Field

from pipeline.figures.results.terms import Figure

Party = Literal["contractor", "operator", "open"]
Caveat = Literal[
    "exposure_changed",  # a calendar clock, and exposure per day has changed by more than a quarter
    "records_missing",  # some period has no failure record and no nil return, so there is no forecast
    "model_rejected",  # the Cramér-von Mises test rejects the power law, so there is no forecast
    "clock_unknown",  # the records do not place every failure on the chosen clock, so there is no fit
    "recent_differs",  # this period has shifted otherwise than the power law says, so the forecast is unsound
]


class TrendTestResult(Figure):
    statistic: float
    p_value: float


class FitTestResult(Figure):
    """A test of the fit at the 5 % level."""

    statistic: float
    critical_value: float
    rejected: bool


class Interval(Figure):
    value: float
    lower: float | None
    upper: float | None


class RecentTest(Figure):
    """A comparison of this period's events with those of the earlier periods that have complete records."""

    events: int
    exposure: float
    earlier_periods: int
    earlier_events: int
    earlier_exposure: float
    expected: float
    """The events that the earlier rate would give in this period's exposure."""
    p_value: float


class Phases(Figure):
    """A constant rate on either side of a point on the trend's clock. Rates are per unit of that clock."""

    time: float
    events_before: int
    events_after: int
    rate_before: float
    rate_after: float
    p_value: float


class Outlook(Figure):
    """The forecast, in the units that the term is judged in."""

    failures: Interval
    """Next period's failures or failed journeys, knock-on delays included."""
    figure: Interval
    """The best-case figure that would be judged then, over the term's window. `lower` is the figure with
    the fewest failures."""


class Trend(Figure):
    events: int
    direction: Literal["improving", "worsening", "no_trend", "too_few"] = "too_few"
    clock: Literal["calendar", "exposure", "unit_age", "unit_exposure", "journeys"]
    clock_unit: str
    confidence: Decimal
    observed_to: float | None = None
    """Where observation ends on that clock; for a fleet, the furthest unit's end."""
    beta: float | None = None
    """The power law's shape, between `beta_lower` and `beta_upper`. Below 1, failures grow rarer."""
    beta_lower: float | None = None
    beta_upper: float | None = None
    beta_unbiased: float | None = None
    lambda_: float | None = Field(default=None, serialization_alias="lambda")
    current_mtbf: Interval | None = None
    laplace: TrendTestResult | None = None
    mil_hdbk_189: TrendTestResult | None = None
    lewis_robinson: TrendTestResult | None = None
    cramer_von_mises: FitTestResult | None = None
    forecast: Interval | None = Field(default=None, serialization_alias="next_quarter")
    """The events expected in the next period."""
    caveats: tuple[Caveat, ...] = ()
    """Why there is no fit or no forecast, or why it is unsound."""
    recent: Literal["worse", "better", "same", "too_few"] = "too_few"
    """A comparison of this period with the earlier ones."""
    recent_test: RecentTest | None = None
    change_point: Phases | None = None
    """A change of rate. It is looked for only if the power law does not fit, and is given only if chance
    does not explain it."""
    next_judged: Outlook | None = None

    @property
    def recent_differs(self) -> bool:
        """Whether this period has moved otherwise than the long-run trend says."""
        agrees = {"worse": "worsening", "better": "improving"}
        return agrees.get(self.recent, self.direction) != self.direction


@dataclass(frozen=True)
class Curve:
    """Cumulative failures on a trend's clock (for a fleet, per unit), with the fit and its band."""

    # Its columns are `time` and `cumulative`.
    observed: pl.DataFrame
    # Its columns are `time`, `expected`, `lower` and `upper`. It is empty where there is no fit.
    fitted: pl.DataFrame
    start: float = 0.0


AmountIn = Literal["journeys", "km", "passengers", "failures", "hours", "outages", "money"]
Aspect = Literal["incident", "unit", "item", "day"]


class CausePart(Figure):
    code: str | None
    """It is null if no cause is settled. Downtime is then grouped by its `kind`."""
    label: str
    kind: str | None
    amount: float
    earlier: float | None
    """What the rate of the earlier periods would give in the same exposure."""


class Concentration(Figure):
    """The unit, item, day or incident that contributes most."""

    aspect: Aspect
    name: str
    day: date | None
    """The date of an incident or a day."""
    amount: float
    of_main_cause: float
    incidents: int
    expected: float | None
    """The incidents to be expected from its share of the work."""
    p_value: float | None
    """The p-value, which allows for how many were compared. It is null if the records give no share of the
    work."""
    stands_out: bool


class Drivers(Figure):
    """What lies behind a term's figure, from the window's records that count against the contractor."""

    amount_in: AmountIn
    amount: float
    incidents: int
    earlier_periods: int
    earlier: float | None
    causes: tuple[CausePart, ...]
    """The ten largest causes, and any cause of the earlier periods that no longer occurs."""
    concentrations: tuple[Concentration, ...]
    """The largest contributors. Those that stand out come first, in order of size."""
    without: Literal["limit_met", "undetermined", "breach"] | None
    """The verdict without the first contributor that stands out, or else without the main cause. It is null
    if it cannot be told."""


class CauseTally(Figure):
    """The period's journeys that failed in at least one class, for one cause. If there is no code, they
    are unattributed."""

    code: str | None
    label: str
    category: str | None
    responsible: str
    party: Party
    initial: int
    knock_on: int
    delay_seconds: int


class Incident(Figure):
    """An initial delay with the failed journeys of the period that lead back to it."""

    service_date: date
    journey_id: str
    cause_code: str | None
    party: Party
    journeys: int
    not_completed: int
    delay_seconds: int


class ExclusionEffect(Figure):
    """A journey that two exclusions cover is counted under the first."""

    from_: datetime = Field(serialization_alias="from")
    to: datetime
    reason: str
    clause: str | None
    lines: tuple[str, ...] | None
    units: str | None
    applies_to: tuple[str, ...]
    journeys: int
    failures: int

    @property
    def applies_to_journeys(self) -> bool:
        return "journeys" in self.applies_to


class UnitTimes(Figure):
    total_hours: float
    up_hours: float
    corrective_hours: float
    preventive_hours: float
    logistic_hours: float
    administrative_hours: float
    inherent: Interval | None
    """An availability with its F interval at 90 % confidence."""
    technical: Interval | None
    operational: Interval | None
    repairs: int
    """Separate stretches of corrective downtime."""
    mtbf_hours: float | None
    mdt_hours: float | None


class RepairTime(Figure):
    item: str | None
    repairs: int
    mean_hours: float


class Pooled(Figure):
    """Operational availability over the last periods, both from the summed times and as the mean of the
    periods' ratios."""

    periods: int = Field(serialization_alias="quarters")
    pooled: float
    averaged: float
    bias_of_averaging: float


class DowntimeTrendResult(Figure):
    """A least-squares line through the total downtime of equal intervals."""

    intervals: int
    interval_days: int
    slope_hours: float
    p_value: float | None
    direction: Literal["improving", "worsening", "no_trend"]


class Downtime(Figure):
    fleet: UnitTimes
    units: dict[str, UnitTimes]
    few_events: bool
    """Whether the period has too few repairs for the intervals to mean much."""
    repair_times: tuple[RepairTime, ...]
    pooled: Pooled | None
    trend: DowntimeTrendResult | None


class Ranked(Figure):
    name: str | None
    label: str = ""
    failures: int
    contractor_failures: int


class OpenAction(Figure):
    failure_id: str
    item: str
    unit: str | None
    corrective_action: str
    age_days: int


class Life(Figure):
    """An item's lifetimes in days, and the distribution that fits them best."""

    item: str
    failures: int
    censored: int
    best: str
    weibull_beta: float | None
    weibull_eta_days: float | None


class Fracas(Figure):
    """The period's failure records of all causes. Each list holds at most its first twenty."""

    failures: int
    per_100000_km: float | None
    """The contractor's failures of the units that report kilometres, per 100,000 km that those units ran."""
    items: tuple[Ranked, ...]
    causes: tuple[Ranked, ...]
    open_action_count: int
    """Corrective actions not closed by the period's last day, the oldest first."""
    open_actions: tuple[OpenAction, ...]
    lives: tuple[Life, ...]


class SafetyBound(Figure):
    """Hazard rates are per hour. `availability` is the period's operational one, from downtime."""

    clause: str | None
    tolerable_rate: float
    fallback_rate: float
    availability_needed: float
    total_rate_at_bound: float
    availability: float | None
    total_rate: float | None

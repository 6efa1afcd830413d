"""The figures that inform and carry no verdict."""

from datetime import date, datetime
from decimal import Decimal
from typing import Literal

from pydantic import Field

from pipeline.figures.results.terms import Figure

Party = Literal["contractor", "operator", "open"]
Caveat = Literal[
    "exposure_changed",  # a calendar clock, and exposure per day has changed by more than a quarter
    "records_missing",  # some quarter has no failure record and no nil return, so there is no forecast
    "model_rejected",  # the Cramér-von Mises test rejects the power law, so there is no forecast
    "clock_unknown",  # the records do not place every failure on the chosen clock, so there is no fit
]


class TrendTest(Figure):
    statistic: float
    p_value: float


class FitTest(Figure):
    """At the 5 % level."""

    statistic: float
    critical_value: float
    rejected: bool


class Interval(Figure):
    value: float
    lower: float | None
    upper: float | None


class Trend(Figure):
    events: int
    direction: Literal["improving", "worsening", "no_trend", "too_few"]
    clock: Literal["calendar", "exposure", "unit_age", "unit_exposure", "journeys"]
    clock_unit: Literal["km", "hours", "cycles", "journeys", "days"]
    confidence: Decimal
    # Where observation ends on that clock; for a fleet, the furthest unit's end.
    observed_to: float | None = None
    beta: float | None = None
    beta_lower: float | None = None
    beta_upper: float | None = None
    beta_unbiased: float | None = None
    lambda_: float | None = Field(default=None, serialization_alias="lambda")
    current_mtbf: Interval | None = None
    laplace: TrendTest | None = None
    mil_hdbk_189: TrendTest | None = None
    lewis_robinson: TrendTest | None = None
    cramer_von_mises: FitTest | None = None
    next_quarter: Interval | None = None
    caveats: tuple[Caveat, ...] = ()


class CauseTally(Figure):
    """The quarter's journeys that failed in at least one class, for one cause. No code: unattributed."""

    code: str | None
    label: str
    category: str | None
    responsible: str
    party: Party
    initial: int
    knock_on: int
    delay_seconds: int


class Incident(Figure):
    """An initial delay with the failed journeys of the quarter that lead back to it."""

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
    journeys: int


class UnitTimes(Figure):
    total_hours: float
    up_hours: float
    corrective_hours: float
    preventive_hours: float
    logistic_hours: float
    administrative_hours: float
    # With the F interval at 90 %.
    inherent: Interval | None
    technical: Interval | None
    operational: Interval | None
    # Separate stretches of corrective downtime.
    repairs: int
    mtbf_hours: float | None
    mdt_hours: float | None


class RepairTime(Figure):
    item: str | None
    repairs: int
    mean_hours: float


class Pooled(Figure):
    """Operational availability over the last quarters: times added up, beside the mean of the ratios."""

    quarters: int
    pooled: float
    averaged: float
    bias_of_averaging: float


class DowntimeTrend(Figure):
    """Least squares on the total downtime of equal intervals."""

    intervals: int
    interval_days: int
    slope_hours: float
    p_value: float | None
    direction: Literal["improving", "worsening", "no_trend"]


class Downtime(Figure):
    fleet: UnitTimes
    units: dict[str, UnitTimes]
    # Too few repairs in the quarter for the intervals to mean much.
    few_events: bool
    repair_times: tuple[RepairTime, ...]
    pooled: Pooled | None
    trend: DowntimeTrend | None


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
    """An item's lives in days, and the distribution that fits them best."""

    item: str
    failures: int
    censored: int
    best: str
    weibull_beta: float | None
    weibull_eta_days: float | None


class Fracas(Figure):
    """The quarter's failure records of all causes. Each list holds at most its first twenty."""

    failures: int
    # The contractor's failures of the units that report kilometres, per 100,000 km of theirs.
    per_100000_km: float | None
    items: tuple[Ranked, ...]
    causes: tuple[Ranked, ...]
    # Corrective actions not closed by the period's last day, the oldest first.
    open_action_count: int
    open_actions: tuple[OpenAction, ...]
    lives: tuple[Life, ...]


class SafetyBound(Figure):
    """Hazard rates are per hour. `availability` is the quarter's operational one, from downtime."""

    clause: str | None
    tolerable_rate: float
    fallback_rate: float
    availability_needed: float
    total_rate_at_bound: float
    availability: float | None
    total_rate: float | None


FindingCode = Literal[
    # Journeys; `count` is journeys unless the name says days.
    "days_without_journeys",
    "earlier_days_without_journeys",  # in the three quarters before, with none planned
    "days_without_timetable",  # on these the denominator rests on the log alone
    "days_with_few_journeys",  # under half of what is usual on that day of the week
    "no_arrival",  # completed, and no actual arrival, however the rules settle it
    "missing_from_log",
    "not_in_timetable",  # logged, and not counted
    "planned_time_differs",  # the timetable's was used
    "journeys_before_start",  # not counted
    "unattributed_journeys",  # failed in some class with no cause, however the rules settle it
    "broken_links",
    "link_loops",
    "corrected_journeys",
    "very_early",  # two hours or more
    "very_late",  # twelve hours or more
    "far_from_service_date",  # planned to arrive before its service date, or over two days after it began
    "all_delays_zero",
    "whole_minutes",  # every time is a whole minute, and a threshold is not
    "journeys_without_line",  # and a term or an exclusion is for some lines only
    "line_never_recorded",  # count is lines of terms in force and exclusions: are they spelt the same?
    "journeys_without_unit",  # and not excluded, since an exclusion is for some units only
    "diagnostics_without_journey",
    # Any record.
    "unknown_codes",  # examples are the codes
    "rulings_without_subject",
    # Failures, usage and downtime.
    "unattributed_failures",
    "corrected_failures",
    "failures_before_start",  # not counted
    "nil_return_contradicted",  # failures on dates declared to have none; they count
    "downtime_outside_service",  # rows of units not listed or not in service then; not counted
    "downtime_still_open",  # counted to the period's end
    # For one term, named in `term`.
    "quarters_without_failure_records",
    "item_never_recorded",  # no failure record since the start has the term's item: is it spelt the same?
    "failures_without_unit",  # not counted, since the term is for some units only
    "failures_without_delay",  # open, since the term's defect rule needs what the record leaves empty
    "days_without_usage",
    "units_with_usage_gaps",  # count is units
    "units_with_unknown_cover",  # count is units
    "step_inside_quarter",  # it takes effect next quarter; the example is its date
]


class Finding(Figure):
    code: FindingCode
    count: int
    # The first few, as DATE/ID, an id, a code, a date, or FROM..TO.
    examples: tuple[str, ...] = ()
    term: str | None = None

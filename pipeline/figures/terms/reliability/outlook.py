"""This module fits a failure rate's trend so far, and estimates its risk for the next period."""

from fractions import Fraction

import polars as pl

from pipeline import stats
from pipeline.contract import Period
from pipeline.figures.analyses.trends import (
    EARLIER_PERIODS,
    RISK_PERIODS,
    add_outlook,
    add_recent_test,
    convert_to_prediction,
    fit_trend,
)
from pipeline.figures.period_inputs import PeriodInputs
from pipeline.figures.results.analyses import Caveat, Curve, Trend
from pipeline.figures.results.terms import BreachRisk

from .clocks import place_on_clock
from .counter import FailureCounter, compute_judged_count, count_allowed_failures

# Exposure per day has changed much where one period's is this many times another's.
_LARGE_CHANGE = 1.25


def fit_failure_trend(
    counter: FailureCounter, inputs: PeriodInputs, staying: list[Period]
) -> tuple[Trend, Curve]:
    """Return the trend and its curve. `staying` lists the periods that stay in the next period's window."""
    step, timeline = counter.step, inputs.timeline
    failures = counter.rows.filter(pl.col("counts_as") == "contractor")
    on_clock = place_on_clock(counter, failures, inputs.records, timeline)
    per_day = [counter.exposure.add_up([period]) / timeline.count_days(period) for period in timeline.periods]
    recorded = [float(amount) for amount in per_day if amount] or [0.0]
    caveats: dict[Caveat, bool] = {
        "exposure_changed": step.clock == "calendar" and max(recorded) > _LARGE_CHANGE * min(recorded),
        "records_missing": bool(inputs.failures.find_unreported(timeline.periods)),
        "clock_unknown": on_clock is None,
    }
    unfitted = Trend(
        events=failures.height,
        clock=step.clock,
        clock_unit="days" if step.clock in ("calendar", "unit_age") else step.exposure,
        confidence=step.confidence,
        caveats=tuple(caveat for caveat, applies in caveats.items() if applies),
    )
    counts = {
        period: (counter.count([period])["contractor"], float(counter.exposure.add_up([period])))
        for period in _list_complete_periods(counter, inputs, EARLIER_PERIODS + 1)
    }
    trend, curve = fit_trend(add_recent_test(unfitted, counts, timeline.period), on_clock, inputs)
    if trend.forecast and timeline.period in counts and not counter.exposure.list_missing_days(staying):
        rate_per_failure = float(
            Fraction(step.rate_per)
            / (counter.exposure.add_up(staying) + _estimate_next_exposure(counter, inputs))
        )
        staying_failures = counter.count(staying)["contractor"]

        def compute_rate(new_failures: float) -> float:
            count = staying_failures + new_failures
            return rate_per_failure * float(
                count if step.judged_on == "observed" else compute_judged_count(step, round(count))
            )

        trend = add_outlook(trend, convert_to_prediction(trend.forecast), compute_rate)
    return trend, curve


def _list_complete_periods(counter: FailureCounter, inputs: PeriodInputs, periods: int) -> list[Period]:
    """Return those of the last so many periods that have both failure records and all their usage."""
    exposure, unreported = counter.exposure, inputs.failures.find_unreported
    return [
        period
        for period in inputs.timeline.get_last_periods(periods)
        if exposure.add_up([period]) and not (unreported([period]) or exposure.list_missing_days([period]))
    ]


def _estimate_next_exposure(counter: FailureCounter, inputs: PeriodInputs) -> Fraction:
    timeline = inputs.timeline
    return (
        counter.exposure.add_up([timeline.period])
        * timeline.following.days
        / timeline.count_days(timeline.period)
    )


def estimate_risk(
    counter: FailureCounter, inputs: PeriodInputs, staying_periods: list[Period]
) -> BreachRisk | None:
    """Return the risk of a breach in the next period, from the recent periods with complete records."""
    exposure, timeline, unreported = counter.exposure, inputs.timeline, inputs.failures.find_unreported
    complete = _list_complete_periods(counter, inputs, RISK_PERIODS)
    if timeline.period not in complete or unreported(staying_periods):
        return None
    next_exposure = _estimate_next_exposure(counter, inputs)
    in_window = count_allowed_failures(counter.step, exposure.add_up(staying_periods) + next_exposure)
    if in_window is None:
        return None
    seen, staying = counter.count(complete), counter.count(staying_periods)
    allowed = in_window - staying["contractor"]
    amounts = float(exposure.add_up(complete)), float(next_exposure)
    worst = stats.exceedance_risk(seen["contractor"] + seen["open"], *amounts, allowed - staying["open"])
    best = stats.exceedance_risk(seen["contractor"], *amounts, allowed)
    return BreachRisk(
        probability=best.probability,
        probability_worst=worst.probability,
        basis=len(complete),
        allowed=allowed,
    )

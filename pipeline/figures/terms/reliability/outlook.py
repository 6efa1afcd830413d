"""A failure rate's trend so far, and its risk for the next period."""

from fractions import Fraction

import polars as pl

from pipeline import stats
from pipeline.contract import Period
from pipeline.figures.analyses.trends import (
    EARLIER_PERIODS,
    RISK_PERIODS,
    fitted,
    predicted,
    with_outlook,
    with_recent,
)
from pipeline.figures.period_inputs import PeriodInputs
from pipeline.figures.results.analyses import Caveat, Curve, Trend
from pipeline.figures.results.terms import BreachRisk

from .clocks import clocked
from .counter import FailureCounter, allowed_failures, judged_count

# Exposure per day has changed much where one period's is this many times another's.
_MUCH = 1.25


def trend(tally: FailureCounter, basis: PeriodInputs, staying: list[Period]) -> tuple[Trend, Curve]:
    term, timeline = tally.term, basis.timeline
    failures = tally.rows.filter(pl.col("counts_as") == "contractor")
    placed = clocked(tally, failures, basis.records, timeline)
    per_day = [tally.exposure.total([period]) / timeline.days(period) for period in timeline.periods]
    recorded = [float(amount) for amount in per_day if amount] or [0.0]
    caveats: dict[Caveat, bool] = {
        "exposure_changed": term.clock == "calendar" and max(recorded) > _MUCH * min(recorded),
        "records_missing": bool(basis.failures.unreported(timeline.periods)),
        "clock_unknown": placed is None,
    }
    unfitted = Trend(
        events=failures.height,
        clock=term.clock,
        clock_unit="days" if term.clock in ("calendar", "unit_age") else term.exposure,
        confidence=term.confidence,
        caveats=tuple(caveat for caveat, applies in caveats.items() if applies),
    )
    counts = {
        period: (tally.count([period])["contractor"], float(tally.exposure.total([period])))
        for period in _whole(tally, basis, EARLIER_PERIODS + 1)
    }
    found, curve = fitted(with_recent(unfitted, counts, timeline.period), placed, basis)
    if found.forecast and timeline.period in counts and not tally.exposure.days_missing(staying):
        each = float(Fraction(term.rate_per) / (tally.exposure.total(staying) + _further(tally, basis)))
        kept = tally.count(staying)["contractor"]

        def rate(more: float) -> float:
            count = kept + more
            return each * float(count if term.judged_on == "observed" else judged_count(term, round(count)))

        found = with_outlook(found, predicted(found.forecast), rate)
    return found, curve


def _whole(tally: FailureCounter, basis: PeriodInputs, periods: int) -> list[Period]:
    """Those of the last periods that have whole records."""
    exposure, unreported = tally.exposure, basis.failures.unreported
    return [
        period
        for period in basis.timeline.window(periods)
        if exposure.total([period]) and not (unreported([period]) or exposure.days_missing([period]))
    ]


def _further(tally: FailureCounter, basis: PeriodInputs) -> Fraction:
    timeline = basis.timeline
    return tally.exposure.total([timeline.period]) * timeline.following.days / timeline.days(timeline.period)


def risk(tally: FailureCounter, basis: PeriodInputs, window: list[Period]) -> BreachRisk | None:
    """It rests on the recent periods that have whole records."""
    exposure, timeline, unreported = tally.exposure, basis.timeline, basis.failures.unreported
    whole = _whole(tally, basis, RISK_PERIODS)
    if timeline.period not in whole or unreported(window):
        return None
    further = _further(tally, basis)
    in_window = allowed_failures(tally.term, exposure.total(window) + further)
    if in_window is None:
        return None
    seen, staying = tally.count(whole), tally.count(window)
    allowed = in_window - staying["contractor"]
    amounts = float(exposure.total(whole)), float(further)
    worst = stats.exceedance_risk(seen["contractor"] + seen["open"], *amounts, allowed - staying["open"])
    best = stats.exceedance_risk(seen["contractor"], *amounts, allowed)
    return BreachRisk(
        probability=best.probability, probability_worst=worst.probability, basis=len(whole), allowed=allowed
    )

"""The probability of missing each limit next quarter, if things go on as in the last year."""

from collections.abc import Sequence
from fractions import Fraction
from math import floor

import polars as pl

from pipeline import stats
from pipeline.contract import Quarter
from pipeline.contract.terms import TimeAvailabilityTerm, in_force
from pipeline.figures.downtime.outages import HOUR, Outages
from pipeline.figures.failures.reliability import RateTally, allowed_failures
from pipeline.figures.journeys.availability import AvailabilityOutcome
from pipeline.figures.journeys.log import Log
from pipeline.figures.judging.verdicts import unavailability_allowed
from pipeline.figures.matching import of_lines
from pipeline.figures.outlook.clocks import next_quarter_days
from pipeline.figures.outlook.trends import growth
from pipeline.figures.results.terms import Risk
from pipeline.figures.timeline import Timeline

BASIS_QUARTERS = 4
_MINUTE = HOUR // 60


def availability_risk(outcome: AvailabilityOutcome, log: Log, timeline: Timeline) -> Risk | None:
    term, tally = in_force(outcome.steps, timeline.quarter.shift(1).first_day), outcome.tally
    if term is None or timeline.provisional:
        return None
    further = round(tally.count([timeline.quarter], term.lines)["planned"] * growth(log, timeline))
    if not further:
        return None
    basis = [q for q in timeline.window(BASIS_QUARTERS) if tally.count([q], term.lines)["planned"]]
    planned = tally.count(basis, term.lines)["planned"]
    staying = tally.count(timeline.window(term.window_quarters - 1), term.lines)
    allowed = floor(unavailability_allowed(term)[0] * (staying["planned"] + further)) - staying["contractor"]
    incidents = (
        tally.rows.filter(
            timeline.within("service_date", BASIS_QUARTERS),
            pl.col("standing") == "counted",
            pl.col("counts_as") != "operator",
            of_lines(term.lines),
        )
        .group_by("initial_date", "initial_id")
        .agg(best=(pl.col("counts_as") == "contractor").sum(), worst=pl.len())
        .collect()
    )

    def probability(case: str, left: int) -> float:
        sizes = incidents[case].filter(incidents[case] > 0).sort().to_numpy()
        if not len(sizes):
            return stats.exceedance_risk(0, planned, further, left).probability
        return stats.clustered_exceedance_risk(sizes, planned, further, left).probability

    try:
        best = worst = probability("best", allowed)
        if tally.count(basis, term.lines)["open"] or staying["open"]:
            worst = probability("worst", allowed - staying["open"])
    except stats.NoEstimate:
        return None
    return Risk(
        probability=best, probability_worst=max(best, worst), basis_quarters=len(basis), allowed=allowed
    )


def reliability_risk(tally: RateTally | None, timeline: Timeline) -> Risk | None:
    """`tally` is that of next quarter's step. Only quarters with whole records form the basis."""
    if tally is None or timeline.provisional:
        return None
    exposure = tally.exposure
    basis = [
        quarter
        for quarter in timeline.window(BASIS_QUARTERS)
        if exposure.total([quarter])
        and not (tally.failures.unreported([quarter]) or exposure.days_missing([quarter]))
    ]
    window = timeline.window(tally.term.window_quarters - 1)
    if timeline.quarter not in basis or tally.failures.unreported(window):
        return None
    further = exposure.total([timeline.quarter]) * Fraction(
        next_quarter_days(timeline), timeline.days(timeline.quarter)
    )
    in_window = allowed_failures(tally.term, exposure.total(window) + further)
    if in_window is None:
        return None
    seen, staying = tally.count(basis), tally.count(window)
    allowed = in_window - staying["contractor"]
    amounts = float(exposure.total(basis)), float(further)
    return Risk(
        probability=stats.exceedance_risk(seen["contractor"], *amounts, allowed).probability,
        probability_worst=stats.exceedance_risk(
            seen["contractor"] + seen["open"], *amounts, allowed - staying["open"]
        ).probability,
        basis_quarters=len(basis),
        allowed=allowed,
    )


def downtime_risk(steps: Sequence[TimeAvailabilityTerm], outages: Outages, timeline: Timeline) -> Risk | None:
    """Each down time is an incident, and its size is its length in minutes."""
    term, recent = in_force(steps, timeline.quarter.shift(1).first_day), timeline.window(BASIS_QUARTERS)
    if term is None or timeline.provisional:
        return None
    basis = recent[max((recent.index(quarter) + 1 for quarter in outages.unreported(recent)), default=0) :]
    window = timeline.window(term.window_quarters - 1)
    if not basis or outages.unreported(window):
        return None

    def counted(quarters: list[Quarter]) -> tuple[int, int]:
        if not quarters:
            return 0, 0
        times = outages.fleet(quarters, term.units)
        return times.up + times.down_for(term.measure), times.down_for(term.measure)

    further = counted([timeline.quarter])[0] * next_quarter_days(timeline) // timeline.days(timeline.quarter)
    staying, staying_down = counted(window)
    allowed = unavailability_allowed(term)[0] * (staying + further) - staying_down
    minutes = (outages.down_times(basis, term.measure, term.units) / _MINUTE).round().clip(1).to_numpy()
    try:
        risk = stats.clustered_exceedance_risk(minutes, counted(basis)[0], further, floor(allowed / _MINUTE))
    except stats.NoEstimate:
        return None
    return Risk(
        probability=risk.probability,
        probability_worst=risk.probability,
        basis_quarters=len(basis),
        allowed=floor(allowed / HOUR),
    )

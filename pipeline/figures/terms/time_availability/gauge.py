"""The time down that a measure counts, against that and the time up."""

from fractions import Fraction
from math import floor

import polars as pl

from pipeline import stats
from pipeline.contract import Period
from pipeline.contract.selectors import of_units
from pipeline.figures.analyses.downtime import interval
from pipeline.figures.analyses.trends import RISK_PERIODS
from pipeline.figures.judging.gauge import Gauge
from pipeline.figures.judging.judgement import Judgement
from pipeline.figures.judging.measure import Case, Measure, unreported
from pipeline.figures.outages import HOUR, MEASURES
from pipeline.figures.results.terms import Risk

from .keys import TimeShare, TimeTerm

_MINUTE = HOUR // 60


class TimeGauge(Gauge[TimeTerm]):
    def _counted(self, step: TimeTerm, window: list[Period]) -> tuple[int, int]:
        """All the time that counts, and the part of it that is down."""
        if not window:
            return 0, 0
        times = self.basis.outages.fleet(window, step.units)
        return times.up + times.down_for(step.measure), times.down_for(step.measure)

    def measure(self, step: TimeTerm, window: list[Period]) -> Measure:
        whole, down = self._counted(step, window)
        if not whole:
            return Measure("share", step.limit_share, step.target_share)
        # A nil return rules out failures, and so corrective downtime, but no other kind.
        declared = self.basis.failures.declared_nil if step.measure == "inherent" else set()
        lacking = [period for period in self.basis.outages.unreported(window) if period not in declared]
        share = Fraction(down, whole)
        case = Case(
            share, None if lacking == window else float(1 - share), shortfall=100 * (share - step.limit_share)
        )
        gaps = unreported("downtime_records_missing", lacking, window)
        return Measure("share", step.limit_share, step.target_share, case, case, whole, gaps=gaps)

    def figures(self, judged: Judgement[TimeTerm]) -> TimeShare:
        step, value = judged.step, judged.measure.best.value
        times = self.basis.outages.fleet(judged.window, step.units)
        bounds = interval(times, step.measure, float(step.confidence))
        allowed = step.limit_share * judged.measure.exposure / HOUR
        return TimeShare(
            **judged.shared_figures(),
            measure=step.measure,
            availability=value,
            lower=bounds.lower if bounds else None,
            upper=bounds.upper if bounds else None,
            confidence=step.confidence,
            up_hours=times.up / HOUR,
            down_hours=times.down_for(step.measure) / HOUR,
            down_times=times.down_times[step.measure],
            allowed_hours=float(allowed) if judged.agreed and value is not None else None,
            limit_percent=step.limit_percent if judged.agreed else None,
            target_percent=step.target_percent if judged.agreed else None,
        )

    def records(self, step: TimeTerm, window: list[Period]) -> pl.LazyFrame:
        rows, (first, after) = self.basis.records.downtime, self.timeline.edges(window)
        inside = rows.filter(
            of_units(rows, step.units), pl.col("start") < after, pl.col("end").fill_null(after) > first
        )
        counts = pl.col("kind").is_in(MEASURES[step.measure])
        counts_as = pl.when(counts).then(pl.lit("contractor")).otherwise(pl.lit("other_kind"))
        return inside.lazy().with_columns(counts_as=counts_as).sort("unit", "start")

    def risk(self, step: TimeTerm) -> Risk | None:
        """Each down time is an incident, and its size is its length in minutes."""
        timeline, outages, recent = self.timeline, self.basis.outages, self.timeline.window(RISK_PERIODS)
        basis = recent[max((recent.index(period) + 1 for period in outages.unreported(recent)), default=0) :]
        window = timeline.window(step.window_periods - 1)
        if not basis or outages.unreported(window):
            return None
        further = (
            self._counted(step, [timeline.period])[0]
            * timeline.following.days
            // timeline.days(timeline.period)
        )
        staying, staying_down = self._counted(step, window)
        allowed = step.limit_share * (staying + further) - staying_down
        minutes = (outages.down_times(basis, step.measure, step.units) / _MINUTE).round().clip(1).to_numpy()
        try:
            chance = stats.clustered_exceedance_risk(
                minutes, self._counted(step, basis)[0], further, floor(allowed / _MINUTE)
            ).probability
        except stats.NoEstimate:
            return None
        return Risk(
            probability=chance, probability_worst=chance, basis=len(basis), allowed=floor(allowed / HOUR)
        )

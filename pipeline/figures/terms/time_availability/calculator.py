"""This module sets the downtime that a measure counts against that downtime plus the time up."""

from collections.abc import Sequence
from fractions import Fraction
from math import floor

import polars as pl

from pipeline import stats
from pipeline.contract import Period
from pipeline.figures.analyses.downtime import estimate_availability
from pipeline.figures.analyses.trends import RISK_PERIODS
from pipeline.figures.judging.judged_term import JudgedTerm
from pipeline.figures.judging.measure import Measure, MeasuredCase, list_gaps_for_missing_records
from pipeline.figures.judging.term_kind import TermCalculator
from pipeline.figures.outages import HOUR, MEASURES, Outages
from pipeline.figures.results.analyses import AmountIn
from pipeline.figures.results.terms import BreachRisk

from .keys import TimeAvailabilityTerm, TimeShare

_MINUTE = HOUR // 60


class TimeAvailabilityCalculator(TermCalculator[TimeAvailabilityTerm]):
    """Computes the share of the time for which the term's units were not down."""

    def _get_outages(self, step: TimeAvailabilityTerm) -> tuple[Outages, Outages]:
        """Return the outages at best and at worst."""
        return self.compute_once(step, lambda: self.inputs.select_outages(step))

    def _sum_time(
        self, step: TimeAvailabilityTerm, window: list[Period], *, at_worst: bool = False
    ) -> tuple[int, int]:
        """Return all the time that counts, and the part of it that is down, in microseconds."""
        if not window:
            return 0, 0
        best, worst = self._get_outages(step)
        times = (worst if at_worst else best).sum_fleet(window)
        return times.up + times.sum_down(step.measure), times.sum_down(step.measure)

    def measure(self, step: TimeAvailabilityTerm, window: list[Period]) -> Measure:
        whole, down = self._sum_time(step, window)
        if not whole:
            return Measure("share", step.limit_share, step.target_share)
        # A nil return rules out failures, and so corrective downtime, but no other kind.
        declared = self.inputs.failures.declared_nil if step.measure == "inherent" else set()
        without_records = [
            period for period in self._get_outages(step)[0].find_unreported(window) if period not in declared
        ]

        def measure_case(whole: int, down: int) -> MeasuredCase:
            share = Fraction(down, whole) if whole else Fraction(1)
            value = None if without_records == window else float(1 - share)
            return MeasuredCase(share, value, shortfall=100 * (share - step.limit_share))

        best = worst = measure_case(whole, down)
        if step.contractor_only:
            worst = measure_case(*self._sum_time(step, window, at_worst=True))
        gaps = list_gaps_for_missing_records("downtime_records_missing", without_records, window)
        return Measure("share", step.limit_share, step.target_share, best, worst, whole, gaps=gaps)

    def build_figures(self, term: JudgedTerm[TimeAvailabilityTerm]) -> TimeShare:
        step, value = term.step, term.measure.best.value
        times, worst = (outages.sum_fleet(term.window) for outages in self._get_outages(step))
        bounds = estimate_availability(times, step.measure, float(step.confidence))
        allowed = step.limit_share * term.measure.exposure / HOUR
        return TimeShare(
            **term.collect_shared_figures(),
            measure=step.measure,
            availability=value,
            availability_worst=term.measure.worst.value,
            open_hours=(worst.sum_down(step.measure) - times.sum_down(step.measure)) / HOUR,
            lower=bounds.lower if bounds else None,
            upper=bounds.upper if bounds else None,
            confidence=step.confidence,
            up_hours=times.up / HOUR,
            down_hours=times.sum_down(step.measure) / HOUR,
            down_times=times.down_times[step.measure],
            allowed_hours=float(allowed) if term.agreed and value is not None else None,
            limit_percent=step.limit_percent if term.agreed else None,
            target_percent=step.target_percent if term.agreed else None,
        )

    def select_records(self, step: TimeAvailabilityTerm, window: list[Period]) -> pl.LazyFrame:
        counts = pl.col("kind").is_in(MEASURES[step.measure])
        return (
            self._get_outages(step)[0]
            .select_records(window)
            .with_columns(counts_as=pl.when(counts).then("party").otherwise(pl.lit("other_kind")))
        )

    def build_workings(self, step: TimeAvailabilityTerm, window: list[Period]) -> pl.DataFrame:
        """Return each unit's hours up, down and open."""
        best, worst = (outages.sum_by_unit(window) for outages in self._get_outages(step))
        rows = [
            (
                unit,
                times.up / HOUR,
                times.sum_down(step.measure) / HOUR,
                (worst[unit].sum_down(step.measure) - times.sum_down(step.measure)) / HOUR,
            )
            for unit, times in best.items()
        ]
        return pl.DataFrame(
            rows,
            {"unit": pl.String} | dict.fromkeys(("up_hours", "down_hours", "open_hours"), pl.Float64),
            orient="row",
        )

    def get_amount_unit(self, step: TimeAvailabilityTerm) -> AmountIn:
        return "hours"

    def list_downtime_kinds(self, step: TimeAvailabilityTerm) -> Sequence[str]:
        return MEASURES[step.measure]

    def get_allowed(self, term: JudgedTerm[TimeAvailabilityTerm]) -> float | None:
        figures: TimeShare = term.figures
        return figures.allowed_hours

    def estimate_risk(self, step: TimeAvailabilityTerm) -> BreachRisk | None:
        """Return the risk of a breach. Each down time is an incident, whose size is its length in minutes."""
        timeline = self.timeline
        outages, _ = self._get_outages(step)
        # The estimate rests on the recent periods since the last one that has no records.
        recent = timeline.get_last_periods(RISK_PERIODS)
        unreported = outages.find_unreported(recent)
        periods_seen = recent[recent.index(unreported[-1]) + 1 :] if unreported else recent
        window = self.list_staying_periods(step)
        if not periods_seen or outages.find_unreported(window):
            return None
        next_time = (
            self._sum_time(step, [timeline.period])[0]
            * timeline.following.days
            // timeline.count_days(timeline.period)
        )
        staying, staying_down = self._sum_time(step, window)
        allowed = step.limit_share * (staying + next_time) - staying_down
        minutes = (outages.list_down_times(periods_seen, step.measure) / _MINUTE).round().clip(1).to_numpy()
        try:
            chance = stats.clustered_exceedance_risk(
                minutes, self._sum_time(step, periods_seen)[0], next_time, floor(allowed / _MINUTE)
            ).probability
        except stats.NoEstimate:
            return None
        return BreachRisk(
            probability=chance,
            probability_worst=chance,
            basis=len(periods_seen),
            allowed=floor(allowed / HOUR),
        )

"""This module sets the journeys that failed in a failure class against all that were planned."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from math import floor

import numpy as np
import polars as pl

from checks.doubts.check import FIVE_QUESTIONS
from checks.findings import JOURNEY_KEY, Finding
from pipeline import stats
from pipeline.contract import Period
from pipeline.contract.selectors import match_lines
from pipeline.figures.analyses.trends import (
    EARLIER_PERIODS,
    RISK_PERIODS,
    FailuresOnClock,
    add_outlook,
    add_recent_test,
    convert_to_prediction,
    fit_trend,
)
from pipeline.figures.journeys.log import COUNTED
from pipeline.figures.judging.judged_term import JudgedTerm
from pipeline.figures.judging.measure import Gap, Measure, measure_failed_share
from pipeline.figures.judging.term_kind import TermCalculator
from pipeline.figures.results.analyses import AmountIn, Curve, Trend
from pipeline.figures.results.terms import BreachRisk

from .counter import JourneyCounter
from .keys import Availability, AvailabilityTerm, JourneyCounts

_TREND_CONFIDENCE = Decimal("0.90")


class AvailabilityCalculator(TermCalculator[AvailabilityTerm]):
    """Computes the share of the planned journeys that did not fail through the contractor."""

    def _get_counter(self, step: AvailabilityTerm) -> JourneyCounter:
        return self.compute_once(
            (step.days, step.times, step.contractor_causes), lambda: JourneyCounter(step, self.inputs)
        )

    def _count(self, step: AvailabilityTerm, periods: Sequence[Period]) -> Counter[str]:
        """Return the totals of the step's lines in these periods, without the excluded journeys."""
        return self._get_counter(step).count(periods, step.lines)

    def measure(self, step: AvailabilityTerm, window: list[Period], excluded_too: bool = False) -> Measure:
        counts = self._get_counter(step).count(window, step.lines, excluded_too)
        planned, settled, open = (counts[f"{name}_weight"] for name in ("planned", "contractor", "open"))
        measure = measure_failed_share(step, planned, settled, open)
        if step.weighted_by:
            failures = counts["contractor"], counts["contractor"] + counts["open"]
            best, worst = (
                replace(case, failures=count, allowed=None)
                for case, count in zip((measure.best, measure.worst), failures, strict=True)
            )
            measure = replace(measure, best=best, worst=worst, allowance=None)
        if not (planned and step.lines):
            return measure
        # A journey with no line may belong to the term or not, whichever suits either party.
        unplaced = self._get_counter(step).count(window, [None], excluded_too)
        harmless = unplaced["planned_weight"] - unplaced["contractor_weight"]
        harmful = unplaced["contractor_weight"] + unplaced["open_weight"]
        least = Fraction(settled, planned + harmless)
        most = Fraction(settled + open + harmful, planned + harmful)
        return replace(measure, gaps=[Gap("line_unknown", least, most)])

    def list_findings(self, step: AvailabilityTerm, window: list[Period]) -> list[Finding]:
        counts = self._count(step, window)
        if counts["planned_weight"] or not self.inputs.agreement.method.has(FIVE_QUESTIONS):
            return []
        return [Finding("journeys_without_weight", counts["planned"], term=step.id)]

    def build_figures(self, term: JudgedTerm[AvailabilityTerm]) -> Availability:
        step, window = term.step, term.window

        def count_journeys(excluded_too: bool) -> JourneyCounts:
            counts = self._get_counter(step).count(window, step.lines, excluded_too)
            measure = self.measure(step, window, excluded_too)
            if not term.agreed:
                measure = measure.remove_limit()
            whole = counts["planned_weight"]
            return JourneyCounts(
                planned=counts["planned"],
                failed=counts["failed"],
                contractor_failed=counts["contractor"],
                open=counts["open"],
                allowed=measure.best.allowed,
                availability=float(1 - counts["failed_weight"] / whole) if whole else None,
                technical_best=measure.best.value,
                technical_worst=measure.worst.value,
                verdict=measure.judge()[0],
            )

        counted, everything = count_journeys(excluded_too=False), count_journeys(excluded_too=True)
        counts = self._count(step, window)
        failed, settled, unsettled = (
            counts[f"{name}_weight"] for name in ("failed", "contractor", "failed_open")
        )
        weights = {
            f"{name}_weight": float(counts[f"{name}_weight"])
            for name in ("planned", "contractor", "open")
            if step.weighted_by
        }
        return Availability(
            **(dict(counted) | term.collect_shared_figures() | weights),
            weighted_by=step.weighted_by,
            failure_class=step.failure_class,
            lines=step.lines,
            limit_percent=step.limit_percent if term.agreed else None,
            target_percent=step.target_percent if term.agreed else None,
            margin=term.measure.margin,
            contractor_share=float(settled / failed) if failed else None,
            contractor_share_worst=float((settled + unsettled) / failed) if failed else None,
            without_exclusions=everything if everything.planned != counted.planned else None,
        )

    def select_records(self, step: AvailabilityTerm, window: list[Period]) -> pl.LazyFrame:
        """Return the journeys that failed or have no recorded arrival."""
        rows = self._get_counter(step).select_rows(window).filter(match_lines(step.lines))
        counts_as = pl.when(pl.col("standing") == "excluded").then("standing").otherwise("counts_as")
        return rows.with_columns(counts_as=counts_as).sort(JOURNEY_KEY)

    def get_amount_unit(self, step: AvailabilityTerm) -> AmountIn:
        return step.weighted_by or "journeys"

    def add_amounts(self, step: AvailabilityTerm, window: list[Period], rows: pl.LazyFrame) -> pl.LazyFrame:
        return rows.with_columns(amount=pl.col(self.get_amount_unit(step)).cast(pl.Float64))

    def count_open_cases(self, term: JudgedTerm[AvailabilityTerm]) -> int:
        figures: Availability = term.figures
        return figures.open

    def estimate_risk(self, step: AvailabilityTerm) -> BreachRisk | None:
        """Return the risk of a breach, allowing for one incident that makes several journeys fail."""
        timeline, recent = self.timeline, self.timeline.get_last_periods(RISK_PERIODS)
        next_journeys = round(self._count(step, [timeline.period])["planned"] * self._estimate_growth())
        if not next_journeys:
            return None
        periods_seen = [period for period in recent if self._count(step, [period])["planned"]]
        seen, staying = self._count(step, periods_seen), self._count(step, self.list_staying_periods(step))
        if not seen["planned_weight"]:
            return None
        # Weights are counted in journeys of the mean weight.
        mean_weight = Fraction(seen["planned_weight"], seen["planned"])
        room = (
            step.limit_share * (staying["planned_weight"] / mean_weight + next_journeys)
            - staying["contractor_weight"] / mean_weight
        )
        allowed = floor(room)
        size = pl.col(step.weighted_by or "journeys").cast(pl.Float64).fill_null(0) / float(mean_weight)
        incidents = (
            self.select_records(step, recent)
            .filter(pl.col("counts_as").is_in(["contractor", "open"]))
            .group_by("initial_node")
            .agg(best=(size * (pl.col("counts_as") == "contractor")).sum().round(), worst=size.sum().round())
            .collect()
        )

        def estimate_probability(case: str, room: int) -> float:
            sizes = incidents[case].filter(incidents[case] > 0).sort().to_numpy()
            if not len(sizes):
                return stats.exceedance_risk(0, seen["planned"], next_journeys, room).probability
            return stats.clustered_exceedance_risk(sizes, seen["planned"], next_journeys, room).probability

        try:
            best = worst = estimate_probability("best", allowed)
            if seen["open"] or staying["open"]:
                worst = estimate_probability("worst", floor(room - staying["open_weight"] / mean_weight))
        except stats.NoEstimate:
            return None
        return BreachRisk(
            probability=best, probability_worst=max(best, worst), basis=len(periods_seen), allowed=allowed
        )

    def fit_trend(self, step: AvailabilityTerm) -> tuple[Trend, Curve] | None:
        """Fit the trend of the initial delays. Knock-on delays come in clusters, so they are not events."""
        if step.id not in self.timeline.contract.failure_classes:
            return None
        failed = (
            self._get_counter(step)
            .select_rows(self.timeline.periods)
            .filter(COUNTED, pl.col("counts_as") == "contractor")
            .select(
                "position",
                "initial_node",
                self.timeline.find_period_index("service_date"),
                is_initial=pl.col("link").ne_missing("holds"),
                on_its_lines=match_lines(step.lines),
            )
            .collect()
        )
        events = failed.filter("is_initial")
        times = events["position"].cast(pl.Float64).sort().to_numpy()
        on_clock = None
        planned = self._get_counter(step).count(self.timeline.periods, None)["planned"]
        if planned:
            planned_now = self._get_counter(step).count([self.timeline.period], None)["planned"]
            on_clock = FailuresOnClock(
                stats.Histories.single(times, planned), planned_now * self._estimate_growth()
            )
        unfitted = Trend(
            events=len(times), clock="journeys", clock_unit="journeys", confidence=_TREND_CONFIDENCE
        )
        by_place = dict(events.filter("on_its_lines").group_by("place").len().iter_rows())
        counts = {}
        for place, period in list(enumerate(self.timeline.periods))[-EARLIER_PERIODS - 1 :]:
            journeys = self._count(step, [period])["planned"]
            if journeys:
                counts[period] = (by_place.get(place, 0), float(journeys))
        trend, curve = fit_trend(
            add_recent_test(unfitted, counts, self.timeline.period), on_clock, self.inputs
        )
        incidents = failed.filter("on_its_lines")["initial_node"]
        return self._forecast_failed_journeys(step, trend, incidents), curve

    def _forecast_failed_journeys(self, step: AvailabilityTerm, trend: Trend, incidents: pl.Series) -> Trend:
        """Add the forecast of failed journeys. Each initial delay brings as many as it has so far."""
        now = self._count(step, [self.timeline.period])
        staying = self._count(step, self.list_staying_periods(step))
        so_far = self._count(step, self.timeline.periods)
        if not (trend.forecast and now["planned_weight"] and so_far["contractor"]):
            return trend
        sizes = np.sort(np.unique_counts(incidents.to_numpy()).counts)
        coming = stats.predict_total(
            convert_to_prediction(trend.forecast),
            sizes * (len(sizes) / trend.events),
            confidence=float(trend.confidence),
        )
        weight = float(so_far["contractor_weight"] / so_far["contractor"])
        whole = float(staying["planned_weight"] + now["planned_weight"] * self._estimate_growth())
        kept = float(staying["contractor_weight"])
        return add_outlook(trend, coming, lambda failed: max(0.0, 1 - (kept + failed * weight) / whole))

    def _estimate_growth(self) -> float:
        """Return the next period's journeys as a multiple of this one's, if each of its days has service."""
        counted = self.inputs.log.counts.filter(
            self.timeline.match_window("service_date"), pl.col("exclusion").is_null()
        )
        return self.timeline.following.days / max(counted["service_date"].n_unique(), 1)

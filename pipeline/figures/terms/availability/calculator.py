"""Steps 3 and 4 of the method: the journeys that failed in a failure class, against all that were planned."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from math import floor
from typing import Any

import numpy as np
import polars as pl

from checks.findings import KEY
from pipeline import stats
from pipeline.contract import Period
from pipeline.contract.selectors import of_hours, of_lines
from pipeline.figures.analyses.trends import (
    EARLIER_PERIODS,
    RISK_PERIODS,
    Clocked,
    fitted,
    predicted,
    with_outlook,
    with_recent,
)
from pipeline.figures.attribution import first_that_applies, party
from pipeline.figures.journeys.log import COUNTED
from pipeline.figures.judging.judged_term import JudgedTerm
from pipeline.figures.judging.measure import Gap, Measure, failed_share
from pipeline.figures.judging.term_kind import TermCalculator
from pipeline.figures.period_inputs import PeriodInputs
from pipeline.figures.results.analyses import AmountIn, Curve, Trend
from pipeline.figures.results.terms import BreachRisk, Verdict

from .keys import Availability, AvailabilityTerm, JourneyCounts

_TREND_CONFIDENCE = Decimal("0.90")
_Groups = dict[Period, list[tuple[bool, str | None, dict[str, Any]]]]


class JourneyCounter:
    """One step's journeys by period, exclusion and line: how many, and their weight."""

    def __init__(self, step: AvailabilityTerm, basis: PeriodInputs) -> None:
        level, timeline, at_its_hours = (
            pl.col("level"),
            basis.timeline,
            of_hours(step, "service_date", pl.col("clock")),
        )
        failed = (level >= timeline.contract.failing_level(step.failure_class)).fill_null(False)
        self.rows = (
            basis.journeys.lazy()
            .filter(pl.col("standing").is_in(["counted", "excluded"]), failed | level.is_null(), at_its_hours)
            .with_columns(party(basis.agreement, step), failed=failed)
            .with_columns(
                counts_as=first_that_applies(
                    operator=pl.col("party") == "operator",
                    contractor=pl.col("failed") & (pl.col("party") == "contractor"),
                    open=pl.lit(True),
                )
            )
        )
        self._planned = basis.log.counts.lazy().filter(at_its_hours)
        self._timeline, self._weight = timeline, step.weighted_by or "journeys"
        self._parts: dict[bool, _Groups] = {}

    def _groups(self, is_history: bool) -> _Groups:
        """In two parts, since records that are only supposed are seldom asked about their history."""
        timeline, is_open = self._timeline, pl.col("counts_as") == "open"
        ways = {
            "failed": pl.col("failed"),
            "contractor": pl.col("counts_as") == "contractor",
            "open": is_open,
            "failed_open": is_open & pl.col("failed"),
        }
        amounts = {"": pl.col("journeys"), "_weight": pl.col(self._weight)}
        part = (pl.col("service_date") < timeline.start) == is_history
        by = (timeline.place("service_date"), pl.col("exclusion").is_not_null(), pl.col("line"))
        # Plain sums first, which are several times as fast.
        sums = (
            self.rows.filter(part)
            .group_by(*by, "counts_as", "failed")
            .agg(pl.sum(*{"journeys", self._weight}))
        )
        failures = sums.group_by("place", "exclusion", "line").agg(
            **{
                way + end: amount.filter(is_so).sum()
                for way, is_so in ways.items()
                for end, amount in amounts.items()
            }
        )
        planned = (
            self._planned.filter(part)
            .group_by(by)
            .agg(**{f"planned{end}": amount.sum() for end, amount in amounts.items()})
        )
        groups: _Groups = {}
        for frame in pl.collect_all([planned, failures]):
            for row in frame.iter_rows(named=True):
                place, excluded, line = (row.pop(key) for key in ("place", "exclusion", "line"))
                exact = {
                    key: Fraction(value) if isinstance(value, Decimal) else value
                    for key, value in row.items()
                }
                groups.setdefault(timeline.periods[place], []).append(
                    (excluded, line and line.lower(), exact)
                )
        return groups

    def count(
        self, periods: Sequence[Period], lines: Sequence[str | None] | None, excluded_too: bool = False
    ) -> Counter[str]:
        wanted = None if lines is None else {line and line.lower() for line in lines}
        total: Counter[str] = Counter()
        for period in periods:
            if (is_history := period != self._timeline.period) not in self._parts:
                self._parts[is_history] = self._groups(is_history)
            for excluded, line, counts in self._parts[is_history].get(period, ()):
                if (excluded_too or not excluded) and (wanted is None or line in wanted):
                    total.update(counts)
        return total


class AvailabilityCalculator(TermCalculator[AvailabilityTerm]):
    def _tally(self, step: AvailabilityTerm) -> JourneyCounter:
        return self.compute_once(
            (step.days, step.times, step.contractor_causes), lambda: JourneyCounter(step, self.basis)
        )

    def measure(self, step: AvailabilityTerm, window: list[Period], excluded_too: bool = False) -> Measure:
        counts = self._tally(step).count(window, step.lines, excluded_too)
        planned, settled, open = (counts[f"{way}_weight"] for way in ("planned", "contractor", "open"))
        measure = failed_share(step, planned, settled, open)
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
        unplaced = self._tally(step).count(window, [None], excluded_too)
        harmless = unplaced["planned_weight"] - unplaced["contractor_weight"]
        harmful = unplaced["contractor_weight"] + unplaced["open_weight"]
        least, most = (
            Fraction(settled, planned + harmless),
            Fraction(settled + open + harmful, planned + harmful),
        )
        return replace(measure, gaps=[Gap("line_unknown", least, most)])

    def build_figures(self, term: JudgedTerm[AvailabilityTerm]) -> Availability:
        step, window = term.step, term.window

        def journey_counts(excluded_too: bool) -> JourneyCounts:
            counts, measure = (
                self._tally(step).count(window, step.lines, excluded_too),
                self.measure(step, window, excluded_too),
            )
            measure = measure if term.agreed else measure.remove_limit()
            return JourneyCounts(
                planned=counts["planned"],
                failed=counts["failed"],
                contractor_failed=counts["contractor"],
                open=counts["open"],
                allowed=measure.best.allowed,
                availability=float(1 - counts["failed_weight"] / whole)
                if (whole := counts["planned_weight"])
                else None,
                technical_best=measure.best.value,
                technical_worst=measure.worst.value,
                verdict=measure.verdict()[0],
            )

        counted, everything = journey_counts(False), journey_counts(True)
        counts = self._tally(step).count(window, step.lines)
        failed, settled, unsettled = (
            counts[f"{way}_weight"] for way in ("failed", "contractor", "failed_open")
        )
        weights = {
            f"{way}_weight": float(counts[f"{way}_weight"])
            for way in ("planned", "contractor", "open")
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

    def records(self, step: AvailabilityTerm, window: list[Period]) -> pl.LazyFrame:
        """The failed and the unrecorded journeys."""
        rows = self._tally(step).rows.filter(
            self.timeline.within("service_date", window), of_lines(step.lines)
        )
        counts_as = pl.when(pl.col("standing") == "excluded").then("standing").otherwise("counts_as")
        return rows.with_columns(counts_as=counts_as).sort(KEY)

    def get_amount_unit(self, step: AvailabilityTerm) -> AmountIn:
        return step.weighted_by or "journeys"

    def add_amounts(self, step: AvailabilityTerm, window: list[Period], rows: pl.LazyFrame) -> pl.LazyFrame:
        return rows.with_columns(amount=pl.col(self.get_amount_unit(step)).cast(pl.Float64))

    def count_open_cases(self, term: JudgedTerm[AvailabilityTerm]) -> int:
        figures: Availability = term.figures
        return figures.open

    def find_verdict_without_exclusions(self, term: JudgedTerm[AvailabilityTerm]) -> Verdict | None:
        figures: Availability = term.figures
        return figures.without_exclusions.verdict if figures.without_exclusions else None

    def estimate_risk(self, step: AvailabilityTerm) -> BreachRisk | None:
        timeline, recent = self.timeline, self.timeline.window(RISK_PERIODS)
        further = round(self._tally(step).count([timeline.period], step.lines)["planned"] * self._growth())
        if not further:
            return None
        basis = [period for period in recent if self._tally(step).count([period], step.lines)["planned"]]
        seen, staying = (self._tally(step).count(w, step.lines) for w in (basis, self.staying(step)))
        if not seen["planned_weight"]:
            return None
        # Weights are counted in journeys of the mean weight.
        mean = Fraction(seen["planned_weight"], seen["planned"])
        left = (
            step.limit_share * (staying["planned_weight"] / mean + further)
            - staying["contractor_weight"] / mean
        )
        allowed, size = (
            floor(left),
            pl.col(step.weighted_by or "journeys").cast(pl.Float64).fill_null(0) / float(mean),
        )
        incidents = (
            self.records(step, recent)
            .filter(pl.col("counts_as").is_in(["contractor", "open"]))
            .group_by("initial_node")
            .agg(best=(size * (pl.col("counts_as") == "contractor")).sum().round(), worst=size.sum().round())
            .collect()
        )

        def probability(case: str, left: int) -> float:
            sizes = incidents[case].filter(incidents[case] > 0).sort().to_numpy()
            if not len(sizes):
                return stats.exceedance_risk(0, seen["planned"], further, left).probability
            return stats.clustered_exceedance_risk(sizes, seen["planned"], further, left).probability

        try:
            best = worst = probability("best", allowed)
            if seen["open"] or staying["open"]:
                worst = probability("worst", floor(left - staying["open_weight"] / mean))
        except stats.NoEstimate:
            return None
        return BreachRisk(
            probability=best, probability_worst=max(best, worst), basis=len(basis), allowed=allowed
        )

    def fit_trend(self, step: AvailabilityTerm) -> tuple[Trend, Curve] | None:
        """Knock-on delays come in clusters and are not Poisson, so only initial ones are events."""
        if step.id not in self.timeline.contract.failure_classes:
            return None
        failed = (
            self._tally(step)
            .rows.filter(COUNTED, pl.col("counts_as") == "contractor")
            .select(
                "position",
                "initial_node",
                self.timeline.place("service_date"),
                is_initial=pl.col("link").ne_missing("holds"),
                is_its=of_lines(step.lines),
            )
            .collect()
        )
        events = failed.filter("is_initial")
        times = events["position"].cast(pl.Float64).sort().to_numpy()
        placed = None
        if planned := self._tally(step).count(self.timeline.periods, None)["planned"]:
            further = self._tally(step).count([self.timeline.period], None)["planned"] * self._growth()
            placed = Clocked(stats.Histories.single(times, planned), further)
        unfitted = Trend(
            events=len(times), clock="journeys", clock_unit="journeys", confidence=_TREND_CONFIDENCE
        )
        by_place = dict(events.filter("is_its").group_by("place").len().iter_rows())
        counts = {
            period: (by_place.get(place, 0), float(journeys))
            for place, period in list(enumerate(self.timeline.periods))[-EARLIER_PERIODS - 1 :]
            if (journeys := self._tally(step).count([period], step.lines)["planned"])
        }
        trend, curve = fitted(with_recent(unfitted, counts, self.timeline.period), placed, self.basis)
        return self._in_journeys(step, trend, failed.filter("is_its")["initial_node"]), curve

    def _in_journeys(self, step: AvailabilityTerm, trend: Trend, incidents: pl.Series) -> Trend:
        """The limit counts every failed journey, so each initial delay brings as many as they have so far."""
        now, staying, so_far = (
            self._tally(step).count(periods, step.lines)
            for periods in ([self.timeline.period], self.staying(step), self.timeline.periods)
        )
        if not (trend.forecast and now["planned_weight"] and so_far["contractor"]):
            return trend
        sizes = np.sort(np.unique_counts(incidents.to_numpy()).counts)
        coming = stats.predict_total(
            predicted(trend.forecast), sizes * (len(sizes) / trend.events), confidence=float(trend.confidence)
        )
        weight = float(so_far["contractor_weight"] / so_far["contractor"])
        whole = float(staying["planned_weight"] + now["planned_weight"] * self._growth())
        kept = float(staying["contractor_weight"])
        return with_outlook(trend, coming, lambda failed: max(0.0, 1 - (kept + failed * weight) / whole))

    def _growth(self) -> float:
        """The next period's journeys as a multiple of this one's, if its days are like those with any."""
        counted = self.basis.log.counts.filter(
            self.timeline.within("service_date"), pl.col("exclusion").is_null()
        )
        return self.timeline.following.days / max(counted["service_date"].n_unique(), 1)

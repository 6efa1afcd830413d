"""Steps 3 and 4 of the method: the journeys that failed in a failure class, against all that were planned."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from math import floor

import polars as pl

from checks.findings import KEY
from pipeline import stats
from pipeline.contract import Period
from pipeline.contract.selectors import of_lines
from pipeline.figures.analyses.trends import RISK_PERIODS, Clocked, fitted
from pipeline.figures.attribution import first_that_applies
from pipeline.figures.basis import Basis
from pipeline.figures.journeys.log import COUNTED
from pipeline.figures.judging.gauge import Gauge
from pipeline.figures.judging.judgement import Judgement
from pipeline.figures.judging.measure import Gap, Measure, failed_share
from pipeline.figures.results.analyses import Curve, Trend
from pipeline.figures.results.terms import Risk

from .keys import Availability, ClassTerm, JourneyCounts

_TREND_CONFIDENCE = Decimal("0.90")


class ClassGauge(Gauge[ClassTerm]):
    def __init__(self, basis: Basis, steps: Sequence[ClassTerm]) -> None:
        super().__init__(basis, steps)
        level, timeline = pl.col("level"), self.timeline
        failed = (level >= timeline.contract.failing_level(steps[0].failure_class)).fill_null(False)
        self._rows = (
            basis.journeys.lazy()
            .filter(pl.col("standing").is_in(["counted", "excluded"]), failed | level.is_null())
            .with_columns(failed=failed)
            .with_columns(
                counts_as=first_that_applies(
                    operator=pl.col("party") == "operator",
                    contractor=pl.col("failed") & (pl.col("party") == "contractor"),
                    open=pl.lit(True),
                )
            )
        )
        by = (timeline.place("service_date"), pl.col("exclusion").is_not_null(), pl.col("line"))
        is_open = pl.col("counts_as") == "open"
        failures = self._rows.group_by(by).agg(
            pl.col("failed").sum(),
            contractor=(pl.col("counts_as") == "contractor").sum(),
            open=is_open.sum(),
            failed_open=(is_open & pl.col("failed")).sum(),
        )
        planned = basis.log.counts.group_by(by).agg(planned=pl.col("journeys").sum())
        self._groups: dict[Period, list[tuple[bool, str | None, dict[str, int]]]] = {}
        for frame in (planned, failures.collect()):
            for row in frame.iter_rows(named=True):
                place, excluded, line = (row.pop(key) for key in ("place", "exclusion", "line"))
                group = excluded, line and line.lower(), row
                self._groups.setdefault(timeline.periods[place], []).append(group)

    def _count(
        self, periods: Sequence[Period], lines: Sequence[str | None] | None, excluded_too: bool = False
    ) -> Counter[str]:
        wanted = None if lines is None else {line and line.lower() for line in lines}
        total: Counter[str] = Counter()
        for period in periods:
            for excluded, line, counts in self._groups.get(period, ()):
                if (excluded_too or not excluded) and (wanted is None or line in wanted):
                    total.update(counts)
        return total

    def measure(self, step: ClassTerm, window: list[Period], excluded_too: bool = False) -> Measure:
        counts = self._count(window, step.lines, excluded_too)
        planned, settled, open = counts["planned"], counts["contractor"], counts["open"]
        measure = failed_share(step, planned, settled, open)
        if not (planned and step.lines):
            return measure
        # A journey with no line may belong to the term or not, whichever suits either party.
        unplaced = self._count(window, [None], excluded_too)
        harmless = unplaced["planned"] - unplaced["contractor"]
        harmful = unplaced["contractor"] + unplaced["open"]
        best, worst = (
            Fraction(settled, planned + harmless),
            Fraction(settled + open + harmful, planned + harmful),
        )
        return replace(measure, gaps=[Gap("line_unknown", best, worst)])

    def figures(self, judged: Judgement[ClassTerm]) -> Availability:
        step, window = judged.step, judged.window

        def journey_counts(excluded_too: bool) -> JourneyCounts:
            counts, measure = (
                self._count(window, step.lines, excluded_too),
                self.measure(step, window, excluded_too),
            )
            measure = measure if judged.agreed else measure.unagreed()
            return JourneyCounts(
                planned=counts["planned"],
                failed=counts["failed"],
                contractor_failed=counts["contractor"],
                open=counts["open"],
                allowed=measure.best.allowed,
                availability=1 - counts["failed"] / counts["planned"] if counts["planned"] else None,
                technical_best=measure.best.value,
                technical_worst=measure.worst.value,
                verdict=measure.verdict()[0],
            )

        counted, everything = journey_counts(False), journey_counts(True)
        failed, unsettled = counted.failed, self._count(window, step.lines)["failed_open"]
        return Availability(
            **(dict(counted) | judged.shared_figures()),
            failure_class=step.failure_class,
            lines=step.lines,
            limit_percent=step.limit_percent if judged.agreed else None,
            target_percent=step.target_percent if judged.agreed else None,
            margin=judged.measure.margin,
            contractor_share=counted.contractor_failed / failed if failed else None,
            contractor_share_worst=(counted.contractor_failed + unsettled) / failed if failed else None,
            without_exclusions=everything if everything.planned != counted.planned else None,
        )

    def records(self, step: ClassTerm, window: list[Period]) -> pl.LazyFrame:
        """The failed and the unrecorded journeys."""
        rows = self._rows.filter(self.timeline.within("service_date", window), of_lines(step.lines))
        counts_as = pl.when(pl.col("standing") == "excluded").then("standing").otherwise("counts_as")
        return rows.with_columns(counts_as=counts_as).sort(KEY)

    def risk(self, step: ClassTerm) -> Risk | None:
        timeline, recent = self.timeline, self.timeline.window(RISK_PERIODS)
        further = round(self._count([timeline.period], step.lines)["planned"] * self._growth())
        if not further:
            return None
        basis = [period for period in recent if self._count([period], step.lines)["planned"]]
        seen, staying = (
            self._count(w, step.lines) for w in (basis, timeline.window(step.window_periods - 1))
        )
        allowed = floor(step.limit_share * (staying["planned"] + further)) - staying["contractor"]
        incidents = (
            self.records(step, recent)
            .filter(pl.col("counts_as").is_in(["contractor", "open"]))
            .group_by("initial_date", "initial_id")
            .agg(best=(pl.col("counts_as") == "contractor").sum(), worst=pl.len())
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
                worst = probability("worst", allowed - staying["open"])
        except stats.NoEstimate:
            return None
        return Risk(probability=best, probability_worst=max(best, worst), basis=len(basis), allowed=allowed)

    def trend(self, step: ClassTerm) -> tuple[Trend, Curve] | None:
        """Knock-on delays come in clusters and are not Poisson, so only initial ones are events."""
        if step.id not in self.timeline.contract.failure_classes:
            return None
        initial = self._rows.filter(
            COUNTED, pl.col("counts_as") == "contractor", pl.col("link").ne_missing("holds")
        )
        times = initial.select(pl.col("position").cast(pl.Float64).sort()).collect().to_series().to_numpy()
        placed = None
        if planned := self._count(self.timeline.periods, None)["planned"]:
            further = self._count([self.timeline.period], None)["planned"] * self._growth()
            placed = Clocked(stats.Histories.single(times, planned), further)
        unfitted = Trend(
            events=len(times), clock="journeys", clock_unit="journeys", confidence=_TREND_CONFIDENCE
        )
        return fitted(unfitted, placed, self.timeline)

    def _growth(self) -> float:
        """The next period's journeys as a multiple of this one's, if its days are like those with any."""
        counted = self.basis.log.counts.filter(
            self.timeline.within("service_date"), pl.col("exclusion").is_null()
        )
        return self.timeline.following.days / max(counted["service_date"].n_unique(), 1)

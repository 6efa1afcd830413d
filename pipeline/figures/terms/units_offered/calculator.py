"""The units short at each agreed moment. A spare at one moment makes up for no other."""

from dataclasses import replace
from math import floor

import numpy as np
import polars as pl

from pipeline import stats
from pipeline.contract import Period
from pipeline.contract.selectors import ANY_UNIT, during, fits, of_units
from pipeline.figures.analyses.trends import RISK_PERIODS
from pipeline.figures.counted_time import at_minute, days_of
from pipeline.figures.judging.judged_term import JudgedTerm
from pipeline.figures.judging.measure import Measure, failed_share, list_gaps_for_missing_records
from pipeline.figures.judging.term_kind import TermCalculator
from pipeline.figures.outages import Outages
from pipeline.figures.results.analyses import AmountIn
from pipeline.figures.results.terms import BreachRisk

from .keys import Offered, UnitsOfferedTerm


class UnitsOfferedCalculator(TermCalculator[UnitsOfferedTerm]):
    def _outages(self, step: UnitsOfferedTerm) -> tuple[Outages, Outages]:
        return self.compute_once(step, lambda: self.basis.outages_of(step))

    def workings(self, step: UnitsOfferedTerm, window: list[Period]) -> pl.DataFrame:
        moments = self.compute_once((step, "moments"), lambda: self._moments(step))
        return moments.filter(self.timeline.within("date", window)).drop("date")

    def _moments(self, step: UnitsOfferedTerm) -> pl.DataFrame:
        contract, fleet = self.timeline.contract, self._outages(step)[0].service
        every = [
            (day, at_minute(contract, day, minute))
            for day in days_of(step, self.timeline)
            for minute in step.minutes
        ]
        moments = pl.DataFrame(
            every, {"date": pl.Date, "moment": pl.Datetime("us", "UTC")}, orient="row"
        ).sort("moment")
        # A moment goes once every unit is excluded at it.
        exclusions = contract.exclusions_of("downtime").values()
        reaching = {
            tuple(each for each in exclusions if each.units is None or fits(unit, each.units))
            for unit in fleet["unit"]
        }
        counting = (
            pl.all_horizontal(True, *(~during(contract, e, "moment") for e in its)) for its in reaching
        )
        moments = moments.filter(pl.any_horizontal(not reaching, *counting))
        best, worst = (self._offered(step, outages, moments) for outages in self._outages(step))
        short = (step.required - pl.col("offered")).clip(0, step.required)
        counts = moments.with_columns(required=pl.lit(step.required, pl.Int64), offered=best).with_columns(
            missing=short
        )
        return counts.with_columns(open=(step.required - worst).clip(0, step.required) - pl.col("missing"))

    def _offered(self, step: UnitsOfferedTerm, outages: Outages, moments: pl.DataFrame) -> pl.Series:
        """A unit is down from a stretch's start up to but not at its end."""
        contract, instants = self.timeline.contract, moments["moment"]

        def covering(rows: pl.DataFrame) -> pl.Series:
            begun, ended = (
                rows[edge].sort().search_sorted(instants, "right").cast(pl.Int64) for edge in ("start", "end")
            )
            return begun - ended

        down = outages.stretches.with_columns(unit="key")
        # An exclusion for some units leaves the moment, and takes out their downtime.
        for each in contract.exclusions_of("downtime").values():
            reached, first, after = (
                of_units(down, each.units),
                contract.instant(each.from_),
                contract.instant(each.to),
            )
            before, later = (
                down.filter(reached).with_columns(cut)
                for cut in (pl.col("end").clip(None, first), pl.col("start").clip(after))
            )
            down = pl.concat([down.filter(~reached), before, later]).filter(pl.col("start") < pl.col("end"))
        return covering(outages.service.filter(~pl.col("unit").str.starts_with(ANY_UNIT))) - covering(down)

    def _unreported(self, step: UnitsOfferedTerm, periods: list[Period]) -> list[Period]:
        lacking = self._outages(step)[0].unreported(periods)
        return [period for period in lacking if period not in self.basis.failures.declared_nil]

    def measure(self, step: UnitsOfferedTerm, window: list[Period]) -> Measure:
        outages, moments = self._outages(step)[0], self.workings(step, window)
        required, missing, open = (int(moments[column].sum()) for column in ("required", "missing", "open"))
        # With no list of the fleet, nothing says that a unit is missing.
        measure = failed_share(step, required if outages.service.height else 0, missing, open)
        lacking = self._unreported(step, window)
        if lacking == window and not missing:
            measure = replace(
                measure, best=replace(measure.best, value=None), worst=replace(measure.worst, value=None)
            )
        return replace(
            measure, gaps=list_gaps_for_missing_records("downtime_records_missing", lacking, window)
        )

    def build_figures(self, term: JudgedTerm[UnitsOfferedTerm]) -> Offered:
        step, measure, moments = term.step, term.measure, self.workings(term.step, term.window)
        return Offered(
            **term.collect_shared_figures(),
            moments=moments.height,
            required=step.required * moments.height,
            missing=measure.best.failures or 0,
            open=measure.open or 0,
            allowed=measure.best.allowed,
            margin=measure.margin,
            availability=measure.best.value,
            availability_worst=measure.worst.value,
            limit_percent=step.limit_percent if term.agreed else None,
            target_percent=step.target_percent if term.agreed else None,
        )

    def records(self, step: UnitsOfferedTerm, window: list[Period]) -> pl.LazyFrame:
        """The downtime at the moments that were, or may have been, short."""
        short = self.workings(step, window).filter(pl.col("missing") + pl.col("open") > 0)["moment"]
        rows = self._outages(step)[0].within(window).collect()
        before_end = short.search_sorted(rows["end"].fill_null(self.timeline.edges(window)[1]))
        return (
            rows.filter(before_end > short.search_sorted(rows["start"]))
            .lazy()
            .with_columns(counts_as="party")
        )

    def get_amount_unit(self, step: UnitsOfferedTerm) -> AmountIn:
        return "outages"

    def by_day(self, step: UnitsOfferedTerm) -> pl.DataFrame:
        day = pl.col("moment").dt.convert_time_zone(self.timeline.contract.timezone).dt.date()
        return self.workings(step, [self.timeline.period]).select(date=day, settled="missing", open="open")

    def estimate_risk(self, step: UnitsOfferedTerm) -> BreachRisk | None:
        """Each unbroken run of short moments is an incident."""
        timeline, outages = self.timeline, self._outages(step)[0]
        basis = [period for period in timeline.window(RISK_PERIODS) if not self._unreported(step, [period])]
        if timeline.period not in basis or not outages.service.height:
            return None
        seen = pl.concat(self.workings(step, [period]) for period in basis)
        staying = self.workings(step, self.staying(step)) if self.staying(step) else seen.clear()
        each_day = self.workings(step, [timeline.period])["required"].sum() / timeline.days(timeline.period)
        further = round(each_day * timeline.following.days)
        allowed = floor(step.limit_share * (int(staying["required"].sum()) + further))

        def probability(short: pl.Expr) -> float:
            sizes = (
                seen.group_by((short > 0).rle_id().alias("run"))
                .agg(short.sum().alias("size"))["size"]
                .to_numpy()
            )
            left, whole = allowed - staying.select(short.sum()).item(), int(seen["required"].sum())
            if not sizes.any():
                return stats.exceedance_risk(0, whole, further, left).probability
            return stats.clustered_exceedance_risk(
                np.sort(sizes[sizes > 0]), whole, further, left
            ).probability

        try:
            best, worst = map(probability, (pl.col("missing"), pl.col("missing") + pl.col("open")))
        except stats.NoEstimate:
            return None
        left = allowed - int(staying["missing"].sum())
        return BreachRisk(
            probability=best, probability_worst=max(best, worst), basis=len(basis), allowed=left
        )

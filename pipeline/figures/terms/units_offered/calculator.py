"""This module counts the units that are short at each agreed moment."""

from dataclasses import replace
from math import floor

import numpy as np
import polars as pl

from pipeline import stats
from pipeline.contract import Period
from pipeline.contract.selectors import ANY_UNIT, match_exclusion_time, match_units
from pipeline.figures.analyses.trends import RISK_PERIODS
from pipeline.figures.counted_time import find_instant, list_counted_days, list_exclusions_of_unit
from pipeline.figures.judging.judged_term import JudgedTerm
from pipeline.figures.judging.measure import Measure, list_gaps_for_missing_records, measure_failed_share
from pipeline.figures.judging.term_kind import TermCalculator
from pipeline.figures.outages import Outages
from pipeline.figures.results.analyses import AmountIn
from pipeline.figures.results.terms import BreachRisk

from .keys import Offered, UnitsOfferedTerm


class UnitsOfferedCalculator(TermCalculator[UnitsOfferedTerm]):
    """Computes the share of the required units that were offered. A spare at one moment makes up for no
    other.
    """

    def _get_outages(self, step: UnitsOfferedTerm) -> tuple[Outages, Outages]:
        """Return the outages at best and at worst."""
        return self.compute_once(step, lambda: self.inputs.select_outages(step))

    def build_workings(self, step: UnitsOfferedTerm, window: list[Period]) -> pl.DataFrame:
        """Return each moment of the window, with the units `required`, `offered`, `missing` and `open`."""
        moments = self.compute_once((step, "moments"), lambda: self._count_at_moments(step))
        return moments.filter(self.timeline.match_window("date", window)).drop("date")

    def _count_at_moments(self, step: UnitsOfferedTerm) -> pl.DataFrame:
        contract, fleet = self.timeline.contract, self._get_outages(step)[0].service
        instants = [
            (day, find_instant(contract, day, minute))
            for day in list_counted_days(step, self.timeline)
            for minute in step.minutes
        ]
        moments = pl.DataFrame(
            instants, {"date": pl.Date, "moment": pl.Datetime("us", "UTC")}, orient="row"
        ).sort("moment")
        # A moment is left out only if every unit is excluded at it.
        exclusions = contract.get_exclusions("downtime").values()
        by_unit = {list_exclusions_of_unit(exclusions, unit) for unit in fleet["unit"]}
        unit_counts = [
            pl.all_horizontal(
                True, *(~match_exclusion_time(contract, exclusion, "moment") for exclusion in group)
            )
            for group in by_unit
        ]
        if unit_counts:
            moments = moments.filter(pl.any_horizontal(unit_counts))
        best, worst = (self._count_offered(step, outages, moments) for outages in self._get_outages(step))
        short = (step.required - pl.col("offered")).clip(0, step.required)
        counts = moments.with_columns(required=pl.lit(step.required, pl.Int64), offered=best).with_columns(
            missing=short
        )
        return counts.with_columns(open=(step.required - worst).clip(0, step.required) - pl.col("missing"))

    def _count_offered(self, step: UnitsOfferedTerm, outages: Outages, moments: pl.DataFrame) -> pl.Series:
        """Return the units in service and not down at each moment. A unit is up again at a stretch's end."""
        contract, instants = self.timeline.contract, moments["moment"]

        def count_covering(rows: pl.DataFrame) -> pl.Series:
            begun, ended = (
                rows[edge].sort().search_sorted(instants, "right").cast(pl.Int64) for edge in ("start", "end")
            )
            return begun - ended

        down = outages.stretches.with_columns(unit="key")
        # An exclusion for some units leaves the moment, and takes out their downtime.
        for exclusion in contract.get_exclusions("downtime").values():
            reached = match_units(down, exclusion.units)
            before = down.filter(reached).with_columns(
                pl.col("end").clip(None, contract.convert_to_utc(exclusion.from_))
            )
            later = down.filter(reached).with_columns(
                pl.col("start").clip(contract.convert_to_utc(exclusion.to))
            )
            down = pl.concat([down.filter(~reached), before, later]).filter(pl.col("start") < pl.col("end"))
        return count_covering(
            outages.service.filter(~pl.col("unit").str.starts_with(ANY_UNIT))
        ) - count_covering(down)

    def _find_unreported(self, step: UnitsOfferedTerm, periods: list[Period]) -> list[Period]:
        """Return those periods that have neither a downtime record nor a nil return."""
        without_records = self._get_outages(step)[0].find_unreported(periods)
        return [period for period in without_records if period not in self.inputs.failures.declared_nil]

    def measure(self, step: UnitsOfferedTerm, window: list[Period]) -> Measure:
        outages, moments = self._get_outages(step)[0], self.build_workings(step, window)
        required, missing, open = (int(moments[column].sum()) for column in ("required", "missing", "open"))
        # With no list of the fleet, nothing says that a unit is missing.
        measure = measure_failed_share(step, required if outages.service.height else 0, missing, open)
        without_records = self._find_unreported(step, window)
        if without_records == window and not missing:
            measure = replace(
                measure, best=replace(measure.best, value=None), worst=replace(measure.worst, value=None)
            )
        return replace(
            measure, gaps=list_gaps_for_missing_records("downtime_records_missing", without_records, window)
        )

    def build_figures(self, term: JudgedTerm[UnitsOfferedTerm]) -> Offered:
        step, measure, moments = term.step, term.measure, self.build_workings(term.step, term.window)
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

    def select_records(self, step: UnitsOfferedTerm, window: list[Period]) -> pl.LazyFrame:
        """Return the downtime at the moments that were, or may have been, short."""
        short = self.build_workings(step, window).filter(pl.col("missing") + pl.col("open") > 0)["moment"]
        rows = self._get_outages(step)[0].select_records(window).collect()
        before_end = short.search_sorted(rows["end"].fill_null(self.timeline.get_window_edges(window)[1]))
        return (
            rows.filter(before_end > short.search_sorted(rows["start"]))
            .lazy()
            .with_columns(counts_as="party")
        )

    def get_amount_unit(self, step: UnitsOfferedTerm) -> AmountIn:
        return "outages"

    def sum_by_day(self, step: UnitsOfferedTerm) -> pl.DataFrame:
        day = self.timeline.contract.zone.to_local(pl.col("moment")).dt.date()
        return self.build_workings(step, [self.timeline.period]).select(
            date=day, settled="missing", open="open"
        )

    def estimate_risk(self, step: UnitsOfferedTerm) -> BreachRisk | None:
        """Return the risk of a breach. Each unbroken run of short moments is an incident."""
        timeline, outages = self.timeline, self._get_outages(step)[0]
        periods_seen = [
            period
            for period in timeline.get_last_periods(RISK_PERIODS)
            if not self._find_unreported(step, [period])
        ]
        if timeline.period not in periods_seen or not outages.service.height:
            return None
        seen = pl.concat(self.build_workings(step, [period]) for period in periods_seen)
        staying = (
            self.build_workings(step, self.list_staying_periods(step))
            if self.list_staying_periods(step)
            else seen.clear()
        )
        each_day = self.build_workings(step, [timeline.period])["required"].sum() / timeline.count_days(
            timeline.period
        )
        next_required = round(each_day * timeline.following.days)
        allowed = floor(step.limit_share * (int(staying["required"].sum()) + next_required))

        def estimate_probability(short: pl.Expr) -> float:
            sizes = (
                seen.group_by((short > 0).rle_id().alias("run"))
                .agg(short.sum().alias("size"))["size"]
                .to_numpy()
            )
            left = allowed - staying.select(short.sum()).item()
            whole = int(seen["required"].sum())
            if not sizes.any():
                return stats.exceedance_risk(0, whole, next_required, left).probability
            return stats.clustered_exceedance_risk(
                np.sort(sizes[sizes > 0]), whole, next_required, left
            ).probability

        try:
            best, worst = map(estimate_probability, (pl.col("missing"), pl.col("missing") + pl.col("open")))
        except stats.NoEstimate:
            return None
        left = allowed - int(staying["missing"].sum())
        return BreachRisk(
            probability=best, probability_worst=max(best, worst), basis=len(periods_seen), allowed=left
        )

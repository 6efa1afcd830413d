"""This module sets failure rates against their limits, with chi-square bounds."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from math import floor, inf

import polars as pl

from checks.cover import count_days_between, find_usage_gaps
from checks.failures import count_failures_without_unit, find_missing_failure_records
from checks.findings import Finding, make_day_finding, make_row_finding
from pipeline import stats
from pipeline.contract import Period
from pipeline.contract.selectors import lowercase_column, match_units
from pipeline.figures.judging.judged_term import JudgedTerm
from pipeline.figures.judging.measure import Gap, Measure, MeasuredCase, list_gaps_for_missing_records
from pipeline.figures.judging.term_kind import TermCalculator
from pipeline.figures.results.analyses import AmountIn, Curve, Trend
from pipeline.figures.results.terms import BreachRisk, PastPeriod
from pipeline.figures.terms.reliability import outlook

from .counter import FailureCounter, compute_judged_count, count_allowed_failures, is_defect
from .keys import METERED, AgreedRate, LeftOut, ReliabilityTerm


class ReliabilityCalculator(TermCalculator[ReliabilityTerm]):
    """Computes the contractor's failures per unit of exposure."""

    def _get_counter(self, step: ReliabilityTerm) -> FailureCounter:
        return self.compute_once(step, lambda: FailureCounter(step, self.inputs))

    def measure(self, step: ReliabilityTerm, window: list[Period]) -> Measure:
        counter, per = self._get_counter(step), Fraction(step.rate_per)
        lacking = self.inputs.failures.find_unreported(window)
        counts, exposure = counter.count(window), counter.exposure.add_up(window)
        failures = counts["contractor"], counts["contractor"] + counts["open"]
        gaps = list_gaps_for_missing_records("failure_records_missing", lacking, window)
        # No breach is found, and no damages fall due, on exposure that may be too low.
        if without_usage := [
            period.name for period in window if counter.exposure.list_missing_days([period])
        ]:
            gaps.append(Gap("usage_missing", best=-inf, examples=tuple(without_usage)))
        if counter.exposure.is_cover_unknown(window):
            gaps.append(Gap("cover_unknown", best=-inf))
        target = None if step.target_rate is None else per * step.target_rate
        measure = Measure("rate", per * step.limit_rate, target, exposure=exposure, gaps=gaps)
        if not exposure:
            if step.exposure not in METERED:
                return measure
            # A fleet that stood still allows no failure, which matters for its share of a window's damages.
            best, worst = (MeasuredCase(failures=count, allowed=0) for count in failures)
            return replace(measure, best=best, worst=worst)
        limit, allowed = step.limit_rate * exposure, count_allowed_failures(step, exposure)

        def measure_case(count: int) -> MeasuredCase:
            bound = compute_judged_count(step, count)
            # Where the bound can show nothing yet, only a rate that is itself too high is a breach.
            judged = Fraction(count) if allowed is None else bound
            value = None if lacking == window else float(per * bound / exposure)
            most = floor(limit) if allowed is None else allowed
            return MeasuredCase(
                per * judged / exposure, value, count, most, _compute_shortfall(step, judged, limit)
            )

        best, worst = map(measure_case, failures)
        if allowed is None:
            gaps = [Gap("too_little_exposure", worst=inf), *gaps]
            return replace(measure, best=best, worst=replace(worst, fault=best.fault), gaps=gaps)
        allowance = limit if step.judged_on == "observed" else Fraction(allowed)
        return replace(measure, best=best, worst=worst, allowance=allowance)

    def build_figures(self, term: JudgedTerm[ReliabilityTerm]) -> AgreedRate:
        step, window, measure = term.step, term.window, term.measure
        counter = self._get_counter(step)
        counts, exposure = counter.count(window), measure.exposure
        rate = rate_worst = estimate = None
        if measure.best.value is not None:
            estimate = stats.poisson_rate(
                counts["contractor"],
                float(exposure),
                per=float(step.rate_per),
                confidence=float(step.confidence),
            )
            rate_per_failure = Fraction(step.rate_per) / exposure
            rate = float(rate_per_failure * counts["contractor"])
            rate_worst = float(rate_per_failure * (counts["contractor"] + counts["open"]))
        return AgreedRate(
            **term.collect_shared_figures(),
            failures=counts["contractor"],
            open=counts["open"],
            exposure=float(exposure) if exposure or not counter.exposure.list_missing_days(window) else None,
            allowed=self.get_allowed(term),
            rate=rate,
            rate_worst=rate_worst,
            lower=estimate.lower if estimate else None,
            upper=estimate.upper if estimate else None,
            mtbf=estimate.mtbf if estimate else None,
            mtbf_lower=estimate.mtbf_lower if estimate else None,
            mtbf_upper=estimate.mtbf_upper if estimate else None,
            exposure_unit=step.exposure,
            per=step.rate_per,
            confidence=step.confidence,
            judged_on=step.judged_on,
            proof_confidence=step.proof.confidence if step.proof else None,
            limit=measure.to_value(measure.limit),
            target=measure.to_value(measure.target),
            limit_mtbf=step.limit_mtbf if term.agreed else None,
            target_mtbf=step.target_mtbf if term.agreed else None,
            margin=None if measure.allowance is None else measure.margin,
            left_out=LeftOut(
                not_relevant=counts["not_relevant"],
                other_severity=counts["other_severity"] if step.severities else None,
                no_defect=counts["no_defect"],
                burn_in=counts["burn_in"],
                out_of_warranty=counts["out_of_warranty"],
                exposure=float(counter.exposure.sum_left_out(window)),
            ),
        )

    def select_records(self, step: ReliabilityTerm, window: list[Period]) -> pl.LazyFrame:
        return self._get_counter(step).rows.lazy().filter(self.timeline.match_window("date", window))

    def select_usage(self, step: ReliabilityTerm, window: list[Period]) -> pl.LazyFrame | None:
        rows = self._get_counter(step).exposure.counted
        if rows is None:
            return None
        first, last = self.timeline.get_first_day(window[0]), self.timeline.end
        counted = count_days_between(["from", "sure_from", pl.lit(first)], ["to", "sure_to", pl.lit(last)])
        inside = rows.lazy().filter(pl.col("to") >= first, pl.col("from") <= last)
        return inside.with_columns(days_counted=counted).sort(lowercase_column("unit"), "from")

    def list_findings(self, step: ReliabilityTerm, window: list[Period]) -> Iterator[Finding]:
        failures, units, timeline = self.inputs.failures, self.inputs.records.units, self.timeline
        exposure = self._get_counter(step).exposure
        counted = self.select_records(step, window).collect()
        counts_as = pl.col("counts_as")
        yield from find_missing_failure_records(step, failures.since_start, failures.find_unreported(window))
        if step.units:
            yield count_failures_without_unit(
                step, failures.all.filter(timeline.match_window("date", window))
            )
        if step.only_if:
            unknown = counted.filter(counts_as == "open", is_defect(step.only_if).is_null())
            yield make_row_finding("failures_without_delay", unknown, "failure_id", step.id)
        if exposure.rows is None:
            return
        yield make_day_finding("days_without_usage", exposure.list_missing_days(window), step.id)
        # Usage is expected of a unit that has reported some, that has failed, or that the term names.
        usage, key = (
            exposure.rows.filter(pl.col("from") <= timeline.end),
            lowercase_column("unit").alias("key"),
        )
        failed = counted.filter(counts_as.is_in(["contractor", "open"]))
        listed = units.filter(match_units(units, step.units) & (step.units is not None))
        names = pl.concat(rows.select("unit") for rows in (usage, failed, listed)).drop_nulls()
        expected = exposure.add_cover(names.group_by(key).agg(pl.min("unit")).drop("key"))
        service = units.select(key, "in_service_from", "in_service_to")
        expected = expected.with_columns(key).join(service, on="key", how="left")
        yield from find_usage_gaps(step.id, expected, usage, timeline.get_first_day(window[0]), timeline.end)

    def get_amount_unit(self, step: ReliabilityTerm) -> AmountIn:
        return "failures"

    def count_open_cases(self, term: JudgedTerm[ReliabilityTerm]) -> int:
        figures: AgreedRate = term.figures
        return figures.open

    def get_allowed(self, term: JudgedTerm[ReliabilityTerm]) -> int | None:
        return None if term.measure.allowance is None else term.measure.best.allowed

    def list_history(self, term: JudgedTerm[ReliabilityTerm]) -> list[PastPeriod]:
        return [_rescale(result.as_past_period(), result.step, term.step) for result in term.history]

    def convert_to_agreed_unit(self, term: JudgedTerm[ReliabilityTerm], value: float) -> float:
        if term.step.limit_mtbf is None or not term.agreed:
            return value
        return float(term.step.rate_per) / value if value else inf

    def estimate_risk(self, step: ReliabilityTerm) -> BreachRisk | None:
        return outlook.estimate_risk(self._get_counter(step), self.inputs, self.list_staying_periods(step))

    def fit_trend(self, step: ReliabilityTerm) -> tuple[Trend, Curve]:
        return outlook.fit_failure_trend(
            self._get_counter(step), self.inputs, self.list_staying_periods(step)
        )


def _compute_shortfall(step: ReliabilityTerm, failures: Fraction, limit: Fraction) -> Fraction:
    """Return by how many per cent the rate is above its limit, or the MTBF below its own."""
    if failures <= limit:
        return Fraction(0)
    reference = limit if limit and step.limit_mtbf is None else failures
    return 100 * (failures - limit) / reference


def _rescale(past: PastPeriod, then: ReliabilityTerm, now: ReliabilityTerm) -> PastPeriod:
    """Return an earlier step's rates in the `per` of today's step, so that the history has one axis."""
    if then.exposure != now.exposure:
        return past.convert_values(lambda rate: None)
    scale = float(now.rate_per / then.rate_per)
    return past.convert_values(lambda rate: scale * rate)

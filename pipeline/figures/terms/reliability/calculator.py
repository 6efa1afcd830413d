"""Failure rates against their limits, with chi-square bounds."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from math import floor, inf

import polars as pl

from checks.cover import days_between
from checks.failures import lacking_for, without_unit
from checks.findings import Finding, of_days, of_rows
from checks.usage import usage_gaps
from pipeline import stats
from pipeline.contract import Period
from pipeline.contract.selectors import folded, of_units
from pipeline.figures.judging.judged_term import JudgedTerm
from pipeline.figures.judging.measure import Gap, Measure, MeasuredCase, list_gaps_for_missing_records
from pipeline.figures.judging.term_kind import TermCalculator
from pipeline.figures.results.analyses import AmountIn, Curve, Trend
from pipeline.figures.results.terms import BreachRisk, PastPeriod
from pipeline.figures.terms.reliability import outlook

from .counter import FailureCounter, allowed_failures, is_defect, judged_count
from .cover import with_cover
from .keys import METERED, AgreedRate, LeftOut, ReliabilityTerm


class ReliabilityCalculator(TermCalculator[ReliabilityTerm]):
    def _tally(self, step: ReliabilityTerm) -> FailureCounter:
        return self.compute_once(step, lambda: FailureCounter(step, self.basis))

    def measure(self, step: ReliabilityTerm, window: list[Period]) -> Measure:
        tally, per, lacking = (
            self._tally(step),
            Fraction(step.rate_per),
            self.basis.failures.unreported(window),
        )
        counts, exposure = tally.count(window), tally.exposure.total(window)
        failures = counts["contractor"], counts["contractor"] + counts["open"]
        gaps = list_gaps_for_missing_records("failure_records_missing", lacking, window)
        # No breach is found, and no damages fall due, on exposure that may be too low.
        gaps += [Gap("usage_missing", best=-inf)] * bool(tally.exposure.days_missing(window))
        gaps += [Gap("cover_unknown", best=-inf)] * tally.exposure.cover_unknown(window)
        target = None if step.target_rate is None else per * step.target_rate
        measure = Measure("rate", per * step.limit_rate, target, exposure=exposure, gaps=gaps)
        if not exposure:
            # A fleet that stood still allows no failure, which matters for its share of a window's damages.
            best, worst = (
                MeasuredCase(failures=n, allowed=0) if step.exposure in METERED else MeasuredCase()
                for n in failures
            )
            return replace(measure, best=best, worst=worst)
        limit, allowed = step.limit_rate * exposure, allowed_failures(step, exposure)

        def case(count: int) -> MeasuredCase:
            bound = judged_count(step, count)
            # Where the bound can show nothing yet, only a rate that is itself too high is a breach.
            term = Fraction(count) if allowed is None else bound
            value = None if lacking == window else float(per * bound / exposure)
            most = floor(limit) if allowed is None else allowed
            return MeasuredCase(per * term / exposure, value, count, most, _per_cent_over(step, term, limit))

        best, worst = map(case, failures)
        if allowed is None:
            gaps, worst = [Gap("too_little_exposure", worst=inf), *gaps], replace(worst, fault=best.fault)
            return replace(measure, best=best, worst=worst, gaps=gaps)
        allowance = limit if step.judged_on == "observed" else Fraction(allowed)
        return replace(measure, best=best, worst=worst, allowance=allowance)

    def build_figures(self, term: JudgedTerm[ReliabilityTerm]) -> AgreedRate:
        step, window, measure, tally = term.step, term.window, term.measure, self._tally(term.step)
        counts, exposure = tally.count(window), measure.exposure
        bounds: dict[str, float | None] = dict.fromkeys(
            ("lower", "upper", "mtbf", "mtbf_lower", "mtbf_upper")
        )
        rate = rate_worst = None
        if measure.best.value is not None:
            estimate = stats.poisson_rate(
                counts["contractor"],
                float(exposure),
                per=float(step.rate_per),
                confidence=float(step.confidence),
            )
            bounds = {name: getattr(estimate, name) for name in bounds}
            each = Fraction(step.rate_per) / exposure
            rate, rate_worst = (float(each * (counts["contractor"] + more)) for more in (0, counts["open"]))
        return AgreedRate(
            **(term.collect_shared_figures() | bounds),
            failures=counts["contractor"],
            open=counts["open"],
            exposure=float(exposure) if exposure or not tally.exposure.days_missing(window) else None,
            allowed=self.get_allowed(term),
            rate=rate,
            rate_worst=rate_worst,
            exposure_unit=step.exposure,
            per=step.rate_per,
            confidence=step.confidence,
            judged_on=step.judged_on,
            limit=measure.to_value(measure.limit),
            target=measure.to_value(measure.target),
            limit_mtbf=step.limit_mtbf if term.agreed else None,
            target_mtbf=step.target_mtbf if term.agreed else None,
            margin=None if measure.allowance is None else measure.margin,
            left_out=LeftOut(
                not_relevant=counts["not_relevant"],
                no_defect=counts["no_defect"],
                burn_in=counts["burn_in"],
                out_of_warranty=counts["out_of_warranty"],
                exposure=float(tally.exposure.left_out(window)),
            ),
        )

    def records(self, step: ReliabilityTerm, window: list[Period]) -> pl.LazyFrame:
        return self._tally(step).rows.lazy().filter(self.timeline.within("date", window))

    def usage(self, step: ReliabilityTerm, window: list[Period]) -> pl.LazyFrame | None:
        if (rows := self._tally(step).exposure.counted) is None:
            return None
        first, last = self.timeline.first_day(window[0]), self.timeline.end
        counted = days_between(["from", "sure_from", pl.lit(first)], ["to", "sure_to", pl.lit(last)])
        inside = rows.lazy().filter(pl.col("to") >= first, pl.col("from") <= last)
        return inside.with_columns(days_counted=counted).sort(folded("unit"), "from")

    def list_findings(self, step: ReliabilityTerm, window: list[Period]) -> Iterator[Finding]:
        failures, units, exposure = self.basis.failures, self.basis.records.units, self._tally(step).exposure
        counted, counts_as, timeline = (
            self.records(step, window).collect(),
            pl.col("counts_as"),
            self.timeline,
        )
        yield from lacking_for(step, failures.since_start, failures.unreported(window))
        if step.units:
            yield without_unit(step, failures.all.filter(timeline.within("date", window)))
        if step.only_if:
            unknown = counted.filter(counts_as == "open", is_defect(step.only_if).is_null())
            yield of_rows("failures_without_delay", unknown, "failure_id", step.id)
        if exposure.rows is None:
            return
        yield of_days("days_without_usage", exposure.days_missing(window), step.id)
        # Usage is expected of a unit that has reported some, that has failed, or that the term names.
        usage, key = exposure.rows.filter(pl.col("from") <= timeline.end), folded("unit").alias("key")
        failed = counted.filter(counts_as.is_in(["contractor", "open"]))
        listed = units.filter(of_units(units, step.units) & (step.units is not None))
        names = pl.concat(rows.select("unit") for rows in (usage, failed, listed)).drop_nulls()
        expected = with_cover(names.group_by(key).agg(pl.min("unit")).drop("key"), step, self.basis.records)
        service = units.select(key, "in_service_from", "in_service_to")
        expected = expected.with_columns(key).join(service, on="key", how="left")
        yield from usage_gaps(step.id, expected, usage, timeline.first_day(window[0]), timeline.end)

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
        return outlook.risk(self._tally(step), self.basis, self.staying(step))

    def fit_trend(self, step: ReliabilityTerm) -> tuple[Trend, Curve]:
        return outlook.trend(self._tally(step), self.basis, self.staying(step))


def _per_cent_over(term: ReliabilityTerm, failures: Fraction, limit: Fraction) -> Fraction:
    """By how many per cent the rate is above its limit, or the MTBF below its own."""
    if failures <= limit:
        return Fraction(0)
    return 100 * (failures - limit) / (limit if limit and term.limit_mtbf is None else failures)


def _rescale(past: PastPeriod, then: ReliabilityTerm, now: ReliabilityTerm) -> PastPeriod:
    """Return an earlier step's rates in the `per` of today's step, so that the history has one axis."""
    if then.exposure != now.exposure:
        return past.convert_values(lambda rate: None)
    scale = float(now.rate_per / then.rate_per)
    return past.convert_values(lambda rate: scale * rate)

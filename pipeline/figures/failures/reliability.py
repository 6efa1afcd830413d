"""Failure rates against their limits, with chi-square bounds."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache
from math import floor, isqrt

import polars as pl

from pipeline import stats
from pipeline.contract import Quarter
from pipeline.contract.terms import METERED, ReliabilityTerm, steps_by_id
from pipeline.figures.failures.exposure import Exposure, days_between
from pipeline.figures.failures.selection import Failures
from pipeline.figures.failures.usage_findings import note_usage_doubts
from pipeline.figures.findings import Findings
from pipeline.figures.journeys.log import Log
from pipeline.figures.judging.damages import Shortfall
from pipeline.figures.judging.verdicts import MET, Assessment, Judgement, judge, step_for, verdict_of
from pipeline.figures.matching import folded
from pipeline.figures.records import Records
from pipeline.figures.results.terms import LeftOut, Past, Reliability
from pipeline.figures.timeline import Timeline


def judged_count(term: ReliabilityTerm, failures: int) -> Fraction:
    """The failures observed, or the bound on their expected number that the term is judged on."""
    if term.judged_on == "observed":
        return Fraction(failures)
    bounds = stats.poisson_rate(failures, 1, confidence=float(term.confidence))
    return Fraction(bounds.upper if term.judged_on == "upper_bound" else bounds.lower)


def allowed_failures(term: ReliabilityTerm, exposure: Fraction) -> int | None:
    """The most that still meet the limit; None if even none would leave the upper bound above it."""
    budget = term.limit_rate * exposure
    if term.judged_on == "observed":
        return floor(budget)
    # No bound lies more than ten standard deviations from its count.
    counts = range(floor(budget) + 10 * isqrt(floor(budget)) + 200)
    meeting = bisect_right(counts, budget, key=lambda failures: judged_count(term, failures))
    return meeting - 1 if meeting else None


class RateTally:
    """One step's failures and exposure by quarter."""

    def __init__(
        self, term: ReliabilityTerm, failures: Failures, exposure: Exposure, timeline: Timeline
    ) -> None:
        self.term, self.failures, self.exposure = term, failures, exposure
        self.rows = failures.of_term(term)
        self._counts: dict[Quarter, Counter[str]] = {quarter: Counter() for quarter in timeline.quarters}
        for place, counts_as, count in (
            self.rows.group_by(timeline.place(pl.col("date")), "counts_as").len().rows()
        ):
            self._counts[timeline.quarters[place]][counts_as] = count

    def count(self, quarters: Sequence[Quarter]) -> Counter[str]:
        return sum((self._counts[quarter] for quarter in quarters), Counter())

    def assess(self, quarters: list[Quarter], agreed: bool) -> Assessment:
        term, counts, exposure = self.term, self.count(quarters), self.exposure.total(quarters)
        certain, most = counts["contractor"], counts["contractor"] + counts["open"]
        per, unreported = Fraction(term.rate_per), self.failures.unreported(quarters)
        assessed = Assessment("not_agreed" if exposure else "no_data")
        if agreed:
            target = None if term.target_rate is None else float(per * term.target_rate)
            assessed = replace(assessed, limit=float(per * term.limit_rate), target=target)
        if exposure and unreported != quarters:
            best, worst = (float(per * judged_count(term, count) / exposure) for count in (certain, most))
            assessed = replace(assessed, best=best, worst=worst)
        if exposure and agreed:
            assessed = self._judged(assessed, certain, most, exposure)
        elif agreed and term.exposure in METERED:
            # A fleet that stood still allows no failure, which matters for its share of a window's damages.
            assessed = replace(assessed, shortfall=Shortfall(certain, most - certain, 0))
        assessed = assessed.lacking(unreported, quarters, "failure_records_missing")
        if self.exposure.days_missing(quarters):
            assessed = assessed.without_breach("usage_missing")
        if self.exposure.cover_unknown(quarters):
            assessed = assessed.without_breach("cover_unknown")
        return assessed

    def _judged(self, assessed: Assessment, certain: int, most: int, exposure: Fraction) -> Assessment:
        term = self.term
        limit = term.limit_rate * exposure
        target = None if term.target_rate is None else term.target_rate * exposure
        best, worst = judged_count(term, certain), judged_count(term, most)
        allowed = allowed_failures(term, exposure)
        if allowed is None:
            # The bound can show nothing yet, so only a rate that is itself too high is a breach.
            best, worst = Fraction(certain), Fraction(most)
        shortfall = Shortfall(
            certain,
            most - certain,
            floor(limit) if allowed is None else allowed,
            _per_cent_over(term, best, limit),
            _per_cent_over(term, worst, limit),
            breach_possible=worst > limit,
        )
        assessed = replace(assessed, verdict=verdict_of(best, worst, limit, target), shortfall=shortfall)
        return assessed.unless((*MET, "undetermined"), "too_little_exposure") if allowed is None else assessed


def _per_cent_over(term: ReliabilityTerm, failures: Fraction, limit: Fraction) -> Fraction:
    """By how many per cent the rate is above its limit, or the MTBF below its own."""
    if failures <= limit:
        return Fraction(0)
    return 100 * (failures - limit) / (limit if limit and term.limit_mtbf is None else failures)


@dataclass(frozen=True)
class ReliabilityOutcome:
    figures: Reliability
    judgement: Judgement
    rows: pl.LazyFrame
    usage: pl.LazyFrame | None
    tally: RateTally
    # The step that will be in force next quarter, if any.
    next_tally: RateTally | None


def reliability(
    failures: Failures, records: Records, log: Log, timeline: Timeline, findings: Findings
) -> dict[str, ReliabilityOutcome]:
    @cache
    def tally_of(term: ReliabilityTerm) -> RateTally:
        return RateTally(term, failures, Exposure(term, records, log, timeline), timeline)

    outcomes = {}
    for name, steps in steps_by_id(timeline.contract.reliability).items():
        judgement = judge(steps, timeline, lambda step, *when: tally_of(step).assess(*when), findings)
        term, agreed = step_for(steps, timeline, timeline.quarter)
        coming, will_be_agreed = step_for(steps, timeline, timeline.quarter.shift(1))
        tally = tally_of(term)
        judgement.fields["history"] = tuple(
            _on_scale_of(term, step_for(steps, timeline, quarter)[0], past)
            for quarter, past in zip(timeline.quarters, judgement.fields["history"], strict=True)
        )
        rows = tally.rows.filter(timeline.within("date", term.window_quarters))
        failures.note_term_doubts(findings, term, rows)
        note_usage_doubts(findings, term, tally.exposure, rows, records, timeline)
        outcomes[name] = ReliabilityOutcome(
            figures=_figures(tally, timeline.window(term.window_quarters), agreed, judgement),
            judgement=judgement,
            rows=rows.lazy().select(*failures.all.columns, "counts_as"),
            usage=_usage_counted(tally, timeline),
            tally=tally,
            next_tally=tally_of(coming) if will_be_agreed else None,
        )
    return outcomes


def _on_scale_of(term: ReliabilityTerm, earlier: ReliabilityTerm, past: Past) -> Past:
    """An earlier step's rates in today's `per`, so that the history has one axis."""
    scale = float(term.rate_per / earlier.rate_per)
    values = {name: getattr(past, name) for name in ("best", "worst", "limit", "target")}
    comparable = earlier.exposure == term.exposure
    return past.model_copy(
        update={
            name: scale * value if comparable and value is not None else None
            for name, value in values.items()
        }
    )


def _figures(tally: RateTally, window: list[Quarter], agreed: bool, judgement: Judgement) -> Reliability:
    term, counts, exposure = tally.term, tally.count(window), tally.exposure.total(window)
    assessed = tally.assess(window, agreed)
    bounds: dict[str, float | None] = dict.fromkeys(("lower", "upper", "mtbf", "mtbf_lower", "mtbf_upper"))
    rate = rate_worst = None
    if assessed.best is not None:
        estimate = stats.poisson_rate(
            counts["contractor"], float(exposure), per=float(term.rate_per), confidence=float(term.confidence)
        )
        bounds = {name: getattr(estimate, name) for name in bounds}
        each = Fraction(term.rate_per) / exposure
        rate, rate_worst = (
            float(each * counts["contractor"]),
            float(each * (counts["contractor"] + counts["open"])),
        )
    allowed = allowed_failures(term, exposure) if exposure and agreed else None
    return Reliability(
        **(judgement.fields | bounds),
        failures=counts["contractor"],
        open=counts["open"],
        exposure=float(exposure) if exposure or not tally.exposure.days_missing(window) else None,
        allowed=allowed,
        rate=rate,
        rate_worst=rate_worst,
        exposure_unit=term.exposure,
        per=term.rate_per,
        confidence=term.confidence,
        judged_on=term.judged_on,
        limit=assessed.limit,
        target=assessed.target,
        limit_mtbf=term.limit_mtbf if agreed else None,
        target_mtbf=term.target_mtbf if agreed else None,
        margin=None if allowed is None or assessed.best is None else allowed - counts["contractor"],
        left_out=LeftOut(
            not_relevant=counts["not_relevant"],
            no_defect=counts["no_defect"],
            burn_in=counts["burn_in"],
            out_of_warranty=counts["out_of_warranty"],
            exposure=float(tally.exposure.left_out(window)),
        ),
    )


def _usage_counted(tally: RateTally, timeline: Timeline) -> pl.LazyFrame | None:
    if tally.exposure.rows is None:
        return None
    first = timeline.first_day(timeline.window(tally.term.window_quarters)[0])
    counted = days_between(["from", "sure_from", pl.lit(first)], ["to", "sure_to", pl.lit(timeline.end)])
    return (
        tally.exposure.rows.lazy()
        .filter(pl.col("to") >= first, pl.col("from") <= timeline.end)
        .with_columns(days_counted=counted)
        .drop("sure_from", "sure_to", "maybe_from", "maybe_to")
        .sort(folded("unit"), "from")
    )

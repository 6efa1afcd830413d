"""Steps 3 and 4 of the method: availability in each failure class, against its limit and target."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from math import floor

import polars as pl

from pipeline.contract import Quarter
from pipeline.contract.terms import AvailabilityTerm, steps_by_id
from pipeline.figures.attribution import first_that_applies
from pipeline.figures.findings import Findings
from pipeline.figures.journeys.classes import failing_level
from pipeline.figures.journeys.log import Log
from pipeline.figures.judging.damages import Shortfall
from pipeline.figures.judging.verdicts import (
    Assessment,
    Judgement,
    agreed_shares,
    judge,
    past,
    step_for,
    unavailability_allowed,
    verdict_of,
)
from pipeline.figures.matching import of_lines
from pipeline.figures.results.terms import Availability, JourneyCounts, Verdict
from pipeline.figures.timeline import Timeline


@dataclass(frozen=True)
class AvailabilityOutcome:
    figures: Availability
    judgement: Judgement
    rows: pl.LazyFrame
    tally: "ClassTally"
    steps: Sequence[AvailabilityTerm]


class ClassTally:
    """One failure class's journeys by quarter, exclusion and line."""

    def __init__(self, log: Log, timeline: Timeline, failure_class: str) -> None:
        self._timeline = timeline
        level = pl.col("level")
        failed = (level >= failing_level(timeline.contract, failure_class)).fill_null(False)
        self.rows = (
            log.notable.lazy()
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
        by = (timeline.place(pl.col("service_date")), pl.col("exclusion").is_not_null(), pl.col("line"))
        is_open = pl.col("counts_as") == "open"
        failures = self.rows.group_by(by).agg(
            pl.col("failed").sum(),
            contractor=(pl.col("counts_as") == "contractor").sum(),
            open=is_open.sum(),
            failed_open=(is_open & pl.col("failed")).sum(),
        )
        planned = log.counts.group_by(by).agg(planned=pl.col("journeys").sum())
        self._groups: dict[Quarter, list[tuple[bool, str | None, dict[str, int]]]] = {}
        for frame in (planned, failures.collect()):
            for row in frame.iter_rows(named=True):
                place, excluded, line = (row.pop(key) for key in ("service_date", "exclusion", "line"))
                group = excluded, line and line.lower(), row
                self._groups.setdefault(timeline.quarters[place], []).append(group)

    def count(
        self, quarters: Sequence[Quarter], lines: Sequence[str | None] | None, *, excluded_too: bool = False
    ) -> Counter[str]:
        wanted = None if lines is None else {line and line.lower() for line in lines}
        total: Counter[str] = Counter()
        for quarter in quarters:
            for excluded, line, counts in self._groups.get(quarter, ()):
                if (excluded_too or not excluded) and (wanted is None or line in wanted):
                    total.update(counts)
        return total

    def assess(
        self,
        term: AvailabilityTerm | None,
        quarters: list[Quarter],
        agreed: bool,
        *,
        excluded_too: bool = False,
    ) -> Assessment:
        lines = term.lines if term else None
        counts = self.count(quarters, lines, excluded_too=excluded_too)
        planned, certain, most = (
            counts["planned"],
            counts["contractor"],
            counts["contractor"] + counts["open"],
        )
        agreed_values = agreed_shares(term if agreed else None)
        if not planned:
            return Assessment("no_data", None, None, *agreed_values)
        values = (1 - certain / planned, 1 - most / planned, *agreed_values)
        if term is None or not agreed:
            return Assessment("not_agreed", *values)
        limit, target = unavailability_allowed(term)
        best, worst = Fraction(certain, planned), Fraction(most, planned)
        verdict = verdict_of(best, worst, limit, target)
        unplaced = self.count(quarters, [None], excluded_too=excluded_too) if lines else Counter()
        # A journey with no line may belong to the term or not, whichever suits either party.
        harmless, harmful = (
            unplaced["planned"] - unplaced["contractor"],
            unplaced["contractor"] + unplaced["open"],
        )
        safe: Verdict = verdict_of(
            Fraction(certain, planned + harmless), Fraction(most + harmful, planned + harmful), limit, target
        )
        shortfall = Shortfall(
            certain,
            counts["open"],
            floor(limit * planned),
            100 * (best - limit),
            100 * (worst - limit),
            breach_possible=worst > limit,
        )
        doubted = safe == "undetermined" != verdict
        return Assessment(safe, *values, shortfall=shortfall, doubts=("line_unknown",) if doubted else ())


def availability(log: Log, timeline: Timeline, findings: Findings) -> dict[str, AvailabilityOutcome]:
    contract = timeline.contract
    tallies = {name: ClassTally(log, timeline, name) for name in contract.failure_classes}
    no_terms: dict[str, list[AvailabilityTerm]] = {name: [] for name in contract.failure_classes}
    outcomes = {}
    for name, steps in (no_terms | steps_by_id(contract.availability)).items():
        failure_class = steps[0].failure_class if steps else name
        outcomes[name] = _outcome(tallies[failure_class], failure_class, steps, timeline, findings)
    return outcomes


def _outcome(
    tally: ClassTally,
    failure_class: str,
    steps: Sequence[AvailabilityTerm],
    timeline: Timeline,
    findings: Findings,
) -> AvailabilityOutcome:
    term, agreed = step_for(steps, timeline, timeline.quarter) if steps else (None, False)
    judgement = judge(steps, timeline, tally.assess, findings) if steps else _unjudged(tally, timeline)
    lines, length = (term.lines, term.window_quarters) if term else (None, 1)
    window = timeline.window(length)

    def journey_counts(excluded_too: bool) -> JourneyCounts:
        counts = tally.count(window, lines, excluded_too=excluded_too)
        assessed = tally.assess(term, window, agreed, excluded_too=excluded_too)
        return JourneyCounts(
            planned=counts["planned"],
            failed=counts["failed"],
            contractor_failed=counts["contractor"],
            open=counts["open"],
            allowed=assessed.shortfall.allowed,
            availability=1 - counts["failed"] / counts["planned"] if counts["planned"] else None,
            technical_best=assessed.best,
            technical_worst=assessed.worst,
            verdict=assessed.verdict,
        )

    counted, everything = journey_counts(False), journey_counts(True)
    failed, unsettled = counted.failed, tally.count(window, lines)["failed_open"]
    figures = Availability(
        **(dict(counted) | judgement.fields),
        failure_class=failure_class,
        lines=lines,
        limit_percent=term.limit_percent if term and agreed else None,
        target_percent=term.target_percent if term and agreed else None,
        margin=None if counted.allowed is None else counted.allowed - counted.contractor_failed,
        contractor_share=counted.contractor_failed / failed if failed else None,
        contractor_share_worst=(counted.contractor_failed + unsettled) / failed if failed else None,
        without_exclusions=everything if everything.planned != counted.planned else None,
    )
    rows = tally.rows.filter(timeline.within("service_date", length), of_lines(lines)).with_columns(
        counts_as=pl.when(pl.col("standing") == "excluded").then("standing").otherwise("counts_as")
    )
    return AvailabilityOutcome(figures, judgement, rows.sort("service_date", "journey_id"), tally, steps)


def _unjudged(tally: ClassTally, timeline: Timeline) -> Judgement:
    """A failure class that no term names still has its figures and their history."""
    history = tuple(past(quarter, tally.assess(None, [quarter], False)) for quarter in timeline.quarters)
    unset = dict.fromkeys(("in_force_from", "clause", "damages_working", "bonus"))
    return Judgement({**unset, "window_from": timeline.start, "history": history}, {})

"""From exact best and worst cases to a verdict, and from a term's verdicts to its history."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from fractions import Fraction
from itertools import takewhile
from typing import Any

from pipeline.contract import Quarter
from pipeline.contract.terms import AnyTerm, PercentTerm, Term, in_force
from pipeline.figures.findings import Findings
from pipeline.figures.judging.damages import Shortfall, cents, charge
from pipeline.figures.results.terms import Doubt, Past, Verdict
from pipeline.figures.timeline import Timeline

MET: tuple[Verdict, ...] = ("target_met", "limit_met")


def verdict_of(
    best: Fraction | int, worst: Fraction | int, limit: Fraction | int, target: Fraction | int | None
) -> Verdict:
    """All four measure what went wrong, so less is better. Equality meets."""
    if target is not None and worst <= target:
        return "target_met"
    if worst <= limit:
        return "limit_met"
    return "breach" if best > limit else "undetermined"


def unavailability_allowed(term: PercentTerm) -> tuple[Fraction, Fraction | None]:
    """The shares that the limit and the target leave for failure."""
    target = None if term.target_percent is None else 1 - Fraction(term.target_percent) / 100
    return 1 - Fraction(term.limit_percent) / 100, target


def agreed_shares(term: PercentTerm | None) -> tuple[float | None, float | None]:
    """Limit and target as shares of 1."""
    if term is None:
        return None, None
    return float(term.limit_percent / 100), None if term.target_percent is None else float(
        term.target_percent / 100
    )


@dataclass(frozen=True)
class Assessment:
    """A term over some quarters. The values are those of `Past`."""

    verdict: Verdict
    best: float | None = None
    worst: float | None = None
    limit: float | None = None
    target: float | None = None
    shortfall: Shortfall = field(default_factory=Shortfall)
    # Reasons for `undetermined` or `no_data` other than the open cases.
    doubts: tuple[Doubt, ...] = ()

    def unless(
        self, verdicts: Sequence[Verdict], doubt: Doubt, verdict: Verdict = "undetermined"
    ) -> "Assessment":
        """Missing data decides nothing: takes back any of `verdicts`."""
        if self.verdict in verdicts:
            return replace(self, verdict=verdict, doubts=(*self.doubts, doubt))
        return self

    def lacking(self, unreported: list[Quarter], quarters: list[Quarter], doubt: Doubt) -> "Assessment":
        """No limit is met on quarters that have no records."""
        if not unreported:
            return self
        if unreported == quarters:
            return self.unless((*MET, "undetermined"), doubt, "no_data")
        return self.unless(MET, doubt)

    def without_breach(self, doubt: Doubt) -> "Assessment":
        """No breach is found, and no damages can fall due, on exposure that may be too low."""
        doubted = self.unless(
            ("breach", "no_data"), doubt, "no_data" if self.verdict == "no_data" else "undetermined"
        )
        return replace(doubted, shortfall=replace(self.shortfall, breach_possible=False))


@dataclass(frozen=True)
class Judgement:
    # The fields of `Judged` for the quarter reported.
    fields: dict[str, Any]
    damages: dict[Quarter, Decimal]


def step_for(steps: Sequence[AnyTerm], timeline: Timeline, quarter: Quarter) -> tuple[AnyTerm, bool]:
    """The step in force and True. Before the first, as in trial running, that one says what to count."""
    term = in_force(steps, timeline.first_day(quarter))
    return term or steps[0], term is not None


def judge(
    steps: Sequence[AnyTerm],
    timeline: Timeline,
    assess: Callable[[AnyTerm, list[Quarter], bool], Assessment],
    findings: Findings,
) -> Judgement:
    """`assess` takes a step, the quarters to count and whether the step is in force."""
    history, damages = [], {}
    for quarter in timeline.quarters:
        term, agreed = step_for(steps, timeline, quarter)
        window = timeline.window(term.window_quarters, quarter)
        now = assess(term, window, agreed)
        history.append(past(quarter, now))
        working = None
        if agreed and term.has_damages:
            own = now if len(window) == 1 else assess(term, [quarter], agreed)
            damages[quarter], working = charge(term, now.verdict, now.shortfall, own.shortfall)
    inside = [str(step.from_) for step in steps if timeline.start < step.from_ <= timeline.quarter.last_day]
    findings.note("step_inside_quarter", len(inside), inside, term.id)
    breaches = len(list(takewhile(lambda entry: entry.verdict == "breach", reversed(history))))
    fields = {
        "verdict": now.verdict,
        "doubts": now.doubts or (("open_cases",) if now.verdict == "undetermined" else ()),
        "in_force_from": term.from_ if agreed else None,
        "clause": term.clause,
        "window_from": timeline.first_day(window[0]),
        "consecutive_breaches": breaches,
        "breaches_triggered": breaches >= term.consecutive_breaches if term.consecutive_breaches else None,
        "damages": damages.get(timeline.quarter),
        "damages_working": working,
        "bonus": _bonus(term, now.verdict) if agreed else None,
        "history": tuple(history),
    }
    return Judgement(fields, damages)


def past(quarter: Quarter, then: Assessment) -> Past:
    return Past(
        quarter=str(quarter),
        best=then.best,
        worst=then.worst,
        limit=then.limit,
        target=then.target,
        verdict=then.verdict,
    )


def _bonus(term: Term, verdict: Verdict) -> Decimal | None:
    return None if term.bonus is None else cents(term.bonus if verdict == "target_met" else 0)

"""A term judged: its verdict and money in each period so far, and so its history."""

from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from functools import cached_property
from itertools import takewhile
from typing import Any

import polars as pl

from checks.findings import Finding
from pipeline.contract.terms import AnyTerm, in_force
from pipeline.figures.judging.damages import cents
from pipeline.figures.judging.period_result import (
    PeriodResult,
    days_of,
    doubts_on,
    measured,
    reaches,
    standing,
)
from pipeline.figures.judging.rows import Document, VerdictRow
from pipeline.figures.judging.term_kind import TermCalculator, TermKind
from pipeline.figures.results.analyses import Curve, Trend
from pipeline.figures.results.terms import BreachRisk
from pipeline.figures.suspects import Doubt

_OUTCOME = ("verdict", "state", "damages", "bonus", "open_could_add")


@dataclass(frozen=True)
class JudgedTerm(PeriodResult[AnyTerm]):
    """Its standing in the period reported. What looks back or ahead is worked out when it is asked for."""

    kind: TermKind
    gauge: TermCalculator[AnyTerm]
    with_outlook: bool = False

    @property
    def name(self) -> str:
        return self.step.id

    @property
    def steps(self) -> list[AnyTerm]:
        """Those that the contract has."""
        return [step for step in self.gauge.steps if step.from_ < date.max]

    @property
    def title(self) -> str:
        return self.kind.title(self)

    @property
    def window_from(self) -> date:
        return self.gauge.timeline.first_day(self.window[0])

    @property
    def by_the_cases(self) -> bool:
        """Whether the best and the worst case alone give the verdict, with no gap in the records."""
        measure = self.measure
        plain = measure.verdict_at(measure.best.fault, measure.worst.fault)
        return self.verdict == plain and not self.as_recorded and set(self.doubts) <= {"open_cases"}

    @property
    def open_cases_matter(self) -> bool:
        """Whether they decide the limit, or stand between a met limit and the target."""
        if self.as_recorded:
            return replace(self, **vars(self.as_recorded)).open_cases_matter
        best = self.measure.best.fault
        could_rise = self.verdict == "limit_met" and self.measure.verdict_at(best, best) == "target_met"
        return could_rise or self.verdict == "undetermined"

    @cached_property
    def raised(self) -> list[Doubt]:
        """The doubts that bear on a changed outcome, each with its suspects in the window."""
        gauge, cases = self.gauge, (self.measure.best, self.measure.worst)
        doubts = (
            [d for d in doubts_on(gauge, self.step) if reaches(gauge, d, self.window)]
            if self.as_recorded
            else []
        )

        def bears(doubt: Doubt) -> bool:
            alone = measured(gauge, self.step, self.window, (doubt,))
            return (alone.best, alone.worst) != cases or any(gap.doubt == doubt.code for gap in alone.gaps)

        bearing = (list(filter(bears, doubts)) or doubts) if len(doubts) > 1 else doubts
        return [
            replace(doubt, suspects=doubt.suspects.between(*days_of(gauge, self.window))) for doubt in bearing
        ]

    @property
    def at_stake(self) -> Decimal | None:
        """What the worst case would add in damages, and a bonus that hangs on the doubts."""
        could_add = self.working.open_could_add if self.working else Decimal(0)
        best = measured(self.gauge, self.step, self.window, doubts_on(self.gauge, self.step)).best.fault
        bonus = (
            self.step.bonus
            if self.measure.verdict_at(best, best) == "target_met" and not self.interim
            else None
        )
        return None if could_add is None else cents(could_add + (bonus or 0) - (self.bonus or 0))

    @cached_property
    def history(self) -> list[PeriodResult[AnyTerm]]:
        return [*(standing(self.gauge, period) for period in self.gauge.timeline.periods[:-1]), self]

    @cached_property
    def figures(self) -> Any:
        """Of the kind's own type."""
        return self.gauge.figures(self)

    @cached_property
    def document(self) -> Document:
        document = dict(self.figures.model_dump(mode="json", by_alias=True))
        if self.as_recorded:
            recorded = replace(self, **vars(self.as_recorded), with_outlook=False).document
            recorded = {**(recorded.get("damages_working") or {}), **recorded}
            document["as_recorded"] = {key: recorded[key] for key in _OUTCOME if key in recorded}
        return document

    @cached_property
    def row(self) -> VerdictRow:
        return self.kind.row(self.document)

    @cached_property
    def records(self) -> pl.LazyFrame:
        return self.gauge.records(self.step, self.window)

    @cached_property
    def workings(self) -> pl.DataFrame | None:
        return self.gauge.workings(self.step, self.window)

    @cached_property
    def trend(self) -> tuple[Trend, Curve] | None:
        return self.gauge.trend(self.step) if self.with_outlook else None

    def findings(self) -> list[Finding]:
        timeline = self.gauge.timeline
        inside = [str(s.from_) for s in self.steps if timeline.start < s.from_ <= timeline.period.last_day]
        late_steps = Finding("step_inside_quarter", len(inside), tuple(inside), self.name)
        return [late_steps, *self.gauge.findings(self.step, self.window)]

    def shared_figures(self) -> dict[str, Any]:
        """The fields of `Judged`."""
        pausing = ["undetermined"] if self.gauge.basis.agreement.method.has("doubts") else []
        final = [then.verdict for then in self.history if not then.interim and then.verdict not in pausing]
        breaches = len(list(takewhile(lambda verdict: verdict == "breach", reversed(final))))
        agreed_run = self.step.consecutive_breaches
        return {
            "verdict": self.verdict,
            "doubts": tuple(dict.fromkeys([*self.doubts, *(doubt.code for doubt in self.raised)])),
            "interim": self.interim,
            "in_force_from": self.step.from_ if self.agreed else None,
            "clause": self.step.clause,
            "window_from": self.window_from,
            "consecutive_breaches": breaches,
            "breaches_triggered": breaches >= agreed_run if agreed_run else None,
            "damages": self.damages,
            "damages_working": self.working,
            "bonus": self.bonus,
            "risk": self._risk(),
            "history": tuple(then.past for then in self.history),
        }

    def _risk(self) -> BreachRisk | None:
        timeline = self.gauge.timeline
        coming = in_force(self.steps, timeline.following.first_day)
        return self.gauge.risk(coming) if coming and self.with_outlook and not timeline.provisional else None


def judge(kind: TermKind, gauge: TermCalculator[AnyTerm], *, with_outlook: bool) -> JudgedTerm[AnyTerm]:
    now = standing(gauge, gauge.timeline.period)
    return JudgedTerm(**vars(now), kind=kind, gauge=gauge, with_outlook=with_outlook)

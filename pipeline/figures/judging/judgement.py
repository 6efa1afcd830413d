"""A term judged: its verdict and money in each period so far, and so its history."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property
from itertools import takewhile
from math import inf
from typing import Any, Generic

import polars as pl

from checks.findings import Finding
from pipeline.contract import Period
from pipeline.contract.terms import AnyTerm, in_force
from pipeline.figures.judging.damages import cents, charge
from pipeline.figures.judging.gauge import Gauge, Kind
from pipeline.figures.judging.measure import Measure
from pipeline.figures.judging.rows import Document, Row
from pipeline.figures.results.analyses import Curve, Trend
from pipeline.figures.results.terms import DamagesWorking, Doubt, Past, Risk, Verdict


@dataclass(frozen=True)
class Standing(Generic[AnyTerm]):
    """A term in one period."""

    # The one in force. Before the first, as in trial running, that one says what to count.
    step: AnyTerm
    agreed: bool
    window: list[Period]
    measure: Measure
    verdict: Verdict
    doubts: tuple[Doubt, ...]
    # Where the window is the contract's year: whether that year goes on after this period.
    interim: bool | None
    damages: Decimal | None
    working: DamagesWorking | None

    @property
    def bonus(self) -> Decimal | None:
        if self.step.bonus is None or not self.agreed:
            return None
        return cents(self.step.bonus if self.verdict == "target_met" and not self.interim else 0)

    @property
    def past(self) -> Past:
        measure = self.measure
        return Past(
            period=self.window[-1].name,
            best=measure.best.value,
            worst=measure.worst.value,
            limit=measure.shown(measure.limit),
            target=measure.shown(measure.target),
            verdict=self.verdict,
            interim=self.interim,
        )


def standing(gauge: Gauge[AnyTerm], period: Period) -> Standing[AnyTerm]:
    agreed = in_force(gauge.steps, gauge.timeline.first_day(period))
    step = agreed or gauge.steps[0]
    window = gauge.timeline.window_of(step, period)
    measure = gauge.measure(step, window) if agreed else gauge.measure(step, window).unagreed()
    verdict, doubts = measure.verdict()
    interim = not gauge.timeline.ends_the_year(period) if step.window else None
    damages = working = None
    if agreed and step.has_damages:
        own = measure if len(window) == 1 or step.window else gauge.measure(step, [period])
        if interim:
            own = Measure(own.unit, None, None)
        lacking = gauge.basis.agreement.method.has("doubts") and any(
            gap.worst == inf for gap in own.gaps if gap.doubt != "too_little_exposure"
        )
        chargeable = verdict in ("breach", "charged") and not interim
        damages, working = charge(step, chargeable, measure, own, unbounded=lacking)
    return Standing(step, agreed is not None, window, measure, verdict, doubts, interim, damages, working)


@dataclass(frozen=True)
class Judgement(Standing[AnyTerm]):
    """Its standing in the period reported. What looks back or ahead is worked out when it is asked for."""

    kind: Kind
    gauge: Gauge[AnyTerm]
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
        return self.verdict == plain and set(self.doubts) <= {"open_cases"}

    @property
    def open_cases_matter(self) -> bool:
        """Whether they decide the limit, or stand between a met limit and the target."""
        best = self.measure.best.fault
        could_rise = self.verdict == "limit_met" and self.measure.verdict_at(best, best) == "target_met"
        return could_rise or self.verdict == "undetermined"

    @cached_property
    def history(self) -> list[Standing[AnyTerm]]:
        return [*(standing(self.gauge, period) for period in self.gauge.timeline.periods[:-1]), self]

    @cached_property
    def figures(self) -> Any:
        """Of the kind's own type."""
        return self.gauge.figures(self)

    @cached_property
    def document(self) -> Document:
        return dict(self.figures.model_dump(mode="json", by_alias=True))

    @cached_property
    def row(self) -> Row:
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
            "doubts": self.doubts,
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

    def _risk(self) -> Risk | None:
        timeline = self.gauge.timeline
        coming = in_force(self.steps, timeline.following.first_day)
        return self.gauge.risk(coming) if coming and self.with_outlook and not timeline.provisional else None


def judge(kind: Kind, gauge: Gauge[AnyTerm], *, with_outlook: bool) -> Judgement[AnyTerm]:
    now = standing(gauge, gauge.timeline.period)
    return Judgement(**vars(now), kind=kind, gauge=gauge, with_outlook=with_outlook)

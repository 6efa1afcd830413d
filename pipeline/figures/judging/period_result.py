"""A term in one period: its verdict and money, on the records as they stand and as they might be."""

from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from math import inf
from typing import Generic

from checks.doubts.check import Side
from pipeline.contract import Period
from pipeline.contract.terms import AnyTerm, in_force
from pipeline.figures.judging.damages import cents, charge
from pipeline.figures.judging.measure import Gap, Measure
from pipeline.figures.judging.term_kind import TermCalculator
from pipeline.figures.results.terms import DamagesWorking, PastPeriod, Verdict
from pipeline.figures.suspects import Doubt


@dataclass(frozen=True)
class PeriodResult(Generic[AnyTerm]):
    """A term in one period."""

    # The one in force. Before the first, as in trial running, that one says what to count.
    step: AnyTerm
    agreed: bool
    window: list[Period]
    # As recorded, whatever the doubts.
    measure: Measure
    verdict: Verdict
    doubts: tuple[str, ...]
    # Where the window is the contract's year: whether that year goes on after this period.
    interim: bool | None
    damages: Decimal | None
    working: DamagesWorking | None
    # Where doubts have changed the outcome, the standing without them.
    as_recorded: "PeriodResult[AnyTerm] | None"

    @property
    def bonus(self) -> Decimal | None:
        if self.step.bonus is None or not self.agreed:
            return None
        return cents(self.step.bonus if self.verdict == "target_met" and not self.interim else 0)

    @property
    def outcome(self) -> tuple[object, ...]:
        return self.verdict, self.damages, self.bonus, self.working and self.working.open_could_add

    @property
    def past(self) -> PastPeriod:
        measure = self.measure
        return PastPeriod(
            period=self.window[-1].name,
            best=measure.best.value,
            worst=measure.worst.value,
            limit=measure.shown(measure.limit),
            target=measure.shown(measure.target),
            verdict=self.verdict,
            interim=self.interim,
        )


def standing(gauge: TermCalculator[AnyTerm], period: Period) -> PeriodResult[AnyTerm]:
    recorded = _standing(gauge, period, ())
    if not recorded.agreed or not recorded.measure.can_widen:
        return recorded
    doubts = doubts_on(gauge, recorded.step)
    if not any(reaches(gauge, doubt, recorded.window) for doubt in doubts):
        return recorded
    doubted = _standing(gauge, period, doubts)
    if doubted.outcome == recorded.outcome:
        return recorded
    return replace(doubted, measure=recorded.measure, doubts=recorded.doubts, as_recorded=recorded)


def doubts_on(gauge: TermCalculator[AnyTerm], step: AnyTerm) -> tuple[Doubt, ...]:
    """Those in the kinds of record that the step reads, of any date."""
    metered = gauge.once((step, "metered"), lambda: gauge.usage(step, [gauge.timeline.period]) is not None)
    kinds = dict.fromkeys([step.counts, *["journeys"] * step.counts_journeys, *["usage"] * metered])
    return tuple(doubt for kind in kinds for doubt in gauge.basis.doubts(kind))


def days_of(gauge: TermCalculator[AnyTerm], window: list[Period]) -> tuple[date, date]:
    return gauge.first_day(window), gauge.timeline.last_day(window[-1])


def reaches(gauge: TermCalculator[AnyTerm], doubt: Doubt, window: list[Period]) -> bool:
    return doubt.suspects.between(*days_of(gauge, window)).rows.height > 0


def measured(
    gauge: TermCalculator[AnyTerm], step: AnyTerm, window: list[Period], doubts: tuple[Doubt, ...]
) -> Measure:
    """With its best and its worst case widened by the doubts."""
    measure = gauge.measure(step, window)
    if not doubts or not measure.can_widen:
        return measure

    def supposing(side: Side) -> Measure:
        other = gauge.once(
            (doubts, side), lambda: type(gauge)(gauge.basis.supposing(doubts, side), gauge.steps)
        )
        return other.measure(step, window)

    # Records that are missing add exposure, which improves a share or a rate and lowers no charge.
    gaps = [
        Gap(doubt.code, best=-inf) if side == "best" else Gap(doubt.code, worst=inf)
        for doubt in doubts
        for side in doubt.suspects.unbounded
        if reaches(gauge, doubt, window)
        and (measure.unit != "money" if side == "best" else doubt.kind == step.counts)
    ]
    # Records that are merely unknown stand for both cases.
    alike = all(doubt.suspects.at_best is doubt.suspects.at_worst for doubt in doubts)
    return measure.widened(supposing("best"), supposing("best" if alike else "worst"), gaps)


def _standing(
    gauge: TermCalculator[AnyTerm], period: Period, doubts: tuple[Doubt, ...]
) -> PeriodResult[AnyTerm]:
    agreed = in_force(gauge.steps, gauge.timeline.first_day(period))
    step = agreed or gauge.steps[0]
    window = gauge.timeline.window_of(step, period)
    measure = measured(gauge, step, window, doubts) if agreed else gauge.measure(step, window).unagreed()
    verdict, reasons = measure.verdict()
    interim = not gauge.timeline.ends_the_year(period) if step.window else None
    damages = working = None
    if agreed and step.has_damages:
        own = measure if len(window) == 1 or step.window else measured(gauge, step, [period], doubts)
        chargeable = verdict in ("breach", "charged") and not interim
        own = Measure(own.unit, None, None) if interim else own
        damages, working = charge(step, chargeable, measure, own, gauge.basis.agreement.method)
    return PeriodResult(
        step, agreed is not None, window, measure, verdict, reasons, interim, damages, working, None
    )

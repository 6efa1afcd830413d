"""A term's verdict and money in one period, on the records as they stand and as they might be."""

from dataclasses import dataclass, replace
from decimal import Decimal
from math import inf
from typing import Generic

from checks.doubts.check import Side
from pipeline.contract import Period
from pipeline.contract.terms import AnyTerm, find_step_in_force
from pipeline.figures.judging.damages import compute_damages, round_to_cents
from pipeline.figures.judging.measure import Gap, Measure
from pipeline.figures.judging.term_kind import TermCalculator
from pipeline.figures.results.terms import DamagesWorking, PastPeriod, Verdict
from pipeline.figures.suspects import Doubt


@dataclass(frozen=True)
class PeriodResult(Generic[AnyTerm]):
    """The verdict on a term in one period, which is the last of `window`, and what it costs."""

    # The step in force. Before the first step, as in trial running, the first one says what to count.
    step: AnyTerm
    # Whether any step is in force.
    agreed: bool
    window: list[Period]
    # The measure of the records as they stand, whatever the doubts.
    measure: Measure
    verdict: Verdict
    # The codes of whatever leaves the verdict undecided.
    doubts: tuple[str, ...]
    # Where the window is the contract's year: whether that year goes on after this period.
    interim: bool | None
    damages: Decimal | None
    working: DamagesWorking | None
    # Where doubts have changed the outcome, this is the result without them.
    as_recorded: "PeriodResult[AnyTerm] | None"

    @property
    def bonus(self) -> Decimal | None:
        if self.step.bonus is None or not self.agreed:
            return None
        return round_to_cents(self.step.bonus if self.verdict == "target_met" and not self.interim else 0)

    @property
    def outcome(self) -> tuple[object, ...]:
        """The verdict and the money. A doubt matters only if it changes one of them."""
        return self.verdict, self.damages, self.bonus, self.working and self.working.open_could_add

    def as_past_period(self) -> PastPeriod:
        measure = self.measure
        return PastPeriod(
            period=self.window[-1].name,
            best=measure.best.value,
            worst=measure.worst.value,
            limit=measure.to_value(measure.limit),
            target=measure.to_value(measure.target),
            verdict=self.verdict,
            interim=self.interim,
        )


def judge_period(calculator: TermCalculator[AnyTerm], period: Period) -> PeriodResult[AnyTerm]:
    """Judge the records as they stand, and again with the doubts if any falls in the window."""
    recorded = _judge_with_doubts(calculator, period, ())
    if not recorded.agreed or not recorded.measure.can_widen:
        return recorded
    doubts = list_doubts_on(calculator, recorded.step)
    if not any(falls_in_window(calculator, doubt, recorded.window) for doubt in doubts):
        return recorded
    doubted = _judge_with_doubts(calculator, period, doubts)
    if doubted.outcome == recorded.outcome:
        return recorded
    return replace(doubted, measure=recorded.measure, doubts=recorded.doubts, as_recorded=recorded)


def list_doubts_on(calculator: TermCalculator[AnyTerm], step: AnyTerm) -> tuple[Doubt, ...]:
    """Return the doubts, of any date, about the kinds of record that the step reads."""
    kinds = [step.counted_records, *calculator.list_further_record_kinds(step)]
    if step.counts_journeys and step.counted_records != "journeys":
        kinds.append("journeys")
    window = [calculator.timeline.period]
    if calculator.compute_once((step, "metered"), lambda: calculator.select_usage(step, window) is not None):
        kinds.append("usage")
    if warranty := calculator.timeline.contract.find_warranty(step):
        kinds += [kind for kind in warranty.record_kinds if kind not in kinds]
    return tuple(doubt for kind in kinds for doubt in calculator.inputs.find_doubts(kind))


def narrow_to_window(calculator: TermCalculator[AnyTerm], doubt: Doubt, window: list[Period]) -> Doubt:
    """Return the doubt with only those of its suspects that the term reads for this window."""
    first_day = calculator.find_first_day_of_kind(doubt.kind, window)
    last_day = calculator.timeline.get_last_day(window[-1])
    return replace(doubt, suspects=doubt.suspects.select_dates(first_day, last_day))


def falls_in_window(calculator: TermCalculator[AnyTerm], doubt: Doubt, window: list[Period]) -> bool:
    """Return whether any of the doubt's suspects falls in the window."""
    return narrow_to_window(calculator, doubt, window).suspects.rows.height > 0


def measure_with_doubts(
    calculator: TermCalculator[AnyTerm], step: AnyTerm, window: list[Period], doubts: tuple[Doubt, ...]
) -> Measure:
    """Return the window's measure, with its best and its worst case widened by the doubts."""
    measure = calculator.measure(step, window)
    if not doubts or not measure.can_widen:
        return measure

    def measure_supposing(side: Side) -> Measure:
        supposed = calculator.compute_once(
            (doubts, side),
            lambda: type(calculator)(calculator.inputs.assume_doubts(doubts, side), calculator.steps),
        )
        return supposed.measure(step, window)

    # Records that nothing bounds leave the figure unbounded only if they are the window's own.
    own_days = calculator.find_first_day(window), calculator.timeline.get_last_day(window[-1])
    gaps = []
    for doubt in doubts:
        if not doubt.suspects.unbounded or doubt.suspects.select_dates(*own_days).rows.is_empty():
            continue
        for side in doubt.suspects.unbounded:
            if side == "best" and measure.improves_with_exposure:
                gaps.append(Gap(doubt.code, best=-inf))
            elif side == "worst" and doubt.kind == step.counted_records:
                gaps.append(Gap(doubt.code, worst=inf))
    # Records that are merely unknown stand for both cases.
    cases_are_alike = all(doubt.suspects.at_best is doubt.suspects.at_worst for doubt in doubts)
    return measure.widen(
        measure_supposing("best"), measure_supposing("best" if cases_are_alike else "worst"), gaps
    )


def _judge_with_doubts(
    calculator: TermCalculator[AnyTerm], period: Period, doubts: tuple[Doubt, ...]
) -> PeriodResult[AnyTerm]:
    timeline = calculator.timeline
    step_in_force = find_step_in_force(calculator.steps, timeline.get_first_day(period))
    step = calculator.price_step(step_in_force or calculator.steps[0], period)
    agreed = step_in_force is not None
    window = calculator.find_window(step, period)
    if agreed:
        measure = measure_with_doubts(calculator, step, window, doubts)
    else:
        measure = calculator.measure(step, window).remove_limit()
    verdict, reasons = measure.judge()
    interim = not calculator.is_settled_in(period) if step.window else None
    damages = working = None
    if agreed and step.has_damages:
        if interim:
            to_charge_on = Measure(measure.unit, None, None)
        elif len(window) == 1 or step.window:
            to_charge_on = measure
        else:
            to_charge_on = measure_with_doubts(calculator, step, [period], doubts)
        chargeable = verdict in ("breach", "charged") and not interim
        damages, working = compute_damages(
            step, chargeable, measure, to_charge_on, calculator.inputs.agreement.method
        )
    return PeriodResult(step, agreed, window, measure, verdict, reasons, interim, damages, working, None)

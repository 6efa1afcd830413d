"""What every kind of term measures in a window of periods, and the verdict that follows from it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from math import ceil, floor, inf
from typing import Literal

from pipeline.contract import Period
from pipeline.contract.terms import DamagesBand, DamagesPerStep, PercentTerm, Term
from pipeline.figures.results.terms import Verdict


@dataclass(frozen=True)
class MeasuredCase:
    """The outcome if the open cases all go one way: for the contractor (best) or against it (worst)."""

    # How much went wrong, in the measure's unit, so that less is better. None if there is nothing to measure.
    fault: Fraction | None = None
    # The value that results.json gives.
    value: float | None = None
    failures: int | None = None
    allowed: int | None = None
    # How far the limit is missed, in the unit of the term's damages bands.
    shortfall: Fraction | None = None


@dataclass(frozen=True)
class Gap:
    """Something that the records do not say, with the least and the most that the fault could then be."""

    doubt: str
    best: Fraction | float = inf
    worst: Fraction | float = -inf
    # True if the whole window lacks records.
    no_data: bool = False
    examples: tuple[str, ...] = ()

    @property
    def unbounded(self) -> bool:
        """Whether any number of failures may be missing from the records."""
        return self.worst == inf and self.doubt != "too_little_exposure"


@dataclass(frozen=True)
class Measure:
    """A term's performance over a window, beside its limit and target.

    Everything is stated as a fault, so that less is better for every kind of term. An availability limit
    of 99 % is a `limit` of 1/100, and 3 failed journeys of 1,000 are a fault of 3/1000. A limit is met
    only if the worst case meets it, and missed only if the best case misses it.

    A kind that is judged or priced in another way returns a subclass.
    """

    unit: Literal["share", "rate", "count", "money"]
    limit: Fraction | None
    target: Fraction | None
    best: MeasuredCase = MeasuredCase()
    worst: MeasuredCase = MeasuredCase()
    # What the failures are set against: planned journeys, kilometres or time.
    exposure: Fraction | int = 0
    # The failures that the limit allows at that exposure, before rounding.
    allowance: Fraction | None = None
    gaps: Sequence[Gap] = ()

    @property
    def open(self) -> int | None:
        """The number of cases that may count against the contractor, without that being settled."""
        return None if self.worst.failures is None else self.worst.failures - (self.best.failures or 0)

    @property
    def margin(self) -> int | None:
        """How many more failures the limit would allow. It is negative in a breach."""
        if self.best.value is None or self.best.allowed is None:
            return None
        return self.best.allowed - (self.best.failures or 0)

    @property
    def can_widen(self) -> bool:
        """Whether there are records for a doubt to bear on. Failures that all lack a weight are records."""
        return self.best.fault is not None or (self.unit == "share" and bool(self.worst.failures))

    @property
    def costs_at_worst(self) -> bool:
        """Whether damages would be due if the open cases went against the contractor."""
        return (self.worst.shortfall or 0) > 0

    @property
    def improves_with_exposure(self) -> bool:
        """Whether records that are missing could improve it, by adding exposure."""
        return True

    def to_value(self, fault: Fraction | None) -> float | None:
        """Return a fault as results.json gives it, where a share is that of what went right."""
        if fault is None:
            return None
        return float(1 - fault if self.unit == "share" else fault)

    def remove_limit(self) -> "Measure":
        """Return the same counts for a period in which no step is in force."""
        best, worst = (replace(case, allowed=None, shortfall=None) for case in (self.best, self.worst))
        return replace(self, limit=None, target=None, best=best, worst=worst, allowance=None)

    def widen(self, at_best: "Measure", at_worst: "Measure", gaps: Sequence[Gap]) -> "Measure":
        """Return this measure with its cases widened to those of the records as they might be.

        A check does not know a term's own causes or hours, so what it takes for the best may be the worst.
        """
        weightless = [MeasuredCase(Fraction(0))] if self.best.fault is None else []
        best_cases = [self.best, *weightless, at_best.best, at_worst.best]
        worst_cases = [self.worst, *weightless, at_worst.worst, at_best.worst]
        best = min((case for case in best_cases if case.fault is not None), key=_get_fault)
        worst = max((case for case in worst_cases if case.fault is not None), key=_get_fault)
        supposed_gaps = [
            *(Gap(gap.doubt, best=gap.best) for gap in at_best.gaps),
            *(Gap(gap.doubt, worst=gap.worst) for gap in at_worst.gaps),
        ]
        return replace(self, best=best, worst=worst, gaps=[*self.gaps, *supposed_gaps, *gaps])

    def judge_faults(self, best: Fraction | float | None, worst: Fraction | float | None) -> Verdict:
        """Return the verdict on these two faults. A fault that equals the limit meets it."""
        if best is None or worst is None:
            return "no_data"
        if self.limit is None:
            return "not_agreed"
        if self.target is not None and worst <= self.target:
            return "target_met"
        if worst <= self.limit:
            return "limit_met"
        return "breach" if best > self.limit else "undetermined"

    def judge(self) -> tuple[Verdict, tuple[str, ...]]:
        """Return the verdict, and the codes of whatever leaves it undecided.

        Missing data decides nothing: each gap widens the two cases.
        """
        best: Fraction | float | None = self.best.fault
        worst: Fraction | float | None = self.worst.fault
        verdict = self.judge_faults(best, worst)
        doubts = []
        for gap in self.gaps:
            verdict_before = verdict
            if best is not None and worst is not None and verdict != "no_data":
                best, worst = min(best, gap.best), max(worst, gap.worst)
                verdict = self.judge_faults(best, worst)
            if gap.no_data and verdict in ("undetermined", "nothing_due"):
                verdict = "no_data"
            left_undecided = verdict not in (verdict_before, "limit_met")
            if left_undecided or (verdict == "no_data" and gap.best == -inf):
                doubts.append(gap.doubt)
        if verdict == "undetermined" and not doubts:
            doubts.append("open_cases")
        return verdict, tuple(doubts)

    def price(self, term: Term, case: MeasuredCase) -> Fraction:
        """Return the damages that the term agrees for this case, before any cap."""
        if term.damages_per_step:
            steps = count_damages_steps(term.damages_per_step, case.shortfall)
            return steps * Fraction(term.damages_per_step.amount)
        if term.damages_per_failure is None:
            band = find_damages_band(term, case.shortfall)
            return Fraction(band.amount if band else 0)
        if case.failures is None or case.allowed is None:
            return Fraction(0)
        return max(case.failures - case.allowed, 0) * Fraction(term.damages_per_failure)


def _get_fault(case: MeasuredCase) -> Fraction:
    return case.fault or Fraction(0)


def count_damages_steps(per_step: DamagesPerStep, shortfall: Fraction | None) -> Fraction:
    steps = max(shortfall or Fraction(0), Fraction(0)) / Fraction(per_step.step)
    if per_step.count == "pro_rata":
        return steps
    return Fraction(ceil(steps) if per_step.count == "started" else floor(steps))


def find_damages_band(term: Term, shortfall: Fraction | None) -> DamagesBand | None:
    """Return the highest band that the shortfall exceeds."""
    for band in reversed(term.damages_bands):
        if (shortfall or 0) > Fraction(band.shortfall_over):
            return band
    return None


def measure_failed_share(term: PercentTerm, whole: int, settled: int, open: int) -> Measure:
    """Return the measure of things that are counted, such as journeys, of which some have failed."""
    limit = term.limit_share
    if not whole:
        return Measure("share", limit, term.target_share)
    allowance = limit * whole

    def measure_case(failed: int) -> MeasuredCase:
        share = Fraction(failed, whole)
        return MeasuredCase(share, float(1 - failed / whole), failed, floor(allowance), 100 * (share - limit))

    best, worst = measure_case(settled), measure_case(settled + open)
    return Measure("share", limit, term.target_share, best, worst, whole, allowance)


def list_gaps_for_missing_records(
    doubt: str, periods: Sequence[Period], window: Sequence[Period]
) -> list[Gap]:
    """Return a gap if there are any such periods, because no limit is met on periods without records."""
    if not periods:
        return []
    return [Gap(doubt, worst=inf, no_data=periods == window, examples=tuple(map(str, periods)))]

"""What every kind of term gives for a window of periods, and the verdict that follows from it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from math import floor, inf
from typing import Literal

from pipeline.contract import Period
from pipeline.contract.terms import PercentTerm
from pipeline.figures.results.terms import Verdict


@dataclass(frozen=True)
class MeasuredCase:
    """One way that the open cases could go."""

    # What went wrong, in the measure's unit, so that less is better. None with nothing to measure by.
    fault: Fraction | None = None
    # As results.json gives it.
    value: float | None = None
    failures: int | None = None
    allowed: int | None = None
    # How far the limit is missed, in the unit of the term's bands.
    shortfall: Fraction | None = None


@dataclass(frozen=True)
class Gap:
    """Something that the records do not say, and how good or bad it leaves the fault."""

    doubt: str
    best: Fraction | float = inf
    worst: Fraction | float = -inf
    no_data: bool = False
    examples: tuple[str, ...] = ()

    @property
    def unbounded(self) -> bool:
        """Whether any number of failures may be missing from the records."""
        return self.worst == inf and self.doubt != "too_little_exposure"


@dataclass(frozen=True)
class Measure:
    # A term in money has no limit: its fault is what it costs.
    unit: Literal["share", "rate", "count", "money"]
    limit: Fraction | None
    target: Fraction | None
    best: MeasuredCase = MeasuredCase()
    worst: MeasuredCase = MeasuredCase()
    # What the failures are set against: planned journeys, kilometres, time.
    exposure: Fraction | int = 0
    # The failures that the limit allows at that exposure, before rounding.
    allowance: Fraction | None = None
    gaps: Sequence[Gap] = ()

    @property
    def open(self) -> int | None:
        return None if self.worst.failures is None else self.worst.failures - (self.best.failures or 0)

    @property
    def margin(self) -> int | None:
        best = self.best
        return None if None in (best.value, best.allowed) else (best.allowed or 0) - (best.failures or 0)

    @property
    def can_widen(self) -> bool:
        """Doubts make no figure out of no records. Failures that all lack a weight are records."""
        return self.best.fault is not None or (self.unit == "share" and bool(self.worst.failures))

    def shown(self, fault: Fraction | None) -> float | None:
        return None if fault is None else float(1 - fault if self.unit == "share" else fault)

    def unagreed(self) -> "Measure":
        best, worst = (replace(case, allowed=None, shortfall=None) for case in (self.best, self.worst))
        unit = "count" if self.unit == "money" else self.unit
        return replace(self, unit=unit, limit=None, target=None, best=best, worst=worst, allowance=None)

    def widened(self, at_best: "Measure", at_worst: "Measure", gaps: Sequence[Gap]) -> "Measure":
        """By the same term on the records as they might be.

        A check does not know a term's own causes or hours, so what it takes for the best may be the worst.
        """
        weightless = [MeasuredCase(Fraction(0))] * (self.best.fault is None)
        bests = [self.best, *weightless, at_best.best, at_worst.best]
        worsts = [self.worst, *weightless, at_worst.worst, at_best.worst]
        best = min((case for case in bests if case.fault is not None), key=_fault)
        worst = max((case for case in worsts if case.fault is not None), key=_fault)
        theirs = [
            *(Gap(gap.doubt, best=gap.best) for gap in at_best.gaps),
            *(Gap(gap.doubt, worst=gap.worst) for gap in at_worst.gaps),
        ]
        return replace(self, best=best, worst=worst, gaps=[*self.gaps, *theirs, *gaps])

    def verdict_at(self, best: Fraction | float | None, worst: Fraction | float | None) -> Verdict:
        """Equality meets."""
        if best is None or worst is None:
            return "no_data"
        if self.unit == "money":
            return "charged" if best else "nothing_due"
        if self.limit is None:
            return "not_agreed"
        if self.target is not None and worst <= self.target:
            return "target_met"
        if worst <= self.limit:
            return "limit_met"
        return "breach" if best > self.limit else "undetermined"

    def verdict(self) -> tuple[Verdict, tuple[str, ...]]:
        """With what keeps it open. Missing data decides nothing: each gap widens the two cases."""
        best: Fraction | float | None = self.best.fault
        worst: Fraction | float | None = self.worst.fault
        verdict, doubts = self.verdict_at(best, worst), []
        for gap in self.gaps:
            before = verdict
            if best is not None and worst is not None and verdict != "no_data":
                best, worst = min(best, gap.best), max(worst, gap.worst)
                verdict = self.verdict_at(best, worst)
            if gap.no_data and verdict in ("undetermined", "nothing_due"):
                verdict = "no_data"
            opened = verdict != before and verdict != "limit_met"
            if opened or (verdict == "no_data" and gap.best == -inf):
                doubts.append(gap.doubt)
        return verdict, tuple(doubts) or (("open_cases",) if verdict == "undetermined" else ())


def _fault(case: MeasuredCase) -> Fraction:
    return case.fault or Fraction(0)


def failed_share(term: PercentTerm, whole: int, settled: int, open: int) -> Measure:
    """Of things that are counted, such as journeys."""
    limit, allowance = term.limit_share, term.limit_share * whole
    if not whole:
        return Measure("share", limit, term.target_share)
    best, worst = (
        MeasuredCase(share, float(1 - count / whole), count, floor(allowance), 100 * (share - limit))
        for count in (settled, settled + open)
        for share in [Fraction(count, whole)]
    )
    return Measure("share", limit, term.target_share, best, worst, whole, allowance)


def unreported(doubt: str, periods: Sequence[Period], window: Sequence[Period]) -> list[Gap]:
    """No limit is met on periods that have no records."""
    return (
        [Gap(doubt, worst=inf, no_data=periods == window, examples=tuple(map(str, periods)))]
        if periods
        else []
    )

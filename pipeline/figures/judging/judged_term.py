"""A term with its verdict and money in the period reported, and everything that is derived from them."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property
from itertools import takewhile
from typing import Any

import polars as pl

from checks.findings import Finding
from pipeline.contract import Period
from pipeline.contract.terms import AnyTerm, find_step_in_force
from pipeline.figures.judging.damages import round_to_cents
from pipeline.figures.judging.period_result import (
    PeriodResult,
    falls_in_window,
    judge_period,
    list_doubts_on,
    measure_with_doubts,
    narrow_to_window,
)
from pipeline.figures.judging.rows import Document, VerdictRow
from pipeline.figures.judging.term_kind import TermCalculator, TermKind
from pipeline.figures.results.analyses import AmountIn, Curve, Trend
from pipeline.figures.results.terms import BreachRisk, PastPeriod
from pipeline.figures.suspects import Doubt
from pipeline.messages import Message

# What results.json repeats under `as_recorded` where doubts have changed the outcome.
_OUTCOME_KEYS = ("verdict", "state", "damages", "bonus", "open_could_add")


@dataclass(frozen=True)
class JudgedTerm(PeriodResult[AnyTerm]):
    """One term of the contract, judged in the period reported.

    The report, the desk and `explain` all read a term through this class, whatever its kind. Its history,
    records, trend and risk are computed when they are first asked for. For example:

        for term in results.terms:
            print(term.title, term.verdict, term.damages)

    `figures` is of the kind's own type, so only the kind's own code and template read it.
    """

    kind: TermKind
    calculator: TermCalculator[AnyTerm]
    # Whether to estimate the trend and the risk.
    with_outlook: bool = False

    @property
    def name(self) -> str:
        return self.step.id

    @property
    def steps(self) -> list[AnyTerm]:
        """The contract's steps, at this period's payment. A stand-in for a term not agreed has none."""
        agreed = [step for step in self.calculator.steps if step.from_ < date.max]
        return [self.calculator.price_step(step, self.window[-1]) for step in agreed]

    @property
    def display_name(self) -> str:
        """The title that the contract gives to the term, or else its id."""
        return self.calculator.timeline.contract.find_term_title(self.kind.heading, self.name) or self.name

    @property
    def title(self) -> Message:
        """The display name with the term's kind and unit, as the terminal prints it."""
        return self.kind.wording.build_title(self)

    @property
    def window_from(self) -> date:
        return self.calculator.timeline.get_first_day(self.window[0])

    @property
    def has_limit(self) -> bool:
        """Whether the term can be met or missed. Otherwise it only costs money."""
        return self.kind.has_limit

    @property
    def higher_is_better(self) -> bool:
        return self.row.relation == "≥"

    @property
    def open_cases(self) -> int:
        return self.calculator.count_open_cases(self)

    @property
    def allowed(self) -> float | None:
        """How much the limit allows in the window, in the unit of `risk.allowed`."""
        return self.calculator.get_allowed(self)

    @property
    def amount_in(self) -> AmountIn:
        """The unit in which the analysis of causes adds up the term's records."""
        return self.calculator.get_amount_unit(self.step)

    @property
    def is_decided_by_cases(self) -> bool:
        """Whether the best and the worst case alone give the verdict, with no gap in the records."""
        measure = self.measure
        verdict_of_cases = measure.judge_faults(measure.best.fault, measure.worst.fault)
        return (
            self.verdict == verdict_of_cases and not self.as_recorded and set(self.doubts) <= {"open_cases"}
        )

    @property
    def open_cases_matter(self) -> bool:
        """Whether the open cases decide the limit, or stand between a met limit and the target."""
        verdict = (self.as_recorded or self).verdict
        best = self.measure.best.fault
        could_reach_target = verdict == "limit_met" and self.measure.judge_faults(best, best) == "target_met"
        return could_reach_target or verdict == "undetermined"

    @cached_property
    def raised_doubts(self) -> list[Doubt]:
        """The doubts that have changed the outcome, each with its suspects in the window."""
        if not self.as_recorded:
            return []
        doubts = [
            doubt
            for doubt in list_doubts_on(self.calculator, self.step)
            if falls_in_window(self.calculator, doubt, self.window)
        ]
        if len(doubts) > 1:
            doubts = [doubt for doubt in doubts if self._is_moved_by(doubt)] or doubts
        return [narrow_to_window(self.calculator, doubt, self.window) for doubt in doubts]

    def _is_moved_by(self, doubt: Doubt) -> bool:
        """Return whether this doubt alone widens the measure."""
        widened = measure_with_doubts(self.calculator, self.step, self.window, (doubt,))
        cases_differ = (widened.best, widened.worst) != (self.measure.best, self.measure.worst)
        return cases_differ or any(gap.doubt == doubt.code for gap in widened.gaps)

    @property
    def doubt_codes(self) -> tuple[str, ...]:
        """The codes of what the records lack, and of the doubts that have changed the outcome."""
        return tuple(dict.fromkeys([*self.doubts, *(doubt.code for doubt in self.raised_doubts)]))

    @property
    def at_stake(self) -> Decimal | None:
        """The damages that the worst case would add, and any bonus in doubt. None if nothing bounds it."""
        could_add = self.working.open_could_add if self.working else Decimal(0)
        if could_add is None:
            return None
        doubts = list_doubts_on(self.calculator, self.step)
        best = measure_with_doubts(self.calculator, self.step, self.window, doubts).best.fault
        could_earn_bonus = self.measure.judge_faults(best, best) == "target_met" and not self.interim
        bonus_at_best = self.step.bonus if could_earn_bonus else None
        return round_to_cents(could_add + (bonus_at_best or 0) - (self.bonus or 0))

    @cached_property
    def history(self) -> list[PeriodResult[AnyTerm]]:
        """The result of every period from the contract's start up to and including this one."""
        return [self.get_result_of(period) for period in self.calculator.timeline.periods]

    def get_result_of(self, period: Period) -> PeriodResult[AnyTerm]:
        """Return the result of this period or of an earlier one."""
        if period == self.calculator.timeline.period:
            return self
        return self.calculator.compute_once(("result", period), lambda: judge_period(self.calculator, period))

    @property
    def chart_history(self) -> list[PastPeriod]:
        """The values of every period so far, in the unit in which the term was agreed."""
        return [
            past.convert_values(self.convert_to_agreed_unit) for past in self.calculator.list_history(self)
        ]

    def convert_to_agreed_unit(self, value: float) -> float:
        """Return a value of results.json in the unit in which the contract states the limit."""
        return self.calculator.convert_to_agreed_unit(self, value)

    @property
    def consecutive_breaches(self) -> int:
        """The number of breaches in a row up to this period. An interim verdict does not end the run."""
        verdicts = [result.verdict for result in self.history if not result.interim]
        if self.calculator.inputs.agreement.method.has("doubts"):
            verdicts = [verdict for verdict in verdicts if verdict != "undetermined"]
        return len(list(takewhile(lambda verdict: verdict == "breach", reversed(verdicts))))

    @property
    def breaches_triggered(self) -> bool | None:
        """Whether the agreed number of consecutive breaches is reached. None if none is agreed."""
        agreed_run = self.step.consecutive_breaches
        return self.consecutive_breaches >= agreed_run if agreed_run else None

    @cached_property
    def risk(self) -> BreachRisk | None:
        timeline = self.calculator.timeline
        next_step = find_step_in_force(self.steps, timeline.following.first_day)
        if next_step is None or timeline.ends_the_contract or not self.with_outlook or timeline.provisional:
            return None
        return self.calculator.estimate_risk(next_step)

    @cached_property
    def trend(self) -> tuple[Trend, Curve] | None:
        return self.calculator.fit_trend(self.step) if self.with_outlook else None

    @cached_property
    def figures(self) -> Any:
        return self.calculator.build_figures(self)

    @cached_property
    def document(self) -> Document:
        """The term's entry in results.json."""
        document = dict(self.figures.model_dump(mode="json", by_alias=True))
        if self.as_recorded:
            recorded = _build_judged_term(
                self.as_recorded, self.kind, self.calculator, with_outlook=False
            ).document
            recorded = {**(recorded.get("damages_working") or {}), **recorded}
            document["as_recorded"] = {key: recorded[key] for key in _OUTCOME_KEYS if key in recorded}
        return document

    @cached_property
    def row(self) -> VerdictRow:
        return self.kind.build_row(self.document)

    @property
    def row_verdict(self) -> str:
        """The verdict of `row`. Most kinds have it without the row, which needs every earlier period."""
        return self.row.verdict if self.kind.wording.own_verdicts else self.verdict

    @cached_property
    def records(self) -> pl.LazyFrame:
        return self.calculator.select_records(self.step, self.window)

    def list_failure_ids(self) -> pl.Series:
        """Return the failures that the term's records are, or that its rows of downtime name."""
        if "failure_id" not in self.records.collect_schema():
            return pl.Series("failure_id", [], pl.String)
        return self.records.select("failure_id").drop_nulls().collect().to_series()

    @cached_property
    def workings(self) -> pl.DataFrame | None:
        return self.calculator.build_workings(self.step, self.window)

    def list_findings(self) -> list[Finding]:
        timeline = self.calculator.timeline
        dates = [
            str(step.from_) for step in self.steps if timeline.start < step.from_ <= timeline.period.last_day
        ]
        steps_inside_period = Finding("step_inside_quarter", len(dates), tuple(dates), self.name)
        return [steps_inside_period, *self.calculator.list_findings(self.step, self.window)]

    def collect_shared_figures(self) -> dict[str, Any]:
        """Return the values of the fields of `TermFigures`, which most kinds' figures have."""
        return {
            "verdict": self.verdict,
            "doubts": self.doubt_codes,
            "interim": self.interim,
            "in_force_from": self.step.from_ if self.agreed else None,
            "clause": self.step.clause,
            "window_from": self.window_from,
            "consecutive_breaches": self.consecutive_breaches,
            "breaches_triggered": self.breaches_triggered,
            "damages": self.damages,
            "damages_working": self.working,
            "bonus": self.bonus,
            "risk": self.risk,
            "history": tuple(self.calculator.list_history(self)),
        }


def judge_term(
    kind: TermKind, calculator: TermCalculator[AnyTerm], *, with_outlook: bool
) -> JudgedTerm[AnyTerm]:
    result = judge_period(calculator, calculator.timeline.period)
    return _build_judged_term(result, kind, calculator, with_outlook=with_outlook)


def _build_judged_term(
    result: PeriodResult[AnyTerm], kind: TermKind, calculator: TermCalculator[AnyTerm], *, with_outlook: bool
) -> JudgedTerm[AnyTerm]:
    return JudgedTerm(
        step=result.step,
        agreed=result.agreed,
        window=result.window,
        measure=result.measure,
        verdict=result.verdict,
        doubts=result.doubts,
        interim=result.interim,
        damages=result.damages,
        working=result.working,
        as_recorded=result.as_recorded,
        kind=kind,
        calculator=calculator,
        with_outlook=with_outlook,
    )

"""This module decides whether a demonstration is passed, from its terms' verdicts in each period."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import groupby, islice
from typing import Any

from pipeline.contract.demonstrations import Demonstration
from pipeline.contract.timeline import Timeline
from pipeline.figures.judging.damages import round_to_cents
from pipeline.figures.judging.doubts import MISSING_RECORDS
from pipeline.figures.judging.judged_term import JudgedTerm
from pipeline.figures.judging.period_result import PeriodResult
from pipeline.figures.results.demonstrations import (
    DemonstratedPeriod,
    DemonstrationResult,
    DemonstrationState,
    PeriodOutcome,
)
from pipeline.figures.results.terms import Verdict

MET_VERDICTS = ("limit_met", "target_met")


@dataclass(frozen=True)
class JudgedDemonstration:
    """A demonstration with its terms and its figures, as of the period reported."""

    clause: Demonstration
    terms: Sequence[JudgedTerm[Any]]
    figures: DemonstrationResult

    def list_verdicts(self, index: int) -> list[Verdict]:
        """Return each term's verdict in the period that has this index in `figures.history`."""
        return [_get_verdict(term.history[index]) for term in self.terms]


def judge_demonstrations(terms: Sequence[JudgedTerm[Any]]) -> list[JudgedDemonstration]:
    """Return the contract's demonstrations. `terms` are all of its judged terms."""
    if not terms:
        return []
    timeline = terms[0].calculator.timeline
    judged = []
    for clause in timeline.contract.demonstration:
        own_terms = [term for term in terms if any(map(clause.includes, term.steps))]
        judged.append(JudgedDemonstration(clause, own_terms, _compute_figures(clause, own_terms, timeline)))
    return judged


def _compute_figures(
    clause: Demonstration, terms: Sequence[JudgedTerm[Any]], timeline: Timeline
) -> DemonstrationResult:
    last_day = clause.find_last_day(timeline.contract)
    # A period that is still going on is neither met nor missed yet.
    ended = [
        period for period in timeline.periods if period.last_day <= min(timeline.end, last_day or date.max)
    ]
    history, run = [], 0
    for index, period in enumerate(ended):
        outcome = _judge_period([_get_verdict(term.history[index]) for term in terms])
        run = run + 1 if outcome == "met" else 0
        history.append(DemonstratedPeriod(period=period.name, outcome=outcome, run=run))
    passed_in = next((past.period for past in history if past.run == clause.periods), None)

    # Each of these runs lists the indexes of periods in a row that are met in the best case.
    stretches = groupby(range(len(history)), lambda index: history[index].outcome != "not_met")
    best_runs = [list(indexes) for is_met, indexes in stretches if is_met]
    complete = [index for indexes in best_runs if len(indexes) >= clause.periods for index in indexes]
    current = best_runs[-1] if history and history[-1].outcome != "not_met" else []
    needed = max(clause.periods - len(current), 0)
    to_come = (
        period
        for period in clause.iterate_periods_in_force(timeline.contract)
        if period.last_day > timeline.end
    )
    state: DemonstrationState
    if passed_in:
        state, deciding = "passed", []
    elif complete:
        state, deciding = "undetermined", complete
    elif last_day and len(list(islice(to_come, needed))) < needed:
        state, deciding = "failed", []
    else:
        state, deciding = "running", current
    waits_on = [index for index in deciding if history[index].outcome == "open"]
    lacking = {name for term in terms for index in waits_on for name in _name_missing(term.history[index])}
    return DemonstrationResult(
        state=state,
        clause=clause.clause,
        periods=clause.periods,
        by=last_day,
        run=run,
        passed_in=passed_in,
        releases=None if clause.releases is None else round_to_cents(clause.releases),
        waits_on=tuple(history[index].period for index in waits_on),
        without_records=tuple(period.name for period in ended if period.name in lacking),
        history=tuple(history),
    )


def _get_verdict(result: PeriodResult[Any]) -> Verdict:
    """Return the verdict, which for a term that is not yet in force does not depend on the records."""
    return result.verdict if result.agreed else "not_agreed"


def _judge_period(verdicts: Sequence[Verdict]) -> PeriodOutcome:
    if all(verdict in MET_VERDICTS for verdict in verdicts):
        return "met"
    return "not_met" if {"breach", "not_agreed"} & set(verdicts) else "open"


def _name_missing(result: PeriodResult[Any]) -> Iterator[str]:
    """Yield the periods whose missing records leave this result undecided."""
    if result.verdict in MET_VERDICTS:
        return
    gaps = [gap for gap in result.measure.gaps if gap.doubt in MISSING_RECORDS]
    for gap in gaps:
        yield from gap.examples or [result.window[-1].name]
    # With no journeys or no list of units, a measure has nothing to show a gap in.
    has_no_basis = result.measure.unit == "share" or result.step.counts_journeys
    if result.verdict == "no_data" and not gaps and has_no_basis:
        yield result.window[-1].name

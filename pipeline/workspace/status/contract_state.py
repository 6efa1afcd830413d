"""This module says where every period of a contract stands, with far less work than a report on each.

The latest period's computation holds each term's result in all earlier periods. A period is computed by
itself only where that may not be what its own report would say.
"""

import json
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from math import isclose
from typing import Any, Literal

import polars as pl

from pipeline.contract import Contract, Period
from pipeline.figures.compute import Computation
from pipeline.figures.contests import has_objections, pair_objections
from pipeline.figures.judging.demonstrations import judge_demonstrations
from pipeline.figures.judging.doubts import MISSING_RECORDS
from pipeline.figures.judging.judged_term import JudgedTerm
from pipeline.figures.judging.period_result import PeriodResult
from pipeline.figures.period_inputs import PeriodInputs
from pipeline.figures.results.demonstrations import DemonstrationResult
from pipeline.figures.rulings import RULING_SUBJECT
from pipeline.figures.warranties.register import UnitWarranty, build_register
from pipeline.ledger.history import Revision
from pipeline.messages import Message
from pipeline.refusal import Refusal
from pipeline.report.statement.account import Account, PeriodAccount
from pipeline.workspace.account.gather import compute_account
from pipeline.workspace.layout import Workspace
from pipeline.workspace.snapshot import Snapshot, find_provisional_date
from pipeline.workspace.status.due_periods import find_latest_period
from pipeline.workspace.status.freshness import would_restate
from pipeline.workspace.status.period_status import PeriodStatus
from pipeline.workspace.status.revisions import read_issued_results

# What a term's verdict or money waits on. "other" leaves a verdict open, and no ruling can settle it.
Obstacle = Literal["records", "doubts", "cases", "downtime", "other"]
_WORST_FIRST = ("breach", "undetermined", "no_data", "charged", "limit_met", "target_met", "nothing_due")


@dataclass(frozen=True)
class TermState:
    """An agreed term's verdict in one period, and what still stands in its way."""

    label: Message
    verdict: str
    is_interim: bool
    obstacles: frozenset[Obstacle]


@dataclass(frozen=True)
class PeriodState:
    """Where one period stands, as the records are now."""

    period: Period
    has_ended: bool
    terms: tuple[TermState, ...]
    has_draft: bool
    # The latest revision, and whether a new one would have other figures.
    revision: Revision | None = None
    is_out_of_date: bool = False
    contested_cases: int = 0
    account: PeriodAccount | None = None

    @property
    def verdict(self) -> str:
        """The worst verdict of any term."""
        verdicts = {term.verdict for term in self.terms}
        return next((verdict for verdict in _WORST_FIRST if verdict in verdicts), "not_agreed")

    def list_labels(self, verdict: str) -> list[Message]:
        return [term.label for term in self.terms if term.verdict == verdict]


@dataclass(frozen=True)
class ContractState:
    """Where a contract stands in all its periods. The warranties and demonstrations are as of the latest."""

    contract: Contract
    periods: Mapping[Period, PeriodState] = field(default_factory=dict)
    # The account, or else the reason why it cannot be kept.
    account: Account | None = None
    account_problem: Message | None = None
    warranties: Mapping[str, Mapping[str, UnitWarranty]] = field(default_factory=dict)
    demonstrations: Mapping[str, DemonstrationResult] = field(default_factory=dict)

    def add_status(self, status: PeriodStatus) -> "ContractState":
        """Return this state with one period taken from its full figures, which a page has at hand."""
        results = status.contents.results
        period = results.inputs.timeline.period
        known = self.periods.get(period)
        can_cost_more = results.money is not None and results.money.open_could_add != 0
        state = PeriodState(
            period=period,
            has_ended=not results.provisional,
            terms=tuple(_describe_term(term, term, can_cost_more) for term in results.terms if term.agreed),
            has_draft=status.draft == "current",
            revision=status.revisions[-1] if status.revisions else None,
            is_out_of_date=status.changed or bool(known and known.is_out_of_date),
            contested_cases=known.contested_cases if known else _count_own_contests(status),
            account=known.account if known else None,
        )
        return replace(self, periods=dict(sorted({**self.periods, period: state}.items())))


def read_contract_state(workspace: Workspace, snapshot: Snapshot) -> ContractState:
    """Return the state of every period that has ended, or of the first one while it runs."""
    now, contract = snapshot.for_many_periods(), snapshot.agreement.contract
    latest = find_latest_period(contract)
    if latest is None:
        return ContractState(contract)
    computation = now.start_computation(latest, find_provisional_date(contract, latest), with_outlook=False)
    account, problem = None, None
    try:
        account = compute_account(now, computation)
    except Refusal as refusal:
        problem = refusal.message
    lines = {line.period: line for line in account.periods} if account else {}
    contested = _count_contests(computation.inputs)
    periods = {}
    for period in computation.inputs.timeline.periods:
        pairs, line = _judge_terms(now, computation, period), lines.get(period)
        revisions = now.history.list_revisions(period)
        can_cost_more = not _has_reached_cap(contract, line, [result for _, result in pairs])
        periods[period] = PeriodState(
            period=period,
            has_ended=period.last_day < contract.get_today(),
            terms=tuple(_describe_term(*pair, can_cost_more) for pair in pairs if pair[1].agreed),
            has_draft=(workspace.locate_draft(period) / "results.json").is_file(),
            revision=revisions[-1] if revisions else None,
            is_out_of_date=bool(revisions) and _is_out_of_date(now, revisions[-1], pairs, line),
            contested_cases=contested[period],
            account=line,
        )
    demonstrations = {each.clause.id: each.figures for each in judge_demonstrations(computation.terms)}
    return ContractState(
        contract, periods, account, problem, build_register(computation.inputs), demonstrations
    )


_TermResults = Sequence[tuple[JudgedTerm[Any], PeriodResult[Any]]]


def _judge_terms(now: Snapshot, latest: Computation, period: Period) -> _TermResults:
    """Return each term with its result in a period.

    The checks for doubts compare a day with the days around it. So a doubt that the latest period finds in
    an earlier one is believed only if the earlier period's own report would raise it too.
    """
    pairs = [(term, term.get_result_of(period)) for term in latest.terms]
    if period == latest.inputs.timeline.period or not any(result.as_recorded for _, result in pairs):
        return pairs
    return [(term, term) for term in now.start_computation(period, with_outlook=False).terms]


def _has_reached_cap(
    contract: Contract, line: PeriodAccount | None, results: Sequence[PeriodResult[Any]]
) -> bool:
    if line is None or line.due_now is None:
        return False
    period_cap, _ = contract.find_caps(line.period)
    before_caps = sum(result.damages or 0 for result in results)
    return line.due_now.damages < before_caps or line.due_now.damages == period_cap


def _describe_term(term: JudgedTerm[Any], result: PeriodResult[Any], can_cost_more: bool) -> TermState:
    return TermState(
        label=term.kind.wording.build_label(term.name, term.calculator.timeline.contract),
        verdict=result.verdict,
        is_interim=bool(result.interim),
        obstacles=_find_obstacles(result, can_cost_more),
    )


def _find_obstacles(result: PeriodResult[Any], can_cost_more: bool) -> frozenset[Obstacle]:
    measure, found = result.measure, set[Obstacle]()
    # A time to repair has no data if nothing needed repair, and then no record is missing.
    has_nothing_to_measure = measure.unit == "rate" and not measure.gaps and not result.step.counts_journeys
    if set(result.doubts) & set(MISSING_RECORDS) or (
        result.verdict == "no_data" and not has_nothing_to_measure
    ):
        found.add("records")
    if result.as_recorded:
        found.add("doubts")
    if _do_open_cases_matter(result.as_recorded or result, can_cost_more):
        found.add("downtime" if result.step.counted_records == "downtime" else "cases")
    if result.verdict == "undetermined" and not found:
        found.add("other")
    return frozenset(found)


def _do_open_cases_matter(result: PeriodResult[Any], can_cost_more: bool) -> bool:
    """Return whether records with no settled cause decide the verdict, the damages or a bonus."""
    measure = result.measure
    best, worst = measure.best.fault, measure.worst.fault
    if "open_cases" in result.doubts:
        return True
    if best == worst:
        return False
    could_add = can_cost_more and result.working is not None and result.working.open_could_add != 0
    could_earn_bonus = bool(result.step.bonus) and measure.judge_faults(best, best) == "target_met"
    is_undecided = measure.judge_faults(best, worst) == "undetermined"
    return is_undecided or could_add or (could_earn_bonus and result.verdict != "target_met")


def _is_out_of_date(
    now: Snapshot, revision: Revision, pairs: _TermResults, line: PeriodAccount | None
) -> bool:
    """Return whether the amount, or some term's value or verdict, is no longer as it was issued."""
    if line and line.amount_if_reissued is not None:
        return True
    document = json.loads(read_issued_results(now.ledger, revision))
    entries = [(document.get(term.kind.table, {}).get(term.name), result) for term, result in pairs]
    is_as_issued = all(_is_as_issued(entry, result) for entry, result in entries)
    return not is_as_issued and would_restate(now, revision)


def _is_as_issued(entry: Mapping[str, Any] | None, result: PeriodResult[Any]) -> bool:
    if entry is None or not entry.get("history"):
        return False
    issued, current = entry["history"][-1], result.as_past_period()
    values = [(issued[name], getattr(current, name)) for name in ("best", "worst", "limit", "target")]
    return issued["verdict"] == current.verdict and all(
        before == after or (None not in (before, after) and isclose(before, after, rel_tol=1e-12))
        for before, after in values
    )


def _count_own_contests(status: PeriodStatus) -> int:
    inputs = status.computation.inputs
    return _count_contests(inputs)[inputs.timeline.period]


def _count_contests(inputs: PeriodInputs) -> Counter[Period]:
    """Count the journeys and failures that have an open objection, by the period in which they lie."""
    if not has_objections(inputs):
        return Counter()
    contract = inputs.timeline.contract
    cases = pair_objections(contract, inputs.records.rulings).filter("is_open").unique(RULING_SUBJECT)
    dated = cases.join(inputs.failures.all.select("failure_id", "date"), on="failure_id", how="left")
    days: list[date] = dated.select(pl.coalesce("date", "service_date")).to_series().drop_nulls().to_list()
    in_time = [day for day in days if contract.starts <= day <= inputs.timeline.end]
    return Counter(map(contract.calendar.find_period, in_time))

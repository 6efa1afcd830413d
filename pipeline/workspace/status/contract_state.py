"""This module says where every period of a contract stands, with far less work than a report on each.

The latest period's computation holds each term's result in all earlier periods. A period is computed by
itself only where that may not be what its own report would say.
"""

import json
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from math import isclose
from typing import Any, Literal, NamedTuple

import polars as pl

from pipeline.contract import Contract, Period
from pipeline.figures.compute import Computation
from pipeline.figures.contests import has_objections, pair_objections
from pipeline.figures.judging.demonstrations import judge_demonstrations
from pipeline.figures.judging.doubts import MISSING_RECORDS
from pipeline.figures.judging.judged_term import JudgedTerm
from pipeline.figures.judging.money import sum_own_amounts
from pipeline.figures.judging.period_result import PeriodResult
from pipeline.figures.judging.rows import Document
from pipeline.figures.period_inputs import PeriodInputs
from pipeline.figures.records import OwnAmounts
from pipeline.figures.results.demonstrations import DemonstrationResult
from pipeline.figures.rulings import RULING_SUBJECT
from pipeline.figures.terms import TERM_KINDS
from pipeline.figures.warranties.register import UnitWarranty, build_register
from pipeline.ledger.history import Revision
from pipeline.messages import Message, verbatim
from pipeline.progress import report_progress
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
    # The latest revision, and whether a new one would have another amount, value or verdict.
    revision: Revision | None = None
    is_out_of_date: bool = False
    contested_cases: int = 0
    account: PeriodAccount | None = None
    # These two are known only for a period whose full figures are at hand. The second means that a new
    # revision would differ only in such things as the causes, or the history of earlier periods.
    is_draft_stale: bool = False
    differs_in_details: bool = False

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
    # The hash of the ledger's last entry.
    head: str | None = None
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
        known = self.periods.get(period) if self.head == status.snapshot.head else None
        can_cost_more = results.money is not None and results.money.open_could_add != 0
        is_out_of_date = known.is_out_of_date if known else status.changed
        state = PeriodState(
            period=period,
            has_ended=not results.provisional,
            terms=tuple(_describe_term(term, term, can_cost_more) for term in results.terms if term.agreed),
            has_draft=status.draft != "none",
            is_draft_stale=status.draft == "stale",
            revision=status.revisions[-1] if status.revisions else None,
            is_out_of_date=is_out_of_date,
            differs_in_details=status.changed and not is_out_of_date,
            contested_cases=known.contested_cases if known else _count_own_contests(status),
            account=known.account if known else None,
        )
        return replace(self, periods=dict(sorted({**self.periods, period: state}.items())))


def read_contract_state(workspace: Workspace, now: Snapshot) -> ContractState:
    """Return the state of every period that has ended, or of the first one while it runs."""
    contract = now.agreement.contract
    latest = find_latest_period(contract)
    if latest is None:
        return ContractState(contract, now.head)
    # Reading the log period by period pays only if further periods have to be computed.
    as_of = find_provisional_date(contract, latest)
    computation = now.start_computation(latest, as_of, with_outlook=False)
    # A fleet defect has no history, and is always judged in its own period.
    without_history = {
        term.kind.table for term in computation.terms if not term.calculator.list_history(term)
    }
    judged: dict[Period, _JudgedPeriod] = {}
    all_periods = computation.inputs.timeline.periods
    for done, period in enumerate(all_periods):
        report_progress(Message("Computing {period}", period=period.name), 0, done / len(all_periods))
        judged[period] = _judge_period(now, computation, period, without_history)
    account, problem = None, None
    try:
        account = compute_account(now, _sum_amounts(contract, judged))
    except Refusal as refusal:
        problem = refusal.message
    lines = {line.period: line for line in account.periods} if account else {}
    contested = _count_contests(computation.inputs)
    periods = {}
    for period, (pairs, revision, has_changed) in judged.items():
        line = lines.get(period)
        can_cost_more = not _has_reached_cap(contract, line, [result for _, result in pairs])
        periods[period] = PeriodState(
            period=period,
            has_ended=period.last_day < contract.get_today(),
            terms=tuple(_describe_term(*pair, can_cost_more) for pair in pairs if pair[1].agreed),
            has_draft=(workspace.locate_draft(period) / "results.json").is_file(),
            revision=revision,
            is_out_of_date=has_changed or (line is not None and line.amount_if_reissued is not None),
            contested_cases=contested[period],
            account=line,
        )
    demonstrations = {each.clause.id: each.figures for each in judge_demonstrations(computation.terms)}
    return ContractState(
        contract, now.head, periods, account, problem, build_register(computation.inputs), demonstrations
    )


class _JudgedPeriod(NamedTuple):
    """Each term with its result in one period, the period's latest revision, and whether they differ."""

    pairs: Sequence[tuple[JudgedTerm[Any], PeriodResult[Any]]]
    revision: Revision | None
    has_changed: bool


def _judge_period(
    now: Snapshot, latest: Computation, period: Period, without_history: Collection[str]
) -> _JudgedPeriod:
    """Return a period's results, from the latest computation's history wherever that can be trusted.

    The checks for doubts compare a day with the days around it, so a later period's view of an earlier one
    may differ from that period's own report. It is trusted if it agrees with the issued report, or if it has
    neither a doubt nor any money. Otherwise the period is computed by itself.
    """
    own = latest
    if period != latest.inputs.timeline.period:
        own = now.start_computation(period, with_outlook=False)
    pairs: list[tuple[JudgedTerm[Any], PeriodResult[Any]]] = []
    for table in TERM_KINDS:
        terms = (own if table in without_history else latest).judge_terms(table)
        pairs += [(term, term.get_result_of(period)) for term in terms]
    revision = next(reversed(now.history.list_revisions(period)), None)
    if revision:
        document = json.loads(read_issued_results(now.ledger, revision))
        if all(_is_as_issued(document, *pair) for pair in pairs):
            return _JudgedPeriod(pairs, revision, has_changed=False)
    if any(result.as_recorded or result.damages or result.bonus for _, result in pairs):
        pairs = [(term, term) for term in own.terms]
    return _JudgedPeriod(pairs, revision, revision is not None and would_restate(now, revision))


def _is_as_issued(document: Document, term: JudgedTerm[Any], result: PeriodResult[Any]) -> bool:
    """Return whether a term's values, verdict and money are those of an issued results.json."""
    entry = document.get(term.kind.table, {}).get(term.name)
    if entry is None:
        return False
    if not entry.get("history"):
        return term.kind.build_row(entry) == term.row
    issued, current = entry["history"][-1], result.as_past_period()
    values = [(issued[name], getattr(current, name)) for name in ("best", "worst", "limit", "target")]
    has_same_values = all(
        before == after or (None not in (before, after) and isclose(before, after, rel_tol=1e-12))
        for before, after in values
    )
    has_same_money = all(
        Decimal(entry.get(name) or 0) == (getattr(result, name) or 0) for name in ("damages", "bonus")
    )
    return has_same_values and has_same_money and issued["verdict"] == current.verdict


def _sum_amounts(contract: Contract, judged: Mapping[Period, _JudgedPeriod]) -> dict[Period, OwnAmounts]:
    if not contract.agrees_money:
        return {}
    return {
        period: sum_own_amounts(contract, period, [result for _, result in each.pairs])
        for period, each in judged.items()
    }


def _has_reached_cap(
    contract: Contract, line: PeriodAccount | None, results: Sequence[PeriodResult[Any]]
) -> bool:
    if line is None or line.due_now is None:
        return False
    period_cap, _ = contract.find_caps(line.period)
    before_caps = sum(result.damages or 0 for result in results)
    return line.due_now.damages < before_caps or line.due_now.damages == period_cap


def _describe_term(term: JudgedTerm[Any], result: PeriodResult[Any], can_cost_more: bool) -> TermState:
    label = term.kind.wording.build_label(term.name, term.calculator.timeline.contract)
    return TermState(
        label=label if term.display_name == term.name else verbatim(term.display_name),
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

"""This module finds every period whose verdicts, figures or money a scenario would move."""

from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from typing import Literal

from pipeline.contract import Period
from pipeline.figures.compute import Computation
from pipeline.figures.judging.rows import VerdictRow
from pipeline.figures.results.terms import Money
from pipeline.figures.warranties.register import build_register
from pipeline.ledger.current import BY_DATE
from pipeline.messages import Message
from pipeline.progress import report_progress
from pipeline.workspace.scenario import Scenario
from pipeline.workspace.snapshot import Snapshot, find_provisional_date
from pipeline.workspace.status.due_periods import list_reportable_periods
from pipeline.workspace.status.freshness import differs_from_revision, would_restate

# What becomes of a period's issued report: it stays current, goes out of date, is out of date before and
# after, or has the figures as they stand once more.
IssuedEffect = Literal["current", "outdated", "still_outdated", "restored"]
# A term's table in results.json, and its name.
TermKey = tuple[str, str]


@dataclass(frozen=True)
class TermOutcome:
    """A term's line in the verdict table, and what it costs or earns."""

    row: VerdictRow
    damages: Decimal | None
    bonus: Decimal | None

    @property
    def shown(self) -> tuple[object, ...]:
        """What a preview shows of it."""
        return self.row.verdict, self.row.actual, self.damages, self.bonus


@dataclass(frozen=True)
class PeriodEffect:
    """One period before and after. `terms` has only those that move, with None where a term is absent."""

    period: Period
    is_running: bool
    terms: dict[TermKey, tuple[TermOutcome | None, TermOutcome | None]]
    money_before: Money | None
    money_after: Money | None
    # The number of the period's latest revision, and what becomes of it.
    revision: int | None
    issued: IssuedEffect | None

    @property
    def moves_figures(self) -> bool:
        return bool(self.terms) or _get_amounts(self.money_before) != _get_amounts(self.money_after)


@dataclass(frozen=True)
class Effects:
    """What a scenario does to the whole contract, as of the ledger entry `seen`."""

    seen: int
    # The periods that move or whose issued report is touched, and the selected one in any case.
    periods: tuple[PeriodEffect, ...]
    # Later revisions, such as "2026-Q2 r1", in which only the history of earlier periods would differ.
    outdated_histories: tuple[str, ...]


def find_effects(now: Snapshot, scenario: Scenario, selected: Period | None = None) -> Effects:
    """Return the effects of a scenario on every period that has begun.

    One computation of the last period holds the result of every earlier one, so it shows which periods can
    move. Only those are computed as their own reports would compute them.
    """
    contract = now.agreement.contract
    periods = list_reportable_periods(contract, contract.get_today())
    if not periods:
        return Effects(now.entry, (), ())
    comparison = _Comparison(now, scenario)
    before, after = comparison.start_both(periods[-1])
    moved = comparison.list_moving(periods)
    issued = {now.calendar.parse_period(each.period): each.number for each in now.history.list_revisions()}
    candidates = {*moved, *([selected] if selected else [])}
    if issued and build_register(before.inputs) != build_register(after.inputs):
        candidates.update(issued)

    effects: dict[Period, PeriodEffect] = {}
    for done, period in enumerate(periods):
        if period in candidates or (contract.has_year_cap and _shares_cap(now, period, effects.values())):
            report_progress(Message("Computing {period}", period=period.name), 0, done / len(periods))
            effects[period] = comparison.compare(period)
    shown = {
        period: effect
        for period, effect in effects.items()
        if period == selected or effect.moves_figures or effect.issued in ("outdated", "restored")
    }
    histories = [
        f"{period.name} r{number}"
        for period, number in sorted(issued.items())
        if moved and period > moved[0] and period not in effects
    ]
    return Effects(now.entry, tuple(shown.values()), tuple(histories))


class _Comparison:
    """The workspace as it is and as it would be. The two sides share the work that is the same."""

    def __init__(self, now: Snapshot, scenario: Scenario) -> None:
        self._now, self._scenario = now, scenario
        self._supposed = self._now.suppose(scenario)
        self._has_same_log = scenario.terms is None and all(
            self._supposed.records.list_counting(kind) == now.records.list_counting(kind) for kind in BY_DATE
        )
        self._started: dict[Period, tuple[Computation, Computation]] = {}

    def start_both(self, period: Period) -> tuple[Computation, Computation]:
        """Return the period's computations before and after. Only the last period's are kept."""
        if period in self._started:
            return self._started[period]
        as_of = find_provisional_date(self._now.agreement.contract, period)
        before = self._now.start_computation(period, as_of, with_outlook=False)
        if self._has_same_log:
            after = self._now.judge_scenario(self._scenario, before.inputs)
        else:
            after = self._supposed.start_computation(period, as_of, with_outlook=False)
        if not self._started:
            self._started[period] = before, after
        return before, after

    def list_moving(self, periods: list[Period]) -> list[Period]:
        """Return those periods in which the result of any term differs."""
        before, after = self.start_both(periods[-1])
        # These kinds, such as fleet defects, keep no results of earlier periods. They read no journeys.
        own_tables = sorted(
            {
                term.kind.table
                for term in (*before.terms, *after.terms)
                if not term.calculator.list_history(term)
            }
        )
        return [
            period
            for period in periods
            if _summarise(self._now, before, period, own_tables)
            != _summarise(self._supposed, after, period, own_tables)
        ]

    def compare(self, period: Period) -> PeriodEffect:
        before, after = self.start_both(period)
        earlier, later = _list_outcomes(before), _list_outcomes(after)
        terms = {}
        for key in earlier | later:
            old, new = earlier.get(key), later.get(key)
            if old is None or new is None or old.shown != new.shown:
                terms[key] = old, new
        revisions = self._now.history.list_revisions(period)
        return PeriodEffect(
            period=period,
            is_running=before.inputs.timeline.provisional,
            terms=terms,
            money_before=before.money,
            money_after=after.money,
            revision=revisions[-1].number if revisions else None,
            issued=self._judge_revision(period) if revisions else None,
        )

    def _judge_revision(self, period: Period) -> IssuedEffect:
        revision = self._now.history.list_revisions(period)[-1]
        was_outdated = would_restate(self._now, revision)
        if differs_from_revision(self._now, revision, self._supposed.compute_results(period)):
            return "still_outdated" if was_outdated else "outdated"
        return "restored" if was_outdated else "current"


def _summarise(
    state: Snapshot, last: Computation, period: Period, own_tables: list[str]
) -> list[tuple[object, ...]]:
    """Return all that could show a change in a period, as the computation of the last period sees it.

    The terms of `own_tables` are judged in the period itself.
    """
    summary: list[tuple[object, ...]] = []
    results = [term.get_result_of(period) for term in last.terms if term.kind.table not in own_tables]
    if own_tables:
        as_of = find_provisional_date(state.agreement.contract, period)
        own = state.start_computation(period, as_of, with_outlook=False)
        results += [term for table in own_tables for term in own.judge_terms(table)]
    for doubted in results:
        recorded = doubted.as_recorded or doubted
        measure = recorded.measure
        summary.append(
            (
                doubted.step.id,
                doubted.outcome,
                recorded.outcome,
                measure.best,
                measure.worst,
                measure.exposure,
            )
        )
    return summary


def _shares_cap(now: Snapshot, period: Period, earlier: Iterable[PeriodEffect]) -> bool:
    """Return whether an earlier, unissued period would take more or less of this one's yearly cap."""
    year = now.agreement.contract.list_year_periods(period)
    return any(
        effect.period in year
        and effect.revision is None
        and _get_amounts(effect.money_before) != _get_amounts(effect.money_after)
        for effect in earlier
    )


def _list_outcomes(computation: Computation) -> dict[TermKey, TermOutcome]:
    return {
        (term.kind.table, term.name): TermOutcome(term.row, term.damages, term.bonus)
        for term in computation.terms
    }


def _get_amounts(money: Money | None) -> tuple[Decimal | None, ...]:
    return (money.damages_due, money.net_due, money.open_could_add) if money else ()

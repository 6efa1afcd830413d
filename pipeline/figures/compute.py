"""The one computation of a period's figures, which `report`, the schedule, `issue` and `verify` all use."""

from collections.abc import Callable, Iterator
from datetime import date
from functools import cached_property
from typing import Any

import polars as pl

from checks.failures import screen_downtime, screen_failures
from checks.findings import Finding, merge_findings
from pipeline.contract import Agreement, Period
from pipeline.contract.terms import Term, group_steps_by_id
from pipeline.contract.timeline import Timeline
from pipeline.figures.analyses.days import count_journeys_by_day
from pipeline.figures.analyses.downtime import analyse_downtime, compute_safety_bound
from pipeline.figures.analyses.drivers import find_drivers
from pipeline.figures.analyses.fracas import analyse_failures
from pipeline.figures.analyses.incidents import count_causes, list_worst_incidents, measure_exclusions
from pipeline.figures.analyses.lives import measure_lives
from pipeline.figures.contests import UpheldOutcome, count_contested, find_objections, uphold_objections
from pipeline.figures.journeys.log import JourneyLog
from pipeline.figures.judging.demonstrations import judge_demonstrations
from pipeline.figures.judging.doubts import list_confirmed_doubts, list_doubt_findings, list_raised_doubts
from pipeline.figures.judging.judged_term import JudgedTerm, judge_term
from pipeline.figures.judging.money import compute_money
from pipeline.figures.period_inputs import PeriodInputs
from pipeline.figures.records import Records
from pipeline.figures.results.analyses import CauseTally, Trend
from pipeline.figures.results.period import Contested, DelayClasses, Results, Span
from pipeline.figures.results.terms import Money, RaisedDoubt
from pipeline.figures.terms import TERM_KINDS
from pipeline.figures.warranties.register import build_register


class Computation:
    """Computes the figures of one period from an agreement and its records.

    Each part is computed once, when it is first asked for, and reads only the records that it needs.
    `Computation(agreement, records, period).results` gives all of results.json.

    `as_of` is the last day to count of a period that has not ended. `with_outlook` adds the trends, the risks
    and what drove each term. `log` is the journey log, if it has already been read. `judge_rulings` returns
    the computation of the same period with other rulings, and is needed only if a case is contested.
    """

    def __init__(
        self,
        agreement: Agreement,
        records: Records,
        period: Period,
        as_of: date | None = None,
        *,
        with_outlook: bool = True,
        log: JourneyLog | None = None,
        judge_rulings: "Callable[[pl.DataFrame, PeriodInputs], Computation] | None" = None,
    ) -> None:
        timeline = Timeline(agreement.contract, period, as_of)
        self.inputs = PeriodInputs(agreement, records, timeline, log=log)
        self._with_outlook = with_outlook
        self._judge_rulings = judge_rulings
        self._judged: dict[tuple[str, str], JudgedTerm[Any]] = {}

    @cached_property
    def delay_classes(self) -> DelayClasses:
        log, timeline = self.inputs.log, self.inputs.timeline
        days, excluded = count_journeys_by_day(log, timeline), measure_exclusions(self.inputs)
        names = timeline.contract.delay_classes
        return DelayClasses(
            period=Span(
                first_day=timeline.start,
                last_day=timeline.end,
                days=timeline.count_days(timeline.period),
                days_with_journeys=log.screen.count_days_with("logged"),
                days_with_timetable=log.screen.count_days_with("timetabled"),
            ),
            planned=int(days["planned"].sum()),
            excluded=sum(effect.journeys for effect in excluded),
            unrecorded=int(days["unrecorded"].sum()),
            delay_classes={name: int(days[f"level_{level}"].sum()) for level, name in enumerate(names)},
            exclusions=excluded,
        )

    @cached_property
    def causes(self) -> tuple[CauseTally, ...]:
        return count_causes(self.inputs)

    def judge_terms(self, table: str) -> list[JudgedTerm[Any]]:
        """Return the judged terms of the kind that has this table in results.json."""
        return [self.judge_term(table, name) for name in self._steps[table]]

    def judge_term(self, table: str, name: str) -> JudgedTerm[Any]:
        if (table, name) not in self._judged:
            kind = TERM_KINDS[table]
            calculator = kind.calculator(self.inputs, self._steps[table][name])
            self._judged[table, name] = judge_term(kind, calculator, with_outlook=self._with_outlook)
        return self._judged[table, name]

    @cached_property
    def _steps(self) -> dict[str, dict[str, list[Term]]]:
        """The steps of each term, by its table in results.json and its name."""
        contract = self.inputs.timeline.contract
        return {
            table: group_steps_by_id(kind.list_stand_in_terms(contract))
            | group_steps_by_id(contract.get_terms(kind.heading))
            for table, kind in TERM_KINDS.items()
        }

    @property
    def terms(self) -> list[JudgedTerm[Any]]:
        return [term for table in TERM_KINDS for term in self.judge_terms(table)]

    @cached_property
    def money(self) -> Money | None:
        return compute_money(self.inputs, self.terms)

    @property
    def terms_with_money(self) -> list[JudgedTerm[Any]]:
        """The terms that have damages or a bonus. No other term is judged for this."""
        return [
            self.judge_term(table, name)
            for table, terms in self._steps.items()
            for name, steps in terms.items()
            if any(step.agrees_money for step in steps)
        ]

    @cached_property
    def doubts(self) -> tuple[RaisedDoubt, ...]:
        return tuple(list_raised_doubts(self.inputs, self.terms))

    @cached_property
    def objections(self) -> pl.DataFrame:
        return find_objections(self.inputs, self.terms)

    @cached_property
    def if_upheld(self) -> UpheldOutcome | None:
        """The outcome if every open objection were a ruling, or None if no case is contested."""
        if not self.objections["is_open"].any():
            return None
        assert self._judge_rulings, "contested cases need `judge_rulings`"
        upheld = self._judge_rulings(uphold_objections(self.inputs, self.objections), self.inputs)
        return UpheldOutcome(upheld.terms, upheld.money)

    @cached_property
    def contested(self) -> Contested | None:
        if self.if_upheld is None:
            return None
        money = self.if_upheld.money
        return Contested(cases=count_contested(self.objections), net_due_if_upheld=money and money.net_due)

    @cached_property
    def trends(self) -> dict[str, dict[str, Trend]]:
        """The trends, by their table in results.json and the term's name."""
        return {
            kind.trend_table: {term.name: term.trend[0] for term in self.judge_terms(table) if term.trend}
            for table, kind in TERM_KINDS.items()
            if kind.trend_table
        }

    @cached_property
    def results(self) -> Results:
        inputs, timeline = self.inputs, self.inputs.timeline
        item_lives = measure_lives(inputs.failures, inputs.records, timeline)
        return Results(
            **(dict(self.delay_classes) | self.trends),
            method=inputs.agreement.method.number,
            contract=timeline.contract.id,
            name=timeline.period.name,
            as_of=timeline.end if timeline.provisional else None,
            provisional=timeline.provisional,
            demonstrations={judged.clause.id: judged.figures for judged in judge_demonstrations(self.terms)},
            money=self.money,
            contested=self.contested,
            warranties=build_register(inputs),
            doubts=self.doubts,
            confirmations=tuple(list_confirmed_doubts(inputs, self.terms)),
            drivers=find_drivers(self.terms) if self._with_outlook else {},
            causes=self.causes,
            incidents=list_worst_incidents(inputs),
            downtime=analyse_downtime(inputs.outages, inputs.failures, timeline),
            fracas=analyse_failures(inputs.agreement, inputs.failures, item_lives, inputs.records, timeline),
            safety=compute_safety_bound(inputs.records, timeline),
            findings=merge_findings(self._list_findings()),
            objections=self.objections,
            if_upheld=self.if_upheld,
            terms=self.terms,
            inputs=inputs,
        )

    def _list_findings(self) -> Iterator[Finding]:
        inputs, records, timeline = self.inputs, self.inputs.records, self.inputs.timeline
        yield from inputs.log.screen.list_findings(inputs.journeys, records.diagnostics, records.rulings)
        yield from screen_failures(
            inputs.failures.all, records.rulings, records.nil_returns, inputs.agreement.causes, timeline
        )
        yield from screen_downtime(inputs.outages.rows, timeline)
        yield from list_doubt_findings(inputs)
        for term in self.terms:
            yield from term.list_findings()

"""The one computation of a period's figures, which `report`, the schedule, `issue` and `verify` all use."""

from collections.abc import Iterator
from datetime import date
from functools import cached_property
from typing import Any

from checks.failures import screen_downtime, screen_failures
from checks.findings import Finding, added_up
from pipeline.contract import Agreement, Period
from pipeline.contract.terms import steps_by_id
from pipeline.contract.timeline import Timeline
from pipeline.figures.analyses.days import by_day
from pipeline.figures.analyses.downtime import downtime, safety
from pipeline.figures.analyses.drivers import drivers
from pipeline.figures.analyses.fracas import fracas
from pipeline.figures.analyses.incidents import causes, exclusions, incidents
from pipeline.figures.analyses.lives import lives
from pipeline.figures.journeys.log import JourneyLog
from pipeline.figures.judging.doubts import as_findings, list_confirmed_doubts, list_raised_doubts
from pipeline.figures.judging.judged_term import JudgedTerm, judge_term
from pipeline.figures.judging.money import compute_money
from pipeline.figures.period_inputs import PeriodInputs
from pipeline.figures.records import Records
from pipeline.figures.results.analyses import CauseTally, Trend
from pipeline.figures.results.period import DelayClasses, Results, Span
from pipeline.figures.results.terms import Money, RaisedDoubt
from pipeline.figures.terms import TERM_KINDS


class Computation:
    """Computes the figures of one period from an agreement and its records.

    Each part is computed once, when it is first asked for, and reads only the records that it needs.
    `Computation(agreement, records, period).results` gives all of results.json.

    `as_of` is the last day to count of a period that has not ended. `with_outlook` adds the trends, the risks
    and what drove each term. `log` is the journey log, if it has already been read.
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
    ) -> None:
        timeline = Timeline(agreement.contract, period, as_of)
        self.basis = PeriodInputs(agreement, records, timeline, log=log)
        self._with_outlook = with_outlook
        self._terms_by_table: dict[str, list[JudgedTerm[Any]]] = {}

    @cached_property
    def delay_classes(self) -> DelayClasses:
        log, timeline = self.basis.log, self.basis.timeline
        days, excluded = by_day(log, timeline), exclusions(self.basis)
        names = timeline.contract.delay_classes
        return DelayClasses(
            period=Span(
                first_day=timeline.start,
                last_day=timeline.end,
                days=timeline.days(timeline.period),
                days_with_journeys=log.screen.days_with("logged"),
                days_with_timetable=log.screen.days_with("timetabled"),
            ),
            planned=int(days["planned"].sum()),
            excluded=sum(effect.journeys for effect in excluded),
            unrecorded=int(days["unrecorded"].sum()),
            delay_classes={name: int(days[f"level_{level}"].sum()) for level, name in enumerate(names)},
            exclusions=excluded,
        )

    @cached_property
    def causes(self) -> tuple[CauseTally, ...]:
        return causes(self.basis)

    def judged(self, table: str) -> list[JudgedTerm[Any]]:
        """Return the judged terms of the kind that has this table in results.json."""
        if table not in self._terms_by_table:
            kind, contract = TERM_KINDS[table], self.basis.timeline.contract
            terms = steps_by_id(kind.unagreed(contract)) | steps_by_id(contract.get_terms(kind.heading))
            self._terms_by_table[table] = [
                judge_term(kind, kind.gauge(self.basis, steps), with_outlook=self._with_outlook)
                for steps in terms.values()
            ]
        return self._terms_by_table[table]

    @property
    def terms(self) -> list[JudgedTerm[Any]]:
        return [term for table in TERM_KINDS for term in self.judged(table)]

    @cached_property
    def money(self) -> Money | None:
        return compute_money(self.basis.timeline, self.terms)

    @cached_property
    def doubts(self) -> tuple[RaisedDoubt, ...]:
        return tuple(list_raised_doubts(self.basis, self.terms))

    @cached_property
    def trends(self) -> dict[str, dict[str, Trend]]:
        """The trends, by their table in results.json and the term's name."""
        return {
            kind.trend_table: {term.name: term.trend[0] for term in self.judged(table) if term.trend}
            for table, kind in TERM_KINDS.items()
            if kind.trend_table
        }

    @cached_property
    def results(self) -> Results:
        inputs, timeline = self.basis, self.basis.timeline
        item_lives = lives(inputs.failures, inputs.records, timeline)
        return Results(
            **(dict(self.delay_classes) | self.trends),
            method=inputs.agreement.method.number,
            contract=timeline.contract.id,
            name=timeline.period.name,
            as_of=timeline.end if timeline.provisional else None,
            provisional=timeline.provisional,
            money=self.money,
            doubts=self.doubts,
            confirmations=tuple(list_confirmed_doubts(inputs, self.terms)),
            drivers=drivers(self.terms) if self._with_outlook else {},
            causes=self.causes,
            incidents=incidents(inputs),
            downtime=downtime(inputs.outages, inputs.failures, timeline),
            fracas=fracas(inputs.agreement, inputs.failures, item_lives, inputs.records, timeline),
            safety=safety(inputs.records, timeline),
            findings=added_up(self._list_findings()),
            terms=self.terms,
            basis=inputs,
        )

    def _list_findings(self) -> Iterator[Finding]:
        inputs, records, timeline = self.basis, self.basis.records, self.basis.timeline
        yield from inputs.log.screen.findings(inputs.journeys, records.diagnostics, records.rulings)
        yield from screen_failures(
            inputs.failures.all, records.rulings, records.nil_returns, inputs.agreement.causes, timeline
        )
        yield from screen_downtime(inputs.outages.rows, timeline)
        yield from as_findings(inputs)
        for term in self.terms:
            yield from term.list_findings()

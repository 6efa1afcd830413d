"""The one computation: `report`, the schedule, `issue` and `verify` all come here."""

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
from pipeline.figures.judging.doubts import as_findings, confirmations, raised
from pipeline.figures.judging.judged_term import JudgedTerm, judge
from pipeline.figures.judging.money import money
from pipeline.figures.period_inputs import PeriodInputs
from pipeline.figures.records import Records
from pipeline.figures.results.analyses import CauseTally, Trend
from pipeline.figures.results.period import DelayClasses, Results, Span
from pipeline.figures.results.terms import Money, RaisedDoubt
from pipeline.figures.terms import TERM_KINDS


class Computation:
    """Each step is worked out once, when it is first asked for, and reads only the records that it needs.

    `as_of` is the last day to count of an unended period. The outlook is trends, risks and drivers.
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
        self._judged: dict[str, list[JudgedTerm[Any]]] = {}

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
        if table not in self._judged:
            kind, contract = TERM_KINDS[table], self.basis.timeline.contract
            terms = steps_by_id(kind.unagreed(contract)) | steps_by_id(getattr(contract, kind.heading))
            self._judged[table] = [
                judge(kind, kind.gauge(self.basis, steps), with_outlook=self._with_outlook)
                for steps in terms.values()
            ]
        return self._judged[table]

    @property
    def terms(self) -> list[JudgedTerm[Any]]:
        return [judged for table in TERM_KINDS for judged in self.judged(table)]

    @cached_property
    def money(self) -> Money | None:
        return money(self.basis.timeline, self.terms)

    @cached_property
    def doubts(self) -> tuple[RaisedDoubt, ...]:
        return tuple(raised(self.basis, self.terms))

    @cached_property
    def trends(self) -> dict[str, dict[str, Trend]]:
        """By their table in results.json."""
        return {
            kind.trend_table: {judged.name: judged.trend[0] for judged in self.judged(table) if judged.trend}
            for table, kind in TERM_KINDS.items()
            if kind.trend_table
        }

    @cached_property
    def results(self) -> Results:
        basis, timeline = self.basis, self.basis.timeline
        item_lives = lives(basis.failures, basis.records, timeline)
        return Results(
            **(dict(self.delay_classes) | self.trends),
            method=basis.agreement.method.number,
            contract=timeline.contract.id,
            name=timeline.period.name,
            as_of=timeline.end if timeline.provisional else None,
            provisional=timeline.provisional,
            money=self.money,
            doubts=self.doubts,
            confirmations=tuple(confirmations(basis, self.terms)),
            drivers=drivers(self.terms) if self._with_outlook else {},
            causes=self.causes,
            incidents=incidents(basis),
            downtime=downtime(basis.outages, basis.failures, timeline),
            fracas=fracas(basis.agreement, basis.failures, item_lives, basis.records, timeline),
            safety=safety(basis.records, timeline),
            findings=added_up(self._findings()),
            terms=self.terms,
            basis=basis,
        )

    def _findings(self) -> Iterator[Finding]:
        basis, records, timeline = self.basis, self.basis.records, self.basis.timeline
        yield from basis.log.screen.findings(basis.journeys, records.diagnostics, records.rulings)
        yield from screen_failures(
            basis.failures.all, records.rulings, records.nil_returns, basis.agreement.causes, timeline
        )
        yield from screen_downtime(basis.outages.rows, timeline)
        yield from as_findings(basis)
        for judged in self.terms:
            yield from judged.findings()

"""The one computation: `report`, the schedule, `issue` and `verify` all come here."""

from dataclasses import replace
from datetime import date

import polars as pl

from pipeline.contract import Agreement, Quarter
from pipeline.contract.terms import steps_by_id
from pipeline.figures.downtime.availability import downtime, safety, time_availability
from pipeline.figures.downtime.outages import Outages
from pipeline.figures.failures.fleet_defects import fleet_defect
from pipeline.figures.failures.fracas import fracas
from pipeline.figures.failures.lives import lives
from pipeline.figures.failures.reliability import reliability
from pipeline.figures.failures.selection import Failures
from pipeline.figures.findings import Findings
from pipeline.figures.journeys.availability import availability
from pipeline.figures.journeys.incidents import causes, exclusions, incidents
from pipeline.figures.journeys.log import COUNTED, Log, read_log
from pipeline.figures.journeys.screen import JourneyScreen
from pipeline.figures.judging.money import money
from pipeline.figures.outlook.risk import availability_risk, downtime_risk, reliability_risk
from pipeline.figures.outlook.trends import class_trend, reliability_trend
from pipeline.figures.records import Records
from pipeline.figures.results import Period, Results
from pipeline.figures.results.workings import Workings
from pipeline.figures.timeline import Timeline


def compute(agreement: Agreement, records: Records, quarter: Quarter, as_of: date | None = None) -> Results:
    """`as_of` is the last day to count of a quarter that has not ended."""
    return _Quarter(agreement, records, quarter, as_of).analysed()


def compute_terms(agreement: Agreement, records: Records, quarter: Quarter, as_of: date | None) -> Results:
    """The first half of `compute`: the verdicts and the money, with no trend, risk or ranking."""
    return _Quarter(agreement, records, quarter, as_of).judged()


class _Quarter:
    def __init__(self, agreement: Agreement, records: Records, quarter: Quarter, as_of: date | None) -> None:
        self.agreement, self.records = agreement, records
        timeline = self.timeline = Timeline(agreement.contract, quarter, as_of)
        findings = self.findings = Findings()

        self.screen = JourneyScreen(agreement, records, timeline, findings)
        self.log = read_log(agreement, records, timeline, self.screen)
        self.screen.conclude(self.log.notable, self.log.counts["service_date"])
        self.failures, self.outages = Failures(agreement, records, timeline), Outages(records, timeline)
        self.failures.note_doubts(findings)
        self.outages.note_doubts(findings)

        self.classes = availability(self.log, timeline, findings)
        self.rates = reliability(self.failures, records, self.log, timeline, findings)
        self.times = time_availability(self.outages, self.failures, timeline, findings)
        self.defects = {
            clause.id: fleet_defect(clause, self.failures, records, timeline, findings)
            for clause in agreement.contract.fleet_defect
        }

    def judged(self) -> Results:
        timeline, log, classes, rates = self.timeline, self.log, self.classes, self.rates
        contract, days, excluded = timeline.contract, _days(log, timeline), exclusions(log, timeline)
        judgements = [
            *(outcome.judgement for outcome in classes.values()),
            *(outcome.judgement for outcome in rates.values()),
            *(judgement for _, judgement in self.times.values()),
        ]
        return Results(
            contract=contract.id,
            quarter=str(timeline.quarter),
            as_of=timeline.end if timeline.provisional else None,
            provisional=timeline.provisional,
            period=Period(
                first_day=timeline.start,
                last_day=timeline.end,
                days=timeline.days(timeline.quarter),
                days_with_journeys=self.screen.days_with("logged"),
                days_with_timetable=self.screen.days_with("timetabled"),
            ),
            planned=int(days["planned"].sum()),
            excluded=sum(effect.journeys for effect in excluded),
            unrecorded=int(days["unrecorded"].sum()),
            delay_classes={
                name: int(days[f"level_{n}"].sum()) for n, name in enumerate(contract.delay_classes)
            },
            availability={name: outcome.figures for name, outcome in classes.items()},
            reliability={name: outcome.figures for name, outcome in rates.items()},
            time_availability={name: figures for name, (figures, _) in self.times.items()},
            fleet_defects=self.defects,
            money=money(timeline, judgements),
            trends={},
            class_trends={},
            exclusions=excluded,
            causes=(),
            incidents=(),
            downtime=None,
            fracas=None,
            safety=None,
            findings=self.findings.listed(),
            workings=Workings(
                journeys=log.notable,
                failures=self.failures.all,
                availability={name: outcome.rows for name, outcome in classes.items()},
                reliability={name: outcome.rows for name, outcome in rates.items()},
                usage={name: outcome.usage for name, outcome in rates.items() if outcome.usage is not None},
                days=days,
                delays=_delays(log, timeline),
                trend_curves={},
                class_trend_curves={},
                lives=pl.DataFrame(),
            ),
        )

    def analysed(self) -> Results:
        timeline, log, records, judged = self.timeline, self.log, self.records, self.judged()
        contract, failures, outages = timeline.contract, self.failures, self.outages
        trends = {name: reliability_trend(o.tally, records, timeline) for name, o in self.rates.items()}
        class_trends = {
            name: class_trend(self.classes[name].tally, log, timeline) for name in contract.failure_classes
        }
        item_lives = lives(failures, records, timeline)
        analyses = {
            "availability": {
                name: outcome.figures.model_copy(update={"risk": availability_risk(outcome, log, timeline)})
                for name, outcome in self.classes.items()
            },
            "reliability": {
                name: rate.figures.model_copy(update={"risk": reliability_risk(rate.next_tally, timeline)})
                for name, rate in self.rates.items()
            },
            "time_availability": {
                name: self.times[name][0].model_copy(update={"risk": downtime_risk(steps, outages, timeline)})
                for name, steps in steps_by_id(contract.time_availability).items()
            },
            "trends": {name: trend for name, (trend, _) in trends.items()},
            "class_trends": {name: trend for name, (trend, _) in class_trends.items()},
            "causes": causes(self.agreement, log, timeline),
            "incidents": incidents(log, timeline),
            "downtime": downtime(outages, failures, timeline),
            "fracas": fracas(self.agreement, failures, item_lives, records, timeline),
            "safety": safety(outages, timeline),
            "workings": replace(
                judged.workings,
                trend_curves={name: curve for name, (_, curve) in trends.items()},
                class_trend_curves={name: curve for name, (_, curve) in class_trends.items()},
                lives=item_lives,
            ),
        }
        return Results(**dict(judged) | analyses)


def _days(log: Log, timeline: Timeline) -> pl.DataFrame:
    journeys, level = pl.col("journeys"), pl.col("level")
    levels = range(len(timeline.contract.delay_classes))
    counted = (
        log.counts.filter(pl.col("exclusion").is_null())
        .group_by("service_date")
        .agg(
            planned=journeys.sum(),
            unrecorded=journeys.filter(level.is_null()).sum(),
            **{f"level_{index}": journeys.filter(level == index).sum() for index in levels},
        )
    )
    calendar = pl.date_range(timeline.start, timeline.end, eager=True).to_frame("service_date")
    return calendar.join(counted, on="service_date", how="left", maintain_order="left").fill_null(0)


def _delays(log: Log, timeline: Timeline) -> pl.DataFrame:
    late = log.notable.lazy().filter(
        timeline.within("service_date"),
        COUNTED,
        pl.col("level") > 0,
        pl.col("status") == "completed",
        ~pl.col("no_arrival"),
    )
    return late.group_by("delay_seconds").len("journeys").sort("delay_seconds").collect()

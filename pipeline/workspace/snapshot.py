"""The workspace as of one ledger entry. Every figure anywhere is computed through this."""

from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from functools import cache, cached_property

import polars as pl

from checks.doubts.check import File
from pipeline.contract import Agreement, Calendar, Contract, Period
from pipeline.contract.timeline import Timeline
from pipeline.figures.compute import Computation
from pipeline.figures.records import Confirmed, Days, Digest, Records
from pipeline.figures.results.period import Results
from pipeline.ledger.current import CurrentRecords, Stretch
from pipeline.ledger.history import Delivery, History
from pipeline.ledger.store import Ledger
from pipeline.progress import report_progress
from pipeline.refusal import Refusal
from pipeline.workspace.contract_version import ContractVersion


class Snapshot:
    """Good for as long as its ledger is open. Entries added later do not change it."""

    def __init__(self, ledger: Ledger, history: History) -> None:
        self.ledger = ledger
        self.history = history
        self.records = CurrentRecords(ledger, history)

    @property
    def entry(self) -> int:
        return self.history.entry

    @property
    def head(self) -> str:
        return self.history.head

    @property
    def deliveries(self) -> list[Delivery]:
        return self.history.deliveries

    @cached_property
    def version(self) -> ContractVersion:
        return ContractVersion.latest(self.ledger, self.history)

    @property
    def agreement(self) -> Agreement:
        return self.version.agreement

    @property
    def calendar(self) -> Calendar:
        return self.version.contract.calendar

    def results(self, period: Period, as_of: date | None = None) -> Results:
        return self.computation(period, as_of).results

    def computation(
        self,
        period: Period,
        as_of: date | None = None,
        *,
        under: Agreement | None = None,
        with_outlook: bool = True,
    ) -> Computation:
        """Judging these records `under` other terms tells a change of terms from a change of records."""
        agreement = under or self.agreement
        records = self.records_with(self._days(agreement, Timeline(agreement.contract, period, as_of)))
        return Computation(agreement, records, period, as_of, with_outlook=with_outlook)

    def records_with(self, days: Iterable[Days | Digest]) -> Records:
        rows, failures = self.records.rows, self.records.rows("failures")
        corrected = failures.filter("corrects").select("failure_id")
        replaced = self.records.every_row("failures", corrected) if corrected.height else failures.clear()
        counting = self.history.counting()
        return Records(
            days=days,
            leaders=cache(self.records.leaders),
            diagnostics=rows("diagnostics"),
            rulings=rows("rulings"),
            failures=failures,
            nil_returns=rows("nil_returns"),
            usage=rows("usage"),
            downtime=rows("downtime"),
            units=rows("units"),
            files=[
                File(d.entry, d.kind, d.path, date.fromisoformat(d.when[:10]), d.understood) for d in counting
            ],
            replaced_failures=replaced.filter(pl.col("delivery").is_in([d.entry for d in counting]))
            .join(failures, on=["delivery", "file_line"], how="anti")
            .with_columns(corrects=False),
            logged_dates=lambda: self.records.per_date["journeys"],
            confirmations=[Confirmed(c.code, c.by, c.reason, c.suspects) for c in self.history.confirmations],
        )

    def _days(self, agreement: Agreement, timeline: Timeline) -> Iterator[Days | Digest]:
        yield from self._fetched(self._stretches(timeline), timeline.period)

    def _stretches(self, timeline: Timeline) -> dict[Stretch, int]:
        firsts = [period.first_day for period in timeline.periods]
        return self.records.stretches(timeline.contract.first_period.first_day, timeline.end, firsts)

    def _fetched(self, stretches: dict[Stretch, int], period: Period) -> Iterator[Days]:
        done, total = 0, sum(stretches.values())
        for rows, (journeys, timetable) in zip(stretches.values(), self.records.days(stretches), strict=True):
            if len(stretches) > 1:
                report_progress(f"Computing {period}", done, done / total)
            done += rows
            yield Days(journeys, timetable)


def snapshot(ledger: Ledger, upto: int | None = None) -> Snapshot:
    return Snapshot(ledger, ledger.history.upto(ledger.history.entry if upto is None else upto))


def provisional_date(contract: Contract, period: Period) -> date | None:
    """The last whole day of a running period, in the contract's zone; None once it has ended."""
    yesterday = contract.today() - timedelta(days=1)
    if yesterday >= period.last_day:
        return None
    if yesterday < contract.first_day(period):
        raise Refusal(
            f"{period} has no whole day to report on yet: its first is {contract.first_day(period)}. "
            "Name an earlier period, or wait."
        )
    return yesterday

"""A snapshot is the workspace as of one ledger entry. Every figure is computed through one."""

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date, timedelta
from functools import cache, cached_property, partial
from typing import Any

import polars as pl

from checks.doubts.check import FileFacts
from checks.doubts.memory import CheckMemory
from pipeline.contract import Agreement, Calendar, Contract, Period
from pipeline.contract.timeline import Timeline
from pipeline.figures.compute import Computation
from pipeline.figures.judging.money import sum_own_amounts
from pipeline.figures.period_inputs import PeriodInputs
from pipeline.figures.records import Confirmed, Digest, IssuedMoney, LoggedDays, OwnAmounts, Records
from pipeline.figures.results.period import Results
from pipeline.ledger.current import BY_DATE, CurrentRecords, DateRange
from pipeline.ledger.history import Confirmation, Delivery, History, Revision
from pipeline.ledger.store import Ledger
from pipeline.messages import Message
from pipeline.progress import report_progress
from pipeline.refusal import Refusal
from pipeline.workspace.contract_version import ContractVersion
from pipeline.workspace.digest_memory import DigestMemory, LogReader
from pipeline.workspace.issued_money import parse_issued_money
from pipeline.workspace.scenario import Scenario


def read_log_batches(
    state: "Snapshot", batches: dict[DateRange, int], period: Period
) -> Iterator[LoggedDays]:
    """Yield batches of the journey log from the ledger, and report the progress."""
    done, total = 0, sum(batches.values())
    for rows, (journeys, timetable) in zip(
        batches.values(), state.records.read_batches(batches), strict=True
    ):
        if len(batches) > 1:
            report_progress(Message("Computing {period}", period=period.name), done, done / total)
        done += rows
        yield LoggedDays(journeys, timetable)


class Snapshot:
    """The terms and the records as of one ledger entry, from which any period can be computed.

    A snapshot can be used for as long as its ledger is open. Entries that are added later do not change it.

        with workspace.open_ledger(write=False) as ledger:
            now = take_snapshot(ledger)
            results = now.compute_results(now.calendar.parse_period("2026-Q1"))
    """

    def __init__(
        self,
        ledger: Ledger,
        history: History,
        scenario: Scenario | None = None,
        read_log: LogReader = read_log_batches,
    ) -> None:
        self.ledger = ledger
        self.history = history
        self.scenario = scenario or Scenario()
        self.records = CurrentRecords(ledger, history, self.scenario.deliveries, self.scenario.unstored_rows)
        # A snapshot shares these two with its scenarios, so that work which does not differ is done once.
        self._digests = DigestMemory(self, read_log, read_log_batches)
        self._checks = CheckMemory()
        # The snapshot whose digests serve for this one.
        self._with_same_log = self
        self._own_amounts: dict[Hashable, OwnAmounts] = {}

    def suppose(self, scenario: Scenario) -> "Snapshot":
        """Return the workspace as it would be in a scenario."""
        if scenario.terms is None:
            scenario = replace(scenario, terms=self.agreement)
        supposed = Snapshot(self.ledger, self.history, scenario)
        supposed._digests, supposed._checks = self._digests, self._checks
        return supposed

    @property
    def entry(self) -> int:
        return self.history.entry

    @property
    def head(self) -> str:
        return self.history.head

    @property
    def deliveries(self) -> list[Delivery]:
        return self.records.deliveries

    @cached_property
    def version(self) -> ContractVersion:
        """The ledger's latest contract version, whatever the scenario."""
        return ContractVersion.read_latest(self.ledger, self.history)

    @property
    def agreement(self) -> Agreement:
        return self.scenario.terms or self.version.agreement

    @property
    def calendar(self) -> Calendar:
        contract = self.scenario.terms.contract if self.scenario.terms else self.version.contract
        return contract.calendar

    @property
    def confirmations(self) -> list[Confirmed]:
        if self.scenario.confirmations is not None:
            return list(self.scenario.confirmations)
        return list_standing_confirmations(self.history.confirmations)

    @cached_property
    def issued_money(self) -> Mapping[str, IssuedMoney]:
        """The amounts of each issued period's latest revision, by the period's name."""
        if self.scenario.issued_money is not None:
            return self.scenario.issued_money
        latest = {revision.period: revision for revision in self.history.list_revisions()}
        return {name: parse_issued_money(each, self._read_results(each)) for name, each in latest.items()}

    def _read_results(self, revision: Revision) -> bytes:
        """Return the results.json whose hash the revision's entry has, or else compute it as of then."""
        sha256 = revision.files.get("results.json")
        if sha256 and self.ledger.originals.has(sha256):
            return self.ledger.originals.read(sha256)
        then = take_snapshot(self.ledger, revision.upto)
        return then.compute_results(then.calendar.parse_period(revision.period)).to_json().encode()

    def compute_own_amounts(self, period: Period, terms: Sequence[tuple[str, str]]) -> OwnAmounts:
        """Return what these terms cost and earn in a whole period's own report, before the yearly cap."""
        key = period, tuple(terms)
        if key not in self._own_amounts:
            computation = self.start_computation(period, with_outlook=False)
            judged = [computation.judge_term(table, name) for table, name in terms]
            self._own_amounts[key] = sum_own_amounts(self.agreement.contract, period, judged)
        return self._own_amounts[key]

    def compute_results(self, period: Period, as_of: date | None = None) -> Results:
        return self.start_computation(period, as_of).results

    def start_computation(
        self, period: Period, as_of: date | None = None, *, with_outlook: bool = True
    ) -> Computation:
        """Return the computation of a period. It does its work only when a figure is asked for."""
        days = self._read_days(Timeline(self.agreement.contract, period, as_of))
        return Computation(
            self.agreement,
            self.read_records(days),
            period,
            as_of,
            with_outlook=with_outlook,
            judge_rulings=self._judge_rulings,
        )

    def _judge_rulings(self, rulings: pl.DataFrame, actual: PeriodInputs) -> Computation:
        """Return the verdicts and money with other rulings. All else stays, the issued amounts included."""
        scenario = replace(self.scenario, rows={**self.scenario.rows, "rulings": rulings})
        return self.judge_scenario(scenario, actual)

    def judge_scenario(self, scenario: Scenario, actual: PeriodInputs) -> Computation:
        """Return the verdicts and money of a scenario, for the period that `actual` was computed for here.

        Reading the journey log is nearly all of the work, so it is done again only if the scenario changes
        the log or the terms, or has rulings on further punctual journeys.
        """
        supposed = self.suppose(scenario)
        period, as_of = supposed.calendar.parse_period(actual.timeline.period.name), actual.timeline.as_of
        same_files = all(
            supposed.records.list_counting(kind) == self.records.list_counting(kind) for kind in BY_DATE
        )
        if same_files and scenario.log is self.scenario.log and supposed.agreement is self.agreement:
            records = supposed.read_records(())
            # The units' last arrivals are kept only for records that have downtime.
            has_arrivals = actual.records.downtime.height or not records.downtime.height
            if has_arrivals and actual.has_rows_for(records.rulings):
                supposed._with_same_log = self._with_same_log
                return Computation(
                    self.agreement,
                    records,
                    period,
                    as_of,
                    with_outlook=False,
                    log=actual.recorded_log,
                    judge_rulings=supposed._judge_rulings,
                )
        return supposed.start_computation(period, as_of, with_outlook=False)

    def read_records(self, days: Iterable[LoggedDays | Digest]) -> Records:
        """Return all the records that a computation needs, with these days as the journey log."""
        return replace(self._records_without_log, days=days)

    @cached_property
    def _records_without_log(self) -> Records:
        read, supplied_log = self.records.read_rows, self.scenario.log
        failures = read("failures")
        files = [
            FileFacts(each.entry, each.kind, each.path, date.fromisoformat(each.when[:10]), each.understood)
            for each in self.records.list_counting()
        ]
        records = Records(
            days=(),
            leaders=supplied_log.leaders if supplied_log else cache(self.records.read_leaders),
            read_journeys=None if supplied_log else partial(self.records.read_by_key, "journeys"),
            diagnostics=read("diagnostics"),
            rulings=read("rulings"),
            failures=failures,
            nil_returns=read("nil_returns"),
            usage=read("usage"),
            downtime=read("downtime"),
            units=read("units"),
            files=[*files, *self.scenario.other_files],
            replaced_failures=self._find_replaced_failures(failures),
            logged_dates=supplied_log.logged_dates if supplied_log else self._count_logged_dates,
            timetabled_dates=lambda: self.records.per_date["timetable"],
            confirmations=self.confirmations,
            check_memory=self._checks,
            read_issued_money=lambda: self.issued_money,
            compute_own_amounts=None if supplied_log else self.compute_own_amounts,
        )
        supplied_rows: dict[str, Any] = dict(self.scenario.rows)
        return replace(records, **supplied_rows)

    def _count_logged_dates(self) -> pl.DataFrame:
        return self.records.per_date["journeys"]

    def _find_replaced_failures(self, failures: pl.DataFrame) -> pl.DataFrame:
        """Return the rows that a correction has replaced: those delivered before the row that stands."""
        corrections = failures.filter("corrects").select("failure_id", corrected_by="delivery")
        if corrections.is_empty():
            return failures.clear()
        rows = self.records.read_all_versions("failures", corrections.select("failure_id"))
        counting = [each.entry for each in self.records.list_counting("failures")]
        return (
            rows.join(corrections, on="failure_id", maintain_order="left")
            .filter(pl.col("delivery").is_in(counting), pl.col("delivery") < pl.col("corrected_by"))
            .drop("corrected_by")
            .with_columns(corrects=False)
        )

    def _read_days(self, timeline: Timeline) -> Iterator[LoggedDays | Digest]:
        if self.scenario.log:
            yield from self.scenario.log.days
            return
        yield from self._digests.read(self._with_same_log, timeline)


def list_standing_confirmations(confirmations: Iterable[Confirmation]) -> list[Confirmed]:
    """Return those that are not revoked, as the figures take them."""
    return [
        Confirmed(each.code, each.by, each.reason, each.suspects)
        for each in confirmations
        if each.revocation is None
    ]


def take_snapshot(ledger: Ledger, upto: int | None = None) -> Snapshot:
    """Return the workspace as of entry `upto`, or as of the latest entry."""
    return Snapshot(ledger, ledger.history.rewind_to(ledger.history.entry if upto is None else upto))


def find_provisional_date(contract: Contract, period: Period) -> date | None:
    """Return the last whole day of a running period in the contract's time zone, or None if it has ended."""
    yesterday = contract.get_today() - timedelta(days=1)
    if yesterday >= period.last_day:
        return None
    if yesterday < contract.get_first_day(period):
        raise Refusal(
            Message(
                "{period} has no complete day to report on yet: its first day is {day}. Name an earlier "
                "period, or wait.",
                period=period.name,
                day=contract.get_first_day(period),
            )
        )
    return yesterday

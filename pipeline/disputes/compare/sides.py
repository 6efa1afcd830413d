"""This module mixes the report's records with one's own, as scenarios."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from functools import cache
from pathlib import Path

import polars as pl

from checks.fields import RECORD_KINDS
from checks.findings import JOURNEY_KEY
from pipeline.contract import Period
from pipeline.disputes.compare.pairing import Pairing
from pipeline.figures.compute import Computation
from pipeline.figures.records import LoggedDays
from pipeline.ledger.current import BY_DATE, split_into_batches
from pipeline.ledger.tables import DATED_BY
from pipeline.messages import Message
from pipeline.progress import report_progress
from pipeline.workspace.scenario import Scenario, SuppliedLog
from pipeline.workspace.snapshot import Snapshot

# Settlements change no verdict and no amount, so they are not compared.
COMPARED_KINDS = tuple(kind for kind in RECORD_KINDS if kind != "settlements")
# A party's export of these kinds for this period says nothing about the periods before it.
_BY_PERIOD = ("failures", "usage", "downtime")


class Sides:
    """The report's records ("theirs") and one's own ("ours"), and the scenarios that mix the two.

    Every scenario is judged under the report's terms, and every record in it has the report's id. One's own
    files are numbered as if they had been delivered after the report's last entry.
    """

    def __init__(self, theirs: Snapshot, ours: Snapshot, period: Period, scratch: Path) -> None:
        self.theirs, self.ours, self.period = theirs, ours, period
        self.pairing = Pairing(scratch)
        self.own_kinds = [kind for kind in COMPARED_KINDS if ours.history.list_counting(kind)]
        self._contract = theirs.agreement.contract
        # One's own log and timetable cover these service dates. All others are as the report has them.
        self.spans = {kind: span for kind in BY_DATE if (span := self._find_own_span(kind))}
        # While one's own records are judged, this collects the journeys that only one side has.
        self.one_sided: list[pl.DataFrame] = []
        delivered = ours.read_records(())
        self._own_files = [file._replace(entry=theirs.entry + file.entry) for file in delivered.files]
        self._their_leaders = cache(theirs.records.read_leaders)
        if "failures" in self.own_kinds:
            their_failures = theirs.records.read_rows("failures")
            self.pairing.pair_failures(their_failures, delivered.failures, self._contract.zone)
        if self.spans:
            for first, last in self._list_batches(Message("Pairing the journeys")):
                self.pairing.pair_journeys(_read_days(theirs, first, last), _read_days(ours, first, last))
        self._own_rows = {kind: self._read_own_rows(kind) for kind in self.own_kinds if kind not in BY_DATE}
        if "failures" in self.own_kinds and delivered.replaced_failures is not None:
            self._own_rows["replaced_failures"] = self._adopt(delivered.replaced_failures)

    def get_own_rows(self, kind: str) -> pl.DataFrame:
        """Return one's own version of a kind of record, which is the report's if one has no such file."""
        return self._own_rows[kind] if kind in self._own_rows else self.theirs.records.read_rows(kind)

    def judge_reported(self) -> Computation:
        return self.theirs.start_computation(self.period, with_outlook=False)

    def judge_own(self) -> Computation:
        """Judge the period on all of one's own records."""

        def read_own_days() -> Iterator[LoggedDays]:
            for first, last in self._list_batches(Message("Judging your records")):
                theirs = _read_days(self.theirs, first, last)
                journeys = self._replace_own_dates("journeys", theirs.journeys, first, last)
                ours = LoggedDays(
                    journeys, self._replace_own_dates("timetable", theirs.timetable, first, last)
                )
                self._note_one_sided(theirs, ours)
                yield ours

        if "journeys" not in self.spans:
            return self._judge_with_log(read_own_days(), self._own_rows)
        log = SuppliedLog(read_own_days(), cache(self._read_own_leaders), self._count_own_dates)
        return self._judge(Scenario(rows=self._own_rows, log=log, other_files=self._own_files))

    def judge_with_own_timetable(self) -> Computation:
        def read_days() -> Iterator[LoggedDays]:
            for first, last in self._list_batches(Message("Judging with your timetable")):
                theirs = _read_days(self.theirs, first, last)
                yield replace(
                    theirs, timetable=self._replace_own_dates("timetable", theirs.timetable, first, last)
                )

        return self._judge_with_log(read_days(), {})

    def judge_with_own_kind(self, kind: str, reported: Computation) -> Computation:
        scenario = Scenario(rows={kind: self.get_own_rows(kind)}, other_files=self._own_files)
        return self.theirs.judge_scenario(scenario, reported.inputs)

    def judge_with_own_failures(self, keys: pl.DataFrame, reported: Computation) -> Computation:
        scenario = Scenario(rows=self._swap_rows(keys, "failures", "rulings"), other_files=self._own_files)
        return self.theirs.judge_scenario(scenario, reported.inputs)

    def judge_with_own_journeys(self, keys: pl.DataFrame) -> Computation:
        keys = keys.filter(self.is_within_own_log())
        rows = self._adopt(self.ours.records.read_by_key("journeys", self.pairing.use_own_ids(keys)))
        links = rows.select(service_date="caused_by_date", journey_id="caused_by").drop_nulls().unique()
        linked = self.theirs.records.read_by_key("journeys", links.join(keys, on=JOURNEY_KEY, how="anti"))
        leaders = pl.concat(
            [self._their_leaders().join(keys, on=JOURNEY_KEY, how="anti"), rows, linked]
        ).unique(JOURNEY_KEY)

        def read_days() -> Iterator[LoggedDays]:
            for first, last in self._list_batches(Message("Judging each group of differences")):
                theirs = _read_days(self.theirs, first, last)
                others = theirs.journeys.join(keys, on=JOURNEY_KEY, how="anti")
                yield replace(theirs, journeys=pl.concat([others, rows.filter(_is_between(first, last))]))

        return self._judge_with_log(read_days(), self._swap_rows(keys, "diagnostics", "rulings"), leaders)

    def is_within_own_log(self) -> pl.Expr:
        return _is_between(*self.spans["journeys"]) if "journeys" in self.spans else pl.lit(False)

    def _judge(self, scenario: Scenario) -> Computation:
        return self.theirs.suppose(scenario).start_computation(self.period, with_outlook=False)

    def _judge_with_log(
        self, days: Iterator[LoggedDays], rows: dict[str, pl.DataFrame], leaders: pl.DataFrame | None = None
    ) -> Computation:
        log = SuppliedLog(
            days=days,
            leaders=self._their_leaders if leaders is None else lambda: leaders,
            logged_dates=lambda: self.theirs.records.per_date["journeys"],
        )
        return self._judge(Scenario(rows=rows, log=log, other_files=self._own_files))

    def _adopt(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Return one's own rows with the report's ids, and with deliveries that follow the report's."""
        return self.pairing.use_report_ids(rows).with_columns(pl.col("delivery") + self.theirs.entry)

    def _swap_rows(self, keys: pl.DataFrame, *kinds: str) -> dict[str, pl.DataFrame]:
        """Return the report's rows of these kinds, with one's own in place of those that have these keys."""
        swapped = {}
        for kind in kinds:
            theirs = self.theirs.records.read_rows(kind).join(keys, on=keys.columns, how="anti")
            swapped[kind] = pl.concat(
                [theirs, self.get_own_rows(kind).join(keys, on=keys.columns, how="semi")]
            )
        return swapped

    def _read_own_rows(self, kind: str) -> pl.DataFrame:
        rows = self._adopt(self.ours.records.read_rows(kind))
        if kind not in _BY_PERIOD or rows.is_empty():
            return rows
        first, last = (self._select_local_date(rows, name) for name in DATED_BY[kind])
        begins = self._contract.calendar.find_period(rows.select(first.min()).item()).first_day
        earlier = self.theirs.records.read_rows(kind).filter(last < min(begins, self.period.first_day))
        return pl.concat([earlier.join(rows, on=RECORD_KINDS[kind].key, how="anti"), rows])

    def _count_own_dates(self) -> pl.DataFrame:
        theirs = self.theirs.records.per_date["journeys"].filter(~self.is_within_own_log())
        return pl.concat([theirs, self._adopt(self.ours.records.per_date["journeys"])])

    def _read_own_leaders(self) -> pl.DataFrame:
        theirs = self._their_leaders()
        # The report's journeys beyond one's own log may follow a journey within it.
        linked = self.ours.records.read_by_key(
            "journeys", self.pairing.use_own_ids(theirs.select(JOURNEY_KEY))
        )
        ours = self._adopt(pl.concat([self.ours.records.read_leaders(), linked]).unique(JOURNEY_KEY))
        return pl.concat([ours, theirs.filter(~self.is_within_own_log())]).unique(JOURNEY_KEY, keep="first")

    def _select_local_date(self, rows: pl.DataFrame, name: str) -> pl.Expr:
        if rows.schema[name] == pl.Date:
            return pl.col(name)
        return self._contract.zone.to_local(pl.col(name)).dt.date()

    def _replace_own_dates(self, kind: str, theirs: pl.DataFrame, first: date, last: date) -> pl.DataFrame:
        """Return the report's journeys or timetable, with one's own on the dates that one's own cover."""
        if kind not in self.spans:
            return theirs
        ours = self._adopt(self.ours.records.read_dates(kind, first, last))
        return pl.concat([theirs.filter(~_is_between(*self.spans[kind])), ours])

    def _note_one_sided(self, theirs: LoggedDays, ours: LoggedDays) -> None:
        def list_planned(days: LoggedDays) -> pl.DataFrame:
            # A timetable on one side alone changes only the journeys that it does not share with the log.
            planned = days.timetable.select(JOURNEY_KEY)
            return pl.concat(
                [planned, days.journeys.select(JOURNEY_KEY).join(planned, on="service_date", how="anti")]
            )

        for kind in self.spans:
            if kind == "timetable":
                one, other = list_planned(theirs), list_planned(ours)
            else:
                one, other = theirs.journeys.select(JOURNEY_KEY), ours.journeys.select(JOURNEY_KEY)
            self.one_sided += [
                one.join(other, on=JOURNEY_KEY, how="anti"),
                other.join(one, on=JOURNEY_KEY, how="anti"),
            ]

    def _find_own_span(self, kind: str) -> tuple[date, date] | None:
        dates = self.ours.records.per_date[kind].filter(self._is_reported_date())
        return (
            dates.select(first=pl.min("service_date"), last=pl.max("service_date")).row(0)
            if dates.height
            else None
        )

    def _is_reported_date(self) -> pl.Expr:
        return _is_between(self._contract.first_period.first_day, self.period.last_day)

    def _list_batches(self, step: Message) -> Iterator[tuple[date, date]]:
        counts = pl.concat(
            frame for side in (self.theirs, self.ours) for frame in side.records.per_date.values()
        )
        batches = list(split_into_batches(counts.filter(self._is_reported_date())))
        for done, batch in enumerate(batches):
            if len(batches) > 1:
                report_progress(step, 0, done / len(batches))
            yield batch


def _read_days(side: Snapshot, first: date, last: date) -> LoggedDays:
    return LoggedDays(*(side.records.read_dates(kind, first, last) for kind in BY_DATE))


def _is_between(first: date, last: date) -> pl.Expr:
    return pl.col("service_date").is_between(first, last)

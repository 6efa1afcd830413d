"""The report's records, one's own, and the report's with some of one's own put in."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

import polars as pl

from checks.fields import RECORD_KINDS
from checks.findings import KEY
from pipeline.contract import Period
from pipeline.disputes.compare.pairing import Pairing
from pipeline.figures.compute import Computation
from pipeline.figures.records import Days, Records
from pipeline.ledger.current import BY_DATE, stretches
from pipeline.ledger.tables import DATED_BY
from pipeline.progress import report_progress
from pipeline.workspace.snapshot import Snapshot

# An export of this period says nothing about those before it.
_BY_PERIOD = ("failures", "usage", "downtime")
# Added to the entries of one's own ledger, which would else pass for the report's files.
_OWN_ENTRIES = 10**9


class Sides:
    """Every record has the report's name for it."""

    def __init__(self, theirs: Snapshot, ours: Snapshot, period: Period, scratch: Path) -> None:
        self.theirs, self.ours, self.period = theirs, ours, period
        self.pairing = Pairing(scratch)
        self.own_kinds = [kind for kind in RECORD_KINDS if ours.history.counting(kind)]
        self._contract = theirs.agreement.contract
        self.spans = {kind: span for kind in BY_DATE if (span := self._span(kind))}
        """The service dates that one's own log and timetable speak of. Others are as the report has them."""
        reported, self._as_delivered = theirs.records_with(()), ours.records_with(())
        own_files = [file._replace(entry=file.entry + _OWN_ENTRIES) for file in self._as_delivered.files]
        self._their_records = replace(reported, files=[*reported.files, *own_files])
        if "failures" in self.own_kinds:
            failures = ours.records.rows("failures")
            self.pairing.pair_failures(self._their_records.failures, failures, self._contract.timezone)
        for first, last in self._stretches("Pairing the journeys") if self.spans else ():
            self.pairing.pair_journeys(self._days(theirs, first, last), self._days(ours, first, last))
        self.our_records = self._ours()
        self.one_sided: list[pl.DataFrame] = []
        """Filled while `own` is judged: the journeys that only one side's log has."""

    def reported(self) -> Computation:
        return self.theirs.computation(self.period, with_outlook=False)

    def own(self) -> Computation:
        return self._judged(self.our_records, self._own_days("Judging your records", self._note_one_sided))

    def with_own_timetable(self) -> Computation:
        def days() -> Iterator[Days]:
            for first, last in self._stretches("Judging with your timetable"):
                theirs = self._days(self.theirs, first, last)
                yield replace(theirs, timetable=self._own_rows("timetable", theirs.timetable, first, last))

        return self._judged(self._their_records, days())

    def with_own_kind(self, kind: str, reported: Computation) -> Computation:
        return self._beside_the_log(
            replace(self._their_records, **{kind: getattr(self.our_records, kind)}), reported
        )

    def with_own_failures(self, keys: pl.DataFrame, reported: Computation) -> Computation:
        return self._beside_the_log(self._adopting(keys, "failures", "rulings"), reported)

    def with_own_journeys(self, keys: pl.DataFrame) -> Computation:
        keys = keys.filter(self.within_own_log())
        rows = self._taken_over(self.ours.records.named("journeys", self.pairing.as_we_name(keys)))
        records = self._adopting(keys, "diagnostics", "rulings")
        leaders = pl.concat([records.leaders().join(keys, on=KEY, how="anti"), rows])
        links = rows.select(service_date="caused_by_date", journey_id="caused_by").drop_nulls().unique()
        led = self.theirs.records.named("journeys", links.join(keys, on=KEY, how="anti"))

        def days() -> Iterator[Days]:
            for first, last in self._stretches("Judging each group of differences"):
                theirs, ours = self._days(self.theirs, first, last), rows.filter(_between(first, last))
                yield replace(
                    theirs, journeys=pl.concat([theirs.journeys.join(keys, on=KEY, how="anti"), ours])
                )

        return self._judged(replace(records, leaders=lambda: pl.concat([leaders, led]).unique(KEY)), days())

    def within_own_log(self) -> pl.Expr:
        return _between(*self.spans["journeys"]) if "journeys" in self.spans else pl.lit(False)

    def _taken_over(self, rows: pl.DataFrame) -> pl.DataFrame:
        return self.pairing.as_the_report_names(rows).with_columns(pl.col("delivery") + _OWN_ENTRIES)

    def _judged(self, records: Records, days: Iterator[Days]) -> Computation:
        return Computation(
            self.theirs.agreement, replace(records, days=days), self.period, with_outlook=False
        )

    def _beside_the_log(self, records: Records, reported: Computation) -> Computation:
        computation = self._judged(records, iter(()))
        vars(computation.basis)["log"] = reported.basis.log
        return computation

    def _adopting(self, keys: pl.DataFrame, *kinds: str) -> Records:
        def mixed(kind: str) -> pl.DataFrame:
            theirs: pl.DataFrame = getattr(self._their_records, kind)
            ours = getattr(self.our_records, kind).join(keys, on=keys.columns, how="semi")
            return pl.concat([theirs.join(keys, on=keys.columns, how="anti"), ours])

        return replace(self._their_records, **{kind: mixed(kind) for kind in kinds})  # type: ignore[arg-type]

    def _ours(self) -> Records:
        frames: dict[str, Any] = {}
        for kind in (kind for kind in self.own_kinds if kind not in BY_DATE):
            frames[kind] = rows = self._taken_over(self.ours.records.rows(kind))
            if kind in _BY_PERIOD and rows.height:
                first, last = (self._local_date(rows, name) for name in DATED_BY[kind])
                begins = self._contract.calendar.containing(rows.select(first.min()).item()).first_day
                earlier = getattr(self._their_records, kind).filter(last < min(begins, self.period.first_day))
                frames[kind] = pl.concat([earlier.join(rows, on=RECORD_KINDS[kind].key, how="anti"), rows])
        if "failures" in self.own_kinds and (replaced := self._as_delivered.replaced_failures) is not None:
            frames["replaced_failures"] = self._taken_over(replaced)
        if "journeys" in self.spans:
            logged = self.theirs.records.per_date["journeys"].filter(~self.within_own_log())
            frames["logged_dates"] = lambda: pl.concat(
                [logged, self._taken_over(self.ours.records.per_date["journeys"])]
            )
            theirs, ours = self._their_records.leaders(), self.ours.records.leaders()
            # The report's journeys beyond one's own log may follow a journey within it.
            led = self.ours.records.named("journeys", self.pairing.as_we_name(theirs.select(KEY)))
            ours = self._taken_over(pl.concat([ours, led]).unique(KEY))
            leaders = pl.concat([ours, theirs.filter(~self.within_own_log())]).unique(KEY, keep="first")
            frames["leaders"] = lambda: leaders
        return replace(self._their_records, **frames)

    def _local_date(self, rows: pl.DataFrame, name: str) -> pl.Expr:
        if rows.schema[name] == pl.Date:
            return pl.col(name)
        return pl.col(name).dt.convert_time_zone(self._contract.timezone).dt.date()

    def _own_days(self, step: str, look: Callable[[Days, Days], None]) -> Iterator[Days]:
        for first, last in self._stretches(step):
            theirs = self._days(self.theirs, first, last)
            ours = Days(*(self._own_rows(kind, getattr(theirs, kind), first, last) for kind in BY_DATE))
            look(theirs, ours)
            yield ours

    def _own_rows(self, kind: str, theirs: pl.DataFrame, first: date, last: date) -> pl.DataFrame:
        if kind not in self.spans:
            return theirs
        ours = self._taken_over(self.ours.records.between(kind, first, last))
        return pl.concat([theirs.filter(~_between(*self.spans[kind])), ours])

    def _note_one_sided(self, theirs: Days, ours: Days) -> None:
        for kind in self.spans:
            one, other = (getattr(days, kind).select(KEY) for days in (theirs, ours))
            # A timetable on one side alone changes only the journeys that it does not share with the log.
            if kind == "timetable":
                one, other = (
                    pl.concat([plan, days.journeys.select(KEY).join(plan, on="service_date", how="anti")])
                    for plan, days in ((one, theirs), (other, ours))
                )
            self.one_sided += [one.join(other, on=KEY, how="anti"), other.join(one, on=KEY, how="anti")]

    def _span(self, kind: str) -> tuple[date, date] | None:
        dates = self.ours.records.per_date[kind].filter(self._reported_dates())
        return (
            dates.select(a=pl.min("service_date"), b=pl.max("service_date")).row(0) if dates.height else None
        )

    def _reported_dates(self) -> pl.Expr:
        return _between(self._contract.first_period.first_day, self.period.last_day)

    def _stretches(self, step: str) -> Iterator[tuple[date, date]]:
        counts = pl.concat(
            frame for side in (self.theirs, self.ours) for frame in side.records.per_date.values()
        )
        batches = list(stretches(counts.filter(self._reported_dates())))
        for done, batch in enumerate(batches):
            if len(batches) > 1:
                report_progress(step, 0, done / len(batches))
            yield batch

    @staticmethod
    def _days(side: Snapshot, first: date, last: date) -> Days:
        return Days(*(side.records.between(kind, first, last) for kind in BY_DATE))


def _between(first: date, last: date) -> pl.Expr:
    return pl.col("service_date").is_between(first, last)

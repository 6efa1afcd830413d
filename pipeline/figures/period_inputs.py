"""This module prepares the records for the terms that are measured on them."""

from dataclasses import replace
from datetime import date
from functools import cached_property
from typing import NamedTuple, cast

import polars as pl

from checks.doubts.check import CheckInputs, Side, Sift, Suspects
from checks.findings import JOURNEY_KEY
from pipeline.contract import Agreement
from pipeline.contract.terms import Term
from pipeline.contract.timeline import Timeline
from pipeline.figures.attribution import attribute_journeys, select_clear_code, select_party
from pipeline.figures.failures import Failures
from pipeline.figures.journeys.log import JourneyLog, read_log
from pipeline.figures.journeys.ruled_delays import apply_ruled_delays
from pipeline.figures.outages import Outages
from pipeline.figures.records import Records, make_empty_rows
from pipeline.figures.ruled_suspects import clear_ruled_journeys, clear_ruled_records
from pipeline.figures.rulings import find_ruled_delays
from pipeline.figures.suspects import Doubt, swap_suspect_journeys, swap_suspect_records


class _Assumption(NamedTuple):
    """The assumption that some doubts about the `actual` records are justified, in the best or worst case."""

    actual: "PeriodInputs"
    doubts: tuple[Doubt, ...]
    side: Side


class PeriodInputs:
    """Everything that the terms are measured on: the contract, the records and the periods so far.

    It gives the records as the terms need them: journeys with their delay class and cause, failures with
    their party, and downtime as outages. Each part is worked out once, when it is first needed. The
    `recorded_log` of other inputs with the same journeys and terms can be passed in as `log`, which saves
    nearly all the work.
    """

    def __init__(
        self,
        agreement: Agreement,
        records: Records,
        timeline: Timeline,
        assumption: _Assumption | None = None,
        *,
        log: JourneyLog | None = None,
    ) -> None:
        self.agreement = agreement
        self.records = records
        self.timeline = timeline
        self._assumption = assumption
        self._given_log = log
        self._suspected: dict[str, list[Doubt]] = {}
        self._unconfirmed: dict[str, list[Doubt]] = {}
        self._assumed: dict[tuple[tuple[Doubt, ...], Side], PeriodInputs] = {}

    @cached_property
    def recorded_log(self) -> JourneyLog:
        """The journey log with the delays that were recorded, before any ruling."""
        return self._given_log or read_log(self.agreement, self.records, self.timeline)

    def has_rows_for(self, rulings: pl.DataFrame) -> bool:
        """Return whether `recorded_log` has kept the row of every journey that these rulings name."""
        named = rulings.select(JOURNEY_KEY).drop_nulls()
        others = named.join(self.records.rulings, on=JOURNEY_KEY, how="anti")
        return (
            others.is_empty() or others.join(self.recorded_log.notable, on=JOURNEY_KEY, how="anti").is_empty()
        )

    @cached_property
    def log(self) -> JourneyLog:
        if self._assumption is None:
            delays = find_ruled_delays(self.agreement.contract, self.records.rulings, JOURNEY_KEY)
            return apply_ruled_delays(self.agreement.contract, self.recorded_log, delays)
        actual, doubts, side = self._assumption
        if all(doubt.kind != "journeys" for doubt in doubts):
            return actual.log
        with_causes = replace(actual.log, notable=actual.journeys)
        return swap_suspect_journeys(self.agreement, self.records, with_causes, doubts, side)

    @cached_property
    def journeys(self) -> pl.DataFrame:
        """The log's notable journeys, with their causes."""
        if self._assumption is None:
            return attribute_journeys(self.agreement, self.log.notable, self.records, self.log.linked)
        actual = self._assumption.actual
        return actual.journeys if self.log is actual.log else self.log.notable

    @cached_property
    def failures(self) -> Failures:
        return Failures(self.agreement, self.records, self.timeline)

    @cached_property
    def outages(self) -> Outages:
        return Outages(self.records, self.timeline)

    def find_suspected(self, kind: str) -> list[Doubt]:
        """Return what the checks find in a kind of record, whether it is confirmed or not."""
        if kind not in self._suspected:
            files = [file for file in self.records.files if file.kind == kind]
            inputs = CheckInputs(
                self.timeline, self.agreement.method, files, self._select_rows, self._get_sifted
            )
            found = self.records.check_memory.run_checks(inputs, kind)
            doubts = (Doubt(code, kind, self._clear_ruled(kind, suspects)) for code, suspects in found)
            self._suspected[kind] = [doubt for doubt in doubts if doubt.suspects.rows.height]
        return list(self._suspected[kind])

    def _clear_ruled(self, kind: str, suspects: Suspects) -> Suspects:
        """Return the suspects without those whose doubtful delay a ruling has decided."""
        contract = self.agreement.contract
        if kind == "journeys":
            return clear_ruled_journeys(contract, self.log, suspects)
        if kind == "failures":
            ruled = find_ruled_delays(contract, self.records.rulings, ["failure_id"])
            return clear_ruled_records(suspects, ruled.select("failure_id"))
        return suspects

    def find_doubts(self, kind: str) -> list[Doubt]:
        """Return what the checks find in a kind of record, without the suspects that are confirmed."""
        if kind not in self._unconfirmed:
            doubts = []
            for doubt in self.find_suspected(kind):
                confirmations = [each for each in self.records.confirmations if each.code == doubt.code]
                marks = frozenset(mark for each in confirmations for mark in each.marks)
                doubts.append(replace(doubt, suspects=doubt.suspects.drop_marks(marks)) if marks else doubt)
            self._unconfirmed[kind] = [doubt for doubt in doubts if doubt.suspects.rows.height]
        return list(self._unconfirmed[kind])

    def assume_doubts(self, doubts: tuple[Doubt, ...], side: Side) -> "PeriodInputs":
        """Return the inputs as they would be if these doubts were justified, in the best or worst case."""
        if (doubts, side) not in self._assumed:
            records = swap_suspect_records(self.records, doubts, side)
            assumption = _Assumption(self, doubts, side)
            self._assumed[doubts, side] = PeriodInputs(self.agreement, records, self.timeline, assumption)
        return self._assumed[doubts, side]

    def _get_sifted(self, sift: Sift) -> pl.DataFrame:
        return self.log.sifted[sift.__name__]

    def _select_rows(self, name: str) -> pl.DataFrame:
        """Return a table by the name that a check asks for it with. `CheckInputs.rows` lists the names."""
        records, zone = self.records, self.timeline.contract.zone
        match name:
            case "journeys":
                return self.journeys
            case "days":
                return self.log.screen.days
            case "hours":
                return self.log.sifted["hours"]
            case "timetable_spans":
                if records.timetabled_dates is None:
                    return pl.DataFrame()
                by_file = records.timetabled_dates().group_by("delivery")
                spans = by_file.agg(first=pl.min("service_date"), last=pl.max("service_date"))
                return spans.sort("delivery").drop("delivery")
            case "counts":
                return self.log.counts
            case "deliveries":
                dates = (
                    records.logged_dates()
                    if records.logged_dates
                    else make_empty_rows("journeys").with_columns(rows=1)
                )
                return dates.with_columns(date="service_date").sort("delivery", "date")
            case "failures":
                return self.failures.all.with_columns(
                    relevant="recorded_relevant", delay_seconds="recorded_delay_seconds"
                )
            case "replaced_failures":
                replaced = (
                    records.failures.clear()
                    if records.replaced_failures is None
                    else records.replaced_failures
                )
                return replaced.with_columns(date=zone.to_local(pl.col("occurred_at")).dt.date())
            case "downtime":
                first, last = (zone.to_local(pl.col(edge)).dt.date() for edge in ("start", "end"))
                return records.downtime.with_columns(date=first, until=last.fill_null(date.max))
            case "usage":
                return records.usage.with_columns(date="from", until="to")
        return cast(pl.DataFrame, getattr(records, name))

    def select_outages(self, term: Term) -> tuple[Outages, Outages]:
        """Return the outages that count for a term, in the best case and in the worst."""
        party = self.attribute_downtime(term) if term.contractor_only else None
        best = Outages(self.records, self.timeline, term, party)
        if party is None:
            return best, best
        return best, Outages(self.records, self.timeline, term, party, at_worst=True)

    def attribute_downtime(self, term: Term) -> pl.Series:
        """Return the party that answers for each row of downtime.

        A row's cause is its own, or else its failure's. Preventive work with neither is the contractor's.
        """
        causes = self.failures.all.select("failure_id", "cause", "settled_by")
        rows = self.records.downtime.join(causes, on="failure_id", how="left", maintain_order="left")
        planned_without_cause = (
            (pl.col("kind") == "preventive") & pl.col("cause_code").is_null() & pl.col("settled_by").is_null()
        )
        rows = rows.with_columns(cause=pl.coalesce(select_clear_code(self.agreement), "cause"))
        return rows.select(
            pl.when(planned_without_cause)
            .then(pl.lit("contractor"))
            .otherwise(select_party(self.agreement, term))
        ).to_series()

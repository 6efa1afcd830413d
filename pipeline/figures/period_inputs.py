"""The records as the terms see them. Each part is worked out once, when it is first needed."""

from collections.abc import Hashable
from dataclasses import replace
from datetime import date
from functools import cached_property
from typing import Any, cast

import polars as pl

from checks.doubts import checks_of
from checks.doubts.check import CheckInputs, Side
from pipeline.contract import Agreement
from pipeline.contract.terms import Term
from pipeline.contract.timeline import Timeline
from pipeline.figures.attribution import attribute_journeys, clear_code, party
from pipeline.figures.failures import Failures
from pipeline.figures.journeys.log import JourneyLog, read_log
from pipeline.figures.outages import Outages
from pipeline.figures.records import Records, no_rows
from pipeline.figures.suspects import Doubt, supposed_log, supposed_records


class PeriodInputs:
    def __init__(
        self,
        agreement: Agreement,
        records: Records,
        timeline: Timeline,
        supposed_from: "tuple[PeriodInputs, tuple[Doubt, ...], Side] | None" = None,
        *,
        log: JourneyLog | None = None,
    ) -> None:
        self.agreement = agreement
        self.records = records
        self.timeline = timeline
        self.supposed_from = supposed_from
        self._given_log = log
        self._kept: dict[Hashable, Any] = {}

    @cached_property
    def log(self) -> JourneyLog:
        if self._given_log is not None:
            return self._given_log
        if self.supposed_from:
            real, doubts, side = self.supposed_from
            if all(doubt.kind != "journeys" for doubt in doubts):
                return real.log
            return supposed_log(
                self.agreement, self.records, replace(real.log, notable=real.journeys), doubts, side
            )
        return read_log(self.agreement, self.records, self.timeline)

    @cached_property
    def journeys(self) -> pl.DataFrame:
        """The log's notable journeys, with their causes."""
        if self.supposed_from:
            real = self.supposed_from[0]
            return real.journeys if self.log is real.log else self.log.notable
        return attribute_journeys(self.agreement, self.log.notable, self.records)

    @cached_property
    def failures(self) -> Failures:
        return Failures(self.agreement, self.records, self.timeline)

    @cached_property
    def outages(self) -> Outages:
        return Outages(self.records, self.timeline)

    def suspected(self, kind: str) -> list[Doubt]:
        """What the checks find in a kind of record, confirmed or not."""
        if kind not in self._kept:
            seen = CheckInputs(
                self.timeline, self.records.files, self._seen, lambda sift: self.log.sifted[sift.__name__]
            )
            checks = checks_of(self.agreement.method)
            found = ((check.code, check.find(seen, kind)) for check in checks if kind in check.kinds)
            self._kept[kind] = [Doubt(code, kind, some) for code, some in found if some and some.rows.height]
        return list(self._kept[kind])

    def doubts(self, kind: str) -> list[Doubt]:
        if ("unconfirmed", kind) not in self._kept:
            left = []
            for doubt in self.suspected(kind):
                marks = frozenset[str]().union(
                    *(c.marks for c in self.records.confirmations if c.code == doubt.code)
                )
                left.append(replace(doubt, suspects=doubt.suspects.without(marks)) if marks else doubt)
            self._kept["unconfirmed", kind] = [doubt for doubt in left if doubt.suspects.rows.height]
        return list(self._kept["unconfirmed", kind])

    def supposing(self, doubts: tuple[Doubt, ...], side: Side) -> "PeriodInputs":
        if (doubts, side) not in self._kept:
            records = supposed_records(self.records, doubts, side)
            self._kept[doubts, side] = PeriodInputs(
                self.agreement, records, self.timeline, (self, doubts, side)
            )
        return cast(PeriodInputs, self._kept[doubts, side])

    def _seen(self, name: str) -> pl.DataFrame:
        records, zone = self.records, self.timeline.contract.timezone
        match name:
            case "journeys":
                return self.journeys
            case "days":
                return self.log.screen.days
            case "counts":
                return self.log.counts
            case "deliveries":
                dates = (
                    records.logged_dates()
                    if records.logged_dates
                    else no_rows("journeys").with_columns(rows=1)
                )
                return dates.with_columns(date="service_date")
            case "failures":
                return self.failures.all
            case "replaced_failures":
                replaced = (
                    records.failures.clear()
                    if records.replaced_failures is None
                    else records.replaced_failures
                )
                return replaced.with_columns(date=pl.col("occurred_at").dt.convert_time_zone(zone).dt.date())
            case "downtime":
                first, last = (pl.col(edge).dt.convert_time_zone(zone).dt.date() for edge in ("start", "end"))
                return records.downtime.with_columns(date=first, until=last.fill_null(date.max))
            case "usage":
                return records.usage.with_columns(date="from", until="to")
        return cast(pl.DataFrame, getattr(records, name))

    def outages_of(self, term: Term) -> tuple[Outages, Outages]:
        """At best and at worst."""
        party = self.downtime_party(term) if term.contractor_only else None
        best = Outages(self.records, self.timeline, term, party)
        return best, best if party is None else Outages(
            self.records, self.timeline, term, party, at_worst=True
        )

    def downtime_party(self, term: Term) -> pl.Series:
        """A row's cause is its own, else its failure's. Preventive work with neither is the contractor's."""
        causes = self.failures.all.select("failure_id", "cause", "settled_by")
        rows = self.records.downtime.join(causes, on="failure_id", how="left", maintain_order="left")
        bare = (
            (pl.col("kind") == "preventive") & pl.col("cause_code").is_null() & pl.col("settled_by").is_null()
        )
        rows = rows.with_columns(cause=pl.coalesce(clear_code(self.agreement), "cause"))
        return rows.select(
            pl.when(bare).then(pl.lit("contractor")).otherwise(party(self.agreement, term))
        ).to_series()

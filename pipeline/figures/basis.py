"""The records as the terms see them. Each part is worked out once, when it is first needed."""

from dataclasses import dataclass
from functools import cached_property

import polars as pl

from pipeline.contract import Agreement
from pipeline.contract.terms import Term
from pipeline.contract.timeline import Timeline
from pipeline.figures.attribution import attribute_journeys, clear_code, party
from pipeline.figures.failures import Failures
from pipeline.figures.journeys.log import Log, read_log
from pipeline.figures.outages import Outages
from pipeline.figures.records import Records


@dataclass(frozen=True)
class Basis:
    agreement: Agreement
    records: Records
    timeline: Timeline

    @cached_property
    def log(self) -> Log:
        return read_log(self.agreement, self.records, self.timeline)

    @cached_property
    def journeys(self) -> pl.DataFrame:
        """The log's notable journeys, with their causes."""
        return attribute_journeys(self.agreement, self.log.notable, self.records)

    @cached_property
    def failures(self) -> Failures:
        return Failures(self.agreement, self.records, self.timeline)

    @cached_property
    def outages(self) -> Outages:
        return Outages(self.records, self.timeline)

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

"""The records as the terms see them. Each part is worked out once, when it is first needed."""

from dataclasses import dataclass
from functools import cached_property

import polars as pl

from pipeline.contract import Agreement
from pipeline.contract.timeline import Timeline
from pipeline.figures.attribution import attribute_journeys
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

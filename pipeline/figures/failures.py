"""The failure records with their causes, and which periods have records at all."""

import polars as pl

from checks.cover import days_between, days_not_covered
from pipeline.contract import Agreement, Period
from pipeline.contract.selectors import clock_of, of_hours, of_items, of_units
from pipeline.contract.terms import Term
from pipeline.contract.timeline import Timeline
from pipeline.figures.attribution import attribute_failures, party
from pipeline.figures.records import Records


class Failures:
    def __init__(self, agreement: Agreement, records: Records, timeline: Timeline) -> None:
        self._agreement = agreement
        self.all = attribute_failures(agreement, records)
        self.since_start = self.all.filter(timeline.within("date", timeline.periods))
        places = self.since_start.select(timeline.place("date").unique()).to_series()
        self.declared_nil = set(timeline.periods) - set(days_not_covered(records.nil_returns, timeline))
        self._reported = self.declared_nil | {timeline.periods[place] for place in places}

    def of(self, term: Term) -> pl.DataFrame:
        """Those of its items and hours since the start, each with its party under the term."""
        at_its_hours = of_hours(term, "date", clock_of("occurred_at", self._agreement.contract))
        return self.since_start.filter(of_items(term.item_names), at_its_hours).with_columns(
            party(self._agreement, term)
        )

    def unreported(self, periods: list[Period]) -> list[Period]:
        """Those with no failure record of any item, unless nil returns cover all their days."""
        return [period for period in periods if period not in self._reported]


def metered_rows(records: Records, measure: str, units: str | None) -> pl.DataFrame:
    """A row that leaves the measure empty says nothing about it."""
    rows = records.usage.filter(of_units(records.usage, units), pl.col(measure).is_not_null())
    return rows.with_columns(amount=pl.col(measure), days=days_between(["from"], ["to"]))

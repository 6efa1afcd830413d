"""The failure records with their causes, and which periods have records at all."""

import polars as pl

from checks.cover import count_days_between, find_uncovered_days
from pipeline.contract import Agreement, Period
from pipeline.contract.selectors import compute_local_minute, match_days_and_times, match_items, match_units
from pipeline.contract.terms import Term
from pipeline.contract.timeline import Timeline
from pipeline.figures.attribution import attribute_failures, select_party
from pipeline.figures.records import Records


class Failures:
    """The failure records with their causes, as the terms of one period see them."""

    def __init__(self, agreement: Agreement, records: Records, timeline: Timeline) -> None:
        self._agreement = agreement
        # Every record, of any date, with its cause.
        self.all = attribute_failures(agreement, records)
        self.since_start = self.all.filter(timeline.match_window("date", timeline.periods))
        places = self.since_start.select(timeline.find_period_index("date").unique()).to_series()
        # The periods all of whose days a nil return covers.
        self.declared_nil = set(timeline.periods) - set(find_uncovered_days(records.nil_returns, timeline))
        self._reported = self.declared_nil | {timeline.periods[place] for place in places}

    def select_for_term(self, term: Term) -> pl.DataFrame:
        """Return the failures of the term's items and hours since the start, each with its party."""
        at_its_hours = match_days_and_times(
            term, "date", compute_local_minute("occurred_at", self._agreement.contract)
        )
        return self.since_start.filter(match_items(term.item_names), at_its_hours).with_columns(
            select_party(self._agreement, term)
        )

    def find_unreported(self, periods: list[Period]) -> list[Period]:
        """Return those periods that have no failure record at all, and no nil return for all their days."""
        return [period for period in periods if period not in self._reported]


def select_metered_rows(records: Records, measure: str, units: str | None) -> pl.DataFrame:
    """Return these units' usage rows that give the measure, with its `amount` and their number of `days`."""
    rows = records.usage.filter(match_units(records.usage, units), pl.col(measure).is_not_null())
    return rows.with_columns(amount=pl.col(measure), days=count_days_between(["from"], ["to"]))

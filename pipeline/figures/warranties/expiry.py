"""This module finds the warranties that are about to end, so that defects can be notified in time."""

from collections.abc import Iterator, Mapping
from datetime import date
from typing import NamedTuple

import polars as pl

from pipeline.contract.selectors import lowercase_column, match_items
from pipeline.figures.period_inputs import PeriodInputs

from .register import UnitWarranty


class ExpiringWarranty(NamedTuple):
    """A warranty, and those of its units for which it is expected to end in the next period."""

    id: str
    # Each unit's expected last day, the earliest first.
    units: dict[str, date]
    # The failure records of these units whose corrective action is still open, the oldest first.
    open_actions: pl.DataFrame

    def find_last_day(self, unit: str) -> date:
        """Return the expected last day of a unit, whatever the letter case of its name."""
        return next(day for name, day in self.units.items() if name.lower() == unit.lower())


def list_expiring(
    register: Mapping[str, Mapping[str, UnitWarranty]], inputs: PeriodInputs
) -> Iterator[ExpiringWarranty]:
    timeline = inputs.timeline
    period, horizon = timeline.period, timeline.following.last_day
    if not timeline.following.listed:
        # The calendar lists no next period, so one of the same length is assumed.
        horizon = period.last_day + (period.last_day - period.first_day)
    for warranty in timeline.contract.warranty:
        ending = sorted(
            (entry.expected_until, unit)
            for unit, entry in register[warranty.id].items()
            if entry.expected_until and timeline.end < entry.expected_until <= horizon
        )
        if not ending:
            continue
        actions = inputs.failures.all.filter(
            lowercase_column("unit").is_in([unit.lower() for _, unit in ending]),
            match_items(warranty.items or ()),
            pl.col("date") <= timeline.end,
            pl.col("corrective_action").is_not_null(),
            (pl.col("closed_on") > timeline.end).fill_null(True),
        )
        yield ExpiringWarranty(warranty.id, {unit: day for day, unit in ending}, actions)

"""The counts of a step's planned and failed journeys, from which the calculator takes its figures."""

from collections import Counter
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import polars as pl

from pipeline.contract import Period
from pipeline.contract.selectors import match_days_and_times
from pipeline.figures.attribution import name_first_true, select_party
from pipeline.figures.period_inputs import PeriodInputs

from .keys import AvailabilityTerm


class _Group(NamedTuple):
    """The counts of the journeys of one period that agree in their line and in being excluded."""

    is_excluded: bool
    line: str | None
    counts: dict[str, Any]


class JourneyCounter:
    """Counts the journeys of one step by period, exclusion and line.

    `count` gives the number that are `planned`, `failed`, the `contractor`'s, `open` and `failed_open`. For
    each it also gives the weight, as `planned_weight` and so on. Without `weighted_by`, a journey weighs 1.
    """

    def __init__(self, step: AvailabilityTerm, inputs: PeriodInputs) -> None:
        self._step, self._inputs, self._timeline = step, inputs, inputs.timeline
        self._at_its_hours = match_days_and_times(step, "service_date", pl.col("clock"))
        self._planned = inputs.log.counts.lazy().filter(self._at_its_hours)
        self._weight = step.weighted_by or "journeys"

    def select_rows(self, periods: list[Period]) -> pl.LazyFrame:
        """Return the journeys of a run of periods that failed or have no recorded arrival."""
        level, in_periods = pl.col("level"), self._timeline.match_window("service_date", periods)
        failed = (level >= self._timeline.contract.find_failing_level(self._step.failure_class)).fill_null(
            False
        )
        counts_as = name_first_true(
            operator=pl.col("party") == "operator",
            contractor=pl.col("failed") & (pl.col("party") == "contractor"),
            open=pl.lit(True),
        )
        # The journeys come a batch of days at a time, so those of earlier periods can be passed over unread.
        journeys = self._inputs.journeys
        earlier_rows = (journeys["service_date"] >= periods[0].first_day).arg_max() or 0
        rows = (
            journeys.slice(earlier_rows)
            .lazy()
            .filter(
                in_periods,
                pl.col("standing").is_in(["counted", "excluded"]),
                failed | level.is_null(),
                self._at_its_hours,
            )
        )
        if self._step.contractor_causes:
            rows = rows.with_columns(select_party(self._inputs.agreement, self._step))
        return rows.with_columns(failed=failed).with_columns(counts_as=counts_as)

    def count(
        self, periods: Sequence[Period], lines: Sequence[str | None] | None, excluded_too: bool = False
    ) -> Counter[str]:
        """Return the totals of these periods and lines. A line of None means the journeys that name none."""
        wanted = None if lines is None else {line and line.lower() for line in lines}
        total: Counter[str] = Counter()
        for period in periods:
            groups = self._current_groups if period == self._timeline.period else self._earlier_groups
            for group in groups.get(period, ()):
                if (excluded_too or not group.is_excluded) and (wanted is None or group.line in wanted):
                    total.update(group.counts)
        return total

    # The earlier periods are grouped apart, since records that are only supposed seldom need a history.
    @cached_property
    def _earlier_groups(self) -> dict[Period, list[_Group]]:
        return self._group(self._timeline.periods[:-1])

    @cached_property
    def _current_groups(self) -> dict[Period, list[_Group]]:
        return self._group([self._timeline.period])

    def _group(self, periods: list[Period]) -> dict[Period, list[_Group]]:
        is_open = pl.col("counts_as") == "open"
        conditions = {
            "failed": pl.col("failed"),
            "contractor": pl.col("counts_as") == "contractor",
            "open": is_open,
            "failed_open": is_open & pl.col("failed"),
        }
        amounts = {"": pl.col("journeys"), "_weight": pl.col(self._weight)}
        keys = (
            self._timeline.find_period_index("service_date"),
            pl.col("exclusion").is_not_null(),
            pl.col("line"),
        )
        # Plain sums come first, because they are several times as fast as filtered ones.
        sums = (
            self.select_rows(periods)
            .group_by(*keys, "counts_as", "failed")
            .agg(pl.sum(*{"journeys", self._weight}))
        )
        failures = sums.group_by("place", "exclusion", "line").agg(
            amount.filter(condition).sum().alias(name + suffix)
            for name, condition in conditions.items()
            for suffix, amount in amounts.items()
        )
        planned = (
            self._planned.filter(self._timeline.match_window("service_date", periods))
            .group_by(keys)
            .agg(amount.sum().alias(f"planned{suffix}") for suffix, amount in amounts.items())
        )
        groups: dict[Period, list[_Group]] = {}
        for frame in pl.collect_all([planned, failures]):
            for row in frame.iter_rows(named=True):
                place, is_excluded, line = row.pop("place"), row.pop("exclusion"), row.pop("line")
                counts = {
                    name: Fraction(value) if isinstance(value, Decimal) else value
                    for name, value in row.items()
                }
                group = _Group(is_excluded, line and line.lower(), counts)
                groups.setdefault(self._timeline.periods[place], []).append(group)
        return groups

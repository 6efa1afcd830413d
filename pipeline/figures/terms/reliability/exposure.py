"""This module adds up how much a term's units were used, exactly and period by period."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date, timedelta
from fractions import Fraction

import numpy as np
import polars as pl
from numpy.typing import NDArray

from checks.cover import count_days_between, find_uncovered_days, spread_over_days
from pipeline.contract import Period
from pipeline.contract.selectors import match_units
from pipeline.figures.failures import select_metered_rows
from pipeline.figures.period_inputs import PeriodInputs

from .cover import add_cover
from .keys import KM_PER_MILE, METERED, ReliabilityTerm


class Exposure:
    """What one step's failures are set against: metered usage, planned journeys or calendar days.

    Excluded days are left out, and so are the days before a unit's burn-in ends or after its warranty.
    """

    def __init__(self, step: ReliabilityTerm, inputs: PeriodInputs) -> None:
        records, timeline = inputs.records, inputs.timeline
        self._step, self._inputs, self._timeline = step, inputs, timeline
        # For a metered exposure: the usage rows, and the same with the excluded days cut out of them.
        self.rows: pl.DataFrame | None = None
        self.counted: pl.DataFrame | None = None
        self._days_missing: dict[Period, list[date]] = {}
        # These hold, by period, what surely counts, what may count, and all that was recorded.
        self._sure: dict[Period, Fraction] = defaultdict(Fraction)
        self._maybe = self._recorded = self._sure
        self.scale = 1 / KM_PER_MILE if step.exposure == "miles" else Fraction(1)
        excluded = [
            (exclusion.units, *timeline.find_whole_days(exclusion))
            for exclusion in timeline.contract.get_exclusions("failures").values()
        ]
        excluded = [(units, first, last) for units, first, last in excluded if first <= last]
        excluded_for_all = [
            (first, last) for units, first, last in excluded if units is None or (units,) == step.units
        ]
        if step.exposure in METERED:
            metered = select_metered_rows(records, step.usage_column, step.units)
            self.rows = self.counted = self.add_cover(metered)
            excluded_days = pl.DataFrame(excluded_for_all, {"from": pl.Date, "to": pl.Date}, orient="row")
            self._days_missing = find_uncovered_days(
                pl.concat([metered.select("from", "to"), excluded_days]), timeline
            )
            for exclusion in excluded:
                self.counted = _cut_out_days(self.counted, *exclusion)
            self._sum_by_period(self.counted)
            return
        if step.exposure == "days":
            calendar = pl.date_range(timeline.contract.starts, timeline.end, eager=True)
            self._daily = pl.DataFrame({"service_date": calendar, "journeys": 1})
        else:
            self._daily = inputs.log.counts
        self._daily = self._daily.filter(
            True, *(~pl.col("service_date").is_between(*days) for days in excluded_for_all)
        )
        place = timeline.find_period_index("service_date")
        for index, amount in self._daily.group_by(place).agg(pl.col("journeys").sum()).iter_rows():
            self._sure[timeline.periods[index]] = Fraction(amount)

    def add_cover(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Add to each row the days on which its unit surely counts, and those on which it may."""
        step, inputs = self._step, self._inputs
        covered = add_cover(rows, step, inputs.records)
        warranty = inputs.timeline.contract.find_warranty(step)
        if warranty is None or not isinstance(step.warranty, str):
            return covered
        dates = inputs.failures.warranties.add_unit_cover(rows.select("unit"), warranty)
        return covered.with_columns(
            *(pl.max_horizontal(name, pl.lit(dates[name])) for name in ("sure_from", "maybe_from")),
            *(pl.min_horizontal(name, pl.lit(dates[name])) for name in ("sure_to", "maybe_to")),
        )

    def add_up(self, periods: Sequence[Period]) -> Fraction:
        """Return the exposure that surely counts."""
        return sum((self._sure[period] for period in periods), Fraction(0))

    def sum_left_out(self, periods: Sequence[Period]) -> Fraction:
        """Return the exposure that burn-in and warranty take out."""
        return sum((self._recorded[period] for period in periods), Fraction(0)) - self.add_up(periods)

    def is_cover_unknown(self, periods: Sequence[Period]) -> bool:
        """Return whether some usage may or may not fall in a unit's burn-in or warranty."""
        return any(self._maybe[period] != self._sure[period] for period in periods)

    def list_missing_days(self, periods: Sequence[Period]) -> list[date]:
        """Return the days for which no unit has usage."""
        return [day for period in periods for day in self._days_missing.get(period, ())]

    def spread_by_day(self) -> NDArray[np.float64]:
        """Return the exposure of each day since the contract's start."""
        if self.counted is None:
            days = self._daily.select("journeys", **dict.fromkeys(("from", "to"), "service_date"))
            return spread_over_days(days, self._timeline, pl.col("journeys"))
        covered = self.counted.with_columns(
            pl.max_horizontal("from", "sure_from"), pl.min_horizontal("to", "sure_to")
        )
        daily = spread_over_days(covered, self._timeline, pl.col("amount").cast(pl.Float64) / pl.col("days"))
        return np.asarray(daily.clip(0) * float(self.scale))

    def _sum_by_period(self, rows: pl.DataFrame) -> None:
        timeline = self._timeline
        places = pl.int_ranges(
            timeline.find_period_index("from"), timeline.find_period_index("to") + 1, dtype=pl.Int32
        )
        parts = rows.with_columns(place=places).explode("place").join(timeline.tabulate_periods(), on="place")
        firsts, lasts = ["from", "first_day"], ["to", "last_day"]
        groups = parts.group_by(
            "place",
            "days",
            sure=count_days_between([*firsts, "sure_from"], [*lasts, "sure_to"]),
            maybe=count_days_between([*firsts, "maybe_from"], [*lasts, "maybe_to"]),
            recorded=count_days_between(firsts, lasts),
        ).agg(pl.col("amount").sum())
        self._maybe, self._recorded = defaultdict(Fraction), defaultdict(Fraction)
        for place, days, *counted, amount in groups.iter_rows():
            exact = Fraction(amount) * self.scale
            for totals, part in zip((self._sure, self._maybe, self._recorded), counted, strict=True):
                totals[timeline.periods[place]] += exact if part == days else exact * part / days


def _cut_out_days(rows: pl.DataFrame, units: str | None, first: date, last: date) -> pl.DataFrame:
    """Return what is left of each row before and after these days. A row keeps its `amount` and `days`."""
    reached, day = match_units(rows, units), timedelta(days=1)
    before = rows.filter(reached).with_columns(pl.col("to").clip(None, first - day))
    after = rows.filter(reached).with_columns(pl.col("from").clip(last + day))
    return pl.concat([rows.filter(~reached), before, after]).filter(pl.col("from") <= pl.col("to"))

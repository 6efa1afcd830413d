"""How much a reliability term's units were used, exactly, quarter by quarter."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from fractions import Fraction

import numpy as np
import polars as pl
from numpy.typing import NDArray

from pipeline.contract import Quarter
from pipeline.contract.terms import METERED, ReliabilityTerm
from pipeline.figures.failures.cover import with_cover
from pipeline.figures.journeys.log import Log
from pipeline.figures.matching import of_units
from pipeline.figures.records import Records
from pipeline.figures.timeline import Timeline


def days_between(firsts: Sequence[pl.Expr | str], lasts: Sequence[pl.Expr | str]) -> pl.Expr:
    """The days from the latest of `firsts` to the earliest of `lasts`, both included."""
    return ((pl.min_horizontal(lasts) - pl.max_horizontal(firsts)).dt.total_days() + 1).clip(0)


def spread_over_days(rows: pl.DataFrame, timeline: Timeline, per_day: pl.Expr) -> NDArray[np.float64]:
    """For each day since the contract's start, the sum of `per_day` over the rows whose from..to has it."""
    length = (timeline.end - timeline.contract.starts).days + 1
    start = pl.lit(timeline.contract.starts)
    edges = rows.filter(pl.col("from") <= pl.col("to")).select(
        first=(pl.col("from") - start).dt.total_days().clip(0, length),
        after=((pl.col("to") - start).dt.total_days() + 1).clip(0, length),
        value=pl.repeat(1.0, pl.len()) * per_day,
    )
    # Sorted, so that the sums of floats do not depend on the order of the rows.
    first, after, value = (column.to_numpy() for column in edges.sort(pl.all()))
    change = np.bincount(first, value, length + 1) - np.bincount(after, value, length + 1)
    return np.cumsum(change, dtype=np.float64)[:length]


def days_not_covered(rows: pl.DataFrame, timeline: Timeline) -> dict[Quarter, list[date]]:
    bare = np.flatnonzero(spread_over_days(rows, timeline, pl.lit(1.0)) == 0)
    days = pl.DataFrame({"day": np.datetime64(timeline.contract.starts) + bare})
    by_place = days.group_by(place=timeline.place(pl.col("day")), maintain_order=True).agg("day")
    return {timeline.quarters[place]: found for place, found in by_place.iter_rows()}


def metered_rows(records: Records, measure: str, units: str | None) -> pl.DataFrame:
    """A row that leaves the measure empty says nothing about it."""
    rows = records.usage.filter(of_units(records.usage, units), pl.col(measure).is_not_null())
    return rows.with_columns(amount=pl.col(measure), days=days_between(["from"], ["to"]))


class Exposure:
    def __init__(self, term: ReliabilityTerm, records: Records, log: Log, timeline: Timeline) -> None:
        self._timeline = timeline
        self.rows: pl.DataFrame | None = None
        self._days_missing: dict[Quarter, list[date]] = {}
        # By quarter: what surely counts, what may, and all that was recorded.
        self._sure: dict[Quarter, Fraction] = defaultdict(Fraction)
        self._maybe = self._recorded = self._sure
        if term.exposure in METERED:
            self.rows = with_cover(metered_rows(records, term.exposure, term.units), term, records)
            self._days_missing = days_not_covered(self.rows, timeline)
            self._meter(self.rows)
            return
        if term.exposure == "days":
            calendar = pl.date_range(timeline.contract.starts, timeline.end, eager=True)
            self._daily = pl.DataFrame({"service_date": calendar, "journeys": 1})
        else:
            self._daily = log.counts
        place = timeline.place(pl.col("service_date"))
        for index, amount in self._daily.group_by(place).agg(pl.col("journeys").sum()).iter_rows():
            self._sure[timeline.quarters[index]] = Fraction(amount)

    def total(self, quarters: Sequence[Quarter]) -> Fraction:
        return sum((self._sure[quarter] for quarter in quarters), Fraction(0))

    def left_out(self, quarters: Sequence[Quarter]) -> Fraction:
        return sum((self._recorded[quarter] for quarter in quarters), Fraction(0)) - self.total(quarters)

    def cover_unknown(self, quarters: Sequence[Quarter]) -> bool:
        return any(self._maybe[quarter] != self._sure[quarter] for quarter in quarters)

    def days_missing(self, quarters: Sequence[Quarter]) -> list[date]:
        return [day for quarter in quarters for day in self._days_missing.get(quarter, ())]

    def per_day(self) -> NDArray[np.float64]:
        """For each day since the contract's start."""
        if self.rows is None:
            days = self._daily.select("journeys", **dict.fromkeys(("from", "to"), "service_date"))
            return spread_over_days(days, self._timeline, pl.col("journeys"))
        covered = self.rows.with_columns(
            pl.max_horizontal("from", "sure_from"), pl.min_horizontal("to", "sure_to")
        )
        daily = spread_over_days(covered, self._timeline, pl.col("amount").cast(pl.Float64) / pl.col("days"))
        return daily.clip(0)

    def _meter(self, rows: pl.DataFrame) -> None:
        timeline = self._timeline
        last = len(timeline.quarters) - 1
        places = pl.int_ranges(
            timeline.place(pl.col("from")).clip(0, last),
            timeline.place(pl.col("to")).clip(0, last) + 1,
            dtype=pl.Int32,
        )
        parts = rows.with_columns(place=places).explode("place").join(timeline.bounds(), on="place")
        firsts, lasts = ["from", "first_day"], ["to", "last_day"]
        groups = parts.group_by(
            "place",
            "days",
            sure=days_between([*firsts, "sure_from"], [*lasts, "sure_to"]),
            maybe=days_between([*firsts, "maybe_from"], [*lasts, "maybe_to"]),
            recorded=days_between(firsts, lasts),
        ).agg(pl.col("amount").sum())
        self._maybe, self._recorded = defaultdict(Fraction), defaultdict(Fraction)
        for place, days, *counted, amount in groups.iter_rows():
            exact = Fraction(amount)
            for totals, part in zip((self._sure, self._maybe, self._recorded), counted, strict=True):
                totals[timeline.quarters[place]] += exact if part == days else exact * part / days

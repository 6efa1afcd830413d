"""Downtime records as stretches that do not overlap, within each unit's service."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from pipeline.contract import Period
from pipeline.contract.selectors import folded, of_units
from pipeline.contract.timeline import Timeline
from pipeline.figures.attribution import first_that_applies
from pipeline.figures.records import Records

# In order of precedence where intervals overlap.
KINDS = ("corrective", "preventive", "logistic", "administrative")
MEASURES = {"inherent": KINDS[:1], "technical": KINDS[:2], "operational": KINDS}
HOUR = 3_600_000_000


@dataclass(frozen=True)
class Times:
    """Microseconds in service and down by kind, and the number of down times that each measure counts."""

    total: int
    down: dict[str, int]
    down_times: dict[str, int]

    @property
    def up(self) -> int:
        return self.total - sum(self.down.values())

    def down_for(self, measure: str) -> int:
        return sum(self.down[kind] for kind in MEASURES[measure])


class _Spans(NamedTuple):
    """In microseconds since 1970."""

    starts: NDArray[np.int64]
    ends: NDArray[np.int64]

    @classmethod
    def of(cls, rows: pl.DataFrame) -> "_Spans":
        return cls(*(rows[column].dt.epoch("us").to_numpy() for column in ("start", "end")))

    def within(self, first: datetime, after: datetime) -> NDArray[np.int64]:
        """The length of each between those instants."""
        ends = np.minimum(self.ends, _microseconds(after))
        lengths: NDArray[np.int64] = ends - np.maximum(self.starts, _microseconds(first))
        return lengths.clip(0)


def _microseconds(whole_second: datetime) -> int:
    return round(whole_second.timestamp()) * 1_000_000


class Outages:
    def __init__(self, records: Records, timeline: Timeline) -> None:
        self._timeline = timeline
        key, now = folded("unit").alias("key"), timeline.midnight_after(timeline.end)
        # Exports write "still in service" as a date like 9999-12-31, whose midnight cannot be converted.
        tomorrow = timeline.end + timedelta(days=1)
        service = records.units.select(
            key,
            "unit",
            start=pl.col("in_service_from").clip(None, tomorrow),
            end=pl.col("in_service_to").dt.offset_by("1d").fill_null(tomorrow).clip(None, tomorrow),
        )
        midnights = {day: timeline.midnight(day) for day in {*service["start"], *service["end"], tomorrow}}
        self.service = service.with_columns(
            pl.col("start", "end").replace_strict(midnights, return_dtype=pl.Datetime("us", "UTC"))
        ).sort("key")
        self.rows = (
            records.downtime.filter(pl.col("start") < now)
            .with_columns(key, still_open=pl.col("end").is_null(), end=pl.col("end").fill_null(now))
            .join(self.service.select("key", in_from="start", in_to="end"), on="key", how="left")
        )
        within = self.rows.drop_nulls("in_from").select(
            "key", "kind", pl.col("start", "end").clip("in_from", "in_to")
        )
        self.stretches = _stretches(within)
        self._recorded, self._serving, self._down = map(_Spans.of, (self.rows, self.service, self.stretches))
        numbered = self.stretches.select(
            pl.col(*MEASURES).cast(pl.Int64).fill_null(-1),
            kind=pl.col("kind").cast(pl.Enum(KINDS)).to_physical(),
            place=self.service["key"].search_sorted(self.stretches["key"]),
        )
        self._columns = {column.name: column.to_numpy() for column in numbered}
        self._chosen: dict[str | None, list[tuple[int, str]]] = {}

    def unreported(self, periods: list[Period]) -> list[Period]:
        """Those that no downtime record of any unit reaches into."""
        starts, ends = self._recorded

        def reported(period: Period) -> bool:
            first, after = map(_microseconds, self._timeline.edges([period]))
            return bool(((starts < after) & ((ends > first) | (starts >= first))).any())

        return [period for period in periods if not reported(period)]

    def by_unit(self, periods: list[Period], units: str | None = None) -> dict[str, Times]:
        """In NumPy, since a term's history asks once for every period, and a query has a fixed cost."""
        edges, count = self._timeline.edges(periods), self.service.height
        lengths = self._down.within(*edges)
        inside = np.flatnonzero(lengths)
        unit = self._columns["place"][inside]
        down = np.zeros((count, len(KINDS)), np.int64)
        np.add.at(down, (unit, self._columns["kind"][inside]), lengths[inside])
        down_times = []
        for measure in MEASURES:
            numbers, firsts = np.unique(self._columns[measure][inside], return_index=True)
            down_times.append(np.bincount(unit[firsts[numbers >= 0]], minlength=count))
        if units not in self._chosen:
            chosen = self.service.with_row_index("place").filter(of_units(self.service, units))
            self._chosen[units] = chosen.select("place", "unit").rows()
        totals, by_kind = self._serving.within(*edges).tolist(), down.tolist()
        counts = np.stack(down_times, axis=1).tolist()
        return {
            name: Times(
                totals[place],
                dict(zip(KINDS, by_kind[place], strict=True)),
                dict(zip(MEASURES, counts[place], strict=True)),
            )
            for place, name in self._chosen[units]
            if totals[place]
        }

    def fleet(self, periods: list[Period], units: str | None = None) -> Times:
        each = self.by_unit(periods, units).values()
        return Times(
            sum(times.total for times in each),
            {kind: sum(times.down[kind] for times in each) for kind in KINDS},
            {measure: sum(times.down_times[measure] for times in each) for measure in MEASURES},
        )

    def down_times(self, periods: list[Period], measure: str, units: str | None) -> pl.Series:
        """The length of each down time that the measure counts, in microseconds."""
        keys = self.service.filter(of_units(self.service, units))["key"]
        lengths = (
            self.stretches.with_columns(length=pl.Series(self._down.within(*self._timeline.edges(periods))))
            .filter(pl.col("key").is_in(keys.implode()), pl.col(measure).is_not_null())
            .group_by(measure)
            .agg(pl.col("length").sum())
        )
        return lengths.filter(pl.col("length") > 0)["length"].sort()

    def down_between(self, edges: Sequence[datetime]) -> list[int]:
        return [int(self._down.within(first, after).sum()) for first, after in pairwise(edges)]


def _stretches(rows: pl.DataFrame) -> pl.DataFrame:
    """key, start, end, kind; and for each measure the number of the down time that the stretch is part of."""
    edges = pl.concat(
        rows.select(
            "key", pl.col(edge).alias("start"), **{kind: (pl.col("kind") == kind) * step for kind in KINDS}
        )
        for edge, step in (("start", 1), ("end", -1))
    )
    # Each unit's steps add up to nothing, so one running sum serves them all.
    states = (
        edges.group_by("key", "start")
        .sum()
        .sort("key", "start")
        .select(
            "key",
            "start",
            end=pl.col("start").shift(-1),
            kind=first_that_applies(**{kind: pl.col(kind).cum_sum() > 0 for kind in KINDS}),
        )
    )
    counted = {measure: pl.col("kind").is_in(kinds).fill_null(False) for measure, kinds in MEASURES.items()}
    return states.with_columns(
        **{m: pl.when(down).then(down.rle_id()) for m, down in counted.items()}
    ).drop_nulls("kind")

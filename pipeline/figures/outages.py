"""Downtime as stretches that do not overlap, within each unit's service and the time that counts."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from pipeline.contract import Period
from pipeline.contract.selectors import ANY_UNIT, lowercase_column, match_units
from pipeline.contract.terms import Term
from pipeline.contract.timeline import Timeline
from pipeline.figures.attribution import name_first_true
from pipeline.figures.counted_time import CountedTime, Microseconds, build_unit_clocks, to_microseconds
from pipeline.figures.records import Records

# The kinds of downtime. Where records overlap, the first of these wins.
DOWNTIME_KINDS = ("corrective", "preventive", "logistic", "administrative")
# The kinds of downtime that each measure of availability counts.
MEASURES = {"inherent": DOWNTIME_KINDS[:1], "technical": DOWNTIME_KINDS[:2], "operational": DOWNTIME_KINDS}
# Times are held in microseconds.
HOUR = 3_600_000_000


@dataclass(frozen=True)
class ServiceTimes:
    """The microseconds in service and down by kind, and the number of down times that each measure counts."""

    total: int
    down: dict[str, int]
    down_times: dict[str, int]

    @property
    def up(self) -> int:
        return max(self.total - sum(self.down.values()), 0)

    def sum_down(self, measure: str) -> int:
        """Return the downtime of the kinds that the measure counts."""
        return sum(self.down[kind] for kind in MEASURES[measure])


class _CountedSpans(NamedTuple):
    """Stretches of time, each with its start and end read on the clock of its unit."""

    starts: Microseconds
    ends: Microseconds
    clocks: Sequence[CountedTime]
    # For each span, the index of its unit's clock.
    clock: NDArray[np.int64]

    @classmethod
    def from_rows(
        cls, rows: pl.DataFrame, clocks: Sequence[CountedTime], clock: NDArray[np.int64]
    ) -> "_CountedSpans":
        starts, ends = (rows[column].dt.epoch("us").to_numpy().copy() for column in ("start", "end"))
        for index, counted_time in enumerate(clocks):
            for edges in (starts, ends):
                edges[clock == index] = counted_time.count_until(edges[clock == index])
        return cls(starts, ends, clocks, clock)

    def within(self, first: datetime, after: datetime) -> Microseconds:
        """Return the counted length of each span between these instants."""
        edges = np.array(
            [counted_time.count_until(to_microseconds([first, after])) for counted_time in self.clocks]
        )[self.clock]
        lengths: Microseconds = np.minimum(self.ends, edges[:, 1]) - np.maximum(self.starts, edges[:, 0])
        return lengths.clip(0)


class Outages:
    """The downtime of a fleet as one term sees it.

    Overlapping records are cut into `stretches` that do not overlap, so that no hour counts twice. Only the
    time within a unit's service, and within the term's days and times, counts. `party` says whose each
    downtime record is, and `at_worst` counts the open ones against the contractor. With no term, all downtime
    counts round the clock.
    """

    def __init__(
        self,
        records: Records,
        timeline: Timeline,
        term: Term | None = None,
        party: pl.Series | None = None,
        *,
        at_worst: bool = False,
    ) -> None:
        self._timeline = timeline
        key = lowercase_column("unit").alias("key")
        now = timeline.get_end_of_day(timeline.end)
        # Each unit of the term, with the `start` and the `end` of its service.
        self.service = _find_service_times(records, timeline, term)
        rows = (
            records.downtime.with_columns(party=party if party is not None else pl.lit("contractor"))
            .with_columns(key, still_open=pl.col("end").is_null())
            .with_columns(pl.col("end").fill_null(pl.col("start").clip(now)))
            .join(self.service.select("key", in_from="start", in_to="end"), on="key", how="left")
        )
        # The downtime records that have begun by the period's end.
        self.rows = rows.filter(pl.col("start") < now)
        # An outage is as long as it lasted, whatever part of it lies after the period.
        counted = _select_chargeable(rows.drop_nulls("in_from"), term, at_worst).filter(pl.col("start") < now)
        self.stretches = _cut_into_stretches(
            counted.with_columns(pl.col("start", "end", "own_from", "own_to").clip("in_from", "in_to"))
        )
        numbered = self.stretches.select(
            pl.col(*MEASURES).cast(pl.Int64).fill_null(-1),
            kind=pl.col("kind").cast(pl.Enum(DOWNTIME_KINDS)).to_physical(),
            place=self.service["key"].search_sorted(self.stretches["key"]),
        )
        self._columns = {column.name: column.to_numpy() for column in numbered}
        clocks, clock = build_unit_clocks(timeline, term, self.service["unit"].to_list())
        self._serving = _CountedSpans.from_rows(self.service, clocks, clock)
        self._down = _CountedSpans.from_rows(self.stretches, clocks, clock[self._columns["place"]])
        self._recorded = [self.rows[edge].dt.epoch("us").to_numpy() for edge in ("start", "end")]

    def find_unreported(self, periods: list[Period]) -> list[Period]:
        """Return those periods that no downtime record of any unit reaches into."""
        starts, ends = self._recorded

        def is_reported(period: Period) -> bool:
            first, after = to_microseconds(self._timeline.get_window_edges([period]))
            return bool(((starts < after) & ((ends > first) | (starts >= first))).any())

        return [period for period in periods if not is_reported(period)]

    def sum_by_unit(self, periods: list[Period]) -> dict[str, ServiceTimes]:
        """Return the times of each unit that was in service in these periods."""
        edges, unit_count = self._timeline.get_window_edges(periods), self.service.height
        lengths = self._down.within(*edges)
        # This is done in NumPy, since a history asks once for every period and a query has a fixed cost.
        inside = np.flatnonzero(lengths)
        unit = self._columns["place"][inside]
        down = np.zeros((unit_count, len(DOWNTIME_KINDS)), np.int64)
        np.add.at(down, (unit, self._columns["kind"][inside]), lengths[inside])
        down_times = []
        for measure in MEASURES:
            numbers, firsts = np.unique(self._columns[measure][inside], return_index=True)
            down_times.append(np.bincount(unit[firsts[numbers >= 0]], minlength=unit_count))
        totals, by_kind = self._serving.within(*edges).tolist(), down.tolist()
        counts = np.stack(down_times, axis=1).tolist()
        return {
            name: ServiceTimes(
                # A supposed unit is one of the others, and so adds no time in service.
                0 if name.startswith(ANY_UNIT) else totals[place],
                dict(zip(DOWNTIME_KINDS, by_kind[place], strict=True)),
                dict(zip(MEASURES, counts[place], strict=True)),
            )
            for place, name in enumerate(self.service["unit"])
            if totals[place]
        }

    def sum_fleet(self, periods: list[Period]) -> ServiceTimes:
        """Return the times of all units together."""
        units = self.sum_by_unit(periods).values()
        return ServiceTimes(
            sum(times.total for times in units),
            {kind: sum(times.down[kind] for times in units) for kind in DOWNTIME_KINDS},
            {measure: sum(times.down_times[measure] for times in units) for measure in MEASURES},
        )

    def list_down_times(self, periods: list[Period], measure: str) -> pl.Series:
        """Return the length of each down time that the measure counts, in microseconds."""
        lengths = (
            self.stretches.with_columns(
                length=pl.Series(self._down.within(*self._timeline.get_window_edges(periods)))
            )
            .filter(pl.col(measure).is_not_null())
            .group_by(measure)
            .agg(pl.col("length").sum())
        )
        return lengths.filter(pl.col("length") > 0)["length"].sort()

    def select_records(self, periods: list[Period]) -> pl.LazyFrame:
        """Return the records of the term's units that reach into these periods."""
        first, after = self._timeline.get_window_edges(periods)
        rows = self.rows.lazy().filter(
            pl.col("in_from").is_not_null(), pl.col("start") < after, pl.col("end") > first
        )
        end = pl.when(~pl.col("still_open")).then("end")
        return rows.with_columns(end).drop("key", "in_from", "in_to", "still_open").sort("unit", "start")

    def sum_down_between(self, edges: Sequence[datetime]) -> list[int]:
        """Return the fleet's downtime between each of these instants and the next."""
        return [int(self._down.within(first, after).sum()) for first, after in pairwise(edges)]


def select_fleet(term: Term | None, records: Records, timeline: Timeline) -> pl.DataFrame:
    """Return the term's units, as rows of `units`. Those that the term lists are in service throughout."""
    units = records.units.select("unit", "in_service_from", "in_service_to")
    if term and term.fleet:
        units = _put_in_service_throughout(term.fleet, timeline)
    return units.filter(match_units(units, term.units if term else None))


def _put_in_service_throughout(names: Iterable[str], timeline: Timeline) -> pl.DataFrame:
    units = pl.DataFrame({"unit": list(names)}, {"unit": pl.String}).filter(
        lowercase_column("unit").is_first_distinct()
    )
    return units.with_columns(
        in_service_from=pl.lit(timeline.contract.starts), in_service_to=pl.lit(None, pl.Date)
    )


def _find_service_times(records: Records, timeline: Timeline, term: Term | None) -> pl.DataFrame:
    supposed = records.downtime["unit"].filter(records.downtime["unit"].str.starts_with(ANY_UNIT))
    # Exports write "still in service" as a date like 9999-12-31, whose midnight cannot be converted.
    tomorrow = timeline.end + timedelta(days=1)
    service = pl.concat(
        [select_fleet(term, records, timeline), _put_in_service_throughout(supposed, timeline)]
    ).select(
        "unit",
        key=lowercase_column("unit"),
        start=pl.col("in_service_from").clip(None, tomorrow),
        end=pl.col("in_service_to").dt.offset_by("1d").fill_null(tomorrow).clip(None, tomorrow),
    )
    midnights = {
        day: timeline.get_start_of_day(day) for day in {*service["start"], *service["end"], tomorrow}
    }
    instants = pl.col("start", "end").replace_strict(midnights, return_dtype=pl.Datetime("us", "UTC"))
    return service.with_columns(instants).sort("key")


def _select_chargeable(rows: pl.DataFrame, term: Term | None, at_worst: bool) -> pl.DataFrame:
    """Return the rows of the outages that exceed the grace time, each with the contractor's part of it.

    That part runs from `own_from` to `own_to`. Where rows overlap, the earliest says whose the time is. Of
    two with the same start, `at_worst` decides.
    """
    party_order = pl.col("party").cast(pl.Enum(["operator", "open", "contractor"]))
    rows = rows.sort("key", "start", party_order, descending=[False, False, at_worst])
    rows = rows.with_columns(down_until=pl.col("end").cum_max().shift().over("key"))
    if term and term.grace_minutes:
        rows = rows.with_columns(outage=(pl.col("start") > pl.col("down_until")).fill_null(True).cum_sum())
        length = (pl.max("end") - pl.min("start")).over("outage").dt.total_microseconds()
        goes_on = pl.col("still_open").any().over("outage")
        rows = rows.filter(goes_on | (length > int(term.grace_minutes * HOUR / 60)))
    is_contractors = pl.col("party").is_in(["contractor", "open"] if at_worst else ["contractor"])
    own_from = pl.max_horizontal("start", "down_until")
    return rows.with_columns(
        own_from=own_from,
        own_to=pl.when(is_contractors).then(pl.max_horizontal(own_from, "end")).otherwise(own_from),
    )


def _cut_into_stretches(rows: pl.DataFrame) -> pl.DataFrame:
    """Return stretches that do not overlap, with `key`, `start`, `end` and `kind`.

    A column for each measure numbers the unbroken down time that the stretch is part of.
    """
    edges = pl.concat(
        rows.select(
            "key",
            start=edge,
            own=pl.lit(own),
            **{kind: (pl.col("kind") == kind) * step for kind in DOWNTIME_KINDS},
        )
        for edge, step, own in (("start", 1, 0), ("end", -1, 0), ("own_from", 0, 1), ("own_to", 0, -1))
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
            kind=pl.when(pl.col("own").cum_sum() > 0).then(
                name_first_true(**{kind: pl.col(kind).cum_sum() > 0 for kind in DOWNTIME_KINDS})
            ),
        )
    )
    counted = {measure: pl.col("kind").is_in(kinds).fill_null(False) for measure, kinds in MEASURES.items()}
    return states.with_columns(
        **{measure: pl.when(down).then(down.rle_id()) for measure, down in counted.items()}
    ).drop_nulls("kind")

"""This module works out which of one's own records is which of the report's, where their ids differ."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import polars as pl

from checks.findings import JOURNEY_KEY
from pipeline.figures.records import LoggedDays
from pipeline.time_zones import TimeZone

# Journeys are paired by these columns, from the closest likeness on, as several may be due in one minute.
_LIKE_JOURNEYS = (
    ("planned_arrival", "line", "unit"),
    ("planned_arrival", "line", "actual_arrival"),
    ("planned_arrival", "line"),
    ("planned_arrival", "actual_arrival"),
    ("planned_arrival",),
)
_LIKE_FAILURES = (("occurred_at", "item", "fleet_unit"), ("date", "item", "fleet_unit"))
# This ending keeps apart a record of one's own whose id the report uses for another record.
_YOURS = " (yours)"


class Pairing:
    """A translation between one's own ids and the report's.

    Records are paired by id where the two sides share their ids, and otherwise by time, line and unit. The
    pairs of a national log do not fit in memory, so they are written to the folder `scratch`.
    """

    def __init__(self, scratch: Path) -> None:
        self._scratch = scratch
        self._files: list[Path] = []
        self._failures = pl.DataFrame(schema={"id": pl.String, "own_id": pl.String})
        # How many were paired by their times, since their ids differ.
        self.by_time = {"journeys": 0, "failures": 0}

    def pair_journeys(self, theirs: LoggedDays, ours: LoggedDays) -> None:
        """Pair the journeys of one batch of service dates."""
        names, paired = _pair(
            _list_planned_journeys(theirs), _list_planned_journeys(ours), ["service_date"], _LIKE_JOURNEYS
        )
        self.by_time["journeys"] += paired
        if names.height:
            self._files.append(self._scratch / f"{len(self._files)}.parquet")
            names.write_parquet(self._files[-1], compression="lz4")

    def pair_failures(self, theirs: pl.DataFrame, ours: pl.DataFrame, zone: TimeZone) -> None:
        sides = (
            rows.select(
                "occurred_at",
                "cause_code",
                id="failure_id",
                date=zone.to_local(pl.col("occurred_at")).dt.date(),
                item=pl.col("item").str.to_lowercase(),
                fleet_unit=pl.col("unit").str.to_lowercase().fill_null(""),
            )
            for rows in (theirs, ours)
        )
        self._failures, self.by_time["failures"] = _pair(next(sides), next(sides), [], _LIKE_FAILURES)

    def use_report_ids(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Return rows of any kind with the report's ids in place of one's own."""
        return self._rename(rows, "own_id", "id")

    def use_own_ids(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Return rows of any kind with one's own ids in place of the report's."""
        return self._rename(rows, "id", "own_id")

    def _rename(self, rows: pl.DataFrame, old: str, new: str) -> pl.DataFrame:
        references = [(["failure_id"], self._failures.lazy())] if self._failures.height else []
        if self._files:
            references += [
                (key, pl.scan_parquet(self._files)) for key in (JOURNEY_KEY, ["caused_by_date", "caused_by"])
            ]
        for key, names in references:
            if key[-1] not in rows.columns or (named := rows.select(key).drop_nulls()).is_empty():
                continue
            *dated, name = key
            if dated:
                first, last = named.select(first=pl.min(*dated), last=pl.max(*dated)).row(0)
                names = names.filter(pl.col("service_date").is_between(first, last))
            names = names.select(
                *(pl.col("service_date").alias(column) for column in dated),
                pl.col(old).alias(name),
                renamed=new,
            )
            wanted = names.join(named.lazy(), on=key, how="semi").collect(engine="streaming")
            rows = rows.join(wanted, on=key, how="left", maintain_order="left")
            rows = rows.with_columns(pl.coalesce("renamed", name).alias(name)).drop("renamed")
        return rows


def _list_planned_journeys(days: LoggedDays) -> pl.DataFrame:
    """Return the journeys of the log, and those that only the timetable has."""
    columns = [*JOURNEY_KEY, "planned_arrival", "line", "unit"]
    rows = days.journeys.select(*columns, "actual_arrival", "cause_code")
    if days.timetable.height:
        rows = pl.concat(
            [rows, days.timetable.select(columns).join(rows, on=JOURNEY_KEY, how="anti")], how="diagonal"
        )
    return rows.rename({"journey_id": "id"}).with_columns(pl.col("line", "unit").str.to_lowercase())


def _pair(
    theirs: pl.DataFrame, ours: pl.DataFrame, within: list[str], likenesses: Sequence[Sequence[str]]
) -> tuple[pl.DataFrame, int]:
    """Return `id` and `own_id` wherever they differ, and how many of those rows are pairs."""
    same = [*within, "id", likenesses[0][0]]
    left_theirs, left_ours = theirs.join(ours, on=same, how="anti"), ours.join(theirs, on=same, how="anti")
    # Two sides that each count from 1 share ids by chance.
    ids_are_shared = 2 * (ours.height - left_ours.height) >= min(theirs.height, ours.height)
    steps: Iterable[Sequence[str]] = [("id",), *likenesses] if ids_are_shared else [*likenesses, ("id",)]
    pairs = [theirs.select(*within, "id", own_id="id").clear()]
    for step in steps:
        if left_theirs.is_empty() or left_ours.is_empty():
            break
        found = _pair_alike(left_theirs, left_ours, [*within, *step]).select(*within, "id", "own_id")
        pairs.append(found)
        left_theirs = left_theirs.join(found, on=[*within, "id"], how="anti")
        left_ours = left_ours.join(found, left_on=[*within, "id"], right_on=[*within, "own_id"], how="anti")
    renamed = pl.concat(pairs).filter(pl.col("id") != pl.col("own_id"))
    clashing = left_ours.join(theirs, on=[*within, "id"], how="semi")
    apart = clashing.select(*within, pl.col("id") + _YOURS, own_id="id")
    return pl.concat([renamed, apart]), renamed.height


def _pair_alike(theirs: pl.DataFrame, ours: pl.DataFrame, on: list[str]) -> pl.DataFrame:
    """Pair rows that are equal in `on`, one to one. Among equals, the first to arrive goes with the first."""

    def rank_among_equals(rows: pl.DataFrame) -> pl.DataFrame:
        order = [
            name for name in ("actual_arrival", "occurred_at", "cause_code", "id") if name in rows.columns
        ]
        rows = rows.drop_nulls(on).sort(*on, *(name for name in order if name not in on))
        place, first = (
            pl.int_range(pl.len()),
            pl.any_horizontal(pl.col(name).ne_missing(pl.col(name).shift()) for name in on),
        )
        return rows.select(
            *dict.fromkeys([*on, "id"]), rank=place - pl.when(first).then(place).forward_fill()
        )

    own = rank_among_equals(ours).select(*on, "rank", own_id="id")
    return rank_among_equals(theirs).join(own, on=[*on, "rank"])

"""This module builds the records as they might be, at best and at worst, if the suspects are wrong."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import polars as pl

from checks.doubts import CHECKS
from checks.doubts.check import Side, Suspects
from checks.findings import JOURNEY_KEY
from pipeline.contract import Agreement, Contract
from pipeline.contract.selectors import compute_local_minute
from pipeline.figures.attribution import ATTRIBUTION_COLUMNS, attribute_journeys
from pipeline.figures.journeys.classes import select_delay_level
from pipeline.figures.journeys.log import JourneyLog
from pipeline.figures.records import Records
from pipeline.messages import Message

_PLACE = ["delivery", "file_line"]


@dataclass(frozen=True, eq=False)
class Doubt:
    """One check's suspects in one kind of record."""

    code: str
    kind: str
    suspects: Suspects

    @property
    def remedy(self) -> Message:
        return self.suspects.remedy or CHECKS[self.code].remedy


def swap_suspect_records(records: Records, doubts: Sequence[Doubt], side: Side) -> Records:
    """Return the records with the suspects replaced, for every kind but journeys."""
    for kind in {doubt.kind for doubt in doubts} - {"journeys"}:
        rows: pl.DataFrame = getattr(records, kind)
        removals, additions = _list_swaps(doubts, kind, side, _PLACE)
        for out in removals:
            rows = rows.join(out, on=_PLACE, how="anti", maintain_order="left")
        supposed: dict[str, Any] = {
            kind: pl.concat([rows, *(new.select(rows.columns).cast(rows.schema) for new in additions)])
        }
        records = replace(records, **supposed)
    return records


def swap_suspect_journeys(
    agreement: Agreement, records: Records, log: JourneyLog, doubts: Sequence[Doubt], side: Side
) -> JourneyLog:
    """Return the log with the suspected journeys replaced.

    `log.notable` must have its causes already, which no other time or weight can change.
    """
    contract = agreement.contract
    removals, additions = _list_swaps(doubts, "journeys", side, JOURNEY_KEY)
    template = log.notable.clear().drop(ATTRIBUTION_COLUMNS)
    notable, counts = log.notable, [log.counts]
    for out in removals:
        gone = _shape_like(template, out, contract).with_columns(-pl.col("journeys", "km", "passengers"))
        counts.append(gone.select(log.counts.columns))
        notable = notable.join(gone, on=JOURNEY_KEY, how="anti")
    for rows in additions:
        # A day that is missing may have had no service, so no rule on unrecorded journeys settles it.
        new = _shape_like(template, rows, contract).with_columns(
            level=pl.lit(None, pl.Int16) if "unknown" in rows else select_delay_level(contract)
        )
        counts.append(new.select(log.counts.columns))
        if new["journey_id"].count():
            notable = pl.concat(
                [notable, new.join(log.notable.select(*JOURNEY_KEY, *ATTRIBUTION_COLUMNS), on=JOURNEY_KEY)]
            )
            new = new.join(log.notable, on=JOURNEY_KEY, how="anti")
        notable = pl.concat([notable, attribute_journeys(agreement, new, records)])
    return replace(log, counts=pl.concat(counts), notable=notable)


def _shape_like(notable: pl.DataFrame, rows: pl.DataFrame, contract: Contract) -> pl.DataFrame:
    """Return the rows with the columns and types of the notable journeys."""
    defaults = {"journeys": pl.lit(1), "standing": pl.lit("counted"), "in_log": pl.lit(False)}
    if "planned_arrival" in rows:
        defaults["clock"] = compute_local_minute("planned_arrival", contract)
    columns = (
        pl.col(name) if name in rows else defaults.get(name, pl.lit(None)).alias(name)
        for name in notable.columns
    )
    return rows.with_columns(columns).select(notable.columns).cast(notable.schema)


def _list_swaps(
    doubts: Sequence[Doubt], kind: str, side: Side, key: list[str]
) -> tuple[list[pl.DataFrame], list[pl.DataFrame]]:
    """Return the rows that go out and those that come in. A record that two checks suspect is left to the
    first.
    """
    removals: list[pl.DataFrame] = []
    additions: list[pl.DataFrame] = []
    for suspects in (doubt.suspects for doubt in doubts if doubt.kind == kind):
        taken = [out.select(key) for out in removals if key[-1] in out]
        replacements = suspects.at_best if side == "best" else suspects.at_worst
        for swapped, rows in ((removals, suspects.out), (additions, replacements)):
            if rows is None:
                continue
            if taken and suspects.out is not None and key[-1] in rows:
                rows = rows.join(pl.concat(taken), on=key, how="anti")
            swapped.append(rows)
    return removals, additions

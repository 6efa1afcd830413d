"""The records as they might be, at best and at worst, if the suspects are not as they stand."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import polars as pl

from checks.doubts.check import Side, Suspects
from checks.findings import KEY
from pipeline.contract import Agreement, Contract
from pipeline.contract.selectors import clock_of
from pipeline.figures.attribution import ATTRIBUTED, attribute_journeys
from pipeline.figures.journeys.classes import level
from pipeline.figures.journeys.log import JourneyLog
from pipeline.figures.records import Records

_PLACE = ["delivery", "file_line"]


@dataclass(frozen=True, eq=False)
class Doubt:
    """One check's suspects in one kind of record."""

    code: str
    kind: str
    suspects: Suspects


def supposed_records(records: Records, doubts: Sequence[Doubt], side: Side) -> Records:
    for kind in {doubt.kind for doubt in doubts} - {"journeys"}:
        rows: pl.DataFrame = getattr(records, kind)
        outs, ins = _swaps(doubts, kind, side, _PLACE)
        for out in outs:
            rows = rows.join(out, on=_PLACE, how="anti", maintain_order="left")
        supposed: dict[str, Any] = {
            kind: pl.concat([rows, *(new.select(rows.columns).cast(rows.schema) for new in ins)])
        }
        records = replace(records, **supposed)
    return records


def supposed_log(
    agreement: Agreement, records: Records, log: JourneyLog, doubts: Sequence[Doubt], side: Side
) -> JourneyLog:
    """`log.notable` has its causes, which no supposed time or weight can change."""
    contract, (outs, ins) = agreement.contract, _swaps(doubts, "journeys", side, KEY)
    bare = log.notable.clear().drop(ATTRIBUTED)
    notable, counts = log.notable, [log.counts]
    for out in outs:
        gone = _like(bare, out, contract).with_columns(-pl.col("journeys", "km", "passengers"))
        counts.append(gone.select(log.counts.columns))
        notable = notable.join(gone, on=KEY, how="anti")
    for rows in ins:
        # A day that is missing may have had no service, so no rule on unrecorded journeys settles it.
        new = _like(bare, rows, contract).with_columns(
            level=pl.lit(None, pl.Int16) if "unknown" in rows else level(contract)
        )
        counts.append(new.select(log.counts.columns))
        if new["journey_id"].count():
            notable = pl.concat([notable, new.join(log.notable.select(*KEY, *ATTRIBUTED), on=KEY)])
            new = new.join(log.notable, on=KEY, how="anti")
        notable = pl.concat([notable, attribute_journeys(agreement, new, records)])
    return replace(log, counts=pl.concat(counts), notable=notable)


def _like(notable: pl.DataFrame, rows: pl.DataFrame, contract: Contract) -> pl.DataFrame:
    defaults = {"journeys": pl.lit(1), "standing": pl.lit("counted"), "in_log": pl.lit(False)}
    if "planned_arrival" in rows:
        defaults["clock"] = clock_of("planned_arrival", contract)
    columns = (
        pl.col(name) if name in rows else defaults.get(name, pl.lit(None)).alias(name)
        for name in notable.columns
    )
    return rows.with_columns(columns).select(notable.columns).cast(notable.schema)


def _swaps(
    doubts: Sequence[Doubt], kind: str, side: Side, key: list[str]
) -> tuple[list[pl.DataFrame], list[pl.DataFrame]]:
    """What goes out and what comes in. A record that two checks suspect is left to the first."""
    outs: list[pl.DataFrame] = []
    ins: list[pl.DataFrame] = []
    for suspects in (doubt.suspects for doubt in doubts if doubt.kind == kind):
        taken = [out.select(key) for out in outs if key[-1] in out]
        for swapped, rows in (
            (outs, suspects.out),
            (ins, suspects.at_best if side == "best" else suspects.at_worst),
        ):
            if rows is not None:
                overlaps = taken and suspects.out is not None and key[-1] in rows
                swapped.append(rows.join(pl.concat(taken), on=key, how="anti") if overlaps else rows)
    return outs, ins

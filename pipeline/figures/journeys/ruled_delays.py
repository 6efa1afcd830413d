"""This module gives journeys the delays that rulings have decided.

That is done after the log has been read. The checks therefore look for patterns in what was recorded, and a
ruling on one arrival does not end the doubt on others like it. It also means that other rulings can be tried
on the same journeys without reading the log again.
"""

from dataclasses import replace

import polars as pl

from checks.findings import JOURNEY_KEY
from pipeline.contract import Contract
from pipeline.figures.journeys.classes import add_class_names, select_delay_level
from pipeline.figures.journeys.digest import COUNT_KEYS, WEIGHTS, count_planned
from pipeline.figures.journeys.log import JourneyLog

_AMOUNTS = (*WEIGHTS, "journeys")


def set_ruled_delays(contract: Contract, journeys: pl.DataFrame, delays: pl.DataFrame) -> pl.DataFrame:
    """Return the journeys, of which those in `delays` are completed with that delay and are in its class.

    Like a recorded delay, a ruled one counts in whole seconds. `actual_arrival` stays as it was recorded.
    """
    is_ruled = pl.col("ruled_delay").is_not_null()
    rows = journeys.join(delays, on=JOURNEY_KEY, how="left", maintain_order="left").with_columns(
        delay_is_ruled=is_ruled,
        delay_seconds=pl.coalesce(pl.col("ruled_delay").floor().cast(pl.Int64), "delay_seconds"),
        status=pl.when(is_ruled).then(pl.lit("completed")).otherwise("status"),
        no_arrival=pl.col("no_arrival") & ~is_ruled,
    )
    return rows.with_columns(level=select_delay_level(contract)).drop("ruled_delay")


def apply_ruled_delays(contract: Contract, log: JourneyLog, delays: pl.DataFrame) -> JourneyLog:
    """Return the log with these delays. It must have kept the rows of their journeys."""
    if delays.is_empty():
        return log
    notable = add_class_names(contract, set_ruled_delays(contract, log.notable, delays))
    before, after = (
        count_planned(contract, rows.filter(notable["delay_is_ruled"], "is_planned"))
        for rows in (log.notable, notable)
    )
    sifted = {
        name: set_ruled_delays(contract, rows, delays) if "delay_is_ruled" in rows else rows
        for name, rows in log.sifted.items()
    }
    counts = subtract_counts(pl.concat([log.counts, after]), before)
    return replace(log, counts=counts, notable=notable, sifted=sifted)


def subtract_counts(counts: pl.DataFrame, removed: pl.DataFrame) -> pl.DataFrame:
    """Return rows like those of `JourneyLog.counts`, less the journeys that `removed` counts."""
    removed = removed.join(counts, on=COUNT_KEYS, how="semi", nulls_equal=True)
    both = pl.concat([counts, removed.with_columns(-pl.col(_AMOUNTS))], how="diagonal")
    sums = both.group_by(COUNT_KEYS, maintain_order=True).agg(
        *(pl.when(pl.col(name).count() > 0).then(pl.sum(name)) for name in _AMOUNTS),
        pl.exclude(*COUNT_KEYS, *_AMOUNTS).first(),
    )
    return sums.filter(pl.col("journeys") > 0).select(counts.columns).cast(counts.schema)

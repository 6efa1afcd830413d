"""The records that count against the contractor under a term, in one shape for every kind."""

from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np
import polars as pl

from pipeline.contract import Period
from pipeline.figures.attribution import clear_code
from pipeline.figures.counted_time import counted_times, microseconds
from pipeline.figures.judging.judged_term import JudgedTerm
from pipeline.figures.judging.period_result import doubts_on, reaches
from pipeline.figures.outages import HOUR, MEASURES
from pipeline.figures.period_inputs import PeriodInputs
from pipeline.figures.results.analyses import AmountIn

# Amounts are held as whole numbers, so that their sums and their order are the same on every machine.
PARTS: dict[AmountIn, int] = {
    "journeys": 1,
    "failures": 1,
    "outages": 1,
    "hours": HOUR,
    "money": 10**6,
    "km": 10**6,
    "passengers": 10**6,
}
_NONE = pl.lit(None, pl.String)
_ROW = ["delivery", "file_line"]


def amount_in(judged: JudgedTerm[Any]) -> AmountIn:
    if judged.measure.unit == "money":
        return "money"
    if judged.step.counts == "downtime":
        return "hours" if hasattr(judged.step, "measure") else "outages"
    return (judged.step.weighted_by or "journeys") if judged.step.counts == "journeys" else "failures"


def burden(judged: JudgedTerm[Any], window: list[Period]) -> pl.DataFrame:
    """amount, cause, kind, unit, item, and the `day` and the name of the `incident` that a row is part of."""
    step, basis = judged.step, judged.gauge.basis
    rows = judged.gauge.records(step, window).filter(pl.col("counts_as") == "contractor")
    if step.counts == "downtime":
        return _downtime(judged, window, rows)
    amount = pl.col("journeys") if step.counts == "journeys" else pl.lit(1)
    if step.weighted_by:
        amount = (pl.col(step.weighted_by).cast(pl.Float64) * PARTS[step.weighted_by]).round()
    if amount_in(judged) == "money":
        workings = judged.gauge.workings(step, window)
        assert workings is not None
        rows = rows.join(workings.lazy().select("date", "price", name="event"), on=["date", "name"])
        amount = (pl.col("price") * PARTS["money"]).round()
    rows = rows.with_columns(amount=amount.cast(pl.Int64), kind=_NONE).filter(pl.col("amount") > 0)
    if step.counts == "failures":
        return rows.select(
            "amount", "cause", "kind", "unit", "item", day="date", incident="failure_id"
        ).collect()
    # A knock-on delay is laid at the door of the vehicle on which it began.
    unit = pl.lit(basis.journeys["unit"]).gather(pl.col("initial_node"), null_on_oob=True)
    weight = pl.col(step.weighted_by or "journeys")
    return rows.select(
        "amount",
        "cause",
        "kind",
        item=_NONE,
        day="initial_date",
        incident="initial_id",
        weight=weight,
        unit=unit,
    ).collect()


def _downtime(judged: JudgedTerm[Any], window: list[Period], records: pl.LazyFrame) -> pl.DataFrame:
    """Each stretch that counts goes to the earliest record that covers it, so no hour is there twice."""
    step, basis, timeline = judged.step, judged.gauge.basis, judged.gauge.timeline
    outages = basis.outages_of(step)[0]
    stretches = outages.stretches.filter(
        pl.col("kind").is_in(MEASURES[getattr(step, "measure", "operational")])
    )
    clocks, clock = counted_times(timeline, step, outages.service["unit"].to_list())
    own_clock = clock[outages.service["key"].search_sorted(stretches["key"]).to_numpy()]
    first, after = microseconds(timeline.edges(window))
    starts, ends = (stretches[edge].dt.epoch("us").to_numpy().clip(first, after) for edge in ("start", "end"))
    lengths = np.zeros(stretches.height, np.int64)
    for index, each in enumerate(clocks):
        lengths += (each.until(ends) - each.until(starts)) * (own_clock == index)
    by = ["key"] if step.contractor_only else ["key", "kind"]
    covering = (
        outages.rows.filter(pl.col("party") == "contractor")
        .sort("start", *_ROW)
        .with_columns(reach=pl.col("end").cum_max().over(by))
        .unique([*by, "reach"], keep="first", maintain_order=True)
        .sort("reach")
    )
    rows = (
        stretches.select(*by, reach="end", amount=pl.Series(lengths))
        .filter(pl.col("amount") > 0)
        .sort("reach")
        .join_asof(covering, on="reach", by=by, strategy="forward", check_sortedness=False)
        .group_by(*_ROW, "key", "start", "kind", "failure_id", "cause_code", "unit")
        .agg(pl.sum("amount"))
        .join(basis.failures.all.select("failure_id", "item", "cause"), on="failure_id", how="left")
        .with_columns(cause=pl.coalesce(clear_code(basis.agreement), "cause"))
    )
    if amount_in(judged) == "outages":
        rows = rows.join(records.select(_ROW).collect(), on=_ROW, how="semi").with_columns(
            amount=pl.lit(1, pl.Int64)
        )
    begins = pl.col("start").dt.convert_time_zone(timeline.contract.timezone)
    incident = pl.coalesce("failure_id", pl.format("{} {}", "unit", begins.dt.strftime("%H:%M")))
    whole = pl.coalesce("failure_id", pl.format("{} {}", "key", "start"))
    return rows.select(
        *("amount", "cause", "unit", "item", "start", *_ROW),
        kind=pl.when(pl.col("cause").is_null()).then("kind"),
        day=begins.dt.date().min().over(whole),
        incident=incident,
    )


def verdict_without(judged: JudgedTerm[Any], rows: pl.DataFrame) -> str | None:
    """Had these rows of the burden gone right. None unless the records alone would decide that."""
    step, measure, gauge = judged.step, judged.measure, judged.gauge
    best, worst = measure.best.fault, measure.worst.fault
    if best is None or worst is None or measure.unit not in ("share", "rate") or not judged.by_the_cases:
        return None
    in_doubt = any(reaches(gauge, doubt, judged.window) for doubt in doubts_on(gauge, step))
    if in_doubt or any(gap.worst > worst for gap in measure.gaps):
        return None
    if step.counts == "downtime":
        # Outages overlap and spare units stand in, so the rest is measured afresh.
        records = gauge.basis.records
        rest = records.downtime.join(rows, on=[*_ROW, "start"], how="anti")
        basis = PeriodInputs(gauge.basis.agreement, replace(records, downtime=rest), gauge.timeline)
        again = judged.kind.gauge(basis, gauge.steps).measure(step, judged.window)
        verdict = measure.verdict_at(again.best.fault, again.worst.fault)
    elif measure.unit == "share":
        gone = Fraction(rows["weight"].sum()) / measure.exposure
        verdict = measure.verdict_at(best - gone, worst - gone)
    else:
        least, most = ((case.failures or 0) - rows.height for case in (measure.best, measure.worst))
        allowed = measure.best.allowed or 0
        verdict = "limit_met" if most <= allowed else "breach" if least > allowed else "undetermined"
    return "limit_met" if verdict == "target_met" else verdict

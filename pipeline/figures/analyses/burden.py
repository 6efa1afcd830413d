"""A term's burden: the records that count against the contractor, in one shape for every kind of term."""

from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np
import polars as pl

from pipeline.contract import Period
from pipeline.figures.attribution import select_clear_code
from pipeline.figures.counted_time import build_unit_clocks, to_microseconds
from pipeline.figures.judging.judged_term import JudgedTerm
from pipeline.figures.judging.period_result import falls_in_window, list_doubts_on
from pipeline.figures.outages import HOUR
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


def list_burden(term: JudgedTerm[Any], window: list[Period]) -> pl.LazyFrame:
    """Return a row for each record that counts against the contractor in the window.

    The columns are `amount` (in `PARTS`), `cause`, `kind`, `unit` and `item`, and the `day` and the name of
    the `incident` that the row is part of.
    """
    step, basis = term.step, term.calculator.inputs
    rows = term.calculator.select_records(step, window).filter(pl.col("counts_as") == "contractor")
    if step.counted_records == "downtime":
        return _list_downtime_burden(term, window, rows).lazy()
    amount = (pl.col("amount") * PARTS[term.amount_in]).round().cast(pl.Int64)
    rows = term.calculator.add_amounts(step, window, rows).with_columns(amount=amount, kind=_NONE)
    rows = rows.filter(pl.col("amount") > 0)
    if step.counted_records == "failures":
        return rows.select("amount", "cause", "kind", "unit", "item", day="date", incident="failure_id")
    # A knock-on delay is attributed to the vehicle on which it began.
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
    )


def _list_downtime_burden(term: JudgedTerm[Any], window: list[Period], records: pl.LazyFrame) -> pl.DataFrame:
    """Return the burden of a term that counts downtime.

    Each stretch that counts goes to the earliest record that covers it, so that no hour is there twice.
    """
    step, basis, timeline = term.step, term.calculator.inputs, term.calculator.timeline
    outages = basis.select_outages(step)[0]
    stretches = outages.stretches.filter(pl.col("kind").is_in(term.calculator.list_downtime_kinds(step)))
    clocks, clock = build_unit_clocks(timeline, step, outages.service["unit"].to_list())
    own_clock = clock[outages.service["key"].search_sorted(stretches["key"]).to_numpy()]
    first, after = to_microseconds(timeline.get_window_edges(window))
    starts, ends = (stretches[edge].dt.epoch("us").to_numpy().clip(first, after) for edge in ("start", "end"))
    lengths = np.zeros(stretches.height, np.int64)
    for index, unit_clock in enumerate(clocks):
        lengths += np.where(
            own_clock == index, unit_clock.count_until(ends) - unit_clock.count_until(starts), 0
        )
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
        .with_columns(cause=pl.coalesce(select_clear_code(basis.agreement), "cause"))
    )
    if term.amount_in == "outages":
        rows = rows.join(records.select(_ROW).collect(), on=_ROW, how="semi").with_columns(
            amount=pl.lit(1, pl.Int64)
        )
    begins = timeline.contract.zone.to_local(pl.col("start"))
    incident = pl.coalesce("failure_id", pl.format("{} {}", "unit", begins.dt.strftime("%H:%M")))
    whole = pl.coalesce("failure_id", pl.format("{} {}", "key", "start"))
    return rows.select(
        *("amount", "cause", "unit", "item", "start", *_ROW),
        kind=pl.when(pl.col("cause").is_null()).then("kind"),
        day=begins.dt.date().min().over(whole),
        incident=incident,
    )


def judge_without(term: JudgedTerm[Any], rows: pl.DataFrame) -> str | None:
    """Return the verdict that the term would have had without these rows of its burden.

    Return None unless the records alone would decide that.
    """
    step, measure, gauge = term.step, term.measure, term.calculator
    best, worst = measure.best.fault, measure.worst.fault
    if best is None or worst is None or measure.unit not in ("share", "rate") or not term.is_decided_by_cases:
        return None
    in_doubt = any(falls_in_window(gauge, doubt, term.window) for doubt in list_doubts_on(gauge, step))
    if in_doubt or any(gap.worst > worst for gap in measure.gaps):
        return None
    if step.counted_records == "downtime":
        # Outages overlap and spare units stand in, so the rest is measured afresh.
        records = gauge.inputs.records
        rest = records.downtime.join(rows, on=[*_ROW, "start"], how="anti")
        basis = PeriodInputs(gauge.inputs.agreement, replace(records, downtime=rest), gauge.timeline)
        again = term.kind.calculator(basis, gauge.steps).measure(step, term.window)
        verdict = measure.judge_faults(again.best.fault, again.worst.fault)
    elif measure.unit == "share":
        gone = Fraction(rows["weight"].sum()) / measure.exposure
        verdict = measure.judge_faults(best - gone, worst - gone)
    else:
        least, most = ((case.failures or 0) - rows.height for case in (measure.best, measure.worst))
        allowed = measure.best.allowed or 0
        if most <= allowed:
            return "limit_met"
        return "breach" if least > allowed else "undetermined"
    return "limit_met" if verdict == "target_met" else verdict

"""How a term's work was shared among units and days: what chance alone would share the incidents by."""

from typing import Any

import polars as pl

from checks.cover import days_between
from pipeline.contract.selectors import folded, of_hours, of_lines, of_units
from pipeline.contract.terms import Term
from pipeline.contract.timeline import Timeline
from pipeline.figures.failures import metered_rows
from pipeline.figures.journeys.digest import selection
from pipeline.figures.judging.judged_term import JudgedTerm
from pipeline.figures.outages import fleet_of


def work_by_day(judged: JudgedTerm[Any]) -> pl.DataFrame:
    """`key` and `work`."""
    step, basis = judged.step, judged.gauge.basis
    if step.counts != "journeys":
        days = pl.date_range(judged.window_from, basis.timeline.end, eager=True)
        return pl.DataFrame({"key": days.cast(pl.String), "work": 1.0})
    counts = basis.log.counts.filter(
        pl.col("exclusion").is_null(), _is_its(step, basis.timeline, pl.col("clock"))
    )
    return _summed(counts, pl.col("service_date").cast(pl.String), pl.col("journeys"))


def work_by_unit(judged: JudgedTerm[Any]) -> pl.DataFrame:
    """`key` and `work`: journeys run, else usage, else days in service. No row where nothing says."""
    step, basis = judged.step, judged.gauge.basis
    if step.counts == "journeys":
        since = basis.timeline.periods.index(judged.window[0])
        ran = basis.log.work.filter(pl.col("place") >= since, selection=selection(step))
        return _summed(ran.filter(of_units(ran, step.units)), folded("unit"), pl.col("journeys"))
    first, last = pl.lit(judged.window_from), pl.lit(basis.timeline.end)
    daily = pl.col("amount").cast(pl.Float64) / pl.col("days")
    if (usage := judged.gauge.usage(step, judged.window)) is not None:
        return _summed(usage.collect(), folded("unit"), daily * pl.col("days_counted"))
    for meter in ("km", "hours", "cycles"):
        rows = metered_rows(basis.records, meter, step.units)
        work = _summed(rows, folded("unit"), daily * days_between(["from", first], ["to", last]))
        if work.height and step.counts == "failures":
            return work
    served = days_between(["in_service_from", first], ["in_service_to", last])
    return _summed(fleet_of(step, basis.records, basis.timeline), folded("unit"), served)


def _is_its(step: Term, timeline: Timeline, clock: pl.Expr) -> pl.Expr:
    within = timeline.within("service_date", timeline.window_of(step, timeline.period))
    return within & of_lines(step.lines) & of_hours(step, "service_date", clock)


def _summed(rows: pl.DataFrame, key: pl.Expr, work: pl.Expr) -> pl.DataFrame:
    sums = rows.select(key=key, work=work.cast(pl.Float64)).drop_nulls().group_by("key").sum()
    return sums.filter(pl.col("work") > 0).sort("key")

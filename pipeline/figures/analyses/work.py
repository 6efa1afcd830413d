"""The shares of a term's work that fell to each unit and each day.

If incidents came by chance alone, they would be spread in the same shares.
"""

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


def count_work_by_day(term: JudgedTerm[Any]) -> pl.DataFrame:
    """Return each day as `key`, with its `work`. That is its journeys, or 1 for a term that counts none."""
    step, basis = term.step, term.gauge.basis
    if step.counts != "journeys":
        days = pl.date_range(term.window_from, basis.timeline.end, eager=True)
        return pl.DataFrame({"key": days.cast(pl.String), "work": 1.0})
    counts = basis.log.counts.filter(
        pl.col("exclusion").is_null(), _select_journeys(step, basis.timeline, pl.col("clock"))
    )
    return _sum_work(counts, pl.col("service_date").cast(pl.String), pl.col("journeys"))


def count_work_by_unit(term: JudgedTerm[Any]) -> pl.DataFrame:
    """Return each unit as `key`, with its `work`.

    That is its journeys, or else its usage, or else its days in service. A unit of which none is known has no
    row.
    """
    step, basis = term.step, term.gauge.basis
    if step.counts == "journeys":
        since = basis.timeline.periods.index(term.window[0])
        ran = basis.log.work.filter(pl.col("place") >= since, selection=selection(step))
        return _sum_work(ran.filter(of_units(ran, step.units)), folded("unit"), pl.col("journeys"))
    first, last = pl.lit(term.window_from), pl.lit(basis.timeline.end)
    daily = pl.col("amount").cast(pl.Float64) / pl.col("days")
    if (usage := term.gauge.usage(step, term.window)) is not None:
        return _sum_work(usage.collect(), folded("unit"), daily * pl.col("days_counted"))
    for meter in ("km", "hours", "cycles"):
        rows = metered_rows(basis.records, meter, step.units)
        work = _sum_work(rows, folded("unit"), daily * days_between(["from", first], ["to", last]))
        if work.height and step.counts == "failures":
            return work
    served = days_between(["in_service_from", first], ["in_service_to", last])
    return _sum_work(fleet_of(step, basis.records, basis.timeline), folded("unit"), served)


def _select_journeys(step: Term, timeline: Timeline, clock: pl.Expr) -> pl.Expr:
    within = timeline.within("service_date", timeline.window_of(step, timeline.period))
    return within & of_lines(step.lines) & of_hours(step, "service_date", clock)


def _sum_work(rows: pl.DataFrame, key: pl.Expr, work: pl.Expr) -> pl.DataFrame:
    sums = rows.select(key=key, work=work.cast(pl.Float64)).drop_nulls().group_by("key").sum()
    return sums.filter(pl.col("work") > 0).sort("key")

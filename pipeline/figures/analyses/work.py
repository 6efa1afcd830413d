"""The shares of a term's work that fell to each unit and each day.

If incidents came by chance alone, they would be spread in the same shares.
"""

from typing import Any

import polars as pl

from checks.cover import count_days_between
from pipeline.contract.selectors import lowercase_column, match_days_and_times, match_lines, match_units
from pipeline.figures.failures import select_metered_rows
from pipeline.figures.journeys.digest import name_selection
from pipeline.figures.judging.judged_term import JudgedTerm
from pipeline.figures.outages import select_fleet


def count_work_by_day(term: JudgedTerm[Any]) -> pl.DataFrame:
    """Return each day as `key`, with its `work`. That is its journeys, or 1 for a term that counts none."""
    step, basis = term.step, term.calculator.inputs
    if step.counted_records != "journeys":
        days = pl.date_range(term.window_from, basis.timeline.end, eager=True)
        return pl.DataFrame({"key": days.cast(pl.String), "work": 1.0})
    counts = basis.log.counts.filter(pl.col("exclusion").is_null(), _select_journeys(term, pl.col("clock")))
    return _sum_work(counts, pl.col("service_date").cast(pl.String), pl.col("journeys"))


def count_work_by_unit(term: JudgedTerm[Any]) -> pl.DataFrame:
    """Return each unit as `key`, with its `work`.

    That is its journeys, or else its usage, or else its days in service. A unit of which none is known has no
    row.
    """
    step, basis = term.step, term.calculator.inputs
    if step.counted_records == "journeys":
        since = basis.timeline.periods.index(term.window[0])
        ran = basis.log.work.filter(pl.col("place") >= since, selection=name_selection(step))
        return _sum_work(
            ran.filter(match_units(ran, step.units)), lowercase_column("unit"), pl.col("journeys")
        )
    first, last = pl.lit(term.window_from), pl.lit(basis.timeline.end)
    daily = pl.col("amount").cast(pl.Float64) / pl.col("days")
    if (usage := term.calculator.select_usage(step, term.window)) is not None:
        return _sum_work(usage.collect(), lowercase_column("unit"), daily * pl.col("days_counted"))
    for meter in ("km", "hours", "cycles"):
        rows = select_metered_rows(basis.records, meter, step.units)
        work = _sum_work(
            rows, lowercase_column("unit"), daily * count_days_between(["from", first], ["to", last])
        )
        if work.height and step.counted_records == "failures":
            return work
    served = count_days_between(["in_service_from", first], ["in_service_to", last])
    return _sum_work(select_fleet(step, basis.records, basis.timeline), lowercase_column("unit"), served)


def _select_journeys(term: JudgedTerm[Any], clock: pl.Expr) -> pl.Expr:
    step = term.step
    within = term.calculator.timeline.match_window("service_date", term.window)
    return within & match_lines(step.lines) & match_days_and_times(step, "service_date", clock)


def _sum_work(rows: pl.DataFrame, key: pl.Expr, work: pl.Expr) -> pl.DataFrame:
    sums = rows.select(key=key, work=work.cast(pl.Float64)).drop_nulls().group_by("key").sum()
    return sums.filter(pl.col("work") > 0).sort("key")

"""How a term's work was shared among units and days: what chance alone would share the incidents by."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from typing import Any

import polars as pl

from checks.cover import days_between
from pipeline.contract import Period
from pipeline.contract.selectors import clock_of, folded, of_hours, of_lines, of_units
from pipeline.contract.terms import Term
from pipeline.contract.timeline import Timeline
from pipeline.figures.failures import metered_rows
from pipeline.figures.judging.judgement import Judgement
from pipeline.figures.outages import fleet_of
from pipeline.figures.records import Days


class JourneysRun:
    """The log on its way to the figures, which is read only once: notes what each unit ran for each term."""

    def __init__(self, days: Iterable[Days], timeline: Timeline) -> None:
        self._days, self._timeline = days, timeline
        self._run: dict[Hashable, list[pl.DataFrame]] = defaultdict(list)

    def __iter__(self) -> Iterator[Days]:
        timeline, clock = self._timeline, clock_of("planned_arrival", self._timeline.contract)
        steps = {self._selection(step): step for step in timeline.contract.terms if step.counts == "journeys"}
        for days in self._days:
            log, last = days.journeys, days.journeys.select(pl.max("service_date")).item()
            for selection, step in steps.items():
                if log["unit"].null_count() < log.height and last >= selection[0].first_day:
                    ran = log.lazy().filter(_is_its(step, timeline, clock)).group_by("unit").len()
                    self._run[selection].append(ran.collect())
            yield days

    def by_unit(self, step: Term) -> pl.DataFrame:
        nothing = pl.DataFrame(schema={"unit": pl.String, "len": pl.get_index_type()})
        ran = pl.concat([nothing, *self._run[self._selection(step)]])
        return _summed(ran.filter(of_units(ran, step.units)), folded("unit"), pl.col("len"))

    def _selection(self, step: Term) -> tuple[Period, Hashable]:
        return self._timeline.window_of(step, self._timeline.period)[0], (step.lines, step.days, step.times)


def work_by_day(judged: Judgement[Any]) -> pl.DataFrame:
    """`key` and `work`."""
    step, basis = judged.step, judged.gauge.basis
    if step.counts != "journeys":
        days = pl.date_range(judged.window_from, basis.timeline.end, eager=True)
        return pl.DataFrame({"key": days.cast(pl.String), "work": 1.0})
    counts = basis.log.counts.filter(
        pl.col("exclusion").is_null(), _is_its(step, basis.timeline, pl.col("clock"))
    )
    return _summed(counts, pl.col("service_date").cast(pl.String), pl.col("journeys"))


def work_by_unit(judged: Judgement[Any], run: JourneysRun) -> pl.DataFrame:
    """`key` and `work`: journeys run, else usage, else days in service. No row where nothing says."""
    step, basis = judged.step, judged.gauge.basis
    if step.counts == "journeys":
        return run.by_unit(step)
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

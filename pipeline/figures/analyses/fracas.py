"""Failure reporting and corrective action: what fails most, why, and what is still to be done."""

from collections.abc import Mapping
from fractions import Fraction
from typing import Any

import polars as pl

from checks.cover import days_between
from pipeline.contract import Agreement
from pipeline.contract.selectors import folded
from pipeline.contract.timeline import Timeline
from pipeline.figures.analyses.lives import life_fits
from pipeline.figures.failures import Failures, metered_rows
from pipeline.figures.judging.judged_term import JudgedTerm
from pipeline.figures.records import Records
from pipeline.figures.results.analyses import Fracas, OpenAction, Ranked

_LISTED = 20


def fracas(
    agreement: Agreement, failures: Failures, lives: pl.DataFrame, records: Records, timeline: Timeline
) -> Fracas | None:
    period = failures.since_start.filter(timeline.within("date"))
    actions = _open_actions(failures, timeline)
    if period.is_empty() and actions.is_empty():
        return None
    oldest = actions.head(_LISTED).select(*OpenAction.model_fields)
    return Fracas(
        failures=period.height,
        per_100000_km=_per_distance(period, records, timeline) if period.height else None,
        items=_ranked(period, "item", {}),
        causes=_ranked(period, "cause", {cause.code: cause.label for cause in agreement.causes}),
        open_action_count=actions.height,
        open_actions=tuple(OpenAction(**row) for row in oldest.iter_rows(named=True)),
        lives=life_fits(lives),
    )


def actions_for(judged: JudgedTerm[Any], causes: list[str]) -> list[OpenAction]:
    """On the failures that a term counts or that kept its units down; for journeys, on those of `causes`."""
    gauge, step = judged.gauge, judged.step
    actions = _open_actions(gauge.basis.failures, gauge.timeline)
    if step.counts == "journeys" or actions.is_empty():
        actions = actions.filter(pl.col("cause").is_in(causes))
    else:
        counted = gauge.records(step, gauge.timeline.periods).filter(
            pl.col("counts_as").is_in(["contractor", "open"])
        )
        actions = actions.join(
            counted.select("failure_id").collect(), "failure_id", "semi", maintain_order="left"
        )
    return [OpenAction(**row) for row in actions.select(*OpenAction.model_fields).iter_rows(named=True)]


def _open_actions(failures: Failures, timeline: Timeline) -> pl.DataFrame:
    return failures.since_start.filter(
        pl.col("corrective_action").is_not_null(), (pl.col("closed_on") > timeline.end).fill_null(True)
    ).with_columns(age_days=(timeline.end - pl.col("date")).dt.total_days())


def _ranked(period: pl.DataFrame, column: str, labels: Mapping[str, str]) -> tuple[Ranked, ...]:
    groups = (
        period.group_by(key=folded(column))
        .agg(pl.col(column).min(), failures=pl.len(), contractor=(pl.col("party") == "contractor").sum())
        .sort("failures", "key", descending=[True, False], nulls_last=True)
    )
    return tuple(
        Ranked(name=name, label=labels.get(name, ""), failures=count, contractor_failures=contractor)
        for _, name, count, contractor in groups.head(_LISTED).iter_rows()
    )


def _per_distance(period: pl.DataFrame, records: Records, timeline: Timeline) -> float | None:
    counted = days_between(["from", pl.lit(timeline.start)], ["to", pl.lit(timeline.end)])
    rows = metered_rows(records, "km", None).with_columns(counted=counted).filter(pl.col("counted") > 0)
    groups = rows.group_by("days", "counted").agg(pl.col("amount").sum())
    km = sum((Fraction(amount) * part / days for days, part, amount in groups.iter_rows()), Fraction(0))
    metered = rows.select(folded("unit").unique()).to_series().implode()
    failed = period.filter(pl.col("party") == "contractor", folded("unit").is_in(metered)).height
    return float(100_000 * failed / km) if km else None

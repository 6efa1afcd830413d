"""Failure reporting and corrective action: what fails most, why, and what is still to be done."""

from collections.abc import Mapping
from fractions import Fraction
from typing import Any

import polars as pl

from checks.cover import count_days_between
from pipeline.contract import Agreement
from pipeline.contract.selectors import lowercase_column
from pipeline.contract.timeline import Timeline
from pipeline.figures.analyses.lives import fit_lives
from pipeline.figures.failures import Failures, select_metered_rows
from pipeline.figures.judging.judged_term import JudgedTerm
from pipeline.figures.records import Records
from pipeline.figures.results.analyses import Fracas, OpenAction, Ranked

_LISTED = 20


def analyse_failures(
    agreement: Agreement, failures: Failures, lives: pl.DataFrame, records: Records, timeline: Timeline
) -> Fracas | None:
    """Return the analysis of the period's failures, or None if there is no failure and no open action."""
    in_period = failures.since_start.filter(timeline.match_window("date"))
    actions = _list_open_actions(failures, timeline)
    if in_period.is_empty() and actions.is_empty():
        return None
    oldest = actions.head(_LISTED).select(*OpenAction.model_fields)
    return Fracas(
        failures=in_period.height,
        per_100000_km=_compute_rate_per_distance(in_period, records, timeline) if in_period.height else None,
        items=_rank_failures(in_period, "item", {}),
        causes=_rank_failures(in_period, "cause", {cause.code: cause.label for cause in agreement.causes}),
        open_action_count=actions.height,
        open_actions=tuple(OpenAction(**row) for row in oldest.iter_rows(named=True)),
        lives=fit_lives(lives),
    )


def list_actions_for(term: JudgedTerm[Any], causes: list[str]) -> list[OpenAction]:
    """Return the open corrective actions that bear on a term.

    They are those on the failures that it counts or that kept its units down. For a term that counts
    journeys, they are those on failures with one of the `causes`.
    """
    gauge, step = term.calculator, term.step
    actions = _list_open_actions(gauge.inputs.failures, gauge.timeline)
    if step.counted_records == "journeys" or actions.is_empty():
        actions = actions.filter(pl.col("cause").is_in(causes))
    else:
        counted = gauge.select_records(step, gauge.timeline.periods).filter(
            pl.col("counts_as").is_in([term.kind.counted_as, "open"])
        )
        actions = actions.join(
            counted.select("failure_id").collect(), "failure_id", "semi", maintain_order="left"
        )
    return [OpenAction(**row) for row in actions.select(*OpenAction.model_fields).iter_rows(named=True)]


def _list_open_actions(failures: Failures, timeline: Timeline) -> pl.DataFrame:
    return failures.since_start.filter(
        pl.col("corrective_action").is_not_null(), (pl.col("closed_on") > timeline.end).fill_null(True)
    ).with_columns(age_days=(timeline.end - pl.col("date")).dt.total_days())


def _rank_failures(in_period: pl.DataFrame, column: str, labels: Mapping[str, str]) -> tuple[Ranked, ...]:
    groups = (
        in_period.group_by(key=lowercase_column(column))
        .agg(pl.col(column).min(), failures=pl.len(), contractor=(pl.col("party") == "contractor").sum())
        .sort("failures", "key", descending=[True, False], nulls_last=True)
    )
    return tuple(
        Ranked(name=name, label=labels.get(name, ""), failures=count, contractor_failures=contractor)
        for _, name, count, contractor in groups.head(_LISTED).iter_rows()
    )


def _compute_rate_per_distance(in_period: pl.DataFrame, records: Records, timeline: Timeline) -> float | None:
    """Return the contractor's failures per 100,000 km, on the units whose distance is recorded."""
    counted = count_days_between(["from", pl.lit(timeline.start)], ["to", pl.lit(timeline.end)])
    rows = (
        select_metered_rows(records, "km", None).with_columns(counted=counted).filter(pl.col("counted") > 0)
    )
    groups = rows.group_by("days", "counted").agg(pl.col("amount").sum())
    km = sum((Fraction(amount) * part / days for days, part, amount in groups.iter_rows()), Fraction(0))
    metered = rows.select(lowercase_column("unit").unique()).to_series().implode()
    failed = in_period.filter(pl.col("party") == "contractor", lowercase_column("unit").is_in(metered)).height
    return float(100_000 * failed / km) if km else None

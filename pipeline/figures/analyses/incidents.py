"""The causes of the period's failed journeys, its worst incidents, and what the exclusions took out."""

from collections import Counter

import polars as pl

from pipeline.figures.journeys.log import COUNTED
from pipeline.figures.period_inputs import PeriodInputs
from pipeline.figures.results.analyses import CauseTally, ExclusionEffect, Incident

_INCIDENTS_LISTED = 10
# A journey that was not completed has no delay to add, whatever arrival it carries.
_DELAY = (pl.col("delay_seconds") * (pl.col("status") == "completed")).sum()


def count_causes(basis: PeriodInputs) -> tuple[CauseTally, ...]:
    """Return the failed journeys and their delay for each cause, with the commonest first."""
    knock_on = pl.col("link").eq_missing("holds")
    groups = (
        _select_failed_journeys(basis)
        .group_by("cause", "party")
        .agg(_DELAY, initial=(~knock_on).sum(), knock_on=knock_on.sum())
        .sort(pl.col("initial") + pl.col("knock_on"), "cause", descending=[True, False], nulls_last=True)
    )
    listed = {cause.code: cause for cause in basis.agreement.causes}
    tallies = []
    for row in groups.collect().iter_rows(named=True):
        cause = listed.get(row.pop("cause"))
        description = (
            vars(cause) if cause else {"code": None, "category": None, "label": "", "responsible": ""}
        )
        tallies.append(CauseTally.model_validate(row | description))
    return tuple(tallies)


def list_worst_incidents(basis: PeriodInputs) -> tuple[Incident, ...]:
    """Return the worst incidents.

    Where a ruling gives part of a chain another cause, that part is an incident of its own.
    """
    order = ["journeys", "not_completed", "delay_seconds", "service_date", "journey_id", "cause_code"]
    # Most incidents are of one or two journeys, and need no closer look.
    sizes = _select_failed_journeys(basis).group_by("initial_node", "cause").len()
    largest = sizes.filter(pl.col("len") >= pl.col("len").top_k(_INCIDENTS_LISTED).min()).collect()
    worst = (
        _select_failed_journeys(basis)
        .filter(pl.col("initial_node").is_in(largest["initial_node"].implode()))
        .group_by("initial_node", cause_code="cause")
        .agg(
            _DELAY,
            pl.first("party"),
            service_date=pl.first("initial_date"),
            journey_id=pl.first("initial_id"),
            journeys=pl.len(),
            not_completed=(pl.col("status") != "completed").sum(),
        )
        .drop("initial_node")
        .sort(order, descending=[True, True, True, False, False, False])
        .head(_INCIDENTS_LISTED)
    )
    return tuple(Incident(**row) for row in worst.collect().iter_rows(named=True))


def measure_exclusions(basis: PeriodInputs) -> tuple[ExclusionEffect, ...]:
    """Return the journeys and failures that each exclusion took out of the period."""
    timeline, contract = basis.timeline, basis.timeline.contract
    period = basis.log.counts.filter(timeline.match_window("service_date"))
    removed = dict(period.group_by("exclusion").agg(pl.col("journeys").sum()).iter_rows())
    failures = Counter(basis.failures.all.filter(timeline.match_window("date"))["exclusion"].drop_nulls())
    effects = []
    for index, exclusion in enumerate(contract.exclusion):
        if index in removed or timeline.is_reached_by(exclusion):
            begins, ends = contract.convert_to_utc(exclusion.from_), contract.convert_to_utc(exclusion.to)
            local = {"from_": begins.astimezone(contract.zone), "to": ends.astimezone(contract.zone)}
            effects.append(
                ExclusionEffect(
                    **(dict(exclusion) | local), journeys=removed.get(index, 0), failures=failures[index]
                )
            )
    return tuple(effects)


def _select_failed_journeys(basis: PeriodInputs) -> pl.LazyFrame:
    failed = pl.col("level") >= basis.timeline.contract.find_failing_level()
    return basis.journeys.lazy().filter(basis.timeline.match_window("service_date"), COUNTED, failed)

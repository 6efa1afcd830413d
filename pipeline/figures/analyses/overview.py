"""An overview of the period's records, in which a reader may see what no check does."""

from datetime import date
from typing import Any, NamedTuple

import polars as pl

from checks.profile import RecordProfile, profile_records, sum_journey_counts
from pipeline.figures.analyses.burden import PARTS, list_burden
from pipeline.figures.judging.judged_term import JudgedTerm
from pipeline.figures.period_inputs import PeriodInputs

# No more records than this are a few.
_FEW = 5


class HeavyRecord(NamedTuple):
    """A journey with its knock-on delays, a failure or an outage, and how much of a term it carries."""

    day: date
    name: str
    unit: str | None
    amount: float
    share: float


def profile_period(inputs: PeriodInputs) -> dict[str, RecordProfile]:
    """Return the profile of each kind of record that terms are measured on, if the period has any."""
    timeline, zone = inputs.timeline, inputs.timeline.contract.zone
    hours, delays = (
        inputs.log.sifted[name].filter(timeline.match_window("service_date")) for name in ("hours", "delays")
    )
    profiles = {"journeys": sum_journey_counts(hours, delays, zone)}
    for kind in ("failures", "downtime", "usage"):
        profiles[kind] = profile_records(
            kind, getattr(inputs.records, kind), zone, (timeline.start, timeline.end)
        )
    return {kind: profile for kind, profile in profiles.items() if profile.days}


def list_heavy_records(term: JudgedTerm[Any]) -> list[HeavyRecord]:
    """Return the few records that carry over half of a term with money at stake, or none if no few do.

    Among many records, the few must be at least twice as large as the others on average.
    """
    if not term.agreed or (not term.damages and term.at_stake == 0):
        return []
    records = (
        list_burden(term, term.window)
        .collect()
        .group_by("day", "incident")
        .agg(pl.min("unit"), pl.sum("amount"))
        .sort("amount", "day", "incident", descending=[True, False, False])
    )
    total = int(records["amount"].sum())
    few = records.filter(2 * (pl.col("amount").cum_sum() - pl.col("amount")) <= total)
    carried, others = int(few["amount"].sum()), records.height - few.height
    if records.height <= _FEW:
        few = records
    elif few.height > _FEW or carried * others < 2 * (total - carried) * few.height:
        return []
    return [
        HeavyRecord(day, name, unit, amount / PARTS[term.amount_in], amount / total)
        for day, name, unit, amount in few.iter_rows()
    ]

"""This module builds the warranty register, which says for each unit when its warranty ends."""

from collections.abc import Mapping
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from math import ceil
from typing import Any, Literal, NamedTuple

import polars as pl
from pydantic import Field

from checks.cover import count_days_between
from pipeline.contract.selectors import lowercase_column
from pipeline.contract.warranties import Warranty
from pipeline.figures.period_inputs import PeriodInputs
from pipeline.figures.results.terms import Figure

from .milestones import NEVER

# The forecast goes by the mileage of a unit's last so many days with recorded usage.
RECENT_DAYS = 90


class UnitWarranty(Figure):
    """One unit's warranty, as of the period's last day."""

    first_day: date = Field(serialization_alias="from")
    """The first day."""
    until: date | None
    """The last day. While the distance is not reached it is the time limit, or null if there is none."""
    state: Literal["running", "ended", "unknown"]
    """It is `unknown` if a gap in the usage hides whether the distance was reached."""
    ended_by: Literal["time", "km"] | None
    extended_days: int
    """The days by which the contractor's outages have moved the time limit."""
    km_left: float | None
    """The distance limit less the recorded usage, and at least 0. Null with no distance limit."""
    expected_until: date | None
    """A forecast at the unit's recent mileage. It decides nothing."""


class Mileage(NamedTuple):
    """A unit's recorded usage up to the period's last day."""

    km: Fraction = Fraction(0)
    days_recorded: int = 0
    recent_km_a_day: Fraction = Fraction(0)


def build_register(inputs: PeriodInputs) -> dict[str, dict[str, UnitWarranty]]:
    """Return each unit's entry, by the warranty's id and the unit's name."""
    warranties, last_day = inputs.timeline.contract.warranty, inputs.timeline.end
    mileages = measure_mileages(inputs) if any(warranty.km for warranty in warranties) else {}
    return {
        warranty.id: {
            unit["unit"]: _build_entry(warranty, unit, mileages.get(unit["key"], Mileage()), last_day)
            for unit in inputs.failures.warranties.get_units(warranty).iter_rows(named=True)
        }
        for warranty in warranties
    }


def measure_mileages(inputs: PeriodInputs) -> dict[str, Mileage]:
    """Return the mileage of each unit that has usage, by its name in lower case."""
    last_day = pl.lit(inputs.timeline.end)
    rows = inputs.records.usage.drop_nulls("km").filter(pl.col("from") <= last_day)
    rows = rows.with_columns(key=lowercase_column("unit"), last=pl.min_horizontal("to", last_day))
    recent_from = pl.max("last").over("key") - timedelta(days=RECENT_DAYS - 1)
    # Rows that count by the same shares are added up first, which leaves a few exact sums for each unit.
    groups = (
        rows.with_columns(
            days=count_days_between(["from"], ["to"]),
            counted=count_days_between(["from"], ["last"]),
            recent=count_days_between(["from", recent_from], ["last"]),
        )
        .group_by("key", "days", "counted", "recent")
        .agg(pl.sum("km"), rows=pl.len())
        .group_by("key")
        .agg(pl.all())
    )
    mileages = {}
    for key, *columns in groups.iter_rows():
        total, recent_total, days_recorded, recent_days = Fraction(0), Fraction(0), 0, 0
        for days, counted, recent, km, row_count in zip(*columns, strict=True):
            total += Fraction(km) * counted / days
            days_recorded += counted * row_count
            if recent:
                recent_total += Fraction(km) * recent / days
                recent_days += recent * row_count
        mileages[key] = Mileage(total, days_recorded, recent_total / recent_days)
    return mileages


def _build_entry(
    warranty: Warranty, unit: Mapping[str, Any], mileage: Mileage, last_day: date
) -> UnitWarranty:
    is_reached = unit["km_latest"] <= last_day
    until = min(unit["time_limit"], unit["km_latest"]) if is_reached else unit["time_limit"]
    state: Literal["running", "ended", "unknown"] = "running"
    ended_by: Literal["time", "km"] | None = None
    if until < last_day:
        state, ended_by = "ended", "time" if until == unit["time_limit"] else "km"
    elif unit["km_earliest"] <= last_day and unit["km_earliest"] < unit["km_latest"]:
        state = "unknown"
    expected = until
    if warranty.km and state != "ended" and not is_reached:
        expected = min(until, _forecast_day_of_distance(warranty.km, unit, mileage, last_day))
    return UnitWarranty(
        first_day=unit["in_service_from"],
        until=None if until == NEVER else until,
        state=state,
        ended_by=ended_by,
        extended_days=unit["extended_days"],
        km_left=float(max(Fraction(warranty.km) - mileage.km, Fraction(0))) if warranty.km else None,
        expected_until=None if expected == NEVER else expected,
    )


def _forecast_day_of_distance(km: Decimal, unit: Mapping[str, Any], mileage: Mileage, last_day: date) -> date:
    """Return the day on which the unit reaches the distance, if it runs as it recently did.

    The days that have no usage are taken to have had that mileage too.
    """
    if not mileage.recent_km_a_day or (unit["in_service_to"] or NEVER) <= last_day:
        return NEVER
    days_missing = max((last_day - unit["in_service_from"]).days + 1 - mileage.days_recorded, 0)
    days_left = ceil((Fraction(km) - mileage.km) / mileage.recent_km_a_day) - days_missing
    return last_day + timedelta(days=min(days_left, (NEVER - last_day).days))

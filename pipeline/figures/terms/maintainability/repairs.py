"""This module joins rows of corrective downtime into repairs, and decides which of them count for a step."""

from datetime import datetime

import numpy as np
import polars as pl

from pipeline.contract import Period
from pipeline.contract.selectors import match_units
from pipeline.figures.attribution import name_first_true, select_clear_code
from pipeline.figures.counted_time import build_unit_clocks, to_microseconds
from pipeline.figures.period_inputs import PeriodInputs

from .keys import MaintainabilityTerm


class Repairs:
    """The repairs of one step's units and items, of any date.

    A repair is the corrective rows that share a `failure_id`, or one corrective row that has none. `rows` has
    those rows, each with the number of its `repair`.
    """

    def __init__(self, step: MaintainabilityTerm, inputs: PeriodInputs) -> None:
        self._timeline = inputs.timeline
        rows = _number_repairs(step, inputs)
        self._repairs = _decide_what_counts(step, inputs, rows)
        self.rows = rows.join(self._repairs, on="repair", how="semi", maintain_order="left")
        # Each unit's clock stands still during the exclusions that reach it.
        units = self.rows["unit"].unique().sort()
        self._clocks, clock_of_unit = build_unit_clocks(self._timeline, step, units.to_list())
        self._clock_of_row = clock_of_unit[units.search_sorted(self.rows["unit"]).to_numpy()]

    def select_for_window(self, window: list[Period]) -> pl.DataFrame:
        """Return the repairs that ended in the window, and those that were unfinished at its end.

        Each has its `length` in microseconds, which for an unfinished one is its length so far, and
        `counts_as`. A repair that ends at midnight belongs to the day before.
        """
        first, after = self._timeline.get_window_edges(window)
        finished = (pl.col("end") <= after).fill_null(False)
        in_window = (finished & (pl.col("end") > first)) | (~finished & (pl.col("start") < after))
        repairs = self._repairs.filter(in_window)
        may_count = pl.col("counts_as").is_in(["counted", "open"])
        override = name_first_true(
            excluded=may_count & (pl.col("length") == 0) & (pl.col("covered") > 0),
            unfinished=may_count & ~finished,
        )
        return (
            repairs.join(self._measure_lengths(repairs["repair"], after), on="repair")
            .with_columns(
                end=pl.when(finished).then("end"), counts_as=override.fill_null(pl.col("counts_as"))
            )
            .sort("start", "unit", "failure_id", "repair")
        )

    def _measure_lengths(self, repairs: pl.Series, until: datetime) -> pl.DataFrame:
        """Return the time that each repair has `covered` so far, and its `length` without exclusions."""
        rows = self.rows.with_columns(clock=pl.Series(self._clock_of_row)).filter(
            pl.col("repair").is_in(repairs.implode())
        )
        end = pl.col("end").fill_null(until).clip(None, until)
        # A row adds only what the rows before it have not covered.
        start = pl.max_horizontal("start", end.cum_max().shift().over("repair"))
        starts, ends = (
            edge.dt.epoch("us").to_numpy()
            for edge in rows.select(start=pl.min_horizontal(start, end), end=end)
        )
        # The clocks begin at the contract's start, but a repair that began earlier counts whole.
        [origin] = to_microseconds([self._timeline.get_start_of_day(self._timeline.contract.starts)])
        lengths = np.minimum(ends, origin) - np.minimum(starts, origin)
        for index, clock in enumerate(self._clocks):
            on_clock = rows["clock"].to_numpy() == index
            lengths += np.where(on_clock, clock.count_until(ends) - clock.count_until(starts), 0)
        measured = rows.select("repair", length=pl.Series(lengths), covered=pl.Series(ends - starts))
        return measured.group_by("repair").sum()


def _number_repairs(step: MaintainabilityTerm, inputs: PeriodInputs) -> pl.DataFrame:
    """Return the corrective rows of the step's units by time, with `repair`, `party` and `has_cause`."""
    downtime, failures = inputs.records.downtime, inputs.failures.all
    has_cause = select_clear_code(inputs.agreement).is_not_null() | pl.col("failure_id").is_in(
        failures.drop_nulls("cause")["failure_id"].implode()
    )
    number = pl.int_range(pl.len())
    return (
        downtime.with_columns(party=inputs.attribute_downtime(step), has_cause=has_cause.fill_null(False))
        .filter(pl.col("kind") == "corrective", match_units(downtime, step.units))
        .sort("start", "unit", "party", "end")
        .with_columns(repair=number)
        .with_columns(
            repair=pl.when(pl.col("failure_id").is_null())
            .then("repair")
            .otherwise(pl.col("repair").min().over("failure_id"))
        )
    )


def _decide_what_counts(step: MaintainabilityTerm, inputs: PeriodInputs, rows: pl.DataFrame) -> pl.DataFrame:
    """Return one row for each repair, with how it counts once it is finished."""
    repairs = rows.group_by("repair", maintain_order=True).agg(
        pl.col("failure_id", "unit", "start", "delivery", "file_line").first(),
        end=pl.when(pl.col("end").null_count() == 0).then(pl.col("end").max()),
        # The earliest row that has a cause says whose the repair is.
        party=pl.coalesce(pl.col("party").filter("has_cause").first(), pl.col("party").first()),
    )
    failures = inputs.failures.all
    repairs = repairs.join(
        failures.select("failure_id", "item", has_record=True),
        on="failure_id",
        how="left",
        maintain_order="left",
    )
    left_out, is_open = pl.lit(None, pl.String), pl.lit(False)
    if step.needs_failure_records:
        # The repair's own rows have already settled its unit and its cause, so neither is open here.
        own_units = repairs.select("failure_id", repaired_unit="unit")
        known = failures.join(own_units, on="failure_id").with_columns(
            unit="repaired_unit", cause=pl.col("cause").fill_null("")
        )
        selected = inputs.failures.apply_selectors(known.drop("repaired_unit"), step)
        repairs = repairs.join(
            selected.select("failure_id", "left_out", "open_because", selected=True),
            on="failure_id",
            how="left",
            maintain_order="left",
        ).filter(pl.col("selected").is_not_null() | pl.col("has_record").is_null())
        left_out = name_first_true(no_failure_record=pl.col("has_record").is_null()).fill_null(
            pl.col("left_out")
        )
        is_open = pl.col("open_because").is_in(["severity", "warranty"])
    if step.contractor_causes:
        left_out = name_first_true(operator=pl.col("party") == "operator").fill_null(left_out)
        is_open |= pl.col("party") == "open"
    return repairs.select(
        *("repair", "failure_id", "unit", "item", "start", "end", "delivery", "file_line"),
        counts_as=left_out.fill_null(name_first_true(open=is_open, counted=pl.lit(True))),
    )

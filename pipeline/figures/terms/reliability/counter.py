"""This module decides which failure records count for a step, and how many its limit allows."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from math import floor, isqrt

import polars as pl

from pipeline import stats
from pipeline.contract import Period
from pipeline.contract.selectors import match_units
from pipeline.figures.attribution import name_first_true
from pipeline.figures.period_inputs import PeriodInputs

from .cover import add_cover
from .exposure import Exposure
from .keys import DefectRule, ReliabilityTerm


class FailureCounter:
    """The failures of one step, each with how it counts in `counts_as`, and the step's exposure."""

    def __init__(self, step: ReliabilityTerm, inputs: PeriodInputs) -> None:
        self.step = step
        self.exposure = Exposure(step, inputs)
        timeline, failures = inputs.timeline, inputs.failures.select_for_term(step, for_exposure=True)
        day, defect, left_out = pl.col("date"), is_defect(step.only_if), pl.col("left_out")
        counts_as = name_first_true(
            operator=pl.col("party") == "operator",
            excluded=pl.col("exclusion").is_not_null(),
            not_relevant=left_out == "not_relevant",
            other_severity=left_out == "other_severity",
            no_defect=~defect,
            burn_in=day < pl.col("maybe_from"),
            out_of_warranty=(left_out == "out_of_warranty") | (day > pl.col("maybe_to")),
            contractor=pl.col("open_because").is_null() & defect & day.is_between("sure_from", "sure_to"),
            open=pl.lit(True),
        )
        # A failure that names no unit is not set against the exposure of some units. It is a finding.
        rows = add_cover(failures.filter(match_units(failures, step.units)), step, inputs.records)
        self.rows = rows.select(*inputs.failures.all.columns, counts_as=counts_as)
        self._counts: dict[Period, Counter[str]] = {period: Counter() for period in timeline.periods}
        for place, name, count in (
            self.rows.group_by(timeline.find_period_index("date"), "counts_as").len().rows()
        ):
            self._counts[timeline.periods[place]][name] = count

    def count(self, periods: Sequence[Period]) -> Counter[str]:
        """Return the number of failures in these periods, by how they count."""
        return sum((self._counts[period] for period in periods), Counter())


def is_defect(rule: DefectRule | None) -> pl.Expr:
    """Return whether a failure meets the rule. It is null where the record leaves empty what would decide."""
    if rule is None:
        return pl.lit(True)
    conditions = [pl.col("vehicle_replaced")] if rule.vehicle_replaced else []
    if rule.delay_over_seconds is not None:
        conditions.append(pl.col("delay_seconds") > rule.delay_over_seconds)
    return pl.any_horizontal(conditions)


def compute_judged_count(step: ReliabilityTerm, failures: int) -> Fraction:
    """Return the failures observed, or the bound on their expected number that the term is judged on."""
    if step.judged_on == "observed":
        return Fraction(failures)
    bounds = stats.poisson_rate(failures, 1, confidence=float(step.confidence))
    return Fraction(bounds.upper if step.judged_on == "upper_bound" else bounds.lower)


def count_allowed_failures(step: ReliabilityTerm, exposure: Fraction) -> int | None:
    """Return the most failures that meet the limit, or None if even zero leaves the upper bound above it."""
    allowance = step.limit_rate * exposure
    if step.judged_on == "observed":
        return floor(allowance)
    # No bound lies more than ten standard deviations from its count.
    counts = range(floor(allowance) + 10 * isqrt(floor(allowance)) + 200)
    meeting = bisect_right(counts, allowance, key=lambda failures: compute_judged_count(step, failures))
    return meeting - 1 if meeting else None

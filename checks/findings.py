"""This module defines findings, which point out what is readable but doubtful in the records."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Literal, get_args

import polars as pl

from pipeline.contract import Cause
from pipeline.contract.selectors import lowercase_column

EXAMPLES_KEPT = 5
JOURNEY_KEY = ["service_date", "journey_id"]
JOURNEY_LABEL = pl.format("{}/{}", *JOURNEY_KEY)

FindingCode = Literal[
    # Journeys; `count` is journeys unless the name says days.
    "days_without_journeys",
    "earlier_days_without_journeys",  # in the three periods before, with none planned
    "days_without_timetable",  # on these the denominator rests on the log alone
    "days_with_few_journeys",  # under half of what is usual on that day of the week
    "no_arrival",  # completed, and no actual arrival, however the rules settle it
    "missing_from_log",
    "not_in_timetable",  # logged, and not counted
    "planned_time_differs",  # the timetable's was used
    "journeys_before_start",  # not counted
    "unattributed_journeys",  # failed in some class with no cause, however the rules settle it
    "broken_links",
    "link_loops",
    "corrected_journeys",
    "very_early",  # two hours or more
    "very_late",  # twelve hours or more
    "far_from_service_date",  # planned to arrive before its service date, or over two days after it began
    "all_delays_zero",
    "whole_minutes",  # every time is a whole minute, and a threshold is not
    "journeys_without_line",  # and a term or an exclusion is for some lines only
    "journeys_without_weight",  # no journey of a weighted term has a weight, so it has no data
    "line_never_recorded",  # count is lines of terms in force and exclusions: are they spelt the same?
    "journeys_without_unit",  # and not excluded, since an exclusion is for some units only
    "diagnostics_without_journey",
    # Any record.
    "unknown_codes",  # examples are the codes
    "rulings_without_subject",
    # Failures, usage and downtime.
    "unattributed_failures",
    "corrected_failures",
    "failures_before_start",  # not counted
    "nil_return_contradicted",  # failures on dates declared to have none; they count
    "downtime_outside_service",  # rows of units not listed or not in service then; not counted
    "downtime_still_open",  # counted to the period's end
    # For one term, named in `term`.
    "quarters_without_failure_records",
    "item_never_recorded",  # no failure record since the start has the term's item: is it spelt the same?
    "item_without_failures",  # one of a term's several items that no record names, nor anything like it
    "failures_without_unit",  # not counted, since the term is for some units only
    "failures_without_delay",  # open, since the term's defect rule needs what the record leaves empty
    "days_without_usage",
    "units_with_usage_gaps",  # count is units
    "units_with_unknown_cover",  # count is units
    "step_inside_quarter",  # it takes effect next period; the example is its date
]


@dataclass(frozen=True)
class Finding:
    """Something in the records that a reader of the report should know. A finding changes no figure.

    For example, `Finding("very_late", 2, ("2026-01-05/T1", "2026-01-09/T4"))` says that two journeys arrived
    twelve hours late or more. A finding with a count of 0 is dropped before it reaches the report.
    """

    code: str
    """A `FindingCode`, or the code of a doubt."""
    count: int
    examples: tuple[str, ...] = ()
    """The first few cases, each as DATE/ID, an id, a code, a date or FIRST..LAST."""
    term: str | None = None


def make_row_finding(
    code: FindingCode, rows: pl.DataFrame, name: pl.Expr | str, term: str | None = None
) -> Finding:
    """Return a finding that counts these rows. `name` gives the text of an example."""
    examples = rows.select(name).to_series().unique().bottom_k(EXAMPLES_KEPT) if rows.height else ()
    return Finding(code, rows.height, tuple(examples), term)


def make_day_finding(code: FindingCode, days: Sequence[date], term: str | None = None) -> Finding:
    """Return a finding that counts these days. Its examples are the runs of consecutive days."""
    runs: list[list[date]] = []
    for day in sorted(days):
        if runs and runs[-1][1] + timedelta(days=1) == day:
            runs[-1][1] = day
        else:
            runs.append([day, day])
    examples = tuple(str(first) if first == last else f"{first}..{last}" for first, last in runs)
    return Finding(code, len(days), examples, term)


def has_unknown_code(causes: Sequence[Cause]) -> pl.Expr:
    """Return whether a row's cause code is missing from the agreed list."""
    return ~lowercase_column("cause_code").is_in([cause.code.lower() for cause in causes])


def count_unknown_codes(rows: pl.DataFrame, causes: Sequence[Cause]) -> Finding:
    """Return the finding on cause codes that are missing from the agreed list."""
    coded = rows.select("cause_code").drop_nulls()
    return make_row_finding("unknown_codes", coded.filter(has_unknown_code(causes)), "cause_code")


def merge_findings(findings: Iterable[Finding]) -> tuple[Finding, ...]:
    """Return one finding for each code and term, in the order of `FindingCode`.

    This allows the journeys to be examined a few days at a time.
    """
    sums: dict[tuple[str, str | None], Finding] = {}
    for new in (finding for finding in findings if finding.count):
        old = sums.get((new.code, new.term), Finding(new.code, 0))
        examples = sorted({*old.examples, *new.examples})[:EXAMPLES_KEPT]
        sums[new.code, new.term] = Finding(new.code, old.count + new.count, tuple(examples), new.term)
    order = {code: place for place, code in enumerate(get_args(FindingCode))}
    return tuple(sorted(sums.values(), key=lambda finding: order.get(finding.code, -1)))

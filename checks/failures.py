"""This module finds what is readable but doubtful in the failure and downtime records."""

from collections.abc import Iterator, Sequence
from difflib import SequenceMatcher

import polars as pl

from checks.cover import find_uncovered_days
from checks.findings import Finding, count_unknown_codes, make_row_finding
from pipeline.contract import Cause, Period
from pipeline.contract.selectors import lowercase_column, match_items
from pipeline.contract.terms import Term
from pipeline.contract.timeline import Timeline

# This is the share of letters that two names have in common when two of four are swapped.
_SIMILAR_FROM = 0.75


def screen_failures(
    failures: pl.DataFrame,
    rulings: pl.DataFrame,
    nil_returns: pl.DataFrame,
    causes: Sequence[Cause],
    timeline: Timeline,
) -> Iterator[Finding]:
    """Yield the findings on the period's failure records and on the rulings about failures."""
    in_period = failures.filter(timeline.match_window("date"))
    rulings = rulings.drop_nulls("failure_id")
    before_start = pl.col("date").is_between(timeline.period.first_day, timeline.start, closed="left")
    undeclared = pl.Series(find_uncovered_days(nil_returns, timeline).get(timeline.period, []), dtype=pl.Date)
    declared = ~pl.col("date").is_in(undeclared.implode())
    yield make_row_finding("unattributed_failures", in_period.filter(pl.col("cause").is_null()), "failure_id")
    yield make_row_finding("corrected_failures", in_period.filter("corrects"), "failure_id")
    yield make_row_finding("failures_before_start", failures.filter(before_start), "failure_id")
    yield make_row_finding("nil_return_contradicted", in_period.filter(declared), "failure_id")
    yield make_row_finding(
        "rulings_without_subject", rulings.join(failures, on="failure_id", how="anti"), "failure_id"
    )
    yield count_unknown_codes(in_period, causes)
    yield count_unknown_codes(rulings.join(in_period, on="failure_id", how="semi"), causes)


def find_missing_failure_records(
    term: Term, failures: pl.DataFrame, unreported: Sequence[Period]
) -> Iterator[Finding]:
    """Yield the findings on periods and items for which a term has no failure records."""
    yield Finding("quarters_without_failure_records", len(unreported), (*map(str, unreported),), term.id)
    unseen = [
        item
        for item in term.item_names
        if failures.height and failures.filter(match_items([item])).is_empty()
    ]
    # A rare part among several has simply not failed yet, unless the records have a name much like it.
    if unseen and len(unseen) < len(term.item_names):
        others = (
            failures.filter(~match_items(term.item_names))
            .select(lowercase_column("item").unique())
            .to_series()
        )
        rare = [item for item in unseen if not any(_is_similar(item.lower(), other) for other in others)]
        yield Finding("item_without_failures", len(rare), tuple(rare), term.id)
        unseen = [item for item in unseen if item not in rare]
    yield Finding("item_never_recorded", len(unseen), tuple(unseen), term.id)


def _is_similar(item: str, other: str) -> bool:
    return item in other or SequenceMatcher(None, item, other).ratio() >= _SIMILAR_FROM


def count_failures_without_unit(term: Term, failures: pl.DataFrame) -> Finding:
    """Return the finding on failures that a term for some units cannot count, as they name no unit."""
    rows = failures.filter(
        match_items(term.item_names), pl.col("unit").is_null(), pl.col("party") != "operator"
    )
    return make_row_finding("failures_without_unit", rows, "failure_id", term.id)


def screen_downtime(downtime: pl.DataFrame, timeline: Timeline) -> Iterator[Finding]:
    """Yield the findings on the period's downtime.

    The rows have their unit's time in service as `in_from` and `in_to`, and have an end even if they are
    `still_open`.
    """
    period_start, period_end = timeline.get_window_edges([timeline.period])
    end = pl.col("end").clip(None, period_end)
    in_period = downtime.filter(end > pl.col("start").clip(period_start))
    in_service = (pl.col("start") >= pl.col("in_from")) & (end <= pl.col("in_to"))
    in_a_fleet = lowercase_column("unit").is_in(
        [unit.lower() for term in timeline.contract.terms for unit in term.fleet or ()]
    )
    yield make_row_finding(
        "downtime_outside_service", in_period.filter(~in_service.fill_null(in_a_fleet)), "unit"
    )
    yield make_row_finding("downtime_still_open", in_period.filter("still_open"), "unit")

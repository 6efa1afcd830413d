"""The time to repair, with each figure worked out by hand."""

from decimal import Decimal

import pytest

from pipeline.refusal import Refusal
from tests.figures.build import agreement, at, failure, results

TERM = '[[maintainability]]\nid = "repairs"\nlimit_hours = 3\n'


def down(start, end, failure_id=None, code="T1", unit="V1", kind="corrective"):
    row = {"unit": unit, "start": at(f"2026-{start}"), "end": end and at(f"2026-{end}"), "kind": kind}
    return row | {"failure_id": failure_id, "cause_code": code}


def repair(day, hours, *more, **named):
    return down(f"01-{day:02}T00:00", f"01-{day:02}T{hours:02}:00", *more, **named)


def judge(keys, downtime, quarter="2026-Q1", **rows):
    return next(term for term in results(TERM + keys, quarter, downtime=downtime, **rows).terms if term.steps)


def test_the_rows_of_a_failure_are_one_repair_and_overlaps_count_once():
    rows = [
        down("01-05T08:00", "01-05T10:00", "F1"),
        down("01-05T09:00", "01-05T11:00", "F1"),
        down("01-05T11:00", "01-06T11:00", "F1", kind="logistic"),
        down("01-06T11:00", "01-06T13:00", "F1"),
        repair(9, 2, code="O1"),
    ]
    # (5 + 2) / 2 is 3.5 hours, a sixth above the limit: two steps of 10 % begun.
    figures = judge("damages_per_step = { step = 10, amount = 100 }", rows).figures
    assert (figures.repairs, figures.hours, figures.verdict, figures.damages) == (
        2,
        3.5,
        "breach",
        Decimal(200),
    )


def test_a_repair_belongs_to_the_period_in_which_it_ends():
    rows = [repair(5, 2), down("03-31T18:00", "04-01T04:00"), down("03-31T23:00", "04-01T00:00", unit="V2")]
    first = judge("", rows).figures
    # At worst, the six hours so far join in: (2 + 1 + 6) / 3.
    assert (first.hours, first.unfinished, first.hours_worst, first.verdict) == (1.5, 1, 3, "limit_met")
    second = judge("", rows, "2026-Q2").figures
    assert (second.repairs, second.hours, second.history[0].worst) == (1, 10, 3)


def test_an_unfinished_repair_never_improves_the_figure():
    figures = judge("", [repair(5, 4), down("03-31T23:00", None)]).figures
    assert (figures.hours_best, figures.hours_worst, figures.verdict) == (4, 4, "breach")


@pytest.mark.parametrize(("percentile", "hours"), [(50, 2), (51, 3), (100, 9)])
def test_a_percentile_goes_by_nearest_rank(percentile, hours):
    rows = [repair(day, length) for day, length in enumerate((9, 1, 3, 2), start=1)]
    assert judge(f"percentile = {percentile}", rows).figures.hours == hours


def test_an_open_cause_can_move_the_mean_either_way():
    rows = [repair(1, 4), repair(2, 1, code=None), repair(3, 8, code=None), repair(4, 20, code="O1")]
    figures = judge('contractor_causes = ["technical"]', rows).figures
    assert (figures.hours, figures.hours_best, figures.hours_worst) == (4, 2.5, 6)
    assert (figures.verdict, figures.open) == ("undetermined", 2)


def test_selectors_apply_through_the_failure():
    rows = [repair(1, 2, "door"), repair(2, 9, "brake"), repair(3, 9, "unknown"), repair(4, 9)]
    failures = [failure("door", "2026-01-01"), failure("brake", "2026-01-02", item="brake")]
    figures = judge('item = "Door"', rows, failures=failures).figures
    assert (figures.repairs, figures.hours, figures.without_failure_record) == (1, 2, 2)


def test_a_failure_with_no_severity_leaves_its_repair_open():
    failures = [failure("A", severity="Major"), failure("B", code=None), failure("C", severity="minor")]
    rows = [repair(1, 2, "A"), repair(2, 6, "B"), repair(3, 20, "C")]
    figures = judge('severities = ["major"]', rows, failures=failures).figures
    assert (figures.hours, figures.hours_worst, figures.verdict) == (2, 4, "undetermined")


def test_excluded_time_is_no_part_of_a_repair():
    strike = 'from = 2026-01-01T04:00:00\nto = 2026-01-03\nreason = "Strike"\napplies_to = "downtime"'
    figures = judge(f"[[exclusion]]\n{strike}", [repair(1, 10), repair(2, 5), repair(3, 2)]).figures
    assert (figures.repairs, figures.hours) == (2, 3)


def test_with_no_repair_there_is_no_verdict():
    assert judge("", [repair(1, 2, kind="preventive")]).verdict == judge("", []).verdict == "no_data"


@pytest.mark.parametrize(
    ("keys", "remedy"),
    [
        ("target_hours = 4", "swap or correct"),
        ("percentile = 0.9", "as 90"),
        ("damages_per_failure = 5", "Use `damages_bands`"),
    ],
)
def test_keys_that_contradict_each_other_are_refused(keys, remedy):
    with pytest.raises(Refusal, match=remedy):
        agreement(TERM + keys)

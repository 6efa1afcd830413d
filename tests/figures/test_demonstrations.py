"""Demonstrations, on quarters that are met (m), breached (b), undetermined (u) or without records (-)."""

import pytest

from pipeline.refusal import Refusal
from pipeline.report.notices import Outcome
from pipeline.report.wording.demonstrations import list_plain_demonstrations
from tests.figures.build import CLASS_2, DOORS, agreement, failures, journeys, results, usage

RUN = '[[demonstration]]\nid = "acceptance"\nterms = ["2"]\nperiods = 2\n'
LATE = {"m": {}, "b": {"late": 5}, "u": {"unattributed": 5}}


def compute(quarters, keys="", term=CLASS_2, **more):
    log = [
        row
        for index, letter in enumerate(quarters)
        if letter != "-"
        for row in journeys(10, on=f"2026-{3 * index + 1:02}-05", **LATE[letter])
    ]
    return results(term + RUN + keys, f"2026-Q{len(quarters)}", journeys=log, **more)


@pytest.mark.parametrize(
    ("quarters", "keys", "expected"),
    [
        ("bm", "", ("running", 1, None, ())),
        ("mmb", "", ("passed", 0, "2026-Q2", ())),
        ("ummm", "", ("passed", 3, "2026-Q3", ())),
        ("mub", "by = 2026-09-30", ("undetermined", 0, None, ("2026-Q2",))),
        ("ubu", "by = 2026-12-31", ("running", 0, None, ("2026-Q3",))),
        ("mb", "by = 2026-12-31", ("running", 0, None, ())),
        ("mb", "by = 2026-12-30", ("failed", 0, None, ())),
        ("bmm", "by = 2026-06-30", ("failed", 1, None, ())),
    ],
)
def test_the_state_follows_from_the_run(quarters, keys, expected):
    figures = compute(quarters, keys).demonstrations["acceptance"]
    assert (figures.state, figures.run, figures.passed_in, figures.waits_on) == expected


def test_it_names_the_period_whose_records_it_waits_on():
    computed = compute("-m")
    assert list_plain_demonstrations(computed.demonstrations)[0].endswith(
        "Records are still missing for 2026-Q1."
    )
    assert Outcome.from_terms(computed.terms, None).verdicts["demonstrations", "acceptance"] == "undetermined"


def test_a_rolling_window_waits_on_the_earlier_period_that_lacks_usage():
    terms = DOORS + "window_periods = 2\n" + RUN.replace('"2"', '"doors"')
    rows = {
        "failures": failures(1) + failures(5, "2026-05-01"),
        "usage": [usage(1000, "2026-04-01", "2026-06-30")],
    }
    figures = results(terms, "2026-Q2", **rows).demonstrations["acceptance"]
    assert (figures.waits_on, figures.without_records) == (("2026-Q1", "2026-Q2"), ("2026-Q1",))


def test_a_period_before_a_term_is_in_force_is_not_met():
    later = CLASS_2 + "from = 2026-04-01\n"
    assert compute("-m", term=later).demonstrations["acceptance"].state == "running"
    last = CLASS_2 + "from = 2026-10-01\n"
    assert compute("m", "by = 2026-12-31", last).demonstrations["acceptance"].state == "failed"


@pytest.mark.parametrize("quarters", ["mm", "mb"])
def test_a_period_that_has_not_ended_decides_nothing(quarters):
    figures = compute(quarters, "by = 2026-06-30", as_of="2026-05-01").demonstrations["acceptance"]
    assert (figures.state, figures.run) == ("running", 1)


def test_the_retention_is_no_part_of_the_money():
    computed = compute("mm", "releases = 5000")
    assert (str(computed.demonstrations["acceptance"].releases), computed.money) == ("5000.00", None)


@pytest.mark.parametrize(
    ("terms", "remedy"),
    [
        (CLASS_2 + RUN.replace('"2"', '"doors"'), 'Write "2"'),
        (CLASS_2 + RUN.replace('"2"', '"2", "2"'), "Name each term once"),
        (CLASS_2 + 'window = "contract_year"\n' + RUN, "Remove its `window`"),
        (CLASS_2 + RUN + "by = 2026-06-29", "Give a later last day"),
        (CLASS_2 + RUN + RUN, "Give each clause its own"),
        ('[[fleet_defect]]\nid = "2"\nshare_percent = 50\nwindow_months = 12\n' + RUN, "has no limit"),
    ],
)
def test_a_demonstration_that_cannot_be_judged_is_refused(terms, remedy):
    with pytest.raises(Refusal, match=remedy):
        agreement(terms)

"""Doubts that reach a term through its warranty, and doubts on repairs. The values are worked out by hand."""

from dataclasses import replace

import polars as pl
import pytest

from pipeline.contract import Calendar
from pipeline.figures.compute import Computation
from pipeline.figures.records import Confirmed
from pipeline.method import Method
from pipeline.workspace.actions.confirm import find_suspects
from tests.figures import build
from tests.figures.build import failure, frame, unit, usage
from tests.figures.test_warranties import CLAIMS, EXTENDED, outage

DISTANCE = '[[warranty]]\nid = "w"\nkm = 100_000\n'
REPAIRS = '[[maintainability]]\nid = "r"\nlimit_hours = 3\ndamages_per_step = { step = 100, amount = 10 }\n'
# V1 runs 100 km a day, but January's 3,100 km have two zeros too many. That would end its warranty at once.
MISTYPED = [usage(310_000, last="2026-01-31"), usage(15_000, "2026-02-01", "2026-06-30")]


def compute(terms, period="2026-Q2", besides=None, method=None, **rows):
    records = replace(build.records(**({"units": [unit("V1")]} | rows)), **besides or {})
    agreement = build.agreement(terms)
    if method:
        agreement = replace(agreement, method=Method(method))
    return Computation(agreement, records, Calendar().parse_period(period), with_outlook=False)


def find_outcome(computation):
    """Return the doubts with their counts, the verdict, the damages, and what the worst case would add."""
    [term] = (term for term in computation.terms if term.agreed)
    doubts = {doubt.code: doubt.count for doubt in computation.doubts}
    return doubts, term.verdict, term.damages, term.working and term.working.open_could_add


@pytest.mark.parametrize(("period", "day"), [("2026-Q1", "2026-03-01"), ("2026-Q2", "2026-05-01")])
def test_a_mistyped_distance_leaves_the_claims_of_every_later_period_in_doubt(period, day):
    computation = compute(DISTANCE + CLAIMS, period, usage=MISTYPED, failures=[failure("A", day)])
    assert find_outcome(computation) == ({"implausible_usage": 1}, "nothing_due", 0, 100)


def test_such_a_doubt_can_be_confirmed_in_the_later_period():
    rows = {"usage": MISTYPED, "failures": [failure("A", "2026-05-01")]}
    [doubt] = find_suspects(compute(DISTANCE + CLAIMS, **rows), "implausible_usage")
    confirmed = Confirmed("implausible_usage", "Depot", "Checked", frozenset(doubt.suspects.rows["mark"]))
    computation = compute(DISTANCE + CLAIMS, besides={"confirmations": [confirmed]}, **rows)
    assert find_outcome(computation) == ({}, "nothing_due", 0, 0)
    assert [each.count for each in computation.results.confirmations] == [1]


def test_an_earlier_doubt_that_moves_no_claim_is_not_raised():
    terms = DISTANCE.replace("100_000", "1_000_000") + CLAIMS
    computation = compute(terms, usage=MISTYPED, failures=[failure("A", "2026-05-01")])
    assert find_outcome(computation) == ({}, "charged", 100, 0)


def test_an_outage_without_an_end_does_not_settle_a_claim_by_its_extension():
    downtime = [outage("2026-02-01", None), outage("2026-03-01", "2026-03-01T02:00", failure_id="B")]
    computation = compute(EXTENDED + CLAIMS, downtime=downtime, failures=[failure("A", "2026-05-01")])
    assert find_outcome(computation) == ({"outage_without_end": 1}, "nothing_due", 0, 100)


@pytest.mark.parametrize(("method", "doubts"), [(2, {}), (3, {"implausible_usage": 1})])
def test_an_earlier_method_looks_only_at_the_window(method, doubts):
    # As recorded, the warranty ends on 30 April, before the failure. With 100 km a day in January it goes on.
    terms = '[[reliability]]\nid = "r"\nexposure = "km"\nlimit_mtbf = 50_000\nwarranty = { km = 318_900 }\n'
    computation = compute(terms, method=method, usage=MISTYPED, failures=[failure("A", "2026-05-01")])
    assert find_outcome(computation)[:2] == (doubts, "undetermined" if doubts else "limit_met")


def test_a_repair_whose_end_was_never_entered_is_in_doubt_as_well_as_unfinished():
    # The one finished repair takes 2 h. The other has lasted 59 days, or else no time at all.
    downtime = [outage("2026-02-01", None), outage("2026-03-01", "2026-03-01T02:00", failure_id="B")]
    computation = compute(REPAIRS, "2026-Q1", downtime=downtime)
    # At worst the mean is (2 + 1,416) / 2 = 709 h, which is 236 steps of 3 h begun above the limit.
    assert find_outcome(computation)[1:] == ("undetermined", 0, 2360)
    assert [doubt.suspects.count for doubt in find_suspects(computation, "outage_without_end")] == [1]


def test_a_repair_that_two_files_time_differently_is_in_doubt():
    # Together the rows cover 08:00 to 12:00. Either of them alone takes 3 hours, and both are suspects.
    rows = [
        outage("2026-02-01T08:00", "2026-02-01T11:00", failure_id="A"),
        outage("2026-02-01T09:00", "2026-02-01T12:00", failure_id="A"),
    ]
    downtime = frame("downtime", rows).with_columns(delivery=pl.Series([1, 2], dtype=pl.Int32))
    doubts, *outcome = find_outcome(compute(REPAIRS, "2026-Q1", besides={"downtime": downtime}))
    assert (list(doubts.values()), outcome) == ([2], ["undetermined", 0, 10])

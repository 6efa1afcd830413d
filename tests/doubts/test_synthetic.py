"""A quick part of `python -m benchmarks.doubts`."""

from functools import cache

import polars as pl
import pytest

from benchmarks.doubts.faults import FAULTS
from benchmarks.doubts.further_faults import FURTHER_FAULTS
from benchmarks.doubts.ordinary import ordinary
from benchmarks.doubts.trials import alarms, find_catching_checks, suspects
from checks.doubts import CHECKS, memory

space_of = cache(ordinary)
# Lines timed to the second, with 24 or 60 journeys a day: two with no timetable file, and one with.
SEEDS = (110, 160, 21)
# Beyond every check, as docs/checks.md says.
UNSEEN = {("same_failure_twice", 120), ("missing_days", 50)}
FURTHER = {
    "silent_stretch": "The middle month of downtime was never exported",
    "only_exceptions": "The control room exports only journeys with a cause",
    "stock_delay": "A lost train gets 99 minutes",
    "hours_off": "The feed misses summer time for a week",
    "twelve_hour_clock": "Downtime loses its PM",
    "same_arrival_twice": "A journey gets a new id when its platform changes",
    "outage_without_end": "A repair is never closed",
    "constant_delay": "The feed gives the plan plus 30 seconds for ten days",
    "same_failure_shifted": "Ten failures come again in UTC",
    "ran_while_down": "A repair is closed two months late, in a tidy-up",
    "similar_name": "An item has a typing error",
}


# The last three have a holiday near a change of timetable.
@pytest.mark.parametrize("seed", [*range(9), 1030, 1359, 1397])
def test_ordinary_records_change_no_outcome(seed):
    space = space_of(seed)
    _, changing = alarms(space)
    assert changing <= ({"missing_days"} if space.closed_unannounced else set())


@pytest.mark.parametrize("fault", FAULTS, ids=lambda fault: fault.form.format("n"))
def test_a_fault_at_full_strength_is_caught_by_its_own_check(fault):
    strength = [n for n in fault.strengths if (fault.code, n) not in UNSEEN][-1]
    spaces = (space_of(seed) for seed in SEEDS)
    space, spoilt = next((space, spoilt) for space in spaces if (spoilt := fault.spoil(space, strength)))
    assert suspects(spoilt, fault.kind).get(fault.code, 0) > suspects(space, fault.kind).get(fault.code, 0)


def test_every_check_has_a_fault():
    assert {fault.code for fault in FAULTS} | set(FURTHER) == set(CHECKS) - {"no_weight"}


@pytest.mark.parametrize(("code", "form"), FURTHER.items())
def test_a_further_fault_is_caught_by_a_general_check(code, form):
    (spoil,) = (faults[form] for faults in FURTHER_FAULTS.values() if form in faults)
    assert any(code in (find_catching_checks(spoil, space_of(seed)) or ()) for seed in (*SEEDS, *range(9)))


@pytest.mark.parametrize("seed", SEEDS)
def test_a_check_that_is_skipped_for_lack_of_rows_would_have_found_nothing(seed, monkeypatch):
    """`run_checks` skips a kind that has no rows, and a check whose sift has kept no journey."""
    skipped = set()

    def run_the_skipped(inputs, kind):
        for each in CHECKS.values():
            if kind == "journeys":
                is_skipped = each.sift and inputs.sifted(each.sift).is_empty()
            else:
                is_skipped = inputs.rows(kind).is_empty()
            if is_skipped and kind in each.kinds:
                found = each.find(inputs, kind)
                assert found is None or found.rows.is_empty(), each.code
                skipped.add((each.code, kind))
        return ()

    monkeypatch.setattr(memory, "run_checks", run_the_skipped)
    space, kinds = space_of(seed), {kind for each in CHECKS.values() for kind in each.kinds}
    for kind in kinds:
        suspects(space, kind)
        suspects(space.having(**{kind: space.rows[kind].clear()}), kind)
    assert skipped == {
        (each.code, kind)
        for each in CHECKS.values()
        for kind in each.kinds
        if each.sift or kind != "journeys"
    }


@pytest.mark.parametrize("rows", [0, 1, 3])
def test_next_to_no_records_raise_no_doubt_but_the_missing_days(rows):
    space = space_of(SEEDS[0])
    few = space.having(**{kind: frame.head(rows) for kind, frame in space.rows.items() if kind != "units"})
    assert alarms(few)[0] <= {"missing_days"}


def test_empty_columns_raise_no_doubt():
    space = space_of(SEEDS[0])
    empty = {"journeys": "actual_arrival", "failures": "position", "usage": "km", "downtime": "failure_id"}
    bare = space.having(**{k: space.rows[k].with_columns(pl.lit(None).alias(c)) for k, c in empty.items()})
    assert alarms(bare)[0] == set()

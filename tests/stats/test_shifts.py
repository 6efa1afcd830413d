"""Shifts and concentrations, against sums by hand and against enumeration."""

from math import comb, log

import numpy as np
import pytest

from pipeline import stats


def test_the_comparison_is_the_binomial_tail_of_the_later_share():
    compared = stats.compare_rates(22, 1, 32, 4)
    tail = sum(comb(54, k) * 0.2**k * 0.8 ** (54 - k) for k in range(22, 55))
    assert (compared.shift, compared.expected, compared.p_value) == ("worse", 8, pytest.approx(2 * tail))


@pytest.mark.parametrize(
    ("now", "exposure", "before", "shift"),
    [
        (22, 2.75, 32, "same"),
        (0, 1, 32, "better"),
        (0, 1, 0, "too_few"),
        (2, 1, 0, "too_few"),
        (3, 1, 0, "worse"),
    ],
)
def test_a_shift_goes_by_exposure_and_needs_enough_failures(now, exposure, before, shift):
    assert stats.compare_rates(now, exposure, before, 4).shift == shift


def test_the_change_point_s_p_value_is_that_of_every_way_to_place_two_failures():
    def ratio(slices):
        def at(cut):
            before = sum(each < cut for each in slices)
            sides = ((before, cut / 100), (2 - before, 2 - cut / 100))
            return sum(seen * log(seen / expected) for seen, expected in sides if seen)

        return max(at(cut) for each in slices for cut in (each, each + 1) if 0 < cut < 200)

    reached = sum(ratio((a, b)) >= ratio((170, 190)) - 1e-9 for a in range(200) for b in range(200))
    change = stats.find_change_point(stats.Histories.single([170.5, 190.5], 200))
    assert (change.time, change.p_value) == pytest.approx((170, reached / 200**2), abs=1e-6)


def test_a_fleet_s_phases_are_rates_of_one_unit():
    # Two units to time 50 at one failure each per unit of time, then one at four.
    times = np.concatenate([np.arange(0.25, 50, 0.5), np.arange(50.125, 150, 0.25)])
    change = stats.find_change_point(stats.Histories.fleet(times, np.zeros(times.size, int), [150, 50]))
    assert (change.time, change.rate_before, change.rate_after) == pytest.approx((50, 1, 4))
    assert change.p_value == 0


def test_an_excess_allows_for_all_that_were_looked_at():
    assert stats.excess_p_values([4, 0], [0.1, 0.9], among=10) == pytest.approx([10 * 0.1**4, 1])
    assert stats.largest_p_value([20, 1, 1, 1, 1, 1]) == pytest.approx(6 * 0.2**5)


def test_incidents_of_one_size_scale_the_prediction_and_mixed_ones_widen_it():
    incidents = stats.Prediction(10, 5, 16)
    assert stats.predict_total(incidents, [3] * 20) == stats.Prediction(30, 15, 48)
    mixed = stats.predict_total(incidents, [1, 5] * 10)
    assert mixed.lower < 15 < mixed.expected == 30 < 48 < mixed.upper

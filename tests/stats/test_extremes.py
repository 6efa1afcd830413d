"""Whatever the records, an estimator gives finite numbers in order or says why not."""

import dataclasses
import math
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pipeline import stats

pytestmark = pytest.mark.filterwarnings("error")
VALUES = (
    st.sampled_from([1e-3, 1.0, 2.0, 2.0000001, 1e9]) | st.floats(1e-3, 1e9) | st.integers(0, 9).map(float)
)
SHARES = st.sampled_from([0.0, 1.0]) | st.floats(1e-3, 1)


def attempt(estimator, *arguments, **keywords):
    try:
        result = estimator(*arguments, **keywords)
    except stats.NoEstimate as refusal:
        assert refusal.reason != "invalid_input"
        return None
    for name, value in dataclasses.asdict(result).items():
        if name not in ("histories", "lives", "elements") and not isinstance(value, str | None):
            assert np.isfinite(list(value.values()) if isinstance(value, dict) else value).all(), name
        if name in ("p_value", "probability", "availability"):
            assert 0 <= value <= 1
    return result


@settings(max_examples=150)
@given(
    st.lists(
        st.tuples(st.just(0.0) | VALUES, VALUES, st.lists(SHARES, max_size=5), st.booleans()),
        min_size=1,
        max_size=4,
    )
)
def test_trends(units):
    times = [[start + share * span for share in shares] for start, span, shares, _ in units]
    stopped = [bool(own) and unit[3] for own, unit in zip(times, units, strict=True)]
    ends = [
        max(own) if stop else unit[0] + unit[1] for own, unit, stop in zip(times, units, stopped, strict=True)
    ]
    numbers = [number for number, own in enumerate(times) for _ in own]
    histories = stats.Histories.fleet(
        np.concatenate(times), numbers, ends, starts=[unit[0] for unit in units], ended_at_failure=stopped
    )
    for estimator in (
        stats.laplace_test,
        stats.mil_hdbk_189_test,
        stats.lewis_robinson_test,
        stats.mean_cumulative_function,
    ):
        attempt(estimator, histories)
    if fit := attempt(stats.fit_power_law, histories):
        assert 0 < fit.beta <= 1e6
        attempt(stats.cramer_von_mises_test, fit)
        if mtbf := attempt(stats.current_mtbf, fit):
            assert 0 <= mtbf.lower <= mtbf.mtbf <= mtbf.upper
        if band := attempt(stats.expected_failures, fit, np.linspace(0, max(ends), 5)):
            assert band.expected[-1] == pytest.approx(fit.events, rel=1e-3)
        if ahead := attempt(stats.predict_failures, fit, max(ends) / 4):
            assert 0 <= ahead.lower <= ahead.upper


@settings(max_examples=60)
@given(st.lists(st.tuples(VALUES, st.booleans(), st.sampled_from([1, 1, 2, 10**6])), min_size=1, max_size=8))
def test_lives(rows):
    lives = stats.Lives.of(*zip(*rows, strict=True))
    for name in stats.DISTRIBUTIONS:
        if fit := attempt(stats.fit_life, lives, name):
            assert fit.parameters.get("beta", 1) <= 1e4
            assert all(0 <= fit.reliability(time) <= 1 for time in (0, 1e-3, 5, 1e9))
            with suppress(stats.NoEstimate):
                assert math.isfinite(fit.quantile(0.1))
            if bounds := attempt(stats.life_bounds, fit):
                assert all(
                    low <= fit.parameters[key] <= high for key, (low, high) in bounds.parameters.items()
                )


@given(
    st.integers(0, 10**6), VALUES, VALUES, st.integers(-1, 10**4), st.lists(st.integers(1, 10**5), max_size=5)
)
def test_rates_and_risks(count, first, second, allowed, sizes):
    attempt(stats.poisson_rate, count, first)
    attempt(stats.exceedance_risk, count, first, second, allowed)
    attempt(stats.clustered_exceedance_risk, sizes, first, second, allowed)
    attempt(stats.availability_interval, first, count, second, len(sizes))
    attempt(stats.conditional_availability_interval, first, second, count)
    attempt(stats.downtime_trend, [*sizes, first])


@given(
    st.lists(st.tuples(st.floats(1e-3, 1), SHARES, SHARES), min_size=1, max_size=5), st.floats(1e-3, 0.999)
)
def test_allocation(rows, target):
    elements = [stats.Element(now, min(1, now + room * (1 - now)), ease) for now, room, ease in rows]
    if found := attempt(stats.allocate_reliability, elements, target):
        assert found.system == pytest.approx(max(target, found.system_now))
        assert all(1 - 1e-9 <= share.parallel_units < math.inf for share in found.elements)

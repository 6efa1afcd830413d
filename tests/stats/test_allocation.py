import numpy as np
import pytest
from scipy import optimize

from pipeline import stats
from tests.stats.published import printed, rows


def test_the_6dg_locomotives_brake(shared):
    table = rows(shared, "allocation_6dg.csv")
    elements = [
        stats.Element(*(float(row[key]) for key in ("r_now", "r_max", "feasibility"))) for row in table
    ]
    allocation = stats.allocate_reliability(elements, 0.95)
    assert (allocation.system_now, allocation.system) == (printed("0.84"), pytest.approx(0.95, abs=1e-12))
    for row, share in zip(table, allocation.elements, strict=True):
        assert share.r == pytest.approx(float(row["printed_r"]), abs=0.001)
        assert share.parallel_units == pytest.approx(float(row["printed_parallel_units"]), abs=0.002)
    for row in table[1:]:
        shape, scale = float(row["weibull_beta"]), float(row["weibull_eta_hours"])
        assert stats.weibull_reliability(1000, shape, scale) == printed(row["r_now"])
    compressor = stats.weibull_reliability(1000, 1.1252, 9607.99)
    assert (compressor, allocation.system_now / 0.999 * compressor) == (printed("0.925"), printed("0.778"))


@pytest.mark.parametrize("target", [0.62, 0.8, 0.93])
def test_a_general_optimiser_finds_the_same_minimum(target):
    now, most, ease = np.array([[0.8, 0.9, 0.85, 0.99], [0.99, 0.999, 1.0, 0.995], [0.9, 0.1, 0.5, 0.0]])
    found = stats.allocate_reliability(
        [stats.Element(*row) for row in zip(now, most, ease, strict=True)], target
    )
    other = optimize.minimize(
        lambda r: np.log(np.exp((1 - ease) * (r - now) / (most - r)).sum()),
        (now + most) / 2,
        bounds=list(zip(now, most - 1e-3, strict=True)),
        constraints={"type": "ineq", "fun": lambda r: r.prod() - target},
        method="SLSQP",
        options={"ftol": 1e-13},
    )
    assert [share.r for share in found.elements] == pytest.approx(other.x, abs=1e-5)
    assert found.cost == pytest.approx(np.exp(other.fun))


def test_a_target_already_met_changes_nothing():
    found = stats.allocate_reliability([stats.Element(0.9, 0.99, 0.5), stats.Element(1, 1, 0.5)], 0.8)
    assert found.elements == (stats.ElementShare(0.9, 1, 1), stats.ElementShare(1, 1, None))
    assert found.cost == 1


def test_an_element_that_costs_nothing_is_raised_first():
    found = stats.allocate_reliability([stats.Element(0.9, 0.99, 1), stats.Element(0.9, 0.99, 0.5)], 0.855)
    assert [share.r for share in found.elements] == pytest.approx([0.95, 0.9])


@pytest.mark.parametrize("target", [0.99, 0.9801, 0.98009999])
def test_an_unreachable_target_says_the_most_that_can_be_reached(target):
    with pytest.raises(stats.NoEstimate, match=r"0\.9801,") as refusal:
        stats.allocate_reliability([stats.Element(0.9, 0.99, 0.5)] * 2, target)
    assert refusal.value.reason == "unreachable"


def test_severity():
    assert stats.feasibility_from_severity(3.3) == pytest.approx(0.67)

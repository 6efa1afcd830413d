import math

import numpy as np
import pytest
from scipy import stats as reference

from pipeline import stats
from tests.stats.published import answers, histories, printed


def test_nist_bounds_on_a_constant_rate(shared):
    _, expected = answers(shared, "nist_8451")
    rate = stats.poisson_rate(2, 800)
    assert (rate.mtbf_lower, rate.mtbf_upper) == (expected["lo90"], expected["hi90"])


def test_nist_reliability_growth(shared):
    table, expected = answers(shared, "nist_8452")
    fit = stats.fit_power_law(histories(table), confidence=0.8)
    n, end, b = fit.events, fit.histories.ends[0], fit.beta_unbiased
    assert fit.beta == printed("0.537229")
    assert (b, 1 - b, n / end**b) == (expected["b"], expected["growth_slope"], expected["a"])
    # NIST puts the unbiased shape into the MTBF, and bounds that by a normal approximation.
    current = stats.current_mtbf(fit)
    mtbf, z = current.mtbf * fit.beta / b, reference.norm.ppf(0.9)
    assert mtbf == expected["mtbf_end"]
    assert mtbf * n * (n - 1) / (n + z**2 / 4 + math.sqrt(n * z**2 / 2 + z**4 / 16)) ** 2 == expected["lo80"]
    assert mtbf * n * (n - 1) / (n - z * math.sqrt(n / 2)) ** 2 == expected["hi80"]
    assert current.lower < 157.7138 < 548.5566 < current.upper


def test_crows_three_systems(shared):
    table, expected = answers(shared, "crow1974")
    fit = stats.fit_power_law(histories(table))
    assert (fit.beta, fit.lambda_) == (expected["beta"], expected["lam"])
    assert (fit.beta_unbiased, fit.beta_upper) == (expected["beta_unbiased"], expected["beta_exact90_hi"])
    assert (fit.direction, fit.bounds) == ("improving", "exact")
    assert not stats.cramer_von_mises_test(fit).rejected


def test_crows_three_systems_ended_at_their_last_failures(shared):
    table, expected = answers(shared, "crow1974")
    fit = stats.fit_power_law(histories(table, ended_at_failure=True))
    assert (fit.beta, fit.lambda_) == (expected["failtrunc_beta"], expected["failtrunc_lam"])
    assert fit.beta_conditional == expected["failtrunc_beta_conditional"]
    assert fit.beta_unbiased == expected["failtrunc_beta_unbiased"]


def test_pooled_trend_tests(shared):
    table, expected = answers(shared, "crow1974_trend")
    mil = stats.mil_hdbk_189_test(histories(table))
    assert (mil.statistic, mil.degrees_of_freedom) == (expected["mil_chi2"], 72)
    assert mil.p_value == pytest.approx(2 * reference.chi2.sf(117.0092, 72), rel=1e-4)
    assert stats.laplace_test(histories(table)).statistic == expected["laplace"]


@pytest.mark.parametrize("name", ["halfbeak", "grampus", "lhd_single"])
def test_trend_tests_on_one_system(shared, name):
    table, expected = answers(shared, name)
    laplace = stats.laplace_test(histories(table)).statistic
    lewis_robinson = stats.lewis_robinson_test(histories(table)).statistic
    assert (laplace, lewis_robinson) == (expected["laplace"], expected["lr"])
    if "cv" in expected:
        assert laplace / lewis_robinson == expected["cv"]
    else:
        assert stats.mil_hdbk_189_test(histories(table)).statistic == expected["mil"]


@pytest.mark.parametrize(
    "name", ["halfbeak", "grampus", "loco_cylinders", "braking_grids1", "braking_grids2"]
)
def test_meeker_and_escobars_fits(shared, name):
    table, expected = answers(shared, name)
    fit = stats.fit_power_law(histories(table))
    found = {
        "beta": fit.beta,
        "eta": fit.eta,
        "se_beta": fit.beta_se,
        "se_eta": fit.eta_se,
        "loglik": fit.loglik,
    }
    keys = found.keys() & expected.keys()
    assert {key: found[key] for key in keys} == {key: expected[key] for key in keys}


@pytest.mark.parametrize("name", ["braking_grids1", "braking_grids2", "valve_seats"])
def test_mean_cumulative_function(shared, name):
    table, expected = answers(shared, name)
    curve = stats.mean_cumulative_function(histories(table))
    found = {f"mcf@{time:g}": value for time, value in zip(curve.times, curve.mcf, strict=True)}
    found |= {f"se@{time:g}": value for time, value in zip(curve.times, curve.se, strict=True)}
    assert found == {key: value for key, value in expected.items() if "@" in key}


def test_the_slides_interval_as_corrected():
    n, beta = 158, 0.496
    times = np.append(np.full(n - 1, math.exp(-n / beta / (n - 1))), 1.0)
    fit = stats.fit_power_law(stats.Histories.single(times))
    assert (fit.beta, fit.beta_lower, fit.beta_upper) == (
        printed("0.496"),
        printed("0.4300"),
        printed("0.5593"),
    )

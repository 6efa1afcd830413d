"""Power-law trends of failures on a clock, such as days, kilometres or journeys."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from pipeline import stats
from pipeline.contract import Period
from pipeline.figures.period_inputs import PeriodInputs
from pipeline.figures.results.analyses import (
    Curve,
    FitTestResult,
    Interval,
    Outlook,
    Phases,
    RecentTest,
    Trend,
    TrendTestResult,
)

# A risk assumes that things go on as in this many recent periods.
RISK_PERIODS = 4
# A period is compared with up to this many before it.
EARLIER_PERIODS = 4
SIGNIFICANCE_LEVEL = 0.05
_CURVE_POINTS = 60
_OBSERVED = dict.fromkeys(("time", "cumulative"), pl.Float64)
_FITTED = dict.fromkeys(("time", "expected", "lower", "upper"), pl.Float64)


@dataclass(frozen=True)
class FailuresOnClock:
    """Failures placed on a clock, such as the kilometres that each unit has run."""

    histories: stats.Histories
    # How far the clock, or each unit's, is expected to run next period.
    further: float | NDArray[np.float64]


def add_recent_test(trend: Trend, whole: Mapping[Period, tuple[int, float]], now: Period) -> Trend:
    """Return the trend with the test of period `now` against those before it.

    `whole` gives the events and the exposure of each recent period whose records are complete.
    """
    earlier = [counts for period, counts in whole.items() if period != now]
    if now not in whole or not earlier:
        return trend
    events, exposure = whole[now]
    earlier_events = sum(count for count, _ in earlier)
    earlier_exposure = sum(amount for _, amount in earlier)
    compared = stats.compare_rates(
        events, exposure, earlier_events, earlier_exposure, level=SIGNIFICANCE_LEVEL
    )
    test = RecentTest(
        events=events,
        exposure=exposure,
        earlier_periods=len(earlier),
        earlier_events=earlier_events,
        earlier_exposure=earlier_exposure,
        expected=compared.expected,
        p_value=compared.p_value,
    )
    return trend.model_copy(update={"recent": compared.shift, "recent_test": test})


def add_outlook(trend: Trend, failures: stats.Prediction, figure: Callable[[float], float]) -> Trend:
    """Return the trend with next period's outlook.

    `figure` gives the figure that would be judged with a given number of failures.
    """
    counts = {"value": failures.expected, "lower": failures.lower, "upper": failures.upper}
    figures = {name: figure(count) for name, count in counts.items()}
    outlook = Outlook(failures=Interval(**counts), figure=Interval(**figures))
    return trend.model_copy(update={"next_judged": outlook})


def convert_to_prediction(forecast: Interval) -> stats.Prediction:
    return stats.Prediction(forecast.value, int(forecast.lower or 0), int(forecast.upper or 0))


def fit_trend(trend: Trend, placed: FailuresOnClock | None, basis: PeriodInputs) -> tuple[Trend, Curve]:
    """Fit the power law, and return the trend with the fit's figures, and the curve to draw.

    Nothing is forecast from a model that is rejected, from records with gaps, or beyond the contract's end.
    """
    empty_curve = Curve(pl.DataFrame(schema=_OBSERVED), pl.DataFrame(schema=_FITTED))
    if placed is None:
        return trend, empty_curve
    histories, end = placed.histories, float(np.max(placed.histories.ends))
    fields: dict[str, Any] = {"observed_to": end}
    try:
        fit = stats.fit_power_law(histories, confidence=float(trend.confidence))
    except stats.NoEstimate:
        return trend.model_copy(update=fields), empty_curve
    fields |= {
        "beta": fit.beta,
        "beta_lower": fit.beta_lower,
        "beta_upper": fit.beta_upper,
        "beta_unbiased": fit.beta_unbiased,
        "lambda_": fit.lambda_,
        "direction": fit.direction,
    }
    fields |= _run_tests(fit)
    if fields.get("cramer_von_mises") and fields["cramer_von_mises"].rejected:
        fields["caveats"] = (*trend.caveats, "model_rejected")
    elif "records_missing" not in trend.caveats:
        with suppress(stats.NoEstimate):
            now = stats.current_mtbf(fit)
            fields["current_mtbf"] = Interval(value=now.mtbf, lower=now.lower, upper=now.upper)
            if not (basis.timeline.provisional or basis.timeline.ends_the_contract):
                coming = stats.predict_failures(fit, placed.further)
                fields["forecast"] = Interval(value=coming.expected, lower=coming.lower, upper=coming.upper)
    trend = trend.model_copy(update=fields)
    differs = trend.recent_differs and trend.direction != "too_few"
    if differs and basis.agreement.method.has("recent"):
        trend = trend.model_copy(update={"caveats": (*trend.caveats, "recent_differs")})
    if (differs or "model_rejected" in trend.caveats) and "records_missing" not in trend.caveats:
        change = stats.find_change_point(histories)
        if change.p_value <= SIGNIFICANCE_LEVEL:
            trend = trend.model_copy(update={"change_point": Phases(**asdict(change))})
    return trend, _trace_curve(fit, end)


def _trace_curve(fit: stats.PowerLawFit, end: float) -> Curve:
    """Return one unit's cumulative failures as observed, and as fitted up to `end`."""
    steps = stats.mean_cumulative_function(fit.histories)
    observed = pl.DataFrame({"time": steps.times, "cumulative": steps.mcf}, schema=_OBSERVED)
    line = pl.DataFrame(schema=_FITTED)
    with suppress(stats.NoEstimate):
        band = stats.expected_failures(fit, np.linspace(0, end, _CURVE_POINTS + 1)[1:], per_unit=True)
        line = pl.DataFrame([band.times, band.expected, band.lower, band.upper], schema=_FITTED, orient="col")
    return Curve(observed, line, float(np.min(fit.histories.starts)))


def _run_tests(fit: stats.PowerLawFit) -> dict[str, TrendTestResult | FitTestResult]:
    """Return the tests of trend and of fit, without those for which there are too few failures."""
    tests: dict[str, TrendTestResult | FitTestResult] = {}
    for name, test in (
        ("laplace", stats.laplace_test),
        ("mil_hdbk_189", stats.mil_hdbk_189_test),
        ("lewis_robinson", stats.lewis_robinson_test),
    ):
        with suppress(stats.NoEstimate):
            outcome = test(fit.histories)
            tests[name] = TrendTestResult(statistic=outcome.statistic, p_value=outcome.p_value)
    with suppress(stats.NoEstimate):
        fits = stats.cramer_von_mises_test(fit)
        tests["cramer_von_mises"] = FitTestResult(
            statistic=fits.statistic, critical_value=fits.critical_value, rejected=fits.rejected
        )
    return tests

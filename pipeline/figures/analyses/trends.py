"""Power-law trends of failures on some clock."""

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

# A risk takes things to go on as in this many periods.
RISK_PERIODS = 4
# A period is compared with up to this many before it.
EARLIER_PERIODS = 4
LEVEL = 0.05
_CURVE_POINTS = 60
_OBSERVED = dict.fromkeys(("time", "cumulative"), pl.Float64)
_FITTED = dict.fromkeys(("time", "expected", "lower", "upper"), pl.Float64)


@dataclass(frozen=True)
class Clocked:
    histories: stats.Histories
    # How far the clock, or each unit's, is expected to run next period.
    further: float | NDArray[np.float64]


def with_recent(trend: Trend, whole: Mapping[Period, tuple[int, float]], now: Period) -> Trend:
    """`whole` has the events and the exposure of those of the last periods that have whole records."""
    earlier = [counts for period, counts in whole.items() if period != now]
    if now not in whole or not earlier:
        return trend
    before = sum(events for events, _ in earlier), sum(exposure for _, exposure in earlier)
    compared = stats.compare_rates(*whole[now], *before, level=LEVEL)
    test = RecentTest(
        events=whole[now][0],
        exposure=whole[now][1],
        earlier_periods=len(earlier),
        earlier_events=before[0],
        earlier_exposure=before[1],
        expected=compared.expected,
        p_value=compared.p_value,
    )
    return trend.model_copy(update={"recent": compared.shift, "recent_test": test})


def with_outlook(trend: Trend, failures: stats.Prediction, figure: Callable[[float], float]) -> Trend:
    """`figure` gives what would be judged next period with so many failures."""
    counts = {"value": failures.expected, "lower": failures.lower, "upper": failures.upper}
    figures = {name: figure(count) for name, count in counts.items()}
    outlook = Outlook(failures=Interval(**counts), figure=Interval(**figures))
    return trend.model_copy(update={"next_judged": outlook})


def predicted(forecast: Interval) -> stats.Prediction:
    return stats.Prediction(forecast.value, int(forecast.lower or 0), int(forecast.upper or 0))


def fitted(trend: Trend, placed: Clocked | None, basis: PeriodInputs) -> tuple[Trend, Curve]:
    curve = Curve(pl.DataFrame(schema=_OBSERVED), pl.DataFrame(schema=_FITTED))
    if placed is None:
        return trend, curve
    histories, end = placed.histories, float(np.max(placed.histories.ends))
    found: dict[str, Any] = {"observed_to": end}
    try:
        fit = stats.fit_power_law(histories, confidence=float(trend.confidence))
    except stats.NoEstimate:
        return trend.model_copy(update=found), curve
    for name in ("beta", "beta_lower", "beta_upper", "beta_unbiased", "lambda_", "direction"):
        found[name] = getattr(fit, name)
    found |= _tests(fit)
    if found.get("cramer_von_mises") and found["cramer_von_mises"].rejected:
        found["caveats"] = (*trend.caveats, "model_rejected")
    elif "records_missing" not in trend.caveats:
        with suppress(stats.NoEstimate):
            now = stats.current_mtbf(fit)
            found["current_mtbf"] = Interval(value=now.mtbf, lower=now.lower, upper=now.upper)
            if not basis.timeline.provisional:
                coming = stats.predict_failures(fit, placed.further)
                found["forecast"] = Interval(value=coming.expected, lower=coming.lower, upper=coming.upper)
    trend = trend.model_copy(update=found)
    differs = trend.recent_differs and trend.direction != "too_few"
    if differs and basis.agreement.method.has("recent"):
        trend = trend.model_copy(update={"caveats": (*trend.caveats, "recent_differs")})
    if (differs or "model_rejected" in trend.caveats) and "records_missing" not in trend.caveats:
        change = stats.find_change_point(histories)
        if change.p_value <= LEVEL:
            trend = trend.model_copy(update={"change_point": Phases(**asdict(change))})
    steps = stats.mean_cumulative_function(histories)
    line = curve.fitted
    with suppress(stats.NoEstimate):
        band = stats.expected_failures(fit, np.linspace(0, end, _CURVE_POINTS + 1)[1:], per_unit=True)
        line = pl.DataFrame([band.times, band.expected, band.lower, band.upper], schema=_FITTED, orient="col")
    observed = pl.DataFrame({"time": steps.times, "cumulative": steps.mcf}, schema=_OBSERVED)
    return trend, Curve(observed, line, float(np.min(histories.starts)))


def _tests(fit: stats.PowerLawFit) -> dict[str, TrendTestResult | FitTestResult]:
    """Each is left out where there are too few failures for it."""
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

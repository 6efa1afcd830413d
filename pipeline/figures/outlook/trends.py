"""Power-law trends of each reliability term and each failure class."""

from contextlib import suppress
from decimal import Decimal
from typing import Any

import numpy as np
import polars as pl

from pipeline import stats
from pipeline.figures.failures.reliability import RateTally
from pipeline.figures.journeys.availability import ClassTally
from pipeline.figures.journeys.log import Log
from pipeline.figures.outlook.clocks import Clocked, clocked, next_quarter_days
from pipeline.figures.records import Records
from pipeline.figures.results.analyses import Caveat, FitTest, Interval, Trend, TrendTest
from pipeline.figures.results.workings import Curve
from pipeline.figures.timeline import Timeline

_CLASS_CONFIDENCE = Decimal("0.90")
# Exposure per day has changed much where one quarter's is this many times another's.
_MUCH = 1.25
_CURVE_POINTS = 60
_OBSERVED = dict.fromkeys(("time", "cumulative"), pl.Float64)
_FITTED = dict.fromkeys(("time", "expected", "lower", "upper"), pl.Float64)


def reliability_trend(tally: RateTally, records: Records, timeline: Timeline) -> tuple[Trend, Curve]:
    term = tally.term
    failures = tally.rows.filter(pl.col("counts_as") == "contractor")
    placed = clocked(tally, failures, records, timeline)
    per_day = [tally.exposure.total([quarter]) / timeline.days(quarter) for quarter in timeline.quarters]
    recorded = [float(amount) for amount in per_day if amount] or [0.0]
    caveats: dict[Caveat, bool] = {
        "exposure_changed": term.clock == "calendar" and max(recorded) > _MUCH * min(recorded),
        "records_missing": bool(tally.failures.unreported(timeline.quarters)),
        "clock_unknown": placed is None,
    }
    unfitted = Trend(
        events=failures.height,
        direction="too_few",
        clock=term.clock,
        clock_unit="days" if term.clock in ("calendar", "unit_age") else term.exposure,
        confidence=term.confidence,
        caveats=tuple(caveat for caveat, applies in caveats.items() if applies),
    )
    return _fitted(unfitted, placed, timeline)


def class_trend(tally: ClassTally, log: Log, timeline: Timeline) -> tuple[Trend, Curve]:
    """Knock-on delays come in clusters and are not Poisson, so only initial ones are events."""
    initial = tally.rows.filter(
        pl.col("standing") == "counted",
        pl.col("counts_as") == "contractor",
        pl.col("link").ne_missing("holds"),
    )
    times = initial.select(pl.col("position").cast(pl.Float64).sort()).collect().to_series().to_numpy()
    planned = tally.count(timeline.quarters, None)["planned"]
    placed = None
    if planned:
        further = tally.count([timeline.quarter], None)["planned"] * growth(log, timeline)
        placed = Clocked(stats.Histories.single(times, planned), further)
    unfitted = Trend(
        events=len(times),
        direction="too_few",
        clock="journeys",
        clock_unit="journeys",
        confidence=_CLASS_CONFIDENCE,
    )
    return _fitted(unfitted, placed, timeline)


def growth(log: Log, timeline: Timeline) -> float:
    """Next quarter's journeys as a multiple of this one's, if each day runs like those with journeys."""
    counted = log.counts.filter(timeline.within("service_date"), pl.col("exclusion").is_null())
    return next_quarter_days(timeline) / max(counted["service_date"].n_unique(), 1)


def _fitted(trend: Trend, placed: Clocked | None, timeline: Timeline) -> tuple[Trend, Curve]:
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
            if not timeline.provisional:
                coming = stats.predict_failures(fit, placed.further)
                found["next_quarter"] = Interval(
                    value=coming.expected, lower=coming.lower, upper=coming.upper
                )
    steps = stats.mean_cumulative_function(histories)
    fitted = curve.fitted
    with suppress(stats.NoEstimate):
        band = stats.expected_failures(fit, np.linspace(0, end, _CURVE_POINTS + 1)[1:], per_unit=True)
        fitted = pl.DataFrame(
            [band.times, band.expected, band.lower, band.upper], schema=_FITTED, orient="col"
        )
    observed = pl.DataFrame({"time": steps.times, "cumulative": steps.mcf}, schema=_OBSERVED)
    return trend.model_copy(update=found), Curve(observed, fitted)


def _tests(fit: stats.PowerLawFit) -> dict[str, TrendTest | FitTest]:
    """Each is left out where there are too few failures for it."""
    tests: dict[str, TrendTest | FitTest] = {}
    for name, test in (
        ("laplace", stats.laplace_test),
        ("mil_hdbk_189", stats.mil_hdbk_189_test),
        ("lewis_robinson", stats.lewis_robinson_test),
    ):
        with suppress(stats.NoEstimate):
            outcome = test(fit.histories)
            tests[name] = TrendTest(statistic=outcome.statistic, p_value=outcome.p_value)
    with suppress(stats.NoEstimate):
        fits = stats.cramer_von_mises_test(fit)
        tests["cramer_von_mises"] = FitTest(
            statistic=fits.statistic, critical_value=fits.critical_value, rejected=fits.rejected
        )
    return tests

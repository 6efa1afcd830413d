"""Reliability and availability statistics: numbers in, frozen dataclasses out.

The names exported here are the public API; docs/statistics.md describes them. The modules behind
them may change. An estimator with no answer raises `NoEstimate`, which gives the reason.
"""

from pipeline.stats.forecasts import (
    Band,
    CurrentMtbf,
    Prediction,
    current_mtbf,
    expected_failures,
    predict_failures,
)
from pipeline.stats.histories import Histories
from pipeline.stats.mean_cumulative import MeanCumulative, mean_cumulative_function
from pipeline.stats.power_law import PowerLawFit, fit_power_law
from pipeline.stats.rates import DemonstrationPlan, Rate, demonstration_plan, poisson_rate
from pipeline.stats.refusals import NoEstimate
from pipeline.stats.risk import Risk, clustered_exceedance_risk, exceedance_risk
from pipeline.stats.safety import FallbackBound, fallback_bound
from pipeline.stats.trend_tests import (
    FitTest,
    TrendTest,
    cramer_von_mises_test,
    laplace_test,
    lewis_robinson_test,
    mil_hdbk_189_test,
)
from pipeline.stats.uptime import (
    AvailabilityInterval,
    DowntimeTrend,
    PooledAvailability,
    availability_interval,
    averaging_bias,
    conditional_availability_interval,
    downtime_trend,
    pool_availability,
)

__all__ = [
    "AvailabilityInterval",
    "Band",
    "CurrentMtbf",
    "DemonstrationPlan",
    "DowntimeTrend",
    "FallbackBound",
    "FitTest",
    "Histories",
    "MeanCumulative",
    "NoEstimate",
    "PooledAvailability",
    "PowerLawFit",
    "Prediction",
    "Rate",
    "Risk",
    "TrendTest",
    "availability_interval",
    "averaging_bias",
    "clustered_exceedance_risk",
    "conditional_availability_interval",
    "cramer_von_mises_test",
    "current_mtbf",
    "demonstration_plan",
    "downtime_trend",
    "exceedance_risk",
    "expected_failures",
    "fallback_bound",
    "fit_power_law",
    "laplace_test",
    "lewis_robinson_test",
    "mean_cumulative_function",
    "mil_hdbk_189_test",
    "poisson_rate",
    "pool_availability",
    "predict_failures",
]

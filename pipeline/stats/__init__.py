"""Reliability and availability statistics. Each function takes numbers and returns a frozen dataclass.

The names exported here are the public API, which docs/reference/python-api.md lists. The modules behind them
may change. An estimator that has no answer raises `NoEstimate`, which gives the reason.

The modules import plain `scipy`, which loads `special` on first use, because many commands do not need it.
"""

from pipeline.stats.allocation import (
    Allocation,
    Element,
    ElementShare,
    allocate_reliability,
    feasibility_from_severity,
    weibull_reliability,
)
from pipeline.stats.concentration import excess_p_values, largest_p_value
from pipeline.stats.forecasts import (
    Band,
    CurrentMtbf,
    Prediction,
    current_mtbf,
    expected_failures,
    predict_failures,
    predict_total,
)
from pipeline.stats.histories import Histories
from pipeline.stats.life_fits import (
    DISTRIBUTIONS,
    Distribution,
    LifeFit,
    LifeRanking,
    fit_life,
    rank_life_fits,
    standard_quantile,
)
from pipeline.stats.life_intervals import LifeBounds, life_bounds
from pipeline.stats.lives import Lives, plotting_positions
from pipeline.stats.mean_cumulative import MeanCumulative, mean_cumulative_function
from pipeline.stats.planning import (
    FailedJourneys,
    VehiclePlan,
    apportion_availability,
    availability_from_budget,
    carry_over,
    failed_journeys,
    fit_delays,
    solve_vehicle_plan,
)
from pipeline.stats.power_law import PowerLawFit, fit_power_law
from pipeline.stats.rates import DemonstrationPlan, Rate, demonstration_plan, poisson_rate
from pipeline.stats.refusals import NoEstimate
from pipeline.stats.risk import Risk, clustered_exceedance_risk, exceedance_risk
from pipeline.stats.safety import FallbackBound, fallback_bound
from pipeline.stats.shifts import ChangePoint, RateComparison, compare_rates, find_change_point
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
    "DISTRIBUTIONS",
    "Allocation",
    "AvailabilityInterval",
    "Band",
    "ChangePoint",
    "CurrentMtbf",
    "DemonstrationPlan",
    "Distribution",
    "DowntimeTrend",
    "Element",
    "ElementShare",
    "FailedJourneys",
    "FallbackBound",
    "FitTest",
    "Histories",
    "LifeBounds",
    "LifeFit",
    "LifeRanking",
    "Lives",
    "MeanCumulative",
    "NoEstimate",
    "PooledAvailability",
    "PowerLawFit",
    "Prediction",
    "Rate",
    "RateComparison",
    "Risk",
    "TrendTest",
    "VehiclePlan",
    "allocate_reliability",
    "apportion_availability",
    "availability_from_budget",
    "availability_interval",
    "averaging_bias",
    "carry_over",
    "clustered_exceedance_risk",
    "compare_rates",
    "conditional_availability_interval",
    "cramer_von_mises_test",
    "current_mtbf",
    "demonstration_plan",
    "downtime_trend",
    "exceedance_risk",
    "excess_p_values",
    "expected_failures",
    "failed_journeys",
    "fallback_bound",
    "feasibility_from_severity",
    "find_change_point",
    "fit_delays",
    "fit_life",
    "fit_power_law",
    "laplace_test",
    "largest_p_value",
    "lewis_robinson_test",
    "life_bounds",
    "mean_cumulative_function",
    "mil_hdbk_189_test",
    "plotting_positions",
    "poisson_rate",
    "pool_availability",
    "predict_failures",
    "predict_total",
    "rank_life_fits",
    "solve_vehicle_plan",
    "standard_quantile",
    "weibull_reliability",
]

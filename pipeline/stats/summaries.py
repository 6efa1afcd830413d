"""All the figures that one kind of record gives, by name, for `railattest analyse`.

A figure that is missing is None, and `reasons` says why.
"""

from dataclasses import asdict, fields
from typing import Any

from pipeline.stats.forecasts import current_mtbf, predict_failures
from pipeline.stats.histories import Histories
from pipeline.stats.life_fits import LifeFit
from pipeline.stats.life_intervals import life_bounds
from pipeline.stats.mean_cumulative import mean_cumulative_function
from pipeline.stats.power_law import FEWEST_EVENTS, PowerLawFit, fit_power_law
from pipeline.stats.refusals import Floats, NoEstimate, Reasons
from pipeline.stats.trend_tests import (
    cramer_von_mises_test,
    laplace_test,
    lewis_robinson_test,
    mil_hdbk_189_test,
)
from pipeline.stats.uptime import (
    FEWEST_INTERVALS,
    DowntimeTrend,
    availability_interval,
    averaging_bias,
    conditional_availability_interval,
    downtime_trend,
    pool_availability,
)

Figures = dict[str, Any]
_TESTS = {"laplace": laplace_test, "mil_hdbk_189": mil_hdbk_189_test, "lewis_robinson": lewis_robinson_test}
_SHAPE = ("beta", "beta_lower", "beta_upper", "bounds", "beta_se", "beta_conditional", "beta_unbiased")


def summarise_trend(
    histories: Histories, confidence: float, ahead: float | None, reasons: Reasons
) -> tuple[Figures, PowerLawFit | None]:
    """Return the power-law fit's figures, the trend tests and the forecasts, and beside them the fit."""
    fit = None
    with reasons.catch_no_estimate("beta"):
        fit = fit_power_law(histories, confidence=confidence)
    figures: Figures = {"units": histories.ends.size, "events": histories.events, "confidence": confidence}
    figures |= {key.rstrip("_"): getattr(fit, key, None) for key in (*_SHAPE, "lambda_", "eta", "loglik")}
    if fit:
        figures["direction"] = fit.direction
    else:
        figures["direction"] = "too_few" if histories.events < FEWEST_EVENTS else None
    figures["mil_hdbk_189_df"] = None
    for key, test in _TESTS.items():
        figures[key] = figures[f"{key}_p"] = None
        with reasons.catch_no_estimate(key):
            result = test(histories)
            figures |= {key: result.statistic, f"{key}_p": result.p_value}
            if result.degrees_of_freedom:
                figures[f"{key}_df"] = result.degrees_of_freedom
    figures |= dict.fromkeys(("cramer_von_mises", "cramer_von_mises_critical", "model_fits"))
    figures["mtbf"] = figures["prediction"] = None
    if fit:
        _add_forecasts(fit, ahead, figures, reasons)

    curve = mean_cumulative_function(histories)
    if curve.se is None and histories.events:
        reasons["mcf.se"] = "It measures how units differ, and there is one unit."
    errors = [None] * curve.times.size if curve.se is None else curve.se.tolist()
    points = zip(curve.times.tolist(), curve.mcf.tolist(), errors, strict=True)
    return figures | {"mcf": [{"time": time, "mcf": mcf, "se": se} for time, mcf, se in points]}, fit


def do_units_differ(fit: PowerLawFit) -> bool:
    """Return whether β lies outside its own bounds.

    The bounds compare each unit with itself, so only a difference between the units can cause that.
    """
    return bool(fit.beta_lower and fit.beta_upper and not fit.beta_lower <= fit.beta <= fit.beta_upper)


def _add_forecasts(fit: PowerLawFit, ahead: float | None, figures: Figures, reasons: Reasons) -> None:
    if fit.bounds is None:
        reasons["bounds"] = "Every failure ended its unit's observation."
    if fit.beta_unbiased is None:
        reasons["beta_unbiased"] = "It needs windows that start at 0, with two failures or more inside."
    for key in ("lambda", "eta"):
        if figures[key] is None:
            reasons[key] = "It is too large or too small to be held as a number."
    with reasons.catch_no_estimate("cramer_von_mises"):
        test = cramer_von_mises_test(fit)
        figures["cramer_von_mises"], figures["cramer_von_mises_critical"] = (
            test.statistic,
            test.critical_value,
        )
        figures["model_fits"] = not test.rejected
    if figures["model_fits"] is False:
        for key in ("mtbf", "prediction") if ahead else ("mtbf",):
            reasons[key] = "Nothing is forecast from a model that does not fit."
        return
    with reasons.catch_no_estimate("mtbf"):
        mtbf = current_mtbf(fit)
        figures["mtbf"] = {"time": mtbf.time, "value": mtbf.mtbf, "lower": mtbf.lower, "upper": mtbf.upper}
    if ahead is not None:
        with reasons.catch_no_estimate("prediction"):
            count = predict_failures(fit, ahead)
            figures["prediction"] = {
                "ahead": ahead,
                "value": count.expected,
                "lower": count.lower,
                "upper": count.upper,
            }


def summarise_life_fit(fit: LifeFit, confidence: float, reasons: Reasons) -> Figures:
    """Return a life distribution's parameters and B10 life, with their errors and bounds."""
    name = fit.distribution
    figures: Figures = {**fit.parameters, "loglik": fit.loglik, "aicc": fit.aicc, "b10": None}
    if fit.aicc is None:
        reasons[f"{name}.aicc"] = "It needs two more lives than the distribution has parameters."
    with reasons.catch_no_estimate(f"{name}.b10"):
        if fit.quantile(0.1) < 0:
            raise NoEstimate("out_of_range", "This fit has over a tenth of the lives end before time 0.")
        figures["b10"] = fit.quantile(0.1)
    if name == "uniform":
        return figures
    figures |= {f"{key}_se": error for key, error in fit.standard_errors.items()}
    figures |= {f"{key}_{end}": None for key in (*fit.parameters, "b10") for end in ("lower", "upper")}
    with reasons.catch_no_estimate(f"{name}.bounds"):
        bounds = life_bounds(fit, confidence=confidence)
        b10 = {} if figures["b10"] is None else {"b10": (max(0.0, bounds.b10[0]), bounds.b10[1])}
        for key, (lower, upper) in (bounds.parameters | b10).items():
            figures |= {f"{key}_lower": lower, f"{key}_upper": upper}
    return figures


def summarise_availability(
    up: float, down: float, failures: float, confidence: float, reasons: Reasons, prefix: str = ""
) -> Figures:
    """Return an availability with its long-run and its conditional interval."""
    count = int(failures)
    figures = {"failures": count, "availability": up / (up + down), "few_events": True}
    with reasons.catch_no_estimate(f"{prefix}lower"):
        long_run = availability_interval(up, count, down, count, confidence=confidence)
        given = conditional_availability_interval(up, down, count, confidence=confidence)
        return (
            figures | asdict(long_run) | {"conditional_lower": given.lower, "conditional_upper": given.upper}
        )
    return figures | dict.fromkeys(
        ("lower", "upper", "mtbf", "mdt", "conditional_lower", "conditional_upper")
    )


def summarise_pooled_availability(
    up: Floats, down: Floats, failures: Floats, confidence: float, reasons: Reasons
) -> Figures:
    """Return the availability of several periods as one, and what averaging them would give instead."""
    figures = summarise_availability(float(up.sum()), float(down.sum()), failures.sum(), confidence, reasons)
    pool, per_period = pool_availability(up, down), float(failures.mean())
    bias = averaging_bias(pool.pooled, per_period, per_period) if per_period >= 1 else None
    if bias is None:
        reasons["averaging_bias"] = "Its formula needs a failure or more per period."
    return figures | {"averaged": pool.averaged, "averaging_bias": bias}


def summarise_downtime(totals: Floats, confidence: float, reasons: Reasons) -> Figures:
    """Return the straight line through the downtime of consecutive intervals."""
    figures: Figures = {"intervals": totals.size, "confidence": confidence}
    with reasons.catch_no_estimate("slope"):
        return figures | asdict(downtime_trend(totals, confidence=confidence))
    direction = "too_few" if totals.size < FEWEST_INTERVALS else None
    return dict.fromkeys(field.name for field in fields(DowntimeTrend)) | figures | {"direction": direction}

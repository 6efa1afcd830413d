"""All the figures that one kind of record gives, by name. A missing one is None, and `reasons` says why."""

from dataclasses import asdict, fields
from typing import Any

from pipeline.stats.forecasts import current_mtbf, predict_failures
from pipeline.stats.histories import Histories
from pipeline.stats.life import LifeFit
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


def trend_figures(
    histories: Histories, confidence: float, ahead: float | None, reasons: Reasons
) -> tuple[Figures, PowerLawFit | None]:
    fit = None
    with reasons.for_missing("beta"):
        fit = fit_power_law(histories, confidence=confidence)
    found: Figures = {"units": histories.ends.size, "events": histories.events, "confidence": confidence}
    found |= {key.rstrip("_"): getattr(fit, key, None) for key in (*_SHAPE, "lambda_", "eta", "loglik")}
    found["direction"] = fit.direction if fit else "too_few" if histories.events < FEWEST_EVENTS else None
    found["mil_hdbk_189_df"] = None
    for key, test in _TESTS.items():
        found[key] = found[f"{key}_p"] = None
        with reasons.for_missing(key):
            result = test(histories)
            found |= {key: result.statistic, f"{key}_p": result.p_value}
            if result.degrees_of_freedom:
                found[f"{key}_df"] = result.degrees_of_freedom
    found |= dict.fromkeys(("cramer_von_mises", "cramer_von_mises_critical", "model_fits"))
    found["mtbf"] = found["prediction"] = None
    if fit:
        _add_forecasts(fit, ahead, found, reasons)

    curve = mean_cumulative_function(histories)
    if curve.se is None and histories.events:
        reasons["mcf.se"] = "It measures how units differ, and there is one unit."
    errors = [None] * curve.times.size if curve.se is None else curve.se.tolist()
    points = zip(curve.times.tolist(), curve.mcf.tolist(), errors, strict=True)
    return found | {"mcf": [{"time": time, "mcf": mcf, "se": se} for time, mcf, se in points]}, fit


def units_differ(fit: PowerLawFit) -> bool:
    """The bounds compare each unit with itself, so only a difference between units puts β outside them."""
    return bool(fit.beta_lower and fit.beta_upper and not fit.beta_lower <= fit.beta <= fit.beta_upper)


def _add_forecasts(fit: PowerLawFit, ahead: float | None, found: Figures, reasons: Reasons) -> None:
    if fit.bounds is None:
        reasons["bounds"] = "Every failure ended its unit's observation."
    if fit.beta_unbiased is None:
        reasons["beta_unbiased"] = "It needs windows that start at 0, with two failures or more inside."
    for key in ("lambda", "eta"):
        if found[key] is None:
            reasons[key] = "It is too large or too small to be held as a number."
    with reasons.for_missing("cramer_von_mises"):
        test = cramer_von_mises_test(fit)
        found["cramer_von_mises"], found["cramer_von_mises_critical"] = test.statistic, test.critical_value
        found["model_fits"] = not test.rejected
    if found["model_fits"] is False:
        for key in ("mtbf", "prediction") if ahead else ("mtbf",):
            reasons[key] = "Nothing is forecast from a model that does not fit."
        return
    with reasons.for_missing("mtbf"):
        mtbf = current_mtbf(fit)
        found["mtbf"] = {"time": mtbf.time, "value": mtbf.mtbf, "lower": mtbf.lower, "upper": mtbf.upper}
    if ahead is not None:
        with reasons.for_missing("prediction"):
            count = predict_failures(fit, ahead)
            found["prediction"] = {
                "ahead": ahead,
                "value": count.expected,
                "lower": count.lower,
                "upper": count.upper,
            }


def life_figures(fit: LifeFit, confidence: float, reasons: Reasons) -> Figures:
    name = fit.distribution
    found: Figures = {**fit.parameters, "loglik": fit.loglik, "aicc": fit.aicc, "b10": None}
    if fit.aicc is None:
        reasons[f"{name}.aicc"] = "It needs two more lives than the distribution has parameters."
    with reasons.for_missing(f"{name}.b10"):
        if fit.quantile(0.1) < 0:
            raise NoEstimate("out_of_range", "This fit has over a tenth of the lives end before time 0.")
        found["b10"] = fit.quantile(0.1)
    if name == "uniform":
        return found
    found |= {f"{key}_se": error for key, error in fit.standard_errors.items()}
    found |= {f"{key}_{end}": None for key in (*fit.parameters, "b10") for end in ("lower", "upper")}
    with reasons.for_missing(f"{name}.bounds"):
        bounds = life_bounds(fit, confidence=confidence)
        b10 = {} if found["b10"] is None else {"b10": (max(0.0, bounds.b10[0]), bounds.b10[1])}
        for key, (lower, upper) in (bounds.parameters | b10).items():
            found |= {f"{key}_lower": lower, f"{key}_upper": upper}
    return found


def availability_figures(
    up: float, down: float, failures: float, confidence: float, reasons: Reasons, prefix: str = ""
) -> Figures:
    count = int(failures)
    found = {"failures": count, "availability": up / (up + down), "few_events": True}
    with reasons.for_missing(f"{prefix}lower"):
        long_run = availability_interval(up, count, down, count, confidence=confidence)
        given = conditional_availability_interval(up, down, count, confidence=confidence)
        return found | asdict(long_run) | {"conditional_lower": given.lower, "conditional_upper": given.upper}
    return found | dict.fromkeys(("lower", "upper", "mtbf", "mdt", "conditional_lower", "conditional_upper"))


def pooled_figures(
    up: Floats, down: Floats, failures: Floats, confidence: float, reasons: Reasons
) -> Figures:
    """Of several periods as one, and what averaging them would give instead."""
    found = availability_figures(float(up.sum()), float(down.sum()), failures.sum(), confidence, reasons)
    pool, each = pool_availability(up, down), float(failures.mean())
    bias = averaging_bias(pool.pooled, each, each) if each >= 1 else None
    if bias is None:
        reasons["averaging_bias"] = "Its formula needs a failure or more per period."
    return found | {"averaged": pool.averaged, "averaging_bias": bias}


def downtime_figures(totals: Floats, confidence: float, reasons: Reasons) -> Figures:
    found: Figures = {"intervals": totals.size, "confidence": confidence}
    with reasons.for_missing("slope"):
        return found | asdict(downtime_trend(totals, confidence=confidence))
    direction = "too_few" if totals.size < FEWEST_INTERVALS else None
    return dict.fromkeys(field.name for field in fields(DowntimeTrend)) | found | {"direction": direction}

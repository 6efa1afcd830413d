"""`analyse trend`: the power law, the trend tests and the mean cumulative function."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl
from rich.table import Table

from pipeline import stats
from pipeline.cli.analyse.answer import Answer, Reasons, bound_heads, figure, table
from pipeline.cli.analyse.drawing import thinned
from pipeline.cli.analyse.inputs import read_rows
from pipeline.cli.analyse.options import DecimalMark
from pipeline.report.chart_style import ACCENT, BAND, INK

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TESTS = {
    "laplace": ("Laplace", stats.laplace_test),
    "mil_hdbk_189": ("MIL-HDBK-189", stats.mil_hdbk_189_test),
    "lewis_robinson": ("Lewis-Robinson", stats.lewis_robinson_test),
}
_FIT_KEYS = (
    "beta",
    "beta_lower",
    "beta_upper",
    "bounds",
    "beta_se",
    "beta_conditional",
    "beta_unbiased",
    "lambda_",
    "eta",
    "loglik",
)
_DIRECTIONS = {
    "improving": "Improving: the bounds on beta lie below 1, so failures come less often.",
    "worsening": "Worsening: the bounds on beta lie above 1, so failures come more often.",
    "no_trend": "No trend is shown: the bounds on beta include 1.",
    "too_few": "Too few failures to tell a direction.",
    None: "No direction can be told.",
}


def answer(path: Path, decimal: DecimalMark | None, confidence: float, ahead: float | None) -> Answer:
    histories, reasons = _histories(path, decimal), Reasons()
    fit = None
    with reasons.for_missing("beta"):
        fit = stats.fit_power_law(histories, confidence=confidence)
    found: dict[str, Any] = {
        "units": histories.ends.size,
        "events": histories.events,
        "confidence": confidence,
    }
    found |= {key.rstrip("_"): getattr(fit, key, None) for key in _FIT_KEYS}
    found["direction"] = fit.direction if fit else "too_few" if histories.events < 3 else None
    found["mil_hdbk_189_df"] = None
    for key, (_, test) in _TESTS.items():
        found[key] = found[f"{key}_p"] = None
        with reasons.for_missing(key):
            result = test(histories)
            found |= {key: result.statistic, f"{key}_p": result.p_value}
            if result.degrees_of_freedom:
                found[f"{key}_df"] = result.degrees_of_freedom
    found |= dict.fromkeys(
        ("cramer_von_mises", "cramer_von_mises_critical", "model_fits", "mtbf", "prediction")
    )
    if fit:
        _follow(fit, ahead, found, reasons)

    curve = stats.mean_cumulative_function(histories)
    if curve.se is None and histories.events:
        reasons.found["mcf.se"] = "It measures how units differ, and there is one unit."
    errors = pl.Series(curve.se) if curve.se is not None else None
    found["mcf"] = pl.DataFrame({"time": curve.times, "mcf": curve.mcf}).with_columns(se=errors).to_dicts()

    notes = [_DIRECTIONS[found["direction"]]]
    if found["model_fits"] is False:
        notes.append("The power law does not fit these failures (Cramér-von Mises, 5 %). Go by the plot.")
    if fit and fit.beta_lower and fit.beta_upper and not fit.beta_lower <= fit.beta <= fit.beta_upper:
        notes.append("Beta lies outside its bounds, which compare each unit with itself: the units differ.")
    return Answer(found, _tables(found), notes, lambda axes: _draw(axes, histories, curve, fit), reasons)


def _histories(path: Path, decimal: DecimalMark | None) -> stats.Histories:
    rows = read_rows(path, decimal, texts=["unit"], numbers=["time", "event", "start"], optional=["start"])
    rows.events("the end of a unit's observation")
    unit, time, is_end = pl.col("unit").str.to_lowercase(), pl.col("time"), pl.col("event") == 0
    start, end = pl.col("start").min(), pl.when(is_end).then(time).max()
    rows.refuse("time", is_end & (is_end.cum_sum().over(unit) > 1), "is this unit's second end. Keep one.")
    rows.refuse("start", pl.col("start") != start.over(unit), "is this unit's second start. Keep one.")
    rows.refuse("time", time > end.over(unit), "is after this unit's end (its event 0). Correct one of them.")
    rows.refuse("time", time < start.over(unit), "is before this unit's start. Correct one of them.")

    numbered = rows.frame.with_columns(number=unit.rank("dense") - 1)
    units = (
        numbered.group_by("number").agg(start.fill_null(0), end=time.max(), open=~is_end.any()).sort("number")
    )
    failures = numbered.filter(~is_end).sort("number", "time")
    return stats.Histories.fleet(
        failures["time"],
        failures["number"],
        units["end"],
        starts=units["start"],
        ended_at_failure=units["open"],
    )


def _follow(fit: stats.PowerLawFit, ahead: float | None, found: dict[str, Any], reasons: Reasons) -> None:
    if fit.bounds is None:
        reasons.found["bounds"] = "Every failure ended its unit's observation."
    if fit.beta_unbiased is None:
        reasons.found["beta_unbiased"] = "It needs windows that start at 0, with two failures or more inside."
    for key in ("lambda", "eta"):
        if found[key] is None:
            reasons.found[key] = "It is too large or too small to be held as a number."
    with reasons.for_missing("cramer_von_mises"):
        test = stats.cramer_von_mises_test(fit)
        found["cramer_von_mises"], found["cramer_von_mises_critical"] = test.statistic, test.critical_value
        found["model_fits"] = not test.rejected
    if found["model_fits"] is False:
        for key in ("mtbf", "prediction") if ahead else ("mtbf",):
            reasons.found[key] = "Nothing is forecast from a model that does not fit."
        return
    with reasons.for_missing("mtbf"):
        mtbf = stats.current_mtbf(fit)
        found["mtbf"] = {"time": mtbf.time, "value": mtbf.mtbf, "lower": mtbf.lower, "upper": mtbf.upper}
    if ahead is not None:
        with reasons.for_missing("prediction"):
            count = stats.predict_failures(fit, ahead)
            found["prediction"] = {
                "ahead": ahead,
                "value": count.expected,
                "lower": count.lower,
                "upper": count.upper,
            }


def _tables(found: dict[str, Any]) -> list[Table]:
    bounds = f" ({found['bounds'].replace('_', ' ')} bounds)" if found["bounds"] else ""
    fitted = [
        ("Units", found["units"]),
        ("Failures", found["events"]),
        (f"Shape beta{bounds}", found["beta"], found["beta_lower"], found["beta_upper"]),
        ("Unbiased beta", found["beta_unbiased"]),
        ("Scale lambda", found["lambda"]),
    ]
    for key, label, at in (
        ("mtbf", "One unit's MTBF at", "time"),
        ("prediction", "Failures in the next", "ahead"),
    ):
        if part := found[key]:
            fitted.append((f"{label} {figure(part[at])}", part["value"], part["lower"], part["upper"]))
    tests = [(label, found[key], found[f"{key}_p"]) for key, (label, _) in _TESTS.items()]
    fit_test = ("Cramér-von Mises (fit)", found["cramer_von_mises"], "", found["cramer_von_mises_critical"])
    tables = [
        table(["Power law", "Estimate", *bound_heads(found["confidence"])], fitted),
        table(["Test", "Statistic", "p, two-sided", "5 % critical value"], [*tests, fit_test]),
    ]
    if points := [tuple(found["mcf"][index].values()) for index in thinned(len(found["mcf"]), 8)]:
        tables.append(table(["Time", "Mean cumulative failures", "Standard error"], points))
    return tables


def _draw(
    axes: "Axes", histories: stats.Histories, curve: stats.MeanCumulative, fit: stats.PowerLawFit | None
) -> None:
    first, last, shown = histories.starts.min(), histories.ends.max(), thinned(curve.times.size)
    with Reasons().for_missing("band"):
        if fit:
            band = stats.expected_failures(fit, np.linspace(first, last, 200), per_unit=True)
            label = f"{100 * fit.confidence:g} % bounds on the fit"
            axes.fill_between(band.times, band.lower, band.upper, color=BAND, label=label)
            axes.plot(band.times, band.expected, color=ACCENT, label=f"Power law, beta = {fit.beta:.3g}")
    steps = [0, *curve.mcf[shown], curve.mcf.max(initial=0)]
    axes.step([first, *curve.times[shown], last], steps, where="post", color=INK, label="Observed")
    axes.set(title="Cumulative failures", xlabel="Time, in the file's unit", ylabel="Failures per unit")
    axes.set_ylim(bottom=0)

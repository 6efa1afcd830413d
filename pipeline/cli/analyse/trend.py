"""`analyse trend`: the power law, the trend tests and the mean cumulative function."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl
from rich.table import Table

from pipeline import stats
from pipeline.cli.analyse.answer import Answer, bound_heads, figure, table
from pipeline.cli.analyse.drawing import thinned
from pipeline.cli.analyse.inputs import read_rows
from pipeline.cli.analyse.options import DecimalMark
from pipeline.report.charts.style import ACCENT, BAND, INK
from pipeline.stats.refusals import Reasons
from pipeline.stats.summaries import trend_figures, units_differ

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TESTS = {"laplace": "Laplace", "mil_hdbk_189": "MIL-HDBK-189", "lewis_robinson": "Lewis-Robinson"}
_DIRECTIONS = {
    "improving": "Improving: the bounds on beta lie below 1, so failures come less often.",
    "worsening": "Worsening: the bounds on beta lie above 1, so failures come more often.",
    "no_trend": "No trend is shown: the bounds on beta include 1.",
    "too_few": "Too few failures to tell a direction.",
    None: "No direction can be told.",
}


def answer(path: Path, decimal: DecimalMark | None, confidence: float, ahead: float | None) -> Answer:
    histories, reasons = _histories(path, decimal), Reasons()
    found, fit = trend_figures(histories, confidence, ahead, reasons)
    notes = [_DIRECTIONS[found["direction"]]]
    if found["model_fits"] is False:
        notes.append("The power law does not fit these failures (Cramér-von Mises, 5 %). Go by the plot.")
    if fit and units_differ(fit):
        notes.append("Beta lies outside its bounds, which compare each unit with itself: the units differ.")
    return Answer(found, _tables(found), notes, lambda axes: _draw(axes, histories, fit), reasons)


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
    tests = [(label, found[key], found[f"{key}_p"]) for key, label in _TESTS.items()]
    fit_test = ("Cramér-von Mises (fit)", found["cramer_von_mises"], "", found["cramer_von_mises_critical"])
    tables = [
        table(["Power law", "Estimate", *bound_heads(found["confidence"])], fitted),
        table(["Test", "Statistic", "p, two-sided", "5 % critical value"], [*tests, fit_test]),
    ]
    if points := [tuple(found["mcf"][index].values()) for index in thinned(len(found["mcf"]), 8)]:
        tables.append(table(["Time", "Mean cumulative failures", "Standard error"], points))
    return tables


def _draw(axes: "Axes", histories: stats.Histories, fit: stats.PowerLawFit | None) -> None:
    curve = stats.mean_cumulative_function(histories)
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

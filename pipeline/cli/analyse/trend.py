"""This module answers `analyse trend`: the power law, the trend tests and the mean cumulative function."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl
from rich.table import Table

from pipeline import stats
from pipeline.cli.analyse.answer import Answer, format_number, make_bound_headings, make_table
from pipeline.cli.analyse.drawing import pick_evenly
from pipeline.cli.analyse.inputs import read_rows
from pipeline.cli.analyse.options import DecimalMark
from pipeline.report.charts.style import ACCENT, BAND, INK
from pipeline.stats.refusals import Reasons
from pipeline.stats.summaries import do_units_differ, summarise_trend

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


def analyse_trend(path: Path, decimal: DecimalMark | None, confidence: float, ahead: float | None) -> Answer:
    histories, reasons = _read_histories(path, decimal), Reasons()
    figures, fit = summarise_trend(histories, confidence, ahead, reasons)
    notes = [_DIRECTIONS[figures["direction"]]]
    if figures["model_fits"] is False:
        notes.append(
            "The power law does not fit these failures (Cramér-von Mises, 5 %). Use the plot instead."
        )
    if fit and do_units_differ(fit):
        notes.append(
            "Beta lies outside its bounds. The bounds compare each unit with itself, so this means "
            "that the units differ."
        )
    return Answer(
        figures,
        _make_tables(figures),
        notes,
        lambda axes: _draw_cumulative_failures(axes, histories, fit),
        reasons,
    )


def _read_histories(path: Path, decimal: DecimalMark | None) -> stats.Histories:
    rows = read_rows(path, decimal, texts=["unit"], numbers=["time", "event", "start"], optional=["start"])
    rows.require_events("the end of a unit's observation")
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


def _make_tables(figures: dict[str, Any]) -> list[Table]:
    bounds = f" ({figures['bounds'].replace('_', ' ')} bounds)" if figures["bounds"] else ""
    fitted = [
        ("Units", figures["units"]),
        ("Failures", figures["events"]),
        (f"Shape beta{bounds}", figures["beta"], figures["beta_lower"], figures["beta_upper"]),
        ("Unbiased beta", figures["beta_unbiased"]),
        ("Scale lambda", figures["lambda"]),
    ]
    for key, label, time_key in (
        ("mtbf", "One unit's MTBF at", "time"),
        ("prediction", "Failures in the next", "ahead"),
    ):
        if estimate := figures[key]:
            fitted.append(
                (
                    f"{label} {format_number(estimate[time_key])}",
                    estimate["value"],
                    estimate["lower"],
                    estimate["upper"],
                )
            )
    tests = [(label, figures[key], figures[f"{key}_p"]) for key, label in _TESTS.items()]
    fit_test = (
        "Cramér-von Mises (fit)",
        figures["cramer_von_mises"],
        "",
        figures["cramer_von_mises_critical"],
    )
    tables = [
        make_table(["Power law", "Estimate", *make_bound_headings(figures["confidence"])], fitted),
        make_table(["Test", "Statistic", "p, two-sided", "5 % critical value"], [*tests, fit_test]),
    ]
    if points := [tuple(figures["mcf"][index].values()) for index in pick_evenly(len(figures["mcf"]), 8)]:
        tables.append(make_table(["Time", "Mean cumulative failures", "Standard error"], points))
    return tables


def _draw_cumulative_failures(
    axes: "Axes", histories: stats.Histories, fit: stats.PowerLawFit | None
) -> None:
    curve = stats.mean_cumulative_function(histories)
    first, last, shown = histories.starts.min(), histories.ends.max(), pick_evenly(curve.times.size)
    with Reasons().catch_no_estimate("band"):
        if fit:
            band = stats.expected_failures(fit, np.linspace(first, last, 200), per_unit=True)
            label = f"{100 * fit.confidence:g} % bounds on the fit"
            axes.fill_between(band.times, band.lower, band.upper, color=BAND, label=label)
            axes.plot(band.times, band.expected, color=ACCENT, label=f"Power law, beta = {fit.beta:.3g}")
    steps = [0, *curve.mcf[shown], curve.mcf.max(initial=0)]
    axes.step([first, *curve.times[shown], last], steps, where="post", color=INK, label="Observed")
    axes.set(title="Cumulative failures", xlabel="Time, in the file's unit", ylabel="Failures per unit")
    axes.set_ylim(bottom=0)

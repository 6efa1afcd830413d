"""This module answers `analyse life`: it fits six distributions to censored lives, and plots the best."""

from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from pipeline import stats
from pipeline.cli.analyse.answer import Answer, Cell, make_bound_headings, make_table
from pipeline.cli.analyse.drawing import pick_evenly, set_plain_ticks
from pipeline.cli.analyse.inputs import read_rows
from pipeline.cli.analyse.options import DecimalMark
from pipeline.report.charts.style import ACCENT, INK
from pipeline.stats.refusals import Reasons
from pipeline.stats.summaries import summarise_life_fit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_GRID_SHARES = np.array([1e-6, 1e-5, 1e-4, 0.001, 0.01, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.99, 0.9999])


def fit_lives(path: Path, decimal: DecimalMark | None, confidence: float, location: float) -> Answer:
    rows = read_rows(path, decimal, numbers=["time", "event", "count"], optional=["count"])
    rows.require_events("an item that was still in service")
    lives = stats.Lives.of(rows.frame["time"], rows.frame["event"], rows.read_counts())
    ranking = stats.rank_life_fits(lives, location=location)
    reasons = Reasons({name: str(why) for name, why in ranking.refused.items()})
    fits = {name: summarise_life_fit(fit, confidence, reasons) for name, fit in ranking.fits.items()}

    ranks = [
        (name, f"{fit.loglik:,.3f}", None if fit.aicc is None else f"{fit.aicc:,.3f}")
        for name, fit in ranking.fits.items()
    ]
    estimates: list[tuple[Cell, ...]] = [
        (f"{name} {key}", *(fits[name].get(key + suffix) for suffix in ("", "_lower", "_upper")))
        for name, fit in ranking.fits.items()
        for key in (*fit.parameters, "b10")
    ]
    tables = [
        make_table(["Distribution", "Log-likelihood", "AICc"], ranks),
        make_table(["Parameter", "Estimate", *make_bound_headings(confidence)], estimates),
    ]
    notes = [f"Failures: {lives.failures:,}. Still in service: {lives.censored:,}."]
    if ranking.best:
        notes.append(
            f"Best by AICc: {ranking.best}. A difference in AICc of less than about 2 is too small to "
            "choose between two fits."
        )
    else:
        reasons["best"] = (
            "No distribution can be ranked: none could be fitted with enough lifetimes to compute its AICc."
        )
    if "uniform" in fits:
        notes.append(
            "The uniform distribution has no confidence bounds and is never chosen as the best, "
            "because its likelihood is not regular."
        )
    if location and "weibull" in fits:
        notes.append(f"The Weibull begins at the location {location:g}, which was given and not fitted.")
    document = {
        "failures": lives.failures,
        "censored": lives.censored,
        "confidence": confidence,
        "location": location,
        "best": ranking.best,
        "fits": fits | dict.fromkeys(ranking.refused),
    }
    best_fit = ranking.fits[ranking.best] if ranking.best else None
    return Answer(
        document,
        tables if fits else [],
        notes,
        lambda axes: _draw_probability_plot(axes, lives, best_fit),
        reasons,
    )


def _draw_probability_plot(axes: "Axes", lives: stats.Lives, fit: stats.LifeFit | None) -> None:
    distribution_name, location = (fit.distribution, fit.location) if fit else ("weibull", 0.0)
    times, shares = stats.plotting_positions(lives)
    shown = pick_evenly(times.size)
    times, shares = times[shown], shares[shown]
    axes.set(title=f"Probability plot, {distribution_name}", ylabel="Failed, %")
    axes.set_xlabel(f"Time minus {location:g}" if location else "Time, in the file's unit")
    if not times.size:
        axes.text(0.5, 0.5, "None of the items has failed.", ha="center", transform=axes.transAxes)
        axes.set(xticks=[], yticks=[])
        return
    axes.plot(
        times - location,
        stats.standard_quantile(distribution_name, shares),
        "o",
        ms=4,
        color=INK,
        label="Failures",
    )
    span = np.array([shares[0] / 2, min(1.5 * shares[-1], (1 + shares[-1]) / 2)])
    if fit:
        with suppress(stats.NoEstimate):
            ends = [fit.quantile(share) - location for share in span]
            axes.plot(ends, stats.standard_quantile(distribution_name, span), color=ACCENT, label="Fit")
    if distribution_name not in ("normal", "gumbel") and times[0] > location:
        axes.set_xscale("log")
    set_plain_ticks(axes.xaxis)
    lines = _GRID_SHARES[(span[0] <= _GRID_SHARES) & (span[1] >= _GRID_SHARES)]
    lines = lines if lines.size > 1 else span
    axes.set_yticks(
        stats.standard_quantile(distribution_name, lines), [f"{100 * share:.4g}" for share in lines]
    )

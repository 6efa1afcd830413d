"""This module answers `analyse targets`: it derives each failure class's limit and target from a budget."""

from collections.abc import Sequence
from pathlib import Path

import typer

from pipeline.cli.analyse.answer import Answer, format_number, format_percent, make_table
from pipeline.cli.analyse.drawing import make_bar_drawing
from pipeline.cli.analyse.inputs import read_rows
from pipeline.cli.analyse.options import DecimalMark
from pipeline.stats import Lives
from pipeline.stats.delays import (
    DelayBudget,
    DelayDistribution,
    convert_delays_to_lives,
    model_recorded_delays,
    model_weibull_delays,
)


def read_delays_from_file(path: Path, decimal: DecimalMark | None, thresholds: Sequence[float]) -> Lives:
    rows = read_rows(
        path, decimal, numbers=["delay_seconds", "count"], optional=["count"], signed=["delay_seconds"]
    )
    return convert_delays_to_lives(rows.frame["delay_seconds"], rows.read_counts(), thresholds)


def choose_delay_distribution(
    records: Lives | None, thresholds: Sequence[float], *, fit: bool, mean_delay: float | None, shape: float
) -> DelayDistribution:
    """Return the distribution that carries the budget from its own threshold to the others."""
    if records is not None:
        return model_recorded_delays(records, thresholds[0], fit=fit)
    if mean_delay is not None:
        return model_weibull_delays(mean_delay, shape)
    if len(thresholds) == 1:
        return DelayDistribution()
    raise typer.BadParameter("Other thresholds need a delay distribution: FILE, -w or --mean-delay.")


def derive_targets(budget: DelayBudget, thresholds: Sequence[float], delays: DelayDistribution) -> Answer:
    classes = [budget.compute_values_at(threshold, thresholds[0], delays) for threshold in thresholds]
    names = [f"{format_number(threshold)} s or more" for threshold in thresholds]
    values, shares = [], []
    for name, figures in zip(names, classes, strict=True):
        limit, target = (
            (format_percent(figures[kind]), figures[f"{kind}_failed_per_year"])
            for kind in ("limit", "target")
        )
        values.append((name, *limit, *target))
        shares.append((name, figures["share"], figures["observed_share"]))
    tables = [make_table(["Delay", "Limit", "Failed a year", "Target", "Failed a year"], values)]
    notes = [f"The contractor is given {100 * budget.contractor_share:.3g} % of the delays, in every class."]
    if distribution := delays.description:
        tables.append(make_table(["Delay", "Share of delays used", "Share observed"], shares))
        notes.append(
            f"Delay distribution: {distribution['name']}. It is taken to be the same for every cause."
        )

    kinds = ("limit",) if budget.target is None else ("limit", "target")
    failed = {kind.title(): [figures[f"{kind}_failed_per_year"] for figures in classes] for kind in kinds}
    draw = make_bar_drawing(names, failed, "What each value allows the contractor", "Failed journeys a year")
    document = {"contractor_share": budget.contractor_share, "distribution": distribution, "classes": classes}
    return Answer(document, tables, notes, draw)

"""`analyse targets`: limit and target values for every failure class, from a budget of delays."""

from collections.abc import Sequence
from pathlib import Path

from pipeline.cli.analyse.answer import Answer, figure, percent, table
from pipeline.cli.analyse.drawing import bars
from pipeline.cli.analyse.inputs import read_rows
from pipeline.cli.analyse.options import DecimalMark
from pipeline.stats import Lives
from pipeline.stats.delays import Budget, Delays, delays_as_lives


def delays_in_file(path: Path, decimal: DecimalMark | None, thresholds: Sequence[float]) -> Lives:
    rows = read_rows(
        path, decimal, numbers=["delay_seconds", "count"], optional=["count"], signed=["delay_seconds"]
    )
    return delays_as_lives(rows.frame["delay_seconds"], rows.counts(), thresholds)


def answer(budget: Budget, thresholds: Sequence[float], delays: Delays) -> Answer:
    classes = [budget.values_at(threshold, thresholds[0], delays) for threshold in thresholds]
    names = [f"{figure(threshold)} s or more" for threshold in thresholds]
    values, shares = [], []
    for name, own in zip(names, classes, strict=True):
        limit, target = ((percent(own[kind]), own[f"{kind}_failed_per_year"]) for kind in ("limit", "target"))
        values.append((name, *limit, *target))
        shares.append((name, own["share"], own["observed_share"]))
    tables = [table(["Delay", "Limit", "Failed a year", "Target", "Failed a year"], values)]
    notes = [f"The contractor is given {100 * budget.contractor_share:.3g} % of the delays, in every class."]
    if source := delays.description:
        tables.append(table(["Delay", "Share of delays used", "Share observed"], shares))
        notes.append(f"Delay distribution: {source['name']}. It is taken to be the same for every cause.")

    kinds = ("limit",) if budget.target is None else ("limit", "target")
    failed = {kind.title(): [own[f"{kind}_failed_per_year"] for own in classes] for kind in kinds}
    draw = bars(names, failed, "What each value allows the contractor", "Failed journeys a year")
    document = {"contractor_share": budget.contractor_share, "distribution": source, "classes": classes}
    return Answer(document, tables, notes, draw)

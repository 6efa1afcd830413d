"""`analyse targets`: limit and target values for every failure class, from a budget of delays."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import polars as pl
import typer

from pipeline import stats
from pipeline.cli.analyse.answer import Answer, figure, percent, table
from pipeline.cli.analyse.drawing import bars
from pipeline.cli.analyse.inputs import read_rows, workspace_results
from pipeline.cli.analyse.options import DecimalMark
from pipeline.refusal import Refusal

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Reaching = Callable[[float], float]


@dataclass(frozen=True)
class Budget:
    """Journeys a year that may be delayed by `threshold` seconds or more, whatever the cause."""

    journeys_per_day: float
    threshold: float
    limit: float
    target: float | None
    contractor_share: float


def delays_in_file(path: Path, decimal: DecimalMark | None) -> stats.Lives:
    rows = read_rows(
        path, decimal, numbers=["delay_seconds", "count"], optional=["count"], signed=["delay_seconds"]
    )
    seconds = rows.frame["delay_seconds"].clip(0)
    return stats.Lives.of(seconds, pl.repeat(1, seconds.len(), eager=True), rows.counts())


def delays_in_workspace(folder: Path, quarter: str | None, thresholds: Sequence[float]) -> stats.Lives:
    """Every counted journey since the contract's start. One not completed reaches every threshold."""
    contract, results = workspace_results(folder, quarter)
    if not contract.failure_classes:
        raise Refusal(f"The contract in {folder} has no failure classes. Give the delays in a FILE.")
    least = min(contract.delay_classes[name] for name in contract.failure_classes.values())
    if thresholds[0] < least:
        raise Refusal(
            f"The workspace lists delays from {least} seconds, its mildest failure class. "
            f"For a threshold of {thresholds[0]:g}, give the delays in a FILE."
        )
    late = results.workings.journeys.filter(pl.col("standing") == "counted", ~pl.col("no_arrival"))
    completed = pl.col("status") == "completed"
    delays = late.select(
        seconds=pl.when(completed).then("delay_seconds").otherwise(max(thresholds)), known=completed
    )
    return stats.Lives.of(delays["seconds"], delays["known"])


def answer(
    budget: Budget,
    thresholds: Sequence[float],
    delays: stats.Lives | None,
    *,
    fit: bool,
    mean: float | None,
    shape: float,
) -> Answer:
    if budget.target is not None and budget.target > budget.limit:
        raise typer.BadParameter(
            "The target allows more delays than the limit.", param_hint="--target-delays"
        )
    observed = None if delays is None else _observed(delays, thresholds[0])
    if delays is not None and observed is not None:
        reaching, source = _fitted(delays, thresholds[0]) if fit else (observed, {"name": "observed"})
    else:
        reaching, source = _weibull(mean, shape, needed=len(thresholds) > 1)

    classes = []
    for threshold in thresholds:
        if reaching(threshold) == 0:
            raise Refusal(
                f"No delay reaches {threshold:g} seconds, so no value can be set there. Give more delays."
            )
        entry: dict[str, Any] = {
            "threshold_seconds": threshold,
            "share": reaching(threshold) / reaching(thresholds[0]),
        }
        entry["observed_share"] = observed(threshold) if observed else None
        for name, permitted in (("limit", budget.limit), ("target", budget.target)):
            entry[name] = entry[f"{name}_failed_per_year"] = None
            if permitted is not None:
                year = 365 * budget.journeys_per_day
                base = stats.availability_from_budget(
                    permitted, year, contractor_share=budget.contractor_share
                )
                entry[name] = stats.carry_over(base, budget.threshold, threshold, reaching)
                entry[f"{name}_failed_per_year"] = (1 - entry[name]) * year
        classes.append(entry)

    names = [f"{figure(threshold)} s or more" for threshold in thresholds]
    values = [
        (
            name,
            percent(c["limit"]),
            c["limit_failed_per_year"],
            percent(c["target"]),
            c["target_failed_per_year"],
        )
        for name, c in zip(names, classes, strict=True)
    ]
    shares = [(name, c["share"], c["observed_share"]) for name, c in zip(names, classes, strict=True)]
    tables = [table(["Delay", "Limit", "Failed a year", "Target", "Failed a year"], values)]
    notes = [f"The contractor is given {100 * budget.contractor_share:.3g} % of the delays, in every class."]
    if source:
        tables.append(table(["Delay", "Share of delays used", "Share observed"], shares))
        notes.append(f"Delay distribution: {source['name']}. It is taken to be the same for every cause.")

    def draw(axes: "Axes") -> None:
        kinds = ("limit",) if budget.target is None else ("limit", "target")
        bars(axes, names, {kind.title(): [c[f"{kind}_failed_per_year"] for c in classes] for kind in kinds})
        axes.set(title="What each value allows the contractor", xlabel="Failed journeys a year")

    document = {"contractor_share": budget.contractor_share, "distribution": source, "classes": classes}
    return Answer(document, tables, notes, draw)


def _observed(delays: stats.Lives, least: float) -> Reaching:
    late = delays.counts[delays.times >= least].sum()
    if not late:
        raise Refusal(
            f"No delay in the records reaches {least:g} seconds. Give longer ones, or --mean-delay."
        )
    return lambda seconds: float(delays.counts[delays.times >= seconds].sum() / late)


def _fitted(delays: stats.Lives, least: float) -> tuple[Reaching, dict[str, Any] | None]:
    fit = stats.fit_delays(delays, least)
    # A delay recorded as the threshold lasted from half a second less.
    source = {"name": fit.distribution, **fit.parameters, "location": fit.location}
    return lambda seconds: fit.reliability(seconds - 0.5), source


def _weibull(mean: float | None, shape: float, *, needed: bool) -> tuple[Reaching, dict[str, Any] | None]:
    if mean is None:
        if needed:
            raise typer.BadParameter("Other thresholds need a delay distribution: FILE, -w or --mean-delay.")
        return lambda _: 1.0, None
    scale = mean / math.gamma(1 + 1 / shape)
    source = {"name": "weibull", "beta": shape, "eta": scale, "location": 0.0}
    return lambda seconds: stats.weibull_reliability(seconds, shape, scale), source

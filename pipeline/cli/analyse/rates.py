"""`analyse rate`, `risk` and `demonstrate`: failures that come at a constant rate."""

from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import typer

from pipeline import stats
from pipeline.cli.analyse.answer import Answer, Cell, bound_heads, figure, table
from pipeline.cli.analyse.options import DecimalMark
from pipeline.report.charts.style import ACCENT, ALERT, BAND, INK
from pipeline.stats.risk import likely_range

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def rate(failures: int, exposure: float, per: float, confidence: float) -> Answer:
    found = stats.poisson_rate(failures, exposure, per=per, confidence=confidence)
    rows = [
        (f"Failures per {figure(per)}", found.rate, found.lower, found.upper),
        ("Exposure per failure (MTBF)", found.mtbf, found.mtbf_lower, found.mtbf_upper),
    ]

    def draw(axes: "Axes") -> None:
        levels = np.linspace(0.5, max(0.99, confidence), 50)
        rates = [stats.poisson_rate(failures, exposure, per=per, confidence=level) for level in levels]
        axes.fill_between(100 * levels, [r.lower for r in rates], [r.upper for r in rates], color=BAND)
        axes.axhline(found.rate, color=INK, label="Observed")
        axes.plot(
            [100 * confidence] * 2, [found.lower, found.upper], "o-", color=ACCENT, label="Bounds asked for"
        )
        axes.set(title="Bounds on the failure rate", xlabel="Confidence, %", ylabel=rows[0][0])

    return Answer(
        {"failures": failures, "exposure": exposure, "per": per, "confidence": confidence, **asdict(found)},
        [table(["", "Estimate", *bound_heads(confidence)], rows)],
        ["The bounds assume a constant rate, and observation that ended at a set exposure."],
        draw,
        {} if failures else {"mtbf": "With no failure it has only a lower bound."},
    )


def risk(
    path: Path | None,
    decimal: DecimalMark | None,
    failures: int | None,
    exposure: float,
    ahead: float,
    allowed: int,
) -> Answer:
    beyond: Callable[[int], stats.Risk]
    if path and failures is None:
        from pipeline.cli.analyse.inputs import read_rows

        rows = read_rows(path, decimal, numbers=["size"])
        rows.whole("size", least=1)
        incidents, failures = rows.frame.height, int(rows.frame["size"].sum())
        beyond = partial(stats.clustered_exceedance_risk, rows.frame["size"].to_numpy(), exposure, ahead)
        note = "Incidents are taken to go on at the same rate, and to be of the sizes seen so far."
    elif failures is not None and not path:
        incidents, beyond = failures, partial(stats.exceedance_risk, failures, exposure, ahead)
        note = (
            "Failures are taken to come singly, at the same rate. For clusters, give a FILE of their sizes."
        )
    else:
        raise typer.BadParameter("Give either --failures or a FILE of incident sizes.")
    found = beyond(allowed)

    def draw(axes: "Axes") -> None:
        low, high = likely_range(found, failures, incidents, ahead / exposure)
        spread = np.linspace(min(allowed, low), max(allowed, high), 50)
        counts = sorted({allowed, *spread.round().astype(int).tolist()})
        axes.plot(counts, [100 * beyond(count).probability for count in counts], color=ACCENT)
        axes.locator_params(axis="x", integer=True)
        axes.plot(allowed, 100 * found.probability, "o", color=ALERT, label=f"{allowed:,} allowed")
        axes.set(
            title="Risk of more failures than allowed", xlabel="Failures allowed", ylabel="Probability, %"
        )

    lines: list[tuple[str, Cell]] = [
        ("Failures expected", found.expected),
        ("Failures allowed", allowed),
        ("Probability of more", _chance(found.probability)),
    ]
    seen = {"failures": failures, "incidents": incidents, "exposure": exposure}
    document = {**seen, "ahead": ahead, "allowed": allowed, **asdict(found)}
    return Answer(document, [table([f"In the next {figure(ahead)}", ""], lines)], [note], draw)


def demonstration(
    limit: float, design: float, per: float, operator_risk: float, contractor_risk: float
) -> Answer:
    plan = stats.demonstration_plan(
        limit, design, per=per, consumer_risk=operator_risk, producer_risk=contractor_risk
    )
    rows: list[tuple[str, Cell]] = [
        ("Exposure needed", plan.exposure),
        ("Most failures that pass", plan.allowed),
        (f"Operator's risk: passes at a rate of {figure(limit)}", _chance(plan.consumer_risk)),
        (f"Contractor's risk: fails at a rate of {figure(design)}", _chance(plan.producer_risk)),
    ]

    def draw(axes: "Axes") -> None:
        rates = np.linspace(max(0, 2 * design - limit), 2 * limit - design, 200)
        axes.plot(rates, [100 * plan.acceptance(true, per) for true in rates], color=ACCENT)
        axes.plot(design, 100 * (1 - plan.producer_risk), "s", color=INK, label="Design rate")
        axes.plot(limit, 100 * plan.consumer_risk, "o", color=ALERT, label="Limit")
        axes.set(title="Operating characteristic", ylabel="Probability of passing, %")
        axes.set_xlabel(f"True failures per {figure(per)}")

    document = {
        "limit": limit,
        "design": design,
        "per": per,
        "exposure": plan.exposure,
        "allowed": plan.allowed,
        "operator_risk": plan.consumer_risk,
        "contractor_risk": plan.producer_risk,
    }
    return Answer(document, [table(["Demonstration", ""], rows)], ["The plan assumes a constant rate."], draw)


def _chance(probability: float) -> str:
    """No forecast is certain, so none is rounded to 0 or 100 %."""
    if not 0.001 <= probability <= 0.999:
        return "below 0.1 %" if probability < 0.5 else "above 99.9 %"
    return f"{100 * probability:.1f} %"

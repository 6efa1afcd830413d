"""This module answers `analyse rate`, `risk` and `demonstrate`, which assume a constant failure rate."""

from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import typer

from pipeline import stats
from pipeline.cli.analyse.answer import Answer, Cell, format_number, make_bound_headings, make_table
from pipeline.cli.analyse.options import DecimalMark
from pipeline.report.charts.style import ACCENT, ALERT, BAND, INK
from pipeline.stats.risk import compute_likely_range

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def estimate_rate(failures: int, exposure: float, per: float, confidence: float) -> Answer:
    estimate = stats.poisson_rate(failures, exposure, per=per, confidence=confidence)
    rows = [
        (f"Failures per {format_number(per)}", estimate.rate, estimate.lower, estimate.upper),
        ("Exposure per failure (MTBF)", estimate.mtbf, estimate.mtbf_lower, estimate.mtbf_upper),
    ]

    def draw(axes: "Axes") -> None:
        levels = np.linspace(0.5, max(0.99, confidence), 50)
        rates = [stats.poisson_rate(failures, exposure, per=per, confidence=level) for level in levels]
        axes.fill_between(
            100 * levels, [bounds.lower for bounds in rates], [bounds.upper for bounds in rates], color=BAND
        )
        axes.axhline(estimate.rate, color=INK, label="Observed")
        axes.plot(
            [100 * confidence] * 2,
            [estimate.lower, estimate.upper],
            "o-",
            color=ACCENT,
            label="Bounds asked for",
        )
        axes.set(title="Bounds on the failure rate", xlabel="Confidence, %", ylabel=rows[0][0])

    return Answer(
        {
            "failures": failures,
            "exposure": exposure,
            "per": per,
            "confidence": confidence,
            **asdict(estimate),
        },
        [make_table(["", "Estimate", *make_bound_headings(confidence)], rows)],
        ["The bounds assume a constant rate, and observation that ended at a set exposure."],
        draw,
        {} if failures else {"mtbf": "With no failure, the MTBF has only a lower bound."},
    )


def estimate_risk(
    path: Path | None,
    decimal: DecimalMark | None,
    failures: int | None,
    exposure: float,
    ahead: float,
    allowed: int,
) -> Answer:
    risk_of_more_than: Callable[[int], stats.Risk]
    if path and failures is None:
        from pipeline.cli.analyse.inputs import read_rows

        rows = read_rows(path, decimal, numbers=["size"])
        rows.require_whole("size", least=1)
        incidents, failures = rows.frame.height, int(rows.frame["size"].sum())
        risk_of_more_than = partial(
            stats.clustered_exceedance_risk, rows.frame["size"].to_numpy(), exposure, ahead
        )
        note = "Incidents are taken to go on at the same rate, and to be of the sizes seen so far."
    elif failures is not None and not path:
        incidents, risk_of_more_than = failures, partial(stats.exceedance_risk, failures, exposure, ahead)
        note = (
            "Failures are assumed to occur one at a time and at the same rate. If they come in groups, "
            "give a FILE of the groups' sizes."
        )
    else:
        raise typer.BadParameter("Give either --failures or a FILE of incident sizes.")
    risk = risk_of_more_than(allowed)

    def draw(axes: "Axes") -> None:
        low, high = compute_likely_range(risk, failures, incidents, ahead / exposure)
        spread = np.linspace(min(allowed, low), max(allowed, high), 50)
        counts = sorted({allowed, *spread.round().astype(int).tolist()})
        axes.plot(counts, [100 * risk_of_more_than(count).probability for count in counts], color=ACCENT)
        axes.locator_params(axis="x", integer=True)
        axes.plot(allowed, 100 * risk.probability, "o", color=ALERT, label=f"{allowed:,} allowed")
        axes.set(
            title="Risk of more failures than allowed", xlabel="Failures allowed", ylabel="Probability, %"
        )

    lines: list[tuple[str, Cell]] = [
        ("Failures expected", risk.expected),
        ("Failures allowed", allowed),
        ("Probability of more", _format_chance(risk.probability)),
    ]
    observed = {"failures": failures, "incidents": incidents, "exposure": exposure}
    document = {**observed, "ahead": ahead, "allowed": allowed, **asdict(risk)}
    return Answer(document, [make_table([f"In the next {format_number(ahead)}", ""], lines)], [note], draw)


def plan_demonstration(
    limit: float, design: float, per: float, operator_risk: float, contractor_risk: float
) -> Answer:
    plan = stats.demonstration_plan(
        limit, design, per=per, consumer_risk=operator_risk, producer_risk=contractor_risk
    )
    rows: list[tuple[str, Cell]] = [
        ("Exposure needed", plan.exposure),
        ("Most failures that pass", plan.allowed),
        (f"Operator's risk: passes at a rate of {format_number(limit)}", _format_chance(plan.consumer_risk)),
        (
            f"Contractor's risk: fails at a rate of {format_number(design)}",
            _format_chance(plan.producer_risk),
        ),
    ]

    def draw(axes: "Axes") -> None:
        rates = np.linspace(max(0, 2 * design - limit), 2 * limit - design, 200)
        axes.plot(rates, [100 * plan.acceptance(true_rate, per) for true_rate in rates], color=ACCENT)
        axes.plot(design, 100 * (1 - plan.producer_risk), "s", color=INK, label="Design rate")
        axes.plot(limit, 100 * plan.consumer_risk, "o", color=ALERT, label="Limit")
        axes.set(title="Operating characteristic", ylabel="Probability of passing, %")
        axes.set_xlabel(f"True failures per {format_number(per)}")

    document = {
        "limit": limit,
        "design": design,
        "per": per,
        "exposure": plan.exposure,
        "allowed": plan.allowed,
        "operator_risk": plan.consumer_risk,
        "contractor_risk": plan.producer_risk,
    }
    return Answer(
        document, [make_table(["Demonstration", ""], rows)], ["The plan assumes a constant rate."], draw
    )


def _format_chance(probability: float) -> str:
    """Return a probability in per cent. No forecast is certain, so none is rounded to 0 or 100 %."""
    if not 0.001 <= probability <= 0.999:
        return "below 0.1 %" if probability < 0.5 else "above 99.9 %"
    return f"{100 * probability:.1f} %"

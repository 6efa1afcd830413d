"""`analyse availability` and `downtime`."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl

from pipeline import stats
from pipeline.cli.analyse.answer import Answer, Cell, Reasons, bound_heads, percent, printable, table
from pipeline.cli.analyse.drawing import thinned
from pipeline.cli.analyse.inputs import read_rows
from pipeline.cli.analyse.options import DecimalMark
from pipeline.report.chart_style import ACCENT, INK

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TIMES = ("up_hours", "down_hours", "failures")
_DIRECTIONS = {
    "improving": "Improving: the bounds on the slope lie below 0.",
    "worsening": "Worsening: the bounds on the slope lie above 0.",
    "no_trend": "No trend is shown: the bounds on the slope include 0.",
    "too_few": "No direction can be told.",
}


def availability(path: Path, decimal: DecimalMark | None, confidence: float) -> Answer:
    rows = read_rows(path, decimal, texts=["period"], numbers=_TIMES, optional=["period"])
    rows.whole("failures")
    up, down, failures = map(pl.col, _TIMES)
    rows.refuse("up_hours", up + down == 0, "leaves this period with no time. Correct or remove the row.")
    rows.refuse("failures", (failures == 0) & (down > 0), "does not go with downtime. Count what caused it.")
    frame = rows.frame.select(
        pl.col("period").fill_null((pl.int_range(pl.len()) + 1).cast(pl.String)), *_TIMES
    )

    reasons = Reasons()
    periods = [
        {"period": name} | _figures(up_hours, down_hours, count, confidence, reasons, f"periods.{index}.")
        for index, (name, up_hours, down_hours, count) in enumerate(frame.rows())
    ]
    total_up, total_down, count = frame.select(_TIMES).sum().row(0)
    whole = _figures(total_up, total_down, count, confidence, reasons, "")
    pool = stats.pool_availability(frame["up_hours"], frame["down_hours"])
    each = count / frame.height
    bias = stats.averaging_bias(pool.pooled, each, each) if each >= 1 else None
    if bias is None:
        reasons.found["averaging_bias"] = "Its formula needs a failure or more per period."

    notes = [
        "Both intervals assume exponential times. The F interval is for the long-run availability. "
        "The chi-square one covers only the availability expected given the number of failures seen."
    ]
    if any(period["few_events"] for period in periods):
        notes.append("A period marked * has under ten failures: too few for its figures to mean much.")
    if frame.height > 1:
        notes.append(
            f"The mean of the periods' ratios would be {percent(pool.averaged)}. Pool; do not average."
        )
        if bias is not None:
            notes.append(
                f"Such a mean has a bias of about {100 * bias:+.2g} points, however many periods it has."
            )
    shown = [*periods, whole | {"period": "Pooled"}] if frame.height > 1 else periods

    def lines(keys: tuple[str, ...]) -> list[list[Cell]]:
        return [
            [row["period"] + " *" * row["few_events"], *(percent(row[key]) for key in keys)] for row in shown
        ]

    tables = [
        table(
            ["F interval", "Availability", *bound_heads(confidence)],
            lines(("availability", "lower", "upper")),
        ),
        table(
            ["Chi-square, given the failures", *bound_heads(confidence)],
            lines(("conditional_lower", "conditional_upper")),
        ),
        table(
            ["Period", "Failures", "MTBF, hours", "MDT, hours"],
            [[row[key] for key in ("period", "failures", "mtbf", "mdt")] for row in shown],
        ),
    ]
    document = {
        "confidence": confidence,
        **whole,
        "averaged": pool.averaged,
        "averaging_bias": bias,
        "periods": periods,
    }
    return Answer(
        document, tables, notes, lambda axes: _draw_periods(axes, periods, pool.pooled, confidence), reasons
    )


def downtime(path: Path, decimal: DecimalMark | None, confidence: float) -> Answer:
    records = read_rows(path, decimal, numbers=["downtime"])
    # The reader passes over empty rows, which here would shift every later interval.
    spacing = pl.col("file_line").diff()
    records.refuse("downtime", spacing > spacing.min(), "follows an empty row. Write 0 there, or remove it.")
    totals = records.frame["downtime"].to_numpy()
    reasons, trend = Reasons(), None
    with reasons.for_missing("slope"):
        trend = stats.downtime_trend(totals, confidence=confidence)
    keys = ("intercept", "slope", "slope_lower", "slope_upper", "t", "p_value", "direction")
    found: dict[str, Any] = {"intervals": totals.size, "confidence": confidence}
    found |= (
        asdict(trend)
        if trend
        else dict.fromkeys(keys) | {"direction": "too_few" if totals.size < 3 else None}
    )
    rows = [
        ("Intervals", totals.size),
        ("Downtime in the first, by the line", found["intercept"]),
        ("Slope, per interval", found["slope"], found["slope_lower"], found["slope_upper"]),
        ("t", found["t"]),
        ("p, two-sided", found["p_value"]),
    ]

    def draw(axes: "Axes") -> None:
        axes.plot(np.arange(totals.size) + 1, totals, "o", ms=4, color=INK, label="Observed")
        if trend:
            ends = trend.intercept + trend.slope * np.array([0, totals.size - 1])
            axes.plot([1, totals.size], ends, color=ACCENT, label="Least squares")
        axes.locator_params(axis="x", integer=True)
        axes.set(title="Downtime per interval", xlabel="Interval", ylabel="Downtime, in the file's unit")
        axes.set_ylim(bottom=0)

    notes = [_DIRECTIONS[found["direction"] or "too_few"], "The rows are taken as equal intervals, in order."]
    return Answer(found, [table(["", "Estimate", *bound_heads(confidence)], rows)], notes, draw, reasons)


def _figures(
    up: float, down: float, failures: float, confidence: float, reasons: Reasons, key: str
) -> dict[str, Any]:
    count = int(failures)
    found = {"failures": count, "availability": up / (up + down), "few_events": True}
    missing = dict.fromkeys(("lower", "upper", "mtbf", "mdt", "conditional_lower", "conditional_upper"))
    with reasons.for_missing(f"{key}lower"):
        long_run = stats.availability_interval(up, count, down, count, confidence=confidence)
        given = stats.conditional_availability_interval(up, down, count, confidence=confidence)
        return found | asdict(long_run) | {"conditional_lower": given.lower, "conditional_upper": given.upper}
    return found | missing


def _draw_periods(axes: "Axes", periods: list[dict[str, Any]], pooled: float, confidence: float) -> None:
    bounded = [
        (index, 100 * row["lower"], 100 * row["upper"]) for index, row in enumerate(periods) if row["mdt"]
    ]
    if bounded:
        places, lower, upper = np.array(bounded).T
        axes.vlines(places, lower, upper, color=ACCENT, label=f"{100 * confidence:g} % F interval")
    axes.plot([100 * row["availability"] for row in periods], "o", color=ACCENT, label="Period")
    axes.axhline(100 * pooled, color=INK, linestyle="--", label="Pooled")
    named = thinned(len(periods), 8)
    axes.set_xticks(named, [printable(periods[index]["period"][:12]) for index in named])
    axes.ticklabel_format(axis="y", useOffset=False)
    axes.set(title="Availability", xlabel="Period", ylabel="Availability, %")

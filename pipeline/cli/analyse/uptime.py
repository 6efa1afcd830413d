"""`analyse availability` and `downtime`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl

from pipeline.cli.analyse.answer import Answer, Cell, bound_heads, percent, printable, table
from pipeline.cli.analyse.drawing import thinned
from pipeline.cli.analyse.inputs import read_rows
from pipeline.cli.analyse.options import DecimalMark
from pipeline.report.charts.style import ACCENT, INK
from pipeline.stats.refusals import Reasons
from pipeline.stats.summaries import availability_figures, downtime_figures, pooled_figures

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
        {"period": name} | availability_figures(up, down, count, confidence, reasons, f"periods.{index}.")
        for index, (name, up, down, count) in enumerate(frame.rows())
    ]
    up_hours, down_hours, counts = frame.select(_TIMES).to_numpy().T
    whole = pooled_figures(up_hours, down_hours, counts, confidence, reasons)

    notes = [
        "Both intervals assume exponential times. The F interval is for the long-run availability. "
        "The chi-square one covers only the availability expected given the number of failures seen."
    ]
    if any(period["few_events"] for period in periods):
        notes.append("A period marked * has under ten failures: too few for its figures to mean much.")
    if frame.height > 1:
        averaged, bias = percent(whole["averaged"]), whole["averaging_bias"]
        notes.append(f"The mean of the periods' ratios would be {averaged}. Pool; do not average.")
        if bias is not None:
            notes.append(
                f"Such a mean has a bias of about {100 * bias:+.2g} points, however many periods it has."
            )
    shown = [*periods, whole | {"period": "Pooled"}] if frame.height > 1 else periods

    def lines(*keys: str) -> list[list[Cell]]:
        return [
            [row["period"] + " *" * row["few_events"], *(percent(row[key]) for key in keys)] for row in shown
        ]

    heads = bound_heads(confidence)
    means = [[row[key] for key in ("period", "failures", "mtbf", "mdt")] for row in shown]
    tables = [
        table(["F interval", "Availability", *heads], lines("availability", "lower", "upper")),
        table(["Chi-square, given the failures", *heads], lines("conditional_lower", "conditional_upper")),
        table(["Period", "Failures", "MTBF, hours", "MDT, hours"], means),
    ]
    document = {"confidence": confidence, **whole, "periods": periods}
    return Answer(document, tables, notes, lambda axes: _draw_periods(axes, document), reasons)


def downtime(path: Path, decimal: DecimalMark | None, confidence: float) -> Answer:
    records = read_rows(path, decimal, numbers=["downtime"])
    # The reader passes over empty rows, which here would shift every later interval.
    spacing = pl.col("file_line").diff()
    records.refuse("downtime", spacing > spacing.min(), "follows an empty row. Write 0 there, or remove it.")
    totals, reasons = records.frame["downtime"].to_numpy(), Reasons()
    found = downtime_figures(totals, confidence, reasons)
    rows = [
        ("Intervals", totals.size),
        ("Downtime in the first, by the line", found["intercept"]),
        ("Slope, per interval", found["slope"], found["slope_lower"], found["slope_upper"]),
        ("t", found["t"]),
        ("p, two-sided", found["p_value"]),
    ]

    def draw(axes: "Axes") -> None:
        axes.plot(np.arange(totals.size) + 1, totals, "o", ms=4, color=INK, label="Observed")
        if found["slope"] is not None:
            ends = found["intercept"] + found["slope"] * np.array([0, totals.size - 1])
            axes.plot([1, totals.size], ends, color=ACCENT, label="Least squares")
        axes.locator_params(axis="x", integer=True)
        axes.set(title="Downtime per interval", xlabel="Interval", ylabel="Downtime, in the file's unit")
        axes.set_ylim(bottom=0)

    notes = [_DIRECTIONS[found["direction"] or "too_few"], "The rows are taken as equal intervals, in order."]
    return Answer(found, [table(["", "Estimate", *bound_heads(confidence)], rows)], notes, draw, reasons)


def _draw_periods(axes: "Axes", found: dict[str, Any]) -> None:
    periods, pooled, confidence = found["periods"], found["availability"], found["confidence"]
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

"""This module answers `analyse availability` and `analyse downtime`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl

from pipeline.cli.analyse.answer import (
    Answer,
    Cell,
    format_percent,
    make_bound_headings,
    make_printable,
    make_table,
)
from pipeline.cli.analyse.drawing import pick_evenly
from pipeline.cli.analyse.inputs import read_rows
from pipeline.cli.analyse.options import DecimalMark
from pipeline.report.charts.style import ACCENT, INK
from pipeline.stats.refusals import Reasons
from pipeline.stats.summaries import summarise_availability, summarise_downtime, summarise_pooled_availability

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLUMNS = ("up_hours", "down_hours", "failures")
_DIRECTIONS = {
    "improving": "Improving: the bounds on the slope lie below 0.",
    "worsening": "Worsening: the bounds on the slope lie above 0.",
    "no_trend": "No trend is shown: the bounds on the slope include 0.",
    "too_few": "No direction can be told.",
}


def estimate_availability(path: Path, decimal: DecimalMark | None, confidence: float) -> Answer:
    rows = read_rows(path, decimal, texts=["period"], numbers=_COLUMNS, optional=["period"])
    rows.require_whole("failures")
    up, down, failures = map(pl.col, _COLUMNS)
    rows.refuse("up_hours", up + down == 0, "leaves this period with no time. Correct or remove the row.")
    rows.refuse(
        "failures",
        (failures == 0) & (down > 0),
        "is not possible in a period with downtime. Count the failures that caused it.",
    )
    frame = rows.frame.select(
        pl.col("period").fill_null((pl.int_range(pl.len()) + 1).cast(pl.String)), *_COLUMNS
    )

    reasons = Reasons()
    periods = [
        {"period": name} | summarise_availability(up, down, count, confidence, reasons, f"periods.{index}.")
        for index, (name, up, down, count) in enumerate(frame.rows())
    ]
    up_hours, down_hours, counts = frame.select(_COLUMNS).to_numpy().T
    pooled = summarise_pooled_availability(up_hours, down_hours, counts, confidence, reasons)

    notes = [
        "Both intervals assume exponential times. The F interval is for the long-run availability. "
        "The chi-square one covers only the availability expected given the number of failures seen."
    ]
    if any(period["few_events"] for period in periods):
        notes.append("A period marked * has under ten failures: too few for its figures to mean much.")
    if frame.height > 1:
        averaged, bias = format_percent(pooled["averaged"]), pooled["averaging_bias"]
        notes.append(
            f"The mean of the periods' ratios would be {averaged}. Use the pooled value, and not this mean."
        )
        if bias is not None:
            notes.append(
                f"Such a mean has a bias of about {100 * bias:+.2g} points, however many periods it has."
            )
    shown = [*periods, pooled | {"period": "Pooled"}] if frame.height > 1 else periods

    def list_percentages(*keys: str) -> list[list[Cell]]:
        lines: list[list[Cell]] = []
        for row in shown:
            label = f"{row['period']} *" if row["few_events"] else row["period"]
            lines.append([label, *(format_percent(row[key]) for key in keys)])
        return lines

    headings = make_bound_headings(confidence)
    means = [[row[key] for key in ("period", "failures", "mtbf", "mdt")] for row in shown]
    tables = [
        make_table(
            ["F interval", "Availability", *headings], list_percentages("availability", "lower", "upper")
        ),
        make_table(
            ["Chi-square, given the failures", *headings],
            list_percentages("conditional_lower", "conditional_upper"),
        ),
        make_table(["Period", "Failures", "MTBF, hours", "MDT, hours"], means),
    ]
    document = {"confidence": confidence, **pooled, "periods": periods}
    return Answer(document, tables, notes, lambda axes: _draw_periods(axes, document), reasons)


def analyse_downtime(path: Path, decimal: DecimalMark | None, confidence: float) -> Answer:
    records = read_rows(path, decimal, numbers=["downtime"])
    # The reader passes over empty rows, which here would shift every later interval.
    spacing = pl.col("file_line").diff()
    records.refuse("downtime", spacing > spacing.min(), "follows an empty row. Write 0 there, or remove it.")
    totals, reasons = records.frame["downtime"].to_numpy(), Reasons()
    figures = summarise_downtime(totals, confidence, reasons)
    rows = [
        ("Intervals", totals.size),
        ("Fitted downtime in the first interval", figures["intercept"]),
        ("Slope, per interval", figures["slope"], figures["slope_lower"], figures["slope_upper"]),
        ("t", figures["t"]),
        ("p, two-sided", figures["p_value"]),
    ]

    def draw(axes: "Axes") -> None:
        axes.plot(np.arange(totals.size) + 1, totals, "o", ms=4, color=INK, label="Observed")
        if figures["slope"] is not None:
            ends = figures["intercept"] + figures["slope"] * np.array([0, totals.size - 1])
            axes.plot([1, totals.size], ends, color=ACCENT, label="Least squares")
        axes.locator_params(axis="x", integer=True)
        axes.set(title="Downtime per interval", xlabel="Interval", ylabel="Downtime, in the file's unit")
        axes.set_ylim(bottom=0)

    notes = [
        _DIRECTIONS[figures["direction"] or "too_few"],
        "The rows are taken as equal intervals, in order.",
    ]
    return Answer(
        figures, [make_table(["", "Estimate", *make_bound_headings(confidence)], rows)], notes, draw, reasons
    )


def _draw_periods(axes: "Axes", figures: dict[str, Any]) -> None:
    periods, pooled, confidence = figures["periods"], figures["availability"], figures["confidence"]
    bounded = [
        (index, 100 * row["lower"], 100 * row["upper"]) for index, row in enumerate(periods) if row["mdt"]
    ]
    if bounded:
        places, lower, upper = np.array(bounded).T
        axes.vlines(places, lower, upper, color=ACCENT, label=f"{100 * confidence:g} % F interval")
    axes.plot([100 * row["availability"] for row in periods], "o", color=ACCENT, label="Period")
    axes.axhline(100 * pooled, color=INK, linestyle="--", label="Pooled")
    named = pick_evenly(len(periods), 8)
    axes.set_xticks(named, [make_printable(periods[index]["period"][:12]) for index in named])
    axes.ticklabel_format(axis="y", useOffset=False)
    axes.set(title="Availability", xlabel="Period", ylabel="Availability, %")

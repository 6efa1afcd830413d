"""This module holds what several of the plots share."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from pipeline.cli.analyse.answer import format_number, make_printable
from pipeline.report.charts.style import ACCENT, LIGHT

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis

_MOST_POINTS = 2000


def pick_evenly(count: int, most: int = _MOST_POINTS) -> np.ndarray:
    """Return at most `most` indexes into `count` items, evenly spread, with the first and the last."""
    return np.unique(np.linspace(0, count - 1, min(count, most)).round().astype(int))


def set_plain_ticks(axis: "Axis") -> None:
    """Label an axis with plain numbers. By default a log axis uses mathematics, which our style turns off."""
    from matplotlib.ticker import LogLocator, NullFormatter

    if axis.get_scale() == "log":
        low, high = sorted(axis.get_view_interval())
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 1000 * low else (1,)))
    axis.set_major_formatter(lambda value, _: format_number(value))
    axis.set_minor_formatter(NullFormatter())


def make_bar_drawing(
    names: Sequence[str], series: dict[str, list[float]], title: str, xlabel: str
) -> Callable[["Axes"], None]:
    """Return a function that draws a row for each name, with a labelled bar for each of one or two series."""

    def draw(axes: "Axes") -> None:
        height, colours = 0.8 / len(series), (LIGHT, ACCENT)[-len(series) :]
        for index, (label, values) in enumerate(series.items()):
            places = np.arange(len(names)) - 0.4 + height * (index + 0.5)
            drawn = axes.barh(
                places, values, height, color=colours[index], label=label if len(series) > 1 else None
            )
            axes.bar_label(
                drawn,
                [f"{value:,.4g}" if value < 1e4 else format_number(value) for value in values],
                padding=3,
            )
        short = [make_printable(name if len(name) <= 40 else name[:39] + "…") for name in names]
        axes.set_yticks(range(len(names)), short)
        axes.set(title=title, xlabel=xlabel)
        axes.invert_yaxis()
        axes.margins(x=0.12)
        axes.grid(visible=False, axis="y")
        if chart := axes.get_figure(root=True):
            chart.set_figheight(min(40, max(3, 1.4 + 0.24 * len(names) * len(series))))

    return draw

"""The chart of the distribution of delays, with the thresholds of the delay classes."""

from collections.abc import Mapping
from itertools import pairwise
from math import log

import polars as pl

from pipeline.messages import Message
from pipeline.report.charts.drawing import (
    FULL_WIDTH,
    LABEL_SIZE,
    Drawing,
    choose_ticks,
    make_scale,
    shorten_to_width,
)
from pipeline.report.charts.style import ACCENT, INK, MUTED
from pipeline.report.pdf.fonts import measure_text
from pipeline.report.wording.language import Language

_BINS = 30
_HEIGHT, _TOP, _BOTTOM = 144, 24, 120
# The axis goes on to this multiple of the last threshold. The last bar takes all longer delays.
_TAIL = 6


def count_delays_in_bins(delays: pl.DataFrame, thresholds: list[int]) -> list[tuple[float, float, int]]:
    """Return each bin's start, end and journeys.

    The bins have about the same width on a logarithmic axis, and none lies across a threshold.
    """
    bounds = [*thresholds, thresholds[-1] * _TAIL]
    step = log(bounds[-1] / bounds[0]) / _BINS
    edges: list[float] = []
    for low, high in pairwise(bounds):
        count = max(1, round(log(high / low) / step))
        edges += [low * (high / low) ** (index / count) for index in range(count)]
    seconds, journeys = pl.col("delay_seconds"), pl.col("journeys")
    at_least = delays.select(
        journeys.filter(seconds >= edge).sum().alias(str(index)) for index, edge in enumerate(edges)
    ).row(0)
    counts = [here - beyond for here, beyond in pairwise([*at_least, 0])]
    return [(*span, count) for span, count in zip(pairwise([*edges, bounds[-1]]), counts, strict=True)]


def draw_delays(delays: pl.DataFrame, classes: Mapping[str, int], language: Language) -> Drawing:
    """Draw a histogram of the late journeys. `classes` gives each delay class's threshold in seconds."""
    class_names = {seconds: name for name, seconds in classes.items() if seconds}
    bins = count_delays_in_bins(delays, list(class_names))
    end = bins[-1][1]
    ticks = choose_ticks(max(count for *_, count in bins), 4, whole=True)
    y = make_scale(0, float(ticks[-1]), _BOTTOM, _TOP)
    drawing = Drawing(FULL_WIDTH, _HEIGHT)
    left = drawing.draw_value_axis(
        [(y(float(tick)), language.format_number(tick)) for tick in ticks], FULL_WIDTH
    )
    x = make_scale(log(bins[0][0]), log(end), left + 4, FULL_WIDTH)

    for low, high, count in bins:
        if count:
            drawing.draw_box(
                x(log(low)) + 0.6, min(y(count), _BOTTOM - 0.6), x(log(high)) - 0.6, _BOTTOM, ACCENT
            )
    drawing.draw_line([(left, _BOTTOM), (FULL_WIDTH, _BOTTOM)], MUTED)
    last_label_end = 0.0
    for low, high in pairwise([*class_names, int(end)]):
        start, room = x(log(low)), x(log(high)) - x(log(low))
        drawing.draw_line([(start, _TOP - 12), (start, _BOTTOM + 3)], INK, 0.7, dashed=True)
        if room > 20:
            drawing.draw_label(
                start + 4, _TOP - 7, shorten_to_width(class_names[low], room - 8, 7.5), colour=INK, size=7.5
            )
        half_width = measure_text(language.format_duration(low), LABEL_SIZE) / 2
        if start - half_width > last_label_end:
            drawing.draw_label(start, _BOTTOM + 9, language.format_duration(low), "centre")
            last_label_end = start + half_width + 3
    drawing.draw_label(
        FULL_WIDTH,
        _BOTTOM + 9,
        language.say(Message("{delay} and more", delay=language.format_duration(int(end)))),
        "right",
    )
    drawing.draw_label(0, 5, language.say(Message("Journeys")))
    drawing.draw_label(
        (left + FULL_WIDTH) / 2,
        _BOTTOM + 19,
        language.say(Message("Delay at arrival (logarithmic scale)")),
        "centre",
    )
    return drawing

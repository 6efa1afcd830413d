"""The distribution of delays, with the thresholds of the delay classes."""

from collections.abc import Mapping
from itertools import pairwise
from math import log

import polars as pl

from pipeline.report.charts.drawing import FULL_WIDTH, LABEL_SIZE, Drawing, fitted, round_ticks, scale
from pipeline.report.charts.style import ACCENT, INK, MUTED
from pipeline.report.pdf.fonts import text_width
from pipeline.report.wording.language import Language

_BINS = 30
_HEIGHT, _TOP, _BOTTOM = 144, 24, 120
# The axis goes on to this multiple of the last threshold; the last bar takes all longer delays.
_TAIL = 6


def delay_bins(delays: pl.DataFrame, thresholds: list[int]) -> list[tuple[float, float, int]]:
    """From, to and journeys: bins of about one width on a logarithmic axis, none across a threshold."""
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


def delay_chart(delays: pl.DataFrame, classes: Mapping[str, int], language: Language) -> Drawing:
    late = {seconds: name for name, seconds in classes.items() if seconds}
    bins = delay_bins(delays, list(late))
    end = bins[-1][1]
    ticks = round_ticks(max(count for *_, count in bins), 4, whole=True)
    y = scale(0, float(ticks[-1]), _BOTTOM, _TOP)
    drawing = Drawing(FULL_WIDTH, _HEIGHT)
    left = drawing.value_axis([(y(float(tick)), language.number(tick)) for tick in ticks], FULL_WIDTH)
    x = scale(log(bins[0][0]), log(end), left + 4, FULL_WIDTH)

    for low, high, count in bins:
        if count:
            drawing.box(x(log(low)) + 0.6, min(y(count), _BOTTOM - 0.6), x(log(high)) - 0.6, _BOTTOM, ACCENT)
    drawing.line([(left, _BOTTOM), (FULL_WIDTH, _BOTTOM)], MUTED)
    free_from = 0.0
    for low, high in pairwise([*late, int(end)]):
        start, room = x(log(low)), x(log(high)) - x(log(low))
        drawing.line([(start, _TOP - 12), (start, _BOTTOM + 3)], INK, 0.7, dashed=True)
        if room > 20:
            drawing.label(start + 4, _TOP - 7, fitted(late[low], room - 8, 7.5), colour=INK, size=7.5)
        half = text_width(language.duration(low), LABEL_SIZE) / 2
        if start - half > free_from:
            drawing.label(start, _BOTTOM + 9, language.duration(low), "centre")
            free_from = start + half + 3
    drawing.label(
        FULL_WIDTH, _BOTTOM + 9, language.say("chart.and_more", delay=language.duration(int(end))), "right"
    )
    drawing.label(0, 5, language.say("chart.journeys"))
    drawing.label((left + FULL_WIDTH) / 2, _BOTTOM + 19, language.say("chart.delay"), "centre")
    return drawing

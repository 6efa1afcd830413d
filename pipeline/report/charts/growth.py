"""The chart of cumulative failures, with the power-law fit and its band."""

import polars as pl

from pipeline.figures.judging.phrases import UNIT_WORDS
from pipeline.figures.results.analyses import Curve, Trend
from pipeline.messages import Message
from pipeline.report.charts.drawing import LABEL_SIZE, Drawing, LegendEntry, Point, choose_ticks, make_scale
from pipeline.report.charts.style import ACCENT, BAND, CAUTION, INK, MUTED
from pipeline.report.pdf.fonts import measure_text
from pipeline.report.wording.language import Language

_HEIGHT, _TOP, _BOTTOM = 128, 17, 104
# More steps than this are finer than the line is wide.
_STEPS = 150
_CLOCKS = {
    "calendar": Message("Days since the contract's start"),
    "exposure": Message("Exposure of the fleet, {unit}"),
    "unit_age": Message("Age of each unit, days"),
    "unit_exposure": Message("Exposure of each unit, {unit}"),
    "journeys": Message("Planned journeys since the start"),
}


def _thin_out(series: pl.DataFrame, end: float) -> pl.DataFrame:
    """Keep only the last point in each narrow slice of the clock."""
    slice_number = (pl.col("time") / end * _STEPS).ceil()
    return series.sort("time", maintain_order=True).filter(slice_number.is_last_distinct())


def draw_growth(trend: Trend, curve: Curve, language: Language, width: float) -> Drawing:
    end = trend.observed_to or curve.observed["time"].to_numpy().max() or 1.0
    observed = _thin_out(curve.observed, end).select("time", "cumulative").rows()
    fit = _thin_out(curve.fitted, end).select("time", "expected", "lower", "upper").rows()
    band = [row for row in fit if None not in row]
    per_unit = trend.clock in ("unit_age", "unit_exposure")
    ticks = choose_ticks(max([observed[-1][1], *(upper for *_, upper in band)]), whole=not per_unit)
    y = make_scale(0, float(ticks[-1]), _BOTTOM, _TOP)
    drawing = Drawing(width, _HEIGHT)
    left = drawing.draw_value_axis([(y(float(tick)), language.format_number(tick)) for tick in ticks], width)
    x = make_scale(0, end, left, width - 1)

    if band:
        upper_edge = [(x(time), y(upper)) for time, _, _, upper in band]
        lower_edge = [(x(time), y(lower)) for time, _, lower, _ in reversed(band)]
        drawing.draw_area(upper_edge + lower_edge, BAND)
    steps: list[Point] = [(x(0), y(0))]
    for time, count in observed:
        steps += [(x(time), steps[-1][1]), (x(time), y(count))]
    drawing.draw_line([*steps, (x(end), steps[-1][1])], INK, 0.8)
    if fit:
        drawing.draw_line([(x(time), y(expected)) for time, expected, *_ in fit], ACCENT, 1, dashed=True)
    if phases := trend.change_point:
        count_at_change = phases.rate_before * (phases.time - curve.start)
        corners = [
            (curve.start, 0),
            (phases.time, count_at_change),
            (end, count_at_change + phases.rate_after * (end - phases.time)),
        ]
        drawing.draw_line([(x(time), max(y(count), _TOP)) for time, count in corners], CAUTION, 1.1)
        drawing.draw_line([(x(phases.time), _BOTTOM), (x(phases.time), _TOP)], CAUTION, dashed=True)
        drawing.draw_dot(x(phases.time), y(count_at_change), CAUTION)

    drawing.draw_line([(left, _BOTTOM), (width, _BOTTOM)], MUTED)
    label_width = measure_text(language.format_significant(end), LABEL_SIZE) + 14
    for tick in choose_ticks(end, max(2, min(8, int((width - left) / label_width)))):
        if tick <= end:
            drawing.draw_line([(x(float(tick)), _BOTTOM), (x(float(tick)), _BOTTOM + 2.5)], MUTED)
            drawing.draw_label(x(float(tick)), _BOTTOM + 8, language.format_number(tick), "centre")
    clock = language.say(_CLOCKS[trend.clock], unit=UNIT_WORDS[trend.clock_unit])
    drawing.draw_label((left + width) / 2, _BOTTOM + 18, clock, "centre")
    entries: list[LegendEntry] = [(language.say(Message("Observed")), INK, "line")]
    if fit:
        entries.append((language.say(Message("Fit")), ACCENT, "dashed"))
    if phases:
        entries.append((language.say(Message("Two phases")), CAUTION, "line"))
    drawing.draw_legend(entries)
    return drawing

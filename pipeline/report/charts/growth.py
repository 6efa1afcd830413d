"""Cumulative failures, with the power-law fit and its band."""

import polars as pl

from pipeline.figures.results.analyses import Curve, Trend
from pipeline.report.charts.drawing import LABEL_SIZE, Drawing, LegendEntry, Point, round_ticks, scale
from pipeline.report.charts.style import ACCENT, BAND, CAUTION, INK, MUTED
from pipeline.report.pdf.fonts import text_width
from pipeline.report.wording.language import Language

_HEIGHT, _TOP, _BOTTOM = 128, 17, 104
# More steps than this are finer than the line is wide.
_STEPS = 150


def _thinned(series: pl.DataFrame, end: float) -> pl.DataFrame:
    """The last point in each narrow slice of the clock."""
    slice_ = (pl.col("time") / end * _STEPS).ceil()
    return series.sort("time", maintain_order=True).filter(slice_.is_last_distinct())


def growth_chart(trend: Trend, curve: Curve, language: Language, width: float) -> Drawing:
    end = trend.observed_to or curve.observed["time"].to_numpy().max() or 1.0
    observed = _thinned(curve.observed, end).select("time", "cumulative").rows()
    fit = _thinned(curve.fitted, end).select("time", "expected", "lower", "upper").rows()
    band = [row for row in fit if None not in row]
    per_unit = trend.clock in ("unit_age", "unit_exposure")
    ticks = round_ticks(max([observed[-1][1], *(upper for *_, upper in band)]), whole=not per_unit)
    y = scale(0, float(ticks[-1]), _BOTTOM, _TOP)
    drawing = Drawing(width, _HEIGHT)
    left = drawing.value_axis([(y(float(tick)), language.number(tick)) for tick in ticks], width)
    x = scale(0, end, left, width - 1)

    if band:
        outline = [(time, upper) for time, *_, upper in band] + [(row[0], row[2]) for row in band[::-1]]
        drawing.area([(x(time), y(count)) for time, count in outline], BAND)
    steps: list[Point] = [(x(0), y(0))]
    for time, count in observed:
        steps += [(x(time), steps[-1][1]), (x(time), y(count))]
    drawing.line([*steps, (x(end), steps[-1][1])], INK, 0.8)
    if fit:
        drawing.line([(x(time), y(expected)) for time, expected, *_ in fit], ACCENT, 1, dashed=True)
    if phases := trend.change_point:
        turn = phases.rate_before * (phases.time - curve.start)
        corners = [
            (curve.start, 0),
            (phases.time, turn),
            (end, turn + phases.rate_after * (end - phases.time)),
        ]
        drawing.line([(x(time), max(y(count), _TOP)) for time, count in corners], CAUTION, 1.1)
        drawing.line([(x(phases.time), _BOTTOM), (x(phases.time), _TOP)], CAUTION, dashed=True)
        drawing.dot(x(phases.time), y(turn), CAUTION)

    drawing.line([(left, _BOTTOM), (width, _BOTTOM)], MUTED)
    room = text_width(language.figure(end), LABEL_SIZE) + 14
    for tick in round_ticks(end, max(2, min(8, int((width - left) / room)))):
        if tick <= end:
            drawing.line([(x(float(tick)), _BOTTOM), (x(float(tick)), _BOTTOM + 2.5)], MUTED)
            drawing.label(x(float(tick)), _BOTTOM + 8, language.number(tick), "centre")
    clock = language.say(f"clock.{trend.clock}", unit=language.say(f"unit.{trend.clock_unit}"))
    drawing.label((left + width) / 2, _BOTTOM + 18, clock, "centre")
    entries: list[LegendEntry] = [(language.say("chart.observed"), INK, "line")]
    if fit:
        entries.append((language.say("chart.fit"), ACCENT, "dashed"))
    if phases:
        entries.append((language.say("chart.phases"), CAUTION, "line"))
    drawing.legend(entries)
    return drawing

"""An amount for each day of the period, as bars."""

from datetime import date, timedelta

import polars as pl

from pipeline.report.charts.drawing import Drawing, round_ticks, scale
from pipeline.report.charts.style import ACCENT, LIGHT, MUTED
from pipeline.report.wording.language import Language

_HEIGHT, _TOP, _BOTTOM = 134, 17, 115


def daily_chart(
    amounts: pl.DataFrame, first: date, last: date, whole: bool, language: Language, width: float
) -> Drawing:
    """`amounts` has date, settled and open."""
    days = amounts.group_by("date").sum().sort("date").rows()
    ticks = round_ticks(max((settled + open for _, settled, open in days), default=0), 4, whole=whole)
    y, length = scale(0, float(ticks[-1]), _BOTTOM, _TOP), (last - first).days + 1
    drawing = Drawing(width, _HEIGHT)
    x = scale(
        0,
        length,
        drawing.value_axis([(y(float(tick)), language.number(tick)) for tick in ticks], width),
        width,
    )
    for colour, part in ((LIGHT, 2), (ACCENT, 1)):
        for day, *parts in days:
            if height := sum(parts[:part]):
                drawing.box(
                    x((day - first).days + 0.1), y(height), x((day - first).days + 0.9), _BOTTOM, colour
                )
    drawing.line([(x(0), _BOTTOM), (width, _BOTTOM)], MUTED)
    for offset in sorted({0, length // 2, length - 1}):
        drawing.line([(x(offset + 0.5), _BOTTOM), (x(offset + 0.5), _BOTTOM + 3)], MUTED)
        drawing.label(x(offset + 0.5), _BOTTOM + 9, language.text(first + timedelta(offset)), "centre")
    drawing.legend(
        [(language.say("party.contractor"), ACCENT, "box"), (language.say("party.open"), LIGHT, "box")]
    )
    return drawing

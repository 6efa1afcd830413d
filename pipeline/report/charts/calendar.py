"""The period day by day: failed journeys, and the days that have no journeys at all."""

from datetime import date, timedelta
from math import ceil

import polars as pl

from pipeline.contract import Period
from pipeline.report.charts.drawing import FULL_WIDTH, Drawing
from pipeline.report.charts.style import ACCENT, ALERT, BAND, INK, LIGHT, MUTED, PAPER
from pipeline.report.pdf.fonts import text_width
from pipeline.report.wording.language import Language

_SHADES = ("#f3f5f8", BAND, LIGHT, ACCENT)
_GAP, _ROW, _TOP = 15, 18, 37
_MONTH = 6 * _ROW + 26
_CELL = (FULL_WIDTH - 2 * _GAP) / 21


def _failed_by_day(days: pl.DataFrame, first_level: int) -> dict[date, int | None]:
    """None for a day on which no journey has a record."""
    levels = [name for name in days.columns if name.startswith("level_") and int(name[6:]) >= first_level]
    failed = pl.when(pl.col("planned") > pl.col("unrecorded")).then(pl.sum_horizontal(levels))
    return dict(days.select("service_date", failed.alias("failed")).iter_rows())


def _corner(day: date, first: date) -> tuple[float, float]:
    week = (day.day - 1 + day.replace(day=1).weekday()) // 7
    down, across = divmod(12 * (day.year - first.year) + day.month - first.month, 3)
    return across * (7 * _CELL + _GAP) + day.weekday() * _CELL, _TOP + down * _MONTH + week * _ROW


def calendar_chart(days: pl.DataFrame, first_level: int, period: Period, language: Language) -> Drawing:
    failed = _failed_by_day(days, first_level)
    step = max(1, ceil(max((count or 0 for count in failed.values()), default=0) / 3))
    corners = {
        day: _corner(day, period.first_day)
        for day in (period.first_day + timedelta(n) for n in range(period.days))
    }
    drawing = Drawing(FULL_WIDTH, max(top for _, top in corners.values()) + _ROW)

    for day in sorted(corners, key=lambda day: -1 if failed.get(day) is None else failed[day] or 0):
        left, top = corners[day]
        right, bottom, count = left + _CELL - 1, top + _ROW - 1, failed.get(day)
        shade = 0 if count is None else ceil(count / step)
        if count is not None:
            drawing.box(left, top, right, bottom, _SHADES[shade])
        if count:
            text = language.number(count)
            size = min(8, 8 * (_CELL - 5) / text_width(text, 8))
            drawing.label(right - 2, bottom - 5, text, "right", PAPER if shade == 3 else INK, size)
        drawing.label(left + 1.5, top + 3.8, str(day.day), colour=BAND if shade == 3 else MUTED, size=5)
    for day, count in failed.items():
        if count is None:
            drawing.cross(corners[day][0] + _CELL - 8, corners[day][1] + _ROW - 7, ALERT, 2.6, 0.7)

    for day in corners:
        if day.day == 1 or day == period.first_day:
            left, top = _corner(day.replace(day=1), period.first_day)
            left -= day.replace(day=1).weekday() * _CELL
            drawing.label(left, top - 17, language.month(day), colour=INK, size=8)
            for index, name in enumerate(language.weekdays()):
                drawing.label(left + (index + 0.5) * _CELL, top - 6, name, "centre", size=6)
    ranges = [
        [language.number(n) for n in sorted({shade * step + 1, (shade + 1) * step})] for shade in range(3)
    ]
    texts = ["0", *("–".join(ends) for ends in ranges)]
    drawing.legend([(text, shade, "box") for text, shade in zip(texts, _SHADES, strict=True)])
    drawing.label(0, 5, language.say("chart.failed_per_day"))
    return drawing


def day_strip(days: pl.DataFrame, width: float) -> Drawing:
    """The period from left to right: filled where it has journeys, and only underlined where it has none."""
    drawing = Drawing(width, 7)
    recorded = (days["planned"] > days["unrecorded"]).rle().struct.unnest()
    left = 0.0
    for length, has_journeys in recorded.iter_rows():
        right = left + width * length / days.height
        drawing.box(left, 0 if has_journeys else 5.5, right, 7, ACCENT if has_journeys else ALERT)
        left = right
    return drawing

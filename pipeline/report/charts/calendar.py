"""The charts that show a period day by day: a calendar, bars, and the strip on page one."""

from datetime import date, timedelta
from math import ceil

import polars as pl

from pipeline.contract import Period
from pipeline.messages import Message
from pipeline.report.charts.drawing import FULL_WIDTH, Drawing, Point, choose_ticks, make_scale
from pipeline.report.charts.style import ACCENT, ALERT, BAND, INK, LIGHT, MUTED, PAPER
from pipeline.report.pdf.fonts import measure_text
from pipeline.report.wording.labels import PARTIES
from pipeline.report.wording.language import Language

_SHADES = ("#f3f5f8", BAND, LIGHT, ACCENT)
# The calendar has three months side by side. Lengths are in points.
_MONTH_GAP, _WEEK_HEIGHT, _FIRST_WEEK_TOP = 15, 18, 37
_MONTH_HEIGHT = 6 * _WEEK_HEIGHT + 26
_DAY_WIDTH = (FULL_WIDTH - 2 * _MONTH_GAP) / 21
_BARS_HEIGHT, _BARS_TOP, _BARS_BOTTOM = 134, 17, 115


def draw_calendar(days: pl.DataFrame, first_level: int, period: Period, language: Language) -> Drawing:
    """Draw each day shaded by its failed journeys, and with a cross if it has no journeys at all."""
    failed = _count_failed_by_day(days, first_level)
    per_shade = max(1, ceil(max((count or 0 for count in failed.values()), default=0) / 3))
    dates = [period.first_day + timedelta(offset) for offset in range(period.days)]
    corners = {day: _locate_day(day, period.first_day) for day in dates}
    drawing = Drawing(FULL_WIDTH, max(top for _, top in corners.values()) + _WEEK_HEIGHT)

    # Days of one shade are drawn together, so that they share a path.
    for day in sorted(dates, key=lambda day: (failed.get(day) is not None, failed.get(day) or 0)):
        left, top = corners[day]
        right, bottom, count = left + _DAY_WIDTH - 1, top + _WEEK_HEIGHT - 1, failed.get(day)
        shade = _SHADES[ceil((count or 0) / per_shade)]
        if count is not None:
            drawing.draw_box(left, top, right, bottom, shade)
        if count:
            text = language.format_number(count)
            size = min(8, 8 * (_DAY_WIDTH - 5) / measure_text(text, 8))
            drawing.draw_label(right - 2, bottom - 5, text, "right", PAPER if shade == ACCENT else INK, size)
        drawing.draw_label(
            left + 1.5, top + 3.8, str(day.day), colour=BAND if shade == ACCENT else MUTED, size=5
        )
    for day, count in failed.items():
        if count is None:
            left, top = corners[day]
            drawing.draw_cross(left + _DAY_WIDTH - 8, top + _WEEK_HEIGHT - 7, ALERT, 2.6, 0.7)

    for month in sorted({day.replace(day=1) for day in dates}):
        left, top = _locate_day(month, period.first_day)
        left -= month.weekday() * _DAY_WIDTH
        drawing.draw_label(left, top - 17, language.format_month(month), colour=INK, size=8)
        for index, name in enumerate(language.list_weekdays()):
            drawing.draw_label(left + (index + 0.5) * _DAY_WIDTH, top - 6, name, "centre", size=6)
    ranges = ["0"]
    for least in range(1, 3 * per_shade + 1, per_shade):
        ranges.append("–".join(map(language.format_number, sorted({least, least + per_shade - 1}))))
    drawing.draw_legend([(text, shade, "box") for text, shade in zip(ranges, _SHADES, strict=True)])
    drawing.draw_label(0, 5, language.say(Message("Failed journeys a day")))
    return drawing


def _count_failed_by_day(days: pl.DataFrame, first_level: int) -> dict[date, int | None]:
    """Return each day's failed journeys, or None for a day on which no journey has a record."""
    levels = [name for name in days.columns if name.startswith("level_")]
    failing = [name for name in levels if int(name.removeprefix("level_")) >= first_level]
    failed = pl.when(pl.col("planned") > pl.col("unrecorded")).then(pl.sum_horizontal(failing))
    return dict(days.select("service_date", failed.alias("failed")).iter_rows())


def _locate_day(day: date, first_day: date) -> Point:
    """Return the top left corner of a day's cell."""
    week = (day.day - 1 + day.replace(day=1).weekday()) // 7
    row, column = divmod(12 * (day.year - first_day.year) + day.month - first_day.month, 3)
    left = column * (7 * _DAY_WIDTH + _MONTH_GAP) + day.weekday() * _DAY_WIDTH
    return left, _FIRST_WEEK_TOP + row * _MONTH_HEIGHT + week * _WEEK_HEIGHT


def draw_daily_amounts(
    amounts: pl.DataFrame, first: date, last: date, whole: bool, language: Language, width: float
) -> Drawing:
    """Draw a bar for each `date` of `amounts`, with `open` on top of `settled`. `whole` means counts."""
    days = amounts.group_by("date").sum().sort("date").with_columns(total=pl.col("settled") + pl.col("open"))
    ticks = choose_ticks(max(days["total"], default=0), 4, whole=whole)
    y, length = make_scale(0, float(ticks[-1]), _BARS_BOTTOM, _BARS_TOP), (last - first).days + 1
    drawing = Drawing(width, _BARS_HEIGHT)
    left = drawing.draw_value_axis([(y(float(tick)), language.format_number(tick)) for tick in ticks], width)
    x = make_scale(0, length, left, width)
    for column, colour in (("total", LIGHT), ("settled", ACCENT)):
        for day, amount in days.select("date", column).iter_rows():
            if amount:
                offset = (day - first).days
                drawing.draw_box(x(offset + 0.1), y(amount), x(offset + 0.9), _BARS_BOTTOM, colour)
    drawing.draw_line([(x(0), _BARS_BOTTOM), (width, _BARS_BOTTOM)], MUTED)
    for offset in sorted({0, length // 2, length - 1}):
        drawing.draw_line([(x(offset + 0.5), _BARS_BOTTOM), (x(offset + 0.5), _BARS_BOTTOM + 3)], MUTED)
        drawing.draw_label(
            x(offset + 0.5), _BARS_BOTTOM + 9, language.format_value(first + timedelta(offset)), "centre"
        )
    contractor, undecided = language.say(PARTIES["contractor"]), language.say(PARTIES["open"])
    drawing.draw_legend([(contractor, ACCENT, "box"), (undecided, LIGHT, "box")])
    return drawing


def draw_day_strip(days: pl.DataFrame, width: float) -> Drawing:
    """Draw the period from left to right: filled where it has journeys, and underlined where it has none."""
    drawing = Drawing(width, 7)
    runs = (days["planned"] > days["unrecorded"]).rle().struct.unnest()
    left = 0.0
    for length, has_journeys in runs.iter_rows():
        right = left + width * length / days.height
        drawing.draw_box(left, 0 if has_journeys else 5.5, right, 7, ACCENT if has_journeys else ALERT)
        left = right
    return drawing

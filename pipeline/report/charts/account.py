"""The chart of a contract year's damages against its cap."""

from itertools import accumulate
from math import ceil

from pipeline.messages import Message
from pipeline.report.charts.drawing import (
    FULL_WIDTH,
    LABEL_SIZE,
    Drawing,
    LegendEntry,
    choose_ticks,
    make_scale,
)
from pipeline.report.charts.style import ACCENT, ALERT, INK, LIGHT, MUTED
from pipeline.report.pdf.fonts import measure_text
from pipeline.report.statement.account import YearAccount
from pipeline.report.wording.language import Language

ISSUED = Message.in_context("amount", "Issued")
NOT_ISSUED = Message("Not issued yet")
RUNNING_TOTAL = Message("Running total")
YEAR_CAP = Message("Cap for the contract year")

_HEIGHT, _TOP, _BOTTOM = 140, 24, 126


def draw_year(year: YearAccount, currency: str, language: Language) -> Drawing:
    """Draw a bar for each period's damages due, their running total, and the year's cap."""
    amounts = [line.damages_so_far for line in year.periods]
    running = list(accumulate(amounts))
    ticks = choose_ticks(float(max(running[-1], year.cap or 0)), whole=True)
    y = make_scale(0, float(ticks[-1]), _BOTTOM, _TOP)
    drawing = Drawing(FULL_WIDTH, _HEIGHT)
    left = drawing.draw_value_axis(
        [(y(float(tick)), language.format_number(tick)) for tick in ticks], FULL_WIDTH
    )
    x = make_scale(0, len(amounts), left, FULL_WIDTH)
    half_width = min(0.3 * (x(1) - x(0)), 22)
    widest_name = max(measure_text(line.period.name, LABEL_SIZE) for line in year.periods)
    name_every = ceil((widest_name + 4) / (x(1) - x(0)))

    for index, (line, amount) in enumerate(zip(year.periods, amounts, strict=True)):
        middle = x(index + 0.5)
        colour = ACCENT if line.revision else LIGHT
        drawing.draw_box(middle - half_width, y(float(amount)), middle + half_width, _BOTTOM, colour)
        if index % name_every == 0:
            drawing.draw_label(middle, _BOTTOM + 8, line.period.name, "centre", INK)
    drawing.draw_line([(left, _BOTTOM), (FULL_WIDTH, _BOTTOM)], MUTED)
    legend: list[LegendEntry] = [
        (language.say(ISSUED), ACCENT, "box"),
        (language.say(NOT_ISSUED), LIGHT, "box"),
        (language.say(RUNNING_TOTAL), INK, "line"),
    ]
    if year.cap is not None:
        drawing.draw_line(
            [(left, y(float(year.cap))), (FULL_WIDTH, y(float(year.cap)))], ALERT, 1, dashed=True
        )
        legend.append((language.say(YEAR_CAP), ALERT, "dashed"))
    points = [(x(index + 0.5), y(float(total))) for index, total in enumerate(running)]
    drawing.draw_line(points, INK, 0.8)
    for point in points:
        drawing.draw_dot(*point, INK, 1.5)
    drawing.draw_label(0, 5, currency)
    drawing.draw_legend(legend)
    return drawing

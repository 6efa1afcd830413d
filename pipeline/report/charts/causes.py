"""The charts of failed journeys by cause."""

from collections.abc import Sequence
from decimal import Decimal
from itertools import accumulate

from pipeline.figures.results.analyses import CauseTally
from pipeline.messages import Message
from pipeline.report.charts.drawing import FULL_WIDTH, Drawing, make_scale, shorten_to_width
from pipeline.report.charts.style import ACCENT, CAUTION, GRID, INK, LIGHT, MUTED
from pipeline.report.wording.language import Language

_MOST_BARS = 10
_HEIGHT, _TOP, _BOTTOM = 140, 24, 126


def draw_pareto(causes: Sequence[CauseTally], language: Language) -> Drawing:
    """Draw a bar for each cause and their running total. They share a scale, whose 100 % is all failures."""
    bars = [
        (cause.code or language.say(Message("No cause")), cause.initial, cause.knock_on)
        for cause in causes[:_MOST_BARS]
    ]
    if rest := causes[_MOST_BARS:]:
        others = language.say(Message.plural("{count} other", "{count} others", count=len(rest)))
        bars.append((others, sum(cause.initial for cause in rest), sum(cause.knock_on for cause in rest)))
    running = list(accumulate(initial + knock_on for _, initial, knock_on in bars))
    y = make_scale(0, running[-1], _BOTTOM, _TOP)
    drawing = Drawing(FULL_WIDTH, _HEIGHT)
    ticks = [
        (y(running[-1] * share / 100), language.format_percent(Decimal(share))) for share in range(0, 101, 25)
    ]
    left = drawing.draw_value_axis(ticks, FULL_WIDTH)
    x = make_scale(0, len(bars), left, FULL_WIDTH)
    half_width = min(0.36 * (x(1) - x(0)), 22)

    for index, (name, initial, knock_on) in enumerate(bars):
        middle = x(index + 0.5)
        drawing.draw_box(middle - half_width, y(initial), middle + half_width, _BOTTOM, ACCENT)
        drawing.draw_box(middle - half_width, y(initial + knock_on), middle + half_width, y(initial), LIGHT)
        count = language.format_number(initial + knock_on)
        drawing.draw_label(middle - half_width, y(initial + knock_on) - 5, count, colour=INK)
        drawing.draw_label(middle, _BOTTOM + 8, shorten_to_width(name, x(1) - x(0) - 2), "centre", INK)
    points = [(x(index + 0.5) + half_width, y(total)) for index, total in enumerate(running)]
    drawing.draw_line(points, INK, 0.8)
    for point in points:
        drawing.draw_dot(*point, INK, 1.5)
    drawing.draw_line([(left, _BOTTOM), (FULL_WIDTH, _BOTTOM)], MUTED)
    drawing.draw_label(0, 5, language.say(Message("Share of all failed journeys")))
    drawing.draw_legend(
        [
            (language.say(Message("Initial")), ACCENT, "box"),
            (language.say(Message("Knock-on")), LIGHT, "box"),
            (language.say(Message("Running total")), INK, "line"),
        ]
    )
    return drawing


def draw_share_strip(without_cause: int, failed: int, width: float) -> Drawing:
    """Draw the bar on page one that shows which share of the failures has no settled cause."""
    drawing = Drawing(width, 7)
    drawing.draw_box(0, 0, width, 7, GRID)
    if without_cause:
        drawing.draw_box(0, 0, max(1, width * without_cause / failed), 7, CAUTION)
    return drawing

"""Failed journeys by cause."""

from collections.abc import Sequence
from decimal import Decimal
from itertools import accumulate

from pipeline.figures.results.analyses import CauseTally
from pipeline.report.charts.drawing import FULL_WIDTH, Drawing, fitted, scale
from pipeline.report.charts.style import ACCENT, CAUTION, GRID, INK, LIGHT, MUTED
from pipeline.report.wording.language import Language

CAUSES = 10
_HEIGHT, _TOP, _BOTTOM = 140, 24, 126


def pareto_chart(causes: Sequence[CauseTally], language: Language) -> Drawing:
    """Bars and line share one scale, on which 100 % is all failed journeys."""
    bars = [(c.code or language.say("causes.none_short"), c.initial, c.knock_on) for c in causes[:CAUSES]]
    if rest := causes[CAUSES:]:
        others = language.say("chart.others", count=len(rest))
        bars.append((others, sum(c.initial for c in rest), sum(c.knock_on for c in rest)))
    running = list(accumulate(initial + knock_on for _, initial, knock_on in bars))
    y = scale(0, running[-1], _BOTTOM, _TOP)
    drawing = Drawing(FULL_WIDTH, _HEIGHT)
    ticks = [(y(running[-1] * share / 100), language.percent(Decimal(share))) for share in range(0, 101, 25)]
    left = drawing.value_axis(ticks, FULL_WIDTH)
    x = scale(0, len(bars), left, FULL_WIDTH)
    half = min(0.36 * (x(1) - x(0)), 22)

    for index, (name, initial, knock_on) in enumerate(bars):
        middle = x(index + 0.5)
        drawing.box(middle - half, y(initial), middle + half, _BOTTOM, ACCENT)
        drawing.box(middle - half, y(initial + knock_on), middle + half, y(initial), LIGHT)
        count = language.number(initial + knock_on)
        drawing.label(middle - half, y(initial + knock_on) - 5, count, colour=INK)
        drawing.label(middle, _BOTTOM + 8, fitted(name, x(1) - x(0) - 2), "centre", INK)
    points = [(x(index + 0.5) + half, y(total)) for index, total in enumerate(running)]
    drawing.line(points, INK, 0.8)
    for point in points:
        drawing.dot(*point, INK, 1.5)
    drawing.line([(left, _BOTTOM), (FULL_WIDTH, _BOTTOM)], MUTED)
    drawing.label(0, 5, language.say("chart.share_of_failed"))
    drawing.legend(
        [
            (language.say("column.initial"), ACCENT, "box"),
            (language.say("column.knock_on"), LIGHT, "box"),
            (language.say("chart.running_total"), INK, "line"),
        ]
    )
    return drawing


def share_strip(without_cause: int, failed: int, width: float) -> Drawing:
    drawing = Drawing(width, 7)
    drawing.box(0, 0, width, 7, GRID)
    if without_cause:
        drawing.box(0, 0, max(1, width * without_cause / failed), 7, CAUTION)
    return drawing

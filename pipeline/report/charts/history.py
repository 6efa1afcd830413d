"""A term's last periods against its limit and target steps."""

from collections.abc import Sequence
from decimal import Decimal
from itertools import groupby
from math import ceil, floor, inf, log10

from pipeline.figures.results.terms import PastPeriod
from pipeline.report.charts.drawing import Drawing, Scale, fitted, round_ticks, scale
from pipeline.report.charts.style import ACCENT, ALERT, GOOD, GRID, LIGHT, MUTED
from pipeline.report.wording.language import Language

PERIODS = 12
_HEIGHT, _TOP, _BOTTOM = 134, 17, 112
Axis = tuple[Scale, list[tuple[float, str]]]


def history_chart(history: Sequence[PastPeriod], as_share: bool, language: Language, width: float) -> Drawing:
    history = history[-PERIODS:]
    values = [
        v for past in history for v in (past.best, past.worst, past.limit, past.target) if v is not None
    ]
    y, ticks = (_nines_axis if as_share else _rate_axis)(values, language)
    drawing = Drawing(width, _HEIGHT)
    left = drawing.value_axis(ticks, width)
    x = scale(0, len(history), left, width)

    for index, past in enumerate(history):
        if past.best is not None and past.worst is not None and past.best != past.worst:
            drawing.box(x(index + 0.5) - 2, y(past.best), x(index + 0.5) + 2, y(past.worst), LIGHT)
    agreed = [(name, colour) for name, colour in (("limit", ALERT), ("target", GOOD)) if _runs(history, name)]
    for name, colour in agreed:
        for run in _runs(history, name):
            steps = [(x(index + edge), y(value)) for index, value in run for edge in (0, 1)]
            drawing.line(steps, colour, 1, dashed=name == "target")
    for run in _runs(history, "best"):
        drawing.line([(x(index + 0.5), y(value)) for index, value in run], ACCENT, 0.8)
    for index, past in enumerate(history):
        if past.best is not None and past.verdict == "breach":
            drawing.cross(x(index + 0.5), y(past.best), ALERT)
        elif past.best is not None:
            drawing.dot(x(index + 0.5), y(past.best), ACCENT)

    _period_axis(drawing, history, x)
    drawing.legend(
        [(language.say(f"column.{name}"), c, "dashed" if name == "target" else "line") for name, c in agreed]
    )
    return drawing


def _runs(history: Sequence[PastPeriod], name: str) -> list[list[tuple[int, float]]]:
    """Unbroken stretches of periods that have this value: no line crosses a period that has none."""
    series = ((index, getattr(past, name)) for index, past in enumerate(history))
    return [list(run) for known, run in groupby(series, lambda point: point[1] is not None) if known]


def _period_axis(drawing: Drawing, history: Sequence[PastPeriod], x: Scale) -> None:
    drawing.line([(x(0), _BOTTOM + 3), (x(len(history)), _BOTTOM + 3)], MUTED)
    size = min(6.5, round(0.62 * (x(1) - x(0)), 1))
    # A name such as 2026-Q1 is its year and its part of that. Any other stands whole.
    for year, group in groupby(enumerate(history), lambda entry: entry[1].period.rpartition("-")[0]):
        periods = list(group)
        for index, past in periods:
            name = fitted(past.period.rpartition("-")[2], x(1) - x(0), size)
            drawing.label(x(index + 0.5), _BOTTOM + 9, name, "centre", size=size)
        first, last = periods[0][0], periods[-1][0]
        drawing.label(x((first + last + 1) / 2), _BOTTOM + 17, year, "centre", size=6.5)
        if first:
            drawing.line([(x(first), _BOTTOM + 3), (x(first), _BOTTOM + 13)], GRID)


def _rate_axis(values: Sequence[float], language: Language) -> Axis:
    """The distance between failures is endless where there were none, and gets a line above the others."""
    ticks, endless = round_ticks(max((value for value in values if value < inf), default=0)), inf in values
    along = scale(0, float(ticks[-1]), _BOTTOM, _TOP + 14 * endless)
    marks = [(along(float(tick)), language.number(tick)) for tick in ticks]
    return lambda value: along(value) if value < inf else _TOP, marks + [(_TOP, "∞")] * endless


def _nines_axis(values: Sequence[float], language: Language) -> Axis:
    """Logarithmic in what is missing to 100 %, so that 99.9 is as far from 99.99 as from 99.

    100 % lies at infinity there, and gets a line of its own above the others.
    """
    missing = [round(100 * (1 - value), 12) for value in values]
    positive = [gap for gap in missing if gap > 0] or [1.0]
    least, most = min(positive), max(positive)
    decades = range(floor(log10(least)) - 1, min(ceil(log10(most)), 2) + 1)
    for digits, stride in (((1, 2, 3, 5, 7), 1), ((1, 2, 5), 1), ((1, 3), 1), ((1,), 1), ((1,), 3)):
        marks = [Decimal(f"{digit}e{power}") for power in decades[::-stride][::-1] for digit in digits]
        low = max((mark for mark in marks if float(mark) < least), default=marks[0])
        high = min(mark for mark in marks if float(mark) >= most)
        gaps = [mark for mark in marks if low <= mark <= high]
        if len(gaps) <= 7:
            break
    perfect = any(gap <= 0 for gap in missing)
    along = scale(log10(min(float(low), least)), log10(high), _TOP + 14 * perfect, _BOTTOM)

    def y(value: float) -> float:
        gap = round(100 * (1 - value), 12)
        return along(log10(gap)) if gap > 0 else _TOP

    ticks = [(along(log10(gap)), language.percent(100 - gap)) for gap in gaps]
    return y, ticks + [(_TOP, language.percent(Decimal(100)))] * perfect

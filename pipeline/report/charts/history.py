"""The chart of a term's last periods against its limit and target steps."""

from collections.abc import Sequence
from decimal import Decimal
from itertools import groupby
from math import ceil, floor, inf, log10

from pipeline.figures.results.terms import PastPeriod
from pipeline.report.charts.drawing import Drawing, Scale, choose_ticks, make_scale, shorten_to_width
from pipeline.report.charts.style import ACCENT, ALERT, GOOD, GRID, LIGHT, MUTED
from pipeline.report.wording.labels import COLUMNS
from pipeline.report.wording.language import Language
from pipeline.report.wording.term_lines import PERIODS_SHOWN

_HEIGHT, _TOP, _BOTTOM = 134, 17, 112
_EXTRA_LINE = 14
# An axis is its scale, and the height and text of each tick.
_ValueAxis = tuple[Scale, list[tuple[float, str]]]


def draw_history(history: Sequence[PastPeriod], as_share: bool, language: Language, width: float) -> Drawing:
    history = history[-PERIODS_SHOWN:]
    values = [
        value
        for past in history
        for value in (past.best, past.worst, past.limit, past.target)
        if value is not None
    ]
    build_axis = _build_nines_axis if as_share else _build_rate_axis
    y, ticks = build_axis(values, language)
    drawing = Drawing(width, _HEIGHT)
    left = drawing.draw_value_axis(ticks, width)
    x = make_scale(0, len(history), left, width)

    for index, past in enumerate(history):
        if past.best is not None and past.worst is not None and past.best != past.worst:
            drawing.draw_box(x(index + 0.5) - 2, y(past.best), x(index + 0.5) + 2, y(past.worst), LIGHT)
    agreed = [
        (name, colour) for name, colour in (("limit", ALERT), ("target", GOOD)) if _find_runs(history, name)
    ]
    for name, colour in agreed:
        for run in _find_runs(history, name):
            steps = [(x(index + edge), y(value)) for index, value in run for edge in (0, 1)]
            drawing.draw_line(steps, colour, 1, dashed=name == "target")
    for run in _find_runs(history, "best"):
        drawing.draw_line([(x(index + 0.5), y(value)) for index, value in run], ACCENT, 0.8)
    for index, past in enumerate(history):
        if past.best is not None and past.verdict == "breach":
            drawing.draw_cross(x(index + 0.5), y(past.best), ALERT)
        elif past.best is not None:
            drawing.draw_dot(x(index + 0.5), y(past.best), ACCENT)

    _draw_period_axis(drawing, history, x)
    drawing.draw_legend(
        [
            (language.say(COLUMNS[name]), colour, "dashed" if name == "target" else "line")
            for name, colour in agreed
        ]
    )
    return drawing


def _find_runs(history: Sequence[PastPeriod], name: str) -> list[list[tuple[int, float]]]:
    """Return the unbroken runs of periods that have this value, so that no line crosses a gap."""
    series = ((index, getattr(past, name)) for index, past in enumerate(history))
    return [list(run) for known, run in groupby(series, lambda point: point[1] is not None) if known]


def _draw_period_axis(drawing: Drawing, history: Sequence[PastPeriod], x: Scale) -> None:
    drawing.draw_line([(x(0), _BOTTOM + 3), (x(len(history)), _BOTTOM + 3)], MUTED)
    size = min(6.5, round(0.62 * (x(1) - x(0)), 1))
    # A name such as 2026-Q1 is split into its year and the rest. Any other name is printed whole.
    for year, group in groupby(enumerate(history), lambda entry: entry[1].period.rpartition("-")[0]):
        periods = list(group)
        for index, past in periods:
            name = shorten_to_width(past.period.rpartition("-")[2], x(1) - x(0), size)
            drawing.draw_label(x(index + 0.5), _BOTTOM + 9, name, "centre", size=size)
        first, last = periods[0][0], periods[-1][0]
        drawing.draw_label(x((first + last + 1) / 2), _BOTTOM + 17, year, "centre", size=6.5)
        if first:
            drawing.draw_line([(x(first), _BOTTOM + 3), (x(first), _BOTTOM + 13)], GRID)


def _build_rate_axis(values: Sequence[float], language: Language) -> _ValueAxis:
    """Return a linear axis. An infinite distance between failures gets a line above the others."""
    ticks = choose_ticks(max((value for value in values if value < inf), default=0))
    place = make_scale(0, float(ticks[-1]), _BOTTOM, _TOP + _EXTRA_LINE if inf in values else _TOP)
    marks = [(place(float(tick)), language.format_number(tick)) for tick in ticks]
    if inf in values:
        marks.append((_TOP, "∞"))
    return lambda value: place(value) if value < inf else _TOP, marks


def _build_nines_axis(values: Sequence[float], language: Language) -> _ValueAxis:
    """Return an axis that is logarithmic in what is missing to 100 %, so each nine takes the same room.

    100 % lies at infinity there, and gets a line of its own above the others.
    """
    missing = [round(100 * (1 - value), 12) for value in values]
    positive = [gap for gap in missing if gap > 0] or [1.0]
    least, most = min(positive), max(positive)
    decades = range(floor(log10(least)) - 1, min(ceil(log10(most)), 2) + 1)
    # Ever coarser ticks are tried, until at most seven span the values.
    for digits, stride in (((1, 2, 3, 5, 7), 1), ((1, 2, 5), 1), ((1, 3), 1), ((1,), 1), ((1,), 3)):
        marks = [Decimal(f"{digit}e{power}") for power in decades[::-stride][::-1] for digit in digits]
        low = max((mark for mark in marks if float(mark) < least), default=marks[0])
        high = min(mark for mark in marks if float(mark) >= most)
        gaps = [mark for mark in marks if low <= mark <= high]
        if len(gaps) <= 7:
            break
    reaches_100 = any(gap <= 0 for gap in missing)
    place = make_scale(
        log10(min(float(low), least)), log10(high), _TOP + _EXTRA_LINE if reaches_100 else _TOP, _BOTTOM
    )

    def y(value: float) -> float:
        gap = round(100 * (1 - value), 12)
        return place(log10(gap)) if gap > 0 else _TOP

    ticks = [(place(log10(gap)), language.format_percent(100 - gap)) for gap in gaps]
    if reaches_100:
        ticks.append((_TOP, language.format_percent(Decimal(100))))
    return y, ticks

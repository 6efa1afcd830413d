"""The chart of a warranty register, which has one bar for each unit."""

from collections.abc import Mapping
from datetime import date

from pipeline.figures.warranties.register import UnitWarranty
from pipeline.messages import Message
from pipeline.report.charts.drawing import FULL_WIDTH, Drawing, choose_ticks, make_scale, shorten_to_width
from pipeline.report.charts.style import ACCENT, CAUTION, GRID, INK, LIGHT, MUTED
from pipeline.report.wording.language import Language

_TOP, _LABEL_WIDTH = 24, 60
# The bars of a large fleet share this height, and then only some of them have a label.
_MOST_HEIGHT, _ROW_HEIGHT = 330, 10
# The axis ends at most so many days after the period, however far off a forecast is.
_DAYS_AHEAD = 3660


def draw_register(units: Mapping[str, UnitWarranty], today: date, language: Language) -> Drawing:
    """Draw each unit's warranty from its first day to its expected last. `today` is the period's last day."""
    entries = sorted(units.items(), key=lambda pair: (pair[1].first_day, pair[0]))
    now = today.toordinal()
    firsts = [entry.first_day.toordinal() for _, entry in entries]
    # A warranty whose end cannot be forecast is drawn up to today.
    lasts = [min((entry.expected_until or today).toordinal(), now + _DAYS_AHEAD) for _, entry in entries]
    first_year = date.fromordinal(min(now, *firsts)).year
    year_after = date.fromordinal(max(now, *lasts)).year + 1
    x = make_scale(
        date(first_year, 1, 1).toordinal(), date(year_after, 1, 1).toordinal(), _LABEL_WIDTH, FULL_WIDTH
    )
    row_height = min(_ROW_HEIGHT, _MOST_HEIGHT / len(entries))
    bottom = _TOP + row_height * len(entries)
    drawing = Drawing(FULL_WIDTH, bottom + 14)
    for years in choose_ticks(year_after - first_year, most=8, whole=True):
        if (year := first_year + int(years)) <= year_after:
            place = x(date(year, 1, 1).toordinal())
            drawing.draw_line([(place, _TOP - 2), (place, bottom + 2)], GRID)
            drawing.draw_label(place, bottom + 8, str(year), "centre")

    boxes: dict[str, list[tuple[float, float, float, float]]] = {
        MUTED: [],
        ACCENT: [],
        CAUTION: [],
        LIGHT: [],
    }
    colours = {"ended": MUTED, "running": ACCENT, "unknown": CAUTION}
    labelled_every = round(_ROW_HEIGHT / row_height + 0.49)
    for index, ((unit, entry), first, last) in enumerate(zip(entries, firsts, lasts, strict=True)):
        top = _TOP + row_height * index
        for colour, begins, ends in (
            (colours[entry.state], first, min(last, now)),
            (LIGHT, max(first, now), last),
        ):
            if begins < ends:
                boxes[colour].append((x(begins), top + 0.15 * row_height, x(ends), top + 0.85 * row_height))
        if index % labelled_every == 0:
            drawing.draw_label(0, top + row_height / 2, shorten_to_width(unit, _LABEL_WIDTH - 4), colour=INK)
    # Boxes of one colour that follow each other become a single path.
    for colour, of_colour in boxes.items():
        for box in of_colour:
            drawing.draw_box(*box, colour)
    drawing.draw_line([(x(now), _TOP - 5), (x(now), bottom + 2)], INK, 0.8, dashed=True)
    drawing.draw_label(x(now), _TOP - 9, language.format_value(today), "centre", INK)
    legend = {
        MUTED: Message.in_context("warranty", "Ended"),
        ACCENT: Message.in_context("warranty", "Running"),
        CAUTION: Message.in_context("warranty", "Unknown"),
        LIGHT: Message("Expected to remain"),
    }
    drawing.draw_legend(
        [(language.say(text), colour, "box") for colour, text in legend.items() if boxes[colour]]
    )
    return drawing

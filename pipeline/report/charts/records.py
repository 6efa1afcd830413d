"""The three small pictures of a kind of record: by day, by hour, and the spread of delays or lengths."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date, timedelta
from math import ceil
from typing import NamedTuple

from checks.profile import DELAY_EDGES, OUTAGE_EDGES, USAGE_EDGES, RecordProfile
from pipeline.messages import Message
from pipeline.report.charts.drawing import LABEL_SIZE, Drawing, choose_ticks, make_scale
from pipeline.report.charts.style import ACCENT, MUTED
from pipeline.report.pdf.fonts import measure_text
from pipeline.report.wording.language import Language

_HEIGHT, _TOP, _BOTTOM = 64, 4, 45
# A label that has no room beside the one before it stands so much lower.
_LOWER_ROW = 7
# A longer time is drawn with several days to a bar.
_MOST_BARS = 124
_SPREADS = {
    "journeys": (DELAY_EDGES, Message("By delay in minutes")),
    "failures": (DELAY_EDGES, Message("By delay in minutes")),
    "downtime": (OUTAGE_EDGES, Message("By length in hours")),
    "usage": (USAGE_EDGES, Message("By length in days")),
}


class RecordPicture(NamedTuple):
    """One picture, with its caption and a text for a reader who cannot see it."""

    caption: str
    drawing: Drawing
    text: str


def draw_record_pictures(
    kind: str,
    profile: RecordProfile,
    language: Language,
    width: float,
    between: tuple[date, date] | None = None,
) -> Iterator[RecordPicture]:
    """Yield those of the three pictures that the records have values for.

    The days are drawn `between` two dates, or else from the first record to the last.
    """
    if not profile.days:
        return
    first, last = between or (min(profile.days), max(profile.days))
    yield _draw_days(profile, first, last, language, width)
    if profile.hours:
        counts = [profile.hours[hour] for hour in range(24)]
        drawing = _draw_bars(counts, {hour: str(hour) for hour in range(0, 25, 6)}, language, width)
        text = _describe_bars([f"{hour}:00" for hour in range(24)], counts, language)
        yield RecordPicture(language.say(Message("By hour of the day")), drawing, text)
    if profile.bands:
        edges, caption = _SPREADS[kind]
        counts = [profile.bands[band] for band in range(len(edges) + 1)]
        written = [language.format_number(edge) for edge in edges]
        drawing = _draw_bars(counts, dict(enumerate(written, start=1)), language, width)
        names = [
            f"< {written[0]}",
            *(language.say(Message("{delay} and more", delay=edge)) for edge in written),
        ]
        yield RecordPicture(language.say(caption), drawing, _describe_bars(names, counts, language))


def _draw_days(
    profile: RecordProfile, first: date, last: date, language: Language, width: float
) -> RecordPicture:
    days = (last - first).days + 1
    days_in_bar = ceil(days / _MOST_BARS)
    counts = [0] * ceil(days / days_in_bar)
    for day, count in profile.days.items():
        counts[(day - first).days // days_in_bar] += count
    labels = {0: language.format_value(first), len(counts): language.format_value(last)}
    caption = Message.plural("By day", "By {count} days", count=days_in_bar)
    busiest = first + timedelta(days=counts.index(max(counts)) * days_in_bar)
    text = Message(
        "Rows: {rows}. Days with none: {empty} of {days}. The highest bar is at {day}.",
        rows=sum(counts),
        empty=days - len(profile.days),
        days=days,
        day=busiest,
    )
    return RecordPicture(
        language.say(caption), _draw_bars(counts, labels, language, width), language.say(text)
    )


def _describe_bars(names: Sequence[str], counts: Sequence[int], language: Language) -> str:
    bars = zip(names, counts, strict=True)
    return "; ".join(f"{name}: {language.format_number(count)}" for name, count in bars if count)


def _draw_bars(counts: Sequence[int], labels: Mapping[int, str], language: Language, width: float) -> Drawing:
    """Draw a bar for each count. Label n stands at the left edge of bar n."""
    ticks = choose_ticks(max(counts), 2, whole=True)
    y = make_scale(0, float(ticks[-1]), _BOTTOM, _TOP)
    drawing = Drawing(width, _HEIGHT)
    left = drawing.draw_value_axis([(y(float(tick)), language.format_number(tick)) for tick in ticks], width)
    x = make_scale(0, len(counts), left, width)
    gap = min((x(1) - x(0)) / 8, 0.5)
    for place, count in enumerate(counts):
        if count:
            # A single odd record is what a reader looks for, so no bar is too low to be seen.
            drawing.draw_box(
                x(place) + gap, min(y(count), _BOTTOM - 1.2), x(place + 1) - gap, _BOTTOM, ACCENT
            )
    drawing.draw_line([(left, _BOTTOM), (width, _BOTTOM)], MUTED)
    free_from = -width
    for place, text in labels.items():
        half_width = measure_text(text, LABEL_SIZE) / 2
        has_room = x(place) - half_width > free_from
        bottom = _BOTTOM if has_room else _BOTTOM + _LOWER_ROW
        drawing.draw_line([(x(place), _BOTTOM), (x(place), _BOTTOM + 2)], MUTED)
        drawing.draw_label(x(place), bottom + 8, text, "centre")
        if has_room:
            free_from = x(place) + half_width + 2
    return drawing

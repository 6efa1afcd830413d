"""The rules on times and quarters, with nothing but datetime and zoneinfo."""

import calendar
from datetime import UTC, date, datetime, time, timedelta

DAY = timedelta(days=1)


def local(wall, zone, fold=0):
    """Fold 0 is the first of a repeated time, and moves a missing one on by the gap (PEP 495)."""
    return (wall if wall.tzinfo else wall.replace(tzinfo=zone, fold=fold)).astimezone(UTC)


def midnight(day, zone):
    return local(datetime.combine(day, time()), zone)


def wall_clock(text, day, day_starts_at="00:00"):
    if "-" in text:
        return datetime.fromisoformat(text if ":" in text else f"{text} 12:00")
    hours, minutes, seconds = [*map(int, text.split(":")), 0][:3]
    day += DAY * (text < day_starts_at)
    return datetime.combine(day, time()) + timedelta(hours=hours, minutes=minutes, seconds=seconds)


def instant(text, zone, day, day_starts_at):
    return local(wall_clock(text, day, day_starts_at), zone) if text else None


def arrival(text, zone, day, planned):
    """The reading nearest the planned arrival, and the later of two that are equally near."""
    if not text:
        return None
    wall = wall_clock(text, day)
    walls = [wall] if "-" in text else [wall + n * DAY for n in range(-3, 4)]
    readings = [local(each, zone) for each in walls]
    readings += [local(each, zone, 1) for each in walls if local(each, zone, 1) > local(each, zone)]
    return min(readings, key=lambda reading: (abs(reading - planned), planned - reading))


def quarter_of(day):
    return day.year * 4 + (day.month - 1) // 3


def first_day(quarter):
    return date(quarter // 4, quarter % 4 * 3 + 1, 1)


def last_day(quarter):
    return first_day(quarter + 1) - DAY


def days(first, last):
    return [first + n * DAY for n in range((last - first).days + 1)]


def add_months(day, months):
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    return date(year, month + 1, min(day.day, calendar.monthrange(year, month + 1)[1]))

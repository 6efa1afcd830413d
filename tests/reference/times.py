"""The rules on times and periods, with nothing but datetime and zoneinfo."""

import calendar
from datetime import UTC, date, datetime, time, timedelta

DAY = timedelta(days=1)
WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")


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


class Calendar:
    """Periods by number. Beyond its list, a listed calendar goes on in periods as long as its last."""

    def __init__(self, table):
        self.months = {"quarter": 3, "month": 1, "year": 12}.get(table.get("period", "quarter"))
        if not self.months:
            self.edges = [*(each["from"] for each in table["periods"]), table["last_day"] + DAY]
            self.edges.append(self.edges[-1] + (self.edges[-1] - self.edges[-2]))

    def period_of(self, day):
        if self.months:
            return (day.year * 12 + day.month - 1) // self.months
        return sum(edge <= day for edge in self.edges) - 1

    def first_day(self, period):
        if self.months:
            return add_months(date(1, 1, 1), period * self.months - 12)
        beyond = max(period - (len(self.edges) - 1), 0)
        return self.edges[period - beyond] + beyond * (self.edges[-1] - self.edges[-2])

    def last_day(self, period):
        return self.first_day(period + 1) - DAY


def in_hours(step, day, wall):
    """Whether a term's `days` hold the day, and its `times` the clock time."""
    clock = f"{wall:%H:%M}"
    stretches = [times.split("-") for times in step.get("times", ["00:00-24:00"])]
    return ("days" not in step or WEEKDAYS[day.weekday()] in step["days"]) and any(
        since <= clock < until if since < until else not until <= clock < since for since, until in stretches
    )


def days(first, last):
    return [first + n * DAY for n in range((last - first).days + 1)]


def add_months(day, months):
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    return date(year, month + 1, min(day.day, calendar.monthrange(year, month + 1)[1]))

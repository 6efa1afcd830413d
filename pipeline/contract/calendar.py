"""The periods that a contract is judged in. Nothing else knows how long one is."""

import re
from dataclasses import dataclass
from datetime import date, timedelta

from pipeline.refusal import WrongUsage

# A name is also a folder and a partition key, and may come out of a stranger's PDF.
PERIOD_NAME = r"[A-Za-z0-9][A-Za-z0-9_-]{0,39}"
_DAY = timedelta(days=1)


@dataclass(frozen=True, order=True)
class Period:
    first_day: date
    last_day: date
    name: str

    @property
    def days(self) -> int:
        return (self.last_day - self.first_day).days + 1

    def __str__(self) -> str:
        return self.name


@dataclass(frozen=True)
class Calendar:
    period: str = "quarter"

    def named(self, name: str) -> Period:
        match = re.fullmatch(r"((?:19|2[0-9])[0-9]{2})-?Q([1-4])", name.strip(), re.IGNORECASE)
        if not match:
            raise WrongUsage(f"{name!r} is not a quarter. Write it as 2026-Q1.")
        return self.containing(date(int(match[1]), 3 * int(match[2]), 1))

    def containing(self, day: date) -> Period:
        index = (day.month - 1) // 3
        first = date(day.year, 3 * index + 1, 1)
        return Period(first, (first + 92 * _DAY).replace(day=1) - _DAY, f"{day.year}-Q{index + 1}")

    def before(self, period: Period) -> Period:
        return self.containing(period.first_day - _DAY)

    def after(self, period: Period) -> Period:
        return self.containing(period.last_day + _DAY)

    def between(self, first_day: date, last_day: date) -> list[Period]:
        """Those that have some of these days."""
        periods = []
        while first_day <= last_day:
            periods.append(self.containing(first_day))
            first_day = periods[-1].last_day + _DAY
        return periods

    def cron(self, day: int) -> str:
        """Early on that day of each period."""
        return f"0 6 {day} 1,4,7,10 *"

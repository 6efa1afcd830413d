"""Calendar quarters."""

import re
from dataclasses import dataclass
from datetime import date, timedelta


@dataclass(frozen=True, order=True)
class Quarter:
    year: int
    number: int

    @classmethod
    def parse(cls, text: str) -> "Quarter":
        match = re.fullmatch(r"((?:19|2[0-9])[0-9]{2})-?Q([1-4])", text.strip(), re.IGNORECASE)
        if not match:
            raise ValueError(f"{text!r} is not a quarter. Write it as 2026-Q1.")
        return cls(int(match[1]), int(match[2]))

    @classmethod
    def containing(cls, day: date) -> "Quarter":
        return cls(day.year, (day.month + 2) // 3)

    @property
    def first_day(self) -> date:
        return date(self.year, 3 * self.number - 2, 1)

    @property
    def last_day(self) -> date:
        return self.shift(1).first_day - timedelta(days=1)

    def shift(self, quarters: int) -> "Quarter":
        year, index = divmod(4 * self.year + self.number - 1 + quarters, 4)
        return Quarter(year, index + 1)

    def through(self, last: "Quarter") -> list["Quarter"]:
        """This quarter and every later one up to and including `last`."""
        count = 4 * (last.year - self.year) + last.number - self.number + 1
        return [self.shift(step) for step in range(count)]

    def __str__(self) -> str:
        return f"{self.year}-Q{self.number}"

"""The periods that a contract is judged in. Nothing else knows how long one is."""

import re
from bisect import bisect_right
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from pipeline.contract.authoring import Mistake, Strict, nearest
from pipeline.contract.values import Day, Name
from pipeline.refusal import WrongUsage

# A name is also a folder and a partition key, and may come out of a stranger's PDF.
PERIOD_NAME = r"[A-Za-z0-9][A-Za-z0-9_-]{0,39}"
_DAY = timedelta(days=1)
# Its months; how it is named; how a name is read.
_REGULAR = {
    "quarter": (3, "{year}-Q{number}", r"-?Q([1-4])"),
    "month": (1, "{year}-{number:02}", r"-(0[1-9]|1[0-2])"),
    "year": (12, "{year}", "()"),
}


@dataclass(frozen=True, order=True)
class Period:
    first_day: date
    last_day: date
    name: str
    # False beyond the ends of a calendar that lists its periods.
    listed: bool = True

    @property
    def days(self) -> int:
        return (self.last_day - self.first_day).days + 1

    def __str__(self) -> str:
        return self.name


def _period_name(name: str) -> str:
    if not re.fullmatch(PERIOD_NAME, name):
        raise Mistake('cannot name a folder. Use up to 40 letters, digits and hyphens, as "2026-P01".')
    return name


class Listed(Strict):
    name: Annotated[Name, AfterValidator(_period_name)]
    """Up to 40 letters, digits, hyphens and underscores, as "2026-P01"."""
    from_: Day = Field(alias="from")
    """Its first day. It ends the day before the next one."""


class Calendar(Strict):
    period: Literal["quarter", "month", "year", "listed"] = "quarter"
    """Periods are named as 2026-Q1, 2026-03 or 2026, or as listed."""
    periods: tuple[Listed, ...] = ()
    """For "listed": the periods, in order."""
    last_day: Day | None = None
    """For "listed": the last day of the last period."""

    @property
    def adverb(self) -> str:
        return "listed" if self.periods else f"{self.period}ly"

    def named(self, name: str) -> Period:
        if self.periods:
            known = {entry.name.lower(): entry for entry in self.periods}
            if entry := known.get(name.strip().lower()):
                return self.containing(entry.from_)
            raise WrongUsage(
                f"{name!r} is not a period that contract.toml lists. The nearest is "
                f"{known[nearest(name, known)].name}; to report a new one, add it under [calendar]."
            )
        months, _, form = _REGULAR[self.period]
        if match := re.fullmatch(rf"((?:19|2[0-9])[0-9]{{2}}){form}", name.strip(), re.IGNORECASE):
            return self.containing(date(int(match[1]), months * int(match[2] or 1), 1))
        raise WrongUsage(f"{name!r} is not a {self.period}. Write it as {self.containing(date(2026, 1, 1))}.")

    def containing(self, day: date) -> Period:
        if self.periods:
            return self._listed(day)
        months, form, _ = _REGULAR[self.period]
        index = (day.month - 1) // months
        first = date(day.year, months * index + 1, 1)
        last = (first + 31 * months * _DAY).replace(day=1) - _DAY
        return Period(first, last, form.format(year=day.year, number=index + 1))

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
        return [period for period in periods if period.listed]

    def draft_date(self, period: Period, draft_day: int) -> date:
        return period.last_day + draft_day * _DAY

    def cron(self, draft_day: int) -> str:
        """Early on every day that can be a period's draft date."""
        months = {"quarter": "1,4,7,10", "year": "1"}.get(self.period, "*")
        return f"0 6 {'*' if self.periods else draft_day} {months} *"

    def _listed(self, day: date) -> Period:
        """Beyond the list, periods are taken to go on as long as its last."""
        assert self.last_day
        edges = [*(entry.from_ for entry in self.periods), self.last_day + _DAY]
        index = bisect_right(edges, day) - 1
        if 0 <= index < len(self.periods):
            return Period(edges[index], edges[index + 1] - _DAY, self.periods[index].name)
        length = edges[-1] - edges[-2]
        first = day - (day - edges[max(index, 0)]) % length
        return Period(first, first + length - _DAY, f"unlisted-{first}", listed=False)

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        for key in ("periods", "last_day"):
            if self.period == "listed" and not getattr(self, key):
                raise Mistake(
                    "is missing. Listed periods need `periods` and the `last_day` of the last.", key
                )
            if self.period != "listed" and getattr(self, key):
                raise Mistake('has no effect. Write period = "listed", or remove it.', key)
        names = [entry.name.lower() for entry in self.periods]
        for index, (earlier, later) in enumerate(pairwise(self.periods), start=1):
            if later.from_ <= earlier.from_:
                raise Mistake(
                    f"is not after that of {earlier.name}. List them in order.", "periods", index, "from"
                )
            if names[index] in names[:index]:
                raise Mistake("is used twice. Give each period its own.", "periods", index, "name")
        if self.last_day and self.last_day < self.periods[-1].from_:
            raise Mistake(
                f"is before {self.periods[-1].name} begins. Give that period's last day.", "last_day"
            )
        return self

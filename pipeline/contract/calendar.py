"""This module holds the periods that a contract is judged in. Nothing else knows how long one is."""

import re
from bisect import bisect_right
from dataclasses import dataclass, replace
from datetime import date, timedelta
from itertools import pairwise
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import AfterValidator, Field, PrivateAttr, model_validator

from pipeline.contract.toml_reader import Mistake, StrictTable, find_nearest
from pipeline.contract.values import Day, Name
from pipeline.messages import CALENDAR_WORDS, Message
from pipeline.refusal import WrongUsage

# A name is also a folder and a partition key, and may come out of a stranger's PDF.
PERIOD_NAME = r"[A-Za-z0-9][A-Za-z0-9_-]{0,39}"
_DAY = timedelta(days=1)


class _RegularLength(NamedTuple):
    """A quarter, a month or a year has so many months, and its name is written and read like this."""

    months: int
    name_template: str
    pattern_after_year: str


_REGULAR = {
    "quarter": _RegularLength(3, "{year}-Q{number}", r"-?Q([1-4])"),
    "month": _RegularLength(1, "{year}-{number:02}", r"-(0[1-9]|1[0-2])"),
    "year": _RegularLength(12, "{year}", "()"),
}


@dataclass(frozen=True, order=True)
class Period:
    """A period is the run of days that one report covers, such as 2026-Q1. Both of its ends are included.

    Periods sort by date and print as their names. They come from a `Calendar`.
    """

    first_day: date
    last_day: date
    name: str
    # This is false for a period after the contract's end, or beyond the periods that a calendar lists.
    listed: bool = True

    @property
    def days(self) -> int:
        return (self.last_day - self.first_day).days + 1

    def __str__(self) -> str:
        return self.name


def _check_period_name(name: str) -> str:
    if not re.fullmatch(PERIOD_NAME, name):
        raise Mistake(
            Message(
                "cannot be used as the name of a folder. Use up to 40 letters, digits and hyphens, "
                'such as "2026-P01".'
            )
        )
    return name


class ListedPeriod(StrictTable):
    """This is one entry of `periods` in the `[calendar]` table."""

    name: Annotated[Name, AfterValidator(_check_period_name)]
    """The period's name, such as "2026-P01". It has up to 40 letters, digits, hyphens and underscores."""
    from_: Day = Field(alias="from")
    """The period's first day. It ends on the day before the next period begins."""


class Calendar(StrictTable):
    """A calendar divides time into the contract's periods. It is the `[calendar]` table.

    The periods are quarters, months, years, or a list such as thirteen of four weeks. For example,
    `Calendar(period="month").containing(date(2026, 3, 14))` is the period 2026-03.
    """

    period: Literal["quarter", "month", "year", "listed"] = "quarter"
    """The length of a period. Periods are named like 2026-Q1, 2026-03 or 2026, or as you list them."""
    periods: tuple[ListedPeriod, ...] = ()
    """For "listed": the periods, in order."""
    last_day: Day | None = None
    """For "listed": the last day of the last period."""

    # The contract's last day. The period that holds it is cut there, and later ones are not listed.
    _ends: date = PrivateAttr(default=date.max)

    def with_end(self, ends: date) -> Self:
        """Return the calendar of a contract that ends on this day."""
        copy = self.model_copy()
        copy._ends = ends
        return copy

    @property
    def frequency(self) -> str:
        """This is "quarterly", "monthly", "yearly" or "listed", for use in names."""
        return "listed" if self.periods else f"{self.period}ly"

    def parse_period(self, name: str) -> Period:
        """Return the period that a user has named, or refuse the name."""
        return self.fit_period(self._parse_whole_period(name))

    def fit_period(self, period: Period) -> Period:
        """Return a period as this calendar cuts it, or refuse one that begins after the contract's end.

        Another version of the contract may have cut the same period at another day.
        """
        if period.first_day > self._ends:
            raise WrongUsage(
                Message(
                    "{period} begins after the contract ends on {ends}. "
                    "Ask for {last_period} or earlier, or correct `ends` in contract.toml.",
                    period=period.name,
                    ends=self._ends,
                    last_period=self.find_period(self._ends).name,
                )
            )
        return self.find_period(period.first_day)

    def _parse_whole_period(self, name: str) -> Period:
        if self.periods:
            known = {entry.name.lower(): entry for entry in self.periods}
            if entry := known.get(name.strip().lower()):
                return self.find_whole_period(entry.from_)
            raise WrongUsage(
                Message(
                    "{name!r} is not a period that contract.toml lists. The nearest is "
                    "{nearest}; to report a new one, add it under [calendar].",
                    name=name,
                    nearest=known[find_nearest(name, known)].name,
                )
            )
        length = _REGULAR[self.period]
        pattern = r"((?:19|2[0-9])[0-9]{2})" + length.pattern_after_year
        if match := re.fullmatch(pattern, name.strip(), re.IGNORECASE):
            year, number = int(match[1]), int(match[2] or 1)
            return self.find_whole_period(date(year, length.months * number, 1))
        raise WrongUsage(
            Message(
                "{name!r} is not a {period}. Write it as {example}.",
                name=name,
                period=CALENDAR_WORDS["period"][self.period],
                example=self.find_whole_period(date(2026, 1, 1)).name,
            )
        )

    def find_period(self, day: date) -> Period:
        """Return the period that this day lies in."""
        period = self.find_whole_period(day)
        if period.last_day <= self._ends:
            return period
        if day <= self._ends:
            return replace(period, last_day=self._ends)
        first_day = max(period.first_day, self._ends + _DAY)
        return Period(first_day, period.last_day, f"unlisted-{first_day}", listed=False)

    def find_whole_period(self, day: date) -> Period:
        """Return the period that this day would lie in if the contract had no end."""
        if self.periods:
            return self._find_listed(day)
        months, name_template, _ = _REGULAR[self.period]
        index = (day.month - 1) // months
        first = date(day.year, months * index + 1, 1)
        last = (first + 31 * months * _DAY).replace(day=1) - _DAY
        return Period(first, last, name_template.format(year=day.year, number=index + 1))

    def find_previous(self, period: Period) -> Period:
        return self.find_period(period.first_day - _DAY)

    def find_next(self, period: Period) -> Period:
        return self.find_period(period.last_day + _DAY)

    def list_periods(self, first_day: date, last_day: date) -> list[Period]:
        """Return the periods that have some of these days. Unlisted ones are left out."""
        periods = []
        while first_day <= last_day:
            periods.append(self.find_period(first_day))
            first_day = periods[-1].last_day + _DAY
        return [period for period in periods if period.listed]

    def compute_draft_date(self, period: Period, draft_day: int) -> date:
        """Return the day on which the schedule drafts the period's report."""
        return period.last_day + draft_day * _DAY

    def make_cron_expression(self, draft_day: int) -> str:
        """Return a cron expression that fires early on every day that can be a period's draft date."""
        months = {"quarter": "1,4,7,10", "year": "1"}.get(self.period, "*")
        return f"0 6 {'*' if self.periods else draft_day} {months} *"

    def _find_listed(self, day: date) -> Period:
        """Return the listed period of a day. Beyond the list, periods go on at the length of its last."""
        assert self.last_day
        edges = [*(entry.from_ for entry in self.periods), self.last_day + _DAY]
        index = bisect_right(edges, day) - 1
        if 0 <= index < len(self.periods):
            return Period(edges[index], edges[index + 1] - _DAY, self.periods[index].name)
        length = edges[-1] - edges[-2]
        first = day - (day - edges[max(index, 0)]) % length
        return Period(first, first + length - _DAY, f"unlisted-{first}", listed=False)

    @model_validator(mode="after")
    def _check_listed_periods(self) -> Self:
        for key, value in (("periods", self.periods), ("last_day", self.last_day)):
            if self.period == "listed" and not value:
                raise Mistake(
                    Message(
                        "is missing. Listed periods need `periods`, and `last_day` for the end of the "
                        "last period."
                    ),
                    key,
                )
            if self.period != "listed" and value:
                raise Mistake(Message('has no effect. Write period = "listed", or remove it.'), key)
        names = [entry.name.lower() for entry in self.periods]
        for index, (earlier, later) in enumerate(pairwise(self.periods), start=1):
            if later.from_ <= earlier.from_:
                raise Mistake(
                    Message(
                        "is not after the start of {period}. List the periods in order of date.",
                        period=earlier.name,
                    ),
                    "periods",
                    index,
                    "from",
                )
            if names[index] in names[:index]:
                raise Mistake(
                    Message("is used twice. Give each period its own name."), "periods", index, "name"
                )
        if self.last_day and self.last_day < self.periods[-1].from_:
            raise Mistake(
                Message(
                    "is before {period} begins. Give that period's last day.", period=self.periods[-1].name
                ),
                "last_day",
            )
        return self

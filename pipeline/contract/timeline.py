"""The periods from the contract's start to the one reported, and the days that each contributes."""

from bisect import bisect_left
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import cached_property

import polars as pl

from pipeline.contract import Contract, Period
from pipeline.contract.clauses import Exclusion
from pipeline.contract.terms import Term
from pipeline.refusal import Refusal


@dataclass(frozen=True)
class Timeline:
    contract: Contract
    period: Period
    as_of: date | None = None

    def __post_init__(self) -> None:
        if self.period < self.contract.first_period:
            raise Refusal(
                f"{self.period} ends before the contract starts on {self.contract.starts}. "
                f"Ask for {self.contract.first_period} or later, or correct `starts` in contract.toml."
            )
        if self.end < self.start:
            raise Refusal(
                f"{self.period} has no day up to {self.as_of}: it counts from {self.start}. "
                "Ask for an earlier period or a later date."
            )

    @cached_property
    def periods(self) -> list[Period]:
        return self.contract.calendar.between(self.contract.starts, self.end)

    @cached_property
    def following(self) -> Period:
        return self.contract.calendar.after(self.period)

    @cached_property
    def start(self) -> date:
        return self.first_day(self.period)

    @cached_property
    def end(self) -> date:
        return min(self.period.last_day, self.as_of or date.max)

    @property
    def provisional(self) -> bool:
        return self.end < self.period.last_day

    def first_day(self, period: Period) -> date:
        return self.contract.first_day(period)

    def last_day(self, period: Period) -> date:
        return min(period.last_day, self.end)

    def days(self, period: Period) -> int:
        return (self.last_day(period) - self.first_day(period)).days + 1

    def window(self, length: int) -> list[Period]:
        """The last `length` periods, cut at the contract's start."""
        return self.periods[-length:]

    def window_of(self, step: Term, period: Period) -> list[Period]:
        """The periods that a step judges together. `period` may be the following one."""
        so_far = [*self.periods[: bisect_left(self.periods, period)], period]
        if step.window is None:
            return so_far[-step.window_periods :]
        year_from = self.contract.year_from(self.first_day(period))
        return [each for each in so_far if self.first_day(each) >= year_from]

    def ends_the_year(self, period: Period) -> bool:
        year_from = self.contract.year_from
        return year_from(period.last_day + timedelta(days=1)) != year_from(self.first_day(period))

    def whole_days(self, exclusion: Exclusion) -> tuple[date, date]:
        """The first and the last. With none, the first is the later."""
        begins, ends = (
            self.contract.instant(moment).astimezone(self.contract.zone)
            for moment in (exclusion.from_, exclusion.to)
        )
        return begins.date() + timedelta(days=begins > self.midnight(begins.date())), ends.date() - timedelta(
            days=1
        )

    def midnight(self, day: date) -> datetime:
        return self.contract.instant(datetime.combine(day, time()))

    def midnight_after(self, day: date) -> datetime:
        return self.midnight(day + timedelta(days=1))

    def edges(self, window: list[Period]) -> tuple[datetime, datetime]:
        return self.midnight(self.first_day(window[0])), self.midnight_after(self.last_day(window[-1]))

    def is_reached_by(self, exclusion: Exclusion) -> bool:
        """Whether some of its time lies in the period."""
        begins, ends = self.contract.instant(exclusion.from_), self.contract.instant(exclusion.to)
        return begins < self.midnight_after(self.end) and ends > self.midnight(self.start)

    def within(self, column: str, window: list[Period] | None = None) -> pl.Expr:
        """Whether the column's date lies in the window, by default the period."""
        first, last = (window[0], window[-1]) if window else (self.period, self.period)
        return pl.col(column).is_between(self.first_day(first), self.last_day(last))

    def place(self, column: str) -> pl.Expr:
        """The index into `periods` of the column's date, or of the nearest period."""
        firsts = pl.Series([period.first_day for period in self.periods[1:]], dtype=pl.Date)
        return pl.lit(firsts).search_sorted(pl.col(column), side="right").cast(pl.Int32).alias("place")

    def bounds(self) -> pl.DataFrame:
        """One row a period: place, first_day, last_day."""
        rows = [(place, self.first_day(p), self.last_day(p)) for place, p in enumerate(self.periods)]
        schema = {"place": pl.Int32, "first_day": pl.Date, "last_day": pl.Date}
        return pl.DataFrame(rows, schema=schema, orient="row")

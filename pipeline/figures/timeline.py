"""The quarters from the contract's start to the one reported, and the days that each contributes."""

from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import cached_property

import polars as pl

from pipeline.contract import Contract, Quarter
from pipeline.contract.clauses import Exclusion
from pipeline.refusal import Refusal


@dataclass(frozen=True)
class Timeline:
    contract: Contract
    quarter: Quarter
    as_of: date | None = None

    def __post_init__(self) -> None:
        if self.quarter < self.contract.first_quarter:
            raise Refusal(
                f"{self.quarter} ends before the contract starts on {self.contract.starts}. "
                f"Ask for {self.contract.first_quarter} or later, or correct `starts` in contract.toml."
            )
        if self.end < self.start:
            raise Refusal(
                f"{self.quarter} has no day up to {self.as_of}: it counts from {self.start}. "
                "Ask for an earlier quarter or a later date."
            )

    @cached_property
    def quarters(self) -> list[Quarter]:
        return self.contract.first_quarter.through(self.quarter)

    @cached_property
    def start(self) -> date:
        return self.first_day(self.quarter)

    @cached_property
    def end(self) -> date:
        return min(self.quarter.last_day, self.as_of or date.max)

    @property
    def provisional(self) -> bool:
        return self.end < self.quarter.last_day

    def first_day(self, quarter: Quarter) -> date:
        return self.contract.first_day(quarter)

    def last_day(self, quarter: Quarter) -> date:
        return min(quarter.last_day, self.end)

    def days(self, quarter: Quarter) -> int:
        return (self.last_day(quarter) - self.first_day(quarter)).days + 1

    def window(self, length: int, last: Quarter | None = None) -> list[Quarter]:
        """The last `length` quarters, cut at the contract's start."""
        last = last or self.quarter
        return max(last.shift(1 - length), self.contract.first_quarter).through(last)

    def midnight(self, day: date) -> datetime:
        return self.contract.instant(datetime.combine(day, time()))

    def midnight_after(self, day: date) -> datetime:
        return self.midnight(day + timedelta(days=1))

    def is_reached_by(self, exclusion: Exclusion) -> bool:
        """Whether some of its time lies in the period."""
        begins, ends = self.contract.instant(exclusion.from_), self.contract.instant(exclusion.to)
        return begins < self.midnight_after(self.end) and ends > self.midnight(self.start)

    def within(self, column: str, quarters: int = 1) -> pl.Expr:
        """Whether the column's date lies in the last `quarters` quarters."""
        return pl.col(column).is_between(self.first_day(self.window(quarters)[0]), self.end)

    def since_start(self, column: str) -> pl.Expr:
        return pl.col(column).is_between(self.contract.starts, self.end)

    def place(self, day: pl.Expr) -> pl.Expr:
        """The index into `quarters` of a date."""
        first = self.contract.first_quarter
        return (day.dt.year() - first.year) * 4 + day.dt.quarter().cast(pl.Int32) - first.number

    def bounds(self) -> pl.DataFrame:
        """One row a quarter: place, first_day, last_day."""
        rows = [(place, self.first_day(q), self.last_day(q)) for place, q in enumerate(self.quarters)]
        schema = {"place": pl.Int32, "first_day": pl.Date, "last_day": pl.Date}
        return pl.DataFrame(rows, schema=schema, orient="row")

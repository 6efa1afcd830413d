"""This module holds the periods from the contract's start to the one reported, with the days that count."""

from bisect import bisect_left
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import cached_property

import polars as pl

from pipeline.contract import Contract, Period
from pipeline.contract.clauses import Exclusion
from pipeline.contract.terms import Term, find_step_in_force, group_steps_by_id
from pipeline.messages import Message
from pipeline.refusal import Refusal


@dataclass(frozen=True)
class Timeline:
    """A timeline holds the days that count for the report on one period.

    It runs from the contract's start to the end of `period`, or to `as_of` for a provisional report. So its
    first and last periods may be cut short. For a contract that starts on 15 February, the timeline of
    2026-Q2 has the periods 2026-Q1 and 2026-Q2, and the first of them has 45 days.

    A window is a run of periods that a term judges together.
    """

    contract: Contract
    period: Period
    as_of: date | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "period", self.contract.calendar.fit_period(self.period))
        if self.period < self.contract.first_period:
            raise Refusal(
                Message(
                    "{period} ends before the contract starts on {starts}. "
                    "Ask for {first_period} or later, or correct `starts` in contract.toml.",
                    period=self.period.name,
                    starts=self.contract.starts,
                    first_period=self.contract.first_period.name,
                )
            )
        if self.end < self.start:
            raise Refusal(
                Message(
                    "{period} has no day up to {as_of}: it counts from {start}. "
                    "Ask for an earlier period or a later date.",
                    period=self.period.name,
                    as_of=self.as_of,
                    start=self.start,
                )
            )

    @cached_property
    def periods(self) -> list[Period]:
        return self.contract.calendar.list_periods(self.contract.starts, self.end)

    @cached_property
    def following(self) -> Period:
        """This is the period after the reported one."""
        return self.contract.calendar.find_next(self.period)

    @cached_property
    def start(self) -> date:
        """This is the first day of the reported period that counts."""
        return self.get_first_day(self.period)

    @cached_property
    def end(self) -> date:
        """This is the last day of the reported period that counts."""
        return min(self.period.last_day, self.as_of or date.max)

    @cached_property
    def first_day_judged(self) -> date:
        """This is the earliest day that the report's windows or its yearly cap reach back to."""
        contract = self.contract
        first_capped = contract.list_year_periods(self.period)[0] if contract.has_year_cap else self.period
        return min(self.find_first_day_in_windows(contract.terms), self.get_first_day(first_capped))

    def find_first_day_in_windows(self, terms: Iterable[Term]) -> date:
        """Return the first day of the reported period, or that of the longest window among these terms."""
        days = [self.start]
        for steps in group_steps_by_id(terms).values():
            if step := find_step_in_force(steps, self.start):
                days.append(self.get_first_day(self.find_window(step, self.period)[0]))
                if months := min(step.months_back, 1200):
                    days.append(pl.select(pl.lit(self.start).dt.offset_by(f"-{months}mo")).item())
        return max(min(days), self.contract.starts)

    @property
    def provisional(self) -> bool:
        return self.end < self.period.last_day

    @property
    def ends_the_contract(self) -> bool:
        """This says whether no period follows the reported one, so that there is nothing to forecast."""
        return self.period.last_day == self.contract.ends

    def get_first_day(self, period: Period) -> date:
        return self.contract.get_first_day(period)

    def get_last_day(self, period: Period) -> date:
        return min(period.last_day, self.end)

    def count_days(self, period: Period) -> int:
        """Return how many of the period's days count."""
        return (self.get_last_day(period) - self.get_first_day(period)).days + 1

    def get_last_periods(self, length: int) -> list[Period]:
        """Return the last `length` periods, or all if there are fewer."""
        return self.periods[-length:]

    def find_window(self, step: Term, period: Period) -> list[Period]:
        """Return the periods of a step's window, whatever the term's other steps.

        `period` may be the following one.
        """
        so_far = [*self.periods[: bisect_left(self.periods, period)], period]
        if step.window is None:
            return so_far[-step.window_periods :]
        year_from = self.contract.find_year_start(self.get_first_day(period))
        return [earlier for earlier in so_far if self.get_first_day(earlier) >= year_from]

    def ends_the_year(self, period: Period) -> bool:
        """Return whether this is the last period that begins in its contract year."""
        if period.last_day == self.contract.ends:
            return True
        year_from = self.contract.find_year_start
        return year_from(period.last_day + timedelta(days=1)) != year_from(self.get_first_day(period))

    def find_whole_days(self, exclusion: Exclusion) -> tuple[date, date]:
        """Return the first and last day that an exclusion covers whole. With none, the first is the later."""
        begins, ends = (
            self.contract.convert_to_utc(moment).astimezone(self.contract.zone)
            for moment in (exclusion.from_, exclusion.to)
        )
        first_day = begins.date()
        if begins > self.get_start_of_day(first_day):
            first_day += timedelta(days=1)
        return first_day, ends.date() - timedelta(days=1)

    def get_start_of_day(self, day: date) -> datetime:
        """Return the instant at which a local day begins."""
        return self.contract.convert_to_utc(datetime.combine(day, time()))

    def get_end_of_day(self, day: date) -> datetime:
        return self.get_start_of_day(day + timedelta(days=1))

    def get_window_edges(self, window: list[Period]) -> tuple[datetime, datetime]:
        """Return the first instant of a window and the instant after its last."""
        return self.get_start_of_day(self.get_first_day(window[0])), self.get_end_of_day(
            self.get_last_day(window[-1])
        )

    def is_reached_by(self, exclusion: Exclusion) -> bool:
        """Return whether some of the exclusion's time lies in the reported period."""
        begins, ends = (
            self.contract.convert_to_utc(exclusion.from_),
            self.contract.convert_to_utc(exclusion.to),
        )
        return begins < self.get_end_of_day(self.end) and ends > self.get_start_of_day(self.start)

    def match_window(self, column: str, window: list[Period] | None = None) -> pl.Expr:
        """Select the rows whose date lies in the window, by default in the reported period."""
        first, last = (window[0], window[-1]) if window else (self.period, self.period)
        return pl.col(column).is_between(self.get_first_day(first), self.get_last_day(last))

    def find_period_index(self, column: str) -> pl.Expr:
        """Return the index into `periods` of each date in the column, or that of the nearest period."""
        firsts = pl.Series([period.first_day for period in self.periods[1:]], dtype=pl.Date)
        return pl.lit(firsts).search_sorted(pl.col(column), side="right").cast(pl.Int32).alias("place")

    def tabulate_periods(self) -> pl.DataFrame:
        """Return a table with a row for each period, and the columns place, first_day and last_day."""
        rows = [
            (place, self.get_first_day(period), self.get_last_day(period))
            for place, period in enumerate(self.periods)
        ]
        schema = {"place": pl.Int32, "first_day": pl.Date, "last_day": pl.Date}
        return pl.DataFrame(rows, schema=schema, orient="row")

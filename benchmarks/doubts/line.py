"""A synthetic line's journeys, with the oddities of real ones and nothing wrong."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import polars as pl
from numpy.random import Generator

HOLIDAYS = [
    date(2026, *day)
    for day in ((1, 1), (4, 3), (4, 6), (5, 1), (5, 14), (5, 25), (8, 31), (10, 3), (12, 25), (12, 26))
]
LATE_SECONDS = 300


@dataclass(frozen=True)
class Line:
    a_day: int
    # The share of a working day's journeys that run on Saturday and on Sunday.
    weekend: tuple[float, float]
    holidays: str
    timetable_file: bool
    timetable_change: str
    night_service: bool
    ids_recur: bool
    sunday_numbers: bool
    names_units: bool
    whole_minutes: bool
    on_the_dot: float
    late: float

    @classmethod
    def drawn(cls, random: Generator) -> "Line":
        whole_minutes = random.random() < 0.5
        return cls(
            a_day=int(random.choice([4, 10, 24, 60, 150, 300])),
            weekend=[(1, 1), (1, 1), (0.8, 0.6), (0.6, 0.35), (0.5, 0), (0, 0)][random.integers(6)],
            holidays=str(random.choice(["as usual", "as Sunday", "none"], p=[0.3, 0.6, 0.1])),
            timetable_file=random.random() < 0.4,
            timetable_change=str(random.choice(["none", "none", "some journeys", "new numbers"])),
            night_service=random.random() < 0.4,
            ids_recur=random.random() < 0.8,
            sunday_numbers=random.random() < 0.4,
            names_units=random.random() < 0.5,
            whole_minutes=whole_minutes,
            on_the_dot=float(random.choice([0.3, 0.6, 0.9, 0.97] if whole_minutes else [0, 0, 0.05, 0.8])),
            late=float(random.choice([0.005, 0.02, 0.06])),
        )


def instant(days: pl.Expr, seconds: pl.Expr, zone: str) -> pl.Expr:
    """Counted from noon, as timetables do, so that every time exists when the clocks change."""
    noon = days.dt.combine(pl.time(12)).dt.replace_time_zone(zone).dt.convert_time_zone("UTC")
    return noon + pl.duration(seconds=seconds - 43_200)


def planned(line: Line, first: date, last: date, zone: str, random: Generator) -> pl.DataFrame:
    count, change = line.a_day, first + timedelta(days=int(random.integers((last - first).days)))
    # Two routes on one clock face, so that journeys may be due at the same minute.
    minutes = np.linspace(330, 1530 if line.night_service else 1380, count // 2).astype(int)
    fate = random.random(count) if line.timetable_change == "some journeys" else np.full(count, 0.5)
    paths = pl.DataFrame(
        {
            "number": np.arange(count),
            "minute": np.concatenate([minutes, minutes + random.choice([0, 7])]),
            "line": np.repeat(["A", "B"], count // 2),
            "rank": (random.permutation(count) + 0.5) / count,
            "ends": fate < 0.1,
            "begins": fate > 0.85,
        }
    )
    day = pl.col("service_date")
    holiday = day.is_in(HOLIDAYS if line.holidays != "as usual" else [])
    share = (
        pl.when(holiday)
        .then(line.weekend[1] if line.holidays == "as Sunday" else 0)
        .otherwise(
            day.dt.weekday().replace_strict(
                {6: line.weekend[0], 7: line.weekend[1]}, default=1.0, return_dtype=pl.Float64
            )
        )
    )
    number = pl.col("number") + 1000 + 3000 * ((day >= change) & (line.timetable_change == "new numbers"))
    as_sunday = (day.dt.weekday() == 7) | holiday
    number += 10_000 * (as_sunday & line.sunday_numbers)
    return (
        pl.date_range(first, last, eager=True)
        .to_frame("service_date")
        .join(paths, how="cross", maintain_order="left_right")
        .filter(pl.col("rank") < share, ~pl.when(day >= change).then("ends").otherwise("begins"))
        .select(
            day,
            "line",
            journey_id=number.cast(pl.String) if line.ids_recur else pl.format("{}-{}", day, number),
            planned_arrival=instant(day, pl.col("minute") * 60, zone),
            unit=pl.format("T{}", pl.col("number") % 23) if line.names_units else pl.lit(None, pl.String),
        )
    )


def as_run(line: Line, plan: pl.DataFrame, random: Generator) -> pl.DataFrame:
    """Bad days have many times the delays of good ones, and a few delays last hours."""
    count, day = plan.height, plan["service_date"].rank("dense").to_numpy()
    weather = random.gamma(0.7, 1 / 0.7, day.max() + 1)[day]
    off_the_dot = random.random(count) < (1 - line.on_the_dot) * (0.7 + 0.3 * weather) + (
        line.on_the_dot == 0
    )
    late = random.random(count) < line.late * weather
    delay = off_the_dot * random.normal(40, 60, count) + late * (
        LATE_SECONDS + random.lognormal(5.8, 1.2, count)
    )
    step = 60 if line.whole_minutes else 1
    cancelled = late & (random.random(count) < 0.1)
    cause = random.choice(["T1", "O1", "U0"], count, p=[0.5, 0.49, 0.01])
    return plan.with_columns(
        actual_arrival=pl.when(pl.Series(~cancelled)).then(
            pl.col("planned_arrival")
            + pl.duration(seconds=pl.Series((delay / step).round().astype(int) * step))
        ),
        status=pl.Series(np.where(cancelled, "cancelled", "completed")),
        cause_code=pl.when(pl.Series(late)).then(pl.Series(cause)),
    )

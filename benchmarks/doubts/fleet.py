"""A synthetic fleet's records, with the oddities of real ones and nothing wrong."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import polars as pl
from numpy.random import Generator

from benchmarks.doubts.line import HOLIDAYS, instant

ITEMS = {"door": 0.4, "hvac": 0.2, "brake": 0.15, "toilet": 0.15, "traction": 0.1}


@dataclass(frozen=True)
class Fleet:
    size: int
    grows: bool
    km_a_day: int
    usage_every: str
    failures_a_quarter: int
    # What a failure's time is rounded to. A date with no time is read as noon.
    timed_to: str
    names_positions: bool
    booked_on_working_days: bool

    @classmethod
    def drawn(cls, random: Generator) -> "Fleet":
        size = int(random.choice([3, 8, 20, 50]))
        return cls(
            size=size,
            grows=random.random() < 0.3,
            km_a_day=int(random.choice([150, 500, 1600])),
            usage_every=str(random.choice(["1d", "1w", "1mo", "1mo", "1q"])),
            failures_a_quarter=max(round(size * random.choice([0.4, 1.5, 4, 10])), 3),
            timed_to=str(random.choice(["minute", "minute", "hour", "date"])),
            names_positions=random.random() < 0.5,
            booked_on_working_days=random.random() < 0.3,
        )


def units(fleet: Fleet, first: date, last: date, random: Generator) -> pl.DataFrame:
    """Two thirds of a growing fleet enter service later. In one of five, the first third is new too."""
    first_units = 0 if fleet.grows and random.random() < 0.2 else -400
    later = random.integers(0, (last - first).days, fleet.size)
    since = np.datetime64(first) + np.where(
        fleet.grows & (np.arange(fleet.size) > fleet.size / 3), later, first_units
    )
    return pl.DataFrame({"unit": [f"V{n + 1:02}" for n in range(fleet.size)], "in_service_from": since})


def days_run(fleet: Fleet, stock: pl.DataFrame, first: date, last: date, random: Generator) -> pl.DataFrame:
    """A new unit takes two months to reach full service, demand has seasons, and a unit has idle weeks."""
    days = stock.join(
        pl.date_range(first, last, eager=True).to_frame("day"), how="cross", maintain_order="left_right"
    )
    days = days.filter(pl.col("day") >= pl.col("in_service_from"))
    age = (pl.col("day") - pl.col("in_service_from")).dt.total_days()
    season = (
        1 + random.choice([0, 0.15]) * (pl.col("day").dt.ordinal_day() / 58 + random.uniform(0, 6.3)).sin()
    )
    weeks = random.uniform(0.8, 1.2, days.height // 7 + 1) * (random.random(days.height // 7 + 1) > 0.04)
    luck = pl.Series(np.repeat(weeks, 7)[: days.height] * random.uniform(0.7, 1.3, days.height))
    load = (0.3 + age / 85).clip(0, 1) * season * luck
    return days.select("unit", "day", km=(load * fleet.km_a_day).round(), hours=(load * 13).round(1))


def usage(fleet: Fleet, run: pl.DataFrame) -> pl.DataFrame:
    day = pl.col("day")
    rows = run.group_by("unit", day.dt.truncate(fleet.usage_every).alias("span"), maintain_order=True)
    return rows.agg(day.min().alias("from"), day.max().alias("to"), pl.sum("km", "hours")).drop("span")


def failures(fleet: Fleet, run: pl.DataFrame, zone: str, random: Generator) -> pl.DataFrame:
    """They come by the kilometre, more in some weeks and on some units than on others."""
    week, unit = run["day"].dt.week().to_numpy(), run["unit"].rank("dense").to_numpy()
    proneness = (
        run["km"].to_numpy() * random.gamma(10, 1, 54)[week] * random.gamma(4, 1, fleet.size + 1)[unit]
    )
    count = max(random.poisson(fleet.failures_a_quarter * run["day"].n_unique() / 91), 1)
    rows = run[np.sort(random.choice(run.height, count, p=proneness / proneness.sum()))]
    minutes = random.integers(300, 1380, count)
    minutes = {"minute": minutes, "hour": minutes // 60 * 60, "date": np.full(count, 720)}[fleet.timed_to]
    day = pl.col("day")
    if fleet.booked_on_working_days:
        day = day.dt.add_business_days(0, holidays=HOLIDAYS, roll="forward")
    return rows.select(
        "unit",
        failure_id=pl.format("F{}", pl.int_range(pl.len())),
        occurred_at=instant(day, pl.lit(pl.Series(minutes * 60)), zone),
        item=pl.Series(random.choice(list(ITEMS), count, p=list(ITEMS.values()))),
        position=pl.when(fleet.names_positions).then(pl.Series(random.integers(1, 7, count)).cast(pl.String)),
        cause_code=pl.Series(random.choice(["T1", "O1"], count, p=[0.85, 0.15])),
    ).sort("occurred_at", "failure_id")


def downtime(failed: pl.DataFrame, run: pl.DataFrame, zone: str, random: Generator) -> pl.DataFrame:
    """Repairs, some followed by a wait for parts, and an inspection about every six weeks."""

    def lasting(rows: pl.DataFrame, kind: str, hours: float) -> pl.DataFrame:
        minutes = pl.Series((60 * hours * random.lognormal(0, 0.8, rows.height)).astype(int) + 1)
        return rows.with_columns(end=pl.col("start") + pl.duration(minutes=minutes), kind=pl.lit(kind))

    repairs = lasting(failed.select("unit", "failure_id", start="occurred_at"), "corrective", 6)
    waits = repairs.filter(random.random(repairs.height) < 0.15).select("unit", "failure_id", start="end")
    due = run.filter(random.random(run.height) < 1 / 42, pl.col("day").dt.weekday() < 6)
    inspections = due.select("unit", start=instant(pl.col("day"), pl.lit(8 * 3600), zone))
    rows = [repairs, lasting(waits, "logistic", 30), lasting(inspections, "preventive", 6)]
    return pl.concat(rows, how="diagonal").unique(["unit", "start"], keep="first").sort("start", "unit")


def corrected(failed: pl.DataFrame, random: Generator) -> pl.DataFrame:
    """The first versions of a few records, each with one slip: the cause, the item, the unit or the day."""
    rows = failed.filter(random.random(failed.height) < 0.05)
    slip = pl.lit(pl.Series(random.integers(4, size=rows.height)))
    wrong = {
        "cause_code": pl.lit("U0"),
        "item": pl.lit("other"),
        "unit": pl.lit("V01"),
        "occurred_at": pl.col("occurred_at") - timedelta(days=1),
    }
    return rows.with_columns(
        pl.when(slip == n).then(value).otherwise(name).alias(name)
        for n, (name, value) in enumerate(wrong.items())
    )

"""Writes a seeded, synthetic national network: 8 % of journeys late, a third of those knock-on.

The quarter's last two days are left out, so a doubt is raised and every term is measured a second time.
"""

from datetime import date, timedelta
from itertools import pairwise
from pathlib import Path

import numpy as np
import polars as pl

QUARTER, FIRST_DAY, DAYS = "2026-Q3", date(2026, 7, 1), 90
CONTRACT = """format = 1
id = "NET"
title = "Synthetic national network"
timezone = "Europe/Berlin"
starts = 2026-07-01
parties = { operator = "Example Transit", contractor = "Example Systems" }
delay_classes = { "no delay" = 0, "minor delay" = 20, disruption = 120, standstill = 600 }
failure_classes = { 1 = "standstill", 2 = "disruption", 3 = "minor delay" }
availability = [
    { failure_class = "1", limit_percent = 99.0 },
    { failure_class = "2", limit_percent = 98.0 },
    { failure_class = "3", limit_percent = 96.0 },
]
reliability = [{ id = "doors", item = "door", exposure = "days", per = 30, limit = 1000 }]
"""
CAUSES = (
    "code,category,label,responsible\nT10,technical,Fault,\nO10,operational,Staff,\nE10,external,Weather,\n"
)
_CODES = ["T10", "O10", "E10"]
_ISO = "%Y-%m-%dT%H:%M:%S+02:00"


def workspace(folder: Path, starts: date = FIRST_DAY) -> Path:
    for kind in ("journeys", "failures"):
        (folder / "inbox" / kind).mkdir(parents=True)
    (folder / "contract.toml").write_text(CONTRACT.replace(str(FIRST_DAY), str(starts)))
    (folder / "causes.csv").write_text(CAUSES)
    return folder


def day_of_journeys(day: int, count: int, *, one_chain: bool = False, linked: bool = False) -> pl.DataFrame:
    """Return one day's journeys.

    A knock-on delay names the last late train as its cause. With `linked` it names the train just before it,
    which was mostly punctual.
    """
    random = np.random.default_rng(day % 2**32)
    late = random.random(count) < (1 if one_chain else 0.08)
    delay = np.where(late, 20 + random.exponential(240, count), random.integers(-30, 20, count))
    drawn = pl.DataFrame(
        {
            "late": late,
            "follows": late & (random.random(count) < (1 if one_chain else 1 / 3)),
            "due": np.sort(random.integers(5 * 3600, 24 * 3600, count)),
            "delay": delay.astype(np.int64),
            "code": random.choice(_CODES, count),
            "unit": random.integers(100, 1000, count),
        }
    )
    service_date = pl.lit(FIRST_DAY + timedelta(days=day))
    name = (pl.int_range(pl.len()) + 1_000_000).cast(pl.String)
    due = service_date.cast(pl.Datetime) + pl.duration(seconds="due")
    candidate = name if linked else pl.when("late").then(name).forward_fill()
    leader = pl.when("follows").then(candidate.shift())
    return drawn.select(
        service_date=service_date,
        journey_id=name,
        planned_arrival=due.dt.strftime(_ISO),
        actual_arrival=(due + pl.duration(seconds="delay")).dt.strftime(_ISO),
        status=pl.lit("completed"),
        cause_code=pl.when("late", leader.is_null()).then("code"),
        caused_by=leader,
        unit=pl.format("V{}", "unit"),
    )


def write_journeys(folder: Path, total: int, *, daily: bool = False, linked: bool = False) -> None:
    for day in range(DAYS):
        path = folder / (f"day-{day:02}.csv" if daily else "journeys.csv")
        first = not path.exists()
        with path.open("ab") as file:
            rows = day_of_journeys(day, total // DAYS + (day < total % DAYS), linked=linked)
            rows.write_csv(file, include_header=first)


def with_earlier_quarters(folder: Path, quarters: int, each: int, *, linked: bool = False) -> Path:
    """So many whole quarters before the reported one, a file for each."""
    months = FIRST_DAY.year * 12 + FIRST_DAY.month - 1
    firsts = [date(month // 12, month % 12 + 1, 1) for month in range(months - 3 * quarters, months + 1, 3)]
    inbox = workspace(folder, firsts[0]) / "inbox/journeys"
    for first, after in pairwise(firsts):
        with (inbox / f"{first}.csv").open("wb") as file:
            for day in range((first - FIRST_DAY).days, (after - FIRST_DAY).days):
                day_of_journeys(day, each // DAYS, linked=linked).write_csv(
                    file, include_header=not file.tell()
                )
    write_journeys(inbox, each, linked=linked)
    return folder


def write_failures(folder: Path, total: int) -> None:
    random = np.random.default_rng(total)
    seconds = pl.Series(np.sort(random.integers(0, DAYS * 86_400, total)))
    pl.select(
        failure_id=pl.int_range(total),
        occurred_at=(pl.lit(FIRST_DAY).cast(pl.Datetime) + pl.duration(seconds=seconds)).dt.strftime(_ISO),
        item=pl.Series(random.choice(["door", "brake", "traction"], total)),
        unit=pl.format("V{}", pl.Series(random.integers(100, 1000, total))),
        cause_code=pl.Series(random.choice(_CODES, total)),
    ).write_csv(folder / "failures.csv")

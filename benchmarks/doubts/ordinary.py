"""A seeded synthetic workspace with nothing wrong in it, held in memory."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date, timedelta

import numpy as np
import polars as pl
from numpy.random import Generator

from benchmarks.doubts import fleet, line
from checks.doubts.check import FileFacts
from checks.frames import build_frame_schema
from pipeline.contract import Agreement, Calendar, Cause, Period
from pipeline.figures.compute import Computation
from pipeline.figures.records import LoggedDays, Records
from pipeline.figures.terms import parse_contract
from pipeline.method import get_todays_method

_CAUSES = (Cause("T1", "technical"), Cause("O1", "operational"), Cause("U0", "unclear"))
_KINDS = ("diagnostics", "rulings", "failures", "nil_returns", "usage", "downtime", "units")
_CONTRACT = """
format = 1
id = "S"
title = "Synthetic line"
timezone = "{zone}"
starts = {starts}
currency = "EUR"
parties = {{ operator = "Example Transit", contractor = "Example Systems" }}
delay_classes = {{ punctual = 0, late = {late} }}
failure_classes = {{ late = "late" }}

[[availability]]
failure_class = "late"
limit_percent = {journeys[0]:.3f}
target_percent = {journeys[1]:.3f}
damages_per_failure = 200
bonus = 5000

[[reliability]]
id = "fleet"
units = "V*"
exposure = "km"
per = 1_000_000
limit = {rate[0]:.3f}
target = {rate[1]:.3f}
damages_per_failure = 2000
bonus = 5000

[[time_availability]]
id = "in service"
measure = "operational"
limit_percent = {time[0]:.3f}
target_percent = {time[1]:.3f}
bonus = 5000
"""


@dataclass(frozen=True, eq=False)
class Workspace:
    line: line.Line
    fleet: fleet.Fleet
    zone: str
    period: Period
    contract: str
    # By kind, and `replaced_failures`. A row's `delivery` is the number of its file.
    rows: Mapping[str, pl.DataFrame]
    # By kind: what was understood of its files.
    understood: Mapping[str, Mapping[str, str]] = field(default_factory=dict)

    def having(self, **rows: pl.DataFrame) -> "Workspace":
        return replace(self, rows={**self.rows, **rows})

    def with_contract(self, contract: str) -> "Workspace":
        return replace(self, contract=contract)

    @property
    def closed_unannounced(self) -> bool:
        """Whether a holiday of the period had no service, with no timetable to say so."""
        ran = set(self.rows["journeys"]["service_date"].unique())
        weekdays = {day.weekday() for day in ran}
        return any(
            self.period.first_day <= day <= self.period.last_day and day.weekday() in weekdays
            for day in set(line.HOLIDAYS) - ran
        )

    def start_computation(self, as_of: date | None = None) -> Computation:
        typed = {kind: self._typed(kind) for kind in (*_KINDS, "journeys", "timetable", "replaced_failures")}
        log, delivered = typed["journeys"], self.period.last_day + timedelta(days=5)
        records = Records(
            [LoggedDays(log.filter(pl.col("service_date") >= date(2026, 1, 1)), typed["timetable"])],
            log.clear,
            **{kind: typed[kind] for kind in (*_KINDS, "replaced_failures")},
            files=[
                FileFacts(entry, kind, f"{kind}/{entry}.csv", delivered, self.understood.get(kind, {}))
                for kind in ("journeys", *_KINDS)
                for entry in typed[kind]["delivery"].unique().sort()
            ],
            timetabled_dates=lambda: typed["timetable"].select("delivery", "service_date"),
            logged_dates=lambda: log.group_by("delivery", "service_date").agg(rows=pl.len()),
        )
        agreement = Agreement(parse_contract(self.contract.encode()), _CAUSES, get_todays_method())
        return Computation(agreement, records, self.period, as_of, with_outlook=False)

    def _typed(self, kind: str) -> pl.DataFrame:
        schema = {**build_frame_schema(kind.removeprefix("replaced_")), "delivery": pl.Int32()}
        rows = pl.concat([pl.DataFrame(schema=schema), *self._given(kind, schema)], how="diagonal")
        return rows.with_columns(file_line=pl.int_range(2, pl.len() + 2, dtype=pl.Int32), corrects=False)

    def _given(self, kind: str, schema: Mapping[str, pl.DataType]) -> list[pl.DataFrame]:
        rows = self.rows.get(kind)
        return [] if rows is None else [rows.cast({name: schema[name] for name in rows.columns})]


def _limit_and_target(actual: float, random: Generator) -> np.ndarray:
    """A limit allows 0.8 to 2 times the shortfall that there is, and a target two thirds of the limit's."""
    return actual * np.exp(random.uniform(np.log(0.8), np.log(2))) * np.array([1, 2 / 3])


def _monthly(rows: pl.DataFrame, dated: str, kind: int) -> pl.DataFrame:
    return rows.with_columns(delivery=pl.col(dated).dt.month().cast(pl.Int32) + 100 * kind)


def ordinary(seed: int) -> Workspace:
    random = np.random.default_rng(seed)
    its_line, its_fleet = line.Line.drawn(random), fleet.Fleet.drawn(random)
    zone = str(random.choice(["Europe/Berlin", "Europe/London", "America/New_York", "UTC"]))
    quarter = int(random.integers(1, 5))
    period = Calendar().parse_period(f"2026-Q{quarter}")
    first, last = date(2026, 3 * max(quarter - int(random.integers(2)), 1) - 2, 1), period.last_day
    plan = line.planned(its_line, first, last, zone, random)
    stock = fleet.units(its_fleet, first, last, random)
    run = fleet.days_run(its_fleet, stock, first, last, random)
    failed = fleet.failures(its_fleet, run, zone, random)
    down = fleet.downtime(failed, run, zone, random)
    hours_down = (down["end"] - down["start"]).dt.total_minutes().sum() / 60
    contract = _CONTRACT.format(
        zone=zone,
        starts=first,
        late=line.LATE_SECONDS,
        journeys=100 - 100 * _limit_and_target(its_line.late / 2, random),
        rate=1e6 * _limit_and_target(0.85 * failed.height / run["km"].sum(), random),
        time=100 - 100 * _limit_and_target(hours_down / (24 * run.height), random),
    )
    rows = {
        "journeys": _monthly(line.as_run(its_line, plan, random), "service_date", 1),
        "timetable": _monthly(plan if its_line.timetable_file else plan.clear(), "service_date", 2),
        "failures": _monthly(failed, "occurred_at", 3),
        "replaced_failures": _monthly(fleet.corrected(failed, random), "occurred_at", 4),
        "usage": _monthly(fleet.usage(its_fleet, run), "from", 5),
        "downtime": _monthly(down, "start", 6),
        "units": stock.with_columns(delivery=700),
    }
    return Workspace(its_line, its_fleet, zone, period, contract, rows)

"""Writes a large synthetic fleet, to measure what a warranty register adds to a report."""

from datetime import date, datetime
from pathlib import Path

import numpy as np
import polars as pl

_CONTRACT = """
format = 1
id = "FLEET"
title = "A large synthetic fleet"
timezone = "UTC"
starts = 2024-10-01
currency = "EUR"
parties = { operator = "Example Transit", contractor = "Example Systems" }

[[charge]]
id = "repairs"
on = "repairs"
per_event = 150.00
"""
# The first line continues the charge.
_WARRANTY = """warranty = "vehicle"

[[warranty]]
id = "vehicle"
months = 24
km = 300_000
extended_by_outages_over_days = 2
repair_months = 12
"""
_START, _DAYS = datetime(2024, 10, 1), 730


def write_fleet(folder: Path, *, with_warranty: bool, units: int = 500, failures: int = 50_000) -> Path:
    """Write two years of records up to 2026-Q3. Each failure has one row of downtime."""
    random = np.random.RandomState(1)
    names = pl.Series("unit", [f"V{number:03}" for number in range(units)])
    occurred_at = pl.lit(_START) + pl.duration(minutes=pl.Series(random.randint(_DAYS * 1440, size=failures)))
    failed = pl.select(
        failure_id=pl.format("F{}", pl.int_range(failures)),
        occurred_at=occurred_at,
        item=pl.Series(random.choice(["door", "brake", "toilet", "converter"], failures)),
        unit=names.gather(random.randint(units, size=failures)),
        position=pl.Series(random.randint(8, size=failures)),
        cause_code=pl.lit("T"),
    )
    minutes_down = pl.Series(random.exponential(900, failures).astype(int) + 10)
    end = pl.col("occurred_at") + pl.duration(minutes=minutes_down)
    months = pl.date_range(_START.date(), date(2026, 9, 1), "1mo", eager=True).alias("from").to_frame()
    files = {
        "units": names.to_frame().with_columns(in_service_from=_START.date()),
        "failures": failed,
        "downtime": failed.select(
            "unit", "failure_id", start="occurred_at", end=end, kind=pl.lit("corrective")
        ),
        "usage": names.to_frame()
        .join(months, how="cross")
        .with_columns(
            to=pl.col("from").dt.month_end(), km=random.randint(10_000, 15_000, units * months.height)
        ),
    }
    for kind, rows in files.items():
        (folder / "inbox" / kind).mkdir(parents=True)
        rows.write_csv(folder / "inbox" / kind / f"{kind}.csv", datetime_format="%Y-%m-%d %H:%M")
    (folder / "causes.csv").write_text("code,category\nT,technical\n")
    (folder / "contract.toml").write_text(_CONTRACT + _WARRANTY if with_warranty else _CONTRACT)
    return folder

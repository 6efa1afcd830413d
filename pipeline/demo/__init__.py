"""This package writes a synthetic workspace: an airport maglev line, with its contract and records."""

from datetime import date
from pathlib import Path
from string import Template

from pipeline.contract import Calendar
from pipeline.messages import Message
from pipeline.refusal import Refusal
from pipeline.resources import locate_shipped

LAST_PERIOD = Calendar().parse_period("2026-Q3")
_SEED = 41601


def write_demo(folder: Path, *, extra_years: int = 0) -> None:
    """Write the contract, the causes and the inbox.

    The records begin in July 2024, or `extra_years` earlier.
    """
    import numpy as np

    from pipeline.demo import depot, incidents, journeys

    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise Refusal(Message("{folder} is not an empty folder. Name a new one for the demo.", folder=folder))
    periods = Calendar().list_periods(date(2024 - extra_years, 7, 1), LAST_PERIOD.last_day)
    # NumPy keeps this generator's stream the same in every release.
    random = np.random.RandomState(_SEED)
    delayed = incidents.draw_delayed_journeys(periods, random)
    log = journeys.make_journey_log(periods, delayed, random)
    failures = depot.make_failures(log, random)

    files = {
        "diagnostics/diagnostics.csv": journeys.make_diagnostics(log),
        "rulings/review-board.csv": journeys.make_rulings(log),
        "failures/failures.csv": failures,
        "usage/usage.csv": depot.make_usage(log),
        "units/units.csv": depot.make_units(log),
        "downtime/downtime.csv": depot.make_downtime(log, failures, random),
    }
    for period in periods:
        rows = log.filter(log["service_date"].is_between(period.first_day, period.last_day))
        files[f"journeys/journeys-{period}.csv"] = rows.select(journeys.COLUMNS)
    for name, frame in files.items():
        path = folder / "inbox" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        # Work at night runs through the clock changes, so its times carry their offset.
        offset = "%:z" if path.parent.name == "downtime" else ""
        frame.write_csv(path, datetime_format=f"%Y-%m-%d %H:%M:%S{offset}")

    templates = locate_shipped("templates") / "demo"
    contract = Template((templates / "contract.toml").read_text(encoding="utf-8"))
    (folder / "contract.toml").write_bytes(contract.substitute(starts=periods[0].first_day).encode())
    (folder / "causes.csv").write_bytes((templates / "causes.csv").read_bytes())

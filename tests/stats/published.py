"""Reading the published data sets, and comparing with the digits that their sources print."""

import csv
import json
from decimal import Decimal

import numpy as np
import pytest

from pipeline.stats import Histories


def printed(text):
    """Equal to a number as printed: within half a unit of its last digit."""
    return pytest.approx(float(text), abs=0.5001 * 10.0 ** Decimal(text).as_tuple().exponent, rel=0)


def answers(shared, name):
    entry = json.loads((shared / "data/statistics/answers.json").read_text())[name]
    return rows(shared, entry["file"]), {key: printed(text) for key, text in entry["printed"].items()}


def rows(shared, name):
    with (shared / "data/statistics" / name).open() as file:
        return list(csv.DictReader(file))


def histories(table, ended_at_failure=False):
    names = sorted({row["unit"] for row in table})
    failures = [row for row in table if row["event"] == "1"]
    ends, closed = np.zeros(len(names)), np.ones(len(names), bool)
    for row in failures if ended_at_failure else table:
        unit = names.index(row["unit"])
        ends[unit] = max(ends[unit], float(row["time"]))
        closed[unit] &= row["event"] == "1"
    times, units = [float(row["time"]) for row in failures], [names.index(row["unit"]) for row in failures]
    return Histories.fleet(times, units, ends, ended_at_failure=closed)

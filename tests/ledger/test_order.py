"""Corrections aside, the order of rows and their split over files change no figure."""

import random
from unittest.mock import patch

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pipeline.ledger import tables
from tests.ledger.line import empty_line, journey

CLAUSES = """
[[time_availability]]
id = "fleet"
measure = "operational"
limit_percent = 99

[[fleet_defect]]
id = "serial"
share_percent = 50
window_months = 6
"""


def records(chance):
    """With ties, links in chains and loops, and codes in either case: wherever order could creep in."""
    days, names = ["2026-01-05", "2026-02-09", "2026-03-29"], [f"{number:02}" for number in range(1, 9)]
    subjects, units = [(day, name) for day in days for name in names], ["V1", "V2", "V3"]

    def code(*more):
        return chance.choice(["DOOR", "door", "CROWD", "UNK", "X9", *more])

    def unit():
        return chance.choice([*units, "v1"])

    return {
        "journeys": [
            journey(
                name, chance.choice([0, 299, 300, 900]), code("", ""), chance.choice(names + [""] * 9), day
            )
            for day, name in subjects
        ],
        "diagnostics": [
            f"{day},{name},12:30,{cause}"
            for day, name in chance.sample(subjects, 6)
            for cause in ("DOOR", "CROWD")
        ],
        "rulings": [
            f"{day},{name},,{code()},2026-04-{date} 09:00,Board,Seen"
            for day, name in chance.sample(subjects, 3)
            for date in (10, 11)
        ],
        "failures": [
            f"F{number},{chance.choice(days)} 08:00,{item},{unit()},{code('')}"
            for number, item in enumerate(chance.choices(["door", "Door", "brake"], k=16))
        ],
        "usage": [
            f"{name},{first},{last},{chance.randrange(10**6) / 1000:.2f}"
            for name in units
            for first, last in (("2025-12-20", "2026-02-06"), ("2026-02-07", "2026-04-13"))
        ],
        "units": [f"{name},2025-12-01" for name in units],
        "downtime": [
            f"{unit()},{day} {hour:02}:00,{day} {hour + 3}:00,{chance.choice(['corrective', 'logistic'])}"
            for day in days
            for hour in (8, 9)
        ],
    }


@settings(max_examples=5)
@given(seed=st.integers(0, 2**32))
@pytest.mark.slow
def test_order_and_split_change_no_figure(tmp_path_factory, seed):
    chance = random.Random(seed)
    whole, split = (empty_line(tmp_path_factory.mktemp("order")) for _ in range(2))
    for kind, rows in records(chance).items():
        whole.drop(f"{kind}/all.csv", *rows)
        chance.shuffle(rows)
        first, second = sorted(chance.choices(range(len(rows) + 1), k=2))
        for number, part in enumerate((rows[:first], rows[first:second], rows[second:])):
            split.drop(f"{kind}/{number}.csv", *part)
    for line in (whole, split):
        line.add_clause(CLAUSES)
        line.take()
    expected = whole.results().to_json()
    with patch.object(tables, "BATCH_ROWS", 10):
        assert split.results().to_json() == expected

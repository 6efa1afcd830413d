"""Wider rulings and contested cases against the reference, on generated workspaces.

For a wider search, set RAILATTEST_REFERENCE_SEEDS to the number of workspaces.
"""

import csv
import json
import os
import re
from fractions import Fraction
from random import Random

import pytest

from tests.reference.comparison import computed, differences
from tests.reference.expected import expected, steps_by_id
from tests.reference.random_workspace import CODES, write_workspace
from tests.reference.records import Records
from tests.reference.rulings import uphold

SEEDS = range(500, 500 + int(os.environ.get("RAILATTEST_REFERENCE_SEEDS", "2")))
MOMENTS = [f"2026-06-0{day} 12:00" for day in range(1, 5)]


def first_day_of_windows(records, kind):
    steps = (records.step(each, records.period)[0] for each in steps_by_id(records, kind).values())
    return min(records.judged(step, records.period)[0] for step in steps)


def journeys_in_windows(records):
    first = first_day_of_windows(records, "availability")
    return {
        key
        for key in records.keyed["journeys"] | records.keyed["timetable"]
        if first <= key[0] <= records.ends
    }


def failures_in_windows(records):
    """Those of the reliability terms. Other terms may reach further back, so nobody objects to the rest."""
    first = first_day_of_windows(records, "reliability")
    return {
        row["failure_id"]
        for row in records["failures"]
        if first <= row["occurred_at"].astimezone(records.zone).date() <= records.ends
        if isinstance(row["failure_id"], str)
    }


def add_rulings(rng, folder, records):
    """Adds several rulings and objections on each of a few records, and mostly names the deciders."""
    journeys = sorted(records.keyed["journeys"] | records.keyed["timetable"])
    subjects = [*journeys, *sorted(journeys_in_windows(records)), *sorted(failures_in_windows(records)) * 3]
    rows = {}
    for subject in rng.sample(subjects, min(len(subjects), 25)):
        for _ in range(rng.randint(1, 5)):
            about = ("", "", subject) if isinstance(subject, str) else (*subject, "")
            choices = (
                CODES,
                ["yes", "no"] if about[2] else [""],
                [0, 19.9, 20, 181, 600, 4000],
                ["yes", "no"],
            )
            decision = [rng.choice(values) if rng.random() < 0.4 else "" for values in choices]
            if any(value != "" for value in decision):
                key = (*about, rng.choice(MOMENTS), rng.choice(["Board", "Chair", "Depot", "Stations"]))
                rows[key] = (*key, "Seen", *decision)
    (folder / "inbox/rulings").mkdir(exist_ok=True)
    with (folder / "inbox/rulings/wider.csv").open("w", newline="", encoding="utf-8") as file:
        file.write("service_date,journey_id,failure_id,decided_at,decided_by,reason,")
        file.write("cause_code,relevant,delay_seconds,revokes\r\n")
        csv.writer(file).writerows(rows.values())
    if rng.random() < 0.85:
        path = folder / "contract.toml"
        text, found = re.subn(
            r'(?m)^("?rules"? = \{)\s*(\}?)',
            lambda match: f'{match[1]} deciders = ["board", "Chair"]{match[2] or ", "}',
            path.read_text(encoding="utf-8"),
        )
        assert found == 1
        path.write_text(text, encoding="utf-8")


@pytest.mark.parametrize("seed", SEEDS)
def test_rulings_and_contests_are_those_of_the_reference(tmp_path, seed):
    case = write_workspace(tmp_path, seed)
    add_rulings(Random(seed), tmp_path, Records(tmp_path, *case))
    with computed(tmp_path, *case) as (_, results):
        found = json.loads(results.to_json())
    records = Records(tmp_path, *case)
    as_recorded = expected(records) | {"contested": None}
    in_windows = journeys_in_windows(records) | failures_in_windows(records)
    contested, upheld = uphold(records.rules, list(records["rulings"]), in_windows)
    if contested:
        records.apply(upheld)
        due = expected(records).get("money", {}).get("net_due", Fraction())
        as_recorded["contested"] = {"cases": len(contested), "net_due_if_upheld": due}
    assert list(differences(as_recorded, found)) == []

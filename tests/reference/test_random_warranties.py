"""Warranties, claims and fleet defects against the plain reference, from CSV files to results.json."""

import csv
import json
import os
import tomllib
from datetime import timedelta
from random import Random

import pytest

from tests.reference.comparison import computed, differences
from tests.reference.random_contract import some, toml
from tests.reference.random_workspace import CODES, UNITS, write_workspace
from tests.reference.records import Records
from tests.reference.times import DAY, days, midnight
from tests.reference.warranties import compute_expected

SEEDS = range(int(os.environ.get("RAILATTEST_REFERENCE_SEEDS", "5")))
KEPT_KEYS = ("format", "id", "title", "timezone", "starts", "currency", "parties", "rules", "calendar")


def make_warranty(rng, name, dates):
    limits = {"until": dates, "days": [20, 100], "months": [1, 4, 9], "km": [900, 6000]}
    warranty = {key: rng.choice(limits[key]) for key in rng.sample(sorted(limits), rng.randint(1, 2))}
    if warranty.keys() != {"km"}:
        warranty |= some(rng, 0.8, extended_by_outages_over_days=[0, 1, 2.5])
    warranty |= some(rng, 0.6, repair_months=[1, 12]) | some(
        rng, 0.2, units=[["V[12]", "ü*"]], items=[["Tür"]]
    )
    return {"id": name} | warranty


def make_terms(rng, names, **keys):
    selectors = {
        "severities": [["Major"], ["major", "minor"]],
        "not_relevant": ["left_out"],
        "units": [["v1", "?3"]],
    }
    return [
        {"id": name, "warranty": name}
        | {key: rng.choice(values) for key, values in keys.items()}
        | some(rng, 0.25, **selectors)
        for name in names
    ]


def write_rows(path, rows):
    path.parent.mkdir(exist_ok=True)
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(rows)


def add_warranties(folder, records, rng):
    """Replace the workspace's terms by some on warranties, and add failures and outages for them."""
    dates, names = days(records.starts - 30 * DAY, records.ends + 3 * DAY), ["a", "b", "c"]
    original = tomllib.loads((folder / "contract.toml").read_text(encoding="utf-8"))
    contract = {key: original[key] for key in KEPT_KEYS}
    contract |= {
        "exclusion": [each for each in original["exclusion"] if "failures" in each.get("applies_to", ())],
        "warranty": [make_warranty(rng, name, dates) for name in names],
        "charge": [
            term | some(rng, 0.7, cost_percent=[110, 33.3], cap_per_event=[700])
            for term in make_terms(rng, names, on=["repairs"], per_event=[0.5, 150])
        ],
        "reliability": make_terms(rng, names, exposure=["km"], limit_mtbf=[1000]),
        "fleet_defect": make_terms(rng, names, share_percent=[25, 50], window_months=[1, 12]),
    }
    text = "".join(f"{key} = {toml(value)}\n" for key, value in contract.items())
    (folder / "contract.toml").write_text(text, encoding="utf-8")
    failures, outages = [], []
    for number in range(80):
        start = midnight(rng.choice(dates), records.zone) + timedelta(minutes=number)
        row = {"failure_id": f"W{number}", "unit": rng.choice(UNITS)}
        failures.append(
            row
            | {
                "occurred_at": start.isoformat(),
                "item": rng.choice(["tür", "Brake"]),
                "position": rng.choice("LR"),
            }
            | {"cause_code": rng.choice(CODES), "relevant": rng.choice(["yes", "", "no"])}
            | {
                "severity": rng.choice(["MAJOR", "major", "minor", ""]),
                "cost": rng.choice(["0", "99.99", "800", ""]),
            }
        )
        if number % 3 == 0:
            end = start + timedelta(hours=rng.choice([24, 30, 60, 200]))
            outages.append(row | {"start": start.isoformat(), "end": end.isoformat(), "kind": "corrective"})
    write_rows(folder / "inbox/failures/z.csv", failures)
    write_rows(folder / "inbox/downtime/z.csv", outages)


@pytest.mark.parametrize("seed", SEEDS)
def test_warranties_and_claims_are_those_of_the_reference(tmp_path, seed):
    case = write_workspace(tmp_path, seed)
    add_warranties(tmp_path, Records(tmp_path, *case), Random(seed))
    with computed(tmp_path, *case) as (_, results):
        found = json.loads(results.to_json())
    for name, units in found["warranties"].items():
        found["warranties"][name] = {unit.lower(): entry for unit, entry in units.items()}
    for defect in found["fleet_defects"].values():
        defect["triggered"].sort(key=lambda each: (each["item"], each["cause_code"].lower()))
    expected = compute_expected(Records(tmp_path, *case))
    assert list(differences(expected, found)) == []
    assert [set(units) for units in found["warranties"].values()] == [
        set(units) for units in expected["warranties"].values()
    ]

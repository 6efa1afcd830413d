"""The demo's last quarter, counted from its files with nothing but the standard library."""

import csv
from collections import Counter
from datetime import date, datetime
from fractions import Fraction

import pytest

from pipeline.demo import LAST_PERIOD, write_demo
from pipeline.figures.terms import parse_contract
from pipeline.refusal import Refusal


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    write_demo(folder)
    return folder


def rows(folder, pattern):
    return [
        row for path in sorted(folder.glob(pattern)) for row in csv.DictReader(path.read_text().splitlines())
    ]


def party(code):
    return {"T": "contractor", "M": "contractor", "O": "operator", "E": "operator"}.get(code[:1], "open")


def test_the_last_quarter_has_a_met_target_a_breach_and_open_journeys(demo):
    def by_journey(pattern):
        return {(row["service_date"], row["journey_id"]): row for row in rows(demo, pattern)}

    log = by_journey(f"inbox/journeys/*{LAST_PERIOD}.csv")
    ruled, diagnosed = by_journey("inbox/rulings/*"), by_journey("inbox/diagnostics/*")

    def cause(key):
        if key in ruled:
            return ruled[key]["cause_code"]
        if log[key]["caused_by"]:
            return cause((key[0], log[key]["caused_by"]))
        return log[key]["cause_code"] or diagnosed.get(key, {"cause_code": ""})["cause_code"]

    counted = {
        k: row for k, row in log.items() if not "2026-08-18 14" <= row["planned_arrival"] < "2026-08-18 16"
    }
    failed = Counter()
    for key, row in counted.items():
        planned = datetime.fromisoformat(row["planned_arrival"])
        for name, threshold in (("1", 600), ("2", 120), ("3", 20)):
            if not row["actual_arrival"]:
                failed[name, "open"] += 1
            elif (datetime.fromisoformat(row["actual_arrival"]) - planned).total_seconds() >= threshold:
                failed[name, party(cause(key))] += 1

    assert (len(log), len(counted)) == (92 * 230, 92 * 230 - 24)
    assert [(failed[name, "contractor"], failed[name, "open"]) for name in "123"] == [
        (3, 1),
        (25, 2),
        (80, 3),
    ]
    contract = parse_contract((demo / "contract.toml").read_bytes())
    terms = {term.id: term for term in contract.availability if term.from_ == date(2026, 7, 1)}
    assert 100 - Fraction(100 * (3 + 1), len(counted)) >= terms["1"].target_percent
    assert 100 - Fraction(100 * 25, len(counted)) < terms["2"].limit_percent
    assert ruled.keys() & log.keys() and diagnosed.keys() & log.keys()
    assert 0.25 < failed["3", "contractor"] / (failed["3", "contractor"] + failed["3", "operator"]) < 0.42


def test_an_open_failure_decides_the_turnouts(demo):
    failures = [row for row in rows(demo, "inbox/failures/*") if row["occurred_at"] >= "2026-07"]
    usage = [row for row in rows(demo, "inbox/usage/*") if row["from"] >= "2026-07" and row["unit"][0] == "W"]
    turnouts = Counter(party(row["cause_code"]) for row in failures if row["item"] == "turnout")
    assert turnouts == {"contractor": 3, "open": 1}
    assert 8 * sum(int(row["cycles"]) for row in usage) // 100_000 == 3
    assert {bool(row["closed_on"]) for row in failures} == {True, False}


def test_it_is_the_same_every_time_and_says_that_it_is_synthetic(demo, tmp_path):
    write_demo(tmp_path / "again")
    for path in demo.rglob("*.*"):
        assert path.read_bytes() == (tmp_path / "again" / path.relative_to(demo)).read_bytes()
    assert "synthetic" in parse_contract((demo / "contract.toml").read_bytes()).title


def test_more_history_moves_the_start(tmp_path):
    write_demo(tmp_path, extra_years=1)
    assert parse_contract((tmp_path / "contract.toml").read_bytes()).starts == date(2023, 7, 1)
    assert len(list(tmp_path.glob("inbox/journeys/*"))) == 13


def test_it_writes_over_nothing(tmp_path):
    (tmp_path / "contract.toml").write_text("mine")
    with pytest.raises(Refusal, match="not an empty folder"):
        write_demo(tmp_path)
    assert (tmp_path / "contract.toml").read_text() == "mine"

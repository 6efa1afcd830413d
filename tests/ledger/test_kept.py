"""What is kept between runs changes no figure, and nothing that is issued rests on it."""

import json
import os
import random
import shutil
import subprocess
import sys
import time
from contextlib import suppress
from datetime import date, timedelta
from itertools import pairwise

import pytest

from pipeline.contract import Calendar
from pipeline.ledger import tables
from pipeline.ledger.current import CurrentRecords
from pipeline.refusal import Refusal
from pipeline.signoff.issue.issue_report import issue
from pipeline.workspace.digest_cache import take_cached_snapshot
from pipeline.workspace.receiving import inbox_hashes as known
from pipeline.workspace.receiving.take_in import list_waiting_files, take_in
from pipeline.workspace.snapshot import take_snapshot
from tests.ledger.line import HEADS, LOG, Q1, empty_line, journey

pytestmark = pytest.mark.slow

Q2 = Calendar().parse_period("2026-Q2")
DAYS = [str(date(2026, 3, 28) + timedelta(days=number)) for number in range(8)]
NAMES = [f"{number:02}" for number in range(1, 7)]
EXCLUSION = '\n[[exclusion]]\nfrom = {0}T00:00:00\nto = {0}T12:03:30\nreason = "Storm"\n'


@pytest.fixture(autouse=True)
def small_batches(monkeypatch):
    monkeypatch.setattr(tables, "BATCH_ROWS", 18)


def logged(chance, days, names):
    return [
        journey(
            name,
            chance.choice([0, 0, 300, 7200]),
            chance.choice(["DOOR", "CROWD", "X9", ""]),
            chance.choice(NAMES + [""] * 12),
            day,
        )
        for day in days
        for name in names
    ]


def act(chance, line, kind, number):
    day, name = chance.choice(DAYS), chance.choice([*NAMES, "99"])
    match kind:
        case "delivery":
            line.drop(f"journeys/{number}.csv", *logged(chance, [day], [f"1{number}"]))
        case "correction":
            line.drop(f"journeys/{number}.csv", *logged(chance, [day], chance.sample(NAMES, 2)))
        case "timetable":
            line.drop(f"timetable/{number}.csv", *(f"{day},{each},12:00" for each in chance.sample(NAMES, 4)))
        case "diagnostic":
            line.drop(f"diagnostics/{number}.csv", f"{day},{name},12:30,DOOR")
        case "ruling":
            line.drop(
                f"rulings/{number}.csv", f"{day},{name},,CROWD,2026-07-{number + 1:02} 09:00,Board,Seen"
            )
        case "withdrawal":
            with suppress(Refusal):
                line.withdraw(
                    chance.choice(line.history().list_counting()[1:] or line.history().list_counting()).path
                )
        case "exclusion":
            line.add_clause(EXCLUSION.format(day))
        case "zone":
            line.amend("Europe/Berlin", "Europe/London")


def figures(line, state, period, as_of=None):
    with line.open_ledger() as ledger:
        take_in(line, ledger, recalling=True)
        results = state(ledger).start_computation(period, as_of, with_outlook=False).results
        return results.to_json(), results.inputs.journeys.drop("node", "initial_node").sort(
            "service_date", "journey_id"
        ).rows()


@pytest.mark.parametrize("seed", range(2))
def test_after_any_acts_the_results_equal_those_from_nothing(tmp_path, seed):
    chance, line = random.Random(seed), empty_line(tmp_path)
    line.drop("journeys/all.csv", *logged(chance, DAYS, NAMES))
    figures(line, take_cached_snapshot, Q2)
    kinds = ["delivery", "correction", "timetable", "diagnostic", "ruling", "withdrawal", "exclusion", "zone"]
    for number, kind in enumerate(chance.sample(kinds, len(kinds))):
        act(chance, line, kind, number)
        asked = chance.choice([(Q1, None), (Q2, None), (Q2, None), (Q2, date(2026, 4, 2))])
        assert figures(line, take_cached_snapshot, *asked) == figures(line, take_snapshot, *asked), kind
    spans = sorted(path.name.split("_")[:2] for path in line.cache.glob("*.zip"))
    assert spans
    assert all(one[1] < other[0] for one, other in pairwise(spans))


@pytest.fixture
def drafted(tmp_path):
    line = empty_line(tmp_path)
    line.drop("journeys/all.csv", *logged(random.Random(0), DAYS[:6], NAMES))
    return line, figures(line, take_cached_snapshot, Q2)


def test_one_more_day_reads_only_the_last_days(drafted, monkeypatch):
    line, between, read = drafted[0], CurrentRecords.read_dates, set()
    monkeypatch.setattr(CurrentRecords, "read_dates", lambda *given: read.add(given[2:]) or between(*given))
    line.drop("journeys/next.csv", *logged(random.Random(1), [DAYS[6]], NAMES))
    figures(line, take_cached_snapshot, Q2)
    assert read == {(date(2026, 4, 1), date(2026, 4, 3))}


@pytest.mark.parametrize("damage", ["cut", "flipped", "deleted", "a file"])
def test_what_is_kept_may_be_damaged_or_deleted(drafted, damage):
    line, before = drafted
    for path in line.cache.iterdir():
        raw = bytearray(path.read_bytes())
        raw[len(raw) // 5 : len(raw) // 2] = bytes(byte ^ 1 for byte in raw[len(raw) // 5 : len(raw) // 2])
        path.write_bytes(raw[:99] if damage == "cut" else raw)
    if damage in ("deleted", "a file"):
        shutil.rmtree(line.cache)
    if damage == "a file":
        line.cache.touch()
    assert figures(line, take_cached_snapshot, Q2) == before


USE_WHILE_WRITING = """
import sys, threading
from pathlib import Path
import polars as pl
from pipeline.workspace.digest_cache import read_digest, write_digest
path = Path(sys.argv[1], "2026-01-01_2026-01-02_key.zip")
frame = pl.select(number=pl.int_range(2_000_000))
writer = threading.Thread(target=lambda: [write_digest(path, {"rows": frame}) for _ in range(10)])
writer.start()
while writer.is_alive():
    frame.height
print(read_digest(path)["rows"].height)
"""


def test_a_digest_can_be_used_while_another_thread_writes_it(tmp_path):
    """This runs in a process of its own, because a deadlock inside polars would stop every thread."""
    done = subprocess.run(
        [sys.executable, "-c", USE_WHILE_WRITING, tmp_path], capture_output=True, timeout=120
    )
    assert int(done.stdout) == 2_000_000


def settled(line):
    time.sleep(0.06)
    with line.open_ledger() as ledger:
        return take_in(line, ledger, recalling=True)


def test_an_untouched_file_is_hashed_once_and_one_changed_in_place_is_seen(tmp_path, monkeypatch):
    line = empty_line(tmp_path)
    path = line.drop("journeys/log.csv", *LOG)
    settled(line)
    with monkeypatch.context() as patched:
        patched.setattr(known, "hash_file", None)
        assert not settled(line).deliveries
    before = path.stat()
    path.write_text(path.read_text().replace("CROWD", "DOOR "))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert list_waiting_files(line, line.history()) == ["inbox/journeys/log.csv"]


def test_issue_trusts_neither_a_kept_hash_nor_a_kept_digest(tmp_path):
    line, other = empty_line(tmp_path / "line"), empty_line(tmp_path / "other")
    path = line.drop("journeys/log.csv", *LOG)
    other.drop("journeys/log.csv", *(journey(f"{number:02}") for number in range(1, 11)))
    for each in (line, other):
        settled(each)
        figures(each, take_cached_snapshot, Q1)
    [own], [forged] = line.cache.glob("*.zip"), other.cache.glob("*.zip")
    shutil.copyfile(forged, own)
    assert json.loads(figures(line, take_cached_snapshot, Q1)[0])["availability"]["1"]["failed"] == 0
    assert issue(line, Q1).results.get_figures("availability")["1"].failed == 5

    path.write_text(path.read_text().replace("CROWD", "DOOR "))
    line.write(
        ".railattest/kept/journeys.json",
        json.dumps({str(known.read_file_state(path)): line.history().list_counting()[0].sha256}),
    )
    assert not settled(line).deliveries
    assert len(line.take().deliveries) == 1


def test_links_are_followed_across_batches_and_beyond_the_days_that_are_read(tmp_path, monkeypatch):
    line = empty_line(tmp_path)
    # Each follower has its own day and leader. Every day has 18 more journeys, and so is a batch by itself.
    rows = [
        journey("01", 0, "DOOR", day=DAYS[0]) + ",",
        journey("02", 400, leader="01", day=DAYS[0]) + ",",
        journey("03", 400, leader="nobody", day=DAYS[0]) + ",",
        journey("04", 400, leader="01", day=DAYS[1]) + f",{DAYS[0]}",
        journey("05", 0, "CROWD", day=DAYS[1]) + ",",
        journey("06", 400, leader="05", day=DAYS[2]) + f",{DAYS[1]}",
        journey("07", 400, leader="06", day=DAYS[3]) + f",{DAYS[2]}",
        journey("08", 400, leader="09", day=DAYS[3]) + f",{DAYS[4]}",
        journey("09", 0, leader="10", day=DAYS[4]) + f",{DAYS[5]}",
        journey("10", 0, "DOOR", day=DAYS[5]) + ",",
        *(journey(str(number), day=day) + "," for day in DAYS[:6] for number in range(20, 38)),
    ]
    line.write("inbox/journeys/log.csv", "\n".join([f"{HEADS['journeys']},caused_by_date", *rows]))
    line.take()

    def list_causes(period):
        with line.open_ledger(write=False) as ledger:
            journeys = take_cached_snapshot(ledger).start_computation(period).inputs.journeys
            return journeys.filter(level=1).select("journey_id", "cause", "link", "initial_id").rows()

    expected = [
        ("02", "DOOR", "holds", "01"),
        ("03", None, "broken", "03"),
        ("04", "DOOR", "holds", "01"),
        ("06", "CROWD", "holds", "05"),
        ("07", "CROWD", "holds", "05"),
        ("08", "DOOR", "holds", "10"),
    ]
    assert list_causes(Q1) == expected
    # The second quarter reads every day, so it needs no search of the whole log.
    monkeypatch.setattr(CurrentRecords, "read_leaders", lambda _: pytest.fail("The whole log was searched."))
    assert list_causes(Q2) == expected

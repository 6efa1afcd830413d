"""A digest that is made during the intake is the one that reading back gives, or else it is not used."""

import random
from datetime import date

import pytest
from polars.testing import assert_frame_equal

from pipeline.figures.journeys.digest import digest_days
from pipeline.figures.records import LoggedDays
from pipeline.intake.formats import encodings
from pipeline.ledger import tables
from pipeline.ledger.current import CurrentRecords
from pipeline.workspace.digest_cache import read_digest
from pipeline.workspace.reporting.preparation import take_in_for_draft
from pipeline.workspace.snapshot import take_snapshot
from tests.ledger.line import HEADS, Q1, empty_line, journey

pytestmark = pytest.mark.slow

FIRST, SECOND, THIRD = "01-05_01-07", "01-08_01-10", "01-11_01-13"


@pytest.fixture(autouse=True)
def small_batches(monkeypatch):
    """A batch then holds three days of six journeys, and a block of the file about ten journeys."""
    monkeypatch.setattr(tables, "BATCH_ROWS", 18)
    monkeypatch.setattr(encodings, "BLOCK_BYTES", 600)


def make_log(*days):
    chance = random.Random(days[0])
    return [
        journey(
            f"0{number}",
            chance.choice([0, 0, 300, 7200]),
            chance.choice(["DOOR", "CROWD", "X9", ""]),
            chance.choice(["01", "", "", ""]),
            f"2026-01-{day:02}",
        )
        for day in days
        for number in range(1, 7)
    ]


LOG = make_log(*range(5, 14))
LATE_ROW = journey("09", 400, day="2026-01-05")


def list_kept_digests(line, files):
    """Deliver the files, and return the dates of the cached digests once each is checked by reading back."""
    for name, rows in files.items():
        line.drop(name, *rows)
    with line.open_ledger() as ledger:
        take_in_for_draft(line, ledger, Q1, None, {})
        now, kept = take_snapshot(ledger), []
        for path in sorted(line.cache.glob("*.zip")):
            first, last, key = path.name.split("_")
            if key.startswith("unchecked"):
                continue
            dates = date.fromisoformat(first), date.fromisoformat(last)
            days = LoggedDays(*(now.records.read_dates(kind, *dates) for kind in ("journeys", "timetable")))
            expected, found = digest_days(now.agreement, now.read_records(()), days), read_digest(path)
            assert list(found) == list(expected)
            for name, frame in expected.items():
                # Rows that were counted in groups come in no fixed order.
                assert_frame_equal(found[name], frame, check_row_order=name == "notable")
            kept.append(f"{first[5:]}_{last[5:]}")
        return kept


@pytest.mark.parametrize(
    ("files", "kept"),
    [
        ({"journeys/a.csv": LOG}, [FIRST, SECOND, THIRD]),
        ({f"journeys/{day:02}.csv": make_log(day) for day in range(5, 14)}, [FIRST, SECOND, THIRD]),
        ({"journeys/a.csv": LOG[:25], "journeys/b.csv": LOG[25:]}, [FIRST, THIRD]),
        ({"journeys/a.csv": LOG, "journeys/b.csv": [journey("01", 9, day="2026-01-06")]}, [SECOND]),
        ({"journeys/a.csv": [*LOG, LATE_ROW]}, [SECOND]),
        ({"journeys/a.csv": LOG[::-1]}, []),
        ({"journeys/a.csv": [LOG[0], *LOG[:17], *LOG[18:]]}, [SECOND, THIRD]),
        ({"journeys/a.csv": [LOG[0], *LOG[:17], *LOG[18:], LATE_ROW]}, [SECOND]),
        ({"journeys/a.csv": [*LOG, "2026-01-13,99,noon,,,,A"]}, []),
        ({"journeys/a.csv": [journey("01", 9), *LOG[:17], *LOG[18:]]}, []),
        ({"journeys/a.csv": LOG, "timetable/a.csv": ["2026-01-05,01,12:00"]}, []),
        ({"journeys/a.csv": LOG, "diagnostics/a.csv": ["2026-01-05,01,12:30,DOOR"]}, []),
    ],
    ids=[
        "one file",
        "daily files",
        "a day in two files",
        "a correction",
        "a row out of order",
        "dates that run backwards",
        "a duplicate",
        "a duplicate that a late row makes up for",
        "a refused file",
        "a key that occurs twice",
        "a timetable",
        "a diagnostic report",
    ],
)
def test_only_exact_digests_are_kept(tmp_path, files, kept):
    assert list_kept_digests(empty_line(tmp_path), files) == kept


def test_earlier_records_count_in_the_batches_and_the_digests(tmp_path):
    line = empty_line(tmp_path)
    earlier = {"journeys/a.csv": LOG[:6], "diagnostics/a.csv": ["2026-01-09,01,12:30,DOOR"]}
    assert list_kept_digests(line, earlier) == []
    assert list_kept_digests(line, {"journeys/b.csv": LOG[6:]}) == [SECOND, THIRD]


def test_a_header_that_names_a_unit_is_left_to_the_reading_back(tmp_path):
    line = empty_line(tmp_path)
    line.write(
        "inbox/journeys/a.csv", "\n".join([HEADS["journeys"] + ",miles", *(f"{row},7" for row in LOG)])
    )
    fields = [f'{name} = "{name}"' for name in HEADS["journeys"].split(",")]
    source = ["[[source]]", 'kind = "journeys"', "[source.columns]", *fields, 'km = "miles"', ""]
    line.write("sources.toml", "\n".join(source))
    assert list_kept_digests(line, {}) == []
    assert line.history().list_counting("journeys")[0].counted == len(LOG)


def test_a_diagnostic_report_that_was_not_foreseen_voids_the_digests(tmp_path):
    line = empty_line(tmp_path)
    list_kept_digests(line, {"diagnostics/a.csv": ["2026-01-09,01,12:30,DOOR"]})
    of_the_same_size = {"diagnostics/b.csv": ["2026-01-09,02,12:30,DOOR"]}
    assert list_kept_digests(line, {"journeys/a.csv": LOG, **of_the_same_size}) == []


def test_the_draft_reads_nothing_back(tmp_path, monkeypatch):
    line = empty_line(tmp_path)
    line.drop("journeys/a.csv", *LOG)
    with line.open_ledger() as ledger:
        cached = take_in_for_draft(line, ledger, Q1, None, {})
        expected = take_snapshot(ledger).start_computation(Q1, with_outlook=False).results.to_json()
        monkeypatch.delattr(CurrentRecords, "read_dates")
        assert cached.start_computation(Q1, with_outlook=False).results.to_json() == expected

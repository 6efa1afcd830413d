"""Each kind's defaults, keys and rules."""

import pickle
import subprocess
import sys

import polars as pl
import pytest

from checks.fields import RECORD_KINDS
from checks.schemas import find_broken_rules
from checks.usage_rules import find_overlapping_usage
from pipeline.intake import spool
from pipeline.intake.faults import FileRefused
from pipeline.intake.formats import encodings
from pipeline.intake.reading import read_delivery
from pipeline.intake.tables import read_causes
from pipeline.method import get_todays_method
from pipeline.progress import listen_to_progress
from tests.intake.samples import LOG, RECORDS, ROWS, SHORT

# Every field in order: as written, and as meant.
VALID = {
    "settlements": (
        "R-7,2026-Q1,Waived,-12.5,2026-04-10,Goodwill",
        ("R-7", "2026-Q1", "waived", -12.5, "2026-04-10", "Goodwill"),
    ),
    "journeys": (
        "2026-01-13,007,08:05,08:06,Partial,t10,006,,V1,S1,12.5,300",
        (
            "2026-01-13",
            "007",
            "2026-01-13 07:05:00",
            "2026-01-13 07:06:00",
            "partial",
            "t10",
            "006",
            "2026-01-13",
            "V1",
            "S1",
            12.5,
            300,
        ),
    ),
    "diagnostics": ("2026-01-13,007,24:10,T10", ("2026-01-13", "007", "2026-01-13 23:10:00", "T10")),
    "rulings": (
        "2026-01-13,'=7,,T10,2026-02-01,Board,n/a,,90,no",
        ("2026-01-13", "=7", None, "T10", "2026-02-01 11:00:00", "Board", "n/a", None, 90.0, False),
    ),
    "failures": (
        "F1,2026-01-13 08:00,Door,V1,1.10,T10,Stuck,No,90.5,1,New seal,2026-02-01 16:00,Major,to follow",
        (
            "F1",
            "2026-01-13 07:00:00",
            "Door",
            "V1",
            "1.10",
            "T10",
            "Stuck",
            False,
            90.5,
            True,
            "New seal",
            "2026-02-01",
            # No term demands the severity or the cost, so they are not read.
            None,
            None,
        ),
    ),
    "nil_returns": ("2026-01-01,2026-03-31,Depot", ("2026-01-01", "2026-03-31", "Depot")),
    "usage": ("V1,2026-01-01,2026-01-01,0,,", ("V1", "2026-01-01", "2026-01-01", 0, None, None)),
    "downtime": (
        "V1,2026-01-13 08:00,,Corrective,F1,T10",
        ("V1", "2026-01-13 07:00:00", None, "corrective", "F1", "T10"),
    ),
    "units": ("V1,1965-05-01,", ("V1", "1965-05-01", None)),
    "timetable": (
        "2026-01-13,007,08:05,S1,,12.5,",
        ("2026-01-13", "007", "2026-01-13 07:05:00", "S1", None, 12.5, None),
    ),
}


def file(kind, *rows):
    return "\n".join([",".join(RECORD_KINDS[kind].names), *rows]) + "\n"


def changed(kind, changes):
    return ",".join(
        {**dict(zip(RECORD_KINDS[kind].names, VALID[kind][0].split(","), strict=True)), **changes}.values()
    )


@pytest.mark.parametrize("kind", RECORD_KINDS)
def test_every_field_is_read_and_a_repeated_row_counts_once(read, kind):
    written, meant = VALID[kind]
    found = read(file(kind, written, written), kind)
    assert (found.records, found.counts, found.notes["duplicates"]) == ([meant], (2, 1, 1, 0), (1, 3))
    assert read(file(kind), kind).counts == (0, 0, 0, 0)


@pytest.mark.parametrize(
    ("kind", "changes", "message"),
    [
        ("journeys", {"journey_id": " "}, "column journey_id: it is empty"),
        ("journeys", {"planned_arrival": ""}, "column planned_arrival: it is empty"),
        (
            "journeys",
            {"status": "late"},
            'column status: "late" is not known. Write one of completed, partial',
        ),
        ("diagnostics", {"cause_code": ""}, "column cause_code: it is empty"),
        ("rulings", {"failure_id": "F1"}, "exactly one subject"),
        ("rulings", {"journey_id": ""}, "exactly one subject"),
        ("rulings", {"service_date": ""}, "column service_date: it is empty"),
        ("rulings", {"reason": ""}, "column reason: it is empty"),
        ("failures", {"failure_id": "", "occurred_at": ""}, "column occurred_at: it is empty"),
        ("failures", {"relevant": "maybe"}, "neither yes nor no"),
        ("failures", {"delay_seconds": "-1"}, "is negative"),
        ("nil_returns", {"to": "2025-12-31"}, 'column to: "2025-12-31" is before `from`'),
        ("usage", {"km": ""}, "none of km, hours and cycles"),
        ("usage", {"to": "2025-12-31"}, "is before `from`"),
        ("downtime", {"end": "2026-01-13 07:59"}, "is before `start`"),
        ("downtime", {"kind": "other"}, "is not known"),
        ("units", {"in_service_to": "1960-01-01"}, "is before `in_service_from`"),
        ("timetable", {"service_date": ""}, "is a time with no date"),
    ],
)
def test_one_broken_cell(refusal, kind, changes, message):
    assert message in refusal(file(kind, changed(kind, changes)), kind)


def test_the_schema_judges_the_data_whatever_the_environment(read):
    from pandera.config import config_context

    rows = read(LOG).frame.with_columns(status=pl.Series(["completed", "late", None]))
    with config_context(validation_enabled=False):
        broken = {
            rule.name: found["file_line"].to_list() for rule, found in find_broken_rules("journeys", rows)
        }
    assert broken == {"status_is_filled": [4], "status_is_known": [3]}


def test_all_faults_are_listed_once_and_the_first_are_shown(read):
    with pytest.raises(FileRefused) as caught:
        read(SHORT + "".join(f"2026-01-13,{n},soon\x1b[2J,\n" for n in range(25)))
    refused = pickle.loads(pickle.dumps(caught.value))
    assert refused.faults["line"].to_list() == list(range(2, 27))
    assert "and 15 more" in str(refused) and "\x1b" not in str(refused)


def test_rows_are_identical_as_read_and_not_as_written(read):
    again = "13.01.2026,007,2026-01-13T07:05:00Z,08:05:20,,T10,Köln 1\n"
    assert read(LOG + again).counts == (4, 3, 1, 0)


def test_two_different_rows_with_one_key(refusal):
    assert 'line 5, column service_date + journey_id: "2026-01-13, 007" is also the key of line 2' in refusal(
        LOG + ROWS[0].replace("T10", "T20")
    )
    assert "key of line 2" in refusal(file("units", "V1,2020-01-01,", "v1,2021-01-01,"), "units")


def test_keys_are_compared_across_batches_on_disk(read, refusal, monkeypatch):
    monkeypatch.setattr(encodings, "BLOCK_BYTES", 100)
    monkeypatch.setattr(spool, "ROWS_IN_MEMORY", 2)
    found = read(LOG + "\n".join(ROWS[::-1] + ROWS))
    assert (found.records, found.notes) == (RECORDS, {"duplicates": (6, 5, 6, 7, 8, 9)})
    assert "key of line 2" in refusal(LOG + ROWS[0].replace("T10", "T20"))


def test_failure_ids_are_derived_and_numbered(read):
    header, door = "occurred_at,item,unit,description\n", "2026-01-13 08:00,Door,V1,"
    found = read(f"{header}{door}left\n{door}left\n{door}right\n2026-01-13 08:00,brake,,\n", "failures")
    assert found.columns["failure_id"] == [
        "20260113T070000Z-door-v1",
        "20260113T070000Z-door-v1#2",
        "20260113T070000Z-brake",
    ]
    assert found.counts == (4, 3, 1, 0)


def test_undecided_rows_of_a_rulings_sheet_are_counted_apart(read):
    blank = "2026-01-13,8,,,,,,,,"
    assert read(file("rulings", blank, VALID["rulings"][0]), "rulings").counts == (2, 1, 0, 1)
    assert read(file("rulings", blank), "rulings").notes == {"undecided": (1, 2)}


def test_usage_may_touch_but_not_overlap(read, refusal):
    rows = ["V1,2026-01-01,2026-01-31,1,,", "V1,2026-02-01,2026-02-28,1,,", "V2,2026-01-01,2026-03-31,1,,"]
    usage = read(file("usage", *rows), "usage").frame
    assert "overlaps another row of unit v1" in refusal(
        file("usage", *rows, "v1,2026-02-28,2026-03-01,1,,"), "usage"
    )
    assert find_overlapping_usage(usage.with_columns(unit=pl.lit("V")))["file_line"].sort().to_list() == [
        2,
        3,
        4,
    ]
    assert "none of the columns km, hours, cycles" in refusal("unit,from,to,miles\n", "usage")


def test_a_file_that_grows_while_it_is_read(tmp_path):
    path = tmp_path / "log.csv"
    path.write_text(LOG, encoding="utf-8")

    def grow(step, rows, done):
        path.write_text(LOG + "\n", encoding="utf-8")

    reading = read_delivery(
        path,
        method=get_todays_method(),
        name="log.csv",
        kind="journeys",
        source=None,
        timezone="UTC",
    )
    with pytest.raises(FileRefused, match="still being written"), listen_to_progress(grow), reading:
        pass


def test_cause_list_as_people_save_it(tmp_path):
    path = tmp_path / "causes"
    path.write_bytes(
        "Codes\r\nCode;Category;Label\r\nNA;Technical;Tür\r\n007;external;\r\n158.0;unclear;x".encode(
            "cp1252"
        )
    )
    assert [(c.code, c.category, c.label) for c in read_causes(path, "causes.csv")] == [
        ("NA", "technical", "Tür"),
        ("007", "external", ""),
        ("158", "unclear", "x"),
    ]


def test_light_modules_stay_light():
    script = (
        "import sys, pipeline.intake.sources.model, pipeline.intake.inbox, pipeline.cli.check.command\n"
        "assert 'polars' not in sys.modules\n"
        "import pipeline.intake.tables\n"
        "assert 'pandera' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], check=True)

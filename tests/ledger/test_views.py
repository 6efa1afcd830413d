"""The auditor's views, in a renamed copy opened by plain DuckDB, against what the pipeline counts."""

import shutil
import tarfile
from collections import Counter
from contextlib import contextmanager
from datetime import date
from decimal import Decimal
from pathlib import Path

import duckdb
import polars as pl
import pytest

from checks.fields import RECORD_KINDS
from checks.frames import build_frame_schema
from pipeline.ledger.current import BY_DATE, CurrentRecords
from pipeline.ledger.entries import make_next_entry
from pipeline.refusal import Refusal
from tests.intake.test_gtfs import feed
from tests.ledger.line import Line, journey
from tests.reference.random_workspace import write_workspace

ROOT = Path(__file__).parents[2]
NO_EXTENSIONS = {"autoinstall_known_extensions": False, "autoload_known_extensions": False}


@contextmanager
def auditor(line, name="the auditor's copy.db"):
    copy = shutil.copy(line.store / "ledger.duckdb", line.root / name)
    with duckdb.connect(copy, read_only=True, config=NO_EXTENSIONS) as connection:
        yield connection


def asked(line, query):
    with auditor(line) as connection:
        return connection.sql(query).fetchall()


def assert_views_agree(line):
    """Returns the number of rows of each kind."""
    heights = {}
    with auditor(line) as connection, line.open_ledger(write=False) as ledger:
        records = CurrentRecords(ledger, ledger.history)
        for kind in RECORD_KINDS:
            counted = (
                records.read_dates(kind, date.min, date.max) if kind in BY_DATE else records.read_rows(kind)
            )
            columns = [*build_frame_schema(kind), "delivery"]
            expected = [
                (*row, ledger.history.get_delivery(row[-1]).name)
                for row in counted.select(columns).iter_rows()
            ]
            view = pl.DataFrame(connection.sql(f"FROM current_{kind}")).cast(build_frame_schema(kind))
            assert sorted(view.columns) == sorted([*columns, "file_name"])
            assert Counter(view.select(*columns, "file_name").iter_rows()) == Counter(expected), kind
            heights[kind] = view.height
    return heights


def test_a_ledger_of_format_1_gains_the_views(tmp_path):
    with tarfile.open(ROOT / "tests/releases/format_1/line.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    line = Line(tmp_path / "line")
    head = line.history().head
    assert asked(line, "SELECT version FROM ledger_format") == [(1,)]
    with line.open_ledger() as ledger:
        assert ledger.history.head == head
    # From tests/releases/line.py: six journeys on 182 days, planned on 90 of them less one on a holiday;
    # a failure and an outage every fourth day, and two from the depot; 13 fortnights of four units.
    assert assert_views_agree(line) == {
        **{"journeys": 6 * 182, "timetable": 6 * 90 - 1, "failures": 46 + 2, "downtime": 46, "usage": 13 * 4},
        **{"units": 4, "diagnostics": 1, "rulings": 3, "nil_returns": 1, "settlements": 0},
    }
    reread = "SELECT strftime(occurred_at AT TIME ZONE 'UTC', '%H:%M') FROM current_failures"
    assert asked(line, f"{reread} WHERE failure_id = 'D1'") == [("23:30",)]
    assert line.run("audit").exit_code == 0


@pytest.mark.parametrize("seed", range(4))
def test_the_views_of_a_generated_workspace(tmp_path, seed):
    write_workspace(tmp_path, seed)
    line = Line(tmp_path)
    line.take()
    assert sum(assert_views_agree(line).values()) > 0
    # Its latest file, so that corrected rows come back.
    line.withdraw([d for d in line.history().list_counting() if d.kind != "usage"][-1].path)
    assert_views_agree(line)


def test_a_rereading_keeps_its_place_and_a_withdrawal_brings_back_what_was_corrected(line):
    query = "SELECT cause_code, file_name, file_line FROM current_journeys WHERE journey_id = '04'"
    line.drop("journeys/mended \U0001f480 'ü'.csv", journey("04", 400, "DOOR"))
    line.take()
    line.write("sources.toml", '[[source]]\nkind = "journeys"\nfiles = "log.csv"\ntimezone = "UTC"\n')
    line.take()
    assert line.history().entries[-1].kind == "rereading"
    assert asked(line, query) == [("DOOR", "mended \U0001f480 'ü'.csv", 2)]
    line.withdraw("mended \U0001f480 'ü'.csv")
    assert asked(line, query) == [(None, "log.csv", 5)]


def test_units_match_in_the_letter_case_of_any_script(line):
    first = ["Ü1", "ΟΔΟΣ 1", "ΟΔΟΣ", "Σ2", "ΑΣ.Α", "İ3", "İ4", "ẞ5", "ß6"]
    later = ["ü1", "οδος 1", "οδοσ", "σ2", "ασ.α", "i̇3", "i4", "ß5", "ss6"]
    for name, units in (("1", first), ("2", later)):
        line.drop(f"units/{name}.csv", *(f"{unit},2026-01-01" for unit in units))
    line.take()
    assert assert_views_agree(line)["units"] == len(later) + 3
    kept = asked(line, "SELECT unit FROM current_units WHERE file_name = '1.csv' ORDER BY file_line")
    assert kept == [("ΟΔΟΣ",), ("İ4",), ("ß6",)]


def test_later_kinds_of_entry_and_rows_that_share_a_key_within_a_file(line):
    line.drop("downtime/1.csv", "V1,2026-01-05 08:00,2026-01-05 09:00,corrective")
    line.drop("downtime/2.csv", "v1,2026-01-05 08:00,2026-01-05 10:00,corrective")
    line.take()
    entries = list(line.history().entries)
    bodies = [{"delivery": 2, "name": "\udcfc \\udcfc"}, {"delivery": {"name": "x"}, "kind": "withdrawal"}]
    with duckdb.connect(line.store / "ledger.duckdb") as connection:
        for body in bodies:
            entries.append(entry := make_next_entry(entries, "remark", body))
            connection.execute("INSERT INTO entries VALUES (?, ?, ?)", [entry.seq, entry.line, entry.hash])
        connection.execute("INSERT INTO downtime SELECT * REPLACE (3 AS file_line) FROM downtime")
    assert asked(line, "SELECT file_name, count(*) FROM current_journeys GROUP BY ALL") == [("log.csv", 10)]
    rows = asked(line, "SELECT file_name, file_line FROM current_downtime ORDER BY ALL")
    assert rows == [("2.csv", 2), ("2.csv", 3)]


@pytest.mark.parametrize("name", ["ledger.duckdb", "journeys.duckdb", "current_units.db"])
def test_the_file_may_have_any_name_or_be_attached(line, name):
    counts = "SELECT (SELECT count(*) FROM {0}current_journeys), (SELECT count(*) FROM {0}current_usage)"
    with auditor(line, name) as connection:
        assert connection.sql(counts.format("")).fetchall() == [(10, 1)]
    with duckdb.connect(config=NO_EXTENSIONS) as connection:
        connection.execute(f"ATTACH '{line.root / name}' AS theirs (READ_ONLY)")
        assert connection.sql(counts.format("theirs.")).fetchall() == [(10, 1)]


def test_a_column_that_a_later_migration_adds_shows_in_its_view(line):
    with duckdb.connect(line.store / "ledger.duckdb") as connection:
        connection.execute("ALTER TABLE usage ADD COLUMN trial INTEGER")
    assert asked(line, "SELECT unit, trial, file_name FROM current_usage") == [("V1", None, "meters.csv")]


def test_meter_readings_are_usage_across_files_corrections_and_withdrawals(empty):
    def usage():
        empty.take()
        assert_views_agree(empty)
        rows = empty.rows("usage", "from", "to", "km", "hours", "file_line")
        return [(first.day, last.day, *rest) for first, last, *rest in rows]

    empty.write("sources.toml", '[[source]]\nkind = "usage"\nfiles = "m*"\nreadings = true\n')
    empty.drop("usage/a.csv", "V2,2026-01-01,2026-01-01,5")
    empty.write("inbox/usage/m1.csv", "unit,to,km,hours\nV1,2026-01-11,1500,\nV1,2026-01-01,1000,10\n")
    empty.write("inbox/usage/m2.csv", "unit,to,km,hours\nv1,2026-01-31,2000.5,20\nV2,2026-01-01,9,9\n")
    third = Decimal("3.333333333")
    whole = [(1, 1, 5, None, 2), (2, 11, 500, third, 2), (12, 31, 500.5, 10 - third, 2)]
    assert usage() == whole
    empty.write("inbox/usage/m3.csv", "unit,to,km\nV1,2026-01-11,1400\n")
    assert [row[2] for row in usage()] == [5, 400, 600.5]
    empty.withdraw("m3.csv")
    assert usage() == whole
    empty.write("inbox/usage/m4.csv", "unit,to,km\nV1,2026-01-20,2100\n")
    with pytest.raises(Refusal, match=r"(?s)m4.csv is refused.*m2.csv, line 2.*meter_changes"):
        empty.take()
    assert empty.run("audit").exit_code == 0


def test_downtime_rows_of_one_file_may_share_a_start(line):
    orders = [f"V1,2026-01-05 08:00,2026-01-05 {end}:00,corrective" for end in (10, 11, 12)]
    line.drop("downtime/1.csv", *orders[:2])
    line.take()
    assert assert_views_agree(line)["downtime"] == 2
    line.drop("downtime/2.csv", orders[2])
    line.take()
    assert (assert_views_agree(line)["downtime"], line.rows("downtime", "corrects")) == (1, [(True,)])


def test_a_feed_empties_the_dates_that_it_is_valid_for(empty):
    empty.drop("timetable/1.csv", *(f"2026-01-{day},x,08:00" for day in (11, 15, 17, 18)))
    valid = feed(feed_info="feed_start_date,feed_end_date\n20260114,20260117\n")
    (empty.inbox / "timetable/2.zip").write_bytes(valid)
    empty.take()
    assert_views_agree(empty)
    planned = asked(empty, "SELECT day(service_date), journey_id FROM current_timetable ORDER BY ALL")
    assert planned == [(11, "x"), (14, "a"), (17, "a"), (18, "x")]

"""The stored format: what an outsider and a later release rely on."""

import hashlib
import json
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from threading import Event

import duckdb
import pytest
import zstandard

from checks import schemas
from checks.fields import RECORD_KINDS, RecordField, RecordKind
from pipeline import __version__
from pipeline.ledger import database, originals, tables
from pipeline.ledger.entries import decode_entries
from pipeline.progress import listen_to_progress
from pipeline.refusal import Refusal
from pipeline.workspace.receiving.readings import find_reading_mismatch
from tests.ledger.line import LOG, journey, running_line

FORMAT = len(database.list_migrations())


def edit(line, statement):
    with duckdb.connect(line.store / "ledger.duckdb") as connection:
        return connection.execute(statement).fetchall()


def files_of(folder):
    return {path: (path.read_bytes(), path.stat().st_mtime_ns) for path in folder.rglob("*.duckdb*")}


def test_an_outsider_recomputes_the_chain_from_the_lines(line):
    previous = "0" * 64
    lines = line.run("audit", "--entries").stdout_bytes.splitlines(keepends=True)
    for seq, text in enumerate(lines, start=1):
        entry = json.loads(text)
        assert (entry["seq"], entry["previous"], entry["version"]) == (seq, previous, __version__)
        assert entry["who"] and entry["when"].endswith("Z")
        previous = hashlib.sha256(text).hexdigest()
    assert [json.loads(text)["kind"] for text in lines] == ["contract"] + ["delivery"] * 3
    assert previous == line.history().head


@pytest.mark.parametrize(
    ("forge", "said"),
    [
        (lambda lines: [lines[0], lines[1].replace(b"log.csv", b"gol.csv"), *lines[2:]], "entry 3 does not"),
        (lambda lines: [lines[0], *lines[2:]], "Entry 2 is missing"),
        (lambda lines: [*lines, b"[]\n"], "Entry 5 is not a ledger entry"),
        (lambda lines: [*lines[:-1], lines[-1][:-9]], "not whole lines"),
    ],
)
def test_altered_lines_are_refused(line, forge, said):
    lines = line.run("audit", "--entries").stdout_bytes.splitlines(keepends=True)
    with pytest.raises(Refusal, match=said):
        decode_entries(b"".join(forge(lines)))


def test_the_tables_have_the_fields_and_no_index(line):
    for kind, record in RECORD_KINDS.items():
        assert {row[0] for row in edit(line, f"DESCRIBE {kind}")} == {*record.names, "file_line", "reading"}
    keyed = "SELECT table_name FROM duckdb_tables() WHERE has_primary_key OR index_count > 0"
    assert edit(line, keyed) == [("entries",)]


@pytest.mark.parametrize("write", [True, False])
def test_a_ledger_from_a_newer_release_is_refused_untouched(line, write):
    edit(line, "UPDATE ledger_format SET version = 99")
    before = files_of(line.store)
    with pytest.raises(Refusal, match=r"format 99, from a newer release"), line.open_ledger(write=write):
        pass
    assert files_of(line.store) == before


@pytest.fixture
def next_format(monkeypatch, tmp_path):
    path = tmp_path / "next.sql"
    known = database.list_migrations()
    monkeypatch.setattr(database, "list_migrations", lambda: [*known, path])
    return path


def test_an_older_ledger_is_migrated_once_and_keeps_its_hashes(line, request):
    head = line.history().head
    request.getfixturevalue("next_format").write_text("CREATE TABLE remarks (text VARCHAR);")
    line.take()
    line.take()
    assert (line.history().head, line.counts()) == (head, (10, 5, 2, 2))
    assert edit(line, "SELECT version, (SELECT count(*) FROM remarks) FROM ledger_format") == [
        (FORMAT + 1, 0)
    ]


def test_an_older_ledger_is_read_as_it_is(line, next_format):
    next_format.write_text("CREATE TABLE remarks (text VARCHAR);")
    before = files_of(line.store)
    assert line.counts() == (10, 5, 2, 2)
    assert [line.run(command).exit_code for command in ("audit", "status")] == [0, 0]
    assert files_of(line.store) == before


def test_a_new_optional_column_changes_nothing_for_a_ledger_without_it(line, monkeypatch):
    before = line.results().to_json()
    for kind in ("journeys", "failures"):
        fields = (*RECORD_KINDS[kind].fields, RecordField("trial", "decimal", "a column of a later release"))
        monkeypatch.setitem(RECORD_KINDS, kind, replace(RECORD_KINDS[kind], fields=fields))
        monkeypatch.setitem(schemas.SCHEMAS, kind, schemas._schema(kind))
    assert line.results().to_json() == before
    line.drop("failures/late.csv", "F3,2026-03-10 08:00,door,V1,DOOR")
    line.drop("journeys/late.csv", journey("11"), journey("11"))
    line.take()
    assert line.rows("failures", "failure_id", "trial") == [("F1", None), ("F2", None), ("F3", None)]
    assert line.counts() == (11, 5, 2, 2)
    assert line.run("audit").exit_code == 0


def test_a_new_kind_changes_nothing_for_a_ledger_without_it(line, monkeypatch):
    before = line.results().to_json()
    remarks = RecordKind("remarks", (RecordField("text", "text", "a remark", required=True),), ("text",))
    monkeypatch.setitem(RECORD_KINDS, "remarks", remarks)
    assert line.results().to_json() == before
    assert line.run("audit").exit_code == 0
    with line.open_ledger(write=False) as ledger:
        rows = tables.fetch_rows(ledger, "rows", "remarks", readings="2")
    assert (rows.columns, rows.height) == (["text", "file_line", "reading"], 0)


@pytest.mark.parametrize(
    ("damage", "said"),
    [
        ("DROP TABLE failures", "holds 0 rows of failures/depot.csv"),
        ("ALTER TABLE failures DROP item", "has lost its column item"),
    ],
)
def test_what_a_ledger_has_lost_is_not_taken_for_what_it_never_had(line, damage, said):
    edit(line, damage)
    with pytest.raises(Refusal, match=said):
        line.results()


def test_a_migration_that_fails_changes_nothing(line, next_format):
    next_format.write_text("DROP TABLE journeys; SELECT no_such_column;")
    with pytest.raises(Refusal):
        line.take()
    assert edit(line, "SELECT version, (SELECT count(*) FROM journeys) FROM ledger_format") == [(FORMAT, 10)]


def test_a_run_with_nothing_new_leaves_the_file_alone(line):
    before = files_of(line.store)
    assert line.take().deliveries == ()
    assert files_of(line.store) == before


def test_a_small_original_is_kept_plain_and_a_large_one_packed(empty, monkeypatch):
    monkeypatch.setattr(originals, "PLAIN_UP_TO", 700)
    large = empty.drop("journeys/large.csv", *LOG, journey("11"), journey("12")).read_bytes()
    small = empty.drop("journeys/small.csv", journey("13")).read_bytes()
    empty.take()
    stored = empty.store / "originals"
    assert (stored / hashlib.sha256(small).hexdigest()).read_bytes() == small
    with zstandard.open(stored / f"{hashlib.sha256(large).hexdigest()}.zst") as packed:
        assert packed.read() == large
    assert empty.run("audit").exit_code == 0


def test_a_second_user_waits_and_says_so(line):
    told, waiting = [], Event()

    def second():
        with (
            listen_to_progress(lambda step, *_: (told.append(step), waiting.set())),
            line.open_ledger() as ledger,
        ):
            return ledger.history.entry

    with ThreadPoolExecutor(1) as thread:
        with line.open_ledger() as ledger:
            seen = thread.submit(second)
            assert waiting.wait(60)
            ledger.append("withdrawal", {"delivery": 2, "reason": "Test"})
        assert seen.result() == 5
    assert told == ["Waiting for another command in this workspace to finish"]


def test_a_lost_or_broken_ledger_is_not_silently_replaced(line):
    (line.store / "ledger.duckdb").write_bytes(b"not a database" * 2000)
    with pytest.raises(Refusal, match="restore store/ from a backup"):
        line.take()
    (line.store / "ledger.duckdb").unlink()
    with pytest.raises(Refusal, match=r"ledger\.duckdb is missing, though"):
        line.take()
    shutil.rmtree(line.store)
    assert len(line.take().deliveries) == 3


def test_a_folder_that_is_no_workspace_gets_no_store(empty):
    empty.contract_file.unlink()
    with pytest.raises(Refusal, match="railattest init"):
        empty.take()
    assert not empty.store.exists()


def test_a_path_with_a_question_mark_keeps_what_was_committed_before_a_kill(tmp_path):
    line = running_line(tmp_path / "what? now")
    script = (
        "import os, sys, pathlib\n"
        "from pipeline.ledger.store import open_ledger\n"
        "with open_ledger(pathlib.Path(sys.argv[1])) as ledger:\n"
        "    ledger.append('withdrawal', {'delivery': 2, 'reason': 'Test'})\n"
        "    os._exit(0)"
    )
    (scratch := tmp_path / "scratch").mkdir()
    subprocess.run(
        [sys.executable, "-c", script, line.store], check=True, env=os.environ | {"TMPDIR": str(scratch)}
    )
    assert line.history().get_delivery(2).withdrawal.reason == "Test"
    assert sorted(tmp_path.iterdir()) == [scratch, line.root]


def test_an_entry_may_not_hide_a_headers_unit(empty):
    source = 'columns = { occurred_at = "When", item = "Part", delay_seconds = "Minutes" }'
    empty.write("sources.toml", f'[[source]]\nkind = "failures"\n{source}')
    empty.write("inbox/failures/a.csv", "When,Part,Minutes\n2026-01-13,door,5\n")
    [delivery] = empty.take().deliveries
    found = empty.history().entries[-1].body
    assert find_reading_mismatch(delivery, found) is None
    assert "header_says_minutes" in find_reading_mismatch(delivery.model_copy(update={"notes": ()}), found)
    assert "header unit of" in find_reading_mismatch(delivery.model_copy(update={"understood": {}}), found)

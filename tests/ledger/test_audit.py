import hashlib
import json
import shutil

import duckdb
import pytest

from pipeline.ledger.entries import parse_chain
from pipeline.refusal import Refusal
from pipeline.signoff.issue.issue_report import issue
from pipeline.workspace.receiving.replay import replay
from tests.ledger.line import Q1, Line, journey, ruling, running_line


def edit(line, statement, *values):
    with duckdb.connect(line.store / "ledger.duckdb") as connection:
        connection.execute(statement, values)


def findings(line):
    run = line.run("audit")
    assert run.exit_code == 1
    return run.stdout


def rechained(entries, change):
    """What a forger does: changes the entries and makes every hash fit again."""
    documents, lines, previous = [json.loads(entry.line) for entry in entries], [], "0" * 64
    change(documents)
    for seq, document in enumerate(documents, start=1):
        lines.append(json.dumps(document | {"seq": seq, "previous": previous}))
        previous = hashlib.sha256(f"{lines[-1]}\n".encode()).hexdigest()
    return parse_chain(lines)


@pytest.fixture(scope="module")
def issued_once(tmp_path_factory):
    line = running_line(tmp_path_factory.mktemp("issued"))
    issue(line, Q1)
    return line


@pytest.fixture
def issued(issued_once, tmp_path):
    return Line(shutil.copytree(issued_once.root, tmp_path / "line"))


@pytest.mark.parametrize(
    ("statement", "said"),
    [
        ("UPDATE journeys SET cause_code = 'CROWD' WHERE journey_id = '01'", "log.csv (entry 2) at line 2."),
        ("UPDATE usage SET km = km + 0.000000001", "meters.csv (entry 4) at line 2."),
        ("DELETE FROM failures WHERE failure_id = 'F2'", "depot.csv (entry 3) at line 3."),
        ("INSERT INTO journeys SELECT * FROM journeys WHERE journey_id = '10'", "(entry 2) at line 11."),
        ("INSERT INTO units VALUES ('V1', '2026-01-01', NULL, 2, 2)", "units has 1 rows under entry 2"),
    ],
)
def test_an_edit_made_in_duckdb_is_found(line, statement, said):
    edit(line, statement)
    assert said in findings(line)


def test_no_figure_comes_from_a_table_that_lost_rows(line):
    edit(line, "DELETE FROM journeys WHERE journey_id = '01'")
    with pytest.raises(Refusal, match=r"holds 9 rows of journeys/log\.csv, and entry 2 counted 10"):
        line.results()


@pytest.mark.parametrize("seq", [2, 4])
def test_an_edited_entry_is_found(line, seq):
    edit(line, "UPDATE entries SET line = replace(line, '.csv', '.tsv') WHERE seq = ?", seq)
    with pytest.raises(Refusal, match="damaged or altered"):
        line.run("audit")


def test_a_changed_and_a_missing_original_are_found(line):
    log, depot, _ = (line.store / "originals" / d.sha256 for d in line.history().deliveries)
    log.write_bytes(log.read_bytes().replace(b"DOOR", b"UNK"))
    depot.unlink()
    said = findings(line)
    assert f"{log.name} no longer has that hash" in said and f"{depot.name} is missing" in said


def test_a_rewritten_history_is_found_by_the_hash_in_the_issued_report(issued):
    forged = rechained(issued.history().entries, lambda entries: entries[1].update(who="someone else"))
    for entry in forged:
        edit(issued, "UPDATE entries SET line = ?, hash = ? WHERE seq = ?", entry.line, entry.hash, entry.seq)
    assert "history was rewritten after the report was issued" in findings(issued)


def test_a_history_cut_short_and_a_changed_issued_file_are_found(issued):
    (issued.locate_revision(Q1, 1) / "results.json").write_text("{}")
    assert "results.json is not the file that the ledger records" in findings(issued)
    edit(issued, "DELETE FROM entries WHERE seq = 5")
    assert "r1 is an issued report that is not in the ledger" in findings(issued)


def test_a_backup_restores_elsewhere_and_takes_up_the_files_since(issued, tmp_path):
    with issued.open_ledger(write=False):
        archive = shutil.make_archive(tmp_path / "backup", "gztar", issued.root)
    head = issued.history().head
    shutil.rmtree(issued.root)
    shutil.unpack_archive(archive, tmp_path / "restored")
    restored = Line(tmp_path / "restored")
    run = restored.run("audit")
    assert run.exit_code == 0 and head in run.stdout
    assert restored.results().to_json() == (restored.locate_revision(Q1, 1) / "results.json").read_text()
    restored.drop("rulings/board.csv", ruling("04", "DOOR"))
    assert [delivery.name for delivery in restored.take().deliveries] == ["board.csv"]


def plant(entries, name):
    files = entries[0]["body"]["files"]
    files[name] = files["causes.csv"]


def originals_of(line):
    return {path.name: path for path in (line.store / "originals").iterdir()}


def test_a_replayed_workspace_has_the_same_hashes_and_figures(frozen, tmp_path):
    frozen.drop("journeys/wrong.csv", journey("11"))
    frozen.write(
        "sources.toml", '[[source]]\nkind = "journeys"\nfiles = "log*"\nwhere = { caused_by = [""] }\n'
    )
    frozen.take()
    originals = originals_of(frozen)
    del originals[frozen.withdraw("wrong.csv").sha256]
    edit(frozen, "UPDATE journeys SET cause_code = NULL")
    copy = Line(replay(frozen.history().entries, originals, tmp_path / "copy", with_inbox=True).root)
    assert copy.history().head == frozen.history().head
    assert (copy.counts(4), copy.counts()) == ((10, 5, 2, 2), (8, 3, 1, 1))
    assert copy.take().deliveries == () and copy.history().head == frozen.history().head
    run = copy.run("audit")
    assert run.exit_code == 0 and "2026-Q1 r1 is not checked" in run.stdout
    with pytest.raises(Refusal, match=r"holds 0 rows of journeys/wrong\.csv"):
        copy.results(8)


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (
            lambda entries: entries[1]["body"].update(counted=9),
            "has 9 rows counted, and the original gives 10",
        ),
        (lambda entries: entries[1]["body"].update(name="../../../out.csv"), "no place in a workspace"),
        (lambda entries: entries[1]["body"].update(kind="entries"), "not a valid delivery entry"),
        (lambda entries: entries[1]["body"].update(sha256="0" * 64), "files that are missing: journeys/log"),
        (lambda entries: entries[0]["body"]["files"].pop("causes.csv"), "does not list the files"),
        (lambda entries: plant(entries, ".railattest/logo.png"), "no place in a workspace"),
        (lambda entries: plant(entries, "notices.toml"), "no place in a workspace"),
        (lambda entries: plant(entries, "inbox/rulings/board.csv"), "no place in a workspace"),
        (lambda entries: entries.append(entries[1]), "entered a second time"),
        (lambda entries: entries[3].update(kind="novelty"), "upgrade railattest"),
    ],
)
def test_replay_believes_nothing(line, tmp_path, change, said):
    forged = rechained(line.history().entries, change)
    with pytest.raises(Refusal, match=said):
        replay(forged, originals_of(line), tmp_path / "copy", with_inbox=True)
    assert not (tmp_path / "out.csv").exists()

"""After kill -9, a full disk or two commands at once, nothing is lost and the next run succeeds by itself."""

import json
import os
import shutil
import signal
import subprocess
import sys
from itertools import count
from pathlib import Path
from types import SimpleNamespace

import pytest

from pipeline.disputes.audit import audit
from pipeline.ledger import tables
from pipeline.ledger.store import Ledger
from pipeline.report import annex
from pipeline.report.pdf import render
from pipeline.workspace.receiving.take_in import take_in
from pipeline.workspace.reporting import draft
from pipeline.workspace.reporting.contents import gather_contents
from pipeline.workspace.snapshot import take_snapshot
from tests.ledger.line import LOG, Q1, Line, journey

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL and a limit on file size"),
]

DRAFT = {"report.pdf", "results.json", "annex.xlsx"}
PRELUDE = """
import os, resource, signal, sys
from pathlib import Path
from pipeline.ledger import tables
from pipeline.refusal import Refusal
from pipeline.workspace.layout import Workspace
from pipeline.workspace.receiving.take_in import take_in
workspace = Workspace(Path(sys.argv[1]))
"""


def run_program(text, line):
    return subprocess.run([sys.executable, "-c", PRELUDE + text, line.root], capture_output=True, text=True)


def contents_in(line):
    with line.open_ledger() as ledger:
        take_in(line, ledger)
        state = take_snapshot(ledger)
        return gather_contents(state, state.compute_results(Q1))


def assert_whole(line, entries):
    with line.open_ledger() as ledger:
        take_in(line, ledger)
        assert [entry.kind for entry in ledger.history.entries] == entries
        assert [fault for check in audit(line, ledger) for fault in check.faults] == []
    assert not any((line.store / "incoming").iterdir())


@pytest.fixture
def crash_states(monkeypatch, tmp_path):
    """Runs some work, and copies the folder as it is on disk around each step: what kill -9 would leave."""

    def record(line, work):
        states, numbers = {}, count()

        def copy():
            files = (path for path in line.root.rglob("*") if path.is_file())
            state = frozenset((path, path.read_bytes()) for path in files)
            if state not in states:
                states[state] = Line(shutil.copytree(line.root, tmp_path / f"crash-{next(numbers)}"))

        def around(step):
            def wrapped(*arguments, **options):
                copy()
                result = step(*arguments, **options)
                copy()
                return result

            return wrapped

        steps = [
            (Path, "replace"),
            (Path, "rename"),
            (Path, "write_bytes"),
            (Path, "unlink"),
            (shutil, "rmtree"),
        ]
        with monkeypatch.context() as patch:
            for owner, name in [*steps, (tables, "add_rows"), (Ledger, "adopt")]:
                patch.setattr(owner, name, around(getattr(owner, name)))
            work()
        return list(states.values())

    return record


def test_a_crash_at_any_step_of_the_first_run(empty, crash_states):
    empty.drop("journeys/log.csv", *LOG)
    states = crash_states(empty, empty.take)
    assert len(states) > 6
    for state in states:
        assert_whole(state, ["contract", "delivery"])


def test_a_crash_at_any_step_of_a_rereading(empty, crash_states):
    empty.drop("journeys/1.csv", *LOG[:5])
    empty.drop("journeys/2.csv", *LOG[5:])
    empty.take()
    empty.amend("Europe/Berlin", "Europe/London")
    for state in crash_states(empty, empty.take):
        assert state.history().entry in (3, 6)
        assert_whole(state, ["contract", "delivery", "delivery", "contract", "rereading", "rereading"])


def test_a_crash_at_any_step_of_a_draft_never_mixes_two(line, crash_states, monkeypatch):
    first = contents_in(line)
    rendered = render.render_pdf(first)
    monkeypatch.setattr(render, "PendingReport", lambda *_, **__: SimpleNamespace(finish=lambda: rendered))
    before = {path.name: path.read_bytes() for path in draft.write_draft(line, first).iterdir()}
    line.drop("journeys/more.csv", journey("11"))
    second = contents_in(line)
    for state in crash_states(line, lambda: draft.write_draft(line, second)):
        found = {path.name: path.read_bytes() for path in state.locate_draft(Q1).glob("*")}
        if found not in ({}, before):
            assert found.keys() == DRAFT and json.loads(found["results.json"])["planned"] == 11
            assert found["annex.xlsx"] != before["annex.xlsx"]
        folder = draft.write_draft(state, second)
        assert ({path.name for path in folder.iterdir()}, list(folder.parent.iterdir())) == (DRAFT, [folder])


def test_a_real_kill_keeps_what_was_committed_and_frees_the_lock(line):
    line.drop("journeys/m.csv", journey("11"))
    line.drop("journeys/n.csv", journey("12"))
    killed = run_program(
        """
add_rows = tables.add_rows
def then_die(ledger, kind, reading, frame):
    add_rows(ledger, kind, reading, frame)
    if reading == 6:
        os.kill(os.getpid(), signal.SIGKILL)
tables.add_rows = then_die
with workspace.open_ledger() as ledger:
    take_in(workspace, ledger)
""",
        line,
    )
    assert killed.returncode == -signal.SIGKILL
    assert line.counts() == (11, 5, 2, 2)
    assert_whole(line, ["contract"] + ["delivery"] * 5)
    assert line.counts() == (12, 5, 2, 2)


def test_a_full_disk_at_any_size_loses_nothing(empty):
    """A limit on the size of files fails a write as a full disk does, and needs no rights to set up."""
    empty.drop("journeys/log.csv", *LOG)
    run = run_program(
        """
def attempts():
    for room in (0, 200, 600, 1500, 5000, 20_000, 300_000, 600_000, 1_500_000, resource.RLIM_INFINITY):
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, resource.RLIM_INFINITY))
        try:
            with workspace.open_ledger() as ledger:
                take_in(workspace, ledger)
        except (Refusal, OSError) as error:
            print(error)
attempts()
log = workspace.inbox / "journeys/log.csv"
log.write_text(log.read_text().replace("2026-01-05", "2026-01-06"))
attempts()
""",
        empty,
    )
    assert run.returncode == 0, run.stderr
    assert "The disk is full. Nothing was lost" in run.stdout and "refused" not in run.stdout
    assert_whole(empty, ["contract", "delivery", "delivery"])
    assert empty.counts() == (20, 10, 4, 4)


def test_a_full_disk_keeps_the_last_draft(line, monkeypatch):
    made = contents_in(line)
    line.write("reports/2026-Q1/draft/report.pdf", "the last draft")

    def no_room(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(annex, "write_annex", no_room)
    with pytest.raises(OSError, match="No space"):
        draft.write_draft(line, made)
    assert [path.read_text() for path in line.reports.glob("*/*/*")] == ["the last draft"]


def test_two_reports_at_once_take_each_file_once(empty):
    empty.drop("journeys/log.csv", *LOG)
    command = [sys.executable, "-m", "pipeline", "report", "2026-Q1", "--json", "-w", empty.root]
    runs = [subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) for _ in range(2)]
    (one, said), (other, said_too) = (run.communicate(timeout=300) for run in runs)
    assert [run.returncode for run in runs] == [0, 0], said + said_too
    assert one == other == (empty.locate_draft(Q1) / "results.json").read_bytes()
    assert_whole(empty, ["contract", "delivery"])

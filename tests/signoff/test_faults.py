"""Crashes, a full disk, and two commands at once."""

import errno
import itertools
import os
import shutil
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest

from pipeline.ledger.originals import hash_file
from pipeline.refusal import Refusal
from pipeline.signoff import PARTIES
from pipeline.signoff.issue import issue_report as issuing
from pipeline.signoff.sign.sign_report import SigningRequest, accept, sign_pdf, sign_revision
from pipeline.signoff.verify.signatures import read_signatures
from pipeline.signoff.verify.verify_report import verify
from pipeline.workspace.layout import Workspace
from tests.signoff.line import QUARTER, RULING, drop
from tests.signoff.outcome import contents, history

pytestmark = pytest.mark.slow


def assert_whole(workspace, revisions, signatures):
    """The folders are exactly what the ledger says, with nothing left over."""
    recorded = history(workspace).list_revisions()
    assert [len(recorded), len(recorded[0].signatures)] == [revisions, signatures]
    expected = {
        f"2025-Q1/r{revision.number}/{name}": sha256
        for revision in recorded
        for name, sha256 in (revision.files | {"report.pdf": revision.pdf}).items()
    }
    assert {name: hash_file(workspace.reports / name) for name in contents(workspace.reports)} == expected


@pytest.fixture(params=["issue", "sign", "accept"])
def job(request, workspace, keys, half_signed, tmp_path, monkeypatch):
    """A command, and how many revisions and signatures there are once it is done."""
    if request.param == "issue":
        drop(workspace.root, "inbox/rulings/board.csv", RULING)
        drawn = []

        def draw_once(*arguments, render=issuing.render_pdf):
            drawn[:] = drawn or [render(*arguments)]
            return drawn[0]

        monkeypatch.setattr(issuing, "render_pdf", draw_once)
        monkeypatch.setattr(issuing, "find_page_faults", lambda *arguments: [])
        return lambda where: issuing.issue(where, QUARTER, "A ruling"), (2, 0)
    if request.param == "accept":
        (tmp_path / "returned.pdf").write_bytes(half_signed)
        return lambda where: accept(where, tmp_path / "returned.pdf"), (1, 1)

    verified = verify(workspace.locate_revision(QUARTER, 1) / "report.pdf")

    def sign(where):
        done = read_signatures((where.locate_revision(QUARTER, 1) / "report.pdf").read_bytes())
        return done or sign_revision(
            where, QUARTER, SigningRequest("operator", keys["operator"], verified=verified)
        )

    return sign, (1, 1)


def test_the_next_run_succeeds_after_a_crash_at_any_step(workspace, job, tmp_path, monkeypatch):
    """A copy of the folder, taken in mid-run, is what a kill at that moment leaves."""
    run, expected = job
    crashes = []

    def copying_first(step):
        def copy_and_step(*arguments):
            crashes.append(shutil.copytree(workspace.root, tmp_path / f"crash{len(crashes)}"))
            return step(*arguments)

        return copy_and_step

    with monkeypatch.context() as patch:
        for name in ("fsync", "rename", "replace"):
            patch.setattr(os, name, copying_first(getattr(os, name)))
        run(workspace)
    assert len(crashes) >= 4
    for crashed in map(Workspace, crashes):
        run(crashed)
        assert_whole(crashed, *expected)


def test_the_next_run_succeeds_after_the_disk_filled_at_any_step(workspace, job, tmp_path, monkeypatch):
    run, expected = job
    for room in itertools.count():
        attempt = Workspace(shutil.copytree(workspace.root, tmp_path / f"full{room}"))
        writes = itertools.count(1)

        def fsync(descriptor, writes=writes, room=room):
            if next(writes) > room:
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

        with monkeypatch.context() as patch, suppress(OSError, Refusal):
            patch.setattr(os, "fsync", fsync)
            run(attempt)
            break
        run(attempt)
        assert_whole(attempt, *expected)
    assert room >= 3


def test_a_real_kill_between_the_entry_and_the_file(workspace, key_folder, command):
    arguments = ["sign", "2025-Q1", "--as", "operator", "--key", key_folder / "operator.p12"]
    arguments += ["-w", workspace.root]
    dying = (
        "import os, signal; from pipeline.cli.main import main; from pipeline.signoff.issue import staging;"
        "staging.move_into_place = lambda *_: os.kill(os.getpid(), signal.SIGKILL); main()"
    )
    assert (
        subprocess.run([sys.executable, "-c", dying, *arguments], check=False).returncode == -signal.SIGKILL
    )
    assert command(*arguments)[0] == 0
    assert_whole(workspace, 1, 1)


def test_two_issues_at_once_make_one_revision(workspace):
    with ThreadPoolExecutor(2) as pool:
        issued = list(pool.map(lambda _: issuing.issue(workspace, QUARTER, "Asked twice"), range(2)))
    assert [each.revision for each in issued] == [2, 2]
    assert_whole(workspace, 2, 0)


def test_two_signatures_at_once_are_both_kept(workspace, keys, unsigned, tmp_path):
    bare = tmp_path / "bare.pdf"
    bare.write_bytes(unsigned)
    requests = [SigningRequest(party, keys[party]) for party in PARTIES]
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda request: sign_revision(workspace, QUARTER, request), requests))
        list(pool.map(lambda request: sign_pdf(bare, request), requests))
    assert_whole(workspace, 1, 2)
    assert [each.faults for each in read_signatures(bare.read_bytes())] == [(), ()]

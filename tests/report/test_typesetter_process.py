"""The second process that typesets a draft. Each test has a parent of its own, which lacks WeasyPrint."""

import io
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import pytest
from pypdf import PdfReader

pytestmark = pytest.mark.slow

PARENT = """
import os, sys
from datetime import UTC, datetime
from pipeline.report.pdf.manuscript import Manuscript
from pipeline.report.pdf.typesetter_process import start_typesetter
with start_typesetter() as process:
    process.send(Manuscript({html}, {{}}, datetime.now(UTC)))
    {then}
"""


def run_parent(folder, html, then):
    script = PARENT.format(html=html, then=then)
    return subprocess.run([sys.executable, "-P", "-c", script], cwd=folder, capture_output=True)


def test_it_typesets_and_loads_nothing_from_the_current_folder(tmp_path):
    (tmp_path / "weasyprint.py").write_text("raise SystemExit")
    parent = run_parent(tmp_path, "'<p>Seven late trains'", "sys.stdout.buffer.write(process.receive().pdf)")
    assert PdfReader(io.BytesIO(parent.stdout)).pages[0].extract_text() == "Seven late trains"


def test_a_failure_is_silent_and_leaves_the_work_to_the_parent(tmp_path):
    parent = run_parent(tmp_path, "None", "print(process.receive())")
    assert (parent.returncode, parent.stdout.strip(), parent.stderr) == (0, b"None", b"")


@pytest.mark.skipif(sys.platform != "linux", reason="It looks for the process in /proc.")
def test_it_ends_with_a_parent_that_dies(tmp_path):
    minutes_of_work = "'<p>Seven late trains' * 300_000"
    die = "print(open(f'/proc/self/task/{os.getpid()}/children').read(), flush=True); os._exit(1)"
    status = Path("/proc", str(int(run_parent(tmp_path, minutes_of_work, die).stdout)), "status")
    deadline = time.monotonic() + 20
    with suppress(FileNotFoundError, ProcessLookupError):
        while "zombie" not in status.read_text():
            assert time.monotonic() < deadline
            time.sleep(0.05)

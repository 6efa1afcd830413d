"""A second process that loads WeasyPrint while a period is computed, and then typesets one manuscript.

The process only saves time. If it cannot start, or fails in any way, its parent typesets the manuscript
itself, and so meets any real fault with its own traceback.
"""

import gc
import os
import pickle
import shutil
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path
from queue import SimpleQueue
from typing import IO, Literal

from pipeline.report.pdf.manuscript import Manuscript, TypesetDocument

_SECONDS_TO_END = 5
# Typesetting this loads WeasyPrint, and all that it would otherwise load on first use.
_REHEARSAL = Manuscript("<h1>A</h1><svg><text>1</text></svg><table><td>1", {}, datetime.now(UTC))


def typeset_here(manuscript: Manuscript) -> TypesetDocument:
    """Typeset a manuscript in this process, which loads WeasyPrint only now that it is needed."""
    from pipeline.report.pdf.typeset import typeset

    return typeset(manuscript)


class TypesetterProcess:
    """The parent's end of the two pipes to that process."""

    def __init__(self, requests: IO[bytes], answers: IO[bytes]) -> None:
        self._requests, self._answers = requests, answers

    def send(self, manuscript: Manuscript) -> None:
        with suppress(OSError):
            pickle.dump(manuscript, self._requests)
            self._requests.flush()

    def receive(self) -> TypesetDocument | None:
        """Wait for the document, and return None if the process has ended without one."""
        try:
            document: TypesetDocument = pickle.load(self._answers)
        except (EOFError, pickle.UnpicklingError):
            return None
        return document


@contextmanager
def start_typesetter() -> Iterator[TypesetterProcess | None]:
    """Start the process, and end it after the block. Yield None if there is no process."""
    process = _launch()
    if process is None:
        yield None
        return
    assert process.stdin and process.stdout
    try:
        yield TypesetterProcess(process.stdin, process.stdout)
    finally:
        for pipe in (process.stdin, process.stdout):
            with suppress(OSError):
                pipe.close()
        try:
            process.wait(_SECONDS_TO_END)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()


def _launch() -> subprocess.Popen[bytes] | None:
    # A program that has WeasyPrint already would only load it a second time.
    if "weasyprint" in sys.modules:
        return None
    try:
        return subprocess.Popen(
            # The process finds modules exactly where its parent does, and so not in the current folder.
            [sys.executable, "-P", "-m", __name__],
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
        )
    except OSError:
        return None


def _serve_parent() -> None:
    """Answer one request. Stop as soon as the parent closes its pipe, or dies."""
    gc.disable()
    from_parent, to_parent = _take_pipe(sys.stdin, "rb"), _take_pipe(sys.stdout, "wb")
    # WeasyPrint puts its fonts into temporary files. In this folder they can be removed at any moment.
    scratch = tempfile.tempdir = tempfile.mkdtemp(prefix="railattest-")
    requests: SimpleQueue[Manuscript] = SimpleQueue()

    def listen_to_parent() -> None:
        with _exit_afterwards(scratch):
            requests.put(pickle.load(from_parent))
            from_parent.read()

    with _exit_afterwards(scratch):
        threading.Thread(target=listen_to_parent).start()
        typeset_here(_REHEARSAL)
        pickle.dump(typeset_here(requests.get()), to_parent)
        to_parent.close()


def _take_pipe(standard_stream: IO[str], mode: Literal["rb", "wb"]) -> IO[bytes]:
    """Return the pipe behind a standard stream, and leave nothing there for a library to read or print to."""
    pipe = os.dup(standard_stream.fileno())
    with Path(os.devnull).open(mode) as nothing:
        os.dup2(nothing.fileno(), standard_stream.fileno())
    return os.fdopen(pipe, mode)


@contextmanager
def _exit_afterwards(scratch: str) -> Iterator[None]:
    """End the process after the block, from any thread, without freeing its objects one by one."""
    try:
        yield
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
        os._exit(0)


if __name__ == "__main__":
    _serve_parent()

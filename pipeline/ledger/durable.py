"""These functions write files so that a crash leaves each write either done or not begun."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO


def sync_file(path: Path) -> None:
    with path.open("r+b") as file:
        os.fsync(file.fileno())


def sync_folder(folder: Path) -> None:
    """Make a rename in the folder last. Windows cannot open a folder, and does not need to."""
    if os.name == "posix":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def move_into_place(finished: Path, path: Path) -> None:
    sync_file(finished)
    finished.replace(path)
    sync_folder(path.parent)


@contextmanager
def write_atomically(path: Path) -> Iterator[IO[bytes]]:
    """Yield a file that takes the place of `path` once the block has ended without an error.

    The temporary name is fixed, so the next write clears what a killed one left.
    """
    unfinished = path.with_name(f".{path.name}.part")
    try:
        with unfinished.open("wb") as file:
            yield file
        move_into_place(unfinished, path)
    finally:
        unfinished.unlink(missing_ok=True)


def write_file(path: Path, raw: bytes) -> None:
    with write_atomically(path) as file:
        file.write(raw)

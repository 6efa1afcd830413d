"""Tells a run that is at work from one whose process has died.

Neither Dagster's default launcher nor its Celery one notices a worker that was killed outright, and the
run would keep its place in the queue. The operating system does notice: it frees the process's locks.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout


@contextmanager
def at_work(folder: Path, run_id: str) -> Iterator[None]:
    folder.mkdir(parents=True, exist_ok=True)
    mark, lock = folder / f"{run_id}.run", folder / f"{run_id}.lock"
    with FileLock(lock):
        mark.touch()
        try:
            yield
        finally:
            mark.unlink(missing_ok=True)
    lock.unlink(missing_ok=True)


def dead_runs(folder: Path) -> Iterator[str]:
    """The ids of runs that left their mark behind. Each is forgotten once the caller has dealt with it."""
    for mark in sorted(folder.glob("*.run")):
        lock = mark.with_suffix(".lock")
        try:
            with FileLock(lock, blocking=False):
                if mark.exists():
                    yield mark.stem
                    mark.unlink()
        except Timeout:
            continue
        lock.unlink(missing_ok=True)

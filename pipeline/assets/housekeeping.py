"""Housekeeping for Dagster's runs: deleting old ones, and finding those whose process has died."""

import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

import dagster as dg
from filelock import FileLock, Timeout

from pipeline.workspace.layout import STATE

RUNS_KEPT = 100
_PARTITION = "dagster/partition"
_ENDED = [dg.DagsterRunStatus.SUCCESS, dg.DagsterRunStatus.FAILURE, dg.DagsterRunStatus.CANCELED]


def delete_old_runs(instance: dg.DagsterInstance, job_name: str) -> None:
    """Delete all but a job's latest runs, unless the Dagster instance is the user's own.

    Each period's last good run stays however old it is, because the UI shows the period's figures from it.
    """
    events, ended = _locate_event_logs(instance), dg.RunsFilter(job_name=job_name, statuses=_ENDED)
    if events is None or instance.get_runs_count(ended) <= RUNS_KEPT:
        return
    periods_kept: set[str] = set()
    for age, run in enumerate(instance.get_runs(ended)):
        period = run.tags.get(_PARTITION)
        if run.is_success and period is not None and period not in periods_kept:
            periods_kept.add(period)
        elif age >= RUNS_KEPT:
            instance.delete_run(run.run_id)
            _remove_leftovers(events, run.run_id)


def _locate_event_logs(instance: dg.DagsterInstance) -> Path | None:
    """Return the folder of the event logs' SQLite files, or None if the instance is not ours."""
    if instance.is_ephemeral:
        return None
    home = Path(instance.root_directory)
    return home / "history" / "runs" if home.parent.name == STATE else None


@contextmanager
def keep_event_logs_open(instance: dg.DagsterInstance, run_id: str) -> Iterator[None]:
    """Hold a connection to the run's event log, and one to the index of all runs. Neither blocks a writer.

    Dagster connects anew for each statement, and whenever a database's last connection closes, SQLite copies
    its journal into it and waits for the disk. That now happens once in a run, and not hundreds of times.
    """
    with ExitStack() as stack:
        if events := _locate_event_logs(instance):
            for name in ("index", run_id):
                with suppress(sqlite3.Error):
                    database = stack.enter_context(closing(sqlite3.connect(events / f"{name}.db")))
                    # Dagster sets the same mode. A connection counts from the first time that it reads.
                    database.executescript("PRAGMA journal_mode = WAL; SELECT count(*) FROM sqlite_master")
        yield


def _remove_leftovers(events: Path, run_id: str) -> None:
    """Remove what Dagster leaves of a deleted run: its own database, and its checks in the index."""
    for file in events.glob(f"{run_id}.db*"):
        file.unlink(missing_ok=True)
    with closing(sqlite3.connect(events / "index.db", timeout=30)) as index, index:
        index.execute("DELETE FROM asset_check_executions WHERE run_id = ?", [run_id])


@contextmanager
def mark_running(folder: Path, run_id: str) -> Iterator[None]:
    """Leave a mark, and hold a lock, for as long as a run is working.

    Neither Dagster's default launcher nor its Celery one notices a worker that was killed outright, so the
    run would keep its place in the queue. The operating system does notice, and frees the process's locks.
    """
    folder.mkdir(parents=True, exist_ok=True)
    mark, lock = folder / f"{run_id}.run", folder / f"{run_id}.lock"
    with FileLock(lock):
        mark.touch()
        try:
            yield
        finally:
            mark.unlink(missing_ok=True)
    lock.unlink(missing_ok=True)


def find_dead_runs(folder: Path) -> Iterator[str]:
    """Yield the id of each run that has a mark but no lock. The mark is removed when the caller resumes."""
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

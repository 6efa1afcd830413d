"""Keeps the history of runs from growing for ever. A Dagster instance of the user's own is left alone."""

import sqlite3
from contextlib import closing
from pathlib import Path

import dagster as dg

from pipeline.workspace.layout import STATE

RUNS_KEPT = 100
_PARTITION = "dagster/partition"
_ENDED = [dg.DagsterRunStatus.SUCCESS, dg.DagsterRunStatus.FAILURE, dg.DagsterRunStatus.CANCELED]


def forget_old_runs(instance: dg.DagsterInstance, job_name: str) -> None:
    """Each period's last good run stays however old it is, as the UI shows the period's figures from it."""
    home, ended = Path(instance.root_directory), dg.RunsFilter(job_name=job_name, statuses=_ENDED)
    if home.parent.name != STATE or instance.get_runs_count(ended) <= RUNS_KEPT:
        return
    shown: set[str | None] = {None}
    for age, run in enumerate(instance.get_runs(ended)):
        if run.is_success and (period := run.tags.get(_PARTITION)) not in shown:
            shown.add(period)
        elif age >= RUNS_KEPT:
            instance.delete_run(run.run_id)
            _remove_leftovers(home / "history" / "runs", run.run_id)


def _remove_leftovers(events: Path, run_id: str) -> None:
    """Dagster leaves a deleted run's own database at its full size, and its checks in the index."""
    for file in events.glob(f"{run_id}.db*"):
        file.unlink(missing_ok=True)
    with closing(sqlite3.connect(events / "index.db", timeout=30)) as index, index:
        index.execute("DELETE FROM asset_check_executions WHERE run_id = ?", [run_id])

"""This module executes a contract's report job in this process, and keeps the run in Dagster's history."""

import sqlite3
import uuid
from collections.abc import Iterator
from contextlib import contextmanager

import dagster as dg

from pipeline.assets.figures import build_figure_assets
from pipeline.assets.housekeeping import keep_event_logs_open
from pipeline.assets.jobs import NO_RETRIES, define_report_job
from pipeline.assets.partitions import register_periods
from pipeline.assets.records import build_record_assets
from pipeline.assets.workspace_run import RESOURCE, WorkspaceRun, define_runs_resource
from pipeline.contract import Contract, Period
from pipeline.messages import Message
from pipeline.refusal import Refusal
from pipeline.server.instance import can_keep_history, find_instance_home, open_instance
from pipeline.workspace.served import ServedWorkspace


def execute_report_job(run: WorkspaceRun, contract: Contract, period: Period) -> None:
    """Execute the job, and raise the refusal that ends it, if there is one."""
    workspace = run.workspace
    job = define_report_job(workspace)
    definitions = dg.Definitions(
        assets=[build_record_assets(workspace), build_figure_assets(workspace)],
        jobs=[job],
        resources={RESOURCE: define_runs_resource(run)},
    )
    run_id = str(uuid.uuid4())
    # Dagster stores a quarter of a run's events before the run's own resource can keep the logs open.
    with _open_run_history(workspace) as instance, keep_event_logs_open(instance, run_id):
        register_periods(instance, workspace, contract, contract.get_today())
        try:
            definitions.resolve_job_def(job.name).execute_in_process(
                instance=instance,
                run_id=run_id,
                partition_key=str(period),
                tags={**NO_RETRIES, "railattest/from": "terminal"},
            )
        except dg.Failure:
            if run.refusal is None:
                raise
            raise run.refusal from None
        except dg.DagsterExecutionInterruptedError:
            raise KeyboardInterrupt from None


@contextmanager
def _open_run_history(workspace: ServedWorkspace) -> Iterator[dg.DagsterInstance]:
    """Open the Dagster instance, and turn an error of its database into a refusal."""
    try:
        kept = can_keep_history(workspace.folder)
        with open_instance(workspace.folder) if kept else dg.DagsterInstance.ephemeral() as instance:
            yield instance
    except Exception as error:
        # Dagster's storage wraps most errors of its database, and keeps the original in `orig`.
        if not (hasattr(error, "orig") or isinstance(error, sqlite3.Error)):
            raise
        raise Refusal(
            Message(
                "The history of runs in {folder} cannot be written: {error}. "
                "Free some space and run the command again. "
                "If that history is damaged, delete it: it holds no evidence.",
                folder=find_instance_home(workspace.folder),
                error=str(getattr(error, "orig", error)),
            )
        ) from None

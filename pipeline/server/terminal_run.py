"""The run behind `railattest report`, which executes a contract's report job in this process."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date

import dagster as dg

from pipeline.assets.figures import build_figure_assets
from pipeline.assets.jobs import NO_RETRIES, define_report_job
from pipeline.assets.partitions import register_periods
from pipeline.assets.records import build_record_assets
from pipeline.assets.workspace_run import RESOURCE, WorkspaceRun, define_runs_resource
from pipeline.contract import Contract, Period
from pipeline.figures.results.period import Results
from pipeline.messages import Message
from pipeline.refusal import Refusal
from pipeline.report.notices import Notice
from pipeline.server.instance import can_keep_history, find_instance_home, open_instance
from pipeline.workspace.layout import Workspace
from pipeline.workspace.served import ServedWorkspace, find_served_workspace
from pipeline.workspace.snapshot import find_provisional_date


def run_report(
    workspace: Workspace, period: Period, *, as_of: date | None = None
) -> tuple[Results, tuple[Notice, ...]]:
    """Take in what is new, compute the period and write its draft."""
    contract = workspace.read_contract()
    _check_period(contract, period, as_of)
    workspace = find_served_workspace(workspace)
    run = WorkspaceRun(workspace, at_terminal=True, as_of=as_of)
    job = define_report_job(workspace)
    definitions = dg.Definitions(
        assets=[build_record_assets(workspace), build_figure_assets(workspace)],
        jobs=[job],
        resources={RESOURCE: define_runs_resource(run)},
    )
    with _open_run_history(workspace) as instance:
        register_periods(instance, workspace, contract, contract.get_today())
        try:
            definitions.resolve_job_def(job.name).execute_in_process(
                instance=instance,
                partition_key=str(period),
                tags={**NO_RETRIES, "railattest/from": "terminal"},
            )
        except dg.Failure:
            if run.refusal is None:
                raise
            raise run.refusal from None
        except dg.DagsterExecutionInterruptedError:
            raise KeyboardInterrupt from None
    assert run.results is not None
    return run.results, run.notices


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


def _check_period(contract: Contract, period: Period, as_of: date | None) -> None:
    if period < contract.first_period:
        raise Refusal(
            Message(
                "{period} ended before the contract started on {start}. "
                "Name {first_period} or a later period.",
                period=period,
                start=contract.starts,
                first_period=contract.first_period,
            )
        )
    find_provisional_date(contract, period)  # This refuses a period that has not begun.
    first, last = contract.get_first_day(period), min(period.last_day, contract.get_today())
    if as_of and not first <= as_of <= last:
        raise Refusal(
            Message(
                "--as-of {day} is not a day of {period} that can be reported yet. Name a day from {first} "
                "to {last}.",
                day=str(as_of),
                period=period,
                first=str(first),
                last=str(last),
            )
        )

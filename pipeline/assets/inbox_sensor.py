"""The sensor that keeps one contract's records and drafts up to date."""

import json
import time
from datetime import UTC, datetime, timedelta

import dagster as dg

from pipeline.assets.housekeeping import find_dead_runs
from pipeline.assets.jobs import AssetJob
from pipeline.assets.partitions import define_period_partitions, register_periods
from pipeline.assets.status import TO_DRAFT, make_status_key
from pipeline.assets.workspace_run import REFUSED_TAG, STOCK_TAG, WORKSPACE_TAG
from pipeline.ledger.store import locate_ledger_file
from pipeline.workspace.served import ServedWorkspace
from pipeline.workspace.status.input_changes import (
    fingerprint_files,
    fingerprint_ledger_and_drafts,
    get_settle_seconds,
    list_input_files,
)

_TRY_AGAIN_SECONDS = 900
_UNFINISHED = [
    dg.DagsterRunStatus.QUEUED,
    dg.DagsterRunStatus.NOT_STARTED,
    dg.DagsterRunStatus.STARTING,
    dg.DagsterRunStatus.STARTED,
]


def define_inbox_sensor(
    workspace: ServedWorkspace, intake: AssetJob, report: AssetJob
) -> dg.SensorDefinition:
    """Return the sensor.

    When files have changed it asks for an intake run. That run finds the drafts that are out of date, and the
    sensor then asks for a report run for each.
    """

    @dg.sensor(
        name=f"{workspace.name}_inbox",
        jobs=[intake, report],
        minimum_interval_seconds=min(30, get_settle_seconds()),
        default_status=dg.DefaultSensorStatus.RUNNING,
        description="Takes in files once they have stopped changing, and refreshes the drafts they affect.",
    )
    def inbox(context: dg.SensorEvaluationContext) -> dg.SensorResult:
        instance = context.instance
        _fail_dead_runs(instance, workspace)
        contract = workspace.read_contract_or_none()
        today = datetime.now(contract.zone if contract else UTC).date()
        if contract:
            register_periods(instance, workspace, contract, today)

        cursor = json.loads(context.cursor or "{}")
        files = fingerprint_files(list_input_files(workspace))
        if cursor.get("files") != files:
            cursor |= {"files": files, "since": time.time()}
        statuses = instance.fetch_materializations(make_status_key(workspace), limit=1).records
        status = statuses[0].asset_materialization if statuses else None
        # The date is an input because the running period grows every day.
        inputs = f"{files} {today}"
        # The ledger and the drafts can change with no new file, as by `withdraw` and `sign`.
        stock = fingerprint_ledger_and_drafts(workspace)
        last_intake = next(iter(instance.get_run_records(dg.RunsFilter(job_name=intake.name), limit=1)), None)
        stock_after_intake = last_intake.dagster_run.tags.get(STOCK_TAG) if last_intake else None
        stock_changed = stock not in (cursor.get("stock"), stock_after_intake)

        requests, reason = [], "Nothing new."
        if time.time() - cursor["since"] < get_settle_seconds():
            reason = "Waiting for the files to stop changing."
        elif _is_busy(instance, workspace):
            reason = "Waiting for this contract's runs to end."
        elif cursor.get("asked") != inputs or stock_changed or (last_intake and _deserves_retry(last_intake)):
            cursor |= {"asked": inputs, "stock": stock}
            requests = [dg.RunRequest(job_name=intake.name)]
        elif status and cursor.get("status") != statuses[0].storage_id:
            cursor["status"] = statuses[0].storage_id
            due = str(status.metadata[TO_DRAFT].value).split() if TO_DRAFT in status.metadata else []
            # A new draft brings a new status. The run key stops a draft that stays due from looping.
            run_key = f"{inputs} {fingerprint_files([locate_ledger_file(workspace.store)])}"
            requests = [
                dg.RunRequest(f"{period} {run_key}", job_name=report.name, partition_key=period)
                for period in instance.get_dynamic_partitions(str(define_period_partitions(workspace).name))
                if period in due
            ]
        return dg.SensorResult(requests, None if requests else reason, json.dumps(cursor))

    return inbox


def _fail_dead_runs(instance: dg.DagsterInstance, workspace: ServedWorkspace) -> None:
    for run_id in find_dead_runs(workspace.state / "running"):
        run = instance.get_run_by_id(run_id)
        if run and not run.is_finished:
            instance.report_run_failed(
                run, "The run's process ended unexpectedly. The ledger is intact up to its last entry."
            )


def _is_busy(instance: dg.DagsterInstance, workspace: ServedWorkspace) -> bool:
    """Return whether a run is working on the contract.

    Waiting only saves needless runs, so a run that seems stuck does not count.
    """
    lately = datetime.now(UTC) - timedelta(seconds=_TRY_AGAIN_SECONDS)
    runs = dg.RunsFilter(statuses=_UNFINISHED, tags={WORKSPACE_TAG: workspace.name}, updated_after=lately)
    return instance.get_runs_count(runs) > 0


def _deserves_retry(record: dg.RunRecord) -> bool:
    """Return whether the run failed a while ago for a reason that may have passed, such as a full disk."""
    run = record.dagster_run
    long_ago = time.time() - record.update_timestamp.timestamp() > _TRY_AGAIN_SECONDS
    return run.is_failure_or_canceled and REFUSED_TAG not in run.tags and long_ago

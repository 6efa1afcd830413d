"""A contract's jobs, and the schedule of its drafts."""

from datetime import timedelta
from typing import Any, TypeAlias

import dagster as dg

from pipeline.assets.display import describe_report
from pipeline.assets.partitions import register_periods
from pipeline.assets.workspace_run import RESOURCE, WORKSPACE_TAG, get_workspace_run
from pipeline.contract import Calendar, Contract
from pipeline.workspace.served import ServedWorkspace
from pipeline.workspace.status.input_changes import wait_until_settled

AssetJob: TypeAlias = Any  # Dagster has no public name for what `define_asset_job` returns.
NO_RETRIES = {"dagster/max_retries": "0"}
# Every event is still stored for the UI. On the console a refused file would print as a traceback.
QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}


def define_report_job(workspace: ServedWorkspace) -> AssetJob:
    description = "Takes in the inbox, computes a period and replaces its draft."
    return _define_asset_job(workspace, "report", _select_up_to(workspace, "report"), description)


def define_intake_job(workspace: ServedWorkspace, doubts: dg.AssetChecksDefinition) -> AssetJob:
    description = (
        "Takes in the inbox, finds the drafts and issued reports it affects, and updates the account."
    )
    # The doubts are left to the drafts that follow.
    goals = _select_up_to(workspace, "quarters") | _select_up_to(workspace, "account")
    selection = goals - dg.AssetSelection.checks(doubts)
    return _define_asset_job(workspace, "intake", selection, description)


def _select_up_to(workspace: ServedWorkspace, goal: str) -> dg.AssetSelection:
    return dg.AssetSelection.assets([workspace.name, goal]).upstream()


def _define_asset_job(
    workspace: ServedWorkspace, name: str, selection: dg.AssetSelection, description: str
) -> AssetJob:
    return dg.define_asset_job(
        f"{workspace.name}_{name}",
        selection,
        description=description,
        config=QUIET,
        tags={WORKSPACE_TAG: workspace.name},
        # A process for each step would spend longer importing than working.
        executor_def=dg.in_process_executor,
    )


def define_issue_job(workspace: ServedWorkspace) -> dg.JobDefinition:
    """Return the job that issues a report.

    It is not an asset, so that no "Materialize all", backfill or automation can ever start it.
    """
    contract = workspace.read_contract_or_none()
    calendar = contract.calendar if contract else Calendar()
    key, blank = ("quarter", "YYYY-QN") if calendar.period == "quarter" else ("period", "")
    example = contract.first_period if contract else "2026-Q1"

    @dg.op(
        name=f"{workspace.name}_freeze",
        required_resource_keys={RESOURCE},
        config_schema={
            key: dg.Field(str, description=f"For example {example}."),
            "reason": dg.Field(
                str,
                default_value="",
                description="Why the period is issued again. It is required from r2 on.",
            ),
        },
        out=dg.Out(dg.Nothing),
    )
    def freeze(context: dg.OpExecutionContext) -> None:
        from pipeline.signoff.issue.issue_report import issue

        run = get_workspace_run(context, workspace)
        with run.stop_at_refusal(context):
            period = workspace.find_period(context.op_config[key])
            wait_until_settled(workspace)
            issued = issue(workspace, period, context.op_config["reason"].strip() or None)
        context.log.info(f"Issued {period} r{issued.revision}. It is not signed yet.")
        context.add_output_metadata(describe_report(workspace, issued.folder, issued.results))

    @dg.job(
        name=f"{workspace.name}_issue",
        description="Issues a period's report as its next revision. This cannot be undone. Name the period "
        "in the Launchpad.",
        tags={WORKSPACE_TAG: workspace.name, **NO_RETRIES},
        executor_def=dg.in_process_executor,
        config={"ops": {freeze.name: {"config": {key: blank, "reason": ""}}}},
    )
    def job() -> None:
        freeze()

    return job


def define_draft_schedule(
    workspace: ServedWorkspace, contract: Contract, report: AssetJob
) -> dg.ScheduleDefinition:
    calendar, draft_day = contract.calendar, contract.report.draft_day

    @dg.schedule(
        name=f"{workspace.name}_{calendar.frequency}",
        job=report,
        cron_schedule=calendar.make_cron_expression(draft_day),
        execution_timezone=contract.timezone,
        default_status=dg.DefaultScheduleStatus.RUNNING,
        description="Drafts the period that has just ended, on the contract's draft day.",
    )
    def schedule(context: dg.ScheduleEvaluationContext) -> dg.RunRequest | dg.SkipReason:
        # After downtime the schedule is evaluated late, so the time at which it was due counts.
        day = context.scheduled_execution_time.astimezone(contract.zone).date()
        period = calendar.find_period(day - timedelta(draft_day))
        if period < contract.first_period:
            return dg.SkipReason(f"The contract's first period, {contract.first_period}, has not ended.")
        if not period.listed or calendar.compute_draft_date(period, draft_day) != day:
            return dg.SkipReason("No period's draft is due on this day.")
        register_periods(context.instance, workspace, contract, day)
        return dg.RunRequest(run_key=str(period), partition_key=str(period))

    return schedule

"""A contract's jobs, and the schedule of its drafts."""

import dagster as dg
from dagster._core.definitions.unresolved_asset_job_definition import UnresolvedAssetJobDefinition as AssetJob

from pipeline.assets.display import report_metadata
from pipeline.assets.quarters import register_quarters
from pipeline.assets.sites import Site
from pipeline.assets.stillness import wait_until_still
from pipeline.assets.visit import RESOURCE, WORKSPACE_TAG, visit_of
from pipeline.contract import Contract, Quarter
from pipeline.refusal import Refusal

__all__ = ["NO_RETRIES", "AssetJob", "draft_schedule", "intake_job", "issue_job", "report_job"]

NO_RETRIES = {"dagster/max_retries": "0"}
# Every event is still stored for the UI. On the console a refused file would print as a traceback.
_QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}


def report_job(site: Site) -> AssetJob:
    return _asset_job(
        site, "report", "report", "Takes in the inbox, computes a quarter and replaces its draft."
    )


def intake_job(site: Site) -> AssetJob:
    return _asset_job(
        site, "intake", "quarters", "Takes in the inbox and finds the drafts and issued reports it affects."
    )


def _asset_job(site: Site, name: str, goal: str, description: str) -> AssetJob:
    return dg.define_asset_job(
        f"{site.name}_{name}",
        dg.AssetSelection.assets([site.name, goal]).upstream(),
        description=description,
        config=_QUIET,
        tags={WORKSPACE_TAG: site.name},
        # A process for each step would spend longer importing than working.
        executor_def=dg.in_process_executor,
    )


def issue_job(site: Site) -> dg.JobDefinition:
    """Not an asset, so that no "Materialize all", backfill or automation can ever reach it."""

    @dg.op(
        name=f"{site.name}_freeze",
        required_resource_keys={RESOURCE},
        config_schema={
            "quarter": dg.Field(str, description="For example 2026-Q1."),
            "reason": dg.Field(str, default_value="", description="Why it is issued again, from r2 on."),
        },
        out=dg.Out(dg.Nothing),
    )
    def freeze(context: dg.OpExecutionContext) -> None:
        from pipeline.signoff.issuing import issue

        visit = visit_of(context, site)
        with visit.refusing(context):
            try:
                quarter = Quarter.parse(context.op_config["quarter"])
            except ValueError as error:
                raise Refusal(str(error)) from None
            wait_until_still(site)
            issued = issue(
                site.workspace, quarter, context.op_config["reason"].strip() or None, visit.progress
            )
        context.log.info(f"Issued {quarter} r{issued.revision}. It is not signed yet.")
        context.add_output_metadata(report_metadata(site, issued.folder, issued.results))

    @dg.job(
        name=f"{site.name}_issue",
        description="Freezes a quarter as its next revision, for good. Name the quarter in the Launchpad.",
        tags={WORKSPACE_TAG: site.name, **NO_RETRIES},
        executor_def=dg.in_process_executor,
        config={"ops": {freeze.name: {"config": {"quarter": "YYYY-QN", "reason": ""}}}},
    )
    def job() -> None:
        freeze()

    return job


def draft_schedule(site: Site, contract: Contract, report: AssetJob) -> dg.ScheduleDefinition:
    @dg.schedule(
        name=f"{site.name}_quarterly",
        job=report,
        cron_schedule=f"0 6 {contract.report.draft_day} 1,4,7,10 *",
        execution_timezone=contract.timezone,
        default_status=dg.DefaultScheduleStatus.RUNNING,
        description="Drafts the quarter that has just ended, on the contract's draft day.",
    )
    def quarterly(context: dg.ScheduleEvaluationContext) -> dg.RunRequest | dg.SkipReason:
        # The time it was due and not the clock's, since after downtime it is evaluated late.
        day = context.scheduled_execution_time.astimezone(contract.zone).date()
        quarter = Quarter.containing(day).shift(-1)
        if quarter < contract.first_quarter:
            return dg.SkipReason(f"The contract's first quarter, {contract.first_quarter}, has not ended.")
        register_quarters(context.instance, site, contract, day)
        return dg.RunRequest(run_key=str(quarter), partition_key=str(quarter))

    return quarterly

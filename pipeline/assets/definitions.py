"""The definitions that Dagster loads, for every workspace in or below the folder in RAILATTEST_WORKSPACE."""

import os
from pathlib import Path

import dagster as dg

from pipeline.assets.account import define_account_asset
from pipeline.assets.desk_job import define_desk_job
from pipeline.assets.doubts import define_doubt_checks
from pipeline.assets.figures import build_figure_assets
from pipeline.assets.inbox_sensor import define_inbox_sensor
from pipeline.assets.jobs import define_draft_schedule, define_intake_job, define_issue_job, define_report_job
from pipeline.assets.mail_sensors import define_failed_runs_sensor, define_mail_sensor
from pipeline.assets.records import build_record_assets
from pipeline.assets.status import define_status_asset
from pipeline.assets.workspace_run import RESOURCE, define_runs_resource
from pipeline.workspace.served import FOLDER_VARIABLE, ServedWorkspace, require_workspaces


def definitions_for(folder: str | os.PathLike[str]) -> dg.Definitions:
    """Return the definitions for all the workspaces in or below a folder."""
    workspaces = require_workspaces(Path(folder))
    sensors = [define_failed_runs_sensor(workspaces), define_mail_sensor(workspaces)]
    common = dg.Definitions(
        jobs=[define_desk_job(workspaces)], sensors=sensors, resources={RESOURCE: define_runs_resource()}
    )
    return dg.Definitions.merge(common, *map(_define_for_contract, workspaces))


def _define_for_contract(workspace: ServedWorkspace) -> dg.Definitions:
    """Return one contract's definitions.

    A contract that cannot be read has no schedule, but keeps its assets, whose check says what is wrong.
    """
    contract = workspace.read_contract_or_none()
    doubts = define_doubt_checks(workspace)
    intake, report = define_intake_job(workspace, doubts), define_report_job(workspace)
    return dg.Definitions(
        assets=[
            build_record_assets(workspace),
            build_figure_assets(workspace),
            define_status_asset(workspace),
            define_account_asset(workspace),
        ],
        asset_checks=[doubts],
        jobs=[intake, report, define_issue_job(workspace)],
        schedules=[define_draft_schedule(workspace, contract, report)] if contract else [],
        sensors=[define_inbox_sensor(workspace, intake, report)],
    )


@dg.definitions
def defs() -> dg.Definitions:
    """Return the definitions with the settings for a whole code location, which `definitions_for` omits."""
    settings = dg.Definitions(executor=dg.in_process_executor)
    return dg.Definitions.merge(definitions_for(os.environ.get(FOLDER_VARIABLE) or "."), settings)

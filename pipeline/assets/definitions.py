"""What Dagster loads: every workspace in or below the folder that RAILATTEST_WORKSPACE names."""

import os
from pathlib import Path

import dagster as dg

from pipeline.assets.desk_job import desk_job
from pipeline.assets.doubts import doubt_checks
from pipeline.assets.figures import figure_assets
from pipeline.assets.inbox_sensor import inbox_sensor
from pipeline.assets.jobs import draft_schedule, intake_job, issue_job, report_job
from pipeline.assets.notice_sensors import failed_runs_sensor, mail_sensor
from pipeline.assets.records import record_assets
from pipeline.assets.status import status_asset
from pipeline.assets.workspace_run import RESOURCE, runs_resource
from pipeline.workspace.served import FOLDER_VARIABLE, ServedWorkspace, require_workspaces


def definitions_for(folder: str | os.PathLike[str]) -> dg.Definitions:
    workspaces = require_workspaces(Path(folder))
    sensors = [failed_runs_sensor(workspaces), mail_sensor(workspaces)]
    common = dg.Definitions(
        jobs=[desk_job(workspaces)], sensors=sensors, resources={RESOURCE: runs_resource()}
    )
    return dg.Definitions.merge(common, *map(_of_one_contract, workspaces))


def _of_one_contract(workspace: ServedWorkspace) -> dg.Definitions:
    """A contract that cannot be read keeps its assets, whose check says why, and lacks only its schedule."""
    contract = workspace.readable_contract()
    doubts = doubt_checks(workspace)
    intake, report = intake_job(workspace, doubts), report_job(workspace)
    return dg.Definitions(
        assets=[record_assets(workspace), figure_assets(workspace), status_asset(workspace)],
        asset_checks=[doubts],
        jobs=[intake, report, issue_job(workspace)],
        schedules=[draft_schedule(workspace, contract, report)] if contract else [],
        sensors=[inbox_sensor(workspace, intake, report)],
    )


@dg.definitions
def defs() -> dg.Definitions:
    """With the settings of a whole code location, which `definitions_for` leaves to its caller."""
    settings = dg.Definitions(executor=dg.in_process_executor)
    return dg.Definitions.merge(definitions_for(os.environ.get(FOLDER_VARIABLE) or "."), settings)

"""What Dagster loads: every workspace in or below the folder that RAILATTEST_WORKSPACE names."""

import os
from pathlib import Path

import dagster as dg

from pipeline.assets.figures import figure_assets
from pipeline.assets.inbox_sensor import inbox_sensor
from pipeline.assets.jobs import draft_schedule, intake_job, issue_job, report_job
from pipeline.assets.notice_sensors import failed_runs_sensor, mail_sensor
from pipeline.assets.records import record_assets
from pipeline.assets.sites import FOLDER_VARIABLE, require_sites
from pipeline.assets.survey import survey_asset
from pipeline.assets.visit import visit_key, visit_resource


def definitions_for(folder: str | os.PathLike[str]) -> dg.Definitions:
    """A contract that cannot be read keeps its assets, whose check says why, and lacks only its schedule."""
    sites = require_sites(Path(folder))
    contracts = [(site, contract) for site in sites if (contract := site.readable_contract())]
    return dg.Definitions(
        assets=[build(site) for site in sites for build in (record_assets, figure_assets, survey_asset)],
        jobs=[build(site) for site in sites for build in (report_job, intake_job, issue_job)],
        schedules=[draft_schedule(site, contract) for site, contract in contracts],
        sensors=[*map(inbox_sensor, sites), failed_runs_sensor(sites), mail_sensor(sites)],
        resources={visit_key(site): visit_resource(site) for site in sites},
        # A process for each step would spend longer importing than working.
        executor=dg.in_process_executor,
    )


@dg.definitions
def defs() -> dg.Definitions:
    return definitions_for(os.environ.get(FOLDER_VARIABLE) or ".")

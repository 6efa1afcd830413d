"""What Dagster loads: every workspace in or below the folder that RAILATTEST_WORKSPACE names."""

import os
from pathlib import Path

import dagster as dg

from pipeline.assets.figures import figure_assets
from pipeline.assets.inbox_sensor import inbox_sensor
from pipeline.assets.jobs import draft_schedule, intake_job, issue_job, report_job
from pipeline.assets.notice_sensors import failed_runs_sensor, mail_sensor
from pipeline.assets.records import record_assets
from pipeline.assets.sites import FOLDER_VARIABLE, Site, require_sites
from pipeline.assets.survey import survey_asset
from pipeline.assets.visit import RESOURCE, visits_resource


def definitions_for(folder: str | os.PathLike[str]) -> dg.Definitions:
    sites = require_sites(Path(folder))
    common = dg.Definitions(
        sensors=[failed_runs_sensor(sites), mail_sensor(sites)], resources={RESOURCE: visits_resource()}
    )
    return dg.Definitions.merge(common, *map(_of_one_contract, sites))


def _of_one_contract(site: Site) -> dg.Definitions:
    """A contract that cannot be read keeps its assets, whose check says why, and lacks only its schedule."""
    contract = site.readable_contract()
    intake, report = intake_job(site), report_job(site)
    return dg.Definitions(
        assets=[record_assets(site), figure_assets(site), survey_asset(site)],
        jobs=[intake, report, issue_job(site)],
        schedules=[draft_schedule(site, contract, report)] if contract else [],
        sensors=[inbox_sensor(site, intake, report)],
    )


@dg.definitions
def defs() -> dg.Definitions:
    """With the settings of a whole code location, which `definitions_for` leaves to its caller."""
    settings = dg.Definitions(executor=dg.in_process_executor)
    return dg.Definitions.merge(definitions_for(os.environ.get(FOLDER_VARIABLE) or "."), settings)

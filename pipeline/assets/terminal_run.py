"""`railattest report`: one run of a contract's report job, in this process."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date

import dagster as dg
from sqlalchemy.exc import DBAPIError

from pipeline.assets.figures import figure_assets
from pipeline.assets.instance import open_instance
from pipeline.assets.jobs import NO_RETRIES, report_job
from pipeline.assets.quarters import register_quarters, today_in
from pipeline.assets.records import record_assets
from pipeline.assets.sites import Site, can_keep_history, instance_home, site_of
from pipeline.assets.visit import RESOURCE, Visit, visits_resource
from pipeline.contract import Contract, Quarter
from pipeline.figures.results import Results
from pipeline.progress import Progress
from pipeline.refusal import Refusal
from pipeline.report.typesetter import Typesetter
from pipeline.workspace.layout import Workspace
from pipeline.workspace.snapshot import provisional_date


def run_report(
    workspace: Workspace,
    quarter: Quarter,
    *,
    as_of: date | None = None,
    progress: Progress | None = None,
    typesetter: "Typesetter | None" = None,
) -> Results:
    """Takes in what is new, computes the quarter and writes its draft."""
    contract = workspace.contract()
    _check_period(contract, quarter, as_of)
    site = site_of(workspace)
    visit = Visit(site, at_terminal=True, progress=progress, as_of=as_of, typesetter=typesetter)
    job = report_job(site)
    definitions = dg.Definitions(
        assets=[record_assets(site), figure_assets(site)],
        jobs=[job],
        resources={RESOURCE: visits_resource(visit)},
    )
    with _history(site) as instance:
        register_quarters(instance, site, contract, today_in(contract))
        try:
            definitions.resolve_job_def(job.name).execute_in_process(
                instance=instance,
                partition_key=str(quarter),
                tags={**NO_RETRIES, "railattest/from": "terminal"},
            )
        except dg.Failure:
            if visit.refusal is None:
                raise
            raise visit.refusal from None
        except dg.DagsterExecutionInterruptedError:
            raise KeyboardInterrupt from None
    assert visit.results is not None
    return visit.results


@contextmanager
def _history(site: Site) -> Iterator[dg.DagsterInstance]:
    try:
        if can_keep_history(site.folder):
            instance = open_instance(site.folder, for_one_run=True)
        else:
            instance = dg.DagsterInstance.ephemeral()
        with instance:
            yield instance
    except (DBAPIError, sqlite3.Error) as error:
        raise Refusal(
            f"The history of runs in {instance_home(site.folder)} cannot be written: "
            f"{getattr(error, 'orig', error)}. Free some space and run the command again. "
            "If that history is damaged, delete it: it holds no evidence."
        ) from None


def _check_period(contract: Contract, quarter: Quarter, as_of: date | None) -> None:
    if quarter < contract.first_quarter:
        raise Refusal(
            f"{quarter} ended before the contract started on {contract.starts}. "
            f"Name {contract.first_quarter} or a later quarter."
        )
    provisional_date(contract, quarter)
    first, last = contract.first_day(quarter), min(quarter.last_day, today_in(contract))
    if as_of and not first <= as_of <= last:
        raise Refusal(f"--as-of {as_of} is no day of {quarter} so far. Name one from {first} to {last}.")

import os
import shutil
import signal
from pathlib import Path

import dagster as dg

from pipeline.contract import Calendar
from pipeline.server.instance import open_instance
from pipeline.workspace.layout import Workspace
from tests.assets.serving import eventually, serving
from tests.assets.workspaces import LAST, drop, journeys, make_workspace

QUARTERS = [Calendar().find_previous(LAST), LAST]
LATE = {"east": 0, "north": 2, "south": 5}
BACKFILL = """
mutation($name: String!, $quarters: [String!]) {
  launchPartitionBackfill(backfillParams: {
    assetSelection: [{path: [$name, "report"]}], partitionNames: $quarters
  }) { __typename }
}
"""


def holds_a_ledger_open(worker):
    for process in Path("/proc").glob("[0-9]*"):
        try:
            ours = os.getpgid(int(process.name)) == worker.pid
            if ours and any(link.readlink().name == "ledger.duckdb" for link in (process / "fd").iterdir()):
                return True
        except OSError:
            continue
    return False


def test_a_worker_killed_midway_changes_no_figure(cluster, worker, railattest, tmp_path):
    for name, late in LATE.items():
        workspace = make_workspace(cluster / name, id=name, starts=QUARTERS[0].first_day, late=late)
        drop(workspace, "journeys/2-log.csv", journeys(LAST.first_day, late * 1000, count=200_000))
    shutil.copytree(cluster, tmp_path / "alone")

    with open_instance(cluster) as instance, worker("one") as doomed, worker("two"), serving(cluster) as ui:
        assert type(instance.run_storage).__name__ == "PostgresRunStorage"

        def killed_at_a_ledger():
            os.killpg(doomed.pid, signal.SIGSTOP)
            caught = holds_a_ledger_open(doomed)
            os.killpg(doomed.pid, signal.SIGKILL if caught else signal.SIGCONT)
            return caught

        # Two quarters of each contract at once, on top of the sensor's own runs: many want each ledger.
        for name in LATE:
            launched = ui.graphql(BACKFILL, name=name, quarters=list(map(str, QUARTERS)))
            assert launched["launchPartitionBackfill"]["__typename"] == "LaunchBackfillSuccess"
        eventually(killed_at_a_ledger, "the first worker to open a ledger")

        def all_done():
            drafted = (instance.get_materialized_partitions(dg.AssetKey([name, "report"])) for name in LATE)
            runs = instance.get_runs()
            retried = any(run.parent_run_id and run.is_success for run in runs)
            return (
                retried and all(len(keys) == 2 for keys in drafted) and all(run.is_finished for run in runs)
            )

        eventually(all_done, "every report", seconds=900)
        runs = instance.get_runs()

    failed = {run.run_id for run in runs if not run.is_success}
    assert failed == {run.parent_run_id for run in runs if run.parent_run_id and run.is_success}
    assert all("dagster-celery/task_id" in run.tags for run in runs)
    one_process = {"DAGSTER_HOME": "", "RAILATTEST_WORKSPACE": ""}
    for name in LATE:
        audit = railattest("audit", "-w", cluster / name)
        assert audit.returncode == 0, audit.stdout + audit.stderr
        for quarter in QUARTERS:
            alone = railattest("report", quarter, "-w", tmp_path / "alone" / name, "--json", env=one_process)
            assert (
                alone.stdout == (Workspace(cluster / name).locate_draft(quarter) / "results.json").read_text()
            )

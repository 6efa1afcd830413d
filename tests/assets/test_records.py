"""The assets that take in records, run through Dagster."""

import dagster as dg
import pytest

from pipeline.assets.definitions import definitions_for
from tests.assets.deployment import check, metadata
from tests.assets.workspaces import HEADER, LAST, drop, make_workspace

DAY = LAST.first_day


@pytest.fixture
def workspace(tmp_path):
    return make_workspace(tmp_path / "line")


def take_in(workspace):
    job = definitions_for(workspace.root).resolve_job_def("line_intake")
    with dg.DagsterInstance.ephemeral() as instance:
        return job.execute_in_process(instance=instance, raise_on_error=False)


def test_a_new_file_of_failures_is_counted_beside_a_file_of_rulings(workspace):
    drop(workspace, "failures/depot.csv", f"failure_id,occurred_at,item\nF1,{DAY} 00:10,door\n")
    ruling = f"failure_id,cause_code,decided_at,decided_by,reason\nF1,DOOR,{DAY} 00:20,Board,Inspected\n"
    drop(workspace, "rulings/board.csv", ruling)
    result = take_in(workspace)
    assert [metadata(result, kind)["New files"].value for kind in ("failures", "rulings")] == [1, 1]


def test_the_schema_check_says_of_what_type_each_file_s_faults_are(workspace):
    drop(workspace, "journeys/2-scan.csv", "%PDF-1.7")
    drop(workspace, "journeys/3-no-id.csv", f"{HEADER}{DAY},,08:00:00,08:00:00,\n")
    drop(workspace, "journeys/4-twice.csv", f"{HEADER}{DAY},X,08:00:00,08:00:00,\n{DAY},X,09:00:00,,\n")
    evaluation = check(take_in(workspace), "journeys", "schema")
    assert not evaluation.passed
    assert evaluation.metadata["Cannot be read"].value == "2-scan.csv"
    assert evaluation.metadata["Breaks the schema"].value == "3-no-id.csv"
    assert evaluation.metadata["Contradicts other rows"].value == "4-twice.csv"

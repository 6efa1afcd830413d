import dagster as dg
import pytest

from pipeline.assets import housekeeping
from pipeline.server.instance import open_instance

GOOD, BAD = dg.DagsterRunStatus.SUCCESS, dg.DagsterRunStatus.FAILURE
OLDEST_FIRST = [("Q1", GOOD), ("Q1", GOOD), ("Q1", BAD), ("Q2", GOOD), ("Q2", GOOD), ("Q2", GOOD)]


@pytest.mark.parametrize(("own", "left"), [(False, [1, 4, 5]), (True, [0, 1, 2, 3, 4, 5])])
def test_the_latest_runs_stay_and_each_periods_last_good_one(tmp_path, monkeypatch, own, left):
    monkeypatch.setattr(housekeeping, "RUNS_KEPT", 2)
    monkeypatch.setenv("DAGSTER_HOME", str(tmp_path) if own else "")
    with open_instance(tmp_path) as instance:
        for number, (period, status) in enumerate(OLDEST_FIRST):
            tags = {"dagster/partition": period, "number": str(number)}
            run = instance.add_run(dg.DagsterRun("line_report", tags=tags, status=status))
            instance.report_engine_event("Noted", run)
        housekeeping.delete_old_runs(instance, "line_report")
        assert sorted(int(run.tags["number"]) for run in instance.get_runs()) == left
        assert {file.stem for file in tmp_path.rglob("*-*.db")} == set(instance.get_run_ids())


def test_a_forgotten_run_leaves_no_check_behind(tmp_path, monkeypatch):
    @dg.asset(check_specs=[dg.AssetCheckSpec("sound", asset="log")])
    def log():
        return dg.MaterializeResult(check_results=[dg.AssetCheckResult(passed=True)])

    monkeypatch.setattr(housekeeping, "RUNS_KEPT", 1)
    monkeypatch.delenv("DAGSTER_HOME", raising=False)
    with open_instance(tmp_path) as instance:
        runs = [dg.materialize([log], instance=instance).dagster_run for _ in range(2)]
        housekeeping.delete_old_runs(instance, runs[0].job_name)
        checks = instance.event_log_storage.get_asset_check_execution_history(*log.check_keys, limit=9)
        assert [check.run_id for check in checks] == [runs[1].run_id]

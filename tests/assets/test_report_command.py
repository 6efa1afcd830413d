import json

import dagster as dg
import pytest
from typer.testing import CliRunner

from pipeline.cli.main import app
from pipeline.contract import Calendar
from pipeline.figures import period_inputs as basis
from pipeline.refusal import Refusal
from pipeline.server.instance import open_instance
from pipeline.server.terminal_run import run_report
from tests.assets.workspaces import BAD_FILE, LAST, RUNNING, drop, make_workspace

pytestmark = pytest.mark.slow


def test_json_is_the_one_document_the_run_is_on_record_and_nothing_is_left_behind(railattest, tmp_path):
    workspace = make_workspace(tmp_path / "line")
    drop(workspace, "journey/misplaced.csv", BAD_FILE)
    home = tmp_path / "home"
    home.mkdir()
    (temporary := tmp_path / "tmp").mkdir()
    env = {"HOME": str(home), "TMPDIR": str(temporary)}
    run = railattest("report", LAST, "--json", cwd=workspace.root, env=env)
    assert run.returncode == 0, run.stderr
    assert not list(temporary.iterdir())
    assert run.stdout == (workspace.locate_draft(LAST) / "results.json").read_text()
    assert json.loads(run.stdout)["availability"]["1"]["technical_best"] == 0.98
    assert "Not read: inbox/journey/misplaced.csv" in run.stderr
    assert "dagster" not in run.stderr.replace(str(tmp_path), "").lower()
    assert not (home / ".dagster").exists()
    with open_instance(workspace.root) as instance:
        (recorded,) = instance.get_runs()
        assert (recorded.job_name, recorded.is_success) == ("line_report", True)
        assert instance.get_materialized_partitions(dg.AssetKey(["line", "report"])) == {str(LAST)}
        # The files were taken in before the run began, and the run still says that they are new.
        taken = instance.get_latest_materialization_event(dg.AssetKey(["line", "journeys"]))
        assert taken.asset_materialization.metadata["New files"].value == 1


def test_a_refusal_is_all_that_is_printed(railattest, tmp_path):
    workspace = make_workspace(tmp_path / "line")
    drop(workspace, "journeys/2-bad.csv", BAD_FILE)
    run = railattest("report", LAST, "-w", workspace.root, "--json")
    assert (run.returncode, run.stdout) == (1, "")
    assert all(word in run.stderr for word in ("2-bad.csv", "line 3", "actual_arrival", "soon"))
    assert "Traceback" not in run.stderr
    assert "dagster" not in run.stderr.replace(str(tmp_path), "").lower()
    assert not workspace.locate_draft(LAST).exists()
    with open_instance(workspace.root) as instance:
        (recorded,) = instance.get_runs()
        assert (recorded.is_failure, recorded.tags["railattest/refused"]) == (True, "file")


def test_the_table_shows_a_breach_as_a_result_computed_once(tmp_path, monkeypatch):
    workspace = make_workspace(tmp_path / "line", late=4)
    computed = []
    compute = basis.read_log
    monkeypatch.setattr(basis, "read_log", lambda *given: computed.append(1) or compute(*given))
    as_of = LAST.first_day.replace(day=20)
    run = CliRunner().invoke(app, ["report", str(LAST), "-w", str(workspace.root), "--as-of", str(as_of)])
    assert run.exit_code == 0, run.output
    assert f"provisional to {as_of}" in run.stdout
    assert "limit missed 96.000 % 97 % 99 % 4 3 0" in " ".join(run.stdout.split())
    assert len(computed) == 1


@pytest.mark.parametrize(
    ("quarter", "as_of", "words"),
    [
        (Calendar().find_previous(LAST), None, f"Name {LAST} or a later period"),
        (Calendar().find_next(RUNNING), None, "no complete day to report on yet"),
        (LAST, RUNNING.first_day, f"from {LAST.first_day} to {LAST.last_day}"),
    ],
)
def test_a_period_that_cannot_be_reported_is_refused_before_anything_is_stored(
    tmp_path, quarter, as_of, words
):
    workspace = make_workspace(tmp_path / "line")
    with pytest.raises(Refusal, match=words):
        run_report(workspace, quarter, as_of=as_of)
    assert not workspace.store.exists()


def test_a_teams_own_instance_keeps_its_settings_and_history_but_not_telemetry(tmp_path, monkeypatch):
    (tmp_path / "dagster.yaml").write_text("telemetry: {enabled: true}\nrun_retries: {max_retries: 7}\n")
    monkeypatch.setenv("DAGSTER_HOME", str(tmp_path))
    with open_instance(tmp_path / "contracts") as instance:
        assert (instance.telemetry_enabled, instance.run_retries_max_retries) == (False, 7)
        instance.add_dynamic_partitions("line_quarters", [str(LAST)])
    with dg.DagsterInstance.get() as instance:
        assert instance.get_dynamic_partitions("line_quarters") == [str(LAST)]


def test_a_damaged_history_is_a_refusal_that_says_it_may_go(tmp_path):
    workspace = make_workspace(tmp_path / "line")
    history = workspace.root / ".railattest" / "dagster" / "history"
    history.mkdir(parents=True)
    (history / "runs.db").write_text("no database" * 100)
    with pytest.raises(Refusal, match="holds no evidence"):
        run_report(workspace, LAST)


def test_a_path_that_is_no_valid_url_reaches_the_inbox_and_strays_nowhere(tmp_path):
    name = "line %41"
    workspace = make_workspace(tmp_path / name)
    drop(workspace, "journeys/2-bad.csv", BAD_FILE)
    with pytest.raises(Refusal, match=r"2-bad\.csv"):
        run_report(workspace, LAST)
    assert [path.name for path in tmp_path.iterdir()] == [name]

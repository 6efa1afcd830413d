import re
import subprocess
import sys
from pathlib import Path

import dagster as dg
import pytest

import pipeline
from checks.fields import RECORD_KINDS
from pipeline.assets import figures
from pipeline.assets.definitions import definitions_for, defs
from pipeline.figures import period_inputs as basis
from pipeline.refusal import Refusal
from pipeline.workspace.served import find_served_workspace, list_served_workspaces
from tests.assets.workspaces import LAST, make_workspace

OF_A_QUARTER = {
    "delay_classes",
    "causes",
    "availability",
    "reliability",
    "time_availability",
    "fleet_defects",
    "units_offered",
    "maintainability",
    "charges",
    "trends",
    "demonstrations",
    "warranties",
    "report",
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("contracts")
    make_workspace(folder / "north" / "harbour-line")
    make_workspace(folder / "copy")
    make_workspace(folder / "broken").contract_file.write_text("id = ")
    return folder


def test_each_contract_has_the_released_keys_in_groups_and_described(folder):
    specs = definitions_for(folder).resolve_all_asset_specs()
    names = {"contract", "quarters", "account", *RECORD_KINDS, *OF_A_QUARTER}
    assert {tuple(spec.key.path) for spec in specs} == {
        (first, name) for first in ("north_harbour_line", "copy", "broken") for name in names
    }
    assert all(spec.description and spec.group_name.startswith(f"{spec.key.path[0]}/") for spec in specs)
    assert {spec.key.path[1] for spec in specs if spec.partitions_def} == OF_A_QUARTER


def test_the_report_rests_on_every_kind_of_record_of_its_own_contract_only(folder):
    job = definitions_for(folder).resolve_job_def("copy_report")
    keys = {tuple(key.path) for key in job.asset_layer.executable_asset_keys}
    assert keys == {("copy", name) for name in ("contract", *RECORD_KINDS, *OF_A_QUARTER)}


def test_a_broken_contract_lacks_only_its_schedule(folder):
    definitions = definitions_for(folder)
    dg.Definitions.validate_loadable(definitions)
    assert {s.name for s in definitions.schedules} == {"copy_quarterly", "north_harbour_line_quarterly"}


def test_nothing_automatic_can_reach_the_issue_job(folder):
    repository = definitions_for(folder).get_repository_def()
    targets = {target.job_name for sensor in repository.sensor_defs for target in sensor.targets}
    targets |= {schedule.job_name for schedule in repository.schedule_defs}
    assert repository.has_job("copy_issue")
    assert {name.rpartition("_")[2] for name in targets} == {"intake", "report"}


def test_a_title_is_not_read_as_markdown(folder):
    specs = {tuple(spec.key.path): spec for spec in definitions_for(folder).resolve_all_asset_specs()}
    assert r"Harbour \*line\*" in specs["copy", "contract"].description


def test_the_definitions_load_the_ordinary_way_beside_a_teams_own(folder, monkeypatch):
    monkeypatch.setenv("RAILATTEST_WORKSPACE", str(folder))

    @dg.asset(deps=[["copy", "journeys"]])
    def dashboard(): ...

    dg.Definitions.validate_loadable(dg.Definitions.merge(defs(), dg.Definitions(assets=[dashboard])))


def test_a_folder_with_no_contract_is_refused(tmp_path):
    with pytest.raises(Refusal, match=r"no contract\.toml in or below"):
        definitions_for(tmp_path)


def test_every_folder_gets_a_name_of_its_own(tmp_path):
    for name in ("a-b", "a_b", "a/b", "Zürich 2", "東京", "Москва"):
        make_workspace(tmp_path / name)
    names = {workspace.root.name: workspace.name for workspace in list_served_workspaces(tmp_path)}
    assert len(set(names.values())) == 6
    assert (names["a_b"], names["Zürich 2"]) == ("a_b", "Zurich_2")
    dg.Definitions.validate_loadable(definitions_for(tmp_path))


def test_a_terminal_run_joins_the_folder_that_was_served(tmp_path):
    workspace = make_workspace(tmp_path / "north" / "line")
    assert (find_served_workspace(workspace).name, find_served_workspace(workspace).folder) == (
        "line",
        workspace.root,
    )
    (tmp_path / ".railattest").mkdir()
    (tmp_path / ".railattest" / "served").touch()
    assert (find_served_workspace(workspace).name, find_served_workspace(workspace).folder) == (
        "north_line",
        tmp_path,
    )


def test_one_file_holds_all_that_is_private_to_dagster():
    private = re.compile(r"\b(dagster|dg)\._|from dagster\.|import dagster\.|dagster_webserver")
    files = Path(pipeline.__file__).parent.rglob("*.py")
    assert [file.name for file in files if private.search(file.read_text())] == ["dagster_private.py"]


def test_help_imports_no_dagster():
    code = "import sys, pipeline.cli.main; sys.exit('dagster' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_a_figure_asset_computes_its_own_figures_from_the_records_that_it_reads(tmp_path, monkeypatch):
    workspace = make_workspace(tmp_path / "line")
    doors = '[[reliability]]\nid = "doors"\nexposure = "days"\nper = 1\nlimit = 1\n'
    workspace.contract_file.write_text(workspace.contract_file.read_text() + doors)
    monkeypatch.setattr(figures.WorkspaceRun, "open_ledger", lambda run: run.workspace.open_ledger())
    monkeypatch.setattr(basis, "read_log", lambda *_: pytest.fail("the journeys were read"))
    definitions, key = definitions_for(workspace.root), dg.AssetKey(["line", "reliability"])
    with dg.DagsterInstance.ephemeral() as instance:
        instance.add_dynamic_partitions("line_quarters", [str(LAST)])
        job = definitions.resolve_job_def("line_report")
        run = job.execute_in_process(instance=instance, partition_key=str(LAST), asset_selection=[key])
    [made] = run.get_asset_materialization_events()
    assert made.asset_key == key and "Terms" in made.materialization.metadata
    assert not workspace.locate_draft(LAST).exists()

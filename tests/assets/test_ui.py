"""`railattest ui` as an operator meets it, in a real browser."""

import os
import re
import signal
import socket
import subprocess
import urllib.error
from concurrent.futures import ThreadPoolExecutor

import pytest
from playwright.sync_api import expect
from typer.testing import CliRunner
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

from pipeline.cli.main import app
from pipeline.contract import Calendar
from pipeline.refusal import Refusal
from pipeline.server.supervisor import serve
from pipeline.server.terminal_run import run_report
from tests.assets.serving import eventually, serving
from tests.assets.workspaces import BAD_FILE, LAST, drop, make_workspace
from tests.desk.in_a_browser import PATIENCE_MS, Visitor, chromium, from_an_export_to_both_signatures

EARLIER = Calendar().find_previous(LAST)
RUNS = "{ runsOrError { ... on Runs { results { jobName status tags { key value } } } } }"
ISSUE = """
mutation { launchRun(executionParams: {
  selector: {repositoryLocationName: "railattest", repositoryName: "__repository__", jobName: "line_issue"}
}) { __typename } }
"""
HERE = 'repositorySelector: {repositoryLocationName: "railattest", repositoryName: "__repository__"}'
SENSORS = f"{{ sensorsOrError({HERE}) {{ ... on Sensors {{ results {{ name sensorState {{ id }} }} }} }} }}"
SCHEDULES = f"{{ schedulesOrError({HERE}) {{ ... on Schedules {{ results {{ name }} }} }} }}"
STOP = "mutation($id: String!) { stopSensor(id: $id) { __typename } }"


@pytest.fixture
def visitor():
    with chromium() as browser:
        yield Visitor(browser, "")


def runs(ui):
    return ui.graphql(RUNS)["runsOrError"]["results"]


def status_of(ui, path, headers=None):
    try:
        ui.fetch(path, headers=headers)
    except urllib.error.HTTPError as error:
        return error.code
    return 200


def living_processes(columns):
    listing = subprocess.run(["ps", "-A", "-o", f"stat=,{columns}"], capture_output=True, text=True).stdout
    return [tuple(map(int, line.split()[1:])) for line in listing.splitlines() if "Z" not in line]


@pytest.mark.slow
def test_an_operator_finds_a_fault_and_the_desk_takes_the_quarter_on_to_its_signatures(
    tmp_path, visitor, mailbox
):
    page = visitor.page
    page.set_viewport_size({"width": 1600, "height": 1200})
    workspace = make_workspace(tmp_path / "line", starts=EARLIER.first_day, late=4)
    mailbox.start().name_in(tmp_path)
    asked = []
    page.on("request", lambda request: asked.append(request.url))
    # What a UI that served this folder before leaves behind.
    (tmp_path / ".railattest").mkdir()
    (tmp_path / ".railattest" / "served").touch()
    with ThreadPoolExecutor() as thread:  # Playwright's event loop has this one
        thread.submit(run_report, workspace, LAST).result()
    with serving(tmp_path, "--login") as ui:
        for path in ("/", "/server_info", "/graphql", f"/reports/line/{LAST}/draft/report.pdf"):
            assert status_of(ui, path, {"Authorization": ""}) == 401
        with pytest.raises(InvalidStatus, match="403"):
            connect(f"ws{ui.address.removeprefix('http')}/graphql", subprotocols=["graphql-ws"], proxy=None)
        page.goto(f"{ui.address}/desk?token={ui.token}")
        assert page.url == f"{ui.address}/desk"
        assert any({"key": "railattest/from", "value": "terminal"} in run["tags"] for run in runs(ui))

        page.goto(f"{ui.address}/assets/line/report")
        page.get_by_role("button", name="Materialize").first.click()
        page.get_by_text("Select a partition or create one").click()
        page.get_by_role("menuitem", name=str(EARLIER)).click()
        page.get_by_text("Launch runs to materialize").click()
        page.get_by_role("button", name="Launch 1 run").click()
        eventually((workspace.locate_draft(EARLIER) / "report.pdf").exists, "the draft")
        eventually(lambda: {run["status"] for run in runs(ui)} == {"SUCCESS"}, "the runs to end")

        page.goto(f"{ui.address}/assets/line/report?view=partitions&partition={EARLIER}")
        term = page.get_by_role("row", name="Availability, class 1 limit missed").last
        expect(term).to_contain_text(
            re.compile(r"limit missed.*96\.000.*97.*4 \(3\sallowed"), timeout=PATIENCE_MS
        )
        link = page.get_by_role("link", name="report.pdf").first.get_attribute("href")
        assert ui.fetch(link) == (workspace.locate_draft(EARLIER) / "report.pdf").read_bytes()
        page.get_by_role("link", name=f"/desk/line/overview?period={EARLIER}").first.wait_for()

        drop(workspace, "journeys/2-bad.csv", BAD_FILE)
        eventually(lambda: any(run["status"] == "FAILURE" for run in runs(ui)), "the sensor")
        page.goto(f"{ui.address}/assets/line/journeys?view=checks")
        page.get_by_text("schema", exact=True).first.click()
        fault = page.get_by_role("row", name="actual_arrival").last
        expect(fault).to_contain_text(
            re.compile(r"2-bad\.csv\s*3\s*actual_arrival\s*soon"), timeout=PATIENCE_MS
        )
        assert [url for url in asked if not url.startswith((ui.address, "data:", "blob:"))] == []
        page.goto("about:blank")

        # Launched with no quarter filled in, the issue job fails.
        ui.graphql(ISSUE)
        expected = {f"Draft ready: {EARLIER}", "File refused: journeys/2-bad.csv", "Run failed: line_issue"}
        eventually(lambda: len(mailbox.subjects) >= 3, "the e-mails")
        (issuing,) = [run for run in runs(ui) if run["jobName"] == "line_issue"]
        assert {"key": "dagster/max_retries", "value": "0"} in issuing["tags"]
        assert sorted(mailbox.subjects) == sorted(f"[HAR-01] {subject}" for subject in expected)

        assert status_of(ui, "/reports/line/../contract.toml") == 404
        assert status_of(ui, "/server_info", {"Origin": "https://example.org"}) == 403
        assert status_of(ui, "/server_info", {"Host": "example.org"}) == 403
        by_proxy = {"Origin": "https://example.org", "X-Forwarded-Host": "example.org"}
        assert status_of(ui, "/server_info", by_proxy) == 200
        with pytest.raises(Refusal, match=f"already being served, at {ui.address}"):
            serve(tmp_path, "127.0.0.1", 0, print)

        # Its runs after each act would only take time from the desk's.
        sensors = ui.graphql(SENSORS)["sensorsOrError"]["results"]
        ui.graphql(STOP, id=next(s["sensorState"]["id"] for s in sensors if s["name"] == "line_inbox"))
        visitor.address = ui.address
        from_an_export_to_both_signatures(visitor, workspace, tmp_path / "elsewhere")
        assert [url for url in asked if not url.startswith((ui.address, "data:", "blob:"))] == []

        workspace.contract_file.write_text(
            workspace.contract_file.read_text() + '[calendar]\nperiod = "month"\n'
        )
        make_workspace(tmp_path / "new").contract_file.write_text("id = ")
        keys = "{ assetNodes { assetKey { path } } }"
        eventually(
            lambda: {"assetKey": {"path": ["new", "report"]}} in ui.graphql(keys)["assetNodes"], "a reload"
        )
        assert ui.graphql(SCHEDULES)["schedulesOrError"]["results"] == [{"name": "line_monthly"}]

        (group,) = [pid for pid, parent in living_processes("pid=,ppid=") if parent == ui.process.pid]
        os.kill(ui.process.pid, signal.SIGINT)
        assert ui.process.wait(120) == 0
        eventually(lambda: (group,) not in living_processes("pgid="), "every process to end", seconds=20)


def test_a_port_that_is_taken_is_refused(tmp_path):
    make_workspace(tmp_path / "line")
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(Refusal, match="--port"):
        serve(tmp_path, "127.0.0.1", taken.getsockname()[1], print)


@pytest.mark.parametrize(("host", "warned"), [("0.0.0.0", True), ("127.0.0.1", False), ("::1", False)])
def test_another_address_comes_with_a_warning(tmp_path, host, warned):
    # The folder has no contract, so the command is refused before it listens anywhere.
    run = CliRunner().invoke(app, ["ui", "-w", str(tmp_path), "--host", host])
    assert isinstance(run.exception, Refusal)
    assert ("no login" in run.stderr) == ("Add --login" in run.stderr) == warned

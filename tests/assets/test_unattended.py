"""The inbox sensor and the jobs, with the e-mails that they give rise to."""

import json
import subprocess
import sys
import threading
import time

import dagster as dg
import pytest

from pipeline.workspace.served import find_served_workspace
from pipeline.workspace.status.input_changes import wait_until_settled
from tests.assets.deployment import Deployment, check, metadata, rows
from tests.assets.workspaces import BAD_FILE, HEADER, LAST, RUNNING, TODAY, drop, journeys, make_workspace

pytestmark = pytest.mark.slow

SECOND_DAY = LAST.first_day.replace(day=2)


def drafted_failures(workspace):
    results = json.loads((workspace.locate_draft(LAST) / "results.json").read_text())
    return results["availability"]["1"]["contractor_failed"]


def issue(deployment, quarter, reason=""):
    config = {"ops": {"line_freeze": {"config": {"quarter": str(quarter), "reason": reason}}}}
    return deployment.run("line_issue", config=config)


def test_a_quarter_from_its_first_draft_to_a_late_correction(tmp_path, mailbox):
    workspace = make_workspace(tmp_path / "line", draft_day=1)
    mailbox.start().name_in(workspace.root)
    deployment = Deployment(workspace.root)
    assert "stop changing" in deployment.tick("line_inbox").skip_message

    # The draft day has passed with nothing running, unless it is today: then the schedule has it.
    done = deployment.catch_up("line_inbox")
    report = done[1][2] if RUNNING.first_day < TODAY else deployment.run("line_report", LAST)
    assert metadata(report, "journeys")["dagster/row_count"].value == 100
    shown = metadata(report, "report")
    assert shown["Availability, class 1, %"].value == pytest.approx(98)
    assert [(row["Verdict"], row["Failures"]) for row in rows(shown["Terms"])] == [
        ("limit met", "2 (3\xa0allowed)")
    ]
    assert shown["File"].value == str(workspace.locate_draft(LAST) / "report.pdf")
    assert not workspace.locate_revision(LAST, 1).exists()

    assert issue(deployment, LAST).success
    issued = (workspace.locate_revision(LAST, 1) / "report.pdf").read_bytes()

    # A file about another quarter leaves this one's draft alone.
    drop(workspace, "journeys/2-later.csv", journeys(RUNNING.first_day, late=0))
    ((job, _, intake),) = deployment.catch_up("line_inbox")
    assert job == "line_intake"
    assert check(intake, "quarters", "issued_figures_hold").passed

    drop(workspace, "journeys/3-correction.csv", journeys(SECOND_DAY, late=4, count=4))
    (_, _, intake), (_, quarter, report), (_, _, after) = deployment.catch_up("line_inbox")
    states = {row["Quarter"]: list(row.values())[1:] for row in rows(metadata(after, "quarters")["Quarters"])}
    assert states[str(LAST)] == ["up to date", "r1", "nobody", "would change"]
    flag = check(intake, "quarters", "issued_figures_hold")
    assert (flag.passed, flag.severity) == (False, dg.AssetCheckSeverity.WARN)
    assert rows(flag.metadata["Which"]) == [{"Quarter": str(LAST), "Revision": "r1"}]
    breach = check(report, "report", "no_breach")
    assert (breach.passed, breach.severity, report.success) == (False, dg.AssetCheckSeverity.WARN, True)
    assert (quarter, drafted_failures(workspace)) == (str(LAST), 4)
    assert (workspace.locate_revision(LAST, 1) / "report.pdf").read_bytes() == issued
    assert not workspace.locate_revision(LAST, 2).exists()

    for _ in range(2):
        deployment.tick("railattest_notices")
    assert sorted(mailbox.subjects) == [
        f"[HAR-01] Draft ready: {LAST}",
        f"[HAR-01] Draft ready: {LAST}",
        f"[HAR-01] Issued figures would change: {LAST}",
    ]


def test_a_bad_file_shows_its_fault_blocks_the_report_and_is_announced_once(tmp_path, mailbox):
    workspace = make_workspace(tmp_path / "line")
    mailbox.start().name_in(workspace.root)
    drop(workspace, "journeys/2-bad.csv", BAD_FILE)
    deployment = Deployment(workspace.root)
    ((_, _, intake),) = deployment.catch_up("line_inbox")
    schema = check(intake, "journeys", "schema")
    (fault,) = rows(schema.metadata["Faults"])
    assert not schema.passed
    assert [fault[key] for key in ("File", "Line", "Column", "Value")] == [
        "2-bad.csv",
        "3",
        "actual_arrival",
        "soon",
    ]
    assert check(intake, "failures", "schema").passed

    deployment.instance.add_dynamic_partitions("line_quarters", [str(LAST)])
    for assets in ([["line", "report"]], [["line", "usage"], ["line", "report"]]):
        alone = deployment.run("line_report", LAST, assets)
        assert not alone.success
        assert "2-bad.csv" in alone.failure_data_for_node("line_draft").error.message
    assert not workspace.locate_draft(LAST).exists()

    deployment.tick("railattest_notices")
    assert mailbox.subjects == ["[HAR-01] File refused: journeys/2-bad.csv"]
    assert "line 3" in mailbox.messages[0].get_content()


def test_a_broken_contract_says_why_and_stops_no_other(tmp_path):
    make_workspace(tmp_path / "good")
    broken = make_workspace(tmp_path / "broken")
    broken.contract_file.write_text(
        broken.contract_file.read_text().replace("limit_percent", "limit_procent")
    )
    deployment = Deployment(tmp_path)
    ((_, _, intake),) = deployment.catch_up("broken_inbox")
    assert "limit_percent" in rows(check(intake, "contract", "readable").metadata["Mistakes"])[0]["Mistake"]
    assert deployment.run("good_intake").success


@pytest.mark.skipif(RUNNING.first_day == TODAY, reason="the running quarter has no whole day yet")
def test_a_running_quarter_that_has_used_its_allowance_is_announced_once(tmp_path, mailbox):
    workspace = make_workspace(tmp_path / "line")
    mailbox.start().name_in(workspace.root)
    # Even at 10 journeys on each of 92 days, a limit of 99.5 % allows only 4 failures.
    drop(workspace, "journeys/2-now.csv", journeys(RUNNING.first_day, late=10, count=10))
    workspace.contract_file.write_text(
        workspace.contract_file.read_text().replace("= 97", "= 99.5").replace("= 99\n", "= 99.9\n")
    )
    deployment = Deployment(workspace.root)
    for _ in range(2):
        assert deployment.run("line_intake").success
        deployment.tick("railattest_notices")
    warnings = ("Failing more than before", "Most allowed failures used")
    assert sorted(mailbox.subjects) == [
        f"[HAR-01] {warning}: availability 1, {RUNNING}" for warning in warnings
    ]


def test_a_failed_run_is_announced_once_with_its_reason(tmp_path, mailbox):
    workspace = make_workspace(tmp_path / "line")
    mailbox.start().name_in(workspace.root)
    deployment = Deployment(workspace.root)
    sensor = deployment.definitions.resolve_sensor_def("railattest_failed_runs")
    for _ in range(2):
        failed = issue(deployment, "YYYY-QN")
        run = deployment.instance.get_run_by_id(failed.run_id)
        event = failed.get_run_failure_event()
        sensor(
            dg.build_run_status_sensor_context(sensor.name, event, deployment.instance, run).for_run_failure()
        )
        deployment.tick("railattest_notices")
    assert mailbox.subjects == ["[HAR-01] Run failed: line_issue"]
    assert "is not a quarter" in mailbox.messages[0].get_content()


def test_a_file_that_is_still_growing_is_left_alone(tmp_path, monkeypatch):
    monkeypatch.setenv("RAILATTEST_SETTLE_SECONDS", "3600")
    workspace = make_workspace(tmp_path / "line")
    deployment = Deployment(workspace.root)
    deployment.tick("line_inbox")
    an_hour_ago = json.loads(deployment.cursors["line_inbox"]) | {"since": time.time() - 3601}

    deployment.cursors["line_inbox"] = json.dumps(an_hour_ago)
    drop(workspace, "journeys/.hidden.csv", HEADER)
    assert deployment.tick("line_inbox").run_requests

    deployment.cursors["line_inbox"] = json.dumps(an_hour_ago)
    with (workspace.inbox / "journeys/1-log.csv").open("a") as log:
        log.write(f"{SECOND_DAY},J100,08:00:00,08:00:00,\n")
    assert not deployment.tick("line_inbox").run_requests


def test_a_run_that_nobody_watches_waits_out_a_copy(tmp_path, monkeypatch):
    workspace = make_workspace(tmp_path / "line")
    pauses = []

    def sleep(seconds):
        if threading.current_thread() is threading.main_thread():
            pauses.append(seconds)
            if len(pauses) < 3:
                drop(workspace, "journeys/2-more.csv", journeys(SECOND_DAY, 0, count=len(pauses)))

    monkeypatch.setattr(time, "sleep", sleep)
    wait_until_settled(find_served_workspace(workspace))
    assert len(pauses) == 3


def test_a_run_is_failed_when_its_process_dies_and_not_before(tmp_path):
    workspace = make_workspace(tmp_path / "line")
    deployment = Deployment(workspace.root)
    job = deployment.definitions.resolve_job_def("line_intake")
    run = deployment.instance.create_run_for_job(job, status=dg.DagsterRunStatus.STARTED)
    code = (
        "import pathlib, sys; from pipeline.assets.housekeeping import mark_running\n"
        "with mark_running(pathlib.Path(sys.argv[1]), sys.argv[2]): print(flush=True); input()"
    )
    command = [sys.executable, "-c", code, find_served_workspace(workspace).state / "running", run.run_id]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as worker:
        worker.stdout.readline()
        deployment.tick("line_inbox")
        assert not deployment.instance.get_run_by_id(run.run_id).is_finished
        worker.kill()
    deployment.tick("line_inbox")
    assert deployment.instance.get_run_by_id(run.run_id).is_failure

"""The sensors that queue an e-mail for a failed run, and send the outboxes of all contracts."""

from datetime import date

import dagster as dg

from pipeline.assets.workspace_run import BY_TAG, REFUSED_TAG, WORKSPACE_TAG, read_step_errors
from pipeline.mail import emails
from pipeline.mail.outbox import send_waiting
from pipeline.messages import extract_message, join_messages
from pipeline.refusal import Refusal
from pipeline.workspace.served import ServedWorkspace
from pipeline.workspace.status.input_changes import get_settle_seconds


def define_failed_runs_sensor(workspaces: list[ServedWorkspace]) -> dg.SensorDefinition:
    @dg.run_failure_sensor(
        name="railattest_failed_runs",
        minimum_interval_seconds=min(30, get_settle_seconds()),
        default_status=dg.DefaultSensorStatus.RUNNING,
        description="Writes an e-mail about each run that failed and will not be tried again.",
    )
    def failed_runs(context: dg.RunFailureSensorContext) -> None:
        run = context.dagster_run
        if run.tags.get(REFUSED_TAG) == "file" or run.tags.get("dagster/will_retry") == "true":
            return
        if {BY_TAG, REFUSED_TAG} <= run.tags.keys():  # The desk has shown the reason to whoever asked.
            return
        errors = read_step_errors(context.get_step_failure_events())
        error = "\n".join(errors) or str(context.failure_event.message)
        names = {run.tags.get(WORKSPACE_TAG), *(key.path[0] for key in run.asset_selection or ())}
        job = run.job_name if WORKSPACE_TAG in run.tags else "a materialisation"
        for workspace in workspaces:
            if workspace.name in names:
                emails.queue_run_failed(
                    workspace, job, context.partition_key, run.run_id, error, date.today()
                )

    return failed_runs


def define_mail_sensor(workspaces: list[ServedWorkspace]) -> dg.SensorDefinition:
    @dg.sensor(
        name="railattest_notices",
        minimum_interval_seconds=min(30, get_settle_seconds()),
        default_status=dg.DefaultSensorStatus.RUNNING,
        description="Sends the e-mails that are waiting, for each contract that has a notices.toml.",
    )
    def mail() -> dg.SkipReason:
        sent, faults = 0, []
        for workspace in workspaces:
            try:
                sent += send_waiting(workspace)
            except (Refusal, OSError) as fault:
                faults.append(join_messages(": ", [workspace.name, extract_message(fault)]))
        if faults:
            raise Refusal(join_messages("\n", faults))
        return dg.SkipReason(f"E-mails sent: {sent}.")

    return mail

"""The two sensors behind notices, for all contracts together."""

from datetime import date

import dagster as dg

from pipeline.assets.workspace_run import BY_TAG, REFUSED_TAG, WORKSPACE_TAG
from pipeline.mail import emails as wording
from pipeline.mail.outbox import send_waiting
from pipeline.refusal import Refusal
from pipeline.workspace.served import ServedWorkspace
from pipeline.workspace.status.input_changes import settle_seconds


def failed_runs_sensor(workspaces: list[ServedWorkspace]) -> dg.SensorDefinition:
    @dg.run_failure_sensor(
        name="railattest_failed_runs",
        minimum_interval_seconds=min(30, settle_seconds()),
        default_status=dg.DefaultSensorStatus.RUNNING,
        description="Writes a notice of each run that failed and will not be tried again.",
    )
    def failed_runs(context: dg.RunFailureSensorContext) -> None:
        run = context.dagster_run
        if run.tags.get(REFUSED_TAG) == "file" or run.tags.get("dagster/will_retry") == "true":
            return
        if {BY_TAG, REFUSED_TAG} <= run.tags.keys():  # whoever asked has been told why
            return
        errors = [event.step_failure_data.error for event in context.get_step_failure_events()]
        said = [(error.cause or error).message.strip() for error in errors if error]
        names = {run.tags.get(WORKSPACE_TAG), *(key.path[0] for key in run.asset_selection or ())}
        job = run.job_name if WORKSPACE_TAG in run.tags else "a materialisation"
        for workspace in (workspace for workspace in workspaces if workspace.name in names):
            error = "\n".join(said) or str(context.failure_event.message)
            wording.run_failed(workspace, job, context.partition_key, run.run_id, error, date.today())

    return failed_runs


def mail_sensor(workspaces: list[ServedWorkspace]) -> dg.SensorDefinition:
    @dg.sensor(
        name="railattest_notices",
        minimum_interval_seconds=min(30, settle_seconds()),
        default_status=dg.DefaultSensorStatus.RUNNING,
        description="Sends the waiting notices by e-mail, for each contract that has a notices.toml.",
    )
    def mail() -> dg.SkipReason:
        sent, faults = 0, []
        for workspace in workspaces:
            try:
                sent += send_waiting(workspace)
            except (Refusal, OSError) as fault:
                faults.append(f"{workspace.name}: {fault}")
        if faults:
            raise Refusal("\n".join(faults))
        return dg.SkipReason(f"Notices sent: {sent}.")

    return mail

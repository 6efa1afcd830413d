"""The job that carries out a long order from the desk."""

from pathlib import Path

import dagster as dg

from pipeline.assets.display import link_to_desk
from pipeline.assets.jobs import NO_RETRIES
from pipeline.assets.workspace_run import REFUSED_TAG, RESOURCE, get_workspace_run, stop_at_refusal
from pipeline.ledger.durable import write_file
from pipeline.messages import Message
from pipeline.orders.acts import ACTS, carry_out
from pipeline.refusal import Refusal
from pipeline.workspace.desk_orders import Ticket
from pipeline.workspace.previews.upload_preview import preview_upload_in_run
from pipeline.workspace.served import ServedWorkspace
from pipeline.workspace.status.input_changes import wait_until_settled
from pipeline.workspace.status.unseen_changes import LedgerChanged

DESK_JOB = "railattest_desk"
DESK_OP = "carry_out"


def define_desk_job(workspaces: list[ServedWorkspace]) -> dg.JobDefinition:
    """Return the job.

    Its configuration is only a ticket's number, and never the order itself, so that nobody can act in
    another's name from Dagster's UI.
    """
    by_name = {workspace.name: workspace for workspace in workspaces}
    served = workspaces[0].folder

    @dg.op(
        name=DESK_OP, required_resource_keys={RESOURCE}, config_schema={"ticket": str}, out=dg.Out(dg.Nothing)
    )
    def run_order(context: dg.OpExecutionContext) -> None:
        with stop_at_refusal(context, served):
            try:
                ticket = Ticket.find(served, context.op_config["ticket"])
                _claim(ticket)
                _carry_out(context, ticket, by_name)
            except Refusal:
                context.instance.add_run_tags(context.run.run_id, {REFUSED_TAG: "request"})
                raise

    @dg.job(
        name=DESK_JOB,
        description="Carries out a request from the desk that takes a long time, such as reading a large "
        "file, issuing a report, recording a signed PDF or verifying one.",
        tags=NO_RETRIES,
        executor_def=dg.in_process_executor,
    )
    def job() -> None:
        run_order()

    return job


def _claim(ticket: Ticket) -> None:
    """Refuse an order that nobody has put their name to, or that a run has started already."""
    # Examining a file changes nothing, so it needs no name.
    is_given = bool(ticket.order.by) or ticket.order.act == "examine"
    if not (is_given and ticket.claim("started")):
        raise Refusal(
            Message(
                "A request from the desk is carried out only once. To repeat it, make it again on the desk."
            )
        )


def _carry_out(
    context: dg.OpExecutionContext, ticket: Ticket, workspaces: dict[str, ServedWorkspace]
) -> None:
    order = ticket.order
    try:
        if order.workspace is None:
            _verify(ticket, ticket.files / order.name)
            ticket.finish(order.attempt, ())
            return
        workspace = workspaces[order.workspace]
        get_workspace_run(context, workspace)
        if order.act == "examine":
            preview_upload_in_run(workspace, ticket)
            return
        if ACTS[order.act].catch_up:
            wait_until_settled(workspace)
        with workspace.open_ledger() as ledger:
            warnings = carry_out(workspace, ledger, ticket)
        ticket.finish(order.attempt, warnings)
        for warning in warnings:
            context.log.warning(str(warning))
        context.add_output_metadata(link_to_desk(workspace, "overview", order.period))
    except LedgerChanged as changed:
        ticket.send_back(changed.message)
        raise
    except Refusal as refusal:
        raise Refusal(ticket.shorten_paths(refusal.message)) from None


def _verify(ticket: Ticket, pdf: Path) -> None:
    """Verify an uploaded report, and leave the findings with the ticket."""
    from pipeline.signoff import PARTIES
    from pipeline.signoff.verify.desk_findings import write_findings
    from pipeline.signoff.verify.uploaded_files import verify_uploaded

    previous = next(ticket.files.glob("previous/*"), None)
    certificates = sorted(ticket.files.glob("trust/*/*"))
    trust = [
        Path(f"{file.parent.name}={file}") if file.parent.name in PARTIES else file for file in certificates
    ]
    others = sorted(ticket.files.glob("beside/*/*"))
    write_file(ticket.verification, write_findings(verify_uploaded(pdf, others, trust, previous)))

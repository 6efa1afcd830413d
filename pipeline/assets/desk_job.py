"""The job that carries out an order from the desk. It calls the same functions as the commands do."""

import shutil
from pathlib import Path

import dagster as dg

from pipeline.assets.display import link_to_desk
from pipeline.assets.jobs import NO_RETRIES
from pipeline.assets.workspace_run import REFUSED_TAG, RESOURCE, get_workspace_run, stop_at_refusal, tell_desk
from pipeline.ledger.durable import write_file
from pipeline.ledger.entries import act_as
from pipeline.messages import Message
from pipeline.refusal import Refusal
from pipeline.workspace.actions.confirm import confirm
from pipeline.workspace.actions.rulings import choose_source, write_rulings_file
from pipeline.workspace.contract_version import ContractVersion
from pipeline.workspace.desk_orders import Order, Ticket
from pipeline.workspace.previews.examine_file import preview_upload_in_run
from pipeline.workspace.previews.upload import deliver_upload, find_uploaded_file, set_aside
from pipeline.workspace.receiving.take_in import take_in
from pipeline.workspace.served import ServedWorkspace
from pipeline.workspace.status.freshness import require_seen
from pipeline.workspace.status.input_changes import wait_until_settled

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
    def carry_out(context: dg.OpExecutionContext) -> None:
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
        description="Carries out one request of the desk: a file, rulings, an issue, a signed PDF, a check.",
        tags=NO_RETRIES,
        executor_def=dg.in_process_executor,
    )
    def job() -> None:
        carry_out()

    return job


def _claim(ticket: Ticket) -> None:
    """Refuse an order that nobody has put their name to, or that a run has started already."""
    # Examining a file changes nothing, so it needs no name.
    is_given = bool(ticket.order.by) or ticket.order.act == "examine"
    if not (is_given and ticket.claim("started")):
        raise Refusal(Message("An order is carried out once, when the desk gives it. Give it again there."))


def _carry_out(
    context: dg.OpExecutionContext, ticket: Ticket, workspaces: dict[str, ServedWorkspace]
) -> None:
    order = ticket.order
    try:
        if order.workspace is None:
            _verify(ticket, ticket.files / order.name)
            return
        workspace = workspaces[order.workspace]
        get_workspace_run(context, workspace)
        if order.act == "examine":
            preview_upload_in_run(workspace, ticket)
            return
        with act_as(order.by):
            warnings = _change_workspace(workspace, order, ticket.files)
        for warning in warnings:
            context.log.warning(str(warning))
            tell_desk(context, workspace.folder, "warning", ticket.shorten_paths(warning))
        context.add_output_metadata(link_to_desk(workspace, "overview", order.period))
    except Refusal as refusal:
        raise Refusal(ticket.shorten_paths(refusal.message)) from None
    finally:
        shutil.rmtree(ticket.files, ignore_errors=True)


def _change_workspace(workspace: ServedWorkspace, order: Order, files: Path) -> tuple[Message, ...]:
    """Do what the order asks for, and return any warnings that its sender should see."""
    match order.act:
        case "deliver":
            deliver_upload(workspace, find_uploaded_file(files), order.mapping)
        case "rule":
            file = write_rulings_file(order, files)
            deliver_upload(
                workspace, file, choose_source(ContractVersion.read_from_workspace(workspace), file)
            )
        case "confirm":
            with workspace.open_ledger() as ledger:
                require_seen(ledger.history, order.seen)
                confirm(ledger, str(order.period), order.doubt, order.decider, order.reason)
        case "set_aside":
            with workspace.open_ledger():
                set_aside(workspace, order.kind, order.name)
        case "issue":
            from pipeline.signoff.issue.issue_report import issue

            wait_until_settled(workspace)
            with workspace.open_ledger() as ledger:
                take_in(workspace, ledger)
                require_seen(ledger.history, order.seen)
            issue(workspace, workspace.find_period(str(order.period)), order.reason or None)
        case "accept":
            from pipeline.signoff.sign.sign_report import accept

            return accept(workspace, files / order.name).warnings
    return ()


def _verify(ticket: Ticket, pdf: Path) -> None:
    """Verify an uploaded report, and leave the findings with the ticket."""
    from pipeline.signoff import PARTIES
    from pipeline.signoff.verify.desk_findings import write_findings
    from pipeline.signoff.verify.verify_report import verify

    previous = next(ticket.files.glob("previous/*"), None)
    certificates = sorted(ticket.files.glob("trust/*/*"))
    trust = [
        Path(f"{file.parent.name}={file}") if file.parent.name in PARTIES else file for file in certificates
    ]
    write_file(ticket.verification, write_findings(verify(pdf, trust, previous=previous)))

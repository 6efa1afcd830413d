"""The job that carries out what someone has asked for at the desk, by the commands' own functions."""

import shutil
from pathlib import Path

import dagster as dg

from pipeline.assets.display import desk_link
from pipeline.assets.jobs import NO_RETRIES
from pipeline.assets.workspace_run import RESOURCE, refusing, run_on
from pipeline.ledger.durable import write_file
from pipeline.ledger.entries import acting_as
from pipeline.refusal import Refusal
from pipeline.workspace.actions.confirm import confirm
from pipeline.workspace.actions.rulings import mapping_for, rulings_file
from pipeline.workspace.contract_version import ContractVersion
from pipeline.workspace.desk_orders import Order, Ticket
from pipeline.workspace.previews.examine_file import examine_for_later
from pipeline.workspace.previews.upload import hand_in, set_aside, the_file_in
from pipeline.workspace.receiving.take_in import take_in
from pipeline.workspace.served import ServedWorkspace
from pipeline.workspace.status.input_changes import wait_until_settled
from pipeline.workspace.status.period_status import require_seen

DESK_JOB = "railattest_desk"
DESK_OP = "carry_out"


def desk_job(workspaces: list[ServedWorkspace]) -> dg.JobDefinition:
    """The order is not in the run's configuration, so Dagster's UI cannot act in someone's name."""
    by_name = {workspace.name: workspace for workspace in workspaces}

    @dg.op(
        name=DESK_OP, required_resource_keys={RESOURCE}, config_schema={"ticket": str}, out=dg.Out(dg.Nothing)
    )
    def carry_out(context: dg.OpExecutionContext) -> None:
        with refusing(context):
            ticket = Ticket.find(workspaces[0].folder, context.op_config["ticket"])
            order = ticket.order
            if not ((order.by or order.act == "examine") and ticket.reaches("started")):
                raise Refusal("An order is carried out once, when the desk gives it. Give it again there.")
            try:
                if order.workspace is None:
                    _verify(ticket, ticket.files / order.name)
                    return
                workspace = by_name[order.workspace]
                run_on(context, workspace)
                if order.act == "examine":
                    examine_for_later(workspace, ticket)
                    return
                with acting_as(order.by):
                    _act(workspace, order, ticket.files)
                context.add_output_metadata(desk_link(workspace, "overview", order.period))
            except Refusal as refusal:
                raise Refusal(str(refusal).replace(f"{ticket.files}/", "")) from None
            finally:
                shutil.rmtree(ticket.files, ignore_errors=True)

    @dg.job(
        name=DESK_JOB,
        description="Carries out one request of the desk: a file, rulings, an issue, a signed PDF, a check.",
        tags=NO_RETRIES,
        executor_def=dg.in_process_executor,
    )
    def job() -> None:
        carry_out()

    return job


def _act(workspace: ServedWorkspace, order: Order, files: Path) -> None:
    match order.act:
        case "deliver":
            hand_in(workspace, the_file_in(files), order.mapping)
        case "rule":
            file = rulings_file(order, files)
            hand_in(workspace, file, mapping_for(ContractVersion.in_workspace(workspace), file))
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
            issue(workspace, workspace.period(str(order.period)), order.reason or None)
        case "accept":
            from pipeline.signoff.sign.sign_report import accept

            accept(workspace, files / order.name)


def _verify(ticket: Ticket, pdf: Path) -> None:
    from pipeline.signoff import PARTIES
    from pipeline.signoff.verify.desk_findings import findings
    from pipeline.signoff.verify.verify_report import verify

    previous = next(ticket.files.glob("previous/*"), None)
    certificates = sorted(ticket.files.glob("trust/*/*"))
    trust = [
        Path(f"{file.parent.name}={file}") if file.parent.name in PARTIES else file for file in certificates
    ]
    write_file(ticket.verification, findings(verify(pdf, trust, previous=previous)))

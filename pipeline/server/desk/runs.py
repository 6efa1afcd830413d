"""Whatever changes a workspace is a Dagster run. This module launches one, and shows it until it ends."""

from decimal import Decimal

import dagster as dg
from starlette.exceptions import HTTPException
from starlette.responses import Response

from pipeline.assets.desk_job import DESK_JOB, DESK_OP
from pipeline.assets.jobs import NO_RETRIES, QUIET
from pipeline.assets.partitions import register_periods
from pipeline.assets.workspace_run import BY_TAG, TICKET_TAG, WORKSPACE_TAG, read_step_errors
from pipeline.messages import Message, verbatim
from pipeline.server.desk.page import Page
from pipeline.workspace.desk_orders import DeskAction, Order, Ticket
from pipeline.workspace.served import DeskPage

_STEPS_SHOWN = 8
# After a run the user returns to the page that its action came from. All other actions come from "signoff".
_RETURN_PAGES: dict[DeskAction, DeskPage] = {
    "examine": "records",
    "deliver": "records",
    "set_aside": "records",
    "rule": "meeting",
    "confirm": "meeting",
}


def create_ticket(page: Page, action: DeskAction, **details: object) -> Ticket:
    """Store an order about the page's contract and period. `details` are further fields of `Order`."""
    period = page.require_period() if page.workspace_name else None
    if period is None and action in ("draft", "issue", "rule", "confirm"):
        raise HTTPException(404)
    fields = {"act": action, "workspace": page.workspace_name, "period": period.name if period else None}
    return Ticket.create(page.desk.folder, Order.model_validate(fields | details))


def find_ticket(page: Page, *actions: DeskAction) -> Ticket:
    """Return the ticket in the page's address, and make the page one about its contract and period.

    If `actions` are given, the order must be for one of them, and for the contract in the address.
    """
    ticket = Ticket.find(page.desk.folder, page.request.path_params["ticket"])
    order = ticket.order
    if actions and (order.act not in actions or order.workspace != page.workspace_name):
        raise HTTPException(404)
    page.workspace_name, page.asked_period = order.workspace, order.period
    return ticket


def link_to_progress(ticket: Ticket) -> str:
    return f"/desk/-/runs/{ticket.number}"


def start_run(page: Page, ticket: Ticket) -> Response:
    """Launch a ticket's run in the name of the form's sender, and go to the page that follows it."""
    launch_run(page, ticket, page.require_name_for_ledger())
    return page.redirect(link_to_progress(ticket))


def launch_run(page: Page, ticket: Ticket, by: str = "") -> None:
    """Launch a ticket's run, unless it has been launched already."""
    if not ticket.claim("launched"):
        return
    order = ticket.order.model_copy(update={"by": by})
    ticket.write(order)
    # Someone is waiting for this run, so it has priority over any backfill.
    tags = {BY_TAG: by, TICKET_TAG: ticket.number, "railattest/act": order.act, "dagster/priority": "10"}
    tags |= NO_RETRIES
    if order.workspace:
        tags[WORKSPACE_TAG] = order.workspace
    try:
        if order.act == "draft":
            contract = page.reader.contract
            register_periods(page.desk.instance, page.workspace, contract, contract.get_today())
            tags["dagster/partition"] = str(order.period)
            page.desk.launch(f"{order.workspace}_report", QUIET, tags)
        else:
            config = {"ops": {DESK_OP: {"config": {"ticket": ticket.number}}}}
            page.desk.launch(DESK_JOB, QUIET | config, tags)
    except BaseException:
        ticket.cancel_launch()
        raise


def show_progress(page: Page) -> Response:
    """Show a run's steps while it works, and afterwards its result or why it failed."""
    ticket = find_ticket(page)
    order = ticket.order
    # The oldest run is the desk's own. A later one was started again from Dagster's UI.
    runs = page.desk.instance.get_runs(dg.RunsFilter(tags={TICKET_TAG: ticket.number}))
    run = runs[-1] if runs else None
    return_page = _RETURN_PAGES.get(order.act, "signoff")
    steps = ticket.read_messages(run.run_id, "step") if run else []
    warnings = ticket.read_messages(run.run_id, "warning") if run else []
    if run and run.is_success:
        if order.act == "verify":
            return _show_verification(page, ticket)
        if order.act == "examine":
            return page.redirect(page.link_to(f"upload/{order.upload}", period=None))
        if not warnings:
            return page.redirect(page.link_to(return_page, done=order.act))
    return page.render(
        "run",
        200 if run and run.is_finished else 202,
        order=order,
        run=run,
        queued=run is None or run.status == dg.DagsterRunStatus.QUEUED,
        steps=steps[-_STEPS_SHOWN:],
        warnings=warnings,
        failures=_read_failures(page, ticket, run) if run and run.is_failure_or_canceled else [],
        back=page.link_to(return_page) if order.workspace else "/desk/-/verify",
    )


def _read_failures(page: Page, ticket: Ticket, run: dg.DagsterRun) -> list[Message]:
    """Return the refusals that a run left with its ticket, or else the English that Dagster has logged."""
    if refusals := ticket.read_messages(run.run_id, "refusal"):
        return refusals
    events = [entry.dagster_event for entry in page.desk.instance.all_logs(run.run_id) if entry.dagster_event]
    errors = read_step_errors(events) or [event.message or "" for event in events[-1:]]
    return [verbatim(error) for error in errors]


def _show_verification(page: Page, ticket: Ticket) -> Response:
    verification = ticket.read_verification()
    money = verification["outcome"]["money"] if verification["outcome"] else None
    amount = page.language.format_money(abs(Decimal(money["net_due"])), money["currency"]) if money else None
    return page.render(
        "verification", order=ticket.order, verification=verification, money=money, amount=amount
    )

"""This module starts an order, as a direct call or as a Dagster run, and shows it until it ends."""

import errno
import hashlib
import secrets
import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

import dagster as dg
from starlette.exceptions import HTTPException
from starlette.responses import Response

from pipeline.assets.desk_job import DESK_JOB, DESK_OP
from pipeline.assets.jobs import NO_RETRIES, QUIET
from pipeline.assets.partitions import register_periods
from pipeline.assets.workspace_run import ATTEMPT_TAG, BY_TAG, TICKET_TAG, WORKSPACE_TAG, read_step_errors
from pipeline.messages import Message
from pipeline.orders.acts import ACTS
from pipeline.server.desk.direct import is_at_work, make_direct_call
from pipeline.server.desk.page import Page
from pipeline.workspace.desk_orders import Order, Ticket

_STEPS_SHOWN = 8
# A request waits this long for a direct call, before it goes to the page that does the waiting.
_DIRECT_WAIT_SECONDS = 5
# This lock keeps the second request of a double click from finding an order half started.
_launching = threading.Lock()


@dataclass(frozen=True)
class Progress:
    """How far an order has come. A direct call has no `run`."""

    run: dg.DagsterRun | None = None
    is_success: bool = False
    failures: Sequence[Message] = ()

    @property
    def is_finished(self) -> bool:
        return self.is_success or bool(self.failures)

    @property
    def is_queued(self) -> bool:
        return self.run is None or self.run.status == dg.DagsterRunStatus.QUEUED


def create_ticket(page: Page, action: str, **details: object) -> Ticket:
    """Store an order about the page's contract and period. `details` are further fields of `Order`.

    A form that says what its page showed, with `seen`, gets the same ticket each time that the same person
    sends it. So a double click acts once.
    """
    period = page.require_period() if page.workspace_name else None
    if period is None and ACTS[action].needs_period:
        raise HTTPException(404)
    fields = {"act": action, "workspace": page.workspace_name, "period": period.name if period else None}
    order, number = Order.model_validate(fields | details), ""
    if order.seen is not None:
        request = repr((page.form_token, page.require_name(), order.model_dump_json()))
        number = hashlib.sha256(request.encode()).hexdigest()[:32]
    with _launching:
        return Ticket.create(page.desk.folder, order, number)


def find_ticket(page: Page, *actions: str) -> Ticket:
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


def start_run(page: Page, ticket: Ticket, seen: int | None = None) -> Response:
    """Give an order in the name of the form's sender, and go to its result or to the page that waits for it.

    `seen` is the last ledger entry that the sender's page showed, unless the order has it already.
    """
    launch_run(page, ticket, page.require_name_for_ledger(), seen)
    deadline = time.monotonic() + _DIRECT_WAIT_SECONDS
    while is_at_work(ticket) and time.monotonic() < deadline and not page.desk.cache.is_busy(page.workspace):
        time.sleep(0.01)
    return page.redirect(link_to_progress(ticket))


def launch_run(page: Page, ticket: Ticket, by: str = "", seen: int | None = None) -> None:
    """Start a ticket's direct call or run, unless it is under way or done. A failed one is tried again."""
    with _launching:
        if ticket.launched and _read_progress(page, ticket).failures:
            ticket.cancel_launch()
        if not ticket.claim("launched"):
            return
        try:
            order, is_long = ticket.order, ACTS[ticket.order.act].is_long
            order.by, order.attempt = by, secrets.token_hex(8)
            order.seen = order.seen if seen is None else seen
            order.is_direct = not (is_long(page.workspace, ticket) if callable(is_long) else is_long)
            ticket.write(order)
            if order.is_direct:
                make_direct_call(page, ticket).start()
                return
        except BaseException:
            ticket.cancel_launch()
            raise
    try:
        _queue_run(page, ticket)
    except BaseException:
        ticket.cancel_launch()
        raise


def _queue_run(page: Page, ticket: Ticket) -> None:
    order = ticket.order
    tags = {BY_TAG: order.by, TICKET_TAG: ticket.number, ATTEMPT_TAG: order.attempt}
    # Someone is waiting for this run, so it has priority over any backfill.
    tags |= {"railattest/act": order.act, "dagster/priority": "10", **NO_RETRIES}
    if order.workspace:
        tags[WORKSPACE_TAG] = order.workspace
    if order.act == "draft":
        contract = page.reader.contract
        register_periods(page.desk.instance, page.workspace, contract, contract.get_today())
        tags["dagster/partition"] = str(order.period)
        page.desk.launch(f"{order.workspace}_report", QUIET, tags)
    else:
        config = {"ops": {DESK_OP: {"config": {"ticket": ticket.number}}}}
        page.desk.launch(DESK_JOB, QUIET | config, tags)


def try_again(page: Page) -> Response:
    """Give a failed order again, with the files that came with it."""
    ticket = find_ticket(page)
    if not ticket.launched:
        return page.redirect(link_to_progress(ticket))
    if ticket.order.act == "examine":
        launch_run(page, ticket)
        return page.redirect(link_to_progress(ticket))
    return start_run(page, ticket)


def show_progress(page: Page) -> Response:
    """Show an order's steps while it is at work, and afterwards its result or why it failed."""
    ticket = find_ticket(page)
    with _launching:
        order, progress = ticket.order, _read_progress(page, ticket)
        is_sent_back = not ticket.launched
    act = ACTS[order.act]
    if is_sent_back:
        return page.redirect(_link_to_origin(page, ticket))
    warnings = ticket.read_messages(order.attempt, "warning")
    if progress.is_success:
        if order.act == "verify":
            return _show_verification(page, ticket)
        if order.upload:
            return page.redirect(page.link_to(f"upload/{order.upload}", period=None))
        if not warnings:
            return page.redirect(page.link_to(act.return_page, done=order.act))
    return page.render(
        "run",
        200 if progress.is_finished else 202,
        order=order,
        act=act,
        progress=progress,
        busy=order.is_direct and page.desk.cache.is_busy(page.workspace),
        steps=ticket.read_messages(order.attempt, "step")[-_STEPS_SHOWN:],
        warnings=warnings,
        back=page.link_to(act.return_page) if order.workspace else "/desk/-/verify",
    )


def _link_to_origin(page: Page, ticket: Ticket) -> str:
    """Return the page on which an order is given, which then says why the order was sent back."""
    order = ticket.order
    if order.workspace is None:
        return "/desk/-/verify"
    if order.act in ("deliver", "reread"):
        return page.link_to(f"upload/{ticket.number}", period=None, sent_back=ticket.number)
    if ACTS[order.act].suppose:
        return page.link_to(f"preview/{ticket.number}", period=None, sent_back=ticket.number)
    return page.link_to(ACTS[order.act].return_page, sent_back=ticket.number)


def _read_progress(page: Page, ticket: Ticket) -> Progress:
    """Return how far the latest try at an order has come."""
    order = ticket.order
    if order.is_direct:
        if is_at_work(ticket):
            return Progress()
        if ticket.is_done:
            return Progress(is_success=True)
        stopped = Message("The server was stopped before it had finished this. Try again.")
        return Progress(failures=ticket.read_messages(order.attempt, "refusal") or [stopped])
    # The oldest run is the desk's own. A later one was started again from Dagster's UI.
    runs = page.desk.instance.get_runs(dg.RunsFilter(tags={ATTEMPT_TAG: order.attempt}))
    if not runs:
        return Progress()
    run = runs[-1]
    if ticket.is_done or not run.is_failure_or_canceled:
        return Progress(run, is_success=run.is_finished)
    return Progress(
        run, failures=ticket.read_messages(order.attempt, "refusal") or [_explain_failure(page, run)]
    )


def _explain_failure(page: Page, run: dg.DagsterRun) -> Message:
    """Return what happened to a run that refused nothing. Its details are in Dagster's log."""
    if run.status == dg.DagsterRunStatus.CANCELED:
        return Message(
            "The run was cancelled before it had finished. Nothing was lost, so you can try again."
        )
    events = [entry.dagster_event for entry in page.desk.instance.all_logs(run.run_id) if entry.dagster_event]
    errors = read_step_errors(events)
    if not errors:
        return Message(
            "The run stopped before it had finished, for example because the server was restarted or ran "
            "out of memory. Nothing was lost, so you can try again."
        )
    if f"[Errno {errno.ENOSPC}]" in errors[0]:
        return Message(
            "The server's disk is full. Nothing was lost. Ask your administrator to free some space, "
            "and try again."
        )
    if f"[Errno {errno.EACCES}]" in errors[0] or f"[Errno {errno.EROFS}]" in errors[0]:
        return Message(
            "The server is not allowed to read or write one of the contract's files. Nothing was "
            "lost. Ask your administrator to check the permissions, and try again."
        )
    return Message(
        "The run stopped with an unexpected error. Nothing was lost, so you can try again. If it "
        "fails again, show the run in Dagster to your administrator."
    )


def _show_verification(page: Page, ticket: Ticket) -> Response:
    verification = ticket.read_verification()
    money = verification["outcome"]["money"] if verification["outcome"] else None
    amount = page.language.format_money(abs(Decimal(money["net_due"])), money["currency"]) if money else None
    return page.render(
        "verification", order=ticket.order, verification=verification, money=money, amount=amount
    )

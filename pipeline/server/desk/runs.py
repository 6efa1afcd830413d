"""Whatever changes a workspace is a Dagster run. Here it is launched, and followed to its end."""

import re

import dagster as dg
from starlette.exceptions import HTTPException
from starlette.responses import Response

from pipeline.assets.desk_job import DESK_JOB, DESK_OP
from pipeline.assets.jobs import NO_RETRIES, QUIET
from pipeline.assets.partitions import register_periods
from pipeline.assets.workspace_run import BY_TAG, TICKET_TAG, WORKSPACE_TAG
from pipeline.server.desk.page import Page
from pipeline.server.desk.verification import verification_page
from pipeline.workspace.desk_orders import DeskAction, Order, Ticket
from pipeline.workspace.served import DeskPage

_STEPS_SHOWN = 8
_COMES_FROM: dict[DeskAction, DeskPage] = {
    "examine": "records",
    "deliver": "records",
    "set_aside": "records",
    "rule": "meeting",
    "confirm": "meeting",
}


def new_ticket(page: Page, act: DeskAction, **details: object) -> Ticket:
    period = page.required_period() if page.about else None
    if period is None and act in ("draft", "issue", "rule", "confirm"):
        raise HTTPException(404)
    about = {"workspace": page.about, "period": period and period.name}
    return Ticket.create(page.desk.folder, Order.model_validate({"act": act, **about, **details}))


def ticket_of(page: Page, *acts: DeskAction) -> Ticket:
    """The one in the page's address. The page is then about its contract and period."""
    ticket = Ticket.find(page.desk.folder, page.request.path_params["ticket"])
    order = ticket.order
    if acts and (order.act not in acts or order.workspace != page.about):
        raise HTTPException(404)
    page.about, page.asked_period = order.workspace, order.period
    return ticket


def progress_url(ticket: Ticket) -> str:
    return f"/desk/-/runs/{ticket.number}"


def start(page: Page, ticket: Ticket) -> Response:
    launch(page, ticket, page.name_on_record())
    return page.go_to(progress_url(ticket))


def launch(page: Page, ticket: Ticket, by: str = "") -> None:
    if ticket.claim("launched"):
        ticket.write(order := ticket.order.model_copy(update={"by": by}))
        # Someone is waiting, so it goes before any backfill.
        tags = {BY_TAG: by, TICKET_TAG: ticket.number, "railattest/act": order.act, "dagster/priority": "10"}
        tags |= NO_RETRIES | ({WORKSPACE_TAG: order.workspace} if order.workspace else {})
        try:
            if order.act == "draft":
                contract = page.reader.contract
                register_periods(page.desk.instance, page.workspace, contract, contract.today())
                tags["dagster/partition"] = str(order.period)
                page.desk.launch(f"{order.workspace}_report", QUIET, tags)
            else:
                config = {"ops": {DESK_OP: {"config": {"ticket": ticket.number}}}}
                page.desk.launch(DESK_JOB, QUIET | config, tags)
        except BaseException:
            ticket.cancel_launch()
            raise


def progress(page: Page) -> Response:
    ticket, instance = ticket_of(page), page.desk.instance
    order = ticket.order
    run = next(iter(instance.get_runs(dg.RunsFilter(tags={TICKET_TAG: ticket.number}))[::-1]), None)
    origin = _COMES_FROM.get(order.act, "signoff")
    if run and run.is_success:
        if order.act == "verify":
            return verification_page(page, ticket)
        if order.act == "examine":
            return page.go_to(page.url(f"upload/{order.upload}", period=None))
        return page.go_to(page.url(origin, done=order.act))
    events = instance.all_logs(run.run_id) if run else []
    steps = [event.user_message for event in events if not event.is_dagster_event]
    failure = None
    if run and run.is_finished:
        happened = [event.dagster_event for event in events if event.dagster_event]
        errors = [each.step_failure_data.error for each in happened if each.is_step_failure]
        said = [(error.cause or error).message.strip() for error in errors if error]
        failure = "\n".join(said or [each.message or "" for each in happened[-1:]])
        # A refusal's message, without the name of the class that carried it.
        failure = re.sub(r"^[\w.]+\.Failure: ", "", failure)
    return page.render(
        "run",
        200 if failure is not None else 202,
        order=order,
        run=run,
        queued=run is None or run.status == dg.DagsterRunStatus.QUEUED,
        steps=steps[-_STEPS_SHOWN:],
        failure=failure,
        back=page.url(origin) if order.workspace else "/desk/-/verify",
    )

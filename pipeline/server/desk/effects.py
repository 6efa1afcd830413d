"""The preview of an order, which shows what it would do to every period before anything is recorded."""

from collections.abc import Callable, Hashable
from pathlib import Path
from tempfile import TemporaryDirectory

from starlette.exceptions import HTTPException
from starlette.responses import Response

from pipeline.orders.acts import ACTS
from pipeline.server.desk.cache import NotReady
from pipeline.server.desk.page import Page
from pipeline.server.desk.runs import create_ticket, find_ticket, link_to_progress, start_run
from pipeline.server.desk.tables import TableLinks
from pipeline.workspace.desk_orders import Ticket
from pipeline.workspace.previews.period_effects import Effects, find_effects
from pipeline.workspace.scenario import Scenario
from pipeline.workspace.snapshot import Snapshot


def propose(page: Page, action: str, **details: object) -> Response:
    """Store an order, and go to its preview. `details` are further fields of `Order`."""
    ticket = create_ticket(page, action, **details)
    return page.redirect(page.link_to(f"preview/{ticket.number}", period=None))


def read_effects(
    page: Page, key: Hashable, suppose: Callable[[Snapshot, Path], Scenario]
) -> tuple[Effects, Snapshot]:
    """Return a scenario's effects and the snapshot that they start from. `suppose` gets a scratch folder."""
    period = page.require_period()

    def compare(now: Snapshot) -> tuple[Effects, Snapshot]:
        with TemporaryDirectory(prefix="railattest-") as scratch:
            return find_effects(now, suppose(now, Path(scratch)), period), now

    effects = page.reader.read_ledger(("effects", key), compare)
    if page.reader.is_stale:
        # Nobody should decide on figures that are known to be old.
        page.reader.is_stale = False
        raise NotReady(page.desk.cache.is_busy(page.workspace), "", None, None)
    return effects


def show_preview(page: Page) -> Response:
    """Show an order in the words of templates/desk/orders/ACT.html, and then its effects."""
    ticket = _find_previewed_ticket(page)
    if ticket.launched:
        return page.redirect(link_to_progress(ticket))
    order = ticket.order
    suppose = ACTS[order.act].suppose
    assert suppose
    effects, now = read_effects(page, ticket.number, lambda now, scratch: suppose(now, order, scratch))
    if page.may_act:
        ticket.note_seen(effects.seen)
    return page.render(
        "effect",
        order=order,
        act=ACTS[order.act],
        effects=effects,
        snapshot=now,
        links=TableLinks(page.link_to, now),
    )


def record(page: Page) -> Response:
    """Carry out a previewed order, if the ledger is still as its preview showed it."""
    ticket = _find_previewed_ticket(page)
    return start_run(page, ticket, seen=page.read_number("seen", ticket.read_seen()))


def _find_previewed_ticket(page: Page) -> Ticket:
    ticket = find_ticket(page, *ACTS)
    if ACTS[ticket.order.act].suppose is None:
        raise HTTPException(404)
    return ticket

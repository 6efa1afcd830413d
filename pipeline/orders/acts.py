"""The table of everything that a person can ask the desk to do, and the one way in which it is done.

A short act is a direct call in the web server, and a long one is a Dagster run. Both call `carry_out`.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from pipeline.ledger.entries import act_as
from pipeline.ledger.store import Ledger, share_ledger
from pipeline.messages import Message
from pipeline.orders import changes
from pipeline.orders.changes import ActContext
from pipeline.orders.decisions import attach_ordered_exhibit, suppose_decided
from pipeline.workspace.actions.confirm import (
    suppose_revoked,
)
from pipeline.workspace.actions.settle import (
    suppose_settlement,
)
from pipeline.workspace.desk_orders import Order, Ticket
from pipeline.workspace.receiving.take_in import take_in
from pipeline.workspace.scenario import Scenario
from pipeline.workspace.served import DeskPage, ServedWorkspace
from pipeline.workspace.snapshot import Snapshot
from pipeline.workspace.status.unseen_changes import require_seen

_RECORD_IT = Message("Record it")


@dataclass(frozen=True)
class DeskAct:
    """One kind of order: its words, and the functions that preview it and carry it out."""

    # The heading while it is at work, and the sentence that the next page begins with once it is done.
    title: Message
    success: Message | None = None
    return_page: DeskPage = "signoff"
    # This changes the workspace, and may return sentences that the user reads in place of `success`.
    change: Callable[[ActContext], Sequence[Message] | None] | None = None
    # This gives the scenario for the preview page. Its last argument is a folder for the scenario's rows.
    suppose: Callable[[Snapshot, Order, Path], Scenario] | None = None
    button: Message = _RECORD_IT
    # This takes in whatever `change` would take in on its way, so that the user has to have seen that too.
    catch_up: Callable[[ActContext], object] | None = None
    # Whether it is left to a Dagster run. The second form looks at the order and its files.
    is_long: bool | Callable[[ServedWorkspace, Ticket], bool] = False
    needs_period: bool = False


def carry_out(workspace: ServedWorkspace, ledger: Ledger, ticket: Ticket) -> Sequence[Message]:
    """Carry out an order in its sender's name, and return what the sender should read afterwards.

    The check of what the sender saw and the change itself happen under one lock, which is `ledger`'s.
    """
    order = ticket.order
    act, context = ACTS[order.act], ActContext(workspace, ledger, order, ticket.files)
    assert act.change, order.act
    with share_ledger(ledger), act_as(order.by):
        if act.catch_up:
            act.catch_up(context)
        if order.seen is not None:
            require_seen(ledger.history, order.seen)
        return act.change(context) or ()


ACTS = {
    "examine": DeskAct(Message("Reading the file"), return_page="records", is_long=True),
    "deliver": DeskAct(
        Message("Taking in the file"),
        Message("The file is in the ledger."),
        "records",
        change=changes.deliver_file,
        catch_up=changes.catch_up_for_file,
        is_long=changes.is_long_delivery,
    ),
    "reread": DeskAct(
        Message("Reading the file again"),
        Message("The file is now read in the new way."),
        "records",
        change=changes.reread_file,
        is_long=changes.is_long_delivery,
    ),
    "withdraw": DeskAct(
        Message("Withdrawing the file"),
        Message("The file is withdrawn."),
        "records",
        change=changes.withdraw_file,
        suppose=changes.suppose_withdrawal,
        button=Message("Withdraw it"),
    ),
    "set_aside": DeskAct(
        Message("Setting the file aside"),
        Message("The file was moved out of the inbox. It is kept, but it is not read."),
        "records",
        change=changes.set_file_aside,
    ),
    "rule": DeskAct(
        Message("Recording the rulings"),
        Message("The rulings are in the ledger."),
        "meeting",
        change=changes.record_rulings,
        suppose=suppose_decided,
        catch_up=changes.take_in_decided_kinds,
        needs_period=True,
    ),
    "confirm": DeskAct(
        Message("Recording the confirmation"),
        Message("The confirmation is in the ledger."),
        "meeting",
        change=changes.record_confirmation,
        suppose=changes.suppose_confirmation,
        needs_period=True,
    ),
    "settle": DeskAct(
        Message("Recording the settlement"),
        Message("The settlement is in the ledger."),
        "periods",
        change=changes.record_settlement,
        suppose=suppose_settlement,
        catch_up=lambda context: changes.take_in_settled(context, "settlements"),
    ),
    "comment": DeskAct(
        Message("Recording the comment"),
        Message("The comment is in the ledger. The next draft or revision prints it."),
        change=changes.record_comment,
        needs_period=True,
    ),
    "revoke": DeskAct(
        Message("Revoking the confirmation"),
        Message("The confirmation is revoked."),
        "meeting",
        change=changes.record_revocation,
        suppose=lambda now, order, scratch: suppose_revoked(now, order.confirmation),
        needs_period=True,
    ),
    "attach": DeskAct(
        Message("Attaching the exhibit"),
        Message("The exhibit is in the ledger."),
        "meeting",
        change=lambda context: attach_ordered_exhibit(context.workspace, context.order, context.files),
        needs_period=True,
    ),
    "draft": DeskAct(
        Message("Making the draft"), Message("The draft is ready."), is_long=True, needs_period=True
    ),
    "issue": DeskAct(
        Message("Issuing the report"),
        Message("The report is issued."),
        change=changes.issue_report,
        catch_up=lambda context: take_in(context.workspace, context.ledger),
        is_long=True,
        needs_period=True,
    ),
    "accept": DeskAct(
        Message("Recording the signed report"),
        changes.SIGNED_ON_RECORD,
        change=changes.accept_signed_report,
        is_long=True,
    ),
    "verify": DeskAct(Message("Verifying the report"), is_long=True),
}

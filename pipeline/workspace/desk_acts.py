"""The table of everything that a person can ask the desk to do, and the one way in which it is done.

A short act is a direct call in the web server, and a long one is a Dagster run. Both call `carry_out`.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from pipeline.ledger.entries import act_as
from pipeline.ledger.originals import Originals, hash_file
from pipeline.ledger.store import Ledger, share_ledger
from pipeline.messages import Message
from pipeline.workspace.actions.comment import add_comment
from pipeline.workspace.actions.confirm import (
    confirm,
    revoke_confirmation,
    suppose_confirmed,
    suppose_revoked,
)
from pipeline.workspace.actions.rulings import choose_source
from pipeline.workspace.actions.settle import (
    choose_settlement_source,
    suppose_settlement,
    write_settlement_file,
)
from pipeline.workspace.actions.withdraw import suppose_withdrawn, withdraw_delivery
from pipeline.workspace.contract_version import ContractVersion
from pipeline.workspace.desk_orders import SMALL_FILE_BYTES, Order, Ticket
from pipeline.workspace.meeting_acts import attach_ordered_exhibit, suppose_decided, write_decisions
from pipeline.workspace.previews.forecast import fingerprint_inputs
from pipeline.workspace.previews.upload import deliver_upload, find_uploaded_file, save_mapping, set_aside
from pipeline.workspace.receiving.take_in import take_in, take_kind, take_version
from pipeline.workspace.scenario import Scenario
from pipeline.workspace.served import DeskPage, ServedWorkspace
from pipeline.workspace.snapshot import Snapshot, find_provisional_date, take_snapshot
from pipeline.workspace.status.input_changes import list_settled_inbox, list_unsettled_files
from pipeline.workspace.status.unseen_changes import LedgerChanged, require_seen

_RECORD_IT = Message("Record it")
_SIGNED_ON_RECORD = Message("The signed report is on record.")


@dataclass(frozen=True)
class ActContext:
    """What an act works with. `files` is the folder of the files that came with the order.

    The ledger is open and locked. A function that opens the workspace's ledger itself is given this one.
    """

    workspace: ServedWorkspace
    ledger: Ledger
    order: Order
    files: Path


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


def take_in_settled(context: ActContext, kind: str) -> None:
    """Take in the contract, and those files of one kind in the inbox that have stopped changing."""
    take_version(context.workspace, context.ledger)
    take_kind(context.workspace, context.ledger, kind, list_settled_inbox(context.workspace))


def _is_long_delivery(workspace: ServedWorkspace, ticket: Ticket) -> bool:
    """Return whether the file is large, or has to wait behind one of its kind that is still being copied."""
    file = find_uploaded_file(ticket.files)
    if file.path.stat().st_size > SMALL_FILE_BYTES:
        return True
    unsettled = [other for other in list_unsettled_files(workspace) if other.kind == file.kind]
    # The ledger may be locked, so its store of originals is asked which of them it has already.
    return any(
        other.path.stat().st_size > SMALL_FILE_BYTES
        or not Originals(workspace.store).has(hash_file(other.path))
        for other in unsettled
    )


def _deliver(context: ActContext) -> None:
    _require_same_inputs(context)
    deliver_upload(context.workspace, find_uploaded_file(context.files), context.order.mapping)


def _catch_up_for_file(context: ActContext) -> None:
    """Take in the files that wait, unless the file's preview has included them in what it showed."""
    if not context.order.inputs:
        take_in_settled(context, context.order.kind)


def _require_same_inputs(context: ActContext) -> None:
    order = context.order
    if order.inputs and order.inputs != fingerprint_inputs(
        context.workspace, context.ledger.history, order.kind
    ):
        raise LedgerChanged(
            Message(
                "Nothing was recorded, because the terms or the files that wait in the inbox have changed "
                "since that page was shown. This page shows how things stand now. Check it, and then decide "
                "again."
            )
        )


def _reread(context: ActContext) -> None:
    _require_same_inputs(context)
    save_mapping(context.workspace, find_uploaded_file(context.files), context.order.mapping)


def _withdraw(context: ActContext) -> None:
    order = context.order
    delivery = context.ledger.history.get_delivery(order.entry or 0)
    withdraw_delivery(context.ledger, delivery, order.reason, keep_out=order.keep_out)


def _suppose_withdrawn(now: Snapshot, order: Order, scratch: Path) -> Scenario:
    return suppose_withdrawn(now, now.history.get_delivery(order.entry or 0), keep_out=order.keep_out)


def _take_in_decided_kinds(context: ActContext) -> None:
    take_in_settled(context, "rulings")
    if context.order.downtime:
        take_in_settled(context, "downtime")


def _rule(context: ActContext) -> None:
    for file in write_decisions(take_snapshot(context.ledger), context.order, context.files):
        source = choose_source(ContractVersion.read_from_workspace(context.workspace), file)
        deliver_upload(context.workspace, file, source)


def _revoke(context: ActContext) -> None:
    order = context.order
    revoke_confirmation(context.ledger, order.confirmation, order.decider, order.reason)


def _settle(context: ActContext) -> None:
    file = write_settlement_file(context.order, context.files)
    source = choose_settlement_source(ContractVersion.read_from_workspace(context.workspace), file)
    deliver_upload(context.workspace, file, source)


def _confirm(context: ActContext) -> None:
    order = context.order
    confirm(context.ledger, str(order.period), order.doubt, order.decider, order.reason)


def _suppose_confirmed(now: Snapshot, order: Order, scratch: Path) -> Scenario:
    period = now.calendar.parse_period(str(order.period))
    as_of = find_provisional_date(now.agreement.contract, period)
    computation = now.start_computation(period, as_of, with_outlook=False)
    return suppose_confirmed(now, computation, order.doubt, order.decider, order.reason)


def _set_aside(context: ActContext) -> None:
    set_aside(context.workspace, context.order.kind, context.order.name)


def _issue(context: ActContext) -> None:
    # The modules for signing are imported late, as the PDF libraries take seconds to load.
    from pipeline.signoff.issue.issue_report import issue

    workspace, order = context.workspace, context.order
    issue(workspace, workspace.find_period(str(order.period)), order.reason or None)


def _accept(context: ActContext) -> Sequence[Message]:
    from pipeline.signoff.sign.sign_report import accept

    entry_before = context.ledger.history.entry
    signed = accept(context.workspace, context.files / context.order.name)
    history = context.ledger.history
    latest = history.list_revisions(signed.period)[-1]
    names = {"period": signed.period, "number": signed.revision, "latest": latest.number}
    sentences = []
    if history.entry == entry_before:
        sentences.append(
            Message(
                "This file is revision {number:d} of {period}. All its signatures were on record already.",
                **names,
            )
        )
    elif signed.revision != latest.number or signed.period != context.order.period:
        sentences.append(
            Message("This file is revision {number:d} of {period}, and is recorded under that.", **names)
        )
    elif signed.warnings:
        sentences.append(_SIGNED_ON_RECORD)
    if signed.revision != latest.number:
        sentences.append(
            Message(
                "Revision {number:d} is superseded by revision {latest:d}. A signature on it does not count "
                "for revision {latest:d}.",
                **names,
            )
        )
        if not latest.signed_by_both:
            sentences.append(Message("Revision {latest:d} is not yet signed by both parties.", **names))
    return [*sentences, *signed.warnings]


def _comment(context: ActContext) -> None:
    workspace, order = context.workspace, context.order
    add_comment(workspace, workspace.find_period(str(order.period)), order.party, order.comment)


ACTS = {
    "examine": DeskAct(Message("Reading the file"), return_page="records", is_long=True),
    "deliver": DeskAct(
        Message("Taking in the file"),
        Message("The file is in the ledger."),
        "records",
        change=_deliver,
        catch_up=_catch_up_for_file,
        is_long=_is_long_delivery,
    ),
    "reread": DeskAct(
        Message("Reading the file again"),
        Message("The file is now read in the new way."),
        "records",
        change=_reread,
        is_long=_is_long_delivery,
    ),
    "withdraw": DeskAct(
        Message("Withdrawing the file"),
        Message("The file is withdrawn."),
        "records",
        change=_withdraw,
        suppose=_suppose_withdrawn,
        button=Message("Withdraw it"),
    ),
    "set_aside": DeskAct(
        Message("Setting the file aside"),
        Message("The file has left the inbox and is set aside. It is kept, but not read."),
        "records",
        change=_set_aside,
    ),
    "rule": DeskAct(
        Message("Recording the rulings"),
        Message("The rulings are in the ledger."),
        "meeting",
        change=_rule,
        suppose=suppose_decided,
        catch_up=_take_in_decided_kinds,
        needs_period=True,
    ),
    "confirm": DeskAct(
        Message("Recording the confirmation"),
        Message("The confirmation is in the ledger."),
        "meeting",
        change=_confirm,
        suppose=_suppose_confirmed,
        needs_period=True,
    ),
    "settle": DeskAct(
        Message("Recording the settlement"),
        Message("The settlement is in the ledger."),
        "periods",
        change=_settle,
        suppose=suppose_settlement,
        catch_up=lambda context: take_in_settled(context, "settlements"),
    ),
    "comment": DeskAct(
        Message("Recording the comment"),
        Message("The comment is in the ledger. The next draft or revision prints it."),
        change=_comment,
        needs_period=True,
    ),
    "revoke": DeskAct(
        Message("Revoking the confirmation"),
        Message("The confirmation is revoked."),
        "meeting",
        change=_revoke,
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
        Message("Making the draft"), Message("The draft is made."), is_long=True, needs_period=True
    ),
    "issue": DeskAct(
        Message("Issuing the report"),
        Message("The report is issued."),
        change=_issue,
        catch_up=lambda context: take_in(context.workspace, context.ledger),
        is_long=True,
        needs_period=True,
    ),
    "accept": DeskAct(
        Message("Taking back the signed report"),
        _SIGNED_ON_RECORD,
        change=_accept,
        is_long=True,
    ),
    "verify": DeskAct(Message("Verifying the report"), is_long=True),
}

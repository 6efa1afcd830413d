"""This module makes the change that each kind of order asks for, through the same code as the commands."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from pipeline.ledger.originals import Originals, hash_file
from pipeline.ledger.store import Ledger
from pipeline.messages import Message
from pipeline.orders.decisions import write_decisions
from pipeline.workspace.actions.comment import add_comment
from pipeline.workspace.actions.confirm import (
    confirm,
    revoke_confirmation,
    suppose_confirmed,
)
from pipeline.workspace.actions.rulings import choose_source
from pipeline.workspace.actions.settle import (
    choose_settlement_source,
    write_settlement_file,
)
from pipeline.workspace.actions.withdraw import suppose_withdrawn, withdraw_delivery
from pipeline.workspace.contract_version import ContractVersion
from pipeline.workspace.desk_orders import SMALL_FILE_BYTES, Order, Ticket
from pipeline.workspace.previews.forecast import fingerprint_inputs
from pipeline.workspace.previews.upload import deliver_upload, find_uploaded_file, save_mapping, set_aside
from pipeline.workspace.receiving.take_in import take_kind, take_version
from pipeline.workspace.scenario import Scenario
from pipeline.workspace.served import ServedWorkspace
from pipeline.workspace.snapshot import Snapshot, find_provisional_date, take_snapshot
from pipeline.workspace.status.input_changes import list_settled_inbox, list_unsettled_files
from pipeline.workspace.status.unseen_changes import LedgerChanged

SIGNED_ON_RECORD = Message("The signed report is on record.")


@dataclass(frozen=True)
class ActContext:
    """What an act works with. `files` is the folder of the files that came with the order.

    The ledger is open and locked. A function that opens the workspace's ledger itself is given this one.
    """

    workspace: ServedWorkspace
    ledger: Ledger
    order: Order
    files: Path


def take_in_settled(context: ActContext, kind: str) -> None:
    """Take in the contract, and those files of one kind in the inbox that have stopped changing."""
    take_version(context.workspace, context.ledger)
    take_kind(context.workspace, context.ledger, kind, list_settled_inbox(context.workspace))


def is_long_delivery(workspace: ServedWorkspace, ticket: Ticket) -> bool:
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


def deliver_file(context: ActContext) -> None:
    _require_same_inputs(context)
    deliver_upload(context.workspace, find_uploaded_file(context.files), context.order.mapping)


def catch_up_for_file(context: ActContext) -> None:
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
                "Nothing was recorded, because the terms or the files in the inbox have changed "
                "since you opened the previous page. This page shows the current state. Check it, "
                "and then decide again."
            )
        )


def reread_file(context: ActContext) -> None:
    _require_same_inputs(context)
    save_mapping(context.workspace, find_uploaded_file(context.files), context.order.mapping)


def withdraw_file(context: ActContext) -> None:
    order = context.order
    delivery = context.ledger.history.get_delivery(order.entry or 0)
    withdraw_delivery(context.ledger, delivery, order.reason, keep_out=order.keep_out)


def suppose_withdrawal(now: Snapshot, order: Order, scratch: Path) -> Scenario:
    return suppose_withdrawn(now, now.history.get_delivery(order.entry or 0), keep_out=order.keep_out)


def take_in_decided_kinds(context: ActContext) -> None:
    take_in_settled(context, "rulings")
    if context.order.downtime:
        take_in_settled(context, "downtime")


def record_rulings(context: ActContext) -> None:
    for file in write_decisions(take_snapshot(context.ledger), context.order, context.files):
        source = choose_source(ContractVersion.read_from_workspace(context.workspace), file)
        deliver_upload(context.workspace, file, source)


def record_revocation(context: ActContext) -> None:
    order = context.order
    revoke_confirmation(context.ledger, order.confirmation, order.decider, order.reason)


def record_settlement(context: ActContext) -> None:
    file = write_settlement_file(context.order, context.files)
    source = choose_settlement_source(ContractVersion.read_from_workspace(context.workspace), file)
    deliver_upload(context.workspace, file, source)


def record_confirmation(context: ActContext) -> None:
    order = context.order
    confirm(context.ledger, str(order.period), order.doubt, order.decider, order.reason)


def suppose_confirmation(now: Snapshot, order: Order, scratch: Path) -> Scenario:
    period = now.calendar.parse_period(str(order.period))
    as_of = find_provisional_date(now.agreement.contract, period)
    computation = now.start_computation(period, as_of, with_outlook=False)
    return suppose_confirmed(now, computation, order.doubt, order.decider, order.reason)


def set_file_aside(context: ActContext) -> None:
    set_aside(context.workspace, context.order.kind, context.order.name)


def issue_report(context: ActContext) -> None:
    # The modules for signing are imported late, as the PDF libraries take seconds to load.
    from pipeline.signoff.issue.issue_report import issue

    workspace, order = context.workspace, context.order
    issue(workspace, workspace.find_period(str(order.period)), order.reason or None)


def accept_signed_report(context: ActContext) -> Sequence[Message]:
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
            Message(
                "This file is revision {number:d} of {period}. Its signatures are recorded for that "
                "revision.",
                **names,
            )
        )
    elif signed.warnings:
        sentences.append(SIGNED_ON_RECORD)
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


def record_comment(context: ActContext) -> None:
    workspace, order = context.workspace, context.order
    add_comment(workspace, workspace.find_period(str(order.period)), order.party, order.comment)

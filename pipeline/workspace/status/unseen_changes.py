"""This module refuses an act whose sender has not seen the ledger as it now stands."""

from pipeline.ledger.entries import Entry
from pipeline.ledger.history import History
from pipeline.messages import Message
from pipeline.refusal import Refusal
from pipeline.workspace.status.revisions import list_events_since


class LedgerChanged(Refusal):
    """The ledger has changed since the page on which an order was given."""


def require_seen(history: History, seen: int) -> None:
    """Refuse an act if figures or issued reports may have changed since the entry that its page showed."""
    changing = {event.entry for event in list_events_since(history, seen)}
    unseen = [entry for entry in history.entries[seen:] if entry.seq in changing or entry.kind == "issue"]
    if unseen:
        raise LedgerChanged(
            Message(
                "Nothing was recorded, because the ledger has changed since you opened the previous "
                "page. {change} This page shows the current state. Check it, and then decide again.",
                change=_describe_change(history, unseen[-1]),
            )
        )


def _describe_change(history: History, entry: Entry) -> Message:
    if entry.kind == "issue":
        return Message(
            "{name} has issued revision {number:d} of {period}.",
            name=entry.who,
            number=entry.body["revision"],
            period=entry.body["quarter"],
        )
    if entry.kind == "delivery":
        delivery = history.get_delivery(entry.seq)
        if delivery.kind == "rulings":
            return Message("{name} has recorded rulings.", name=entry.who)
        return Message("{name} has added the file {file}.", name=entry.who, file=delivery.name)
    if entry.kind == "withdrawal":
        file = history.get_delivery(entry.body["delivery"]).name
        return Message("{name} has withdrawn the file {file}.", name=entry.who, file=file)
    if entry.kind in ("confirmation", "revocation"):
        return Message("{name} has confirmed records in doubt, or revoked a confirmation.", name=entry.who)
    return Message("{name} has changed the terms, or how files are read.", name=entry.who)

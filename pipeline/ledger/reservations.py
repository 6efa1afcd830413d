"""This module finds the parties' reservations in the ledger, and whether each still stands."""

from dataclasses import dataclass
from typing import Literal

from pipeline.ledger.history import History, RecordedSignature, Revision


@dataclass(frozen=True)
class ReservationEnd:
    """This is the signature that ended a reservation, and the report that it was given on."""

    how: Literal["signed_without", "lifted"]
    revision: Revision
    signature: RecordedSignature


@dataclass(frozen=True)
class Reservation:
    """A reservation is what a party did not agree to when it signed a revision.

    It stands until that party signs a later revision of the same period without one, or signs a report that
    was issued later and lifts it. `signature.entry` is the ledger entry of the signature, and
    `revision.entry` that of the revision's issue.
    """

    text: str
    revision: Revision
    signature: RecordedSignature
    end: ReservationEnd | None

    @property
    def party(self) -> str:
        return self.signature.party

    @property
    def period(self) -> str:
        return self.revision.period

    def to_document(self) -> dict[str, object]:
        """Return the reservation as the JSON of `verify` and of `status` has it."""
        return {
            "party": self.party,
            "period": self.period,
            "revision": self.revision.number,
            "text": self.text,
            "ledger_entry": self.signature.entry,
        }


def list_reservations(history: History) -> list[Reservation]:
    """Return every reservation, standing or ended, in the order in which they were entered."""
    signed = [(revision, each) for revision in history.list_revisions() for each in revision.signatures]
    signed.sort(key=lambda pair: pair[1].entry)
    return [
        Reservation(signature.reservation, revision, signature, _find_end(revision, signature, signed))
        for revision, signature in signed
        if signature.reservation and signature.party in ("operator", "contractor")
    ]


def list_standing_reservations(history: History, period: object = None) -> list[Reservation]:
    """Return the reservations that still stand, on one period or on all."""
    return [
        each
        for each in list_reservations(history)
        if each.end is None and (period is None or each.period == str(period))
    ]


def _find_end(
    reserved: Revision, reserving: RecordedSignature, signed: list[tuple[Revision, RecordedSignature]]
) -> ReservationEnd | None:
    for revision, signature in signed:
        if signature.party != reserving.party or revision.entry <= reserved.entry:
            continue
        if reserved.period in signature.lifts and signature.entry > reserving.entry:
            return ReservationEnd("lifted", revision, signature)
        if revision.period == reserved.period and not signature.reservation:
            return ReservationEnd("signed_without", revision, signature)
    return None

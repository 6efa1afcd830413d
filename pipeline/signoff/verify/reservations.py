"""This module checks what the issuer's ledger says about reservations against what the parties signed."""

from collections.abc import Iterable, Iterator

from pipeline.ledger.history import History, Revision
from pipeline.ledger.reservations import Reservation, list_reservations
from pipeline.messages import Message
from pipeline.signoff import PARTY_WORDS
from pipeline.signoff.sign.proofs import is_misquoted, is_proved
from pipeline.signoff.verify.signatures import Signature
from pipeline.signoff.verify.trust import Signers, Trust


def find_misquoted_signatures(history: History) -> Iterator[Message]:
    """Yield a fault for each entry whose reservation or lifting is not the one that its proof covers."""
    for revision in history.list_revisions():
        for signature in revision.signatures:
            if is_misquoted(signature, revision, history):
                yield Message(
                    "Entry {entry:d} does not record the reservations that the {party} made or lifted when "
                    "it signed {period} r{number:d}.",
                    entry=signature.entry,
                    party=PARTY_WORDS.get(signature.party, signature.party),
                    period=revision.period,
                    number=revision.number,
                )


def warn_of_unproved_ends(history: History, trust: Trust, signers: Signers) -> Iterator[Message]:
    """Yield a warning for each reservation that has ended only by the issuer's word."""
    for reservation in list_reservations(history):
        if reservation.end and not _is_end_proved(reservation, history, trust, signers):
            revision = reservation.end.revision
            yield Message(
                "According to the ledger, the {party} ended its reservation on {period} when it signed "
                "{other} r{number:d}. Nothing here proves that. If it did not, the reservation stands: "
                "“{text}”",
                party=PARTY_WORDS[reservation.party],
                period=reservation.period,
                other=revision.period,
                number=revision.number,
                text=reservation.text,
            )


def rests_on_unproved_end(revision: Revision, history: History, trust: Trust, signers: Signers) -> bool:
    """Return whether a report counts as agreed only because a reservation has ended by the issuer's word."""
    return any(
        each.revision.entry < revision.entry
        and each.end.signature.entry > revision.upto
        and each.end.revision is not revision
        and not _is_end_proved(each, history, trust, signers)
        for each in list_reservations(history)
        if each.end
    )


def _is_end_proved(reservation: Reservation, history: History, trust: Trust, signers: Signers) -> bool:
    assert reservation.end
    revision, signature = reservation.end.revision, reservation.end.signature
    is_own_key = signature.certificate == reservation.signature.certificate or trust.recognises(
        signature.party, signature.certificate, signers
    )
    return bool(is_own_key) and is_proved(signature, revision, history)


def find_idle_lifts(party: str, lifts: Iterable[str], standing: Iterable[Reservation]) -> list[str]:
    """Return those of the lifted periods on which that party has none of the standing reservations."""
    reserved = {each.period for each in standing if each.party == party}
    return [period for period in lifts if period not in reserved]


def warn_of_idle_lifts(signature: Signature, standing: Iterable[Reservation]) -> Iterator[Message]:
    for period in find_idle_lifts(signature.party, signature.lifts, standing):
        yield Message(
            "The {party}'s signature lifts a reservation on {period}, but this ledger shows no standing "
            "reservation by that party on an earlier report.",
            party=PARTY_WORDS[signature.party],
            period=period,
        )

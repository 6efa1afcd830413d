"""This module decides whether a signature may lift the reservations that its party names."""

from collections.abc import Sequence
from pathlib import Path

from pipeline.ledger.history import History, Revision
from pipeline.ledger.reservations import Reservation, list_standing_reservations
from pipeline.messages import Message, join_messages, list_in_words
from pipeline.refusal import Refusal
from pipeline.signoff import PARTY_WORDS
from pipeline.signoff.evidence.report_file import ReportFile, read_pdf
from pipeline.signoff.verify.result import Verification
from pipeline.signoff.verify.signatures import read_signatures


def list_liftable_reservations(history: History, revision: Revision) -> list[Reservation]:
    """Return the standing reservations on the reports that were issued before this revision."""
    return [each for each in list_standing_reservations(history) if each.revision.entry < revision.entry]


def choose_lifts(
    party: str,
    names: Sequence[str],
    verification: Verification,
    liftable: Sequence[Reservation] | None,
    previous: Path | None,
) -> list[str]:
    """Return the named periods as the contract spells them. Refuse one that has no reservation to lift.

    Outside a workspace, `liftable` is None. The report's own ledger then tells, and the party's copy of the
    previous report, since the party may have signed that one after this one was issued.
    """
    recomputed = verification.recomputed
    if not names or recomputed is None:
        return []
    calendar = recomputed.results.inputs.agreement.contract.calendar
    periods = [period.name for period in sorted({calendar.parse_period(name) for name in names})]
    standing = recomputed.reservations if liftable is None else liftable
    reserved = {each.period for each in standing if each.party == party}
    if liftable is None and previous:
        reserved |= _find_reserved_period(party, previous, verification)
    for period in periods:
        if period not in reserved:
            raise Refusal(_explain_idle_lift(party, period, reserved, in_workspace=liftable is not None))
    return periods


def _find_reserved_period(party: str, previous: Path, verification: Verification) -> set[str]:
    pdf = read_pdf(previous)
    statement = ReportFile(pdf).statement
    has_reserved = any(each.party == party and each.reservation for each in read_signatures(pdf))
    return {statement.period} if has_reserved and statement != verification.statement else set()


def _explain_idle_lift(party: str, period: str, reserved: set[str], *, in_workspace: bool) -> Message:
    sentences = [
        Message(
            "Nothing was signed. The {party} has no standing reservation on {period} that this report could "
            "lift: only a report that was issued later can lift one.",
            party=PARTY_WORDS[party],
            period=period,
        )
    ]
    if reserved:
        sentences.append(
            Message(
                "This report can lift the reservations on {periods}.", periods=list_in_words(sorted(reserved))
            )
        )
    if in_workspace:
        sentences.append(Message("Leave --lifts out, or first `accept` the report with the reservation."))
    else:
        sentences.append(Message("Leave --lifts out, or give the report with the reservation as --previous."))
    return join_messages(" ", sentences)

"""A confirmation ends a doubt, by saying that the suspected records are right as they stand.

A revocation takes a confirmation back. Both stay in the ledger.
"""

from checks.doubts import CHECKS
from pipeline.contract.toml_reader import find_nearest
from pipeline.figures.compute import Computation
from pipeline.figures.judging.doubts import MISSING_RECORDS, list_doubts_in_windows
from pipeline.figures.records import Confirmed
from pipeline.figures.suspects import Doubt
from pipeline.ledger.history import Confirmation, History
from pipeline.ledger.store import Ledger
from pipeline.messages import Message
from pipeline.refusal import Refusal
from pipeline.workspace.scenario import Scenario
from pipeline.workspace.snapshot import (
    Snapshot,
    find_provisional_date,
    list_standing_confirmations,
    take_snapshot,
)


def find_suspects(computation: Computation, code: str) -> list[Doubt]:
    """Return a check's unconfirmed suspects in the period, and in the windows of its terms."""
    if code not in CHECKS:
        raise Refusal(
            Message(
                '"{code}" is not the code of a doubt. The nearest is {nearest}.',
                code=code,
                nearest=find_nearest(code, list(CHECKS)),
            )
        )
    return list_doubts_in_windows(computation.inputs, computation.results.terms, code)


def confirm(ledger: Ledger, period_name: str, code: str, by: str, reason: str) -> Confirmation:
    """Record that the suspects of one doubt in a period are right."""
    by, reason = by.strip(), reason.strip()
    if not (by and reason):
        raise Refusal(Message("Say who confirms the records, and why: the report prints both."))
    if code in MISSING_RECORDS:
        raise Refusal(
            Message("{code} cannot be confirmed. Deliver the missing records, or a nil return.", code=code)
        )
    require_printable_name(by)
    now = take_snapshot(ledger)
    period = now.calendar.parse_period(period_name)
    as_of = find_provisional_date(now.agreement.contract, period)
    marks = _collect_marks(now.start_computation(period, as_of, with_outlook=False), code)
    if not marks:
        raise Refusal(
            Message(
                "The doubt {code} applies to no record of {period}, so nothing was confirmed. `railattest "
                "report {period}` takes in new files and names the doubts.",
                period=period.name,
                code=code,
                at_desk=Message("That doubt applies to no record of {period}, so nothing was confirmed."),
            )
        )
    body = {"period": period.name, "code": code, "by": by, "reason": reason, "suspects": sorted(marks)}
    with ledger.transaction():
        ledger.append("confirmation", body)
    return ledger.history.confirmations[-1]


def revoke_confirmation(ledger: Ledger, entry: int, by: str, reason: str) -> Confirmation:
    """Record that the confirmation in this ledger entry no longer holds, and return it as revoked."""
    by, reason = by.strip(), reason.strip()
    if not (by and reason):
        raise Refusal(Message("Say who revokes the confirmation, and why: both go on record."))
    require_printable_name(by)
    find_standing_confirmation(ledger.history, entry)
    with ledger.transaction():
        ledger.append("revocation", {"confirmation": entry, "by": by, "reason": reason})
    return ledger.history.get_confirmation(entry)


def find_standing_confirmation(history: History, entry: int) -> Confirmation:
    """Return the confirmation in this entry. Refuse if there is none, or if it is revoked."""
    found = next((each for each in history.confirmations if each.entry == entry), None)
    if found and found.revocation:
        raise Refusal(
            Message(
                "{by} has already revoked that confirmation, in entry {entry:d}: {reason}",
                by=found.revocation.by,
                entry=found.revocation.entry,
                reason=found.revocation.reason,
            )
        )
    if found:
        return found
    standing = [
        f"{each.entry} ({each.code}, {each.period})" for each in history.confirmations if not each.revocation
    ]
    if not standing:
        raise Refusal(Message("No confirmation is in force, so there is none to revoke."))
    raise Refusal(
        Message(
            "Entry {entry:d} is not a confirmation. Name one of these entries: {entries}.",
            entry=entry,
            entries=", ".join(standing),
        )
    )


def require_printable_name(name: str) -> None:
    """Refuse a name that page one could not print, since its entry would stop every later `issue`."""
    if not name.isascii():
        # This is imported late, as the PDF libraries take seconds to load.
        from pipeline.report.pdf.render import require_printable

        require_printable(name)


def suppose_confirmed(now: Snapshot, computation: Computation, code: str, by: str, reason: str) -> Scenario:
    """Return the scenario in which a doubt has been confirmed in the computation's period."""
    confirmed = Confirmed(code, by, reason, _collect_marks(computation, code))
    return Scenario(confirmations=[*now.confirmations, confirmed])


def suppose_revoked(now: Snapshot, entry: int) -> Scenario:
    """Return the scenario in which the confirmation in this entry has been revoked."""
    revoked = find_standing_confirmation(now.history, entry)
    others = (each for each in now.history.confirmations if each is not revoked)
    return Scenario(confirmations=list_standing_confirmations(others))


def _collect_marks(computation: Computation, code: str) -> frozenset[str]:
    return frozenset(
        mark for doubt in find_suspects(computation, code) for mark in doubt.suspects.rows["mark"]
    )

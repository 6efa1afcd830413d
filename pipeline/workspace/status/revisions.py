"""This module finds an issued revision's figures, and what has entered the ledger since."""

import hashlib

from pipeline.contract import Period
from pipeline.ledger.history import History, Revision
from pipeline.ledger.store import Ledger
from pipeline.messages import Message
from pipeline.refusal import Refusal
from pipeline.report.contents import LedgerEvent
from pipeline.workspace.layout import Workspace
from pipeline.workspace.snapshot import Snapshot, take_snapshot


def find_revision(history: History, period: Period, number: int) -> Revision:
    issued = {revision.number: revision for revision in history.list_revisions(period)}
    if number in issued:
        return issued[number]
    if issued:
        remedy = Message("Choose one of {known}.", known=", ".join(f"r{known}" for known in issued))
    else:
        remedy = Message("`railattest issue {period}` issues the first.", period=period.name)
    raise Refusal(
        Message(
            "{period} has no revision r{number:d}. {remedy}", period=period.name, number=number, remedy=remedy
        )
    )


def read_issued_results(ledger: Ledger, revision: Revision) -> bytes:
    """Return a revision's results.json.

    A workspace that was rebuilt from evidence may not have that file, and then computes it again.
    """
    sha256 = revision.files.get("results.json", "")
    if sha256 and ledger.originals.has(sha256):
        return ledger.originals.read(sha256)
    beside = Workspace(ledger.store.parent).locate_revision(revision.period, revision.number) / "results.json"
    if beside.is_file():
        content = beside.read_bytes()
        if hashlib.sha256(content).hexdigest() == sha256:
            return content
    return recompute_results(ledger, revision)


def list_events_since(history: History, entry: int) -> tuple[LedgerEvent, ...]:
    """Return the entries after `entry` that can change a figure, as a report lists them."""
    events = []
    for later in history.entries[entry:]:
        if later.kind == "contract":
            events.append(_describe_version(history, later.seq))
        elif later.kind == "delivery":
            events.append(LedgerEvent(later.seq, "delivery", history.get_delivery(later.seq).path))
        elif later.kind == "rereading":
            events.append(
                LedgerEvent(later.seq, "rereading", history.get_delivery(later.body["delivery"]).path)
            )
        elif later.kind == "confirmation":
            events.append(LedgerEvent(later.seq, "confirmation", later.body["code"], later.body["reason"]))
        elif later.kind == "revocation":
            code = history.get_confirmation(later.body["confirmation"]).code
            events.append(LedgerEvent(later.seq, "revocation", code, later.body["reason"]))
        elif later.kind == "withdrawal":
            path = history.get_delivery(later.body["delivery"]).path
            events.append(LedgerEvent(later.seq, "withdrawal", path, later.body["reason"]))
    return tuple(events)


def list_other_issues(now: Snapshot, period: Period, entry: int) -> list[Revision]:
    """Return the revisions issued after `entry` that share this period's account for the contract year."""
    contract = now.agreement.contract
    if not contract.agrees_money:
        return []
    others = {other.name for other in contract.list_year_periods(period)} - {period.name}
    return [each for each in now.history.list_revisions() if each.entry > entry and each.period in others]


def list_period_events(now: Snapshot, period: Period, entry: int) -> tuple[LedgerEvent, ...]:
    """Return the entries after `entry` that can change this period's figures, other periods' issues too."""
    issues = list_other_issues(now, period, entry) if now.agreement.contract.has_year_cap else []
    events = [LedgerEvent(each.entry, "issue", f"{each.period} r{each.number}") for each in issues]
    return tuple(sorted([*list_events_since(now.history, entry), *events], key=lambda event: event.entry))


def _describe_version(history: History, entry: int) -> LedgerEvent:
    """Return what a new contract version changed: some files, the method, or a time zone's rules."""
    before, after = history.get_version_at(entry - 1), history.get_version_at(entry)
    if names := [
        name for name in before.files | after.files if before.files.get(name) != after.files.get(name)
    ]:
        return LedgerEvent(entry, "contract", ", ".join(names))
    if before.method != after.method:
        return LedgerEvent(entry, "method", str(after.method))
    zones = [name for name, table in after.zones.items() if before.zones.get(name) != table]
    return LedgerEvent(entry, "zone_rules", ", ".join(zones))


def recompute_results(ledger: Ledger, revision: Revision) -> bytes:
    """Return a revision's results.json as this release computes it."""
    then = take_snapshot(ledger, revision.upto)
    return then.compute_results(then.calendar.parse_period(revision.period)).to_json().encode()

"""Takes in a changed contract, cause list or sources.toml, and reads again the originals that it affects."""

import hashlib
from pathlib import Path

from pipeline.ledger.entries import Entry
from pipeline.ledger.history import Delivery, History
from pipeline.ledger.store import Ledger, Tell
from pipeline.refusal import Refusal
from pipeline.workspace.layout import Workspace
from pipeline.workspace.readings import describe_overlaps, store_rows, usage_overlaps
from pipeline.workspace.refused import Refused, refused, write_faults
from pipeline.workspace.terms import Terms

_FILES_SHOWN = 3
_WAYS_OUT = (
    "Nothing was changed. Either undo the change, or keep the old [[source]] for the old files by their "
    "names and give the new one other `files`, or stop counting a file with "
    "`railattest withdraw HASH --reason TEXT`."
)


def changed_files(terms: Terms, history: History) -> list[str]:
    """The agreed files that differ from the ledger's latest version."""
    now = {name: hashlib.sha256(raw).hexdigest() for name, raw in terms.files.items()}
    then = history.version.files if history.version else {}
    return [name for name in now | then if now.get(name) != then.get(name)]


def take_terms(workspace: Workspace, ledger: Ledger, tell: Tell | None = None) -> tuple[Entry, ...]:
    """The new version and all its rereadings are one transaction. Returns their entries."""
    terms = Terms.in_workspace(workspace)
    start = ledger.history.entry
    faults_file = workspace.faults / "rereading.csv"
    if changed_files(terms, ledger.history):
        terms.check()
        affected = _affected(ledger, terms)
        with ledger.transaction():
            hashes = {name: hashlib.sha256(raw).hexdigest() for name, raw in terms.files.items()}
            ledger.append("contract", {"files": hashes})
            _read_again(ledger, terms, affected, faults_file, tell)
            for raw in terms.files.values():
                ledger.originals.keep(raw)
    write_faults(faults_file, ())
    return tuple(ledger.history.entries[start:])


def _affected(ledger: Ledger, terms: Terms) -> list[Delivery]:
    if ledger.history.version is None:
        return []
    earlier = Terms.in_ledger(ledger, ledger.history.version)
    return [delivery for delivery in ledger.history.counting() if not terms.reads_like(earlier, delivery)]


def _read_again(
    ledger: Ledger, terms: Terms, deliveries: list[Delivery], faults_file: Path, tell: Tell | None
) -> None:
    unread: list[tuple[Delivery, Refused]] = []
    for delivery in deliveries:
        try:
            with ledger.originals.readable(delivery.sha256) as path:
                reading = store_rows(ledger, terms, path, delivery.kind, delivery.name, tell)
        except Refusal as refusal:
            unread.append((delivery, refused(delivery.kind, delivery.name, refusal, faults_file)))
        else:
            ledger.append("rereading", {"delivery": delivery.entry, **reading})
    if unread:
        write_faults(faults_file, [file for _, file in unread])
        parts = [
            "Under the changed sources.toml or time zone, these files delivered earlier no longer read:",
            *(f"  {delivery.path}, hash {delivery.sha256[:12]}" for delivery, _ in unread),
            *(file.message for _, file in unread[:_FILES_SHOWN]),
            f"All faults are in {faults_file}.",
            _WAYS_OUT,
        ]
        raise Refusal("\n".join(parts))
    if any(delivery.kind == "usage" for delivery in deliveries) and len(overlaps := usage_overlaps(ledger)):
        rows = describe_overlaps(ledger.history, overlaps)
        raise Refusal(f"Under the changed sources.toml, usage rows of one unit overlap:\n{rows}\n{_WAYS_OUT}")

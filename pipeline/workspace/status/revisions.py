"""An issued revision's figures, and what has entered the ledger since."""

import hashlib
import json

from pipeline import __version__
from pipeline.contract import Period
from pipeline.figures.results.changes import changed_figures
from pipeline.ledger.history import History, Revision
from pipeline.ledger.store import Ledger
from pipeline.refusal import Refusal
from pipeline.report.contents import Event
from pipeline.workspace.digest_cache import cached_snapshot
from pipeline.workspace.layout import Workspace
from pipeline.workspace.snapshot import snapshot


def find_revision(history: History, period: Period, number: int) -> Revision:
    issued = {revision.number: revision for revision in history.revisions(period)}
    if number not in issued:
        known = ", ".join(f"r{known}" for known in issued)
        remedy = f"Name one of {known}." if issued else f"`railattest issue {period}` issues the first."
        raise Refusal(f"{period} has no revision r{number}. {remedy}")
    return issued[number]


def issued_results(ledger: Ledger, revision: Revision) -> bytes:
    """Its results.json. A workspace rebuilt from evidence may not have that file, and computes it again."""
    sha256 = revision.files.get("results.json", "")
    if sha256 and ledger.originals.has(sha256):
        return ledger.originals.read(sha256)
    beside = Workspace(ledger.store.parent).revision_dir(revision.period, revision.number) / "results.json"
    if beside.is_file() and hashlib.sha256(raw := beside.read_bytes()).hexdigest() == sha256:
        return raw
    return _recomputed(ledger, revision)


def events_since(history: History, entry: int) -> tuple[Event, ...]:
    """The later entries that can change a figure."""
    events = []
    for later in history.entries[entry:]:
        if later.kind == "contract":
            earlier, files = history.version_at(later.seq - 1).files, history.version_at(later.seq).files
            names = [name for name in earlier | files if earlier.get(name) != files.get(name)]
            events.append(
                Event(later.seq, "contract", ", ".join(names))
                if names
                else Event(later.seq, "method", str(history.version_at(later.seq).method))
            )
        elif later.kind == "delivery":
            events.append(Event(later.seq, "delivery", history.delivery(later.seq).path))
        elif later.kind == "rereading":
            events.append(Event(later.seq, "rereading", history.delivery(later.body["delivery"]).path))
        elif later.kind == "confirmation":
            events.append(Event(later.seq, "confirmation", later.body["code"], later.body["reason"]))
        elif later.kind == "withdrawal":
            path = history.delivery(later.body["delivery"]).path
            events.append(Event(later.seq, "withdrawal", path, later.body["reason"]))
    return tuple(events)


def issued_figures_changed(ledger: Ledger, period: Period) -> bool:
    """Whether records or terms taken in since the period's latest revision give other figures."""
    issued = ledger.history.revisions(period)
    if not issued or not events_since(ledger.history, issued[-1].upto):
        return False
    revision = issued[-1]
    # Another release may have had other figures, and that is no change in the records.
    same_release = ledger.history.entries[revision.entry - 1].version == __version__
    before = issued_results(ledger, revision) if same_release else _recomputed(ledger, revision)
    now = cached_snapshot(ledger)
    if period < now.agreement.contract.first_period:
        return True
    changes = changed_figures(json.loads(before), now.results(period).document())
    # The risk looks ahead, so a step agreed for the next period moves it. That is no reason to restate.
    return any(change.place[2:3] != ("risk",) for change in changes)


def _recomputed(ledger: Ledger, revision: Revision) -> bytes:
    then = snapshot(ledger, revision.upto)
    return then.results(then.calendar.named(revision.period)).to_json().encode()

"""What each new contract version changed, and whether it reached back to a quarter already issued."""

import json
from datetime import datetime
from itertools import pairwise

from pipeline.contract import Quarter
from pipeline.contract.changes import (
    Key,
    TermChange,
    changed_for,
    changed_terms,
    changed_values,
    leaves,
)
from pipeline.ledger.history import History
from pipeline.report.contents import Amendment, Difference
from pipeline.workspace.contract_version import ContractVersion
from pipeline.workspace.layout import SOURCES
from pipeline.workspace.snapshot import Snapshot


def amendments(snapshot: Snapshot, quarter: Quarter) -> tuple[Amendment, ...]:
    """The versions that this quarter's next report is the first to tell of."""
    history = snapshot.history
    since = _last_told(history, quarter)
    found = []
    for earlier, later in pairwise(history.versions):
        if later.entry <= since:
            continue
        # The first sources.toml, written before any file could be read, amends nothing.
        unused = not history.deliveries or later.entry < history.deliveries[0].entry
        if unused and earlier.files | {SOURCES: ""} == later.files | {SOURCES: ""}:
            continue
        before, after = (ContractVersion.in_ledger(snapshot.ledger, version) for version in (earlier, later))
        differences = [Difference(str(c.key), c.before, c.after) for c in changes_between(before, after)]
        # A new comment or logo changes no key, and shows as the file's hash.
        hashes = [
            Difference(name, earlier.files.get(name, "")[:12] or None, later.files.get(name, "")[:12] or None)
            for name in earlier.files | later.files
            if earlier.files.get(name) != later.files.get(name)
        ]
        issued = sorted(
            {revision.quarter for revision in history.revisions() if revision.entry < later.entry}
        )
        reached = [q for q in issued if changed_for(Quarter.parse(q), before.agreement, after.agreement)]
        when = datetime.fromisoformat(later.when)
        found.append(Amendment(later.entry, when, tuple(differences or hashes), tuple(reached)))
    return tuple(found)


def changes_between(before: ContractVersion, after: ContractVersion) -> list[TermChange]:
    return changed_terms(before.agreement, after.agreement) + changed_values(
        _sources(before), _sources(after)
    )


def _sources(terms: ContractVersion) -> dict[Key, str]:
    return {
        Key("source", f"{source.kind}/{source.files}", key=key): text
        for source in reversed(terms.sources.source)
        for key, text in leaves(json.loads(source.fingerprint()))
        if key != "kind"
    }


def _last_told(history: History, quarter: Quarter) -> int:
    """The last entry behind the quarter's own latest revision, or else behind an earlier quarter's."""
    earlier = [revision for revision in history.revisions() if revision.quarter < str(quarter)]
    return max((revision.upto for revision in history.revisions(quarter) or earlier), default=0)

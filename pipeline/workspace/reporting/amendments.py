"""This module finds what each new contract version changed, and whether that reached an issued period."""

import json
from datetime import datetime
from itertools import pairwise

from pipeline.contract import Period
from pipeline.contract.changes import (
    AgreedKey,
    TermChange,
    compare_values,
    flatten_values,
    list_changes_for_period,
    list_term_changes,
)
from pipeline.report.contents import Amendment, ChangedValue
from pipeline.workspace.contract_version import ContractVersion
from pipeline.workspace.layout import SOURCES
from pipeline.workspace.reporting.acts.baseline import list_agreed_reports
from pipeline.workspace.snapshot import Snapshot


def find_amendments(snapshot: Snapshot, period: Period) -> tuple[Amendment, ...]:
    """Return the contract versions that no report signed by both parties has shown yet."""
    history = snapshot.history
    since = _find_last_agreed_entry(snapshot, period)
    found = []
    for earlier, later in pairwise(history.versions):
        if later.entry <= since or earlier.files == later.files:
            continue
        before, after = (
            ContractVersion.read_from_ledger(snapshot.ledger, version) for version in (earlier, later)
        )
        issued = sorted(
            {revision.period for revision in history.list_revisions() if revision.entry < later.entry}
        )
        only_sources = earlier.files | {SOURCES: ""} == later.files | {SOURCES: ""}
        delivered = (each for each in history.deliveries if each.entry < later.entry)
        # Until a report is issued, a source for files that are yet to come amends nothing.
        if (
            only_sources
            and not issued
            and all(after.reads_like(before, each, snapshot.ledger.originals) for each in delivered)
        ):
            continue
        differences = [
            ChangedValue(str(change.key), change.before, change.after)
            for change in list_version_changes(before, after)
        ]
        # A new comment or logo changes no key, and shows as the file's hash.
        hashes = [
            ChangedValue(
                name, earlier.files.get(name, "")[:12] or None, later.files.get(name, "")[:12] or None
            )
            for name in earlier.files | later.files
            if earlier.files.get(name) != later.files.get(name)
        ]
        reached = [
            name
            for name in issued
            if list_changes_for_period(
                snapshot.calendar.parse_period(name), before.agreement, after.agreement
            )
        ]
        when = datetime.fromisoformat(later.when)
        found.append(Amendment(later.entry, when, tuple(differences or hashes), tuple(reached)))
    return tuple(found)


def list_version_changes(before: ContractVersion, after: ContractVersion) -> list[TermChange]:
    """Return the keys of the contract, the cause list and the sources that differ."""
    return list_term_changes(before.agreement, after.agreement) + compare_values(
        _list_source_keys(before), _list_source_keys(after)
    )


def _list_source_keys(terms: ContractVersion) -> dict[AgreedKey, str]:
    return {
        AgreedKey("source", f"{source.kind}/{source.scope}", key=key): text
        for source in reversed(terms.sources.source)
        for key, text in flatten_values(json.loads(source.make_fingerprint()))
        if key != "kind"
    }


def _find_last_agreed_entry(snapshot: Snapshot, period: Period) -> int:
    """Return the last entry behind a report, of this period or an earlier one, that both parties agreed.

    Any other revision may never have been sent to the other party.
    """
    entries = (
        each.upto
        for each in list_agreed_reports(snapshot.history)
        if not period < snapshot.calendar.parse_period(each.period)
    )
    return max(entries, default=0)

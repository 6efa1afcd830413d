"""This module gathers from the ledger everything that a report shows besides its figures."""

from datetime import datetime

from pipeline.contract import Period
from pipeline.figures.results.period import Results
from pipeline.intake.inbox import list_inbox
from pipeline.ledger.tables import read_date_spans
from pipeline.report.contents import (
    DeliveredFile,
    PartyComment,
    ReadingNote,
    ReportContents,
    SupersededRevision,
)
from pipeline.report.objections import list_proposals
from pipeline.workspace.account.gather import sum_year_so_far
from pipeline.workspace.layout import Workspace
from pipeline.workspace.receiving.ruling_times import require_timely_rulings
from pipeline.workspace.reporting.acts.baseline import find_last_agreed
from pipeline.workspace.reporting.amendments import find_amendments
from pipeline.workspace.reporting.notices import find_new_rulings, find_notices
from pipeline.workspace.reporting.reach import find_shown_exhibits, find_shown_reservations
from pipeline.workspace.snapshot import Snapshot
from pipeline.workspace.status.revisions import list_period_events, read_issued_results


def gather_contents(
    snapshot: Snapshot, results: Results, *, revision: int | None = None, reason: str | None = None
) -> ReportContents:
    """Return the contents of a draft, or with `revision`, of that revision."""
    contract = snapshot.agreement.contract
    period = results.inputs.timeline.period
    require_timely_rulings(snapshot.records, snapshot.history, contract)
    agreed = find_last_agreed(snapshot.history)
    has_plain_outcome = snapshot.agreement.method.has("plain_outcome")
    return ReportContents(
        agreement=snapshot.agreement,
        results=results,
        entry=snapshot.entry,
        head=snapshot.head,
        made=datetime.now(contract.zone).replace(microsecond=0),
        revision=revision,
        reason=reason,
        agreed_files=snapshot.history.get_version_at(snapshot.entry).files,
        deliveries=_list_delivered_files(snapshot),
        passed_over=tuple(list_inbox(Workspace(snapshot.ledger.store.parent).inbox).passed_over),
        amendments=find_amendments(snapshot, period),
        superseded=_find_superseded(snapshot, period),
        notices=find_notices(snapshot, results, agreed),
        new_rulings=find_new_rulings(snapshot, results, agreed) if has_plain_outcome else None,
        comments=tuple(
            PartyComment(each.party, each.text, each.entry, snapshot.history.entries[each.entry - 1].time)
            for each in snapshot.history.comments
            if each.period == period.name
        ),
        proposals=list_proposals(results),
        year_total=sum_year_so_far(snapshot, results, revision),
        reservations=find_shown_reservations(snapshot.history, results.inputs.timeline),
        exhibits=find_shown_exhibits(snapshot.history, results.inputs, results.terms),
        logos={party: snapshot.version.files[name] for party, name in snapshot.version.logos.items()},
    )


def _list_delivered_files(snapshot: Snapshot) -> tuple[DeliveredFile, ...]:
    zone = snapshot.agreement.contract.zone
    kinds = {delivery.kind for delivery in snapshot.deliveries}
    dates = {kind: read_date_spans(snapshot.ledger, kind, zone) for kind in kinds}
    files = []
    for delivery in snapshot.deliveries:
        first_day, last_day = dates[delivery.kind].get(delivery.reading, (None, None))
        files.append(
            DeliveredFile(
                entry=delivery.entry,
                kind=delivery.kind,
                name=delivery.name,
                sha256=delivery.sha256,
                received=delivery.received,
                counted=delivery.counted,
                duplicates=delivery.duplicates,
                filtered=delivery.filtered,
                notes=tuple(ReadingNote(note.code, note.count, note.lines) for note in delivery.notes),
                places=delivery.places,
                first_day=first_day,
                last_day=last_day,
                withdrawn=delivery.withdrawal.reason if delivery.withdrawal else None,
            )
        )
    return tuple(files)


def _find_superseded(snapshot: Snapshot, period: Period) -> SupersededRevision | None:
    """Return the period's latest revision, which a new report would supersede."""
    issued = snapshot.history.list_revisions(period)
    if not issued:
        return None
    return SupersededRevision(
        revision=issued[-1].number,
        issued=datetime.fromisoformat(issued[-1].when),
        results_json=read_issued_results(snapshot.ledger, issued[-1]),
        events=list_period_events(snapshot, period, issued[-1].upto),
    )

"""This module answers, for a draft and for an issued revision alike, whether it is still current.

A report is made at one ledger entry, and for a running period up to one day. It is current for as long as no
later entry changes what it shows.
"""

import hashlib
import json
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from pydantic import BaseModel, ValidationError

from pipeline import __version__
from pipeline.contract import Period
from pipeline.contract.selectors import match_deciders
from pipeline.figures.contests import has_objections
from pipeline.figures.results.changes import FigureChange, find_changed_figures
from pipeline.figures.results.period import Results
from pipeline.ledger.durable import write_file
from pipeline.ledger.entries import Entry
from pipeline.ledger.history import History, Revision
from pipeline.ledger.reservations import list_standing_reservations
from pipeline.report.contents import ReportContents
from pipeline.workspace.layout import Workspace
from pipeline.workspace.reporting.acts.baseline import find_last_agreed
from pipeline.workspace.reporting.reach import find_shown_exhibits
from pipeline.workspace.snapshot import Snapshot, find_provisional_date, take_snapshot
from pipeline.workspace.status.revisions import (
    list_events_since,
    list_other_issues,
    read_issued_results,
    recompute_results,
)

# These entries record what happened to a report, and change nothing that it is made from.
_SIGN_OFF_ENTRIES = ("issue", "signature", "time_stamp")


@dataclass(frozen=True)
class MadeReport:
    """What decides whether a draft or a revision is current: when it was made, and its figures then."""

    period: Period
    entry: int
    as_of: date | None
    results_json: bytes


@dataclass(frozen=True)
class Staleness:
    """How a report would differ if it were made again now."""

    # A verdict, a count or an amount would differ. This is the reason to restate an issued report.
    figures: bool = False
    # Something beside the figures would differ, such as a comment, an objection or a logo.
    other_contents: bool = False


def list_later_changes(now: Snapshot, period: Period, entry: int) -> list[Entry]:
    """Return the entries after `entry` that can change what a report on this period shows.

    The issue of another period of the contract year is among them, as it enters the year's account and cap.
    """
    issues = {revision.entry for revision in list_other_issues(now, period, entry)}
    later = now.history.entries[entry:]
    return [each for each in later if each.kind not in _SIGN_OFF_ENTRIES or each.seq in issues]


def find_staleness(now: Snapshot, report: MadeReport) -> Staleness:
    """Return how a report would differ now. It is computed again only if a later entry could change it."""
    later = list_later_changes(now, report.period, report.entry)
    if not later:
        return Staleness()
    if report.period < now.agreement.contract.first_period:
        return Staleness(figures=True, other_contents=True)
    other_contents = any(_changes_other_contents(now, report, entry) for entry in later)
    without_figures = (
        ("comment", "exhibit") if now.agreement.contract.has_year_cap else ("comment", "exhibit", "issue")
    )
    if all(entry.kind in without_figures for entry in later):
        return Staleness(other_contents=other_contents)
    before, after = (
        json.loads(report.results_json),
        now.compute_results(report.period, report.as_of).build_document(),
    )
    figures = any(map(_is_reason_to_restate, find_changed_figures(before, after)))
    return Staleness(figures, other_contents or before != json.loads(json.dumps(after)))


def _is_reason_to_restate(change: FigureChange) -> bool:
    """Return whether a change is to the period's own figures.

    The risk looks ahead, so a step agreed for the next period moves it. The room under the yearly cap moves
    whenever another period is issued, which matters only if the amount due moves with it. An objection
    changes no figure until it is upheld.
    """
    if change.place[0] == "contested":
        return False
    is_room_under_cap = change.place in (("money", "due_earlier_in_year"), ("money", "open_could_add"))
    return change.place[2:3] != ("risk",) and not is_room_under_cap


def _changes_other_contents(now: Snapshot, report: MadeReport, entry: Entry) -> bool:
    if entry.kind == "exhibit":
        computation = now.start_computation(report.period, report.as_of, with_outlook=False)
        shown = find_shown_exhibits(now.history, computation.inputs, computation.terms)
        return any(exhibit.entry == entry.seq for exhibit in shown)
    if entry.kind == "comment":
        return bool(entry.body["period"] == report.period.name)
    if entry.kind == "delivery" and entry.body["kind"] == "rulings":
        # A report counts all of the deciders' new rulings, and lists the objections within its windows.
        by_deciders = match_deciders(now.agreement.contract)
        if now.records.read_rows("rulings").filter(by_deciders, delivery=entry.seq).height:
            return True
        states = take_snapshot(now.ledger, report.entry), now
        then, today = (state.start_computation(report.period, report.as_of) for state in states)
        return has_objections(today.inputs) and not then.objections.equals(today.objections)
    if entry.kind == "delivery" and entry.body["kind"] == "settlements":
        return True
    return entry.kind in ("contract", "issue", "withdrawal")


def would_restate(now: Snapshot, revision: Revision) -> bool:
    """Return whether the records or terms taken in since a revision give other figures than it has."""
    period = now.calendar.parse_period(revision.period)
    if not list_later_changes(now, period, revision.upto):
        return False
    report = MadeReport(period, revision.upto, None, _read_comparable_results(now, revision))
    return find_staleness(now, report).figures


def differs_from_revision(now: Snapshot, revision: Revision, results: Results) -> bool:
    """Return whether these results of a revision's period would be a reason to restate it."""
    issued = json.loads(_read_comparable_results(now, revision))
    return any(map(_is_reason_to_restate, find_changed_figures(issued, results.build_document())))


def _read_comparable_results(now: Snapshot, revision: Revision) -> bytes:
    # Another release may have had other figures, and that is no change in the records.
    same_release = now.history.entries[revision.entry - 1].version == __version__
    return (read_issued_results if same_release else recompute_results)(now.ledger, revision)


class _DraftNote(BaseModel):
    """When a draft was made. It is derived state: without it, the draft merely counts as out of date."""

    release: str
    entry: int
    head: str
    made_on: date
    as_of: date | None
    has_notices: bool
    results_sha256: str


def note_draft(workspace: Workspace, contents: ReportContents, results_json: bytes) -> None:
    """Write down at which entry and on which day a draft was made."""
    note = _DraftNote(
        release=__version__,
        entry=contents.entry,
        head=contents.head,
        made_on=contents.made.date(),
        as_of=contents.results.as_of,
        has_notices=bool(contents.notices or contents.new_rulings),
        results_sha256=hashlib.sha256(results_json).hexdigest(),
    )
    path = _locate_note(workspace, contents.results.name)
    path.parent.mkdir(parents=True, exist_ok=True)
    write_file(path, note.model_dump_json().encode())


def is_draft_current(workspace: Workspace, now: Snapshot, period: Period) -> bool:
    """Return whether the period has a draft, and a new one would show the same."""
    try:
        results_json = (workspace.locate_draft(period) / "results.json").read_bytes()
        note = _DraftNote.model_validate_json(_locate_note(workspace, period.name).read_bytes())
    except (OSError, ValidationError):
        return False
    is_of_this_ledger = 0 < note.entry <= now.entry and now.history.entries[note.entry - 1].hash == note.head
    is_unedited = hashlib.sha256(results_json).hexdigest() == note.results_sha256
    if not (is_of_this_ledger and is_unedited and note.release == __version__):
        return False
    contract = now.agreement.contract
    # A draft that someone made today with --as-of keeps its date until tomorrow.
    keeps_its_date = note.as_of is not None and note.made_on == contract.get_today()
    if not keeps_its_date and note.as_of != find_provisional_date(contract, period):
        return False
    # A reservation is printed on page one, and it holds back the baseline for notices.
    if _list_reserving_entries(now.history.rewind_to(note.entry)) != _list_reserving_entries(now.history):
        return False
    # Once both parties have signed, the acts that the draft gives notice of may be agreed.
    agreed_then = find_last_agreed(now.history.rewind_to(note.entry))
    if note.has_notices and agreed_then != find_last_agreed(now.history):
        return False
    if _has_account_changed(now, period, note.entry):
        return False
    return find_staleness(now, MadeReport(period, note.entry, note.as_of, results_json)) == Staleness()


def _has_account_changed(now: Snapshot, period: Period, entry: int) -> bool:
    """Return whether another period's line in a draft's account may have changed since `entry`.

    The account shows who has signed each issued period, and what it would come to now. The draft's own
    figures say nothing of a later period's records.
    """
    issued = list_other_issues(now, period, 0)
    if any(signature.entry > entry for revision in issued for signature in revision.signatures):
        return True
    shows_later_period = any(now.calendar.parse_period(revision.period) > period for revision in issued)
    return shows_later_period and bool(list_events_since(now.history, entry))


def _list_reserving_entries(history: History) -> list[int]:
    return [each.signature.entry for each in list_standing_reservations(history)]


def _locate_note(workspace: Workspace, period_name: str) -> Path:
    return workspace.state / "drafts" / f"{period_name}.json"

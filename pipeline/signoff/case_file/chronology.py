"""This module puts the chronology together, and typesets it in the look of the report."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime

from pipeline.ledger.history import Revision
from pipeline.messages import Message, list_in_words
from pipeline.report.pdf.pages import remove_trailing_spaces
from pipeline.report.pdf.pictures import Pictures
from pipeline.report.pdf.render import typeset_document
from pipeline.report.pdf.templating import load_environment
from pipeline.report.wording.language import Language
from pipeline.report.wording.user_text import shorten
from pipeline.signoff.case_file import ledger_events, report_events
from pipeline.signoff.case_file.events import ChronologyEvent
from pipeline.signoff.case_file.failure_events import FailureEvents
from pipeline.signoff.case_file.ruling_events import RulingEvents
from pipeline.workspace.snapshot import Snapshot

_MOST_PARAGRAPHS_NAMED = 8


@dataclass(frozen=True)
class Chronology:
    """A chronology tells in dated sentences what was delivered, contested, ruled, issued and signed.

    `standing` says where the matter stands after the last event. `title` names the failure or the item, if
    the chronology follows only one.
    """

    title: Message
    standing: tuple[Message, ...]
    events: tuple[ChronologyEvent, ...]


def build_chronology(snapshot: Snapshot, failure: str | None = None, item: str | None = None) -> Chronology:
    if failure is None and item is None:
        return _tell_everything(snapshot)
    history, records = snapshot.history, FailureEvents(snapshot, failure, item)
    events = [*records.tell_records(), *records.tell_downtime()]
    events += ledger_events.tell_changes_to_files(history, records.deliveries)
    events += [
        ledger_events.tell_exhibit(snapshot, each) for each in history.exhibits if each.failure in records.ids
    ]
    findings = records.describe_reports()
    revisions = [revision for revision in history.list_revisions() if revision.entry in findings]
    events += [report_events.tell_issue(snapshot, each, findings[each.entry]) for each in revisions]
    if item is None:
        title = Message("Chronology of failure {failure}", failure=shorten(records.ids[0], 60))
    else:
        title = Message("Chronology of the item “{item}”", item=shorten(item, 60))
    return _complete(snapshot, title, events, RulingEvents(snapshot, records.ids), revisions, findings)


def _tell_everything(snapshot: Snapshot) -> Chronology:
    history = snapshot.history
    events = [
        *ledger_events.tell_deliveries(snapshot),
        *ledger_events.tell_changes_to_files(history, (each.entry for each in history.deliveries)),
        *ledger_events.tell_statements(history),
        *(ledger_events.tell_exhibit(snapshot, exhibit) for exhibit in history.exhibits),
        *(report_events.tell_issue(snapshot, revision) for revision in history.list_revisions()),
    ]
    return _complete(
        snapshot, Message("Chronology"), events, RulingEvents(snapshot, None), history.list_revisions(), {}
    )


def _complete(
    snapshot: Snapshot,
    title: Message,
    own_events: Iterable[ChronologyEvent],
    rulings: RulingEvents,
    revisions: list[Revision],
    findings: Mapping[int, Sequence[Message]],
) -> Chronology:
    """Add the events that every chronology has, and put all in the order of their times."""
    events = [
        *own_events,
        *ledger_events.tell_versions(snapshot),
        *rulings.tell(),
        *report_events.tell_signatures(snapshot.history, revisions),
        *report_events.tell_time_stamps(snapshot.history, revisions),
    ]
    events.sort(key=lambda event: (event.when, event.entry))
    standing = (*report_events.describe_standing(snapshot, revisions, findings), *rulings.describe_standing())
    return Chronology(title, standing, tuple(_note_late_entries(events, revisions)))


def _note_late_entries(events: list[ChronologyEvent], revisions: list[Revision]) -> Iterator[ChronologyEvent]:
    """Add to each issue what had happened before it, but entered the ledger too late for that report."""
    issues = {revision.entry for revision in revisions}
    for index, event in enumerate(events):
        earlier = events[:index] if event.entry in issues else []
        late: list[str] = [
            str(number)
            for number, each in enumerate(earlier, start=1)
            if each.is_turning_point and each.entry > event.entry
        ]
        if not late:
            yield event
            continue
        count = len(late)
        if count > _MOST_PARAGRAPHS_NAMED:
            late[_MOST_PARAGRAPHS_NAMED:] = [Message("{count} more", count=count - _MOST_PARAGRAPHS_NAMED)]
        note = Message.plural(
            "The event in paragraph {numbers} was not yet on record.",
            "The events in paragraphs {numbers} were not yet on record.",
            count=count,
            numbers=list_in_words(late),
        )
        yield replace(event, sentences=(event.sentences[0], note, *event.sentences[1:]))


def render_chronology(snapshot: Snapshot, chronology: Chronology, made: datetime) -> bytes:
    contract = snapshot.agreement.contract
    environment = load_environment(contract.report.language, contract.zone, contract.calendar)
    html = environment.get_template("chronology.html").render(
        chronology=chronology, contract=contract, history=snapshot.history, made=made
    )
    fonts = Pictures(Language.from_contract(contract)).files
    return typeset_document(remove_trailing_spaces(html), fonts, made)

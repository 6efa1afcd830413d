"""This module tells what entered the ledger: terms, files, comments and exhibits."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import groupby

from pipeline.ledger.history import Delivery, Exhibit, History, RecordedVersion
from pipeline.ledger.tables import read_date_spans
from pipeline.messages import Message, join_messages, list_in_words
from pipeline.refusal import Refusal
from pipeline.report.wording.labels import RECORD_KINDS
from pipeline.report.wording.user_text import shorten
from pipeline.signoff import PARTY_WORDS
from pipeline.signoff.case_file.events import ChronologyEvent, shorten_quote
from pipeline.signoff.evidence.manifest import name_exhibit
from pipeline.workspace.contract_version import ContractVersion
from pipeline.workspace.reporting.amendments import list_version_changes
from pipeline.workspace.snapshot import Snapshot

# More files of one kind than this, with nothing but deliveries between them, are told as one event.
_MOST_FILES_TOLD = 5
_MOST_CHANGES_TOLD = 8


def _build_event(
    history: History, entry: int, *sentences: Message, quote: str | None = None
) -> ChronologyEvent:
    return ChronologyEvent(history.entries[entry - 1].time, entry, sentences, shorten_quote(quote))


def tell_versions(snapshot: Snapshot) -> Iterator[ChronologyEvent]:
    history = snapshot.history
    first, *later = history.versions
    files = list_in_words(sorted(first.files))
    yield _build_event(
        history, first.entry, Message("The contract's terms were put on record: {files}.", files=files)
    )
    for before, after in zip(history.versions, later, strict=False):
        yield _build_event(history, after.entry, *_describe_version(snapshot, before, after))


def _describe_version(
    snapshot: Snapshot, before: RecordedVersion, after: RecordedVersion
) -> Iterator[Message]:
    if names := [
        name for name in before.files | after.files if before.files.get(name) != after.files.get(name)
    ]:
        yield Message("The issuer put a new version of {files} on record.", files=list_in_words(names))
        with suppress(Refusal):
            yield from _describe_changes(snapshot, before, after)
    if before.method != after.method:
        yield Message(
            "From now on, the figures were computed by railattest's method {method:d}.", method=after.method
        )
    elif not names:
        yield Message("New rules for a time zone were put on record.")


def _describe_changes(
    snapshot: Snapshot, before: RecordedVersion, after: RecordedVersion
) -> Iterator[Message]:
    old, new = (ContractVersion.read_from_ledger(snapshot.ledger, each) for each in (before, after))
    changes = list_version_changes(old, new)
    told = [
        Message(
            "{key} from {before} to {after}",
            key=shorten(str(change.key), 80),
            before=shorten(change.before, 60) if change.before else Message.in_context("value", "none"),
            after=shorten(change.after, 60) if change.after else Message.in_context("value", "none"),
        )
        for change in changes[:_MOST_CHANGES_TOLD]
    ]
    if len(changes) > len(told):
        told.append(Message("{count} more", count=len(changes) - len(told)))
    if told:
        yield Message("It changed {changes}.", changes=join_messages("; ", told))


def tell_deliveries(snapshot: Snapshot) -> Iterator[ChronologyEvent]:
    """Yield the delivered files. A long run of files of one kind, such as daily logs, is one event."""
    history, zone = snapshot.history, snapshot.agreement.contract.zone
    kinds = {delivery.kind for delivery in history.deliveries}
    spans = {kind: read_date_spans(snapshot.ledger, kind, zone) for kind in kinds}
    as_delivered = {
        reading.entry: reading for reading in history.readings if reading.reading == reading.entry
    }

    def tell(files: list[Delivery]) -> ChronologyEvent:
        sentences = [_describe_files(files)]
        dated = [spans[file.kind][file.reading] for file in files if file.reading in spans[file.kind]]
        if dated:
            first_day, last_day = min(first for first, _ in dated), max(last for _, last in dated)
            if first_day == last_day:
                sentences.append(Message("The date in it is {day}.", day=first_day))
            else:
                sentences.append(
                    Message("The dates run from {first} to {last}.", first=first_day, last=last_day)
                )
        return _build_event(history, files[-1].entry, *sentences)

    for are_deliveries, entries in groupby(history.entries, lambda entry: entry.kind == "delivery"):
        run = [as_delivered[entry.seq] for entry in entries] if are_deliveries else []
        for kind in dict.fromkeys(file.kind for file in run):
            files = [file for file in run if file.kind == kind]
            if len(files) > _MOST_FILES_TOLD:
                yield tell(files)
            else:
                yield from (tell([file]) for file in files)


def _describe_files(files: list[Delivery]) -> Message:
    rows = sum(file.counted for file in files)
    if len(files) == 1:
        return Message.plural(
            "The file {file} was delivered, with {count} row of the kind “{kind}”.",
            "The file {file} was delivered, with {count} rows of the kind “{kind}”.",
            file=shorten(files[0].name, 100),
            count=rows,
            kind=RECORD_KINDS[files[0].kind],
        )
    return Message(
        "{files} files had been delivered by now, from {first} (entry {entry:d}) to {last}, with {rows} "
        "rows of the kind “{kind}”.",
        files=len(files),
        first=shorten(files[0].name, 100),
        entry=files[0].entry,
        last=shorten(files[-1].name, 100),
        rows=rows,
        kind=RECORD_KINDS[files[0].kind],
    )


def tell_changes_to_files(history: History, deliveries: Iterable[int]) -> Iterator[ChronologyEvent]:
    """Yield the withdrawals and the new readings of the files that these entries delivered."""
    wanted = set(deliveries)
    for entry in history.entries:
        if entry.kind == "withdrawal" and entry.body["delivery"] in wanted:
            file = shorten(history.get_delivery(entry.body["delivery"]).path, 100)
            sentences = [
                Message("The issuer withdrew the file {file}, so its rows no longer count.", file=file)
            ]
            if not history.is_in_evidence(history.get_delivery(entry.body["delivery"])):
                sentences.append(
                    Message("The file is kept out of later evidence, and its rows are not described here.")
                )
            sentences.append(Message("The reason given was:"))
            yield _build_event(history, entry.seq, *sentences, quote=entry.body["reason"])
    for is_rereading, entries in groupby(history.entries, lambda entry: entry.kind == "rereading"):
        run = [entry for entry in entries if is_rereading and entry.body["delivery"] in wanted]
        if run:
            sentence = Message.plural(
                "The file {file} was read again, as its source, the time zone or the method had changed.",
                "{count} files, beginning with {file}, were read again, as their source, the time zone or "
                "the method had changed.",
                count=len(run),
                file=shorten(history.get_delivery(run[0].body["delivery"]).path, 100),
            )
            yield _build_event(history, run[-1].seq, sentence)


def tell_statements(history: History) -> Iterator[ChronologyEvent]:
    """Yield the parties' comments, the confirmations of doubtful records, and their revocations."""
    for comment in history.comments:
        sentence = Message(
            "The issuer entered a comment on {period} in the name of the {party}.",
            period=comment.period,
            party=PARTY_WORDS[comment.party],
        )
        yield _build_event(history, comment.entry, sentence, quote=comment.text)
    for confirmation in history.confirmations:
        sentence = Message(
            "{by} confirmed that the doubtful records of {period} are right as they stand ({code}).",
            by=shorten(confirmation.by, 80),
            period=confirmation.period,
            code=confirmation.code,
        )
        yield _build_event(history, confirmation.entry, sentence, quote=confirmation.reason)
        if revocation := confirmation.revocation:
            sentence = Message(
                "{by} revoked the confirmation of entry {entry:d}, so those records of {period} are in "
                "doubt again ({code}).",
                by=shorten(revocation.by, 80),
                entry=confirmation.entry,
                period=confirmation.period,
                code=confirmation.code,
            )
            yield _build_event(history, revocation.entry, sentence, quote=revocation.reason)


def tell_exhibit(snapshot: Snapshot, exhibit: Exhibit) -> ChronologyEvent:
    subject: str = exhibit.period
    if exhibit.failure is not None:
        subject = Message("failure {failure}", failure=shorten(exhibit.failure, 60))
    elif journey := exhibit.journey:
        subject = Message(
            "journey {journey} of {day}", journey=shorten(journey.journey_id, 60), day=journey.service_date
        )
    sentence = Message(
        "The issuer put the exhibit “{title}” on record, concerning {subject}.",
        title=shorten(exhibit.title, 200),
        subject=subject,
    )
    if snapshot.ledger.originals.has(exhibit.sha256):
        path = f"exhibits/{name_exhibit(exhibit)}"
        place = Message("It is the file {file}.", file=path)
    else:
        place = Message("It is not in this case file.")
    return _build_event(snapshot.history, exhibit.entry, sentence, place)

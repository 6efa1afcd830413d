"""This module takes what is new in the inbox into the ledger, each file whole or not at all."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass

from checks.fields import RECORD_KINDS
from checks.understood import NAME_READ
from pipeline.intake.inbox import Inbox, InboxFile, PassedOver, list_inbox
from pipeline.ledger.current import CurrentRecords
from pipeline.ledger.entries import DamagedLedger
from pipeline.ledger.history import Delivery, History
from pipeline.ledger.store import Ledger
from pipeline.ledger.tables import RowListener
from pipeline.messages import Message, join_messages
from pipeline.progress import report_progress
from pipeline.refusal import Refusal
from pipeline.workspace.contract_version import ContractVersion
from pipeline.workspace.layout import Workspace
from pipeline.workspace.receiving.conflicts import refuse_conflicts, refuse_if_name_says_more
from pipeline.workspace.receiving.inbox_hashes import InboxHashes
from pipeline.workspace.receiving.read_ahead import IncomingFile, reading_ahead
from pipeline.workspace.receiving.readings import read_under_version, store_reading, store_rows
from pipeline.workspace.receiving.refused_files import RefusedFile, write_faults
from pipeline.workspace.receiving.versions import list_changed_files, take_version

__all__ = [
    "INTAKE_ORDER",
    "InboxRefused",
    "IntakeResult",
    "list_waiting_files",
    "take_each_kind",
    "take_in",
    "take_kind",
    "take_version",
]

# Rulings come last, because each is checked against the record that it is about.
INTAKE_ORDER = (*(kind for kind in RECORD_KINDS if kind != "rulings"), "rulings")
_FILES_SHOWN = 5


@dataclass(frozen=True)
class IntakeResult:
    """What became of the inbox's new files.

    The `deliveries` are now in the ledger. Files that are `held_back` are readable, but wait behind a refused
    file of their kind, because the order of files is the order of corrections.
    """

    deliveries: tuple[Delivery, ...] = ()
    refused: tuple[RefusedFile, ...] = ()
    held_back: tuple[str, ...] = ()
    passed_over: tuple[PassedOver, ...] = ()

    def raise_if_refused(self) -> None:
        if self.refused:
            raise InboxRefused(self)


class InboxRefused(Refusal):
    """At least one file in the inbox was refused. `taken` says what became of each file."""

    def __init__(self, taken: IntakeResult) -> None:
        lines = [file.message for file in taken.refused[:_FILES_SHOWN]]
        if others := ", ".join(file.path for file in taken.refused[_FILES_SHOWN:]):
            lines.append(Message("Also refused: {files}.", files=others))
        if held_back := ", ".join(taken.held_back):
            lines.append(
                Message(
                    "These files can be read, but must wait until that is corrected: {files}.",
                    files=held_back,
                )
            )
        lines.append(
            Message(
                "All faults are in {files}. Nothing of a refused file is stored, and no report is made "
                "until it is corrected or taken out of the inbox.",
                files=", ".join(dict.fromkeys(str(file.faults_file) for file in taken.refused)),
                at_desk=Message(
                    "All faults are listed under Records. No report is made until the file is corrected or "
                    "set aside."
                ),
            )
        )
        super().__init__(join_messages("\n", lines))
        self.taken = taken


def take_in(workspace: Workspace, ledger: Ledger, *, recalling: bool = False) -> IntakeResult:
    """Take in the contract and all new files, and raise `InboxRefused` if any file is refused.

    Every file is hashed. With `recalling`, the stored hashes of files that seem untouched are used.
    """
    take_version(workspace, ledger)
    inbox = list_inbox(workspace.inbox)
    results = [result for _, result in take_each_kind(workspace, ledger, inbox, recalling=recalling)]
    passed_over = [*inbox.passed_over, *(file for result in results for file in result.passed_over)]
    taken = IntakeResult(
        deliveries=tuple(delivery for result in results for delivery in result.deliveries),
        refused=tuple(file for result in results for file in result.refused),
        held_back=tuple(name for result in results for name in result.held_back),
        passed_over=tuple(dict.fromkeys(passed_over)),
    )
    taken.raise_if_refused()
    return taken


def take_each_kind(
    workspace: Workspace,
    ledger: Ledger,
    inbox: Inbox,
    *,
    recalling: bool,
    on_journeys: RowListener | None = None,
) -> Iterator[tuple[str, IntakeResult]]:
    """Take in the new files kind by kind, and yield each kind with its result. Call `take_version` first.

    `on_journeys` is shown the journeys as they are stored, before their file is known to be free of faults.
    """
    version = ContractVersion.read_latest(ledger, ledger.history)
    for kind in INTAKE_ORDER:
        on_rows = on_journeys if kind == "journeys" else None
        yield kind, _take_files(workspace, ledger, version, inbox, kind, recalling, on_rows)


def take_kind(workspace: Workspace, ledger: Ledger, kind: str, inbox: Inbox | None = None) -> IntakeResult:
    """Take in the new files of one kind. Call `take_version` first, as the latest version is used.

    Before rulings, new failure records are taken in too, but they are not part of the result. A caller that
    reports on several kinds therefore takes them in `INTAKE_ORDER`.
    `inbox` is the files to look at, if not all.
    """
    inbox = inbox or list_inbox(workspace.inbox)
    version = ContractVersion.read_latest(ledger, ledger.history)
    if kind == "rulings" and any(file.kind == kind for file in inbox.files):
        _take_files(workspace, ledger, version, inbox, "failures")
    return _take_files(workspace, ledger, version, inbox, kind)


def list_waiting_files(workspace: Workspace, history: History) -> list[str]:
    """Return the files that the next `report` would take in or refuse."""
    names = list_changed_files(ContractVersion.read_from_workspace(workspace), history)
    known = {kind: InboxHashes(history.deliveries, kind, workspace.cache) for kind in RECORD_KINDS}
    files = list_inbox(workspace.inbox).files
    return names + [f"inbox/{file.location}" for file in files if not known[file.kind].find(file)]


def _take_files(
    workspace: Workspace,
    ledger: Ledger,
    version: ContractVersion,
    inbox: Inbox,
    kind: str,
    recalling: bool = True,
    on_rows: RowListener | None = None,
) -> IntakeResult:
    known = InboxHashes(ledger.history.deliveries, kind, workspace.cache if recalling else None)
    new_files, passed_over = _select_new_files(inbox, kind, known)
    faults_file = workspace.faults / f"{kind}.csv"
    deliveries, held_back = [], []
    refused: list[RefusedFile] = []
    rows_received = 0
    with reading_ahead(ledger.originals, version, new_files) as open_file:
        for number, file in enumerate(new_files, start=1):
            try:
                with _refusing_read_errors(file), closing(open_file(file)) as incoming:
                    if earlier := known.find_copy(incoming.copy):
                        refuse_if_name_says_more(version, file, earlier)
                        continue
                    if refused:
                        _check_only(version, incoming)
                        held_back.append(file.location)
                        continue
                    delivery = _deliver(ledger, version, incoming, on_rows)
                    deliveries.append(delivery)
                    known.add(delivery)
                    known.remember(incoming.state, delivery.sha256)
                    rows_received += delivery.received
                    if incoming.reading:
                        step = Message("Reading {count} files of {kind}", count=len(new_files), kind=kind)
                        report_progress(step, rows_received, number / len(new_files))
            except DamagedLedger:
                raise
            except Refusal as refusal:
                refused.append(RefusedFile.from_refusal(kind, file.name, refusal, faults_file))
    write_faults(faults_file, refused)
    known.save()
    return IntakeResult(tuple(deliveries), tuple(refused), tuple(held_back), tuple(passed_over))


def _select_new_files(
    inbox: Inbox, kind: str, known: InboxHashes
) -> tuple[list[InboxFile], list[PassedOver]]:
    """Return a kind's files that the ledger does not have, and those that are not read or are withdrawn."""
    new_files = []
    passed_over = [file for file in inbox.passed_over if file.name.startswith(f"{kind}/")]
    for file in inbox.files:
        if file.kind != kind:
            continue
        earlier = known.find(file)
        if earlier is None:
            new_files.append(file)
        elif earlier.withdrawal:
            why = Message("withdrawn: {reason}", reason=earlier.withdrawal.reason)
            passed_over.append(PassedOver(file.location, why))
        elif NAME_READ in earlier.understood and file.name != earlier.name:
            new_files.append(file)
    return new_files, passed_over


def _check_only(version: ContractVersion, incoming: IncomingFile) -> None:
    """Raise the file's refusal, if it has one. A file that was read ahead has passed already."""
    if incoming.reading is None:
        with read_under_version(version, incoming.file.path, incoming.file.kind, incoming.file.name):
            pass


def _deliver(
    ledger: Ledger, version: ContractVersion, incoming: IncomingFile, on_rows: RowListener | None
) -> Delivery:
    """Store a file's rows, its entry and its original in one transaction."""
    file, copy = incoming.file, incoming.copy
    with ledger.transaction():
        with incoming.refusing_changes():
            if incoming.reading:
                reading = store_reading(ledger, file.kind, incoming.reading, on_rows)
            else:
                reading = store_rows(ledger, version, copy.get_readable_path(), file.kind, file.name, on_rows)
            about = {"kind": file.kind, "name": file.name, "sha256": copy.sha256(), "size": copy.size}
        entry = ledger.append("delivery", about | reading)
        refuse_conflicts(CurrentRecords(ledger, ledger.history), ledger.history, version.contract, entry.seq)
        copy.keep()
    return ledger.history.get_delivery(entry.seq)


@contextmanager
def _refusing_read_errors(file: InboxFile) -> Iterator[None]:
    """Turn an error on the inbox file into its refusal. Any other, such as a full disk, stops the run."""
    try:
        yield
    except OSError as error:
        if error.filename != str(file.path):
            raise
        raise Refusal(
            Message(
                "{location} could not be read: {strerror}. Check its permissions, and close the "
                "program that has it open.",
                location=file.location,
                strerror=error.strerror,
            )
        ) from None

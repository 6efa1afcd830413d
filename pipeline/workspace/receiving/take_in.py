"""Takes what is new in the inbox into the ledger, each file whole or not at all."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass

from checks.fields import RECORD_KINDS
from pipeline.intake.inbox import Inbox, InboxFile, list_inbox
from pipeline.ledger.entries import DamagedLedger
from pipeline.ledger.history import Delivery, History
from pipeline.ledger.store import Ledger
from pipeline.progress import report_progress
from pipeline.refusal import Refusal
from pipeline.workspace.contract_version import ContractVersion
from pipeline.workspace.layout import Workspace
from pipeline.workspace.receiving.inbox_hashes import InboxHashes
from pipeline.workspace.receiving.read_ahead import Arrival, arrivals
from pipeline.workspace.receiving.readings import read, refuse_across_files, store_reading, store_rows
from pipeline.workspace.receiving.refused_files import RefusedFile, refused, write_faults
from pipeline.workspace.receiving.ruling_times import refuse_untimely
from pipeline.workspace.receiving.versions import changed_files, take_version

__all__ = ["InboxRefused", "IntakeResult", "RefusedFile", "take_in", "take_kind", "take_version", "waiting"]

_FILES_SHOWN = 5


@dataclass(frozen=True)
class IntakeResult:
    deliveries: tuple[Delivery, ...] = ()
    refused: tuple[RefusedFile, ...] = ()
    # Good files that wait behind a refused one, since the order of files is the order of corrections.
    held_back: tuple[str, ...] = ()
    passed_over: tuple[tuple[str, str], ...] = ()

    def raise_if_refused(self) -> None:
        if self.refused:
            raise InboxRefused(self)


class InboxRefused(Refusal):
    def __init__(self, taken: IntakeResult) -> None:
        parts = [file.message for file in taken.refused[:_FILES_SHOWN]]
        if more := [f"{file.kind}/{file.name}" for file in taken.refused[_FILES_SHOWN:]]:
            parts.append(f"Also refused: {', '.join(more)}.")
        if taken.held_back:
            parts.append(f"Readable, and waiting until that is mended: {', '.join(taken.held_back)}.")
        lists = ", ".join(dict.fromkeys(str(file.faults_file) for file in taken.refused))
        parts.append(
            f"All faults are in {lists}. Nothing of a refused file is stored, and no report is made "
            "until it is mended or taken out of the inbox."
        )
        super().__init__("\n".join(parts))
        self.taken = taken


def take_in(workspace: Workspace, ledger: Ledger, *, recalling: bool = False) -> IntakeResult:
    """Every file is hashed, unless `recalling` the hashes of those that seem untouched."""
    take_version(workspace, ledger)
    inbox = list_inbox(workspace.inbox)
    # A ruling is checked against the record that it is about.
    kinds = sorted(RECORD_KINDS, key=lambda kind: kind == "rulings")
    each = [_take(workspace, ledger, inbox, kind, recalling) for kind in kinds]
    taken = IntakeResult(
        deliveries=tuple(delivery for one in each for delivery in one.deliveries),
        refused=tuple(file for one in each for file in one.refused),
        held_back=tuple(name for one in each for name in one.held_back),
        passed_over=tuple(dict.fromkeys([*inbox.passed_over, *(p for one in each for p in one.passed_over)])),
    )
    taken.raise_if_refused()
    return taken


def take_kind(workspace: Workspace, ledger: Ledger, kind: str) -> IntakeResult:
    """Reads under the ledger's latest contract version, so call `take_version` first."""
    inbox = list_inbox(workspace.inbox)
    if kind == "rulings" and any(file.kind == kind for file in inbox.files):
        _take(workspace, ledger, inbox, "failures")
    return _take(workspace, ledger, inbox, kind)


def waiting(workspace: Workspace, history: History) -> list[str]:
    """The files that the next `report` would take in or refuse."""
    names = changed_files(ContractVersion.in_workspace(workspace), history)
    known = {kind: InboxHashes(history.deliveries, kind, workspace.kept) for kind in RECORD_KINDS}
    files = list_inbox(workspace.inbox).files
    return names + [f"inbox/{file.kind}/{file.name}" for file in files if not known[file.kind].find(file)]


def _take(
    workspace: Workspace, ledger: Ledger, inbox: Inbox, kind: str, recalling: bool = True
) -> IntakeResult:
    version = ContractVersion.latest(ledger, ledger.history)
    known = InboxHashes(ledger.history.deliveries, kind, workspace.kept if recalling else None)
    faults_file = workspace.faults / f"{kind}.csv"
    new, deliveries, bad, held_back = [], [], list[RefusedFile](), []
    passed_over: list[tuple[str, str]] = [p for p in inbox.passed_over if p.name.startswith(f"{kind}/")]
    for file in (file for file in inbox.files if file.kind == kind):
        if (earlier := known.find(file)) is None:
            new.append(file)
        elif earlier.withdrawal:
            passed_over.append((f"{kind}/{file.name}", f"withdrawn: {earlier.withdrawal.reason}"))
    received = 0
    with arrivals(ledger.originals, version, new) as arrival_of:
        for done, file in enumerate(new, start=1):
            try:
                with _readable(file), closing(arrival_of(file)) as arrival:
                    if known.has(arrival.copy):
                        continue
                    if bad:
                        _check_only(version, arrival)
                        held_back.append(f"{kind}/{file.name}")
                        continue
                    deliveries.append(_deliver(ledger, version, arrival))
                    known.add(deliveries[-1])
                    known.note(arrival.state, deliveries[-1].sha256)
                    received += deliveries[-1].received
                    if arrival.reading:
                        report_progress(f"Reading {len(new):,} files of {kind}", received, done / len(new))
            except DamagedLedger:
                raise
            except Refusal as refusal:
                bad.append(refused(kind, file.name, refusal, faults_file))
    write_faults(faults_file, bad)
    known.keep()
    return IntakeResult(tuple(deliveries), tuple(bad), tuple(held_back), tuple(passed_over))


def _check_only(version: ContractVersion, arrival: Arrival) -> None:
    """Raises the file's refusal, if it has one. One that was read ahead has passed already."""
    if arrival.reading is None:
        with read(version, arrival.file.path, arrival.file.kind, arrival.file.name):
            pass


def _deliver(ledger: Ledger, version: ContractVersion, arrival: Arrival) -> Delivery:
    file, copy = arrival.file, arrival.copy
    with ledger.transaction():
        with arrival.unchanged():
            if arrival.reading:
                reading = store_reading(ledger, file.kind, arrival.reading)
            else:
                reading = store_rows(ledger, version, copy.readable(), file.kind, file.name)
            about = {"kind": file.kind, "name": file.name, "sha256": copy.sha256(), "size": copy.size}
        entry = ledger.append("delivery", about | reading)
        refuse_across_files(ledger, entry.seq)
        if file.kind == "rulings":
            refuse_untimely(ledger, version.contract, entry.seq)
        copy.keep()
    return ledger.history.delivery(entry.seq)


@contextmanager
def _readable(file: InboxFile) -> Iterator[None]:
    """An error on the inbox file refuses that file. Any other, such as a full disk, stops the run."""
    try:
        yield
    except OSError as error:
        if error.filename != str(file.path):
            raise
        raise Refusal(
            f"{file.kind}/{file.name} could not be read: {error.strerror}. "
            "Check its permissions, and close the program that has it open."
        ) from None

"""What `check FILE` finds, as values: how a file reads, or the source that is proposed for it."""

import glob
import json
import pickle
import re
from contextlib import suppress
from dataclasses import dataclass

from pipeline.intake.faults import FileRefused
from pipeline.intake.inbox import InboxFile
from pipeline.intake.proposal import Proposal, Trial, propose, setting_of
from pipeline.intake.proposal.trial import trial_of
from pipeline.ledger.durable import write_file
from pipeline.ledger.history import Delivery, History
from pipeline.ledger.originals import sha256_of
from pipeline.progress import report_progress
from pipeline.refusal import Refusal
from pipeline.workspace.contract_version import ContractVersion
from pipeline.workspace.desk_orders import Order, Ticket
from pipeline.workspace.previews.upload import ReadsOthers, the_file_in, version_with
from pipeline.workspace.receiving.readings import read
from pipeline.workspace.served import ServedWorkspace


@dataclass
class ExaminedFile:
    # The `[[source]]` that would be saved with the file, if it needs one.
    mapping: str
    # The delivery with the same bytes.
    known: Delivery | None
    trial: Trial | None = None
    proposal: Proposal | None = None
    # What is wrong with the mapping or the agreed files.
    mistake: str | None = None

    @property
    def can_be_stored(self) -> bool:
        return bool(self.trial and not (self.trial.refusal or self.mistake or self.known))


def examine(workspace: ServedWorkspace, history: History, file: InboxFile, order: Order) -> ExaminedFile:
    sha256 = sha256_of(file.path)
    alike = (each for each in history.deliveries if (each.kind, each.sha256) == (file.kind, sha256))
    found = ExaminedFile(order.mapping, next(alike, None))
    try:
        version = version_with(workspace, history, file, order.mapping)
        found.trial = _tried(version, file)
        if (
            order.mapping
            or found.known
            or not (order.proposing or _needs_a_source(version, file, found.trial))
        ):
            return found
        report_progress("Working out a mapping")
        with suppress(FileRefused):  # it is no table, as the trial says already
            setting = setting_of(version.agreement)
            found.proposal = propose(file.path, file.kind, setting, name=file.name, answers=order.answers)
            found.mapping = found.proposal.text
            found.trial = None if found.proposal.questions else found.proposal.trial
            if found.proposal.is_complete:
                found.mapping = _for_no_earlier_file(workspace, history, file, found.mapping)
    except Refusal as mistake:
        found.mistake = str(mistake)
    return found


def examine_for_later(workspace: ServedWorkspace, ticket: Ticket) -> None:
    """For a run, which leaves what it found with its ticket. The ledger is free while the file is read."""
    history, order = History(), ticket.order
    if workspace.has_ledger:
        with workspace.open_ledger(write=False) as ledger:
            history = ledger.history
    file = the_file_in(Ticket.find(workspace.folder, order.upload).files)
    write_file(ticket.examined, pickle.dumps(examine(workspace, history, file, order)))


def _tried(version: ContractVersion, file: InboxFile) -> Trial:
    try:
        with read(version, file.path, file.kind, file.name) as reading:
            return trial_of(file.kind, reading, version.contract.timezone)
    except FileRefused as refusal:
        return Trial(refusal)


def _needs_a_source(version: ContractVersion, file: InboxFile, trial: Trial) -> bool:
    """Whether the remedy is a source, as against mending some cells or the source that it has."""
    source, refusal = version.source(file.kind, file.name), trial.refusal
    if refusal is None or (source and source.columns and not source.open_choices):
        return False
    first = refusal.faults.row(0, named=True)
    return bool(refusal.header) or ("sources.toml" in first["remedy"] and first["value"] is None)


def _for_no_earlier_file(workspace: ServedWorkspace, history: History, file: InboxFile, mapping: str) -> str:
    """A proposal is for all files with such a name. If the ledger has one, it is for this file alone."""
    try:
        version_with(workspace, history, file, mapping)
    except ReadsOthers:
        only_this = f"files = {json.dumps(glob.escape(file.name), ensure_ascii=False)}"
        mapping = re.sub(r"(?m)^files = .*$", lambda _: only_this, mapping, count=1)
        version_with(workspace, history, file, mapping)
    return mapping

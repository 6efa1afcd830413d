"""This module finds out how a file would be read, without storing it. `check` and the desk both show that."""

import pickle
from contextlib import suppress
from dataclasses import dataclass, field

import polars as pl

from checks.fields import RECORD_KINDS
from pipeline.intake.faults import FileRefused
from pipeline.intake.inbox import InboxFile
from pipeline.intake.proposal import Proposal, ProposalContext, Proposer, Trial
from pipeline.intake.proposal.file_patterns import make_pattern_for_one
from pipeline.intake.proposal.other_kinds import find_likely_column
from pipeline.intake.proposal.source_text import replace_files_pattern
from pipeline.intake.proposal.trial import count_reading, summarise_reading
from pipeline.intake.reading import FileReading, read_delivery
from pipeline.intake.sources.choosing import choose_source
from pipeline.intake.sources.model import Source, Sources
from pipeline.ledger.durable import write_file
from pipeline.ledger.history import Delivery, History
from pipeline.ledger.originals import hash_file
from pipeline.messages import Message
from pipeline.progress import report_progress
from pipeline.refusal import Refusal
from pipeline.workspace.desk_orders import Order, Ticket
from pipeline.workspace.previews.upload import MatchesEarlierFile, add_mapping, find_uploaded_file
from pipeline.workspace.served import ServedWorkspace

_FIRST_ROWS = 5


@dataclass(frozen=True)
class Examination:
    """An examination says how a file reads by the sources as they are."""

    source: Source | None
    """This source applies to the file. Without one, the file must have the standard columns."""
    trial: Trial
    overlooked_columns: dict[str, str] = field(default_factory=dict)
    """For each field that is not read, this is the header of a column that seems to hold it."""
    first_rows: pl.DataFrame | None = None
    """These are the first rows as understood, without the fields that the file leaves empty."""
    journey_ids: list[pl.DataFrame] = field(default_factory=list)
    """These batches hold each row's service date and journey id, if they were asked for."""

    @property
    def needs_source(self) -> bool:
        """This says whether the remedy is a proposal, and not to mend some cells or the source by hand."""
        if self.trial.refusal is None:
            return False
        if self.source and self.source.columns:
            return bool(self.source.open_choices) or self.trial.refusal.has_unknown_values
        return self.trial.refusal.source_could_mend


def examine_file(
    file: InboxFile,
    sources: Sources,
    context: ProposalContext,
    *,
    shown_as: str,
    in_detail: bool = True,
    with_journey_ids: bool = False,
) -> Examination:
    """Read a file and store nothing. A refusal calls the file `shown_as`, and is returned in the trial.

    Without `in_detail`, the facts and the first rows are left out, which saves a pass over the rows.
    """
    timezone = context.timezone
    source = choose_source(sources, file.kind, file.name, file.path, timezone, context.method)
    try:
        with read_delivery(
            file.path,
            name=shown_as,
            kind=file.kind,
            source=source,
            timezone=timezone,
            method=context.method,
        ) as reading:
            trial, first_rows, journey_ids = count_reading(reading), None, []
            if in_detail:
                trial, first_rows = summarise_reading(file.kind, reading, timezone), _take_first_rows(reading)
            if with_journey_ids:
                journey_ids = [rows.select("service_date", "journey_id") for rows in reading.read_batches()]
            return Examination(
                source, trial, _find_overlooked_columns(file.kind, reading), first_rows, journey_ids
            )
    except FileRefused as refusal:
        return Examination(source, Trial(refusal))


def drop_empty_fields(rows: pl.DataFrame) -> pl.DataFrame:
    """Return `file_line`, followed by the fields that are filled in any of the rows."""
    filled = [name for name in rows.columns if name != "file_line" and rows[name].count()]
    return rows.select("file_line", *filled)


def _take_first_rows(reading: FileReading) -> pl.DataFrame | None:
    batch = next(reading.read_batches(), None)
    return None if batch is None else drop_empty_fields(batch).head(_FIRST_ROWS)


def _find_overlooked_columns(kind: str, reading: FileReading) -> dict[str, str]:
    unread_fields = [name for name in RECORD_KINDS[kind].names if name not in reading.fields]
    return {name: header for name in unread_fields if (header := find_likely_column(name, reading.unread))}


@dataclass
class UploadPreview:
    """This is what the desk shows of an uploaded file before the user decides to store it."""

    mapping: str
    """This `[[source]]` would be saved with the file. It is empty if the file needs none."""
    known: Delivery | None
    """This delivery in the ledger has the same bytes."""
    trial: Trial | None = None
    """There is no trial while a proposal has open questions."""
    proposal: Proposal | None = None
    mistake: Message | None = None
    """This says what is wrong with the mapping or with the agreed files."""

    @property
    def can_be_stored(self) -> bool:
        return bool(self.trial and not (self.trial.refusal or self.mistake or self.known))


def preview_upload(
    workspace: ServedWorkspace, history: History, file: InboxFile, order: Order
) -> UploadPreview:
    """Examine an upload by the mapping in its order. Propose one if the file needs it or the user asks."""
    sha256 = hash_file(file.path)
    same_bytes = (
        delivery for delivery in history.deliveries if (delivery.kind, delivery.sha256) == (file.kind, sha256)
    )
    preview = UploadPreview(order.mapping, known=next(same_bytes, None))
    try:
        version = add_mapping(workspace, history, file, order.mapping)
        context = ProposalContext.from_agreement(version.agreement)
        examination = examine_file(file, version.sources, context, shown_as=file.name)
        preview.trial = examination.trial
        wants_proposal = order.proposing or examination.needs_source
        if order.mapping or preview.known or not wants_proposal:
            return preview
        report_progress(Message("Working out a mapping"))
        # A file that is not a table gets no proposal. The trial already says why.
        with suppress(FileRefused):
            proposal = Proposer(file.path, file.kind, context, file.name, examination.source).propose(
                order.answers
            )
            preview.proposal, preview.mapping = proposal, proposal.text
            preview.trial = None if proposal.questions else proposal.trial
            if proposal.is_complete:
                preview.mapping = _narrow_if_needed(workspace, history, file, proposal.text)
    except Refusal as refusal:
        preview.mistake = refusal.message
    return preview


def preview_upload_in_run(workspace: ServedWorkspace, ticket: Ticket) -> None:
    """Examine a large upload in a run, and leave the outcome with the run's ticket for the desk to show.

    The ledger is not held open while the file is read.
    """
    history, order = History(), ticket.order
    if workspace.has_ledger:
        with workspace.open_ledger(write=False) as ledger:
            history = ledger.history
    file = find_uploaded_file(Ticket.find(workspace.folder, order.upload).files)
    write_file(ticket.examined, pickle.dumps(preview_upload(workspace, history, file, order)))


def _narrow_if_needed(workspace: ServedWorkspace, history: History, file: InboxFile, mapping: str) -> str:
    """Return the mapping for this file alone, if its pattern would change how a delivered file is read."""
    try:
        add_mapping(workspace, history, file, mapping)
    except MatchesEarlierFile:
        mapping = replace_files_pattern(mapping, make_pattern_for_one(file.name))
        add_mapping(workspace, history, file, mapping)
    return mapping

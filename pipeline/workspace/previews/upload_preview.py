"""This module works out what the desk shows of an upload, or of a stored file that is read otherwise."""

import pickle
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from tempfile import TemporaryDirectory

from checks.understood import COLUMNS_NOT_READ
from pipeline.intake.faults import FileRefused
from pipeline.intake.inbox import InboxFile
from pipeline.intake.proposal import Proposal, ProposalContext, Proposer, Trial
from pipeline.intake.proposal.file_patterns import make_pattern_for_one
from pipeline.intake.proposal.layout import Surveyor
from pipeline.intake.proposal.precedent import Precedent, find_nearest_source
from pipeline.intake.proposal.revising import list_contradictions, list_differences
from pipeline.intake.proposal.source_text import give_scope_of, write_source
from pipeline.intake.sources.model import Source
from pipeline.ledger.durable import write_file
from pipeline.ledger.history import Delivery, History
from pipeline.ledger.originals import Originals, hash_file
from pipeline.ledger.store import Ledger, open_ledger
from pipeline.messages import Message
from pipeline.progress import report_progress
from pipeline.refusal import Refusal
from pipeline.workspace.contract_version import ContractVersion
from pipeline.workspace.desk_orders import Order, Ticket
from pipeline.workspace.digest_cache import take_cached_snapshot
from pipeline.workspace.previews.examine_file import Examination, examine_file
from pipeline.workspace.previews.forecast import Forecast, make_forecast
from pipeline.workspace.previews.mappings import (
    MatchesEarlierFile,
    add_mapping,
    limit_to_file,
    parse_mapping,
    place_mapping,
)
from pipeline.workspace.previews.upload import find_uploaded_file
from pipeline.workspace.served import ServedWorkspace

# A proposal has questions for the faults that these keys of a source would settle.
_ASKED_KEYS = {
    "values",
    "columns",
    "sheet",
    "encoding",
    "date_order",
    "decimal",
    "continued",
    "timezone",
    "add_up",
}


@dataclass
class UploadPreview:
    """This is what the desk shows of a file before the user decides to store it, or to read it otherwise."""

    mapping: str
    """This `[[source]]` would be saved. It is empty if the file needs none."""
    known: Delivery | None = None
    """This delivery in the ledger has the same bytes as the upload."""
    trial: Trial | None = None
    """There is no trial while a proposal has open questions."""
    proposal: Proposal | None = None
    mistake: Message | None = None
    """This says what is wrong with the mapping or with the agreed files."""
    forecast: Forecast | None = None
    """There is a forecast once the file reads."""
    earlier: Delivery | None = None
    """This is the latest stored file of the same export, whose answers should hold for this one."""
    follows_earlier: bool = False
    """The mapping is that of the `earlier` file, and adds only what is new."""
    differences: list[str] = field(default_factory=list)
    """In these keys the mapping departs from the saved one."""
    new_columns: list[str] = field(default_factory=list)
    """The earlier files did not have these columns, and they are not read."""
    is_for_one_file: bool = False
    can_be_limited: bool = False
    """The mapping would affect other files, and could be used for this file only."""

    @property
    def can_be_stored(self) -> bool:
        return bool(self.forecast and not self.forecast.obstacle)


class _Previewer:
    """The steps of one preview. Each fills in a part of `preview`."""

    def __init__(self, workspace: ServedWorkspace, history: History, file: InboxFile, order: Order) -> None:
        self.workspace, self.history, self.file, self.order = workspace, history, file, order
        self.version = ContractVersion.read_from_workspace(workspace)
        self.context = replace(ProposalContext.from_agreement(self.version.agreement), is_at_desk=True)
        self.present = self.version.find_source(*file)
        self.preview = UploadPreview(order.mapping)

    def read_upload(self) -> ContractVersion:
        """Read a new file, and return the agreed files as they would be with its mapping."""
        preview, order, file, sha256 = self.preview, self.order, self.file, hash_file(self.file.path)
        same_bytes = (
            each for each in self.history.deliveries if (each.kind, each.sha256) == (file.kind, sha256)
        )
        preview.known = next(same_bytes, None)
        examination = self._examine(place_mapping(self.version, file, order.mapping))
        if preview.known:
            return self.version
        saved = None
        if order.mapping or order.proposing or examination.trial.refusal or examination.unread:
            saved = self._find_saved_source(is_readable=not examination.trial.refusal)
        if not order.mapping:
            self._propose_if_needed(examination, saved)
        if not preview.mapping or not preview.trial or preview.trial.refusal:
            return self.version
        if saved and preview.earlier and not preview.follows_earlier:
            source = parse_mapping(self.version, file, preview.mapping)
            preview.differences = list_contradictions(source, saved.source)
            if preview.differences and preview.proposal:
                preview.mapping = limit_to_file(preview.mapping, file.name)
        return self._fit_mapping()

    def read_stored_file(self) -> ContractVersion:
        """Ask a stored file's questions again, and return the agreed files as they would be."""
        preview, file, present = self.preview, self.file, self.present
        if not preview.mapping:
            as_stored = self._examine(self.version).trial
            self._propose(Proposer(file.path, file.kind, self.context, file.name, revise=present))
            if preview.proposal and present:
                preview.mapping = give_scope_of(preview.mapping, present)
            elif preview.proposal:
                preview.mapping = limit_to_file(preview.mapping, file.name)
            elif present:
                preview.mapping = write_source(present)
            if not preview.trial or preview.trial.refusal or not preview.mapping:
                return self.version
            if not present and (preview.trial.counted, preview.trial.digest) == (
                as_stored.counted,
                as_stored.digest,
            ):
                # The file has the standard columns, and needs no mapping to be read in this way.
                return self.version
        changed = place_mapping(self.version, file, preview.mapping)
        self._examine(changed)
        source = parse_mapping(self.version, file, preview.mapping)
        preview.differences = list_differences(source, present) if present else []
        preview.is_for_one_file = source.files == make_pattern_for_one(file.name)
        return changed

    def _examine(self, version: ContractVersion) -> Examination:
        examination = examine_file(self.file, version.sources, self.context, shown_as=self.file.name)
        self.preview.trial = examination.trial
        return examination

    def _find_saved_source(self, *, is_readable: bool) -> Precedent | None:
        """Return the source of this file's export, and note the latest stored file that it reads."""
        file, source = self.file, self.present
        if source is None and (self.order.mapping or self.order.proposing or not is_readable):
            sources = [each for each in self.version.sources.source if each.kind == file.kind]
            source = find_nearest_source(sources, Surveyor(file.path, file.name), self.context)
        if source is None or not source.columns or source.open_choices:
            return None
        stored, originals = self.history.list_counting(file.kind), Originals(self.workspace.store)
        alike = (
            each for each in reversed(stored) if self.version.find_stored_source(each, originals) == source
        )
        self.preview.earlier = next(alike, None)
        unread = tuple(each.understood.get(COLUMNS_NOT_READ, "") for each in stored)
        return Precedent(source, source is self.present, unread if self.preview.earlier else None)

    def _propose_if_needed(self, examination: Examination, saved: Precedent | None) -> None:
        preview, order, file, refusal = self.preview, self.order, self.file, examination.trial.refusal
        is_askable = bool(
            refusal and (refusal.has_unknown_values or (saved and refusal.source_keys & _ASKED_KEYS))
        )
        is_needed = examination.needs_source or is_askable or (order.proposing and bool(refusal))
        if saved and saved.is_for_file:
            preview.new_columns = [header for header in examination.unread if saved.is_new_column(header)]
        if saved and not order.afresh and (is_needed or preview.new_columns):
            self._propose(Proposer(file.path, file.kind, self.context, file.name, precedent=saved))
            preview.follows_earlier = preview.proposal is not None
            if preview.trial and self._is_present_source(preview.mapping):
                preview.proposal, preview.mapping, preview.trial = None, "", examination.trial
            elif preview.trial and not preview.trial.refusal:
                unread = preview.trial.understood.get(COLUMNS_NOT_READ, "")
                preview.new_columns = [header for header in preview.new_columns if header[:80] in unread]
        elif is_needed or order.proposing:
            preview.new_columns = []
            self._propose(Proposer(file.path, file.kind, self.context, file.name))

    def _is_present_source(self, mapping: str) -> bool:
        with suppress(Refusal):
            return place_mapping(self.version, self.file, mapping) is self.version
        return False

    def _propose(self, proposer: Proposer) -> None:
        report_progress(Message("Working out a mapping"))
        # A file that is not a table gets no proposal. The trial already says why.
        with suppress(FileRefused):
            proposal = proposer.propose(self.order.answers)
            self.preview.proposal, self.preview.mapping = proposal, proposal.text
            self.preview.trial = None if proposal.questions else proposal.trial

    def _fit_mapping(self) -> ContractVersion:
        """Limit the mapping to this file, if it would change the records of a stored one."""
        preview, file = self.preview, self.file
        try:
            changed = add_mapping(self.workspace, self.history, file, preview.mapping, may_limit=False)
        except MatchesEarlierFile as conflict:
            if not (preview.proposal or self.present):
                preview.can_be_limited = True
                raise
            preview.mapping = limit_to_file(preview.mapping, file.name)
            source, others = (
                parse_mapping(self.version, file, preview.mapping),
                self._find_source(conflict.earlier),
            )
            if others and not preview.differences:
                preview.earlier, preview.follows_earlier = conflict.earlier, False
                preview.differences = list_differences(source, others)
            changed = add_mapping(self.workspace, self.history, file, preview.mapping, may_limit=False)
        files = parse_mapping(self.version, file, preview.mapping).files
        preview.is_for_one_file = files == make_pattern_for_one(file.name)
        return changed

    def _find_source(self, delivery: Delivery) -> Source | None:
        return self.version.find_stored_source(delivery, Originals(self.workspace.store))


def preview_upload(
    workspace: ServedWorkspace,
    history: History,
    file: InboxFile,
    order: Order,
    opening: AbstractContextManager[Ledger],
) -> UploadPreview:
    """Read a file as its order says, and foresee what storing it would do.

    A mapping is proposed if the file needs one or the user asks. `opening` opens the ledger, which is not
    held while the questions are worked out.
    """
    is_stored, preview = order.entry is not None, UploadPreview(order.mapping)
    try:
        previewer = _Previewer(workspace, history, file, order)
        preview = previewer.preview
        version = previewer.read_stored_file() if is_stored else previewer.read_upload()
    except Refusal as refusal:
        preview.mistake = refusal.message
        return preview
    is_unchanged = is_stored and version is previewer.version
    if preview.known or is_unchanged or not preview.trial or preview.trial.refusal:
        return preview
    period = version.contract.calendar.parse_period(order.period) if order.period else None
    with (
        TemporaryDirectory(prefix="railattest-") as scratch,
        opening if workspace.has_ledger else open_ledger(Path(scratch, "store")) as ledger,
    ):
        now = take_cached_snapshot(ledger)
        preview.forecast = make_forecast(workspace, now, version, file, period, is_stored=is_stored)
    if is_stored and not preview.is_for_one_file:
        preview.can_be_limited = bool(preview.forecast.obstacle) or len(preview.forecast.read_again) > 1
    return preview


def preview_upload_in_run(workspace: ServedWorkspace, ticket: Ticket) -> None:
    """Examine a large file in a run, and leave the outcome with the run's ticket for the desk to show."""
    history, order = History(), ticket.order
    if workspace.has_ledger:
        with workspace.open_ledger(write=False) as ledger:
            history = ledger.history
    file = find_uploaded_file(Ticket.find(workspace.folder, order.upload).files)
    preview = preview_upload(workspace, history, file, order, workspace.open_ledger(write=False))
    write_file(ticket.examined, pickle.dumps(preview))

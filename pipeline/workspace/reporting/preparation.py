"""This module computes what a draft shows. `railattest report` does so before its run starts."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from datetime import date

from pipeline.contract import Period
from pipeline.figures.compute import Computation
from pipeline.intake.inbox import list_inbox
from pipeline.ledger.store import Ledger
from pipeline.messages import Message
from pipeline.progress import report_progress
from pipeline.refusal import Refusal
from pipeline.report.contents import ReportContents
from pipeline.report.pdf.typesetter_process import TypesetterProcess
from pipeline.workspace.account.gather import add_account
from pipeline.workspace.arrival_digests import start_arrival_digests
from pipeline.workspace.digest_cache import take_cached_snapshot
from pipeline.workspace.layout import Workspace
from pipeline.workspace.receiving.take_in import IntakeResult, take_each_kind, take_version
from pipeline.workspace.reporting.contents import gather_contents
from pipeline.workspace.reporting.draft import PendingFiles, start_files
from pipeline.workspace.snapshot import Snapshot, find_provisional_date, take_snapshot


@dataclass
class PreparedDraft:
    """The work on a draft that is done before its run starts. The run does whatever is absent here."""

    # This says what became of the inbox, for each kind of record.
    intake: dict[str, IntakeResult] = field(default_factory=dict)
    computation: Computation | None = None
    contents: ReportContents | None = None
    files: PendingFiles | None = None


@contextmanager
def prepare_draft(
    workspace: Workspace, period: Period, as_of: date | None, typesetter: TypesetterProcess | None
) -> Iterator[PreparedDraft]:
    """Take in the inbox, compute the period, and begin the draft's files.

    Use the result inside the `with` block, whose end deletes the temporary files. This stops quietly at a
    refusal. The run then comes to the same refusal, and records it.
    """
    prepared = PreparedDraft()
    with ExitStack() as stack:
        with suppress(Refusal, OSError):
            _compute_contents(workspace, period, as_of, prepared)
            if prepared.contents:
                report_progress(Message("Writing the draft"))
                prepared.files = stack.enter_context(start_files(prepared.contents, typesetter))
        yield prepared


def _compute_contents(
    workspace: Workspace, period: Period, as_of: date | None, prepared: PreparedDraft
) -> None:
    """Fill in the intake and, unless a file is refused, the computation and the contents."""
    with workspace.open_ledger() as ledger:
        snapshot = take_in_for_draft(workspace, ledger, period, as_of, prepared.intake)
        if snapshot is None:
            return
        computation = start_draft(snapshot, period, as_of)
        prepared.contents = gather_draft_contents(snapshot, computation)
        prepared.computation = computation


def take_in_for_draft(
    workspace: Workspace, ledger: Ledger, period: Period, as_of: date | None, intake: dict[str, IntakeResult]
) -> Snapshot | None:
    """Take in the inbox and return the workspace as it then is, or None if a file is refused.

    Each kind's result goes into `intake` at once, so that a later error does not lose it.
    """
    take_version(workspace, ledger)
    inbox = list_inbox(workspace.inbox)
    digests = start_arrival_digests(inbox, take_snapshot(ledger), period, as_of)
    on_journeys = digests.add if digests else None
    for kind, taken in take_each_kind(workspace, ledger, inbox, recalling=True, on_journeys=on_journeys):
        intake[kind] = taken
    if any(taken.refused for taken in intake.values()):
        return None
    snapshot = take_cached_snapshot(ledger)
    if digests:
        digests.keep(snapshot)
    return snapshot


def start_draft(snapshot: Snapshot, period: Period, as_of: date | None) -> Computation:
    """Start to compute a period, up to the given day or else as far as it has run."""
    report_progress(Message("Computing {period}", period=period.name))
    last_day = as_of or find_provisional_date(snapshot.agreement.contract, period)
    return snapshot.start_computation(period, last_day)


def gather_draft_contents(snapshot: Snapshot, computation: Computation) -> ReportContents:
    return add_account(snapshot, gather_contents(snapshot, computation.results))

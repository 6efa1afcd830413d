"""This module computes what a draft shows. `railattest report` does so before its run starts."""

from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from typing import TYPE_CHECKING

from pipeline.contract import Period
from pipeline.figures.compute import Computation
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
from pipeline.workspace.receiving.take_in import INTAKE_ORDER, IntakeResult, take_kind, take_version
from pipeline.workspace.reporting.contents import gather_contents
from pipeline.workspace.snapshot import Snapshot, find_provisional_date, take_snapshot

if TYPE_CHECKING:
    from pipeline.report.pdf.render import PendingReport


@dataclass
class PreparedDraft:
    """The work on a draft that is done before its run starts. The run does whatever is absent here."""

    # This says what became of the inbox, for each kind of record.
    intake: dict[str, IntakeResult] = field(default_factory=dict)
    computation: Computation | None = None
    contents: ReportContents | None = None
    pdf: "PendingReport | None" = None


def prepare_draft(
    workspace: Workspace, period: Period, as_of: date | None, typesetter: TypesetterProcess | None
) -> PreparedDraft:
    """Take in the inbox, compute the period, and give its pages to the typesetter.

    This stops quietly at a refusal. The run then comes to the same refusal, and records it.
    """
    prepared = PreparedDraft()
    with suppress(Refusal, OSError):
        with workspace.open_ledger() as ledger:
            snapshot = take_in_for_draft(workspace, ledger, period, as_of, prepared.intake)
            if snapshot is None:
                return prepared
            computation = start_draft(snapshot, period, as_of)
            prepared.contents = gather_draft_contents(snapshot, computation)
            prepared.computation = computation
        report_progress(Message("Writing the draft"))
        prepared.pdf = start_pdf(prepared.contents, typesetter)
    return prepared


def take_in_for_draft(
    workspace: Workspace, ledger: Ledger, period: Period, as_of: date | None, intake: dict[str, IntakeResult]
) -> Snapshot | None:
    """Take in the inbox and return the workspace as it then is, or None if a file is refused.

    Each kind's result goes into `intake` at once, so that a later error does not lose it.
    """
    take_version(workspace, ledger)
    digests = start_arrival_digests(workspace, take_snapshot(ledger), period, as_of)
    for kind in INTAKE_ORDER:
        on_rows = digests.add if digests and kind == "journeys" else None
        intake[kind] = take_kind(workspace, ledger, kind, on_rows=on_rows)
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


def start_pdf(contents: ReportContents, typesetter: TypesetterProcess | None = None) -> "PendingReport":
    # This is imported late, as a process that only lists Dagster's definitions needs no templates or fonts.
    from pipeline.report.pdf.render import PendingReport

    return PendingReport(contents, process=typesetter)

"""This module freezes a period's figures as its next revision."""

import shutil
from dataclasses import dataclass, replace
from pathlib import Path

from pipeline import __version__
from pipeline.contract import Period
from pipeline.figures.results.period import Results
from pipeline.ledger.durable import sync_file, sync_folder
from pipeline.ledger.history import Revision
from pipeline.ledger.originals import hash_file
from pipeline.ledger.store import Ledger
from pipeline.messages import Message
from pipeline.progress import report_progress
from pipeline.refusal import Refusal
from pipeline.report.annex import write_annex
from pipeline.report.contents import ReportContents
from pipeline.report.notices import Notice
from pipeline.report.pdf.render import render_pdf
from pipeline.signoff.evidence.manifest import REPORT, RESULTS, ZIP
from pipeline.signoff.evidence.pack import pack_evidence
from pipeline.signoff.evidence.report_file import MOST_BYTES, ReportFile
from pipeline.signoff.evidence.statement import FORMAT, IssueStatement, read_library_versions
from pipeline.signoff.issue.staging import finish_staged_files, locate_staged_folder
from pipeline.signoff.sign.pdf_signing import add_fields
from pipeline.signoff.verify.page_one import find_page_faults, lay_out_page_one
from pipeline.workspace.account.gather import add_account
from pipeline.workspace.layout import Workspace
from pipeline.workspace.receiving.take_in import take_in
from pipeline.workspace.reporting.acts.baseline import find_last_agreed
from pipeline.workspace.reporting.contents import gather_contents
from pipeline.workspace.reporting.notices import find_notices
from pipeline.workspace.snapshot import Snapshot, find_provisional_date, take_snapshot
from pipeline.workspace.status.freshness import list_later_changes


@dataclass(frozen=True)
class IssuedReport:
    """This is what `issue` made: a revision of a period's report, in a folder of its own."""

    revision: int
    folder: Path
    results: Results
    # These files in the inbox were not read. Each is given by its name and the reason.
    passed_over: tuple[tuple[str, str], ...]
    notices: tuple[Notice, ...] = ()

    @property
    def pdf(self) -> Path:
        return self.folder / REPORT

    @property
    def evidence_beside(self) -> bool:
        return (self.folder / ZIP).is_file()


def issue(workspace: Workspace, period: Period, reason: str | None = None) -> IssuedReport:
    """Take in the inbox, and issue the period's next revision. From r2 on, a reason is needed."""
    reason = " ".join((reason or "").split()) or None
    if reason and not reason.isprintable():
        raise Refusal(
            Message(
                "The reason {reason!r} has characters that cannot be printed. Type it as plain text.",
                reason=reason,
            )
        )
    with workspace.open_ledger() as ledger:
        finished = finish_staged_files(workspace, ledger.history)
        passed_over = take_in(workspace, ledger).passed_over
        records = take_snapshot(ledger)
        if find_provisional_date(records.agreement.contract, period) is not None:
            raise Refusal(
                Message(
                    "{period} has not ended, so it cannot be issued before {day}. "
                    "`railattest report {period}` gives a provisional draft.",
                    period=str(period),
                    day=records.calendar.find_next(period).first_day,
                    at_desk=Message("{period} has not ended, so it cannot be issued before {day}."),
                )
            )
        earlier = ledger.history.list_revisions(period)
        last = earlier[-1] if earlier else None
        # The same request again, after a crash or from two people at once, makes no second revision.
        if last and (reason or last in finished) and _is_repeated(last, reason, records, period):
            number, results = last.number, records.compute_results(period)
            as_issued = take_snapshot(ledger, last.upto)
            noticed = find_notices(as_issued, results, find_last_agreed(as_issued.history))
        elif last and not reason:
            raise Refusal(
                Message(
                    "{period} is already issued as r{number:d}, which never changes. "
                    'To supersede it, say why: `railattest issue {period} --reason "..."`.',
                    period=str(period),
                    number=last.number,
                    at_desk=Message(
                        "{period} is already issued as revision {number:d}, which never changes. To "
                        "supersede it, say why."
                    ),
                )
            )
        else:
            number = len(earlier) + 1
            contents = _add_revision(workspace, ledger, records, period, number, reason)
            results, noticed = contents.results, contents.notices
    return IssuedReport(number, workspace.locate_revision(period, number), results, passed_over, noticed)


def _is_repeated(last: Revision, reason: str | None, now: Snapshot, period: Period) -> bool:
    """Return whether the last revision has this reason, and nothing that bears on it has happened since."""
    return last.reason == reason and not list_later_changes(now, period, last.upto)


def _add_revision(
    workspace: Workspace, ledger: Ledger, records: Snapshot, period: Period, number: int, reason: str | None
) -> ReportContents:
    """Write the revision's files, enter it in the ledger, and return what the report says."""
    folder = workspace.locate_revision(period, number)
    if folder.exists():
        raise Refusal(
            Message(
                "{folder} exists, but the ledger has no such revision. If store/ was restored, use a later "
                "backup. If that folder was never issued, move it away.",
                folder=folder,
            )
        )
    contents = gather_contents(records, records.compute_results(period), revision=number, reason=reason)
    contents = add_account(records, contents)
    staged = locate_staged_folder(workspace, period, number)
    staged.mkdir(parents=True)
    try:
        _write_files(staged, records, contents, number)
        files = {path.name: hash_file(path) for path in sorted(staged.iterdir())}
        for name in files:
            sync_file(staged / name)
        for parent in (staged, staged.parent, workspace.reports):
            sync_folder(parent)
        ledger.originals.keep((staged / RESULTS).read_bytes())
    except BaseException:
        shutil.rmtree(staged, ignore_errors=True)
        raise
    # If this fails the entry may yet be on disk, so the staged files are left for the next run to finish.
    ledger.append(
        "issue",
        {"quarter": str(period), "revision": number, "upto": records.entry, "reason": reason, "files": files},
    )
    finish_staged_files(workspace, ledger.history)
    return contents


def _write_files(folder: Path, records: Snapshot, contents: ReportContents, number: int) -> None:
    results = contents.results
    results_json = results.to_json().encode()
    page_one = lay_out_page_one(contents)
    statement = IssueStatement(
        format=FORMAT,
        contract=results.contract,
        quarter=results.name,
        revision=number,
        reason=contents.reason,
        ledger_entry=records.entry,
        ledger_head=records.head,
        annex={path.name: hash_file(path) for path in write_annex(contents, folder)},
        version=__version__,
        issued=contents.made.isoformat(),
        passed_over=len(contents.passed_over),
        explanations=list(page_one.explanations),
        libraries=read_library_versions(),
    )
    evidence, attachments = pack_evidence(records, statement, results_json, contents.exhibits, folder)
    report_progress(Message("Writing the report {period} r{number:d}", period=results.name, number=number))
    rendered = render_pdf(replace(contents, evidence=evidence), attachments, page_one)
    pdf = add_fields(rendered.pdf, rendered.signature_boxes)
    if len(pdf) > MOST_BYTES // 2:
        raise Refusal(
            Message(
                "Nothing was issued: the PDF has {size} bytes, which is too large to verify. Use smaller "
                "logos.",
                size=len(pdf),
            )
        )
    report = ReportFile(pdf)
    report.require_stamps_clear_of_verdicts()
    if faults := find_page_faults(report.reader, contents):
        raise Refusal(
            Message(
                "Nothing was issued, because the text on page one does not match the figures, so `verify` "
                "would fail: {fault} Look for unusual characters in the contract's names, and for edited "
                "templates.",
                fault=faults[0],
            )
        )
    (folder / RESULTS).write_bytes(results_json)
    (folder / REPORT).write_bytes(pdf)

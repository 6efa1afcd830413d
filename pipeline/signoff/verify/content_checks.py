"""This module holds the checks of `verify` that need the evidence. Each returns one line of the result."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

from pipeline import __version__
from pipeline.ledger.history import History
from pipeline.ledger.originals import hash_file
from pipeline.ledger.reservations import list_standing_reservations
from pipeline.legacy import verdict_form_1
from pipeline.messages import Message, join_messages, verbatim
from pipeline.refusal import Refusal
from pipeline.report.contents import ReportContents
from pipeline.report.page_one.form import get_form_number
from pipeline.signoff.evidence.manifest import RESULTS, name_exhibits
from pipeline.signoff.evidence.report_file import ReportFile
from pipeline.signoff.evidence.statement import IssueStatement
from pipeline.signoff.evidence.unpack import UnpackedEvidence
from pipeline.signoff.verify.chronology import DatedStep, find_steps_back_in_time
from pipeline.signoff.verify.figures import compare_results, count_values, parse_results
from pipeline.signoff.verify.page_one import find_page_faults
from pipeline.signoff.verify.previous import PreviousReport
from pipeline.signoff.verify.reservations import (
    find_misquoted_signatures,
    warn_of_idle_lifts,
    warn_of_unproved_ends,
)
from pipeline.signoff.verify.result import VerificationCheck
from pipeline.signoff.verify.signatures import Signature
from pipeline.signoff.verify.trust import Signers, Trust


def check_evidence(unpacked: UnpackedEvidence, issuers_steps: Sequence[DatedStep]) -> VerificationCheck:
    """Check the ledger's times. Unpacking has already checked the hashes."""
    if faults := tuple(find_steps_back_in_time(issuers_steps)):
        return VerificationCheck("failed", Message("The ledger's entries are not in order of time."), faults)
    evidence = unpacked.evidence
    where = Message("in {file}", file=evidence.zip_name) if evidence.zip_name else Message("attached")
    summary = Message(
        "All {files} files {where} match their hashes, and the ledger's {entries} entries lead to the hash "
        "that the report prints.",
        files=evidence.files,
        where=where,
        entries=unpacked.history.entry,
    )
    if issuers_steps and issuers_steps[-1].time > datetime.now(UTC) + timedelta(days=1):
        remark = Message("By this machine's clock, {step} lies in the future.", step=issuers_steps[-1].name)
        return VerificationCheck("passed", summary, remarks=(remark,))
    return VerificationCheck("passed", summary)


def check_reservations(
    evidence: VerificationCheck,
    history: History,
    signatures: Sequence[Signature],
    trust: Trust,
    signers: Signers,
) -> VerificationCheck:
    """Return the check of the evidence, with what is wrong or unproved in the ledger's reservations."""
    if faults := tuple(find_misquoted_signatures(history)):
        summary = Message("The ledger does not record the signatures as they were given.")
        return VerificationCheck("failed", summary, (*evidence.faults, *faults))
    remarks = [*evidence.remarks, *warn_of_unproved_ends(history, trust, signers)]
    for signature in signatures:
        remarks += warn_of_idle_lifts(signature, list_standing_reservations(history))
    return replace(evidence, remarks=tuple(remarks))


def check_exhibits(
    evidence: VerificationCheck, unpacked: UnpackedEvidence, contents: ReportContents
) -> VerificationCheck:
    """Return the check of the evidence, failed unless it holds just the exhibits that concern the report."""
    due = name_exhibits(contents.exhibits)
    faults = [Message("{file} is missing", file=name) for name in due if name not in unpacked.exhibits]
    faults += [
        Message("{file} does not concern this report", file=name)
        for name in unpacked.exhibits
        if name not in due
    ]
    if not faults:
        return evidence
    summary = Message("The evidence does not hold the exhibits that concern this report.")
    return VerificationCheck("failed", summary, (*evidence.faults, *faults))


def check_annex(statement: IssueStatement, beside: Path) -> VerificationCheck | None:
    """Check the annex's files that lie beside the PDF. Return None if there are none."""
    present = sorted(path for path in beside.glob("*") if path.name in statement.annex and path.is_file())
    if not present:
        return None
    faults = tuple(
        Message("{file} is not this report's: it was changed, or belongs to another revision.", file=path)
        for path in present
        if hash_file(path) != statement.annex[path.name]
    )
    if faults:
        return VerificationCheck(
            "failed", Message("The annex beside the PDF has another hash than was issued."), faults
        )
    names = ", ".join(path.name for path in present)
    return VerificationCheck("passed", Message("Beside the PDF, and as issued: {files}.", files=names))


def check_figures(
    report: ReportFile, recomputed: dict[str, Any], further_remarks: Sequence[Message]
) -> VerificationCheck:
    """Check results.json against the figures that were recomputed from the originals."""
    try:
        stated = parse_results(report.attachments[RESULTS])
    except Refusal as refusal:
        return VerificationCheck(
            "failed", Message("{file} cannot be compared.", file=RESULTS), (refusal.message,)
        )
    faults, other_differences = compare_results(stated, recomputed)
    remarks = (*further_remarks, *other_differences)
    if faults:
        summary = Message(
            "The figures that were recomputed from the original files differ from {file}.", file=RESULTS
        )
        if report.statement.version != __version__:
            releases = Message(
                "It was issued by railattest {issuers}; this is {ours}.",
                issuers=report.statement.version,
                ours=__version__,
            )
            summary = join_messages(" ", [summary, releases])
        return VerificationCheck("failed", summary, tuple(faults), remarks)
    if other_differences:
        summary = Message(
            "Recomputed from the originals by method {method:d}, every verdict, count and amount "
            "equals {file}.",
            method=recomputed["method"],
            file=RESULTS,
        )
    else:
        summary = Message(
            "Recomputed from the originals by method {method:d}, all {count} values equal {file}.",
            method=recomputed["method"],
            count=count_values(stated),
            file=RESULTS,
        )
    return VerificationCheck("passed", summary, remarks=remarks)


def check_page_one(report: ReportFile, contents: ReportContents) -> VerificationCheck:
    """Check page one against the recomputed figures, so that a false results.json hides no false page."""
    form = get_form_number(contents.agreement.method)
    faults: Sequence[str]
    try:
        if form == 1:
            document = contents.results.build_document()
            faults = verdict_form_1.find_mismatches(
                report.read_page_texts(), report.contract, document, contents.revision
            )
        else:
            faults = find_page_faults(report.reader, contents)
    except Refusal as refusal:
        faults = [refusal.message]
    if faults:
        summary = Message("Page one does not state the recomputed figures.")
        return VerificationCheck("failed", summary, tuple(map(verbatim, faults)))
    if form == 1:
        remark = Message(
            "This report was made by method 1. Its page one shows no notices or doubts, and its headline "
            "is not checked. Rely on the recomputed outcome. If the report is new, ask for one that is "
            "made by a current release."
        )
        summary = Message("Page one's table states the recomputed figures and verdicts.")
        return VerificationCheck("passed", summary, remarks=(remark,))
    if form == 2:
        summary = Message("Page one shows the recomputed outcome, word for word, and nothing else.")
        return VerificationCheck("passed", summary)
    summary = Message(
        "Page one states the recomputed outcome, word for word. Its explanations match their copy in the "
        "evidence, and are not checked against the figures."
    )
    return VerificationCheck("passed", summary)


def check_previous(
    previous: PreviousReport, history: History, statement: IssueStatement
) -> VerificationCheck:
    """Check that the ledger goes on from that of the earlier report."""
    if faults := tuple(previous.find_ledger_faults(history, statement)):
        return VerificationCheck(
            "failed", Message("This report does not continue {report}.", report=previous.name), faults
        )
    summary = Message("The ledger continues that of {report}.", report=previous.name)
    return VerificationCheck("passed", summary, remarks=tuple(previous.list_ledger_remarks(history)))


def check_keys(previous: PreviousReport, signatures: Sequence[Signature]) -> VerificationCheck:
    """Check that each party's signer is the one who signed the earlier report."""
    faults, remarks = previous.compare_keys(signatures)
    if faults:
        summary = Message(
            "A key has changed since {report}. Confirm the new one with its holder, or give the authority "
            "that certified both with --trust.",
            report=previous.name,
            at_desk=Message(
                "A key has changed since {report}. Confirm the new one with its holder, or add "
                "the certificate of the authority that certified both."
            ),
        )
        return VerificationCheck("failed", summary, tuple(faults), tuple(remarks))
    summary = Message("No signer has changed since {report}.", report=previous.name)
    return VerificationCheck("passed", summary, remarks=tuple(remarks))

"""This module finds a revision's PDF in its workspace, and enters what is added to it in the ledger."""

import hashlib
import re
from pathlib import Path

from pipeline.contract.calendar import PERIOD_NAME
from pipeline.ledger.history import Revision
from pipeline.ledger.store import Ledger
from pipeline.messages import Message
from pipeline.refusal import Refusal
from pipeline.signoff.evidence.manifest import REPORT
from pipeline.signoff.evidence.report_file import read_pdf
from pipeline.signoff.issue.staging import finish_staged_files, stage_pdf
from pipeline.signoff.verify.signatures import Signature
from pipeline.workspace.layout import Workspace


def find_workspace_of(path: Path) -> tuple[Workspace, str, int] | None:
    """Return the workspace, period and revision of a report that lies where `issue` put it."""
    match = re.search(rf"/reports/({PERIOD_NAME})/r(\d+)/{re.escape(REPORT)}$", path.as_posix())
    if match is None:
        return None
    workspace = Workspace(path.parents[3])
    return (workspace, match[1], int(match[2])) if workspace.has_ledger else None


def find_revision(ledger: Ledger, period: str, number: int | None) -> Revision:
    """Return the period's revision with this number, or without a number its latest."""
    revisions = [each for each in ledger.history.list_revisions(period) if number in (None, each.number)]
    if not revisions and number is None:
        raise Refusal(
            Message("{period} has not been issued. Run `railattest issue {period}` first.", period=period)
        )
    if not revisions:
        raise Refusal(
            Message(
                "This workspace never issued {period} r{number:d}. Name the one that did with -w DIR.",
                period=period,
                number=number,
                at_desk=Message(
                    "{period} r{number:d} was never issued for this contract. Check that you have "
                    "chosen the right contract and the right file."
                ),
            )
        )
    return revisions[-1]


def locate_pdf(workspace: Workspace, revision: Revision) -> Path:
    return workspace.locate_revision(revision.period, revision.number) / REPORT


def read_recorded_pdf(workspace: Workspace, revision: Revision) -> bytes:
    """Return the revision's PDF, which must be the file that the ledger recorded last."""
    path = locate_pdf(workspace, revision)
    pdf = read_pdf(path) if path.is_file() else b""
    if hashlib.sha256(pdf).hexdigest() != revision.pdf:
        raise Refusal(
            Message(
                "{file} is missing, or is not the file that the ledger recorded. If it was signed since, "
                "take it in with `railattest accept PDF`; otherwise restore it from a backup.",
                file=path,
                at_desk=Message(
                    "A report's PDF on the server is missing, or is not the file that the ledger "
                    "recorded. Upload its latest signed copy, or ask your administrator to restore "
                    "it from a backup."
                ),
            )
        )
    return pdf


def record_signature(
    workspace: Workspace, ledger: Ledger, revision: Revision, pdf: bytes, signature: Signature
) -> None:
    """Enter the signature, and put `pdf` in place. That is the file as it stood just after the signature."""
    stage_pdf(workspace, revision, pdf)
    body = {
        "quarter": revision.period,
        "revision": revision.number,
        "party": signature.party,
        "signer": signature.signer,
        "certificate": signature.fingerprint,
        "signed_at": signature.signed_at and signature.signed_at.isoformat(),
        "time_stamp": signature.time_stamp and signature.time_stamp.authority,
        "reservation": signature.reservation,
        "lifts": list(signature.lifts),
        "pdf": hashlib.sha256(pdf).hexdigest(),
        "proof": signature.proof,
    }
    ledger.append("signature", body)
    finish_staged_files(workspace, ledger.history)


def record_time_stamp(workspace: Workspace, ledger: Ledger, revision: Revision, pdf: bytes) -> None:
    """Enter that validation data or a document time-stamp was added, and put `pdf` in place."""
    stage_pdf(workspace, revision, pdf)
    body = {"quarter": revision.period, "revision": revision.number, "pdf": hashlib.sha256(pdf).hexdigest()}
    ledger.append("time_stamp", body)
    finish_staged_files(workspace, ledger.history)

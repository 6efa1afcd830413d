"""This module carries out `bundle`, which writes the case file as one zip file."""

import hashlib
import io
import time
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from asn1crypto import pem

from pipeline.ledger.durable import write_atomically
from pipeline.ledger.entries import encode_entries
from pipeline.ledger.history import History, Revision
from pipeline.messages import Message
from pipeline.progress import report_progress
from pipeline.refusal import Refusal
from pipeline.report.statement.pdf import render_statement
from pipeline.signoff.case_file.chronology import build_chronology, render_chronology
from pipeline.signoff.case_file.instructions import BundledReport, write_instructions
from pipeline.signoff.evidence.manifest import LEDGER, MANIFEST, REPORT, name_exhibit, write_manifest
from pipeline.signoff.sign.recording import read_recorded_pdf
from pipeline.signoff.verify.signatures import read_signatures
from pipeline.workspace.account.gather import compute_account
from pipeline.workspace.digest_cache import take_cached_snapshot
from pipeline.workspace.layout import Workspace
from pipeline.workspace.snapshot import Snapshot

_CHUNK = 4 * 2**20


@dataclass(frozen=True)
class CaseFile:
    """This says what a case file holds. `absent` names what a rebuilt workspace could not supply."""

    history: History
    reports: int
    exhibits: int
    absent: tuple[str, ...]


class _HashingArchive:
    """This writes files into a zip file, and notes the hash of each for the list of hashes."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        self.hashes: dict[str, str] = {}

    def add(self, name: str, content: bytes) -> None:
        self.copy(name, io.BytesIO(content), len(content))

    def copy(self, name: str, source: IO[bytes], size: int) -> None:
        digest = hashlib.sha256()
        member = zipfile.ZipInfo(name, time.localtime()[:6])
        member.file_size, member.external_attr = size, 0o644 << 16
        # A zip file of evidence may have gigabytes, and would not get any smaller.
        member.compress_type = zipfile.ZIP_STORED if name.endswith(".zip") else zipfile.ZIP_DEFLATED
        with self._archive.open(member, "w") as target:
            while chunk := source.read(_CHUNK):
                digest.update(chunk)
                target.write(chunk)
        self.hashes[name] = digest.hexdigest()


def write_case_file(
    workspace: Workspace, target: Path, *, failure: str | None = None, item: str | None = None
) -> CaseFile:
    """Write the case file from the ledger as it stands. `failure` or `item` narrows only the chronology."""
    with workspace.open_ledger(write=False) as ledger:
        snapshot = take_cached_snapshot(ledger)
        if not snapshot.history.entries:
            raise Refusal(
                Message(
                    "The ledger is empty. Run `railattest report PERIOD` first.",
                    at_desk=Message("The ledger is empty. Add records first."),
                )
            )
        chronology, account = build_chronology(snapshot, failure, item), compute_account(snapshot)
        target.parent.mkdir(parents=True, exist_ok=True)
        with write_atomically(target) as file, zipfile.ZipFile(file, "w") as zipped:
            archive = _HashingArchive(zipped)
            reports, absent_reports = _add_reports(archive, workspace, snapshot)
            absent_exhibits = _add_exhibits(archive, snapshot)
            absent = (*absent_reports, *absent_exhibits)
            report_progress(Message("Writing the chronology"))
            archive.add("chronology.pdf", render_chronology(snapshot, chronology, account.made))
            archive.add("statement.pdf", render_statement(account))
            archive.add(LEDGER, encode_entries(snapshot.history.entries))
            archive.add("README.txt", write_instructions(snapshot, reports, absent).encode())
            archive.add(MANIFEST, write_manifest(dict(sorted(archive.hashes.items()))))
    exhibits = len(snapshot.history.exhibits) - len(absent_exhibits)
    return CaseFile(snapshot.history, len(reports), exhibits, absent)


def _add_reports(
    archive: _HashingArchive, workspace: Workspace, snapshot: Snapshot
) -> tuple[list[BundledReport], list[str]]:
    """Add each report's folder and its signers' certificates. Also return the reports that lie elsewhere."""
    reports, absent = [], []
    revisions = snapshot.history.list_revisions()
    for done, revision in enumerate(revisions):
        report_progress(Message("Packing the reports"), 0, done / len(revisions))
        folder = workspace.locate_revision(revision.period, revision.number)
        if revision.entry <= snapshot.ledger.rebuilt_upto and not folder.exists():
            absent.append(f"{revision.period} r{revision.number}")
            continue
        signatures = read_signatures(read_recorded_pdf(workspace, revision))
        report = BundledReport(revision, {each.party: each.certificate for each in signatures})
        _add_issued_files(archive, folder, report.folder, revision)
        for name, (_, certificate) in report.certificates.items():
            if name not in archive.hashes:
                archive.add(name, pem.armor("CERTIFICATE", certificate.dump()))
        reports.append(report)
    return reports, absent


def _add_issued_files(archive: _HashingArchive, folder: Path, prefix: str, revision: Revision) -> None:
    # The ledger may be a stranger's, so its names only choose among the files that lie in the folder.
    present = {path.name: path for path in folder.iterdir() if path.is_file()}
    for name, sha256 in (revision.files | {REPORT: revision.pdf}).items():
        if name in present:
            with present[name].open("rb") as file:
                archive.copy(f"{prefix}/{name}", file, present[name].stat().st_size)
        if archive.hashes.get(f"{prefix}/{name}") != sha256:
            raise Refusal(
                Message(
                    "No case file was written, because {file} in {folder} is missing or is not the file that "
                    "was issued. Restore it from a backup.",
                    file=name,
                    folder=folder,
                    at_desk=Message(
                        "No case file was written, because a report's {file} on the server is missing or "
                        "is not the file that was issued. Have it restored from a backup."
                    ),
                )
            )


def _add_exhibits(archive: _HashingArchive, snapshot: Snapshot) -> list[str]:
    """Add the exhibits, and return the names of those that a rebuilt workspace does not have."""
    ledger, absent = snapshot.ledger, []
    for exhibit in snapshot.history.exhibits:
        name = f"exhibits/{name_exhibit(exhibit)}"
        if exhibit.entry <= ledger.rebuilt_upto and not ledger.originals.has(exhibit.sha256):
            absent.append(name)
        else:
            archive.add(name, ledger.originals.read(exhibit.sha256))
    return absent

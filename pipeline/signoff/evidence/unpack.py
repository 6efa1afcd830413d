"""This module unpacks a report's evidence, and checks it against the ledger and the pages."""

import hashlib
import os
import shutil
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from pipeline.ledger.entries import DamagedLedger, decode_entries
from pipeline.ledger.history import History
from pipeline.messages import Message, join_messages
from pipeline.progress import report_progress
from pipeline.refusal import Refusal
from pipeline.report.contents import EvidenceSummary
from pipeline.signoff.evidence.manifest import (
    LEDGER,
    MANIFEST,
    RESULTS,
    STATEMENT,
    ZIP,
    name_exhibits,
    name_originals,
    parse_manifest,
)
from pipeline.signoff.evidence.report_file import MOST_BYTES, ReportFile, require_same_files

# This is enough for over 200 million journeys.
MOST_UNPACKED_BYTES = 20 * 10**9
LIMIT_VARIABLE = "RAILATTEST_MOST_EVIDENCE_GB"
_CHUNK = 4 * 2**20


@dataclass(frozen=True)
class UnpackedEvidence:
    """This is a report's evidence once it lies in a scratch folder and has been checked."""

    history: History
    # The keys are hashes. Files are written under their hashes, never under a name that the PDF gives.
    originals: dict[str, Path]
    evidence: EvidenceSummary
    # These are the hashes of the exhibits that came with it, by file name.
    exhibits: dict[str, str]


def read_unpacking_limit() -> int:
    """Return how many bytes a report's evidence may unpack to. `issue` keeps to the limit too."""
    text = os.environ.get(LIMIT_VARIABLE)
    if text and not (text.isdecimal() and int(text)):
        raise Refusal(
            Message(
                "{variable} is {text!r}. Give whole gigabytes, or unset it.",
                variable=LIMIT_VARIABLE,
                text=text,
            )
        )
    return int(text) * 10**9 if text else MOST_UNPACKED_BYTES


def unpack(report: ReportFile, beside: Path, scratch: Path) -> UnpackedEvidence:
    """Write the evidence into `scratch`, and refuse at the first thing that does not match.

    `beside` is the PDF's folder, where a zip file of evidence is looked for.
    """
    hashes = parse_manifest(report.attachments[MANIFEST])
    for name in hashes.keys() - {ZIP}:
        (scratch / hashes[name]).write_bytes(report.attachments[name])
    if zip_sha256 := hashes.pop(ZIP, None):
        attached, hashes = hashes, _unzip(beside / ZIP, zip_sha256, scratch)
        also_zipped = {name: hashes[name] for name in attached if name in hashes}
        require_same_files(attached, also_zipped, Message("the PDF's own"))

    paths = {name: scratch / sha256 for name, sha256 in hashes.items()}
    history = _read_history(paths.get(LEDGER))
    originals = {name: sha256 for name, sha256 in hashes.items() if name not in (STATEMENT, RESULTS, LEDGER)}
    # Which exhibits the report must carry is known only once its windows are recomputed.
    exhibits = {name: sha256 for name, sha256 in name_exhibits(history.exhibits).items() if name in originals}
    require_same_files(
        name_originals(history) | exhibits, originals, Message.in_context("dative", "the ledger")
    )
    _require_small_terms(history, scratch)
    size = sum(path.stat().st_size for path in paths.values())
    evidence = EvidenceSummary(len(hashes), size, ZIP if zip_sha256 else None, zip_sha256)
    _require_same_report(report, history, evidence)
    by_hash = {sha256: scratch / sha256 for sha256 in originals.values()}
    return UnpackedEvidence(history, by_hash, evidence, exhibits)


def _unzip(path: Path, sha256: str, scratch: Path) -> dict[str, str]:
    if not path.is_file():
        raise Refusal(
            Message(
                "This report's evidence is a file of its own. Put {file} beside the PDF, in {folder}.",
                file=ZIP,
                folder=path.parent,
                at_desk=Message(
                    "This report's evidence is a file of its own, {file}. Add that file, exactly as "
                    "it was issued."
                ),
            )
        )
    with path.open("rb") as file:
        if hashlib.file_digest(file, "sha256").hexdigest() != sha256:
            raise Refusal(
                Message(
                    "{file} is not this report's evidence: its SHA-256 should be {hash}.",
                    file=path,
                    hash=sha256,
                )
            )
        try:
            with zipfile.ZipFile(file) as archive:
                return _extract(archive, scratch)
        except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, KeyError) as error:
            raise Refusal(
                Message("{file} cannot be unpacked: {error}.", file=ZIP, error=str(error))
            ) from None


def _extract(archive: zipfile.ZipFile, scratch: Path) -> dict[str, str]:
    members = archive.infolist()
    # For these two methods zipfile unpacks in pieces and stops at the declared size.
    if any(each.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for each in members):
        raise Refusal(Message("{file} uses a compression method that no railattest report has.", file=ZIP))
    if len({each.filename for each in members}) < len(members):
        raise Refusal(Message("{file} has two files of one name.", file=ZIP))
    total, done = sum(each.file_size for each in members), 0
    if total > read_unpacking_limit() or archive.getinfo(MANIFEST).file_size > MOST_BYTES:
        raise Refusal(
            Message(
                "{file} unpacks to {size} bytes, which is over the limit for a report's evidence. "
                "{variable} can raise that limit.",
                file=ZIP,
                size=total,
                variable=LIMIT_VARIABLE,
            )
        )
    if total > shutil.disk_usage(scratch).free:
        # This is the machine's fault and not the report's, so it must not be a refusal that fails a check.
        raise OSError(
            Message(
                "{file} unpacks to {size} bytes, more than {folder} has room for",
                file=ZIP,
                size=total,
                folder=scratch.parent,
            )
        )
    with archive.open(MANIFEST) as manifest:
        listed = parse_manifest(manifest.read(MOST_BYTES))
    found = {}
    for member in members:
        if member.filename != MANIFEST:
            report_progress(Message("Unpacking {file}", file=ZIP), 0, done / total)
            with archive.open(member) as packed:
                found[member.filename] = _write_under_its_hash(packed, scratch)
            done += member.file_size
    require_same_files(listed, found, Message("{file} in {archive}", file=MANIFEST, archive=ZIP))
    return found


def _write_under_its_hash(source: IO[bytes], folder: Path) -> str:
    digest = hashlib.sha256()
    unnamed = folder / "unnamed"
    with unnamed.open("wb") as file:
        while chunk := source.read(_CHUNK):
            digest.update(chunk)
            file.write(chunk)
    unnamed.replace(folder / digest.hexdigest())
    return digest.hexdigest()


def _read_history(path: Path | None) -> History:
    if path is None or path.stat().st_size > MOST_BYTES:
        raise Refusal(Message("The evidence has no {file} of a size that can be read.", file=LEDGER))
    try:
        return History(decode_entries(path.read_bytes()))
    except DamagedLedger as damage:
        raise Refusal(join_messages(": ", [LEDGER, damage.fault])) from None


def _require_small_terms(history: History, scratch: Path) -> None:
    """Refuse very large contract files, since they are read into memory whole."""
    terms = {sha256 for version in history.versions for sha256 in version.files.values()}
    if sum((scratch / sha256).stat().st_size for sha256 in terms) > MOST_BYTES:
        raise Refusal(
            Message(
                "The contract's files in the evidence come to more than {limit} MB.",
                limit=MOST_BYTES // 10**6,
            )
        )


def _require_same_report(report: ReportFile, history: History, evidence: EvidenceSummary) -> None:
    """Refuse unless the statement, the ledger, the contract and the pages are all of one report."""
    statement = report.statement
    next_revision = len(history.list_revisions(statement.period)) + 1
    if (statement.ledger_entry, statement.ledger_head) != (history.entry, history.head):
        raise Refusal(
            Message(
                "{file} names another ledger than {ledger}, which ends at {head}.",
                file=STATEMENT,
                ledger=LEDGER,
                head=history.head,
            )
        )
    if statement.contract != report.contract.id:
        raise Refusal(
            Message(
                "{file} names the contract {named!r}, not {attached!r}.",
                file=STATEMENT,
                named=statement.contract,
                attached=report.contract.id,
            )
        )
    if statement.revision != next_revision:
        raise Refusal(
            Message(
                "{file} calls this revision {stated:d}; according to the ledger it is {expected:d}.",
                file=STATEMENT,
                stated=statement.revision,
                expected=next_revision,
            )
        )
    for what, sha256 in ((Message("ledger's head"), history.head), (ZIP, evidence.zip_sha256)):
        if sha256 and not report.prints(sha256):
            raise Refusal(
                Message(
                    "The pages do not print the hash of this evidence's {what}, {hash}.",
                    what=what,
                    hash=sha256,
                )
            )

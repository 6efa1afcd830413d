"""Unpacking a report's evidence, and binding it to the ledger and to what the pages say."""

import hashlib
import os
import shutil
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from pipeline.ledger.entries import DamagedLedger, from_lines
from pipeline.ledger.history import History
from pipeline.progress import report_progress
from pipeline.refusal import Refusal
from pipeline.report.contents import Evidence
from pipeline.signoff.evidence.manifest import (
    LEDGER,
    MANIFEST,
    RESULTS,
    STATEMENT,
    ZIP,
    from_manifest,
    originals_named,
)
from pipeline.signoff.evidence.report_file import MOST_BYTES, ReportFile, require_same

# Over 200 million journeys.
MOST_UNPACKED_BYTES = 20 * 10**9
LIMIT_VARIABLE = "RAILATTEST_MOST_EVIDENCE_GB"
_CHUNK = 4 * 2**20


@dataclass(frozen=True)
class Unpacked:
    history: History
    # By SHA-256. Files are written under their hashes, never under a name that the PDF gives.
    originals: dict[str, Path]
    evidence: Evidence


def most_unpacked_bytes() -> int:
    """`issue` keeps to it too."""
    text = os.environ.get(LIMIT_VARIABLE)
    if text and not (text.isdecimal() and int(text)):
        raise Refusal(f"{LIMIT_VARIABLE} is {text!r}. Give whole gigabytes, or unset it.")
    return int(text) * 10**9 if text else MOST_UNPACKED_BYTES


def unpack(report: ReportFile, beside: Path, scratch: Path) -> Unpacked:
    """Raises a Refusal at the first thing that does not match. `beside` is the PDF's folder."""
    hashes = from_manifest(report.attachments[MANIFEST])
    for name in hashes.keys() - {ZIP}:
        (scratch / hashes[name]).write_bytes(report.attachments[name])
    if zip_sha256 := hashes.pop(ZIP, None):
        attached, hashes = hashes, _unzip(beside / ZIP, zip_sha256, scratch)
        require_same(attached, {name: hashes[name] for name in attached if name in hashes}, "the PDF's own")

    paths = {name: scratch / sha256 for name, sha256 in hashes.items()}
    history = _history(paths.get(LEDGER))
    originals = {name: sha256 for name, sha256 in hashes.items() if name not in (STATEMENT, RESULTS, LEDGER)}
    require_same(originals_named(history), originals, "the ledger")
    _require_small_terms(history, scratch)
    size = sum(path.stat().st_size for path in paths.values())
    evidence = Evidence(len(hashes), size, ZIP if zip_sha256 else None, zip_sha256)
    _require_bound(report, history, evidence)
    return Unpacked(history, {sha256: scratch / sha256 for sha256 in originals.values()}, evidence)


def _unzip(path: Path, sha256: str, scratch: Path) -> dict[str, str]:
    if not path.is_file():
        raise Refusal(
            f"This report's evidence is a file of its own. Put {ZIP} beside the PDF, in {path.parent}."
        )
    with path.open("rb") as file:
        if hashlib.file_digest(file, "sha256").hexdigest() != sha256:
            raise Refusal(f"{path} is not this report's evidence: its SHA-256 should be {sha256}.")
        try:
            with zipfile.ZipFile(file) as archive:
                return _extract(archive, scratch)
        except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, KeyError) as error:
            raise Refusal(f"{ZIP} cannot be unpacked: {error}.") from None


def _extract(archive: zipfile.ZipFile, scratch: Path) -> dict[str, str]:
    members = archive.infolist()
    # For these two methods zipfile unpacks in pieces and stops at the declared size.
    if any(each.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for each in members):
        raise Refusal(f"{ZIP} uses a compression method that no railattest report has.")
    if len({each.filename for each in members}) < len(members):
        raise Refusal(f"{ZIP} has two files of one name.")
    total, done = sum(each.file_size for each in members), 0
    if total > most_unpacked_bytes() or archive.getinfo(MANIFEST).file_size > MOST_BYTES:
        raise Refusal(
            f"{ZIP} unpacks to {total:,} bytes, more than any report's evidence may "
            f"unless {LIMIT_VARIABLE} allows it."
        )
    if total > shutil.disk_usage(scratch).free:
        raise OSError(f"{ZIP} unpacks to {total:,} bytes, more than {scratch.parent} has room for")
    with archive.open(MANIFEST) as manifest:
        listed = from_manifest(manifest.read(MOST_BYTES))
    found = {}
    for member in members:
        if member.filename != MANIFEST:
            report_progress(f"Unpacking {ZIP}", 0, done / total)
            with archive.open(member) as packed:
                found[member.filename] = _write_under_its_hash(packed, scratch)
            done += member.file_size
    require_same(listed, found, f"{MANIFEST} in {ZIP}")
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


def _history(path: Path | None) -> History:
    if path is None or path.stat().st_size > MOST_BYTES:
        raise Refusal(f"The evidence has no {LEDGER} of a size that can be read.")
    try:
        return History(from_lines(path.read_bytes()))
    except DamagedLedger as damage:
        raise Refusal(f"{LEDGER}: {damage.fault}") from None


def _require_small_terms(history: History, scratch: Path) -> None:
    """Terms are read into memory, unlike records."""
    terms = {sha256 for version in history.versions for sha256 in version.files.values()}
    if sum((scratch / sha256).stat().st_size for sha256 in terms) > MOST_BYTES:
        raise Refusal(f"The contract's files in the evidence come to more than {MOST_BYTES // 10**6} MB.")


def _require_bound(report: ReportFile, history: History, evidence: Evidence) -> None:
    statement = report.statement
    following = len(history.revisions(statement.period)) + 1
    if (statement.ledger_entry, statement.ledger_head) != (history.entry, history.head):
        raise Refusal(f"{STATEMENT} names another ledger than {LEDGER}, which ends at {history.head}.")
    if statement.contract != report.contract.id:
        raise Refusal(f"{STATEMENT} names the contract {statement.contract!r}, not {report.contract.id!r}.")
    if statement.revision != following:
        raise Refusal(
            f"{STATEMENT} calls this revision {statement.revision}; by the ledger it is {following}."
        )
    printed = {"ledger's head": history.head, ZIP: evidence.zip_sha256}
    for what, sha256 in printed.items():
        if sha256 and not report.prints(sha256):
            raise Refusal(f"The pages do not print the hash of this evidence's {what}, {sha256}.")

"""This module packs a report's evidence, as attachments to the PDF or as a zip file beside it."""

import hashlib
import zipfile
from collections.abc import Mapping, Sequence
from pathlib import Path

from pipeline.ledger.entries import encode_entries
from pipeline.ledger.originals import hash_file
from pipeline.messages import Message
from pipeline.progress import report_progress
from pipeline.refusal import Refusal
from pipeline.report.contents import Attachment, EvidenceSummary, ShownExhibit
from pipeline.signoff.evidence.manifest import (
    ALWAYS_ATTACHED,
    CONTRACT,
    LEDGER,
    MANIFEST,
    RESULTS,
    STATEMENT,
    ZIP,
    name_exhibits,
    name_originals,
    write_manifest,
)
from pipeline.signoff.evidence.report_file import MOST_BYTES
from pipeline.signoff.evidence.statement import IssueStatement
from pipeline.signoff.evidence.unpack import LIMIT_VARIABLE, read_unpacking_limit
from pipeline.workspace.snapshot import Snapshot

# CSV packs to about a fifth, so that up to here the PDF still goes by mail.
MOST_ATTACHED_BYTES = 50_000_000
MOST_ATTACHED_FILES = 1_000

# A PDF viewer shows these beside the attachments. Like the file names, they are English in every report.
_DESCRIPTIONS = {
    MANIFEST: "The SHA-256 of every other file, for sha256sum -c",
    STATEMENT: "Which report this is, and the ledger entry that it rests on",
    RESULTS: "Every figure of the report",
    CONTRACT: "The agreed terms",
    LEDGER: "The ledger, one entry a line",
}


def pack_evidence(
    snapshot: Snapshot,
    statement: IssueStatement,
    results_json: bytes,
    exhibits: Sequence[ShownExhibit],
    folder: Path,
) -> tuple[EvidenceSummary, list[Attachment]]:
    """Return what the PDF says of its evidence, and the files to attach to it.

    If the evidence is too large to attach, or the contract asks for it, a zip file is written into `folder`.
    """
    store = snapshot.ledger.originals
    stored = name_originals(snapshot.history)
    sizes = {delivery.sha256: delivery.size for delivery in snapshot.deliveries}
    small_files = {
        STATEMENT: statement.to_bytes(),
        RESULTS: results_json,
        LEDGER: encode_entries(snapshot.history.entries),
    }
    small_files |= {name: store.read(sha256) for name, sha256 in stored.items() if sha256 not in sizes}
    records = {name: sha256 for name, sha256 in stored.items() if name not in small_files}
    _require_stored(snapshot, exhibits)
    records |= name_exhibits(exhibits)
    sizes |= {exhibit.sha256: exhibit.size for exhibit in exhibits}
    hashes = {name: hashlib.sha256(raw).hexdigest() for name, raw in small_files.items()} | records
    size = sum(map(len, small_files.values())) + sum(sizes[sha256] for sha256 in records.values())
    _require_verifiable(size + len(write_manifest(hashes)), sum(map(len, small_files.values())))
    too_much = size > MOST_ATTACHED_BYTES or len(hashes) > MOST_ATTACHED_FILES

    if too_much or snapshot.agreement.contract.report.evidence_beside:
        _write_zip(folder / ZIP, snapshot, {MANIFEST: write_manifest(hashes)} | small_files, records, sizes)
        attached = {name: small_files[name] for name in ALWAYS_ATTACHED}
        listed = {name: hashes[name] for name in attached} | {ZIP: hash_file(folder / ZIP)}
    else:
        attached = small_files | {name: store.read(sha256) for name, sha256 in records.items()}
        listed = hashes
    manifest = write_manifest(listed)
    attachments = [
        Attachment(name, raw, _DESCRIPTIONS.get(name, "A file that the ledger names by its hash"))
        for name, raw in ({MANIFEST: manifest} | attached).items()
    ]
    return EvidenceSummary(len(hashes), size, ZIP if ZIP in listed else None, listed.get(ZIP)), attachments


def _require_stored(snapshot: Snapshot, exhibits: Sequence[ShownExhibit]) -> None:
    """Refuse if an exhibit is missing, as in a workspace that was rebuilt from another report's evidence."""
    for exhibit in exhibits:
        if not snapshot.ledger.originals.has(exhibit.sha256):
            raise Refusal(
                Message(
                    'Nothing was issued, because the store lacks the exhibit "{title}" ({file}, entry '
                    "{entry:d}). Restore it from a backup, or attach the same file again.",
                    title=exhibit.title,
                    file=exhibit.name,
                    entry=exhibit.entry,
                )
            )


def _require_verifiable(size: int, in_memory: int) -> None:
    """Refuse evidence that is larger than `verify` would read."""
    if size > read_unpacking_limit():
        raise Refusal(
            Message(
                "Nothing was issued: the evidence comes to {size} bytes, and `verify` unpacks up to "
                "{limit}. Agree on a higher limit, which both parties set in {variable}.",
                size=size,
                limit=read_unpacking_limit(),
                variable=LIMIT_VARIABLE,
            )
        )
    if in_memory > MOST_BYTES:
        raise Refusal(
            Message(
                "Nothing was issued: the ledger, the figures and all versions of the agreed files come to "
                "{size} bytes, and `verify` reads up to {limit} of those. Begin a new workspace.",
                size=in_memory,
                limit=MOST_BYTES,
            )
        )


def _write_zip(
    path: Path,
    snapshot: Snapshot,
    small_files: Mapping[str, bytes],
    records: Mapping[str, str],
    sizes: Mapping[str, int],
) -> None:
    total = sum(sizes[sha256] for sha256 in records.values()) or 1
    done = 0
    # Level 1 is several times as fast as the default, for a slightly larger file.
    with zipfile.ZipFile(path, "x", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, raw in small_files.items():
            archive.writestr(name, raw)
        for name, sha256 in records.items():
            report_progress(Message("Packing {file}", file=ZIP), 0, done / total)
            with archive.open(name, "w", force_zip64=sizes[sha256] > 2**30) as member:
                snapshot.ledger.originals.copy_to(sha256, member)
            done += sizes[sha256]

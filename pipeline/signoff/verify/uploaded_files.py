"""This module verifies a report that was uploaded with other files, whose names say nothing.

A browser or a mail program may rename a file. So each is known by its hash, and none is passed over.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from shutil import copyfile
from tempfile import TemporaryDirectory

from pipeline.ledger.originals import hash_file
from pipeline.messages import Message, list_in_words
from pipeline.refusal import Refusal
from pipeline.signoff.evidence.manifest import MANIFEST, ZIP, parse_manifest
from pipeline.signoff.evidence.report_file import ReportFile, read_pdf
from pipeline.signoff.verify.result import Verification, VerificationCheck
from pipeline.signoff.verify.verify_report import verify


def verify_uploaded(
    pdf: Path, others: Sequence[Path], trust: Sequence[Path], previous: Path | None
) -> Verification:
    """Verify a report, and fail its check "annex" unless each of the `others` was issued with it."""
    hashes = {path: hash_file(path) for path in others}
    issued = _list_issued_files(pdf) if others else None
    with TemporaryDirectory(dir=pdf.parent) as scratch:
        # `verify` looks beside the PDF, and there it is to find only the right evidence.
        alone = Path(scratch, pdf.name)
        _link_or_copy(pdf, alone)
        evidence = [path for path in others if issued and issued.get(hashes[path]) == ZIP]
        if evidence:
            _link_or_copy(evidence[0], alone.with_name(ZIP))
        verification = verify(alone, trust, previous=previous)
    if not others:
        return verification
    return replace(verification, checks=verification.checks | {"annex": _check_others(hashes, issued)})


def _link_or_copy(source: Path, target: Path) -> None:
    try:
        target.hardlink_to(source)
    except OSError:
        copyfile(source, target)


def _list_issued_files(pdf: Path) -> dict[str, str] | None:
    """Return the names of the files that were issued with a report by their hashes, if it can be read."""
    with suppress(Refusal):
        report = ReportFile(read_pdf(pdf))
        files = report.statement.annex | parse_manifest(report.attachments[MANIFEST])
        return {sha256: name for name, sha256 in files.items()}
    return None


def _check_others(hashes: dict[Path, str], issued: dict[str, str] | None) -> VerificationCheck:
    names = list_in_words(path.name for path in hashes)
    if issued is None:
        return VerificationCheck(
            "not_checked", Message("{files} could not be checked, since the PDF cannot be read.", files=names)
        )
    if strangers := [path.name for path, sha256 in hashes.items() if sha256 not in issued]:
        faults = tuple(
            Message(
                "{file} is not one of the files whose hashes this report states. It was changed or saved "
                "again, or it belongs to another report or revision.",
                file=name,
            )
            for name in strangers
        )
        summary = Message("This report was not issued with {files}.", files=list_in_words(strangers))
        return VerificationCheck("failed", summary, faults)
    return VerificationCheck("passed", Message("Exactly as issued with this report: {files}.", files=names))

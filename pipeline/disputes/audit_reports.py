"""Checks the issued reports against the ledger, and the ledger against the hash that each report prints."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from pipeline.ledger.history import History, Revision
from pipeline.ledger.originals import sha256_of
from pipeline.workspace.layout import Workspace


def report_faults(workspace: Workspace, history: History, revisions: Iterable[Revision]) -> Iterator[str]:
    for revision in revisions:
        folder = workspace.revision_dir(revision.period, revision.number)
        remedy = "Restore it from a backup."
        if any(folder.parent.glob(f".{folder.name}.staged*")):
            remedy = "`issue`, `sign` or `accept` was interrupted: run it again."
        for name, sha256 in (revision.files | {"report.pdf": revision.pdf}).items():
            if not (folder / name).is_file():
                yield f"{folder / name} is missing. {remedy}"
            elif sha256_of(folder / name) != sha256:
                yield f"{folder / name} is not the file that the ledger records. {remedy}"
        if (folder / "report.pdf").is_file():
            yield from _head_faults(history, revision.upto, folder / "report.pdf")
    known = {workspace.revision_dir(revision.period, revision.number) for revision in history.revisions()}
    for folder in sorted(workspace.reports.glob("*/r[0-9]*")):
        if folder.name[1:].isdigit() and folder not in known:
            yield f"{folder} is an issued report that the ledger does not know: its history was cut short."


def _head_faults(history: History, entry: int, pdf: Path) -> Iterator[str]:
    from pypdf import PdfReader
    from pypdf.errors import PyPdfError

    head = history.entries[entry - 1].hash
    try:
        # The evidence section is near the end.
        pages = reversed(PdfReader(pdf).pages)
        printed = any(head in "".join(page.extract_text().split()) for page in pages)
    except (PyPdfError, ValueError, KeyError, TypeError, AttributeError):
        yield f"{pdf} cannot be read as a PDF. Restore it from a backup."
        return
    if not printed:
        yield (
            f"{pdf} does not print {head}, the hash that entry {entry} has now: "
            "the ledger's history was rewritten after the report was issued."
        )

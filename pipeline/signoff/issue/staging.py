"""How a revision's files change without ever being half written.

The new files are written under a hidden name, then the ledger entry is appended, then they are renamed.
The entry decides: after a crash, what it names is moved into place and anything else is discarded.
"""

import shutil
from pathlib import Path

from pipeline.contract import Period
from pipeline.ledger.durable import move_into_place, sync_file, sync_folder
from pipeline.ledger.history import History, Revision
from pipeline.ledger.originals import sha256_of
from pipeline.signoff.evidence.manifest import REPORT
from pipeline.workspace.layout import Workspace


def staged_folder(workspace: Workspace, period: Period | str, number: int) -> Path:
    return workspace.revision_dir(period, number).with_name(f".r{number}.staged")


def _staged_pdf(workspace: Workspace, revision: Revision) -> Path:
    folder = staged_folder(workspace, revision.period, revision.number)
    return folder.with_name(f"{folder.name}.pdf")


def stage_pdf(workspace: Workspace, revision: Revision, pdf: bytes) -> None:
    path = _staged_pdf(workspace, revision)
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        path.write_bytes(pdf)
        sync_file(path)
        sync_folder(path.parent)
    except OSError:
        path.unlink(missing_ok=True)
        raise


def settle(workspace: Workspace, history: History) -> list[Revision]:
    """Call with the ledger's lock held. Returns the revisions whose files it moved into place."""
    moved = []
    for revision in history.revisions():
        folder = workspace.revision_dir(revision.period, revision.number)
        issued = staged_folder(workspace, revision.period, revision.number)
        signed = _staged_pdf(workspace, revision)
        if _is_report(issued / REPORT, revision) and not folder.exists():
            issued.rename(folder)
            sync_folder(folder.parent)
            moved.append(revision)
        if _is_report(signed, revision):
            folder.mkdir(exist_ok=True)
            move_into_place(signed, folder / REPORT)
            moved.append(revision)
    for folder in workspace.reports.glob("*/.r*.staged"):
        shutil.rmtree(folder)
    for pdf in workspace.reports.glob("*/.r*.staged.pdf"):
        pdf.unlink()
    return moved


def _is_report(path: Path, revision: Revision) -> bool:
    return path.is_file() and sha256_of(path) == revision.pdf

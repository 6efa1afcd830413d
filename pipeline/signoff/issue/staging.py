"""This module changes a revision's files so that they are never half written.

The new files are written under a hidden name, then the ledger entry is appended, then they are renamed.
The entry decides: after a crash, what it names is moved into place and anything else is discarded.
"""

import shutil
from pathlib import Path

from pipeline.contract import Period
from pipeline.ledger.durable import move_into_place, sync_file, sync_folder
from pipeline.ledger.history import History, Revision
from pipeline.ledger.originals import hash_file
from pipeline.signoff.evidence.manifest import REPORT
from pipeline.workspace.layout import Workspace


def locate_staged_folder(workspace: Workspace, period: Period | str, number: int) -> Path:
    return workspace.locate_revision(period, number).with_name(f".r{number}.staged")


def _locate_staged_pdf(workspace: Workspace, revision: Revision) -> Path:
    folder = locate_staged_folder(workspace, revision.period, revision.number)
    return folder.with_name(f"{folder.name}.pdf")


def stage_pdf(workspace: Workspace, revision: Revision, pdf: bytes) -> None:
    """Write a revision's new PDF under its hidden name."""
    path = _locate_staged_pdf(workspace, revision)
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        path.write_bytes(pdf)
        sync_file(path)
        sync_folder(path.parent)
    except OSError:
        path.unlink(missing_ok=True)
        raise


def finish_staged_files(workspace: Workspace, history: History) -> list[Revision]:
    """Move into place the staged files that the ledger names, and discard the others.

    The caller holds the ledger's lock. The result lists the revisions whose files were moved.
    """
    moved = []
    for revision in history.list_revisions():
        folder = workspace.locate_revision(revision.period, revision.number)
        issued = locate_staged_folder(workspace, revision.period, revision.number)
        signed = _locate_staged_pdf(workspace, revision)
        if _is_recorded_pdf(issued / REPORT, revision) and not folder.exists():
            issued.rename(folder)
            sync_folder(folder.parent)
            moved.append(revision)
        if _is_recorded_pdf(signed, revision):
            folder.mkdir(exist_ok=True)
            move_into_place(signed, folder / REPORT)
            moved.append(revision)
    for folder in workspace.reports.glob("*/.r*.staged"):
        shutil.rmtree(folder)
    for pdf in workspace.reports.glob("*/.r*.staged.pdf"):
        pdf.unlink()
    return moved


def _is_recorded_pdf(path: Path, revision: Revision) -> bool:
    return path.is_file() and hash_file(path) == revision.pdf

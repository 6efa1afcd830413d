"""This module writes a period's draft."""

import shutil
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, NamedTuple

from pipeline.ledger.durable import sync_file, sync_folder
from pipeline.ledger.store import hold_lock
from pipeline.report.contents import ReportContents
from pipeline.report.pdf.typesetter_process import TypesetterProcess
from pipeline.workspace.layout import Workspace
from pipeline.workspace.status.freshness import note_draft

if TYPE_CHECKING:
    from pipeline.report.pdf.render import PendingReport


class PendingFiles(NamedTuple):
    """A draft's PDF and annex, while they are being made."""

    pdf: "PendingReport"
    annex: Future[tuple[Path, ...]]


@contextmanager
def start_files(
    contents: ReportContents, typesetter: TypesetterProcess | None = None
) -> Iterator[PendingFiles]:
    """Begin the PDF and the annex. A thread writes the annex into a folder that is deleted afterwards."""
    # These are imported late, as a process that only lists Dagster's definitions needs no templates or fonts.
    from pipeline.report.annex import write_annex
    from pipeline.report.pdf.render import PendingReport

    pdf = PendingReport(contents, process=typesetter)
    with TemporaryDirectory(prefix="railattest-") as folder, ThreadPoolExecutor(1) as thread:
        yield PendingFiles(pdf, thread.submit(write_annex, contents, Path(folder)))


def write_draft(workspace: Workspace, contents: ReportContents, files: PendingFiles | None = None) -> Path:
    """Replace the draft's folder as a whole, so that its files always belong together, and return it.

    `files` are those of these contents, if they have been begun already.
    """
    if files is None:
        with start_files(contents) as started:
            return write_draft(workspace, contents, started)
    draft = workspace.locate_draft(contents.results.name)
    new, old = draft.with_name(".draft.new"), draft.with_name(".draft.old")
    draft.parent.mkdir(parents=True, exist_ok=True)
    # Drafts have a lock of their own, so that the ledger is free while a report is drawn.
    with hold_lock(workspace.reports / ".lock"):
        if old.exists() and not draft.exists():  # A run was killed between the two renames below.
            old.rename(draft)
        _remove(new, old)
        try:
            new.mkdir()
            results_json = contents.results.to_json().encode()
            (new / "results.json").write_bytes(results_json)
            (new / "report.pdf").write_bytes(files.pdf.finish().pdf)
            for path in files.annex.result():
                # A copy gets the draft folder's group and permissions, which a moved file would not.
                shutil.copyfile(path, new / path.name)
            for file in new.iterdir():
                sync_file(file)
            if draft.exists():
                draft.rename(old)
            new.rename(draft)
            sync_folder(draft.parent)
            note_draft(workspace, contents, results_json)
            _remove(old)
        finally:
            _remove(new)
    return draft


def _remove(*folders: Path) -> None:
    for folder in folders:
        shutil.rmtree(folder, ignore_errors=True)

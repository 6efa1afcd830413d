"""This module writes a period's draft."""

import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TYPE_CHECKING

from pipeline.ledger.durable import sync_file, sync_folder
from pipeline.ledger.store import hold_lock
from pipeline.report.annex import write_annex
from pipeline.report.contents import ReportContents
from pipeline.workspace.layout import Workspace
from pipeline.workspace.reporting.preparation import start_pdf
from pipeline.workspace.status.freshness import note_draft

if TYPE_CHECKING:
    from pipeline.report.pdf.render import PendingReport


def _render(contents: ReportContents, pdf: "PendingReport | None" = None) -> bytes:
    return (pdf or start_pdf(contents)).finish().pdf


def write_draft(workspace: Workspace, contents: ReportContents, pdf: "PendingReport | None" = None) -> Path:
    """Replace the draft's folder as a whole, so that its files always belong together, and return it.

    `pdf` is the report of these contents, if it has been begun already.
    """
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
            # A large annex is polars' work, which goes on beside the layout of the pages.
            with ThreadPoolExecutor(1) as thread:
                annex = thread.submit(write_annex, contents, new)
                (new / "report.pdf").write_bytes(_render(contents, pdf))
                annex.result()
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

"""Replaces a period's draft, so that its files always belong together."""

import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from pipeline.ledger.durable import sync_file, sync_folder
from pipeline.ledger.store import locked
from pipeline.report.annex import write_annex
from pipeline.report.contents import ReportContents
from pipeline.workspace.layout import Workspace


def drawn(contents: ReportContents) -> bytes:
    # Late, as the processes that only list the definitions have no use for the PDF libraries.
    from pipeline.report.pdf.render import render_pdf

    return render_pdf(contents).pdf


def write_draft(workspace: Workspace, contents: ReportContents) -> Path:
    draft = workspace.draft_dir(contents.results.name)
    new, old = draft.with_name(".draft.new"), draft.with_name(".draft.old")
    draft.parent.mkdir(parents=True, exist_ok=True)
    # A lock of its own, so that the ledger is free while a report is drawn.
    with locked(workspace.reports / ".lock"):
        if old.exists() and not draft.exists():  # a run was killed between the two renames below
            old.rename(draft)
        _remove(new, old)
        try:
            new.mkdir()
            # A large annex is polars' work, which goes on beside the layout of the pages.
            with ThreadPoolExecutor(1) as thread:
                annex = thread.submit(write_annex, contents, new)
                (new / "report.pdf").write_bytes(drawn(contents))
                annex.result()
            (new / "results.json").write_bytes(contents.results.to_json().encode())
            for file in new.iterdir():
                sync_file(file)
            if draft.exists():
                draft.rename(old)
            new.rename(draft)
            sync_folder(draft.parent)
            _remove(old)
        finally:
            _remove(new)
    return draft


def _remove(*folders: Path) -> None:
    for folder in folders:
        shutil.rmtree(folder, ignore_errors=True)

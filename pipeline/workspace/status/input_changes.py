"""Tells whether a workspace's input files have stopped changing, without reading them."""

import hashlib
import os
import time
from pathlib import Path

from pipeline.intake.inbox import list_inbox
from pipeline.ledger.store import ledger_file
from pipeline.progress import report_progress
from pipeline.refusal import Refusal
from pipeline.workspace.served import ServedWorkspace

SETTLE_VARIABLE = "RAILATTEST_SETTLE_SECONDS"
_MOST_WAITS = 40


def settle_seconds() -> int:
    text = os.environ.get(SETTLE_VARIABLE) or "30"
    if not (text.isdecimal() and 1 <= int(text) <= 3600):
        raise Refusal(f"{SETTLE_VARIABLE} is {text!r}. Give whole seconds from 1 to 3600, or unset it.")
    return int(text)


def fingerprint(paths: list[Path]) -> str:
    facts = [(str(path), s.st_size, s.st_mtime_ns, s.st_ctime_ns) for path, s in _stats(paths)]
    return hashlib.sha256(ascii(facts).encode()).hexdigest()[:16]


def stock_fingerprint(workspace: ServedWorkspace) -> str:
    """Of what a workspace holds: its ledger and its drafts."""
    drafts = sorted(workspace.reports.glob("*/draft/results.json"))
    return fingerprint([ledger_file(workspace.store), *drafts])


def input_files(workspace: ServedWorkspace) -> list[Path]:
    inbox = list_inbox(workspace.inbox)
    paths = [workspace.contract_file, workspace.sources_file, *(file.path for file in inbox.files)]
    if contract := workspace.readable_contract():
        names = (contract.cause_codes, contract.report.operator_logo, contract.report.contractor_logo)
        paths += [workspace.root / name for name in names if name]
    return paths


def wait_until_settled(workspace: ServedWorkspace) -> None:
    """A copy that pauses at the end of a line looks like a whole file, and nobody is there to know better."""
    settle = settle_seconds()
    for _ in range(_MOST_WAITS):
        paths = input_files(workspace)
        before = fingerprint(paths)
        # Copying may set a file's modification time back, but not its change time.
        unsure = [path for path in paths if not _mark(workspace, path).exists()]
        age = time.time() - max((stat.st_ctime for _, stat in _stats(unsure)), default=0)
        if age < settle:
            report_progress("Waiting for the files in the inbox to stop changing")
            time.sleep(min(settle, settle - age))
        if fingerprint(input_files(workspace)) == before:
            return
    raise Refusal(
        f"The files in {workspace.inbox} keep changing, so none was taken in. "
        "Let an export write under a name that ends in .part, and rename the file when it is whole."
    )


def declare_whole(workspace: ServedWorkspace, path: Path) -> None:
    """Of a file that the product has just written, for as long as it stays as it is."""
    mark = _mark(workspace, path)
    mark.parent.mkdir(parents=True, exist_ok=True)
    for old, stat in _stats(list(mark.parent.iterdir())):
        if time.time() - stat.st_mtime > settle_seconds():
            old.unlink(missing_ok=True)
    mark.touch()


def _mark(workspace: ServedWorkspace, path: Path) -> Path:
    return workspace.state / "whole" / fingerprint([path])


def _stats(paths: list[Path]) -> list[tuple[Path, os.stat_result]]:
    found = []
    for path in paths:
        try:
            found.append((path, path.stat()))
        except OSError:
            continue
    return found

"""This module notices, without reading them, whether a workspace's files have changed or are changing."""

import hashlib
import os
import time
from pathlib import Path

from pipeline.intake.inbox import Inbox, InboxFile, list_inbox
from pipeline.ledger.store import locate_ledger_file
from pipeline.messages import Message
from pipeline.progress import report_progress
from pipeline.refusal import Refusal
from pipeline.workspace.served import ServedWorkspace

SETTLE_VARIABLE = "RAILATTEST_SETTLE_SECONDS"
_MOST_WAITS = 40


def get_settle_seconds() -> int:
    """Return how long a file must stay unchanged before it is taken in unattended."""
    text = os.environ.get(SETTLE_VARIABLE) or "30"
    if not (text.isdecimal() and 1 <= int(text) <= 3600):
        raise Refusal(
            Message(
                "{variable} is {text!r}. Give whole seconds from 1 to 3600, or unset it.",
                variable=SETTLE_VARIABLE,
                text=text,
            )
        )
    return int(text)


def fingerprint_files(paths: list[Path]) -> str:
    """Return a short hash that changes whenever one of the files is written, added or removed."""
    facts = [
        (str(path), stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns) for path, stat in _stat_existing(paths)
    ]
    return hashlib.sha256(ascii(facts).encode()).hexdigest()[:16]


def fingerprint_ledger_and_drafts(workspace: ServedWorkspace) -> str:
    """Return the fingerprint of the ledger and the drafts.

    It only tells the sensor and the desk when to look again. Whether a report is current is decided in
    `freshness`.
    """
    drafts = sorted(workspace.reports.glob("*/draft/results.json"))
    return fingerprint_files([locate_ledger_file(workspace.store), *drafts])


def list_input_files(workspace: ServedWorkspace) -> list[Path]:
    inbox = list_inbox(workspace.inbox)
    paths = [workspace.contract_file, workspace.sources_file, *(file.path for file in inbox.files)]
    if contract := workspace.read_contract_or_none():
        names = (contract.cause_codes, contract.report.operator_logo, contract.report.contractor_logo)
        paths += [workspace.root / name for name in names if name]
    return paths


def wait_until_settled(workspace: ServedWorkspace) -> None:
    """Wait until the input files have stopped changing.

    A copy that pauses at the end of a line looks like a whole file, and nobody is there to know better.
    """
    settle = get_settle_seconds()
    for _ in range(_MOST_WAITS):
        paths = list_input_files(workspace)
        before = fingerprint_files(paths)
        # Copying may set a file's modification time back, but not its change time.
        unsure = [path for path in paths if not _locate_mark(workspace, path).exists()]
        age = time.time() - max((stat.st_ctime for _, stat in _stat_existing(unsure)), default=0)
        if age < settle:
            report_progress(Message("Waiting for the files in the inbox to stop changing"))
            time.sleep(min(settle, settle - age))
        if fingerprint_files(list_input_files(workspace)) == before:
            return
    raise Refusal(
        Message(
            "The files in {inbox} keep changing, so none was read. Have the export write to a name "
            "that ends in .part, and rename the file when it is complete.",
            inbox=workspace.inbox,
        )
    )


def list_unsettled_files(workspace: ServedWorkspace) -> list[InboxFile]:
    """Return the files in the inbox that have changed so lately that they may still be being copied."""
    files = {file.path: file for file in list_inbox(workspace.inbox).files}
    settled_before = time.time() - get_settle_seconds()
    return [
        files[path]
        for path, stat in _stat_existing(list(files))
        if stat.st_ctime > settled_before and not _locate_mark(workspace, path).exists()
    ]


def list_settled_inbox(workspace: ServedWorkspace) -> Inbox:
    """Return the inbox without its unsettled files, for an act that does not wait for them."""
    inbox, unsettled = list_inbox(workspace.inbox), list_unsettled_files(workspace)
    return inbox._replace(files=tuple(file for file in inbox.files if file not in unsettled))


def declare_whole(workspace: ServedWorkspace, path: Path) -> None:
    """Mark a file that the product has just written as whole, so that nothing waits for it to settle."""
    mark = _locate_mark(workspace, path)
    mark.parent.mkdir(parents=True, exist_ok=True)
    for old, stat in _stat_existing(list(mark.parent.iterdir())):
        if time.time() - stat.st_mtime > get_settle_seconds():
            old.unlink(missing_ok=True)
    mark.touch()


def _locate_mark(workspace: ServedWorkspace, path: Path) -> Path:
    return workspace.state / "whole" / fingerprint_files([path])


def _stat_existing(paths: list[Path]) -> list[tuple[Path, os.stat_result]]:
    found = []
    for path in paths:
        try:
            found.append((path, path.stat()))
        except OSError:
            continue
    return found

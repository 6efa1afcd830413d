"""This module takes a file that was uploaded at the desk through the inbox into the ledger."""

import filecmp
import re
import shutil
import unicodedata
from contextlib import ExitStack
from datetime import UTC, datetime
from pathlib import Path, PurePath

from pipeline.intake.inbox import InboxFile, list_inbox
from pipeline.ledger.durable import write_atomically, write_file
from pipeline.messages import Message, join_messages
from pipeline.refusal import Refusal
from pipeline.workspace.contract_version import ContractVersion
from pipeline.workspace.layout import SOURCES
from pipeline.workspace.previews.mappings import add_mapping, place_mapping
from pipeline.workspace.receiving.refused_files import write_faults
from pipeline.workspace.receiving.take_in import take_kind, take_version
from pipeline.workspace.served import ServedWorkspace
from pipeline.workspace.status.input_changes import declare_whole, list_settled_inbox

_NAME_BYTES = 200
REFUSED_AHEAD = Message(
    "{file} is in the inbox and is refused. No other file of its kind can be stored until it is "
    "corrected or set aside."
)


def make_safe_file_name(given: str) -> str:
    """Return a browser's name for a file in a form that every system can store and that no inbox hides."""
    name = re.split(r"[/\\]", unicodedata.normalize("NFC", given))[-1]
    name = "".join(
        character if character.isprintable() and character not in '<>:"|?*' else "_" for character in name
    )
    name = name.lstrip(".~ ").rstrip(". ") or "file"
    ending = "".join(PurePath(name).suffixes[-2:])[-12:]
    if len(name.encode()) > _NAME_BYTES:
        name = name.encode()[: _NAME_BYTES - len(ending.encode())].decode(errors="ignore") + ending
    return name


def find_uploaded_file(folder: Path) -> InboxFile:
    """Return the uploaded file. `folder` is laid out as an inbox, so the inbox's rules say if it is read."""
    inbox = list_inbox(folder)
    if inbox.files:
        return inbox.files[0]
    name: str = Message("The file")
    why: str = Message("its name marks it as a temporary or system file")
    if inbox.passed_over:
        name, why = PurePath(inbox.passed_over[0].name).name, inbox.passed_over[0].why
    raise Refusal(
        Message(
            "{file} would not be read: {why}. Export the records as CSV or as a workbook.", file=name, why=why
        )
    )


def deliver_upload(workspace: ServedWorkspace, file: InboxFile, mapping: str = "") -> None:
    """Put an upload into the inbox and take it in. If it is refused, the inbox and sources are restored."""
    target = workspace.inbox / file.kind / file.name
    with workspace.open_ledger() as ledger, ExitStack() as undo:
        _change_sources(workspace, add_mapping(workspace, ledger.history, file, mapping), undo)
        take_version(workspace, ledger)
        # The files that were already in the inbox are taken in first, so that the upload corrects them.
        earlier = take_kind(workspace, ledger, file.kind, list_settled_inbox(workspace))
        if others := [refused.name for refused in earlier.refused if refused.name != file.name]:
            raise Refusal(REFUSED_AHEAD.with_values(file=others[0]))
        if target.exists() and not filecmp.cmp(target, file.path, shallow=False):
            undo.callback(shutil.move, set_aside(workspace, file.kind, file.name), target)
        if not target.exists():
            target.parent.mkdir(parents=True, exist_ok=True)
            undo.callback(target.unlink, missing_ok=True)
            with file.path.open("rb") as content, write_atomically(target) as copy:
                shutil.copyfileobj(content, copy)
        declare_whole(workspace, target)
        if refused := take_kind(workspace, ledger, file.kind, list_settled_inbox(workspace)).refused:
            raise Refusal(join_messages("\n", [refused[0].message, Message("Nothing of it was stored.")]))
        undo.pop_all()


def save_mapping(workspace: ServedWorkspace, file: InboxFile, mapping: str) -> None:
    """Change the source of a stored file, and read again every file that this affects."""
    with workspace.open_ledger() as ledger, ExitStack() as undo:
        version = ContractVersion.read_from_workspace(workspace)
        _change_sources(workspace, place_mapping(version, file, mapping), undo)
        # The faults of a change that is undone must not stay on the list.
        undo.callback(write_faults, workspace.faults / "rereading.csv", ())
        take_version(workspace, ledger)
        undo.pop_all()


def find_in_inbox(workspace: ServedWorkspace, kind: str, name: str) -> InboxFile:
    for file in list_inbox(workspace.inbox).files:
        if (file.kind, file.name) == (kind, name):
            return file
    raise Refusal(Message("{file} is no longer in the inbox.", file=name))


def set_aside(workspace: ServedWorkspace, kind: str, name: str) -> Path:
    """Move a file out of the inbox to where nothing reads or deletes it, and return its new path."""
    file = find_in_inbox(workspace, kind, name)
    folder = workspace.root / "set-aside" / f"{datetime.now(UTC):%Y-%m-%dT%H%M%S.%fZ}" / kind
    folder.mkdir(parents=True)
    return Path(shutil.move(file.path, folder))


def _change_sources(workspace: ServedWorkspace, version: ContractVersion, undo: ExitStack) -> None:
    before = workspace.sources_file.read_bytes() if workspace.sources_file.exists() else None
    if version.files.get(SOURCES) != before:
        undo.callback(_write_sources, workspace, before)
        _write_sources(workspace, version.files.get(SOURCES))


def _write_sources(workspace: ServedWorkspace, raw: bytes | None) -> None:
    if raw is None:
        workspace.sources_file.unlink(missing_ok=True)
    else:
        write_file(workspace.sources_file, raw)
        declare_whole(workspace, workspace.sources_file)

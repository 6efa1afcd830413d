"""This module takes a file that was uploaded at the desk through the inbox into the ledger."""

import filecmp
import re
import shutil
import unicodedata
from contextlib import ExitStack
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path, PurePath

from pipeline.intake.inbox import InboxFile, list_inbox
from pipeline.intake.proposal.source_text import add_source
from pipeline.intake.sources.choosing import choose_source
from pipeline.intake.sources.model import parse_sources
from pipeline.ledger.durable import write_atomically, write_file
from pipeline.ledger.history import History
from pipeline.ledger.originals import Originals
from pipeline.messages import Message, join_messages
from pipeline.refusal import Refusal
from pipeline.workspace.contract_version import ContractVersion
from pipeline.workspace.layout import SOURCES
from pipeline.workspace.receiving.take_in import take_kind, take_version
from pipeline.workspace.served import ServedWorkspace
from pipeline.workspace.status.input_changes import declare_whole, wait_until_settled

_NAME_BYTES = 200


class MatchesEarlierFile(Refusal):
    """A new mapping would change how a file in the ledger is read."""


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
    why: str = Message("its name is that of a system's own file")
    if inbox.passed_over:
        name, why = inbox.passed_over[0]
    raise Refusal(
        Message(
            "{file} would not be read: {why}. Export the records as CSV or as a workbook.", file=name, why=why
        )
    )


def add_mapping(
    workspace: ServedWorkspace, history: History, file: InboxFile, mapping: str
) -> ContractVersion:
    """Return the agreed files as they would be with this `[[source]]` added. Nothing is written.

    A mapping that would change how a delivered file is read is refused.
    """
    version = ContractVersion.read_from_workspace(workspace)
    if not mapping.strip():
        return version
    added = parse_sources(mapping.encode(), Message("The mapping"))
    source = choose_source(added, file.kind, file.name, file.path, version.contract.timezone, version.method)
    if source is None or len(added.source) > 1:
        raise Refusal(
            Message(
                'The mapping must be one [[source]] of kind "{kind}" whose `files` match {file}.',
                kind=file.kind,
                file=file.name,
            )
        )
    present = version.find_source(file.kind, file.name, file.path)
    if present and present.make_fingerprint() == source.make_fingerprint():
        return version
    sources = add_source(mapping, file.name, version.files.get(SOURCES, b""), Path(SOURCES), present)
    changed = replace(version, files={**version.files, SOURCES: sources})
    for earlier in history.list_counting(file.kind):
        if not changed.reads_like(version, earlier, Originals(workspace.store)):
            raise MatchesEarlierFile(
                Message(
                    "The mapping also matches {file}, which is in the ledger and would be read "
                    "otherwise. Narrow `files`, or give this file another name.",
                    file=earlier.name,
                )
            )
    return changed


def deliver_upload(workspace: ServedWorkspace, file: InboxFile, mapping: str = "") -> None:
    """Put an upload into the inbox and take it in. If it is refused, the inbox and sources are restored."""
    wait_until_settled(workspace)
    target = workspace.inbox / file.kind / file.name
    with workspace.open_ledger() as ledger, ExitStack() as undo:
        sources = add_mapping(workspace, ledger.history, file, mapping).files.get(SOURCES)
        before = workspace.sources_file.read_bytes() if workspace.sources_file.exists() else None
        if sources != before:
            undo.callback(_write_sources, workspace, before)
            _write_sources(workspace, sources)
        take_version(workspace, ledger)
        # The files that were already in the inbox are taken in first, so that the upload corrects them.
        earlier = take_kind(workspace, ledger, file.kind)
        if any(refused.name != file.name for refused in earlier.refused):
            earlier.raise_if_refused()
        if target.exists() and not filecmp.cmp(target, file.path, shallow=False):
            undo.callback(shutil.move, set_aside(workspace, file.kind, file.name), target)
        if not target.exists():
            target.parent.mkdir(parents=True, exist_ok=True)
            undo.callback(target.unlink, missing_ok=True)
            with file.path.open("rb") as content, write_atomically(target) as copy:
                shutil.copyfileobj(content, copy)
            declare_whole(workspace, target)
        if refused := take_kind(workspace, ledger, file.kind).refused:
            raise Refusal(join_messages("\n", [refused[0].message, Message("Nothing of it was stored.")]))
        undo.pop_all()


def set_aside(workspace: ServedWorkspace, kind: str, name: str) -> Path:
    """Move a file out of the inbox to where nothing reads or deletes it, and return its new path."""
    files = [file for file in list_inbox(workspace.inbox).files if (file.kind, file.name) == (kind, name)]
    if not files:
        raise Refusal(Message("{kind}/{file} is no longer in the inbox.", kind=kind, file=name))
    folder = workspace.root / "set-aside" / f"{datetime.now(UTC):%Y-%m-%dT%H%M%S.%fZ}" / kind
    folder.mkdir(parents=True)
    return Path(shutil.move(files[0].path, folder))


def _write_sources(workspace: ServedWorkspace, raw: bytes | None) -> None:
    if raw is None:
        workspace.sources_file.unlink(missing_ok=True)
    else:
        write_file(workspace.sources_file, raw)
        declare_whole(workspace, workspace.sources_file)

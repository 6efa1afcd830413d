"""A file that comes by the desk: how it would be read, and its way through the inbox into the ledger."""

import filecmp
import re
import shutil
import unicodedata
from contextlib import ExitStack
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path, PurePath
from tempfile import TemporaryDirectory

from pipeline.intake.inbox import InboxFile, list_inbox
from pipeline.intake.proposal import save
from pipeline.intake.sources.model import parse_sources
from pipeline.ledger.durable import new_file, write_file
from pipeline.ledger.history import History
from pipeline.refusal import Refusal
from pipeline.workspace.contract_version import ContractVersion
from pipeline.workspace.layout import SOURCES
from pipeline.workspace.receiving.take_in import take_kind, take_version
from pipeline.workspace.served import ServedWorkspace
from pipeline.workspace.status.input_changes import declare_whole, wait_until_settled

_NAME_BYTES = 200


class ReadsOthers(Refusal):
    pass


def plain_name(given: str) -> str:
    """The last part of what a browser calls the file, as every system can store it and no inbox hides it."""
    name = re.split(r"[/\\]", unicodedata.normalize("NFC", given))[-1]
    name = "".join(c if c.isprintable() and c not in '<>:"|?*' else "_" for c in name)
    name = name.lstrip(".~ ").rstrip(". ") or "file"
    ending = "".join(PurePath(name).suffixes[-2:])[-12:]
    if len(name.encode()) > _NAME_BYTES:
        name = name.encode()[: _NAME_BYTES - len(ending.encode())].decode(errors="ignore") + ending
    return name


def the_file_in(folder: Path) -> InboxFile:
    """`folder` is laid out as an inbox, so that the inbox's own rules say whether its file is read."""
    inbox = list_inbox(folder)
    if not inbox.files:
        name, why = next(iter(inbox.passed_over), ("The file", "its name is that of a system's own file"))
        raise Refusal(f"{name} would not be read: {why}. Export the records as CSV or as a workbook.")
    return inbox.files[0]


def version_with(
    workspace: ServedWorkspace, history: History, file: InboxFile, mapping: str
) -> ContractVersion:
    """The agreed files, with that `[[source]]` added. It may not change how a delivered file is read."""
    version = ContractVersion.in_workspace(workspace)
    if not mapping.strip():
        return version
    added = parse_sources(mapping.encode(), "The mapping")
    source = added.for_file(file.kind, file.name)
    if source is None or len(added.source) > 1:
        raise Refusal(
            f'The mapping must be one [[source]] of kind "{file.kind}" whose `files` match {file.name}.'
        )
    if (present := version.source(file.kind, file.name)) and present.fingerprint() == source.fingerprint():
        return version
    with TemporaryDirectory(prefix="railattest-") as scratch:
        (sources := Path(scratch, SOURCES)).write_bytes(version.files.get(SOURCES, b""))
        try:
            save(mapping, file.name, sources)
        except Refusal as refusal:
            raise Refusal(str(refusal).replace(str(sources), SOURCES)) from None
        changed = replace(version, files={**version.files, SOURCES: sources.read_bytes()})
    for earlier in history.counting(file.kind):
        if not changed.reads_like(version, earlier):
            raise ReadsOthers(
                f"The mapping also matches {earlier.name}, which is in the ledger and would be read "
                "otherwise. Narrow `files`, or give this file another name."
            )
    return changed


def hand_in(workspace: ServedWorkspace, file: InboxFile, mapping: str = "") -> None:
    """Takes it in as any file of the inbox. If it is refused, the inbox and the sources are as they were."""
    wait_until_settled(workspace)
    target = workspace.inbox / file.kind / file.name
    with workspace.open_ledger() as ledger, ExitStack() as undo:
        sources = version_with(workspace, ledger.history, file, mapping).files.get(SOURCES)
        before = workspace.sources_file.read_bytes() if workspace.sources_file.exists() else None
        if sources != before:
            undo.callback(_write_sources, workspace, before)
            _write_sources(workspace, sources)
        take_version(workspace, ledger)
        # What lay there first is earlier in the order of corrections.
        earlier = take_kind(workspace, ledger, file.kind)
        if any(refused.name != file.name for refused in earlier.refused):
            earlier.raise_if_refused()
        if target.exists() and not filecmp.cmp(target, file.path, shallow=False):
            undo.callback(shutil.move, set_aside(workspace, file.kind, file.name), target)
        if not target.exists():
            target.parent.mkdir(parents=True, exist_ok=True)
            undo.callback(target.unlink, missing_ok=True)
            with file.path.open("rb") as content, new_file(target) as copy:
                shutil.copyfileobj(content, copy)
            declare_whole(workspace, target)
        if refused := take_kind(workspace, ledger, file.kind).refused:
            raise Refusal(f"{refused[0].message}\nNothing of it was stored.")
        undo.pop_all()


def set_aside(workspace: ServedWorkspace, kind: str, name: str) -> Path:
    """Moves a file out of the inbox, to where nothing reads it and nothing deletes it."""
    files = [file for file in list_inbox(workspace.inbox).files if (file.kind, file.name) == (kind, name)]
    if not files:
        raise Refusal(f"{kind}/{name} is no longer in the inbox.")
    folder = workspace.root / "set-aside" / f"{datetime.now(UTC):%Y-%m-%dT%H%M%S.%fZ}" / kind
    folder.mkdir(parents=True)
    return Path(shutil.move(files[0].path, folder))


def _write_sources(workspace: ServedWorkspace, raw: bytes | None) -> None:
    if raw is None:
        workspace.sources_file.unlink(missing_ok=True)
    else:
        write_file(workspace.sources_file, raw)
        declare_whole(workspace, workspace.sources_file)

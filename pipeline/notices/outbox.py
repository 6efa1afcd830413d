"""Notices wait here until a mail server has taken them, and are remembered after, so each is sent once."""

import hashlib
import json
import os

from filelock import FileLock

from pipeline.ledger.durable import sync_folder, write_file
from pipeline.notices.mail import connection, mail_settings, message, settings_file
from pipeline.workspace.served import ServedWorkspace


def post(workspace: ServedWorkspace, about: tuple[object, ...], subject: str, body: str) -> None:
    """`about` says what makes two notices the same one."""
    if not settings_file(workspace):
        return
    contract = workspace.readable_contract()
    folder = workspace.state / "notices"
    folder.mkdir(parents=True, exist_ok=True)
    waiting = folder / f"{hashlib.sha256(ascii(about).encode()).hexdigest()[:32]}.waiting"
    notice = {
        "subject": f"[{contract.id if contract else workspace.name}] {subject}",
        "body": f"{body}\n\nWorkspace: {workspace.root}\n",
    }
    # In this order, since sending renames the one to the other.
    if not (waiting.exists() or waiting.with_suffix(".sent").exists()):
        write_file(waiting, json.dumps(notice).encode())


def send_waiting(workspace: ServedWorkspace) -> int:
    folder = workspace.state / "notices"
    settings = mail_settings(workspace)
    if settings is None or not any(folder.glob("*.waiting")):
        return 0
    with FileLock(folder / "sending.lock"), connection(settings) as server:
        waiting = sorted(folder.glob("*.waiting"), key=os.path.getmtime)
        for path in waiting:
            sent = path.with_suffix(".sent")
            if not sent.exists():
                notice = json.loads(path.read_bytes())
                # A file's name may hold bytes that are no text.
                subject, body = (
                    notice[part].encode(errors="replace").decode() for part in ("subject", "body")
                )
                server.send_message(message(settings, f"{path.stem}.{workspace.name}", subject, body))
            path.replace(sent)
            sync_folder(folder)
    return len(waiting)

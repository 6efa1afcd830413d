"""Notices wait here until a mail server has taken them, and are remembered after, so each is sent once."""

import hashlib
import json
import os
from pathlib import Path
from smtplib import SMTP

from filelock import FileLock, Timeout

from pipeline.ledger.durable import sync_folder, write_file
from pipeline.mail.smtp import MailSettings, connection, hand_over, mail_settings, message, settings_file
from pipeline.refusal import Refusal
from pipeline.workspace.served import ServedWorkspace

_WHAT_FOLLOWS = {
    "later": "The notice is kept and tried again.",
    "refused": "That is for good, so it is not tried again. Its text is in {path}.",
}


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
    """Raises a Refusal for what the server did not take, but only once every notice has had its turn."""
    folder = workspace.state / "notices"
    settings = mail_settings(workspace)
    if settings is None or not any(folder.glob("*.waiting")):
        return 0
    try:
        lock = FileLock(folder / "sending.lock").acquire(blocking=False)
    except Timeout:  # an earlier call is still waiting for the server
        return 0
    with lock, connection(settings) as server:
        waiting = sorted(folder.glob("*.waiting"), key=os.path.getmtime)
        faults = [fault for path in waiting for fault in _send(server, settings, path, workspace.name)]
    if faults:
        raise Refusal("\n".join(faults))
    return len(waiting)


def _send(server: SMTP, settings: MailSettings, path: Path, origin: str) -> list[str]:
    """Sends a notice to those for whom the server has not yet given a last answer."""
    sent, record = path.with_suffix(".sent"), path.with_suffix(".answers")
    answers: dict[str, str] = json.loads(record.read_bytes()) if record.exists() else {}
    due = [] if sent.exists() else [address for address in settings.to if address not in answers]
    faults = []
    if due:
        notice = json.loads(path.read_bytes())
        # A file's name may hold bytes that are no text.
        subject, body = (notice[part].encode(errors="replace").decode() for part in ("subject", "body"))
        mail = message(settings, f"{path.stem}.{origin}", subject, body, path.stat().st_mtime)
        replies = hand_over(server, mail, settings.sender, list(dict.fromkeys(due)))
        for address, reply in replies.items():
            if reply.outcome != "later":
                answers[address] = reply.text
            if reply.outcome != "taken":
                faults.append(f'The server did not take "{subject}" for {address}: {reply.text}. ')
                faults[-1] += _WHAT_FOLLOWS[reply.outcome].format(path=sent)
        write_file(record, json.dumps(answers).encode())
    if all(address in answers for address in due):
        path.replace(sent)
        sync_folder(path.parent)
    return faults

"""The outbox keeps each e-mail until the mail server has taken it, and remembers it so that it is sent once.

An e-mail is a file that ends in `.waiting`, and in `.sent` afterwards. The file beside it that ends in
`.answers` holds the server's final reply for each recipient.
"""

import hashlib
import json
import os
from pathlib import Path
from smtplib import SMTP

from filelock import FileLock, Timeout

from pipeline.ledger.durable import sync_folder, write_file
from pipeline.mail.login_pause import pause_after_refused_login
from pipeline.mail.settings import MailSettings, find_settings_file, read_mail_settings
from pipeline.mail.smtp import Reply, compose_email, connect, send_email
from pipeline.messages import Message, join_messages
from pipeline.refusal import Refusal
from pipeline.workspace.served import ServedWorkspace

# The folder's name, in the workspace's state, follows that of the settings file.
_FOLDER = "notices"


def queue_email(workspace: ServedWorkspace, identity: tuple[object, ...], subject: str, body: str) -> None:
    """Put an e-mail into the outbox, unless one with the same `identity` is waiting or has been sent."""
    if not find_settings_file(workspace):
        return
    contract = workspace.read_contract_or_none()
    folder = workspace.state / _FOLDER
    folder.mkdir(parents=True, exist_ok=True)
    waiting = folder / f"{hashlib.sha256(ascii(identity).encode()).hexdigest()[:32]}.waiting"
    email = {
        "subject": f"[{contract.id if contract else workspace.name}] {subject}",
        "body": f"{body}\n\nWorkspace: {workspace.root}\n",
    }
    # The order of these two tests matters, because sending renames the first file to the second.
    if not (waiting.exists() or waiting.with_suffix(".sent").exists()):
        write_file(waiting, json.dumps(email).encode())


def send_waiting(workspace: ServedWorkspace) -> int:
    """Send the e-mails in the outbox, and return how many there were.

    A Refusal names those that the server did not take. It is raised only after every one has been tried.
    """
    folder = workspace.state / _FOLDER
    settings = read_mail_settings(workspace)
    if settings is None or not any(folder.glob("*.waiting")):
        return 0
    try:
        lock = FileLock(folder / "sending.lock").acquire(blocking=False)
    except Timeout:  # An earlier call is still waiting for the server.
        return 0
    with lock, pause_after_refused_login(workspace, settings), connect(settings) as server:
        waiting = sorted(folder.glob("*.waiting"), key=os.path.getmtime)
        faults = [fault for path in waiting for fault in _send(server, settings, path, workspace.name)]
    if faults:
        raise Refusal(join_messages("\n", faults))
    return len(waiting)


def _send(server: SMTP, settings: MailSettings, path: Path, workspace_name: str) -> list[Message]:
    """Send an e-mail to the recipients who have no final reply yet, and return what went wrong."""
    sent_file, answers_file = path.with_suffix(".sent"), path.with_suffix(".answers")
    answers: dict[str, str] = json.loads(answers_file.read_bytes()) if answers_file.exists() else {}
    recipients = [] if sent_file.exists() else [address for address in settings.to if address not in answers]
    faults = []
    if recipients:
        stored = json.loads(path.read_bytes())
        # A file's name may hold bytes that are not text.
        subject, body = (stored[part].encode(errors="replace").decode() for part in ("subject", "body"))
        email = compose_email(settings, f"{path.stem}.{workspace_name}", subject, body, path.stat().st_mtime)
        replies = send_email(server, email, settings.sender, list(dict.fromkeys(recipients)))
        for address, reply in replies.items():
            if reply.outcome != "later":
                answers[address] = reply.text
            if reply.outcome != "taken":
                faults.append(_describe_rejection(subject, address, reply, sent_file))
        write_file(answers_file, json.dumps(answers).encode())
    if all(address in answers for address in recipients):
        path.replace(sent_file)
        sync_folder(path.parent)
    return faults


def _describe_rejection(subject: str, address: str, reply: Reply, sent_file: Path) -> Message:
    rejection = Message(
        'The server did not take "{subject}" for {address}: {reply}.',
        subject=subject,
        address=address,
        reply=reply.text,
    )
    if reply.outcome == "later":
        consequence = Message("The e-mail is kept and tried again.")
    else:
        consequence = Message(
            "The refusal is permanent, so the mail is not tried again. Its text is in {path}.", path=sent_file
        )
    return join_messages(" ", [rejection, consequence])

"""After a mail server has refused a login, the same login is not tried again for half an hour.

Servers lock an account after a few wrong passwords, and the outbox is emptied several times a minute. The
refusal is kept in a file, so that the pause outlasts a restart. It holds for all the workspaces in the served
folder, because they may share the account.
"""

import hashlib
import os
import secrets
import time
from collections.abc import Iterator
from contextlib import contextmanager
from math import ceil

from pydantic import BaseModel, ValidationError

from pipeline.ledger.durable import write_file
from pipeline.mail.settings import PASSWORD_VARIABLE, SETTINGS_FILE, MailSettings
from pipeline.mail.smtp import LoginRefused
from pipeline.messages import Message
from pipeline.refusal import Refusal
from pipeline.workspace.served import ServedWorkspace, list_served_workspaces

PAUSE_SECONDS = 30 * 60
_FILE = "refused-login.json"


class _FailedLogin(BaseModel):
    """A login that the server refused. A salted hash stands for it, so that the password is not stored."""

    salt: str
    login_hash: str
    refused_at: float
    reply: str

    @property
    def seconds_left(self) -> float:
        # The distance counts in both directions, so a clock that is set back cannot stop the mail for long.
        return PAUSE_SECONDS - abs(time.time() - self.refused_at)


@contextmanager
def pause_after_refused_login(workspace: ServedWorkspace, settings: MailSettings) -> Iterator[None]:
    """Refuse to begin if this login was refused lately, and start a pause if it is refused now."""
    if earlier := _find_recent_failure(workspace, settings):
        raise Refusal(_describe_pause(settings, earlier))
    try:
        yield
    except LoginRefused as refused:
        salt = secrets.token_hex(16)
        failure = _FailedLogin(
            salt=salt, login_hash=_hash_login(settings, salt), refused_at=time.time(), reply=str(refused)
        )
        write_file(workspace.state / _FILE, failure.model_dump_json().encode())
        raise Refusal(_describe_pause(settings, failure)) from None


def _find_recent_failure(workspace: ServedWorkspace, settings: MailSettings) -> _FailedLogin | None:
    if not settings.user:
        return None
    for served in list_served_workspaces(workspace.folder):
        try:
            failure = _FailedLogin.model_validate_json((served.state / _FILE).read_bytes())
        except (OSError, ValidationError):
            continue
        if failure.seconds_left > 0 and failure.login_hash == _hash_login(settings, failure.salt):
            return failure
    return None


def _hash_login(settings: MailSettings, salt: str) -> str:
    """Hash all that decides whether a login works, so that a correction to any of it ends the pause."""
    password = os.environ.get(PASSWORD_VARIABLE)
    login = ascii((settings.server, settings.port_number, settings.security, settings.user, password))
    # The hash is a slow one, because a wrong password is often close to the right one.
    return hashlib.pbkdf2_hmac("sha256", login.encode(), salt.encode(), 600_000).hex()


def _describe_pause(settings: MailSettings, failure: _FailedLogin) -> Message:
    return Message(
        "The mail server {server} refused the login of {user}: {reply}. So that the account is not locked, "
        "the next try is in {minutes} min, or as soon as {variable} or the login in {file} is changed. "
        "The e-mails are kept.",
        server=settings.server,
        user=settings.user,
        reply=failure.reply,
        minutes=ceil(failure.seconds_left / 60),
        variable=PASSWORD_VARIABLE,
        file=SETTINGS_FILE,
    )

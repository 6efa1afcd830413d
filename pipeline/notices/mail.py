"""notices.toml, and handing a message to the SMTP server that it names."""

import os
import re
import smtplib
import ssl
from collections.abc import Iterator
from contextlib import contextmanager
from email.message import EmailMessage
from email.utils import formatdate
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, StrictInt, model_validator

from pipeline.contract.authoring import Mistake, Strict, parse_toml
from pipeline.contract.values import Text
from pipeline.refusal import Refusal
from pipeline.workspace.served import ServedWorkspace

SETTINGS_FILE = "notices.toml"
PASSWORD_VARIABLE = "RAILATTEST_SMTP_PASSWORD"
_PORTS = {"starttls": 587, "tls": 465, "none": 25}


def _address(text: str) -> str:
    if not re.fullmatch(r"[\w.!#$%&'*+/=?^`{|}~-]+@[\w.-]+", text, re.ASCII):
        raise Mistake('is not one e-mail address. Write it bare, as "name@example.org".')
    return text


Address = Annotated[Text, AfterValidator(_address)]


class MailSettings(Strict):
    server: Text
    security: Literal["starttls", "tls", "none"] = "starttls"
    port: Annotated[StrictInt, Field(ge=1, le=65535)] | None = None
    user: Text | None = None
    sender: Address = Field(alias="from")
    to: Annotated[
        tuple[Address, ...],
        BeforeValidator(lambda value: [value] if isinstance(value, str) else value),
        Field(min_length=1),
    ]
    warn_at_percent: Annotated[StrictInt, Field(ge=1, le=100)] = 75

    @model_validator(mode="before")
    @classmethod
    def _no_password(cls, table: dict[str, object]) -> dict[str, object]:
        if "password" in table:
            raise Mistake(f"keeps no password. Remove that line and set {PASSWORD_VARIABLE} instead.")
        return table

    @model_validator(mode="after")
    def _password_stays_secret(self) -> Self:
        if self.user and self.security == "none" and self.server not in ("localhost", "127.0.0.1", "::1"):
            raise Mistake('would send the password in the clear. Write "starttls" or "tls".', "security")
        return self


def settings_file(workspace: ServedWorkspace) -> Path | None:
    """The workspace's own, else the served folder's, else there are no notices."""
    paths = (workspace.root / SETTINGS_FILE, workspace.folder / SETTINGS_FILE)
    return next(filter(Path.is_file, paths), None)


def mail_settings(workspace: ServedWorkspace) -> MailSettings | None:
    path = settings_file(workspace)
    return parse_toml(path.read_bytes(), str(path), MailSettings) if path else None


def message(settings: MailSettings, identity: str, subject: str, body: str) -> EmailMessage:
    mail = EmailMessage()
    mail["From"] = settings.sender
    mail["To"] = ", ".join(settings.to)
    # Names from a contract or a file must not start a header of their own, or pose as encoded text.
    mail["Subject"] = " ".join(subject.split()).replace("=?", "= ?")
    mail["Date"] = formatdate(localtime=True)
    mail["Message-ID"] = f"<{identity}@{settings.sender.partition('@')[2]}>"
    mail["Auto-Submitted"] = "auto-generated"
    mail.set_content(body, cte="quoted-printable")
    return mail


@contextmanager
def connection(settings: MailSettings) -> Iterator[smtplib.SMTP]:
    port = settings.port or _PORTS[settings.security]
    password = os.environ.get(PASSWORD_VARIABLE)
    if settings.user and not password:
        raise Refusal(f"{SETTINGS_FILE} names a user, so set {PASSWORD_VARIABLE} to that user's password.")
    try:
        if settings.security == "tls":
            trust = ssl.create_default_context()
            server: smtplib.SMTP = smtplib.SMTP_SSL(settings.server, port, timeout=10, context=trust)
        else:
            server = smtplib.SMTP(settings.server, port, timeout=10)
        with server:
            if settings.security == "starttls":
                server.starttls(context=ssl.create_default_context())
            if settings.user and password:
                server.login(settings.user, password)
            yield server
    except (OSError, UnicodeError) as error:
        raise Refusal(
            f"The mail server {settings.server}, port {port}, did not take a notice: {error}. "
            f"Check {SETTINGS_FILE}. The notice is kept and tried again."
        ) from None

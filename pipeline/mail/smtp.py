"""notices.toml, and handing a message to the SMTP server that it names."""

import os
import re
import smtplib
import ssl
from base64 import b64encode
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from email.message import EmailMessage
from email.policy import SMTP
from email.utils import formatdate
from pathlib import Path
from typing import Annotated, Literal, NamedTuple, Self, cast

from pydantic import AfterValidator, BeforeValidator, Field, StrictInt, model_validator

from pipeline.contract.authoring import Mistake, Strict, parse_toml
from pipeline.contract.values import Text
from pipeline.refusal import Refusal
from pipeline.workspace.served import ServedWorkspace

SETTINGS_FILE = "notices.toml"
PASSWORD_VARIABLE = "RAILATTEST_SMTP_PASSWORD"
_PORTS = {"starttls": 587, "tls": 465, "none": 25}
# Seconds to wait for a reply. RFC 5321, 4.5.3.2, asks for up to ten minutes: a server that is slow to
# answer the message's end has the message, and would get it again.
_PATIENCE = 600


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


def message(settings: MailSettings, identity: str, subject: str, body: str, made: float) -> EmailMessage:
    mail = EmailMessage()
    mail["From"] = settings.sender
    mail["To"] = ", ".join(settings.to)
    # Names from a contract or a file must not start a header of their own, or pose as encoded text.
    mail["Subject"] = " ".join(subject.split()).replace("=?", "= ?")
    mail["Date"] = formatdate(made, localtime=True)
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
            server: smtplib.SMTP = smtplib.SMTP_SSL(settings.server, port, timeout=_PATIENCE, context=trust)
        else:
            server = smtplib.SMTP(settings.server, port, timeout=_PATIENCE)
        with closing(server):
            if settings.security == "starttls":
                server.starttls(context=ssl.create_default_context())
            server.ehlo_or_helo_if_needed()
            if settings.user and password:
                _log_in(server, settings.user, password)
            yield server
            with suppress(OSError):  # every message has had its answer
                server.quit()
    except (OSError, UnicodeError) as error:
        raise Refusal(
            f"The mail server {settings.server}, port {port}, did not take a notice: {error}. "
            f"Check {SETTINGS_FILE}. The notice is kept and tried again."
        ) from None


def _log_in(server: smtplib.SMTP, user: str, password: str) -> None:
    """RFC 4616 has both in UTF-8, and smtplib can send only ASCII."""
    if f"{user}{password}".isascii():
        server.login(user, password)
        return

    def encoded(text: str) -> str:
        return b64encode(text.encode(errors="surrogateescape")).decode()

    offered = server.esmtp_features.get("auth", "").upper().split()
    if "PLAIN" in offered:
        lines = ["AUTH PLAIN", encoded(f"\0{user}\0{password}")]
    elif "LOGIN" in offered:
        lines = ["AUTH LOGIN", encoded(user), encoded(password)]
    else:
        raise smtplib.SMTPNotSupportedError("it offers neither PLAIN nor LOGIN to log in by")
    for line in lines:
        code, text = server.docmd(line)
        if code != 334:
            break
    if code != 235:
        raise smtplib.SMTPAuthenticationError(code, text)


class Reply(NamedTuple):
    outcome: Literal["taken", "later", "refused"]
    text: str


def hand_over(
    server: smtplib.SMTP, mail: EmailMessage, sender: str, recipients: Sequence[str]
) -> dict[str, Reply]:
    """What became of the message, for each recipient. smtplib's own sending loses some of the answers."""
    code, text = server.mail(sender)
    if code != 250:
        raise smtplib.SMTPSenderRefused(code, text, sender)
    # At this point 552 means "too many recipients", which passes (RFC 5321, 4.5.3.1.10).
    replies = {address: _reply(*server.rcpt(address), passing=552) for address in recipients}
    accepted = [address for address, reply in replies.items() if reply.outcome == "taken"]
    if accepted:
        try:
            ending = server.data(mail.as_bytes(policy=SMTP))
        except smtplib.SMTPDataError as error:
            ending = error.smtp_code, cast(bytes, error.smtp_error)
        replies |= dict.fromkeys(accepted, _reply(*ending))
    if all(reply.outcome != "taken" for reply in replies.values()):
        with suppress(smtplib.SMTPServerDisconnected):
            server.rset()
    return replies


def _reply(code: int, text: bytes, passing: int | None = None) -> Reply:
    """530 asks for a login or for TLS, and so says nothing of this message."""
    said = f"{code} {' '.join(text.decode(errors='replace').split())}"
    if 200 <= code < 300:
        return Reply("taken", said)
    return Reply("refused" if code >= 500 and code not in (530, passing) else "later", said)

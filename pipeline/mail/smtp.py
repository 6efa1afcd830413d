"""This module connects to the SMTP server, logs in and sends an e-mail."""

import os
import smtplib
import ssl
from base64 import b64encode
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from email.message import EmailMessage
from email.policy import SMTP
from email.utils import formatdate
from typing import Literal, NamedTuple, cast

from pipeline.mail.settings import PASSWORD_VARIABLE, SETTINGS_FILE, MailSettings
from pipeline.messages import Message
from pipeline.refusal import Refusal

# RFC 5321, 4.5.3.2, asks a client to wait up to ten minutes for a reply. A server that is slow to answer the
# end of an e-mail already has it, and would get it twice if we gave up sooner.
_TIMEOUT_SECONDS = 600
# These are reply codes of RFC 5321 and RFC 4954.
_LOGGED_IN = 235
_CONTINUE_LOGIN = 334
_LOGIN_OR_TLS_REQUIRED = 530
_TOO_MANY_RECIPIENTS = 552


class LoginRefused(Exception):
    """The server did not accept the login. The text is its reply."""


def compose_email(
    settings: MailSettings, identity: str, subject: str, body: str, written_at: float
) -> EmailMessage:
    """Return the e-mail. Its Message-ID and date are the same however often it is sent."""
    email = EmailMessage()
    email["From"] = settings.sender
    email["To"] = ", ".join(settings.to)
    # Names from a contract or a file must not start a header of their own, or pose as encoded text.
    email["Subject"] = " ".join(subject.split()).replace("=?", "= ?")
    email["Date"] = formatdate(written_at, localtime=True)
    email["Message-ID"] = f"<{identity}@{settings.sender.partition('@')[2]}>"
    email["Auto-Submitted"] = "auto-generated"
    email.set_content(body, cte="quoted-printable")
    return email


@contextmanager
def connect(settings: MailSettings) -> Iterator[smtplib.SMTP]:
    """Connect to the server and log in. Raise `LoginRefused` if the login fails, and a Refusal otherwise."""
    port = settings.port_number
    password = os.environ.get(PASSWORD_VARIABLE)
    if settings.user and not password:
        raise Refusal(
            Message(
                "{file} names a user, so set {variable} to that user's password.",
                file=SETTINGS_FILE,
                variable=PASSWORD_VARIABLE,
            )
        )
    try:
        if settings.security == "tls":
            trust = ssl.create_default_context()
            server: smtplib.SMTP = smtplib.SMTP_SSL(
                settings.server, port, timeout=_TIMEOUT_SECONDS, context=trust
            )
        else:
            server = smtplib.SMTP(settings.server, port, timeout=_TIMEOUT_SECONDS)
        with closing(server):
            if settings.security == "starttls":
                server.starttls(context=ssl.create_default_context())
            server.ehlo_or_helo_if_needed()
            if settings.user and password:
                _log_in(server, settings.user, password)
            yield server
            with suppress(OSError):  # Every e-mail has had its reply already.
                server.quit()
    except (OSError, UnicodeError) as error:
        raise Refusal(
            Message(
                "The mail server {server}, port {port:d}, did not take an e-mail: {error}. "
                "Check {file}. The e-mail is kept and tried again.",
                server=settings.server,
                port=port,
                error=str(error),
                file=SETTINGS_FILE,
            )
        ) from None


def _log_in(server: smtplib.SMTP, user: str, password: str) -> None:
    """Log in by one mechanism only.

    smtplib would try a wrong password with each mechanism in turn, and each try counts towards locking the
    account. It also sends only ASCII, where RFC 4616 has the user and the password in UTF-8.
    """
    offered = server.esmtp_features.get("auth", "").upper().split()
    try:
        if "PLAIN" in offered:
            code, text = _send_login(server, "PLAIN", [f"\0{user}\0{password}"])
        elif "LOGIN" in offered:
            code, text = _send_login(server, "LOGIN", [user, password])
        else:
            code, text = server.login(user, password)
    except smtplib.SMTPAuthenticationError as error:
        code, text = error.smtp_code, cast(bytes, error.smtp_error)
    except smtplib.SMTPServerDisconnected as error:
        # Some servers answer a wrong password by hanging up.
        raise LoginRefused(str(error)) from None
    if code != _LOGGED_IN:
        raise LoginRefused(_read_reply(code, text).text)


def _send_login(server: smtplib.SMTP, mechanism: str, answers: list[str]) -> tuple[int, bytes]:
    """Answer the server's prompts one by one, and return its last reply."""
    code, text = server.docmd("AUTH", mechanism)
    for answer in answers:
        if code == _CONTINUE_LOGIN:
            code, text = server.docmd(b64encode(answer.encode(errors="surrogateescape")).decode())
    return code, text


class Reply(NamedTuple):
    """The server's answer for one recipient. The outcome "later" means that another try may succeed."""

    outcome: Literal["taken", "later", "refused"]
    text: str


def send_email(
    server: smtplib.SMTP, email: EmailMessage, sender: str, recipients: Sequence[str]
) -> dict[str, Reply]:
    """Send the e-mail, and return the reply for each recipient. smtplib's `sendmail` loses some of them."""
    code, text = server.mail(sender)
    if code != 250:
        raise smtplib.SMTPSenderRefused(code, text, sender)
    # At this point 552 means "too many recipients", which is temporary (RFC 5321, 4.5.3.1.10).
    replies = {
        address: _read_reply(*server.rcpt(address), temporary_code=_TOO_MANY_RECIPIENTS)
        for address in recipients
    }
    accepted = [address for address, reply in replies.items() if reply.outcome == "taken"]
    if accepted:
        try:
            ending = server.data(email.as_bytes(policy=SMTP))
        except smtplib.SMTPDataError as error:
            ending = error.smtp_code, cast(bytes, error.smtp_error)
        replies |= dict.fromkeys(accepted, _read_reply(*ending))
    if all(reply.outcome != "taken" for reply in replies.values()):
        with suppress(smtplib.SMTPServerDisconnected):
            server.rset()
    return replies


def _read_reply(code: int, text: bytes, temporary_code: int | None = None) -> Reply:
    line = f"{code} {' '.join(text.decode(errors='replace').split())}"
    if 200 <= code < 300:
        return Reply("taken", line)
    # A demand for a login or for TLS says nothing about this e-mail, so the e-mail is kept.
    if code < 500 or code in (_LOGIN_OR_TLS_REQUIRED, temporary_code):
        return Reply("later", line)
    return Reply("refused", line)

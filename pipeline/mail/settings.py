"""The settings for e-mail, which the user writes in notices.toml."""

import re
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, StrictInt, model_validator

from pipeline.contract.toml_reader import Mistake, StrictTable, parse_toml
from pipeline.contract.values import Text
from pipeline.messages import Message
from pipeline.workspace.served import ServedWorkspace

SETTINGS_FILE = "notices.toml"
PASSWORD_VARIABLE = "RAILATTEST_SMTP_PASSWORD"
_PORTS = {"starttls": 587, "tls": 465, "none": 25}


def _check_address(text: str) -> str:
    if not re.fullmatch(r"[\w.!#$%&'*+/=?^`{|}~-]+@[\w.-]+", text, re.ASCII):
        raise Mistake(Message('is not one e-mail address. Write it bare, as "name@example.org".'))
    return text


Address = Annotated[Text, AfterValidator(_check_address)]


class MailSettings(StrictTable):
    """The mail server, the login and the addresses. The password comes from the environment."""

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

    @property
    def port_number(self) -> int:
        """Return the port that was given, or else the usual one for the kind of security."""
        return self.port or _PORTS[self.security]

    @model_validator(mode="before")
    @classmethod
    def _refuse_password(cls, table: dict[str, object]) -> dict[str, object]:
        if "password" in table:
            raise Mistake(
                Message(
                    "keeps no password. Remove that line and set {variable} instead.",
                    variable=PASSWORD_VARIABLE,
                )
            )
        return table

    @model_validator(mode="after")
    def _refuse_unencrypted_password(self) -> Self:
        if self.user and self.security == "none" and self.server not in ("localhost", "127.0.0.1", "::1"):
            raise Mistake(
                Message('would send the password in the clear. Write "starttls" or "tls".'), "security"
            )
        return self


def find_settings_file(workspace: ServedWorkspace) -> Path | None:
    """Return the workspace's own file, or else the served folder's. With neither, no e-mail is sent."""
    paths = (workspace.root / SETTINGS_FILE, workspace.folder / SETTINGS_FILE)
    return next(filter(Path.is_file, paths), None)


def read_mail_settings(workspace: ServedWorkspace) -> MailSettings | None:
    path = find_settings_file(workspace)
    return parse_toml(path.read_bytes(), str(path), MailSettings) if path else None

"""This module holds issue.json, which says which report a PDF is and which ledger it rests on."""

import json
import platform
from contextlib import suppress
from datetime import datetime
from importlib import metadata

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator

from pipeline.ledger.history import PeriodName, Sha256
from pipeline.messages import Message
from pipeline.method import UpgradeNeeded
from pipeline.refusal import Refusal

FORMAT = 1

# These libraries read the records, compute the figures, draw page one or check the PDF.
_LIBRARIES = (
    "babel",
    "cryptography",
    "duckdb",
    "fastexcel",
    "fontpkg-source-sans-3",
    "numpy",
    "pandera",
    "polars",
    "pydantic",
    "pyhanko",
    "pyhanko-certvalidator",
    "pypdf",
    "scipy",
    "tzdata",
    "uharfbuzz",
    "weasyprint",
)


def read_library_versions() -> dict[str, str]:
    """Return the installed versions of Python and of the libraries that bear on a report."""
    versions = {"python": platform.python_version()}
    for name in _LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return versions


class IssueStatement(BaseModel):
    """The statement is the content of issue.json. It is attached to the PDF, so the signatures cover it.

    It names the contract, the period and the revision, and the last ledger entry that the figures rest on.
    Unknown keys are passed over, so that a later release may add some within the format.
    """

    model_config = ConfigDict(frozen=True, strict=True, serialize_by_alias=True)

    format: int
    contract: str
    period: PeriodName = Field(alias="quarter")
    revision: int = Field(ge=1)
    reason: str | None
    ledger_entry: int = Field(ge=1)
    ledger_head: Sha256
    # The annex is not evidence, but its hashes are signed with the rest.
    annex: dict[str, Sha256]
    version: str
    # Page one says when the report was issued and how many files were not read. The ledger tells neither.
    issued: str | None = None
    passed_over: int = Field(default=0, ge=0, le=10**6)
    # `verify` compares the explanations on page one with this copy, and not with the figures.
    explanations: list[str] = []
    # The issuer's library versions decide nothing. They help to find out why a check fails.
    libraries: dict[str, str] = {}

    @field_validator("issued")
    @classmethod
    def _require_offset_and_year(cls, text: str | None) -> str | None:
        if text is None:
            return None
        has_usable_year = "1970" < text < "9000"
        if datetime.fromisoformat(text).tzinfo is None or not has_usable_year:
            raise ValueError(text)
        return text

    @property
    def issued_at(self) -> datetime | None:
        return datetime.fromisoformat(self.issued) if self.issued else None

    def to_bytes(self) -> bytes:
        return (self.model_dump_json(indent=2) + "\n").encode()

    @classmethod
    def parse(cls, raw: bytes) -> "IssueStatement":
        try:
            document = json.loads(raw)
            if document["format"] != FORMAT:
                raise UpgradeNeeded(
                    Message(
                        "The evidence is in format {found!r}, and this release reads format {known:d}. "
                        "Upgrade railattest.",
                        found=document["format"],
                        known=FORMAT,
                    )
                )
            return cls.model_validate(document)
        except (ValueError, ValidationError, KeyError, TypeError, RecursionError):
            raise Refusal(Message("issue.json does not say which report this is.")) from None

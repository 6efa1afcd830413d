"""issue.json: which report a PDF is, and which ledger it rests on."""

import json
from datetime import datetime

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator

from pipeline.ledger.history import PeriodName, Sha256
from pipeline.method import Upgrade
from pipeline.refusal import Refusal

FORMAT = 1


class IssueStatement(BaseModel):
    """Unknown keys are passed over, so that a later release may add some within the format."""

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
    # What page one says and the ledger cannot tell: when it was issued, and how many files were not read.
    issued: str | None = None
    passed_over: int = Field(default=0, ge=0, le=10**6)

    @field_validator("issued")
    @classmethod
    def _with_its_offset(cls, text: str | None) -> str | None:
        if text is not None and not (datetime.fromisoformat(text).tzinfo and "1970" < text < "9000"):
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
                raise Upgrade(
                    f"The evidence is in format {document['format']!r}, and this release reads format "
                    f"{FORMAT}. Upgrade railattest."
                )
            return cls.model_validate(document)
        except (ValueError, ValidationError, KeyError, TypeError, RecursionError):
            raise Refusal("issue.json does not say which report this is.") from None

"""All that a report shows besides its figures."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    from pipeline.contract import Agreement
    from pipeline.figures.results.period import Results
    from pipeline.report.notices import Notice


@dataclass(frozen=True)
class ReadingNote:
    """Something that reading a file had to decide, with the number of rows and their first lines."""

    code: str
    count: int
    lines: tuple[int, ...] = ()


@dataclass(frozen=True)
class DeliveredFile:
    # The number by which a record's `delivery` column names it.
    entry: int
    kind: str
    name: str
    sha256: str
    received: int
    counted: int
    duplicates: int
    filtered: int
    notes: tuple[ReadingNote, ...] = ()
    # The dates of its first and last record.
    first_day: date | None = None
    last_day: date | None = None
    # The reason, if it was withdrawn.
    withdrawn: str | None = None


@dataclass(frozen=True)
class Difference:
    """One changed value as plain text, with None where it was added or removed."""

    key: str
    before: str | None
    after: str | None


@dataclass(frozen=True)
class Amendment:
    """A version of the agreed files that the ledger took in after an earlier one."""

    entry: int
    when: datetime
    differences: tuple[Difference, ...]
    # The periods that were already issued and whose terms it changed.
    issued_periods: tuple[str, ...] = ()


@dataclass(frozen=True)
class Event:
    """A ledger entry between two revisions. `subject` is a file's name, or a method's number."""

    entry: int
    kind: Literal["delivery", "rereading", "withdrawal", "contract", "method", "confirmation"]
    subject: str
    reason: str | None = None


@dataclass(frozen=True)
class Superseded:
    """The period's latest issued revision, and what has entered the ledger since."""

    revision: int
    issued: datetime
    # Its results.json, as issued.
    results_json: bytes
    events: tuple[Event, ...] = ()


@dataclass(frozen=True)
class Remark:
    """A party's comment."""

    party: str
    text: str
    entry: int
    when: datetime


@dataclass(frozen=True)
class Objection:
    """A ruling by someone who is no agreed decider. It is not applied."""

    subject: str
    cause_code: str
    decided_at: datetime
    decided_by: str
    reason: str


@dataclass(frozen=True)
class Evidence:
    """What an issued report carries: attached to the PDF, or in a zip beside it."""

    files: int
    size_bytes: int
    zip_name: str | None = None
    zip_sha256: str | None = None


@dataclass(frozen=True)
class Attachment:
    name: str
    content: bytes
    description: str = ""


@dataclass(frozen=True)
class ReportContents:
    agreement: Agreement
    results: Results
    # The last ledger entry that the figures rest on, and its hash.
    entry: int
    head: str
    # When the report was drawn up, with a time zone.
    made: datetime
    # None for a draft.
    revision: int | None = None
    reason: str | None = None
    # The contract, the cause list, the sources and the logos: name to SHA-256.
    agreed_files: Mapping[str, str] = field(default_factory=dict)
    deliveries: tuple[DeliveredFile, ...] = ()
    # Files in the inbox that were not read: name and why.
    passed_over: tuple[tuple[str, str], ...] = ()
    amendments: tuple[Amendment, ...] = ()
    superseded: Superseded | None = None
    notices: tuple[Notice, ...] = ()
    comments: tuple[Remark, ...] = ()
    proposals: tuple[Objection, ...] = ()
    evidence: Evidence | None = None
    # By party: "operator", "contractor".
    logos: Mapping[str, bytes] = field(default_factory=dict)

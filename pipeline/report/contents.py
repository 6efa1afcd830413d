"""`ReportContents` and its parts, which hold everything that a report shows."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from typing import TYPE_CHECKING, Literal

from checks.row_places import RowPlaces

if TYPE_CHECKING:
    from pipeline.contract import Agreement
    from pipeline.figures.results.period import Results
    from pipeline.messages import Message
    from pipeline.report.notices import NewRulings, Notice
    from pipeline.report.statement.account import Account


@dataclass(frozen=True)
class ReadingNote:
    """A decision that reading a file had to make, with the number of rows and the first of their lines."""

    code: str
    count: int
    lines: tuple[int, ...] = ()


@dataclass(frozen=True)
class DeliveredFile:
    """A file in the ledger, and how many of its rows count. Records name it by `entry`, as `delivery`."""

    entry: int
    kind: str
    name: str
    sha256: str
    received: int
    counted: int
    duplicates: int
    filtered: int
    notes: tuple[ReadingNote, ...] = ()
    # These are the dates of its first and last record.
    first_day: date | None = None
    last_day: date | None = None
    # This is the reason, if it was withdrawn.
    withdrawn: str | None = None
    places: RowPlaces = field(default_factory=RowPlaces)


@dataclass(frozen=True)
class ChangedValue:
    """One changed value as plain text, with None where it was added or removed."""

    key: str
    before: str | None
    after: str | None


@dataclass(frozen=True)
class Amendment:
    """A version of the agreed files that the ledger took in after an earlier one."""

    entry: int
    when: datetime
    differences: tuple[ChangedValue, ...]
    # It changed the terms of these periods, which had already been issued.
    issued_periods: tuple[str, ...] = ()


@dataclass(frozen=True)
class LedgerEvent:
    """A ledger entry between two revisions. `subject` is a file's name, a method's number or a revision."""

    entry: int
    kind: Literal[
        "delivery",
        "rereading",
        "withdrawal",
        "contract",
        "method",
        "zone_rules",
        "confirmation",
        "revocation",
        "issue",
    ]
    subject: str
    reason: str | None = None


@dataclass(frozen=True)
class SupersededRevision:
    """The period's latest issued revision, its results.json, and what has entered the ledger since."""

    revision: int
    issued: datetime
    results_json: bytes
    events: tuple[LedgerEvent, ...] = ()


@dataclass(frozen=True)
class PartyComment:
    """A party's comment on the period, with the ledger entry that holds it."""

    party: str
    text: str
    entry: int
    when: datetime


@dataclass(frozen=True)
class ProposedRuling:
    """A ruling by someone who is not an agreed decider. It is an objection, and is not applied."""

    subject: str
    cause_code: str | None
    decided_at: datetime
    decided_by: str
    reason: str
    relevant: bool | None
    delay_seconds: float | None
    revokes: bool | None


@dataclass(frozen=True)
class ShownReservation:
    """A standing reservation on some revision, with the ledger entry of the signature that holds it."""

    party: str
    signer: str
    period: str
    revision: int
    text: str
    entry: int
    when: datetime


@dataclass(frozen=True)
class ShownExhibit:
    """A document that was put on record, with the period, failure or journey that it is about."""

    subject: Message
    title: str
    name: str
    sha256: str
    size: int
    entry: int
    when: datetime


@dataclass(frozen=True)
class EvidenceSummary:
    """The size of an issued report's evidence, which is attached to the PDF or lies in a zip beside it."""

    files: int
    size_bytes: int
    zip_name: str | None = None
    zip_sha256: str | None = None


@dataclass(frozen=True)
class Attachment:
    """A file to embed in the PDF."""

    name: str
    content: bytes
    description: str = ""


@dataclass(frozen=True)
class ReportContents:
    """A period's figures, and everything else that its report shows.

    The workspace gathers this from the ledger. The PDF and the annex are made from it and read nothing else,
    so `verify` can build the same contents from a report's evidence. `revision` is None for a draft.
    """

    agreement: Agreement
    results: Results
    # The figures rest on the ledger up to this entry, whose hash is `head`.
    entry: int
    head: str
    # The report was drawn up at this time, in the contract's zone.
    made: datetime
    revision: int | None = None
    reason: str | None = None
    # This gives the SHA-256 of the contract, the cause list, the sources and the logos, by name.
    agreed_files: Mapping[str, str] = field(default_factory=dict)
    deliveries: tuple[DeliveredFile, ...] = ()
    # Each pair is the name of a file in the inbox that was not read, and the message that says why.
    passed_over: tuple[tuple[str, str], ...] = ()
    amendments: tuple[Amendment, ...] = ()
    superseded: SupersededRevision | None = None
    notices: tuple[Notice, ...] = ()
    new_rulings: NewRulings | None = None
    comments: tuple[PartyComment, ...] = ()
    proposals: tuple[ProposedRuling, ...] = ()
    reservations: tuple[ShownReservation, ...] = ()
    exhibits: tuple[ShownExhibit, ...] = ()
    evidence: EvidenceSummary | None = None
    # This is the net amount of the contract year with this report.
    year_total: Decimal | None = None
    # This is the account of the contract year. `add_account` adds it where a report is drawn.
    account: Account | None = None
    # The keys are "operator" and "contractor".
    logos: Mapping[str, bytes] = field(default_factory=dict)

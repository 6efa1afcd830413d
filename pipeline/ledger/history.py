"""This module interprets the ledger's entries: contract versions, deliveries and issued revisions."""

from collections.abc import Iterable
from datetime import date
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, StringConstraints, ValidationError

from checks.fields import RECORD_KINDS
from checks.row_places import RowPlaces
from pipeline.contract.calendar import PERIOD_NAME
from pipeline.ledger.entries import NO_PREVIOUS, DamagedLedger, Entry
from pipeline.messages import Message
from pipeline.method import Method, UpgradeNeeded
from pipeline.refusal import Refusal
from pipeline.time_zones import Offsets


def _check_record_kind(name: str) -> str:
    if name not in RECORD_KINDS:
        raise ValueError(name)
    return name


# Entries also come out of strangers' PDFs, and these values name files and tables.
Sha256 = Annotated[str, StringConstraints(pattern=r"^[0-9a-f]{64}$")]
PeriodName = Annotated[str, StringConstraints(pattern=f"^{PERIOD_NAME}$")]
KindName = Annotated[str, AfterValidator(_check_record_kind)]


class StoredNote(BaseModel):
    """A note on something doubtful but readable in a file: how many rows have it, and their first lines."""

    model_config = ConfigDict(frozen=True, defer_build=True)

    code: str
    count: int
    lines: tuple[int, ...]


class RecordedEvent(BaseModel):
    """The number, time and user of an entry. Unknown keys are passed over, so a release may add some."""

    model_config = ConfigDict(frozen=True, defer_build=True)

    entry: int
    when: str
    who: str


class RecordedVersion(RecordedEvent):
    """A contract version: the hash of each of its files, by the file's name in the workspace."""

    files: dict[str, Sha256]
    # Files are read and figures are computed by this method, until the next version.
    method: int = Field(default=1, ge=1, strict=True)
    # The offsets of the contract's and the sources' time zones. Methods 1 and 2 recorded none.
    zones: dict[str, Offsets] = {}

    def load_method(self) -> Method:
        return Method(self.method, self.zones)


class Withdrawal(RecordedEvent):
    delivery: int
    reason: str
    # The file must not travel with a report.
    keep_out: bool = False


class Delivery(RecordedEvent):
    """A delivered file, as it was read by the entry `reading`.

    That is the delivery's own entry, or a later rereading after a source or the method changed. Every row is
    accounted for: `received` is the sum of `counted`, `duplicates` and `filtered`.
    """

    kind: KindName
    name: str
    sha256: Sha256
    size: int
    reading: int
    received: int
    counted: int
    duplicates: int
    filtered: int
    notes: tuple[StoredNote, ...]
    # What the reader made of the file, such as its encoding, in English.
    understood: dict[str, str]
    # The same values as encoded messages. Entries of earlier releases have none.
    understood_messages: dict[str, Any] = {}
    # The offsets of any further time zone that the file itself names, as a GTFS feed does.
    zones: dict[str, Offsets] = {}
    withdrawal: Withdrawal | None

    @property
    def path(self) -> str:
        """The file's path in the inbox."""
        return f"{self.kind}/{self.name}"

    @property
    def places(self) -> RowPlaces:
        """The members or sheets in which the file's rows stand."""
        return RowPlaces.from_understood(self.understood)


class Revocation(RecordedEvent):
    """A statement that the confirmation in an earlier entry no longer holds."""

    confirmation: int
    by: str
    reason: str


class Confirmation(RecordedEvent):
    """A statement that the suspects of one doubt are right as they stand. It holds until it is revoked."""

    period: PeriodName
    code: str
    by: str
    reason: str
    suspects: frozenset[str]
    revocation: Revocation | None = None


class Comment(RecordedEvent):
    """A party's own words on a period, as whoever runs the workspace entered them."""

    period: PeriodName
    party: Literal["operator", "contractor"]
    text: str


class JourneyReference(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True)

    service_date: date
    journey_id: str


class Exhibit(RecordedEvent):
    """A document that was put on record. It is about a failure, a journey, or else the whole period."""

    title: str
    name: str
    sha256: Sha256
    size: int = Field(ge=0, le=10**12)
    # A failure or a journey lay in this period when the exhibit was attached.
    period: PeriodName
    failure: str | None = None
    journey: JourneyReference | None = None


class RecordedSignature(RecordedEvent):
    party: str
    signer: str
    certificate: str = ""
    # This shows, without the PDF, that this key signed a report on this ledger.
    proof: str | None = None
    pdf: Sha256
    reservation: str | None = None
    # With this signature the party lifts its reservations on these periods.
    lifts: tuple[PeriodName, ...] = ()


class Revision(RecordedEvent):
    """An issued report, whose figures rest on the entries up to `upto`."""

    period: PeriodName = Field(alias="quarter")
    number: int = Field(alias="revision", ge=1)
    upto: int = Field(ge=1)
    reason: str | None = None
    files: dict[str, Sha256]
    signatures: tuple[RecordedSignature, ...]
    # The report's hash after the last signature or time-stamp.
    latest: Sha256 | None = None

    @property
    def pdf(self) -> str:
        """The hash of the report with all signatures so far."""
        return self.latest or self.files["report.pdf"]

    @property
    def signed_by_both(self) -> bool:
        return {"operator", "contractor"} <= {signature.party for signature in self.signatures}


_OF_A_READING = ("received", "counted", "duplicates", "filtered", "notes", "understood")


class History:
    """What a run of ledger entries adds up to.

    It is built by applying the entries in order, so `rewind_to` gives it as of any earlier entry. It
    holds no rows: `CurrentRecords` reads those.
    """

    def __init__(self, entries: Iterable[Entry] = ()) -> None:
        self.entries: list[Entry] = []
        self.versions: list[RecordedVersion] = []
        self.comments: list[Comment] = []
        self.exhibits: list[Exhibit] = []
        # Every reading that was ever made, superseded ones too.
        self.readings: list[Delivery] = []
        self._deliveries: dict[int, Delivery] = {}
        self._confirmations: dict[int, Confirmation] = {}
        self._revisions: dict[tuple[str, int], Revision] = {}
        for entry in entries:
            self.add(entry)

    @property
    def entry(self) -> int:
        """The number of the last entry."""
        return len(self.entries)

    @property
    def head(self) -> str:
        """The hash of the last entry, which stands for the whole chain."""
        return self.entries[-1].hash if self.entries else NO_PREVIOUS

    @property
    def version(self) -> RecordedVersion | None:
        return self.versions[-1] if self.versions else None

    @property
    def deliveries(self) -> list[Delivery]:
        """All deliveries in the order of corrections, withdrawn ones too."""
        return list(self._deliveries.values())

    @property
    def confirmations(self) -> list[Confirmation]:
        """All confirmations in the order in which they were made, revoked ones too."""
        return list(self._confirmations.values())

    def get_confirmation(self, entry: int) -> Confirmation:
        return self._confirmations[entry]

    def get_delivery(self, entry: int) -> Delivery:
        return self._deliveries[entry]

    def list_counting(self, kind: str | None = None) -> list[Delivery]:
        """Return the deliveries that are not withdrawn, of one kind or of all."""
        return [each for each in self.deliveries if each.withdrawal is None and kind in (None, each.kind)]

    def list_revisions(self, period: object = None) -> list[Revision]:
        """Return the revisions of one period, or of all, in the order of issue."""
        return [each for each in self._revisions.values() if period is None or each.period == str(period)]

    def get_version_at(self, entry: int) -> RecordedVersion:
        return next(version for version in reversed(self.versions) if version.entry <= entry)

    def get_method_at(self, entry: int) -> Method:
        return self.get_version_at(entry).load_method()

    def is_in_evidence(self, delivery: Delivery) -> bool:
        """Return whether the evidence of a report on this ledger holds that file."""
        withdrawal = delivery.withdrawal
        if withdrawal is None:
            return True
        if withdrawal.keep_out or self.get_method_at(withdrawal.entry).has("notices"):
            return not withdrawal.keep_out
        # Method 1 promised that a withdrawn file is left out, unless a report had rested on it.
        return any(delivery.entry <= each.upto < withdrawal.entry for each in self.list_revisions())

    def rewind_to(self, entry: int) -> "History":
        """Return the history as it was after that entry."""
        if not 0 <= entry <= self.entry:
            raise Refusal(
                Message(
                    "The ledger has no entry {entry:d}: it ends at entry {last:d}.",
                    entry=entry,
                    last=self.entry,
                )
            )
        return History(self.entries[:entry])

    def add(self, entry: Entry) -> None:
        try:
            self._apply(entry, {**entry.body, "entry": entry.seq, "when": entry.when, "who": entry.who})
        except (ValidationError, KeyError, TypeError):
            raise DamagedLedger(
                Message("Entry {entry:d} is not a valid {kind} entry.", entry=entry.seq, kind=entry.kind)
            ) from None
        self.entries.append(entry)

    def _apply(self, entry: Entry, fields: dict[str, Any]) -> None:
        if entry.kind != "contract" and not self.versions:
            raise DamagedLedger(Message("Entry {entry:d} comes before any contract.", entry=entry.seq))
        match entry.kind:
            case "contract":
                version = RecordedVersion.model_validate(fields)
                if self.versions and version.method < self.versions[-1].method:
                    raise DamagedLedger(
                        Message(
                            "Entry {entry:d} goes back to the earlier method {method:d}.",
                            entry=entry.seq,
                            method=version.method,
                        )
                    )
                self.versions.append(version)
            case "delivery":
                self._add_reading(fields | {"reading": entry.seq, "withdrawal": None})
            case "rereading":
                earlier = dict(self._deliveries[fields["delivery"]])
                changed = {key: fields[key] for key in _OF_A_READING}
                changed |= {key: fields.get(key, {}) for key in ("understood_messages", "zones")}
                self._add_reading(earlier | changed | {"reading": entry.seq})
            case "withdrawal":
                withdrawal = Withdrawal.model_validate(fields)
                withdrawn = self._deliveries[withdrawal.delivery]
                self._deliveries[withdrawn.entry] = withdrawn.model_copy(update={"withdrawal": withdrawal})
            case "confirmation":
                self._confirmations[entry.seq] = Confirmation.model_validate(fields | {"revocation": None})
            case "revocation":
                revocation = Revocation.model_validate(fields)
                revoked = self._confirmations[revocation.confirmation]
                first = revoked.revocation or revocation
                self._confirmations[revoked.entry] = revoked.model_copy(update={"revocation": first})
            case "comment":
                self.comments.append(Comment.model_validate(fields))
            case "exhibit":
                self.exhibits.append(Exhibit.model_validate(fields))
            case "issue":
                revision = Revision.model_validate(fields | {"signatures": (), "latest": None})
                key = (revision.period, revision.number)
                if key in self._revisions or revision.upto >= entry.seq or "report.pdf" not in revision.files:
                    raise KeyError(key)
                self._revisions[key] = revision
            case "signature" | "time_stamp":
                key = (fields["quarter"], fields["revision"])
                signed = self._revisions[key]
                added = [RecordedSignature.model_validate(fields)] if entry.kind == "signature" else []
                update = {"signatures": (*signed.signatures, *added), "latest": str(fields["pdf"])}
                self._revisions[key] = signed.model_copy(update=update)
            case _:
                raise UpgradeNeeded(
                    Message(
                        "Ledger entry {entry:d} is of the kind {kind!r}, written by railattest "
                        "{version}. This release does not know it: upgrade railattest.",
                        entry=entry.seq,
                        kind=entry.kind,
                        version=entry.version,
                    )
                )

    def _add_reading(self, fields: dict[str, Any]) -> None:
        delivery = Delivery.model_validate(fields)
        self._deliveries[delivery.entry] = delivery
        self.readings.append(delivery)

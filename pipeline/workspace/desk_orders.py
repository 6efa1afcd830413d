"""The requests that people make at the desk. Each is kept on disk until it has been carried out."""

import json
import re
import secrets
import shutil
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel

from pipeline.ledger.durable import write_file
from pipeline.messages import Message, decode_message, encode_message
from pipeline.refusal import Refusal
from pipeline.workspace.layout import STATE

_KEPT_SECONDS = 24 * 3600
# A file up to this size is read in less time than a run takes to start. A run reads a larger one, so that it
# does not weigh on the web server.
SMALL_FILE_BYTES = 2 * 10**6
# An exhibit is kept with its ticket under this name, since its own name may be anything.
EXHIBIT_FILE = "exhibit"
RunMessageKind = Literal["step", "warning", "refusal"]


class Ruling(BaseModel):
    """A decision or an objection on one journey or one failure, with the columns of a rulings file.

    A matter that is None is left as it stands. For example, `Ruling(failure_id="F1", relevant=False,
    reason="No fault found")` does not touch the failure's cause.
    """

    service_date: str | None = None
    journey_id: str | None = None
    failure_id: str | None = None
    cause_code: str | None = None
    relevant: bool | None = None
    delay_seconds: float | None = None
    revokes: bool = False
    reason: str


class TypedSettlement(BaseModel):
    """A settlement from the desk's form. The fields are the columns of its file."""

    reference: str
    period: str
    kind: Literal["invoiced", "waived"]
    amount: Decimal
    dated: date
    reason: str


class DowntimeCause(BaseModel):
    """The cause that a meeting gives to one row of downtime, which is named by its delivery and line."""

    delivery: int
    file_line: int
    cause_code: str
    reason: str


class Order(BaseModel):
    """One request from the desk. `act` says what is to be done, and so which of the other fields are used."""

    # This is a key of `desk_acts.ACTS`.
    act: str
    workspace: str | None = None
    period: str | None = None
    # The name of the person who asks, as the ledger will record it.
    by: str = ""
    # The file that was uploaded or is to be set aside, and the `[[source]]` to read it by.
    kind: str = ""
    name: str = ""
    mapping: str = ""
    # Whether to propose a mapping even if the file needs none, and the answers to the proposal's questions.
    proposing: bool = False
    answers: dict[str, str] = {}
    # Whether all questions are asked, even those that were answered for an earlier file.
    afresh: bool = False
    # The fingerprint of the agreed files and of the waiting ones, as the file's preview took them to be.
    inputs: str = ""
    # The delivery that is to be withdrawn or read otherwise, and whether it is kept out of the evidence.
    entry: int | None = None
    keep_out: bool = False
    # The ticket of the upload that is to be examined, or that waits for a file to be set aside.
    upload: str = ""
    rulings: tuple[Ruling, ...] = ()
    downtime: tuple[DowntimeCause, ...] = ()
    # So many of the journeys that are ruled on have no arrival, and get no delay.
    lacking_delay: int = 0
    # The number under which the meeting's form is kept, so that going back from the preview loses nothing.
    form: str = ""
    # The ledger entry of the confirmation that is to be revoked.
    confirmation: int = 0
    # An exhibit's title, and the key of the journey or failure that it is about, if any.
    title: str = ""
    subject: dict[str, str] = {}
    settlement: TypedSettlement | None = None
    # The person or board in whose name a ruling or a confirmation is made.
    decider: str = ""
    doubt: str = ""
    reason: str = ""
    # A party's comment on the period.
    party: str = ""
    comment: str = ""
    # The last ledger entry that the page showed when the order was given, if the page showed figures.
    seen: int | None = None
    # Each try at carrying out the order has an id of its own, and is a direct call or else a Dagster run.
    attempt: str = ""
    is_direct: bool = False


@dataclass(frozen=True)
class Ticket:
    """The folder of one order, with the files that came with it and those that carrying it out leaves.

    For a long act, the desk creates a ticket and passes only its number to a run in another process. The run
    reads the order from the folder, and writes there what the desk is to show.
    """

    folder: Path

    @classmethod
    def create(cls, served: Path, order: Order, number: str = "") -> "Ticket":
        """Create a ticket, and delete the expired ones. A ticket that has this `number` stays as it is."""
        for old in (served / STATE / "desk").glob("*"):
            with suppress(FileNotFoundError):
                if old.stat().st_mtime < time.time() - _KEPT_SECONDS:
                    shutil.rmtree(old, ignore_errors=True)
        ticket = cls(served / STATE / "desk" / (number or secrets.token_hex(16)))
        if not (ticket.folder / "order.json").exists():
            ticket.files.mkdir(parents=True, exist_ok=True)
            ticket.write(order)
        return ticket

    @classmethod
    def find(cls, served: Path, number: str) -> "Ticket":
        folder = served / STATE / "desk" / number
        if not (re.fullmatch("[0-9a-f]{32}", number) and (folder / "order.json").is_file()):
            raise Refusal(
                Message("That request is not known. Requests are kept for a day, so make it again.")
            )
        return cls(folder)

    @property
    def number(self) -> str:
        return self.folder.name

    @property
    def files(self) -> Path:
        return self.folder / "files"

    @property
    def verification(self) -> Path:
        return self.folder / "verification.json"

    @property
    def examined(self) -> Path:
        return self.folder / "examined.pickle"

    @property
    def order(self) -> Order:
        return Order.model_validate_json((self.folder / "order.json").read_bytes())

    def write(self, order: Order) -> None:
        write_file(self.folder / "order.json", order.model_dump_json().encode())

    def claim(self, stage: Literal["launched", "started", "done"]) -> bool:
        """Mark a stage as reached, and return whether this call was the first to do so.

        That keeps a double click or a repeated run from acting in someone's name.
        """
        try:
            (self.folder / stage).touch(exist_ok=False)
        except FileExistsError:
            return False
        return True

    @property
    def launched(self) -> bool:
        return (self.folder / "launched").exists()

    def cancel_launch(self) -> None:
        """Let the order be given again."""
        for stage in ("started", "launched"):
            (self.folder / stage).unlink(missing_ok=True)

    def finish(self, attempt: str, warnings: Sequence[Message]) -> None:
        """Note that the order has been carried out. Until then its files are kept, for another try."""
        self.claim("done")
        for warning in warnings:
            self.add_message(attempt, "warning", self.shorten_paths(warning))
        shutil.rmtree(self.files, ignore_errors=True)

    @property
    def is_done(self) -> bool:
        return (self.folder / "done").exists()

    def send_back(self, why: Message) -> None:
        """Return the order to its sender, who has to look at the figures again."""
        self.add_message("sent-back", "refusal", why)
        self.cancel_launch()

    def read_why_sent_back(self) -> Message | None:
        return next(reversed(self.read_messages("sent-back", "refusal")), None)

    def note_seen(self, entry: int) -> None:
        """Note the entry that the order's preview was last shown at, for a form that does not say it."""
        write_file(self.folder / "seen", str(entry).encode())

    def read_seen(self) -> int:
        path = self.folder / "seen"
        return int(path.read_text(encoding="ascii")) if path.exists() else 0

    def add_message(self, attempt: str, kind: RunMessageKind, message: Message) -> None:
        """Store something that a run says, so that the desk can show it in the reader's language."""
        with (self.folder / f"{attempt}.{kind}s").open("a", encoding="ascii") as file:
            file.write(json.dumps(encode_message(message)) + "\n")

    def read_messages(self, attempt: str, kind: RunMessageKind) -> list[Message]:
        path = self.folder / f"{attempt}.{kind}s"
        if not path.exists():
            return []
        # What follows the last line break is still being written.
        lines = path.read_text(encoding="ascii").split("\n")[:-1]
        return [decode_message(json.loads(line)) for line in lines]

    def shorten_paths(self, message: Message) -> Message:
        """Return a message that calls the uploaded files by their names, without the ticket's folder."""
        return decode_message(self._load_without_folder(json.dumps(encode_message(message))))

    def read_verification(self) -> dict[str, Any]:
        return self._load_without_folder(self.verification.read_text(encoding="utf-8"))

    def _load_without_folder(self, json_text: str) -> dict[str, Any]:
        folder_in_json = json.dumps(f"{self.files}/")[1:-1]
        return dict(json.loads(json_text.replace(folder_in_json, "")))

"""What someone at the desk has asked for, kept on disk for the run that carries it out."""

import re
import secrets
import shutil
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from pydantic import BaseModel

from pipeline.ledger.durable import write_file
from pipeline.refusal import Refusal
from pipeline.workspace.layout import STATE

_KEPT_SECONDS = 24 * 3600
DeskAction = Literal[
    "examine", "deliver", "rule", "set_aside", "confirm", "draft", "issue", "accept", "verify"
]


class Ruling(BaseModel):
    service_date: str | None = None
    journey_id: str | None = None
    failure_id: str | None = None
    cause_code: str
    reason: str


class Order(BaseModel):
    act: DeskAction
    workspace: str | None = None
    period: str | None = None
    # As the ledger will have it.
    by: str = ""
    # The file that came with it, or is meant; and a `[[source]]` to read it by.
    kind: str = ""
    name: str = ""
    mapping: str = ""
    # Whether a mapping is to be proposed though the file reads without; the answers to its questions.
    proposing: bool = False
    answers: dict[str, str] = {}
    # The ticket of the upload that is to be examined.
    upload: str = ""
    rulings: tuple[Ruling, ...] = ()
    # In whose name a ruling or confirmation is made.
    decider: str = ""
    doubt: str = ""
    reason: str = ""
    # The last ledger entry behind the page that the order was given on.
    seen: int = 0


@dataclass(frozen=True)
class Ticket:
    """An order's folder, with the files that came with it and those that its run leaves."""

    folder: Path

    @classmethod
    def new(cls, served: Path, order: Order, number: str = "") -> "Ticket":
        """If there is one of that `number` already, it stays as it is."""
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
            raise Refusal("That request is not known. Requests are kept for a day, so make it again.")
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

    def reaches(self, stage: Literal["launched", "started"]) -> bool:
        """True the first time only, so that neither a double click nor a rerun acts in someone's name."""
        try:
            (self.folder / stage).touch(exist_ok=False)
        except FileExistsError:
            return False
        return True

    @property
    def launched(self) -> bool:
        return (self.folder / "launched").exists()

    def take_back(self) -> None:
        (self.folder / "launched").unlink(missing_ok=True)

"""The ledger's entries form a hash chain.

An entry is one line of JSON, and its hash is the SHA-256 of that line with its newline. The line is stored as
it was first written, so checking the chain needs no canonical form of JSON and no tool but sha256sum.
"""

import getpass
import hashlib
import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any

from pipeline import __version__
from pipeline.messages import Message
from pipeline.refusal import Refusal

NO_PREVIOUS = "0" * 64
_TIME = "%Y-%m-%dT%H:%M:%SZ"
# Two machines' clocks may honestly differ by this much.
CLOCK_SKEW = timedelta(minutes=5)
_KEYS = {"seq": int, "kind": str, "who": str, "when": str, "version": str, "previous": str, "body": dict}
_acting: ContextVar[str] = ContextVar("acting", default="")


class DamagedLedger(Refusal):
    """The ledger is not as the product left it."""

    def __init__(self, fault: Message) -> None:
        super().__init__(
            Message("{fault} The ledger was damaged or altered: restore store/ from a backup.", fault=fault)
        )
        self.fault = fault


@dataclass(frozen=True)
class Entry:
    """One thing that happened: a contract version, a delivery, a withdrawal, an issue, a signature and so on.

    `seq` is its number from 1, `version` is the release that wrote it, and `previous` is the hash of the
    entry before. What `body` holds depends on `kind`, and `History` interprets it.
    """

    seq: int
    kind: str
    who: str
    when: str
    version: str
    previous: str
    body: dict[str, Any]
    line: str
    hash: str

    @property
    def time(self) -> datetime:
        try:
            return datetime.strptime(self.when, _TIME).replace(tzinfo=UTC)
        except ValueError:
            raise DamagedLedger(Message("Entry {entry:d} has no time.", entry=self.seq)) from None


@contextmanager
def act_as(name: str) -> Iterator[None]:
    """Make this thread's entries bear that name, in place of the process's user."""
    token = _acting.set(name)
    try:
        yield
    finally:
        _acting.reset(token)


def make_next_entry(entries: Sequence[Entry], kind: str, body: Mapping[str, Any]) -> Entry:
    """Return the next entry of the chain, made now by this user and this release."""
    fields = {
        "seq": len(entries) + 1,
        "kind": kind,
        "who": _acting.get() or _find_user_name(),
        "when": datetime.now(UTC).strftime(_TIME),
        "version": __version__,
        "previous": entries[-1].hash if entries else NO_PREVIOUS,
        "body": body,
    }
    # The line is ASCII only, so that no editor or encoding can change the bytes.
    return _parse(len(entries) + 1, json.dumps(fields, ensure_ascii=True, allow_nan=False))


def parse_chain(lines: Iterable[str]) -> tuple[Entry, ...]:
    """Parse lines in order, and check that each names the hash of the one before."""
    entries: list[Entry] = []
    for seq, line in enumerate(lines, start=1):
        entry = _parse(seq, line)
        if entry.seq != seq:
            raise DamagedLedger(
                Message(
                    "Entry {entry:d} is missing: entry {other:d} stands in its place.",
                    entry=seq,
                    other=entry.seq,
                )
            )
        if entry.previous != (entries[-1].hash if entries else NO_PREVIOUS):
            raise DamagedLedger(
                Message(
                    "The hash chain is broken: entry {entry:d} does not follow from the one before.",
                    entry=seq,
                )
            )
        entries.append(entry)
    return tuple(entries)


def encode_entries(entries: Iterable[Entry]) -> bytes:
    return "".join(entry.line + "\n" for entry in entries).encode()


def decode_entries(raw: bytes) -> tuple[Entry, ...]:
    if not raw.isascii() or not raw.endswith(b"\n"):
        raise DamagedLedger(Message("The entries are not whole lines of ASCII text."))
    return parse_chain(raw.decode().split("\n")[:-1])


def _parse(seq: int, line: str) -> Entry:
    try:
        fields = json.loads(line)
    except (ValueError, RecursionError):
        fields = None
    if not isinstance(fields, dict) or any(type(fields.get(key)) is not kind for key, kind in _KEYS.items()):
        raise DamagedLedger(Message("Entry {entry:d} is not a ledger entry.", entry=seq))
    digest = hashlib.sha256(f"{line}\n".encode()).hexdigest()
    return Entry(**{key: fields[key] for key in _KEYS}, line=line, hash=digest)


def _find_user_name() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # A container's user often has no name.
        return "unknown"

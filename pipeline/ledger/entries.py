"""The hash chain. An entry is one line of JSON, and its hash is the SHA-256 of that line with its newline.

The line is stored as it was first written, so checking the chain needs no canonical form of JSON and no
tool but sha256sum.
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
from pipeline.refusal import Refusal

NO_PREVIOUS = "0" * 64
_TIME = "%Y-%m-%dT%H:%M:%SZ"
# How far two machines' clocks may honestly differ.
CLOCK_SKEW = timedelta(minutes=5)
_KEYS = {"seq": int, "kind": str, "who": str, "when": str, "version": str, "previous": str, "body": dict}
_acting: ContextVar[str] = ContextVar("acting", default="")


class DamagedLedger(Refusal):
    """The ledger is not as the product left it."""

    def __init__(self, fault: str) -> None:
        super().__init__(f"{fault} The ledger was damaged or altered: restore store/ from a backup.")
        self.fault = fault


@dataclass(frozen=True)
class Entry:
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
            raise DamagedLedger(f"Entry {self.seq} has no time.") from None


@contextmanager
def acting_as(name: str) -> Iterator[None]:
    """The entries that this thread makes meanwhile bear that name, in place of the process's user."""
    token = _acting.set(name)
    try:
        yield
    finally:
        _acting.reset(token)


def following(entries: Sequence[Entry], kind: str, body: Mapping[str, Any]) -> Entry:
    """The next entry of the chain, made now by this user and release."""
    fields = {
        "seq": len(entries) + 1,
        "kind": kind,
        "who": _acting.get() or _user(),
        "when": datetime.now(UTC).strftime(_TIME),
        "version": __version__,
        "previous": entries[-1].hash if entries else NO_PREVIOUS,
        "body": body,
    }
    # ASCII only, so that no editor or encoding can change the bytes.
    return _parse(len(entries) + 1, json.dumps(fields, ensure_ascii=True, allow_nan=False))


def chain(lines: Iterable[str]) -> tuple[Entry, ...]:
    """Parses lines in order and checks that each names the hash of the one before."""
    entries: list[Entry] = []
    for seq, line in enumerate(lines, start=1):
        entry = _parse(seq, line)
        if entry.seq != seq:
            raise DamagedLedger(f"Entry {seq} is missing: entry {entry.seq} stands in its place.")
        if entry.previous != (entries[-1].hash if entries else NO_PREVIOUS):
            raise DamagedLedger(f"The hash chain is broken: entry {seq} does not follow from the one before.")
        entries.append(entry)
    return tuple(entries)


def to_lines(entries: Iterable[Entry]) -> bytes:
    return "".join(entry.line + "\n" for entry in entries).encode()


def from_lines(raw: bytes) -> tuple[Entry, ...]:
    if not raw.isascii() or not raw.endswith(b"\n"):
        raise DamagedLedger("The entries are not whole lines of ASCII text.")
    return chain(raw.decode().split("\n")[:-1])


def _parse(seq: int, line: str) -> Entry:
    try:
        fields = json.loads(line)
    except (ValueError, RecursionError):
        fields = None
    if not isinstance(fields, dict) or any(type(fields.get(key)) is not kind for key, kind in _KEYS.items()):
        raise DamagedLedger(f"Entry {seq} is not a ledger entry.")
    digest = hashlib.sha256(f"{line}\n".encode()).hexdigest()
    return Entry(**{key: fields[key] for key in _KEYS}, line=line, hash=digest)


def _user() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # a container's user often has no name
        return "unknown"

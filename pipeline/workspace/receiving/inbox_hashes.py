"""Tells the inbox's new files from those that the ledger has, by their content."""

import json
import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from pipeline.intake.inbox import InboxFile
from pipeline.ledger.history import Delivery
from pipeline.ledger.originals import Copy, sha256_of

_SECOND = 10**9


def file_state(path: Path) -> tuple[int, ...]:
    """The change time moves on even where a program puts the modification time back."""
    status = path.stat()
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


class InboxHashes:
    """With a folder for them, hashes are recalled for as long as a file's state stays the same."""

    def __init__(self, deliveries: Iterable[Delivery], kind: str, kept: Path | None) -> None:
        self._by_size: dict[int, dict[str, Delivery]] = {}
        for delivery in deliveries:
            if delivery.kind == kind:
                self.add(delivery)
        self._file, self._began = kept and kept / f"{kind}.json", time.time_ns()
        self._recalled: dict[str, str] = {}
        self._seen: dict[str, str] = {}
        with suppress(OSError, ValueError, AttributeError):
            if self._file:
                self._recalled = {key: str(sha) for key, sha in json.loads(self._file.read_bytes()).items()}

    def add(self, delivery: Delivery) -> None:
        self._by_size.setdefault(delivery.size, {})[delivery.sha256] = delivery

    def find(self, file: InboxFile) -> Delivery | None:
        """A file of a size not seen before is new, and is hashed only once: while it is parsed."""
        with suppress(OSError):  # it is then refused as a new file
            state = file_state(file.path)
            if alike := self._by_size.get(state[1]):
                found = alike.get(self._recalled.get(str(state), "")) or alike.get(sha256_of(file.path))
                if found:
                    self.note(state, found.sha256)
                return found
        return None

    def has(self, copy: Copy) -> bool:
        alike = self._by_size.get(copy.size)
        return bool(alike and copy.sha256() in alike)

    def note(self, state: tuple[int, ...], sha256: str) -> None:
        """Not of a file so fresh that a second change could bear the same time."""
        changed = max(state[2:])
        if changed + (_SECOND // 20 if changed % _SECOND else 2 * _SECOND) < self._began:
            self._seen[str(state)] = sha256

    def keep(self) -> None:
        if self._file and self._seen != self._recalled:
            with suppress(OSError):
                self._file.parent.mkdir(parents=True, exist_ok=True)
                self._file.write_text(json.dumps(self._seen))

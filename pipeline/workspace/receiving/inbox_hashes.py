"""This module tells the inbox's new files from those that the ledger has, by their content."""

import json
import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from pipeline.intake.inbox import InboxFile
from pipeline.ledger.history import Delivery
from pipeline.ledger.originals import IncomingCopy, hash_file

_SECOND = 10**9


def read_file_state(path: Path) -> tuple[int, ...]:
    """Return a file's inode, size, modification time and change time.

    The change time moves on even if a program puts the modification time back.
    """
    status = path.stat()
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


class InboxHashes:
    """Finds the delivery that has the same bytes as a file in the inbox.

    Hashing a large file takes time. So if a cache folder is given, hashes are saved there, and are used again
    for as long as a file's state stays the same.
    """

    def __init__(self, deliveries: Iterable[Delivery], kind: str, cache_folder: Path | None) -> None:
        self._by_size: dict[int, dict[str, Delivery]] = {}
        for delivery in deliveries:
            if delivery.kind == kind:
                self.add(delivery)
        self._file = cache_folder / f"{kind}.json" if cache_folder else None
        self._began = time.time_ns()
        self._recalled: dict[str, str] = {}
        self._seen: dict[str, str] = {}
        with suppress(OSError, ValueError, AttributeError):
            if self._file:
                self._recalled = {key: str(sha) for key, sha in json.loads(self._file.read_bytes()).items()}

    def add(self, delivery: Delivery) -> None:
        self._by_size.setdefault(delivery.size, {})[delivery.sha256] = delivery

    def find(self, file: InboxFile) -> Delivery | None:
        """Return the delivery with this file's bytes. A file of a new size is new, and is not hashed here."""
        with suppress(OSError):  # The file is then refused as a new one.
            state = read_file_state(file.path)
            if same_size := self._by_size.get(state[1]):
                found = same_size.get(self._recalled.get(str(state), "")) or same_size.get(
                    hash_file(file.path)
                )
                if found:
                    self.remember(state, found.sha256)
                return found
        return None

    def find_copy(self, copy: IncomingCopy) -> Delivery | None:
        same_size = self._by_size.get(copy.size)
        return same_size.get(copy.sha256()) if same_size else None

    def remember(self, state: tuple[int, ...], sha256: str) -> None:
        """Remember a hash, unless the file is so fresh that a second change could bear the same time."""
        changed = max(state[2:])
        # Some file systems keep times in whole seconds, or in steps of two.
        resolution = _SECOND // 20 if changed % _SECOND else 2 * _SECOND
        if changed + resolution < self._began:
            self._seen[str(state)] = sha256

    def save(self) -> None:
        if self._file and self._seen != self._recalled:
            with suppress(OSError):
                self._file.parent.mkdir(parents=True, exist_ok=True)
                self._file.write_text(json.dumps(self._seen))

"""This module keeps every file that the ledger rests on, under the SHA-256 of its plain bytes."""

import hashlib
import io
import tempfile
import threading
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import zstandard

from pipeline.ledger.durable import move_into_place
from pipeline.messages import Message
from pipeline.refusal import Refusal

# An original of more bytes than this is compressed, and kept as `<sha256>.zst`.
PLAIN_UP_TO = 2 * 2**20
_CHUNK = 4 * 2**20


class DamagedOriginal(Refusal):
    def __init__(self, sha256: str, fault: Message) -> None:
        super().__init__(
            Message("store/originals/{hash} {fault}. Restore it from a backup.", hash=sha256, fault=fault)
        )


def hash_file(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


class Originals:
    """The folder store/originals. A file in it never changes, and is checked against its hash when read."""

    def __init__(self, store: Path) -> None:
        self.folder = store / "originals"
        self.incoming = store / "incoming"

    def has(self, sha256: str) -> bool:
        return self._locate(sha256) is not None

    def list_hashes(self) -> set[str]:
        return {path.name.removesuffix(".zst") for path in self.folder.glob("[!.]*")}

    def keep(self, raw: bytes) -> str:
        """Store these bytes, and return their hash."""
        with self._reserve_incoming(len(raw)) as unfinished:
            sha256 = _pack(io.BytesIO(raw), unfinished, threading.Event())
            self._place(unfinished, sha256)
        return sha256

    @contextmanager
    def copy_in(self, path: Path) -> Iterator["IncomingCopy"]:
        """Hash and compress a file in a thread while the caller reads it. Only `Copy.keep` stores it."""
        size = path.stat().st_size
        stop = threading.Event()
        with (
            self._reserve_incoming(size) as unfinished,
            path.open("rb") as file,
            ThreadPoolExecutor(1) as thread,
        ):
            try:
                yield IncomingCopy(
                    self, path, size, unfinished, thread.submit(_pack, file, unfinished, stop).result
                )
            finally:
                stop.set()

    def copy_to(self, sha256: str, target: IO[bytes] | None) -> None:
        """Write the plain bytes, and refuse at the end unless they have that hash. With None, only check."""
        stored = self._locate(sha256)
        if stored is None:
            raise DamagedOriginal(sha256, Message.in_context("original", "is missing"))
        digest = hashlib.sha256()
        with stored.open("rb") as file:
            plain = zstandard.ZstdDecompressor().stream_reader(file) if stored.suffix else file
            try:
                while chunk := plain.read(_CHUNK):
                    digest.update(chunk)
                    if target is not None:
                        target.write(chunk)
            except zstandard.ZstdError:
                raise DamagedOriginal(sha256, Message.in_context("original", "cannot be unpacked")) from None
        if digest.hexdigest() != sha256:
            raise DamagedOriginal(sha256, Message("no longer has that hash"))

    def read(self, sha256: str) -> bytes:
        buffer = io.BytesIO()
        self.copy_to(sha256, buffer)
        return buffer.getvalue()

    @contextmanager
    def open_plain(self, sha256: str) -> Iterator[Path]:
        """Yield the path of a file with the plain bytes, checked against the hash."""
        if (self.folder / sha256).is_file():
            self.copy_to(sha256, None)
            yield self.folder / sha256
            return
        with tempfile.TemporaryDirectory(prefix="railattest-") as scratch:
            path = Path(scratch, sha256)
            with path.open("wb") as file:
                self.copy_to(sha256, file)
            yield path

    def _locate(self, sha256: str) -> Path | None:
        names = (sha256, f"{sha256}.zst")
        return next((self.folder / name for name in names if (self.folder / name).is_file()), None)

    @contextmanager
    def _reserve_incoming(self, size: int) -> Iterator[Path]:
        path = self.incoming / (uuid.uuid4().hex + (".zst" if size > PLAIN_UP_TO else ""))
        try:
            yield path
        finally:
            path.unlink(missing_ok=True)

    def _place(self, finished: Path, sha256: str) -> None:
        move_into_place(finished, self.folder / (sha256 + finished.suffix))


@dataclass(frozen=True)
class IncomingCopy:
    """A file on its way into the store."""

    _originals: Originals
    _source: Path
    size: int
    _unfinished: Path
    # Calling this waits until the whole file is hashed.
    sha256: Callable[[], str]

    def get_readable_path(self) -> Path:
        """Return the file to parse. A small file's is the copy itself, whose bytes nobody else can change."""
        if self._unfinished.suffix:
            return self._source
        self.sha256()
        return self._unfinished

    def keep(self) -> None:
        self._originals._place(self._unfinished, self.sha256())


def _pack(source: IO[bytes], unfinished: Path, stop: threading.Event) -> str:
    digest = hashlib.sha256()
    with ExitStack() as stack:
        target: IO[bytes] = stack.enter_context(unfinished.open("wb"))
        if unfinished.suffix:
            # This level keeps pace with the parser and still takes a log to a fifth of its size or less.
            target = stack.enter_context(zstandard.ZstdCompressor(level=-3).stream_writer(target))
        while not stop.is_set() and (chunk := source.read(_CHUNK)):
            digest.update(chunk)
            target.write(chunk)
    return digest.hexdigest()

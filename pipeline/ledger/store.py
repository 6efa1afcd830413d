"""This module opens the ledger, one process at a time, and adds entries to it."""

import os
import shutil
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import duckdb
from filelock import FileLock, Timeout

from pipeline.ledger import database
from pipeline.ledger.durable import write_file
from pipeline.ledger.entries import CLOCK_SKEW, DamagedLedger, Entry, make_next_entry, parse_chain
from pipeline.ledger.history import History
from pipeline.ledger.originals import Originals
from pipeline.messages import Message
from pipeline.progress import report_progress
from pipeline.refusal import Refusal

_REBUILT = "rebuilt-upto"
_shared: ContextVar["Ledger | None"] = ContextVar("shared_ledger", default=None)


class Ledger:
    """An open ledger: the chain of entries, the tables of rows, and the original files.

    It only grows. A mistake is mended by a further entry, so the records as of any entry can be had again.
    Opening it checks the whole hash chain.
    """

    def __init__(self, store: Path, connection: database.Connection) -> None:
        self.store = store
        self.connection = connection
        self.originals = Originals(store)
        stored = connection.execute(database.load_query("entries")).fetchall()
        entries = parse_chain(line for _, line, _ in stored)
        for entry, (seq, _, digest) in zip(entries, stored, strict=True):
            if (entry.seq, entry.hash) != (seq, digest):
                raise DamagedLedger(
                    Message(
                        "Entry {entry:d} no longer has the hash that it was written with.", entry=entry.seq
                    )
                )
        self.history = History(entries)

    @property
    def next_entry(self) -> int:
        return self.history.entry + 1

    @property
    def rebuilt_upto(self) -> int:
        """The last entry that came out of a report's evidence, or 0 in a ledger that was kept here."""
        try:
            return int((self.store / _REBUILT).read_bytes())
        except (FileNotFoundError, ValueError):
            return 0

    def mark_rebuilt(self) -> None:
        write_file(self.store / _REBUILT, b"%d\n" % self.history.entry)

    def append(self, kind: str, body: Mapping[str, Any]) -> Entry:
        """Add an entry. Outside `transaction`, it is on disk when this returns."""
        entry = make_next_entry(self.history.entries, kind, body)
        self._require_later(entry)
        self.adopt(entry)
        return entry

    def _require_later(self, entry: Entry) -> None:
        """Refuse an entry whose time runs backwards, since it would fail `verify` for good."""
        if not self.history.entries:
            return
        last = self.history.entries[-1]
        if entry.time < last.time - CLOCK_SKEW and self.history.get_method_at(last.seq).has("notices"):
            raise Refusal(
                Message(
                    "This machine's clock says {now}, which is before the ledger's last entry of {last}. "
                    "Set the clock. If the clock was wrong when that entry was made, restore store/ from "
                    "an earlier backup.",
                    now=entry.when,
                    last=last.when,
                )
            )

    def adopt(self, entry: Entry) -> None:
        """Add an entry as it was written elsewhere, so that its hash stays the same."""
        if (entry.seq, entry.previous) != (self.next_entry, self.history.head):
            raise DamagedLedger(
                Message(
                    "Entry {entry:d} does not follow from entry {last:d}.",
                    entry=entry.seq,
                    last=self.history.entry,
                )
            )
        self.history.add(entry)
        try:
            row = {"seq": entry.seq, "line": entry.line, "hash": entry.hash}
            self.connection.execute(database.load_query("add_entry"), row)
        except BaseException:
            self.history = self.history.rewind_to(entry.seq - 1)
            raise

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Store all the entries and rows that are added in the block, or none of them."""
        before = self.history.entry
        self.connection.begin()
        try:
            yield
            self.connection.commit()
        except BaseException:
            self.history = self.history.rewind_to(before)
            with suppress(duckdb.Error):  # A failed commit has rolled back already.
                self.connection.rollback()
            raise


def locate_ledger_file(store: Path) -> Path:
    return store / "ledger.duckdb"


def require_ledger(store: Path) -> None:
    if not locate_ledger_file(store).is_file():
        refuse_if_lost(store)
        raise Refusal(
            Message(
                "{folder} has no ledger yet. Run `railattest report PERIOD` first.",
                folder=store.parent.absolute(),
            )
        )


@contextmanager
def open_ledger(store: Path, *, write: bool = True) -> Iterator[Ledger]:
    """Wait for the lock and open the ledger. The system releases the lock if the process dies."""
    if (shared := _shared.get()) and shared.store == store:
        yield shared
        return
    path = locate_ledger_file(store)
    if write:
        store.mkdir(exist_ok=True)
    else:
        require_ledger(store)
    lock = store / "lock"
    with hold_lock(lock) if write or _may_write(lock) else _lock_for_reading(lock):
        try:
            if write:
                _prepare(store)
            with database.connect(path, write=write) as connection:
                if write:
                    _clear_unfinished(store)
                yield Ledger(store, connection)
        except duckdb.Error as error:
            raise database.make_refusal(path, error) from None


@contextmanager
def share_ledger(ledger: Ledger) -> Iterator[None]:
    """Give this open ledger to whatever opens it in the block, so that several steps share one lock."""
    token = _shared.set(ledger)
    try:
        yield
    finally:
        _shared.reset(token)


@contextmanager
def hold_lock(path: Path) -> Iterator[None]:
    lock = FileLock(path)
    try:
        lock.acquire(blocking=False)
    except Timeout:
        report_progress(Message("Waiting for another command in this workspace to finish"))
        lock.acquire()
    try:
        yield
    finally:
        lock.release()


def _may_write(path: Path) -> bool:
    return os.access(path if path.exists() else path.parent, os.W_OK)


@contextmanager
def _lock_for_reading(path: Path) -> Iterator[None]:
    """Take a shared lock on a ledger that we may not write, so that its owner's commands still wait."""
    if sys.platform == "win32" or not os.access(path, os.R_OK):
        yield
        return
    import fcntl

    with path.open("rb") as file:
        with suppress(OSError):  # A read-only medium may have no locks, and has no writer.
            fcntl.flock(file, fcntl.LOCK_SH)
        yield


def _prepare(store: Path) -> None:
    if not locate_ledger_file(store).exists():
        refuse_if_lost(store)
        _clear_unfinished(store)
        database.create(locate_ledger_file(store), Originals(store).incoming)


def refuse_if_lost(store: Path) -> None:
    """Refuse a store that has originals and no ledger.

    A new ledger in its place would forget withdrawals, overwritten files and what was issued.
    """
    if Originals(store).list_hashes() and not locate_ledger_file(store).exists():
        raise Refusal(
            Message(
                "{file} is missing, though {store} holds originals. Restore it from a backup, "
                "or move store/ and reports/ aside to start a new ledger.",
                file=locate_ledger_file(store),
                store=store,
            )
        )


def _clear_unfinished(store: Path) -> None:
    originals = Originals(store)
    shutil.rmtree(originals.incoming, ignore_errors=True)
    originals.incoming.mkdir(exist_ok=True)
    originals.folder.mkdir(exist_ok=True)

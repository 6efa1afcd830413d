"""The cache of what pages show. Values are computed in threads, and kept until the workspace changes.

So no request computes a period again, and none waits long for a ledger that a run or a command holds.
"""

import threading
import time
from collections import OrderedDict, defaultdict
from collections.abc import Callable, Hashable, Iterator
from concurrent.futures import Future, wait
from contextlib import ExitStack, contextmanager, nullcontext
from dataclasses import dataclass, field
from math import inf
from pathlib import Path
from typing import Any, TypeVar

from pipeline.ledger.database import HeldElsewhere
from pipeline.ledger.store import Ledger
from pipeline.progress import listen_to_progress
from pipeline.workspace.layout import Workspace

Value = TypeVar("Value")
_ENTRIES_PER_WORKSPACE = 36
_LEDGERS_AT_ONCE = 4
# The cause of a failure may pass, so a failure is not kept for long.
_FAILURE_KEPT_SECONDS = 20
# A request waits this long for work that is under way, and for a ledger that another process holds.
_WAIT_SECONDS = 5
_LEDGER_WAIT_SECONDS = 0.25


class NotReady(Exception):
    """A value is still being computed.

    `busy` means that another process holds the ledger. `step` and `share_done` say how far the work has come.
    `earlier` is the value from before the workspace changed, if there is one.
    """

    def __init__(self, busy: bool, step: str, share_done: float | None, earlier: Any) -> None:
        self.busy, self.step, self.share_done, self.earlier = busy, step, share_done, earlier


@dataclass
class _CacheEntry:
    """One value, ready or being computed, with the stamp of the inputs that it is computed from."""

    stamp: Hashable
    earlier: Any = None
    future: Future[Any] = field(default_factory=Future)
    expires: float = inf
    step: str = ""
    share_done: float | None = None

    def is_outdated(self, stamp: Hashable) -> bool:
        return self.future.done() and (self.stamp != stamp or time.monotonic() > self.expires)

    def note_progress(self, step: str, rows: int, share_done: float | None) -> None:
        self.step, self.share_done = step, share_done

    def run(self, work: Callable[[], Any]) -> None:
        try:
            with listen_to_progress(self.note_progress):
                self.future.set_result(work())
        except BaseException as error:  # A panic in polars is not an Exception.
            self.expires = time.monotonic() + _FAILURE_KEPT_SECONDS
            self.future.set_exception(error)
        self.earlier = None


class _Turns:
    """A lock for which an act goes before all the readers that are waiting."""

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._is_taken = False
        self._waiting_first = 0
        self.waiting = 0

    @contextmanager
    def take(self, *, first: bool) -> Iterator[None]:
        with self._changed:
            self.waiting += 1
            self._waiting_first += int(first)
            self._changed.wait_for(lambda: not self._is_taken and (first or not self._waiting_first))
            self.waiting -= 1
            self._waiting_first -= int(first)
            self._is_taken = True
        try:
            yield
        finally:
            with self._changed:
                self._is_taken = False
                self._changed.notify_all()


class PageCache:
    """The values that were asked for most recently, for each workspace. All requests share one cache."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._entries: dict[Path, OrderedDict[Hashable, _CacheEntry]] = defaultdict(OrderedDict)
        self._turns: dict[Path, _Turns] = defaultdict(_Turns)
        self._at_once = threading.Semaphore(_LEDGERS_AT_ONCE)
        self._asked_for_ledger: dict[Path, float] = {}

    def get(
        self,
        workspace: Workspace,
        key: Hashable,
        stamp: Callable[[], Hashable],
        work: Callable[[], Value],
        since: float,
    ) -> Value:
        """Return the value for a key, computed by `work` if the kept one is outdated, or raise `NotReady`.

        `stamp` must change whenever something that `work` reads does. `since` is when the request began, by
        the monotonic clock.
        """
        while True:
            current_stamp = stamp()
            entry = self._find_or_start(workspace, key, current_stamp, work)
            while not wait([entry.future], 0.02).done:
                busy = self.is_busy(workspace)
                if busy or time.monotonic() - since > _WAIT_SECONDS:
                    raise NotReady(busy, entry.step, entry.share_done, entry.earlier)
            if entry.stamp == current_stamp:
                value: Value = entry.future.result()
                return value

    def _find_or_start(
        self, workspace: Workspace, key: Hashable, stamp: Hashable, work: Callable[[], Any]
    ) -> _CacheEntry:
        with self._lock:
            entries = self._entries[workspace.root]
            entry = entries.get(key)
            if entry is None or entry.is_outdated(stamp):
                earlier = entry.future.result() if entry and not entry.future.exception() else None
                entry = entries[key] = _CacheEntry(stamp, earlier)
                threading.Thread(target=entry.run, args=[work], daemon=True).start()
            entries.move_to_end(key)
            if len(entries) > _ENTRIES_PER_WORKSPACE:
                entries.popitem(last=False)
            return entry

    def is_wanted(self, workspace: Workspace) -> bool:
        """Return whether another of the desk's threads waits for the ledger, so that long work can pause."""
        with self._lock:
            return self._turns[workspace.root].waiting > 0

    def is_busy(self, workspace: Workspace) -> bool:
        """Return whether the desk is waiting for a ledger that another process holds."""
        waited = time.monotonic() - self._asked_for_ledger.get(workspace.root, time.monotonic())
        return waited > _LEDGER_WAIT_SECONDS

    @contextmanager
    def open_ledger(self, workspace: Workspace, *, write: bool = False) -> Iterator[Ledger]:
        """Open a ledger, however long that takes.

        The desk's own threads take turns here, so any wait for the ledger's lock is caused by another
        process.
        """
        with self._lock:
            turns = self._turns[workspace.root]
        with turns.take(first=write), nullcontext() if write else self._at_once, ExitStack() as stack:
            self._asked_for_ledger[workspace.root] = time.monotonic()
            try:
                while True:
                    try:
                        ledger = stack.enter_context(workspace.open_ledger(write=write))
                        break
                    except HeldElsewhere:
                        if write:
                            raise
                        time.sleep(1)
            finally:
                del self._asked_for_ledger[workspace.root]
            yield ledger

"""The cache of what pages show. Values are computed in threads, and kept until the workspace changes.

So no request computes a period again, and none waits long for a ledger that a run or a command holds.
"""

import threading
import time
from collections import OrderedDict, defaultdict
from collections.abc import Callable, Hashable, Iterator
from concurrent.futures import Future, wait
from contextlib import ExitStack, contextmanager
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


class PageCache:
    """The values that were asked for most recently, for each workspace. All requests share one cache."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._entries: dict[Path, OrderedDict[Hashable, _CacheEntry]] = defaultdict(OrderedDict)
        self._turns: dict[Path, threading.Lock] = defaultdict(threading.Lock)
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
                waited = time.monotonic() - self._asked_for_ledger.get(workspace.root, time.monotonic())
                busy = waited > _LEDGER_WAIT_SECONDS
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

    @contextmanager
    def open_ledger(self, workspace: Workspace) -> Iterator[Ledger]:
        """Open a ledger for reading, however long that takes.

        The desk's own threads take turns here, so any wait for the ledger's lock is caused by another
        process.
        """
        with self._lock:
            turn = self._turns[workspace.root]
        with turn, self._at_once, ExitStack() as stack:
            self._asked_for_ledger[workspace.root] = time.monotonic()
            try:
                while True:
                    try:
                        ledger = stack.enter_context(workspace.open_ledger(write=False))
                        break
                    except HeldElsewhere:
                        time.sleep(1)
            finally:
                del self._asked_for_ledger[workspace.root]
            yield ledger

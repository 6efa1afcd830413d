"""What pages show, worked out beside the requests and kept until the workspace changes.

So no request computes a period again, and none waits for a ledger that a run or a command holds.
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
from pipeline.progress import listening
from pipeline.workspace.layout import Workspace

Value = TypeVar("Value")
_KEPT_FOR_A_WORKSPACE = 36
_LEDGERS_AT_ONCE = 4
# The cause of a failure may pass, so it is kept for so many seconds only.
_FAILURE_KEPT = 20
# Seconds that a request waits: for work that is under way, and for a ledger that another process holds.
_PATIENCE, _BUSY_AFTER = 5, 0.25


class NotReady(Exception):
    def __init__(self, busy: bool, step: str, share_done: float | None, earlier: Any) -> None:
        self.busy, self.step, self.share_done, self.earlier = busy, step, share_done, earlier


@dataclass
class _Work:
    stamp: Hashable
    earlier: Any = None
    future: Future[Any] = field(default_factory=Future)
    expires: float = inf
    step: str = ""
    share_done: float | None = None

    def is_outdated(self, stamp: Hashable) -> bool:
        return self.future.done() and (self.stamp != stamp or time.monotonic() > self.expires)

    def hear(self, step: str, rows: int, share_done: float | None) -> None:
        self.step, self.share_done = step, share_done

    def run(self, work: Callable[[], Any]) -> None:
        try:
            with listening(self.hear):
                self.future.set_result(work())
        except BaseException as error:  # a panic in polars is no Exception
            self.expires = time.monotonic() + _FAILURE_KEPT
            self.future.set_exception(error)
        self.earlier = None


class Cache:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._kept: dict[Path, OrderedDict[Hashable, _Work]] = defaultdict(OrderedDict)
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
        """`stamp` changes with all that `work` reads. `since` is when the request began, monotonic."""
        while True:
            found = self._started(workspace, key, now := stamp(), work)
            while not wait([found.future], 0.02).done:
                waited = time.monotonic() - self._asked_for_ledger.get(workspace.root, time.monotonic())
                if (busy := waited > _BUSY_AFTER) or time.monotonic() - since > _PATIENCE:
                    raise NotReady(busy, found.step, found.share_done, found.earlier)
            if found.stamp == now:
                value: Value = found.future.result()
                return value

    def _started(
        self, workspace: Workspace, key: Hashable, stamp: Hashable, work: Callable[[], Any]
    ) -> _Work:
        with self._lock:
            kept = self._kept[workspace.root]
            found = kept.get(key)
            if found is None or found.is_outdated(stamp):
                earlier = found.future.result() if found and not found.future.exception() else None
                found = kept[key] = _Work(stamp, earlier)
                threading.Thread(target=found.run, args=[work], daemon=True).start()
            kept.move_to_end(key)
            if len(kept) > _KEPT_FOR_A_WORKSPACE:
                kept.popitem(last=False)
            return found

    @contextmanager
    def ledger(self, workspace: Workspace) -> Iterator[Ledger]:
        """For `work`. The desk's own readers take turns here, so a wait for the lock is another's doing."""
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

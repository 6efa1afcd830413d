"""One contract as the desk reads it, through the cache."""

import time
from collections.abc import Callable, Hashable
from functools import cached_property
from typing import TypeVar

from pipeline.contract import Contract
from pipeline.ledger.history import History
from pipeline.ledger.store import ledger_file, refuse_if_lost
from pipeline.server.desk.cache import Cache, NotReady
from pipeline.workspace.digest_cache import cached_snapshot
from pipeline.workspace.served import ServedWorkspace
from pipeline.workspace.snapshot import Snapshot
from pipeline.workspace.status.input_changes import fingerprint, input_files, stock_fingerprint
from pipeline.workspace.status.period_status import Backlog, PeriodStatus, backlog, docket

Value = TypeVar("Value")


class Reader:
    """For one request."""

    def __init__(self, cache: Cache, workspace: ServedWorkspace, since: float | None = None) -> None:
        self.cache, self.workspace, self.since = cache, workspace, since or time.monotonic()
        # Whether something that it gave is from before a change that is still being made or worked through.
        self.behind = False

    @cached_property
    def contract(self) -> Contract:
        return self.workspace.contract()

    def history(self) -> History:
        if not self.workspace.has_ledger:
            refuse_if_lost(self.workspace.store)
            return History()
        return self.from_ledger("history", lambda now: now.history)

    def docket(self, period: object) -> PeriodStatus | None:
        """None while the ledger has no contract, or no period has begun."""
        if period is None or self.history().version is None:
            return None
        return self.from_ledger(("docket", str(period)), lambda now: docket(self.workspace, now, str(period)))

    def backlog(self) -> Backlog:
        history = self.history()

        def stamp() -> Hashable:
            others = [*self.workspace.faults.glob("*.csv"), *self.workspace.inbox.glob("*")]
            return history.head, fingerprint([*input_files(self.workspace), *sorted(others)])

        return self.kept("backlog", stamp, lambda: backlog(self.workspace, history))

    def from_ledger(self, key: Hashable, read: Callable[[Snapshot], Value]) -> Value:
        def stamp() -> Hashable:
            log = ledger_file(self.workspace.store).with_suffix(".duckdb.wal")
            return stock_fingerprint(self.workspace), fingerprint([log]), self.contract.today()

        def work() -> Value:
            with self.cache.ledger(self.workspace) as ledger:
                return read(cached_snapshot(ledger))

        return self.kept(key, stamp, work)

    def kept(self, key: Hashable, stamp: Callable[[], Hashable], work: Callable[[], Value]) -> Value:
        try:
            return self.cache.get(self.workspace, key, stamp, work, self.since)
        except NotReady as pending:
            if pending.earlier is None:
                raise
            self.behind = True
            earlier: Value = pending.earlier
            return earlier

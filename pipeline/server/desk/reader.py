"""The reader through which the desk's pages get a contract's data from the cache."""

import time
from collections.abc import Callable, Hashable
from functools import cached_property
from typing import TypeVar

from pipeline.contract import Contract, Period
from pipeline.ledger.history import History
from pipeline.ledger.store import locate_ledger_file, refuse_if_lost
from pipeline.server.desk.cache import NotReady, PageCache
from pipeline.workspace.digest_cache import take_cached_snapshot
from pipeline.workspace.served import ServedWorkspace
from pipeline.workspace.snapshot import Snapshot
from pipeline.workspace.status.input_changes import (
    fingerprint_files,
    fingerprint_ledger_and_drafts,
    list_input_files,
)
from pipeline.workspace.status.period_status import Backlog, PeriodStatus, read_backlog, read_period_status

Value = TypeVar("Value")


class ContractReader:
    """One request's view of one contract.

    While a value is being computed afresh, the reader returns the one from before the change, and sets
    `is_stale` so that the page can say so. If there is no earlier value it raises `NotReady`.
    """

    def __init__(self, cache: PageCache, workspace: ServedWorkspace, since: float | None = None) -> None:
        self.cache, self.workspace, self.since = cache, workspace, since or time.monotonic()
        self.is_stale = False

    @cached_property
    def contract(self) -> Contract:
        return self.workspace.read_contract()

    def read_history(self) -> History:
        if not self.workspace.has_ledger:
            refuse_if_lost(self.workspace.store)
            return History()
        return self.read_ledger("history", lambda snapshot: snapshot.history)

    def read_status(self, period: Period | None) -> PeriodStatus | None:
        """Return where a period stands, or None if the ledger has no contract or no period has begun."""
        if period is None or self.read_history().version is None:
            return None
        return self.read_ledger(
            ("status", str(period)),
            lambda snapshot: read_period_status(self.workspace, snapshot, str(period)),
        )

    def read_backlog(self) -> Backlog:
        """Return what lies in the inbox and is not in the ledger."""
        history = self.read_history()

        def make_stamp() -> Hashable:
            others = [*self.workspace.faults.glob("*.csv"), *self.workspace.inbox.glob("*")]
            return history.head, fingerprint_files([*list_input_files(self.workspace), *sorted(others)])

        return self.compute("backlog", make_stamp, lambda: read_backlog(self.workspace, history))

    def read_ledger(self, key: Hashable, read: Callable[[Snapshot], Value]) -> Value:
        """Return what `read` finds in the ledger. It is kept until the ledger or the date changes."""

        def make_stamp() -> Hashable:
            write_ahead_log = locate_ledger_file(self.workspace.store).with_suffix(".duckdb.wal")
            return (
                fingerprint_ledger_and_drafts(self.workspace),
                fingerprint_files([write_ahead_log]),
                self.contract.get_today(),
            )

        def work() -> Value:
            with self.cache.open_ledger(self.workspace) as ledger:
                return read(take_cached_snapshot(ledger))

        return self.compute(key, make_stamp, work)

    def compute(self, key: Hashable, stamp: Callable[[], Hashable], work: Callable[[], Value]) -> Value:
        """Return the result of `work`. It is kept until the stamp changes."""
        try:
            return self.cache.get(self.workspace, key, stamp, work, self.since)
        except NotReady as pending:
            if pending.earlier is None:
                raise
            self.is_stale = True
            earlier: Value = pending.earlier
            return earlier

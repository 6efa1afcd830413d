"""This module gets the state of all a contract's periods, and its account, from the desk's cache."""

import time
from collections.abc import Hashable
from contextlib import suppress

from pipeline.messages import Message
from pipeline.progress import listen_to_progress
from pipeline.refusal import Refusal
from pipeline.report.statement.account import Account
from pipeline.server.desk.cache import NotReady, PageCache
from pipeline.server.desk.reader import ContractReader
from pipeline.workspace.digest_cache import take_cached_snapshot
from pipeline.workspace.layout import Workspace
from pipeline.workspace.status.contract_state import ContractState, read_contract_state
from pipeline.workspace.status.input_changes import fingerprint_ledger_and_drafts

_PAUSE_SECONDS = 0.5


class _LedgerWanted(Exception):
    """An act or another page is waiting for the ledger."""


def read_state(reader: ContractReader) -> ContractState | None:
    """Return where all periods stand, or None if the ledger has no contract."""
    history = reader.read_history()
    if history.version is None:
        return None

    def make_stamp() -> Hashable:
        return history.head, fingerprint_ledger_and_drafts(reader.workspace), reader.contract.get_today()

    return reader.compute("periods", make_stamp, lambda: _compute_state(reader.cache, reader.workspace))


def _compute_state(cache: PageCache, workspace: Workspace) -> ContractState:
    """Compute the state. That can take seconds, so it gives way to whoever wants the ledger, and restarts."""

    def give_way(*progress: object) -> None:
        if cache.is_wanted(workspace):
            raise _LedgerWanted

    while True:
        with suppress(_LedgerWanted), cache.open_ledger(workspace) as ledger, listen_to_progress(give_way):
            return read_contract_state(workspace, take_cached_snapshot(ledger))
        time.sleep(_PAUSE_SECONDS)


def read_current_account(reader: ContractReader) -> Account:
    """Return the account as it is now. An earlier one will not do for a decision."""
    state = read_state(reader)
    require_current(reader)
    if state is None or state.account is None:
        raise Refusal((state and state.account_problem) or Message("There are no figures yet."))
    return state.account


def require_current(reader: ContractReader) -> None:
    """Raise `NotReady` if some value that was read is from before the last change."""
    if reader.is_stale:
        reader.is_stale = False
        raise NotReady(reader.cache.is_busy(reader.workspace), "", None, None)

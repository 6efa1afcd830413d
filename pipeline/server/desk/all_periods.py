"""This module gets the state of all a contract's periods, and its account, from the desk's cache."""

from pipeline.messages import Message
from pipeline.refusal import Refusal
from pipeline.report.statement.account import Account
from pipeline.server.desk.cache import NotReady
from pipeline.server.desk.reader import ContractReader
from pipeline.workspace.status.contract_state import ContractState, read_contract_state


def read_state(reader: ContractReader) -> ContractState | None:
    """Return where all periods stand, or None if the ledger has no contract."""
    if reader.read_history().version is None:
        return None
    return reader.read_ledger("periods", lambda snapshot: read_contract_state(reader.workspace, snapshot))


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

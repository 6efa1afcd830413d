"""This module carries out a short order in the web server's own process, and tells Dagster of it."""

import logging
import threading

import dagster as dg

from pipeline.ledger.history import History
from pipeline.orders.acts import carry_out
from pipeline.server.desk.page import Page, describe_error
from pipeline.workspace.desk_orders import Ticket
from pipeline.workspace.served import ServedWorkspace
from pipeline.workspace.status.unseen_changes import LedgerChanged


def make_direct_call(page: Page, ticket: Ticket) -> threading.Thread:
    """Return the thread that carries out the order. It goes on waiting for the ledger if its page is left."""
    workspace, desk, attempt = page.workspace, page.desk, ticket.order.attempt

    def call() -> None:
        try:
            with desk.cache.open_ledger(workspace, write=True) as ledger:
                entry_before = ledger.history.entry
                warnings = carry_out(workspace, ledger, ticket)
                history = ledger.history
        except LedgerChanged as changed:
            ticket.send_back(changed.message)
        except BaseException as error:  # A panic in polars is not an Exception.
            ticket.add_message(attempt, "refusal", ticket.shorten_paths(describe_error(error, page.request)))
        else:
            ticket.finish(attempt, warnings)
            _tell_dagster(desk.instance, workspace, history, entry_before)

    # It is no daemon, so that a server which is stopped lets it finish.
    return threading.Thread(target=call, name=ticket.number, daemon=False)


def is_at_work(ticket: Ticket) -> bool:
    return any(thread.name == ticket.number for thread in threading.enumerate())


def _tell_dagster(
    instance: dg.DagsterInstance, workspace: ServedWorkspace, history: History, entry_before: int
) -> None:
    """Report each new entry as an event of its asset. The sensor sees the changed ledger by itself."""
    for entry in history.entries[entry_before:]:
        metadata: dict[str, str | int] = {"Ledger entry": entry.seq, "What": entry.kind, "By": entry.who}
        event: dg.AssetMaterialization | dg.AssetObservation
        if entry.kind in ("delivery", "withdrawal", "rereading"):
            delivery = history.get_delivery(entry.body.get("delivery", entry.seq))
            rows = sum(file.counted for file in history.list_counting(delivery.kind))
            metadata |= {"File": delivery.name, "dagster/row_count": rows}
            event = dg.AssetMaterialization([workspace.name, delivery.kind], metadata=metadata)
        elif entry.kind == "contract":
            event = dg.AssetMaterialization([workspace.name, "contract"], metadata=metadata)
        else:
            event = dg.AssetObservation([workspace.name, "quarters"], metadata=metadata)
        try:
            instance.report_runless_asset_event(event)
        except Exception:  # The act is in the ledger, whatever becomes of Dagster's history.
            logging.exception("Dagster could not be told of entry %d.", entry.seq)

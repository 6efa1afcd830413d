"""This module turns an invoice, a credit note or a waiver that was typed at the desk into a file."""

from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import polars as pl

from pipeline.intake.inbox import InboxFile
from pipeline.report.spreadsheet import write_csv
from pipeline.workspace.actions.rulings import guard_typed_text
from pipeline.workspace.contract_version import ContractVersion
from pipeline.workspace.desk_orders import Order
from pipeline.workspace.layout import SOURCES
from pipeline.workspace.previews.unstored_files import UnstoredFiles
from pipeline.workspace.scenario import Scenario
from pipeline.workspace.snapshot import Snapshot

_SOURCE_FOR_THE_DESK = '[[source]]\nkind = "settlements"\nfiles = "desk-settlement-*.csv"\nmissing = []\n'


def write_settlement_file(order: Order, folder: Path) -> InboxFile:
    """Write the order's settlement to a CSV file, which is checked when it is delivered, like any other.

    The file says when it was entered. Otherwise, going back to an earlier amount would repeat an earlier
    file, and the ledger takes the same file only once.
    """
    assert order.settlement
    now = datetime.now(UTC)
    row = pl.DataFrame([{**dict(order.settlement), "entered_at": now.isoformat()}])
    path = folder / f"desk-settlement-{now:%Y-%m-%dT%H%M%S.%fZ}.csv"
    with path.open("wb") as file:
        write_csv(guard_typed_text(row, ("reference", "reason")), file)
    return InboxFile("settlements", path.name, path)


def choose_settlement_source(version: ContractVersion, file: InboxFile) -> str:
    """Return the source that the desk's file needs, if a source for some export would take it."""
    return _SOURCE_FOR_THE_DESK if version.find_source(file.kind, file.name, file.path) else ""


def suppose_settlement(now: Snapshot, order: Order, scratch: Path) -> Scenario:
    """Return the scenario in which the order's settlement is the next delivery."""
    file, version = write_settlement_file(order, scratch), now.version
    if source := choose_settlement_source(version, file):
        version = replace(version, files={**version.files, SOURCES: source.encode()})
    unstored = UnstoredFiles(now, scratch)
    unstored.add(version, file)
    return unstored.make_scenario()

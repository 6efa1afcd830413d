"""This module turns the decisions of a meeting at the desk into a file of rulings."""

from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import polars as pl

from pipeline.intake.inbox import InboxFile
from pipeline.report.spreadsheet import write_csv
from pipeline.workspace.actions.confirm import require_printable_name
from pipeline.workspace.contract_version import ContractVersion
from pipeline.workspace.desk_orders import Order, Ruling
from pipeline.workspace.layout import SOURCES
from pipeline.workspace.previews.unstored_files import UnstoredFiles
from pipeline.workspace.scenario import Scenario
from pipeline.workspace.snapshot import Snapshot

_SOURCE_FOR_THE_DESK = '[[source]]\nkind = "rulings"\nfiles = "desk-rulings-*.csv"\nmissing = []\n'
_TYPED_TEXT = ("cause_code", "reason", "decided_by")


def write_rulings_file(order: Order, folder: Path) -> InboxFile:
    """Write the order's rulings to a CSV file in the folder, as decided now."""
    require_printable_name(order.decider)
    now = datetime.now(UTC).replace(microsecond=0)
    schema = dict.fromkeys(Ruling.model_fields, pl.String)
    rows = pl.DataFrame([dict(ruling) for ruling in order.rulings], schema).with_columns(
        decided_at=pl.lit(now.isoformat()), decided_by=pl.lit(order.decider)
    )
    # `write_csv` would put an apostrophe before text that looks like a formula, and the ledger would keep it.
    # A space stops a spreadsheet from running the text just as well, and reading the file takes it off again.
    rows = rows.with_columns(pl.col(_TYPED_TEXT).str.replace(r"^('*[=+@\t\r-])", " ${1}"))
    path = folder / f"desk-rulings-{now:%Y-%m-%dT%H%M%SZ}.csv"
    with path.open("wb") as file:
        write_csv(rows, file)
    return InboxFile("rulings", path.name, path)


def choose_source(version: ContractVersion, file: InboxFile) -> str:
    """Return the source that the desk's file needs, if a source for the board's own sheets would take it."""
    return _SOURCE_FOR_THE_DESK if version.find_source(file.kind, file.name, file.path) else ""


def suppose_rulings(now: Snapshot, order: Order, scratch: Path) -> Scenario:
    """Return the scenario in which the order's rulings are the next delivery. Its rows lie in `scratch`."""
    file, version = write_rulings_file(order, scratch), now.version
    if source := choose_source(version, file):
        version = replace(version, files={**version.files, SOURCES: source.encode()})
    unstored = UnstoredFiles(now, scratch)
    unstored.add(version, file)
    return unstored.make_scenario()

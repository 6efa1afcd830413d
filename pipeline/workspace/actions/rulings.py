"""This module turns the decisions of a meeting at the desk into a file of rulings.

An objection is written in the same way. It is a ruling in the name of someone who is not an agreed decider.
"""

from collections.abc import Sequence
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

_SOURCE_FOR_THE_DESK = '[[source]]\nkind = "{kind}"\nfiles = "desk-{kind}-*.csv"\nmissing = []\n'
_TYPED_TEXT = ("cause_code", "reason", "decided_by")
_TYPES: dict[str, pl.DataType] = {
    "relevant": pl.Boolean(),
    "revokes": pl.Boolean(),
    "delay_seconds": pl.Float64(),
}


def write_rulings_file(order: Order, folder: Path) -> InboxFile:
    """Write the order's rulings to a CSV file in the folder, as decided now.

    The file is checked when it is delivered, like any other. Its time has fractions of a second, since the
    order of two requests decides which of them holds.
    """
    require_printable_name(order.decider)
    now = datetime.now(UTC)
    schema = {name: _TYPES.get(name, pl.String()) for name in Ruling.model_fields}
    rows = pl.DataFrame([dict(ruling) for ruling in order.rulings], schema).with_columns(
        relevant=write_yes_or_no(pl.col("relevant")),
        delay_seconds=write_seconds(pl.col("delay_seconds")),
        revokes=pl.when("revokes").then(pl.lit("yes")),
        decided_at=pl.lit(now.isoformat()),
        decided_by=pl.lit(order.decider),
    )
    path = folder / f"desk-rulings-{now:%Y-%m-%dT%H%M%S.%fZ}.csv"
    with path.open("wb") as file:
        write_csv(guard_typed_text(rows), file)
    return InboxFile("rulings", path.name, path)


def write_yes_or_no(value: pl.Expr) -> pl.Expr:
    return pl.when(value).then(pl.lit("yes")).when(~value).then(pl.lit("no"))


def write_seconds(seconds: pl.Expr) -> pl.Expr:
    """Return a delay as text. Three decimals get a fourth, so that the point cannot be read as grouping."""
    text = seconds.cast(pl.Float64).cast(pl.String)
    return text.str.strip_suffix(".0").str.replace(r"(\.[0-9]{3})$", "${1}0")


def guard_typed_text(rows: pl.DataFrame, columns: tuple[str, ...] = _TYPED_TEXT) -> pl.DataFrame:
    """Put a space before text that looks like a formula.

    `write_csv` would put an apostrophe there, and the ledger would keep it. A space stops a spreadsheet from
    running the text just as well, and reading the file takes it off again.
    """
    return rows.with_columns(pl.col(columns).str.replace(r"^('*[=+@\t\r-])", " ${1}"))


def choose_source(version: ContractVersion, file: InboxFile) -> str:
    """Return the source that the desk's file needs, if a source for the board's own sheets would take it."""
    is_taken = version.find_source(file.kind, file.name, file.path)
    return _SOURCE_FOR_THE_DESK.format(kind=file.kind) if is_taken else ""


def suppose_delivered(now: Snapshot, files: Sequence[InboxFile], scratch: Path) -> Scenario:
    """Return the scenario in which the desk's files are the next deliveries. Their rows lie in `scratch`."""
    unstored = UnstoredFiles(now, scratch)
    for file in files:
        version = now.version
        if source := choose_source(version, file):
            version = replace(version, files={**version.files, SOURCES: source.encode()})
        unstored.add(version, file)
    return unstored.make_scenario()

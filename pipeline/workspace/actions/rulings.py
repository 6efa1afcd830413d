"""A meeting's decisions as a rulings file, and the records as they would be once a decision is recorded."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import polars as pl

from pipeline.figures.compute import Computation
from pipeline.figures.records import Confirmed, Days, Digest, Records
from pipeline.intake.inbox import InboxFile
from pipeline.report.spreadsheet import write_csv
from pipeline.workspace.actions.confirm import suspects_of
from pipeline.workspace.contract_version import ContractVersion
from pipeline.workspace.desk_orders import Order, Ruling
from pipeline.workspace.layout import SOURCES
from pipeline.workspace.receiving.readings import read
from pipeline.workspace.snapshot import Snapshot

_AS_WRITTEN = '[[source]]\nkind = "rulings"\nfiles = "desk-rulings-*.csv"\nmissing = []\n'


def rulings_file(order: Order, folder: Path) -> InboxFile:
    """Decided now."""
    now = datetime.now(UTC).replace(microsecond=0)
    schema = dict.fromkeys(Ruling.model_fields, pl.String)
    rows = pl.DataFrame([dict(ruling) for ruling in order.rulings], schema).with_columns(
        decided_at=pl.lit(now.isoformat()), decided_by=pl.lit(order.decider)
    )
    path = folder / f"desk-rulings-{now:%Y-%m-%dT%H%M%SZ}.csv"
    with path.open("wb") as file:
        write_csv(rows, file)
    return InboxFile("rulings", path.name, path)


def mapping_for(version: ContractVersion, file: InboxFile) -> str:
    """A source for the board's own sheets may be so wide that it would take the desk's file too."""
    return _AS_WRITTEN if version.source(file.kind, file.name) else ""


class WithRulings(Snapshot):
    """As if that file were the next delivery."""

    def __init__(self, now: Snapshot, file: InboxFile) -> None:
        super().__init__(now.ledger, now.history)
        version = now.version
        if mapping := mapping_for(version, file):
            version = replace(version, files={**version.files, SOURCES: mapping.encode()})
        with read(version, file.path, file.kind, file.name) as reading:
            self._rulings = pl.concat(reading.batches())

    def records_with(self, days: Iterable[Days | Digest]) -> Records:
        records = super().records_with(days)
        added = self._rulings.with_columns(delivery=pl.lit(self.entry + 1, pl.Int32), corrects=False)
        return replace(records, rulings=pl.concat([records.rulings, added], how="diagonal_relaxed"))


class WithConfirmation(Snapshot):
    """As if the order's doubt had been confirmed in that computation's period."""

    def __init__(self, now: Snapshot, computation: Computation, order: Order) -> None:
        super().__init__(now.ledger, now.history)
        doubts = suspects_of(computation, order.doubt)
        marks = frozenset(mark for doubt in doubts for mark in doubt.suspects.rows["mark"])
        self._confirmed = Confirmed(order.doubt, order.decider, order.reason, marks)

    def records_with(self, days: Iterable[Days | Digest]) -> Records:
        records = super().records_with(days)
        return replace(records, confirmations=[*records.confirmations, self._confirmed])

"""This module builds the scenario in which some files have been delivered, without storing them."""

from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import polars as pl

from checks.frames import build_frame_schema
from pipeline.contract import Agreement
from pipeline.intake.inbox import InboxFile
from pipeline.ledger.history import Delivery
from pipeline.ledger.originals import hash_file
from pipeline.workspace.contract_version import ContractVersion
from pipeline.workspace.previews.file_effects import FileEffects, find_file_effects
from pipeline.workspace.receiving.conflicts import refuse_conflicts, refuse_if_name_says_more
from pipeline.workspace.receiving.readings import read_under_version, summarize_reading
from pipeline.workspace.scenario import Scenario
from pipeline.workspace.snapshot import Snapshot


class UnstoredFiles:
    """Files that are read as the ledger would read them, and numbered as its next entries.

    Their rows lie in the folder `scratch`, which must outlive the scenario.
    """

    def __init__(self, now: Snapshot, scratch: Path) -> None:
        self._now = now
        self._scratch = scratch
        self._deliveries = list(now.deliveries)
        self._rows: dict[int, pl.LazyFrame] = {}

    def read_stored_files_again(self, version: ContractVersion) -> None:
        """Read those stored files again that a new contract version reads differently."""
        for place, delivery in enumerate(self._deliveries):
            originals = self._now.ledger.originals
            if delivery.withdrawal is None and not version.reads_like(self._now.version, delivery, originals):
                with originals.open_plain(delivery.sha256) as path:
                    fields = self._read(version, path, delivery.kind, delivery.name)
                self._deliveries[place] = Delivery.model_validate(dict(delivery) | fields)

    def add(self, version: ContractVersion, file: InboxFile) -> Delivery | None:
        """Add a file as the next delivery, unless it has been delivered before, or refuse it."""
        sha256 = hash_file(file.path)
        for earlier in self._deliveries:
            if (earlier.kind, earlier.sha256) == (file.kind, sha256):
                refuse_if_name_says_more(version, file, earlier)
                return None
        fields = self._read(version, file.path, file.kind, file.name)
        delivery = Delivery(
            **fields,
            entry=fields["reading"],
            when=datetime.now(UTC).isoformat(timespec="seconds"),
            who="",
            kind=file.kind,
            name=file.name,
            sha256=sha256,
            size=file.path.stat().st_size,
            withdrawal=None,
        )
        with_file = replace(self.make_scenario(version.agreement), deliveries=[*self._deliveries, delivery])
        refuse_conflicts(
            self._now.suppose(with_file).records, self._now.history, version.contract, delivery.entry
        )
        self._deliveries.append(delivery)
        return delivery

    def find_effects(self, terms: Agreement) -> FileEffects:
        """Return what the file that was added last does to the records."""
        after = self.make_scenario(terms)
        before = replace(after, deliveries=self._deliveries[:-1])
        records = [self._now.suppose(scenario).records for scenario in (before, after)]
        rows = self._rows[self._deliveries[-1].reading]
        return find_file_effects(records[0], records[1], rows, terms, self._now.entry)

    def make_scenario(self, terms: Agreement | None = None) -> Scenario:
        return Scenario(terms=terms, deliveries=list(self._deliveries), unstored_rows=dict(self._rows))

    def _read(self, version: ContractVersion, path: Path, kind: str, name: str) -> dict[str, Any]:
        """Keep a file's rows, and return what a ledger entry would say of its reading."""
        number, schema = self._now.entry + len(self._rows) + 1, build_frame_schema(kind)
        batches = [pl.LazyFrame(schema=schema)]
        with read_under_version(version, path, kind, name) as reading:
            for batch in reading.read_batches():
                batch_file = self._scratch / f"{number}-{len(batches)}.arrow"
                batch.select(schema.names()).cast(schema).write_ipc(batch_file, compression="lz4")
                batches.append(pl.scan_ipc(batch_file, glob=False))
            self._rows[number] = pl.concat(batches)
            return summarize_reading(reading) | {"reading": number}

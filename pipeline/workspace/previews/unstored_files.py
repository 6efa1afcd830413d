"""This module builds the scenario in which some files have been delivered, without storing them."""

from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

from pipeline.contract import Agreement
from pipeline.intake.inbox import InboxFile
from pipeline.ledger.history import Delivery
from pipeline.ledger.originals import hash_file
from pipeline.workspace.contract_version import ContractVersion
from pipeline.workspace.previews.file_effects import FileEffects, find_file_effects
from pipeline.workspace.receiving.conflicts import refuse_conflicts, refuse_if_name_says_more
from pipeline.workspace.scenario import Scenario
from pipeline.workspace.snapshot import Snapshot
from pipeline.workspace.unstored_rows import UnstoredRows


class UnstoredFiles:
    """Files that are read as the ledger would read them, and numbered as its next entries.

    Their rows lie in the folder `scratch`, which must outlive the scenario.
    """

    def __init__(self, now: Snapshot, scratch: Path) -> None:
        self._now = now
        self._deliveries = list(now.deliveries)
        self._rows = UnstoredRows(now, scratch)

    def read_stored_files_again(self, version: ContractVersion) -> None:
        """Read those stored files again that a new contract version reads differently."""
        for place, delivery in enumerate(self._deliveries):
            originals = self._now.ledger.originals
            if delivery.withdrawal is None and not version.reads_like(self._now.version, delivery, originals):
                self._deliveries[place] = self._rows.read_again(version, delivery)

    def add(self, version: ContractVersion, file: InboxFile) -> Delivery | None:
        """Add a file as the next delivery, unless it has been delivered before, or refuse it."""
        sha256 = hash_file(file.path)
        for earlier in self._deliveries:
            if (earlier.kind, earlier.sha256) == (file.kind, sha256):
                refuse_if_name_says_more(version, file, earlier)
                return None
        fields = self._rows.read_file(version, file.path, file.kind, file.name)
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
        records = self._now.suppose(self.make_scenario(terms)).records
        rows = self._rows.by_reading[self._deliveries[-1].reading]
        return find_file_effects(records, rows, terms, self._now.entry)

    def make_scenario(self, terms: Agreement | None = None) -> Scenario:
        return Scenario(
            terms=terms, deliveries=list(self._deliveries), unstored_rows=dict(self._rows.by_reading)
        )

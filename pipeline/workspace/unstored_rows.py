"""This module keeps the rows of readings that a scenario has, and the ledger has not."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import polars as pl

from checks.frames import build_frame_schema
from pipeline.ledger.history import Delivery
from pipeline.workspace.contract_version import ContractVersion
from pipeline.workspace.receiving.readings import read_under_version, summarize_reading
from pipeline.workspace.snapshot import Snapshot


class UnstoredRows:
    """The rows of some readings, which are numbered as the ledger's next entries would be.

    `by_reading` is for a scenario's `unstored_rows`. The rows lie in the folder `scratch`, which must outlive
    the scenario.
    """

    def __init__(self, now: Snapshot, scratch: Path) -> None:
        self._now = now
        self._scratch = scratch
        self.by_reading: dict[int, pl.LazyFrame] = {}

    def keep(self, kind: str, batches: Iterable[pl.DataFrame]) -> int:
        """Keep some rows as a new reading, and return its number."""
        number, schema = self._now.entry + len(self.by_reading) + 1, build_frame_schema(kind)
        frames = [pl.LazyFrame(schema=schema)]
        for batch in batches:
            batch_file = self._scratch / f"{number}-{len(frames)}.arrow"
            batch.select(schema.names()).cast(schema).write_ipc(batch_file, compression="lz4")
            frames.append(pl.scan_ipc(batch_file, glob=False))
        self.by_reading[number] = pl.concat(frames)
        return number

    def read_file(self, version: ContractVersion, path: Path, kind: str, name: str) -> dict[str, Any]:
        """Keep a file's rows, and return what a ledger entry would say of its reading."""
        with read_under_version(version, path, kind, name) as reading:
            number = self.keep(kind, reading.read_batches())
            return summarize_reading(reading) | {"reading": number}

    def read_again(self, version: ContractVersion, delivery: Delivery) -> Delivery:
        """Return a stored file as another contract version reads it."""
        with self._now.ledger.originals.open_plain(delivery.sha256) as path:
            fields = self.read_file(version, path, delivery.kind, delivery.name)
        return Delivery.model_validate(dict(delivery) | fields)

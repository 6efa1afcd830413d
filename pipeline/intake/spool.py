"""This module holds a file's batches until all of the file has been checked."""

from collections.abc import Iterator
from pathlib import Path
from typing import Protocol

import polars as pl

from pipeline.intake.formats.containers import open_scratch_file

ROWS_IN_MEMORY = 1_000_000


class BatchStore(Protocol):
    """A place for batches of rows: a `Spool`, or the ledger's table that the rows will go into anyway."""

    height: int

    def add(self, rows: pl.DataFrame) -> None: ...

    def __iter__(self) -> Iterator[pl.DataFrame]: ...


class Spool:
    """Keeps batches in their order: the first `ROWS_IN_MEMORY` rows in memory, and the rest on disk."""

    def __init__(self, scratch: Path) -> None:
        self._scratch = scratch
        self._batches: list[pl.DataFrame | Path] = []
        self.height = 0

    def add(self, rows: pl.DataFrame) -> None:
        if rows.is_empty():
            return
        self.height += rows.height
        if self.height <= ROWS_IN_MEMORY:
            self._batches.append(rows)
            return
        with open_scratch_file(self._scratch) as file:
            path = Path(file.name)
        rows.write_ipc(path, compression="lz4")
        self._batches.append(path)

    def __iter__(self) -> Iterator[pl.DataFrame]:
        for batch in self._batches:
            yield pl.read_ipc(batch) if isinstance(batch, Path) else batch

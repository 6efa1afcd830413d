"""This module joins the tables of one delivery, such as a zip's members or a workbook's sheets, to one grid.

Each table is opened by itself, so it may have its own encoding, separator, title and order of columns. All
that follows sees one file: dates and numbers have one notation, and repeated rows are found across tables.
"""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import polars as pl

from checks.row_places import Part, RowPlaces, list_first_names
from pipeline.intake.collector import FaultCollector
from pipeline.intake.faults import UnreadableFile
from pipeline.intake.formats.grid import Batches, CellType, Grid, RowBatch
from pipeline.intake.formats.header import Header, refuse_if_too_wide
from pipeline.intake.formats.names import ColumnName, normalize_column_name
from pipeline.intake.formats.record_rows import read_record_rows, refuse_if_too_long
from pipeline.intake.spool import Spool
from pipeline.messages import join_messages

_BATCH_ROWS = 250_000


@contextmanager
def naming_part(name: str) -> Iterator[None]:
    """Add a table's name to the fault that ends its reading during the block."""
    try:
        yield
    except UnreadableFile as error:
        error.part = _join_names(name, error.part)
        raise


class TableJoiner:
    """Collects tables one after another, and keeps only their rows, so that many fit into the memory."""

    def __init__(self, scratch: Path, remarks: FaultCollector) -> None:
        self._remarks = remarks
        self._spool = Spool(scratch)
        self._pending: list[pl.DataFrame] = []
        self._row_count = self._offset = 0
        self._parts: list[Part] = []
        self._file_names: list[str] = []
        self._first: Grid | None = None
        self._cells: list[str] = []
        self._places: dict[object, int] = {}
        self._positions: dict[ColumnName, int] = {}
        self._cell_types: dict[int, list[tuple[Callable[[int], CellType], int]]] = {}
        self._facts: dict[str, dict[str, None]] = {}

    @property
    def is_empty(self) -> bool:
        return self._first is None

    def add(self, name: str, grid: Grid, opening_remarks: FaultCollector) -> None:
        """Read a table below those so far. `opening_remarks` has what was found while it was opened."""
        self._parts += [
            Part(_join_names(name, part.name), self._offset + part.offset, part.by_record)
            for part in grid.places.parts
        ]
        self._file_names += grid.file_names
        self._remarks.places = RowPlaces(tuple(self._parts))
        places = self._place_columns(grid.header)
        last_line = max(grid.header.line, 1, grid.places.parts[-1].offset + 1)
        with naming_part(name):
            for batch in read_record_rows(grid, opening_remarks, stop_if_full=False):
                last_line = max(last_line, *batch.rows["file_line"].top_k(1))
                columns = {str(places[int(own)]): own for own in batch.rows.columns if own != "file_line"}
                self._keep(batch.rows.select(pl.col("file_line") + self._offset, **columns))
                for own in map(int, columns.values()):
                    types = self._cell_types.setdefault(places[own], [])
                    if batch.rows[str(own)].count() and (grid.cell_type, own) not in types[-1:]:
                        types.append((grid.cell_type, own))
        self._remarks.take_over(opening_remarks, self._offset)
        self._offset += max(last_line, opening_remarks.last_line)
        for key, text in grid.understood.items():
            self._facts.setdefault(key, {})[text] = None
        first = self._first or replace(grid, read_batches=self._read_batches)
        self._first = replace(
            first,
            point_is_usual=first.point_is_usual and grid.point_is_usual,
            typed=first.typed or grid.typed,
            lists=tuple(dict.fromkeys([*first.lists, *grid.lists])),
        )

    def finish(self) -> Grid:
        """Return the grid of all tables. A column that a table lacks is empty in its rows."""
        assert self._first is not None
        self._flush()
        header = replace(
            self._first.header,
            cells=tuple(self._cells),
            positions=self._positions,
            loaded=tuple(sorted(self._cell_types.keys() | self._positions.values())),
        )
        if not self._spool.height:
            header = replace(header, loaded=tuple(sorted({*header.loaded, *self._first.header.loaded})))
        facts = {key: _list_variants(list(texts)) for key, texts in self._facts.items()}
        return replace(
            self._first,
            header=header,
            understood=facts,
            cell_type=self._find_cell_type,
            has_empty_rows=False,
            places=RowPlaces(tuple(self._parts)),
            file_names=tuple(self._file_names),
        )

    def _place_columns(self, header: Header) -> dict[int, int]:
        """Return the joined table's index for each of a table's columns, adding those that are new."""
        wanted = {own: name for name, own in reversed(header.positions.items())}
        seen = Counter[str]()
        places = {}
        for own, cell in enumerate(header.cells):
            folded = normalize_column_name(cell)
            seen[folded] += 1
            # A column that is wanted by its position may have another header in each table.
            key = wanted[own] if isinstance(wanted.get(own), int) else (folded, seen[folded])
            known = self._positions.get(wanted[own]) if own in wanted else None
            if known is None and key not in self._places:
                self._places[key] = len(self._cells)
                self._cells.append(cell)
            places[own] = self._places[key] if known is None else known
        refuse_if_too_wide(len(self._cells))
        for name, own in header.positions.items():
            self._positions.setdefault(name, places[own])
        return places

    def _keep(self, rows: pl.DataFrame) -> None:
        self._row_count += rows.height
        refuse_if_too_long(self._row_count)
        self._pending.append(rows)
        if self._row_count - self._spool.height >= _BATCH_ROWS:
            self._flush()

    def _flush(self) -> None:
        if self._pending:
            self._spool.add(pl.concat(self._pending, how="diagonal", rechunk=True))
            self._pending = []

    def _read_batches(self, remarks: FaultCollector) -> Batches:
        names = [str(place) for place in range(len(self._cells))]
        done = 0
        for rows in self._spool:
            done += rows.height
            absent = [pl.lit(None, pl.String).alias(name) for name in names if name not in rows]
            yield RowBatch(rows.with_columns(absent), done / self._spool.height)

    def _find_cell_type(self, place: int) -> CellType:
        types = {find_type(own) for find_type, own in self._cell_types.get(place, ())} or {"text"}
        return types.pop() if len(types) == 1 else "mixed"


def _join_names(*names: str) -> str:
    return "/".join(name for name in names if name)


def _list_variants(texts: list[str]) -> str:
    """Return what the tables say about one fact, such as their encoding."""
    if len(texts) == 1:
        return texts[0]
    return join_messages(" / ", texts) if len(texts) < 5 else list_first_names(texts)

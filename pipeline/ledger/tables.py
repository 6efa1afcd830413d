"""This module writes typed rows into the record tables, and reads them back as they were.

An older ledger lacks the columns and the kinds that came after it. Such a column is null, and such a kind has
no rows.
"""

from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from datetime import date
from typing import NamedTuple

import polars as pl
import polars.selectors as cs

from checks.fields import RECORD_KINDS
from checks.frames import build_frame_schema
from pipeline.ledger.database import load_query
from pipeline.ledger.entries import DamagedLedger
from pipeline.ledger.store import Ledger
from pipeline.messages import Message
from pipeline.time_zones import TimeZone

BATCH_ROWS = 500_000
# A function that is shown a reading's entry number, and each batch of its rows as that is stored.
RowListener = Callable[[int, pl.DataFrame], None]
# The columns that say when a record of each kind begins and ends.
DATED_BY = {
    "journeys": ("service_date", "service_date"),
    "diagnostics": ("service_date", "service_date"),
    "rulings": ("decided_at", "decided_at"),
    "failures": ("occurred_at", "occurred_at"),
    "nil_returns": ("from", "to"),
    "usage": ("from", "to"),
    "downtime": ("start", "start"),
    "units": ("in_service_from", "in_service_from"),
    "timetable": ("service_date", "service_date"),
    "settlements": ("dated", "dated"),
}


class Extent(NamedTuple):
    """The number of rows that a reading has in a table, and the row ids between which they lie."""

    rows: int
    first: int
    last: int


class _ArrowStream:
    """A frame as a bare Arrow stream, which DuckDB can read without pyarrow."""

    def __init__(self, frame: pl.DataFrame) -> None:
        self.frame = frame

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self.frame.__arrow_c_stream__(requested_schema)


@contextmanager
def offer_frame(ledger: Ledger, frame: pl.DataFrame) -> Iterator[None]:
    """Show a frame to the queries as the view `incoming`."""
    stream = _ArrowStream(frame)
    ledger.connection.register("incoming", stream)
    yield
    # After an error the transaction is aborted, and its rollback drops the view.
    ledger.connection.unregister("incoming")
    # DuckDB keeps a dropped view's object until the transaction ends, which would be the whole file.
    stream.frame = frame.clear()


def add_rows(ledger: Ledger, kind: str, reading: int, frame: pl.DataFrame) -> None:
    unused = [name for name in RECORD_KINDS[kind].names if frame[name].null_count() == frame.height]
    with offer_frame(ledger, frame.drop(unused)):
        ledger.connection.execute(load_query("add_rows").format(table=kind, reading=reading))


class BackgroundWriter:
    """A writer that stores each batch in a thread while the caller reads the next, and can yield them all."""

    def __init__(
        self, ledger: Ledger, kind: str, reading: int, thread: ThreadPoolExecutor, on_rows: RowListener | None
    ) -> None:
        self._ledger, self._kind, self._reading = ledger, kind, reading
        self._thread, self._on_rows = thread, on_rows
        self._pending: list[Future[None]] = []
        self.height = 0

    def add(self, rows: pl.DataFrame) -> None:
        self.wait()
        self._pending.append(self._thread.submit(add_rows, self._ledger, self._kind, self._reading, rows))
        self.height += rows.height
        if self._on_rows:
            self._on_rows(self._reading, rows)

    def wait(self) -> None:
        while self._pending:
            self._pending.pop().result()

    def __iter__(self) -> Iterator[pl.DataFrame]:
        self.wait()
        extent = read_extents(self._ledger, self._kind)[self._reading]
        return read_stored_batches(self._ledger, self._kind, self._reading, extent)


@contextmanager
def open_writer(
    ledger: Ledger, kind: str, reading: int, on_rows: RowListener | None = None
) -> Iterator[BackgroundWriter]:
    """Yield a writer for one reading's rows. Nothing else may use the ledger in the block."""
    with ThreadPoolExecutor(1) as thread:
        table = BackgroundWriter(ledger, kind, reading, thread, on_rows)
        yield table
        table.wait()


def drop_duplicates(ledger: Ledger, kind: str, reading: int, lines: pl.DataFrame) -> None:
    with offer_frame(ledger, lines):
        ledger.connection.execute(load_query("drop_duplicates").format(table=kind, reading=reading))


def fetch(ledger: Ledger, name: str, **values: object) -> pl.DataFrame:
    """Run a query of sql/queries. The values must be the product's own numbers, dates and table names."""
    return pl.DataFrame(ledger.connection.sql(load_query(name).format(**values)))


def fetch_rows(ledger: Ledger, name: str, kind: str, **values: object) -> pl.DataFrame:
    """Return a query's rows of one kind, typed as the intake types them, with the column `reading`."""
    schema = pl.Schema({**build_frame_schema(kind), "reading": pl.Int32()})
    if not _has_table(ledger, kind):
        return pl.DataFrame(schema=schema)
    rows = fetch(ledger, name, table=kind, **values)
    lacking = [field for field in RECORD_KINDS[kind].fields if field.name not in rows.columns]
    if lost := [field.name for field in lacking if field.required or field.filled]:
        raise DamagedLedger(
            Message("The table {table} has lost its column {column}.", table=kind, column=lost[0])
        )
    # As a literal, an empty column takes no memory.
    empty = [name for name in RECORD_KINDS[kind].names if name not in rows or not rows[name].count()]
    # DuckDB gives many small pieces, which polars would otherwise join anew for each step of the work.
    filled = rows.drop(empty, strict=False).rechunk()
    return filled.with_columns(**dict.fromkeys(empty)).select(schema.names()).cast(schema)


def _has_table(ledger: Ledger, kind: str) -> bool:
    return bool(ledger.connection.execute(load_query("has_table"), {"name": kind}).fetchall())


def read_extents(ledger: Ledger, kind: str) -> dict[int, Extent]:
    """Return the extent of each reading in a table."""
    if not _has_table(ledger, kind):
        return {}
    found = ledger.connection.execute(load_query("rows_per_reading").format(table=kind)).fetchall()
    return {reading: Extent(*rest) for reading, *rest in found}


def read_date_spans(ledger: Ledger, kind: str, zone: TimeZone) -> dict[int, tuple[date, date]]:
    """Return the local dates of each reading's first and last record."""
    first, last = DATED_BY[kind]
    found = fetch(ledger, "span_per_reading", table=kind, first=first, last=last)
    local = found.with_columns(zone.to_local(cs.datetime()).dt.date())
    return {reading: (earliest, latest) for reading, earliest, latest in local.iter_rows()}


def read_stored_batches(ledger: Ledger, kind: str, reading: int, extent: Extent) -> Iterator[pl.DataFrame]:
    for first in range(extent.first, extent.last + 1, BATCH_ROWS):
        last = first + BATCH_ROWS - 1
        rows = fetch_rows(ledger, "rows_of_reading", kind, reading=reading, first=first, last=last)
        yield rows.drop("reading")

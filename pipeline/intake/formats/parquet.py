"""This module reads Parquet, whose columns have their own names and types."""

import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta
from pathlib import Path
from threading import Lock
from typing import Any

import polars as pl

from checks import understood
from checks.row_places import Part, RowPlaces
from pipeline.intake import limits
from pipeline.intake.collector import FaultCollector
from pipeline.intake.faults import SOURCES_FILE, UnreadableFile
from pipeline.intake.formats.containers import COPY_AGAIN
from pipeline.intake.formats.grid import Batches, CellType, Grid, OpenOptions, RowBatch
from pipeline.intake.formats.header import WantedColumns, build_header_from_names
from pipeline.intake.formats.nested import NumberText, open_nested
from pipeline.intake.formats.parquet_footer import Int96Columns, find_int96_columns, has_whole_footer
from pipeline.intake.values.times import format_duration
from pipeline.intake.values.zones import find_zone
from pipeline.messages import Message
from pipeline.method import Method

_BATCH_CELLS = 4_000_000
_NESTED_ROWS = 10_000
_ANY_ZONE_SETTING = "POLARS_IGNORE_TIMEZONE_PARSE_ERROR"
_ONE_AT_A_TIME = Lock()


def open_parquet(
    path: Path, wanted: WantedColumns, options: OpenOptions, scratch: Path, remarks: FaultCollector
) -> Grid:
    with _guarding_polars(path):
        table = pl.scan_parquet(path, glob=False, hive_partitioning=False)
        schema = table.collect_schema()
        height = table.select(pl.len()).collect().item()
        int96 = find_int96_columns(path) if options.method.has("int96") else Int96Columns(frozenset(), False)
    if height > limits.ROWS:
        problem = Message("has {height} rows, and the limit is {limit}", height=height, limit=limits.ROWS)
        remedy = Message("Split it.")
        raise UnreadableFile(problem, remedy)
    names, dtypes = schema.names(), schema.dtypes()
    unzoned = [name for name in int96.columns if not getattr(schema.get(name), "time_zone", None)]
    in_utc = set(unzoned if int96.in_utc else ())
    look_inside = wanted.find_missing(names) or wanted.is_survey
    if options.rows or (look_inside and any(dtype.is_nested() for dtype in dtypes)):
        grid = open_nested(_read_records(path, table, height, in_utc), wanted, options.rows, scratch, remarks)
    else:
        grid = _open_flat(path, table, schema, height, wanted, in_utc, options.method)
    columns_read = {grid.header.cells[place].rpartition(".")[2] for place in grid.header.positions.values()}
    if not (int96.in_utc or options.zone_is_stated) and (unknown := columns_read.intersection(unzoned)):
        remedy = Message(
            'Ask who exports it, then set `timezone` in {sources}, as in timezone = "UTC".',
            sources=SOURCES_FILE,
        )
        problem = Message("holds INT96 times, which may be in UTC or in local time")
        raise UnreadableFile(problem, remedy, column=min(unknown), source_key="timezone")
    return grid


def _open_flat(
    path: Path,
    table: pl.LazyFrame,
    schema: pl.Schema,
    height: int,
    wanted: WantedColumns,
    in_utc: set[str],
    method: Method,
) -> Grid:
    names, dtypes = schema.names(), schema.dtypes()
    header = build_header_from_names(names, wanted)

    def select_text(place: int) -> pl.Expr:
        cell, dtype = pl.nth(place), dtypes[place]
        if place not in header.positions.values() and (dtype.is_nested() or dtype == pl.Binary):
            return cell.hash().cast(pl.String)
        if dtype.is_nested():
            remedy = Message(
                'Name a field within it, as in "{name}.code", or set `rows` in {sources}.',
                sources=SOURCES_FILE,
                name=names[place],
            )
            problem = Message("holds lists or objects")
            raise UnreadableFile(problem, remedy, column=names[place], source_key="rows")
        return (
            _convert_to_text(cell, dtype, method) + "+00:00"
            if names[place] in in_utc
            else _convert_to_text(cell, dtype, method)
        )

    texts = [select_text(place).alias(str(place)) for place in header.loaded]

    def read_batches(remarks: FaultCollector) -> Batches:
        step = _BATCH_CELLS // max(len(texts), 10)
        for start in range(0, height, step):
            with _guarding_polars(path):
                rows = table.slice(start, step).select(texts).collect()
            lines = pl.int_range(start + 1, start + 1 + rows.height, dtype=pl.Int32)
            yield RowBatch(rows.with_columns(file_line=lines), min((start + step) / height, 1))

    def get_cell_type(place: int) -> CellType:
        return "numbers" if dtypes[place].is_numeric() else "text"

    facts: dict[str, str] = {}
    if in_utc:
        facts[understood.INT96_TIMES] = Message("UTC, as Spark and Hive write them")
    return Grid(
        header,
        read_batches,
        facts,
        get_cell_type,
        point_is_usual=True,
        has_empty_rows=False,
        typed=True,
        places=RowPlaces((Part(by_record=True),)),
    )


@contextmanager
def _guarding_polars(path: Path) -> Iterator[None]:
    """Turn polars' errors into a fault, and hide what it prints about them.

    On some damage polars panics, and Rust writes its report straight to the process's standard error.
    """
    with _ONE_AT_A_TIME, tempfile.TemporaryFile() as captured:
        sys.stderr.flush()
        real_stderr, setting = os.dup(2), os.environ.get(_ANY_ZONE_SETTING)
        os.dup2(captured.fileno(), 2)
        # Arrow allows an offset such as +05:30 as a zone, and polars only with this.
        os.environ[_ANY_ZONE_SETTING] = "1"
        try:
            yield
        except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError, ValueError) as error:
            captured.truncate(0)
            raise _explain_failure(path, error) from None
        finally:
            os.dup2(real_stderr, 2)
            os.close(real_stderr)
            if setting is None:
                del os.environ[_ANY_ZONE_SETTING]
            captured.seek(0)
            if other_output := captured.read():
                os.write(2, other_output)


def _explain_failure(path: Path, error: BaseException) -> UnreadableFile:
    """Return the fault for a file that polars cannot read. It does not support all that Parquet allows."""
    if not has_whole_footer(path):
        return UnreadableFile(Message("is a Parquet file that is cut off or damaged"), COPY_AGAIN)
    reason = str(error).partition("\n")[0][:200]
    problem = Message("is a complete Parquet file that cannot be read here ({reason})", reason=reason)
    remedy = Message("Export it again with plain column types and with snappy or zstd, or as CSV.")
    return UnreadableFile(problem, remedy)


def _convert_to_text(cell: pl.Expr, dtype: pl.DataType, method: Method) -> pl.Expr:
    if isinstance(dtype, pl.Datetime):
        stamp = "%Y-%m-%dT%H:%M:%S%.f"
        if dtype.time_zone and dtype.time_zone[0] in "+-":
            hours, minutes = dtype.time_zone[:3], dtype.time_zone[0] + (dtype.time_zone[3:].strip(":") or "0")
            offset = pl.duration(hours=int(hours), minutes=int(minutes))
            wall = cell.to_physical().cast(pl.Datetime(dtype.time_unit)) + offset
            return wall.dt.to_string(stamp) + dtype.time_zone
        if dtype.time_zone and dtype.time_zone != "UTC":
            return find_zone(dtype.time_zone, method).write_local(cell, stamp)
        return cell.dt.to_string(stamp + ("%:z" if dtype.time_zone else ""))
    if dtype == pl.Time:
        return cell.dt.to_string("%H:%M:%S%.f")
    if dtype == pl.Duration:
        return format_duration(cell)
    if dtype.is_float():
        return cell.fill_nan(None).cast(pl.String)
    return cell.cast(pl.String)


def _read_records(
    path: Path, table: pl.LazyFrame, height: int, in_utc: set[str]
) -> Iterator[tuple[None, Any]]:
    """Yield the rows as the values that a JSON file would give."""

    def convert(value: Any, name: str) -> Any:
        match value:
            case dict():
                return {key: convert(inner, key) for key, inner in value.items()}
            case list():
                return [convert(inner, name) for inner in value]
            case None | str() | bool():
                return value
            case datetime() | date() | time():
                return value.isoformat() + ("+00:00" if name in in_utc else "")
            case timedelta():
                minutes, seconds = divmod(abs(value).total_seconds(), 60)
                sign = "-" if value.days < 0 else ""
                return f"{sign}{int(minutes // 60):02}:{int(minutes % 60):02}:{seconds:09.6f}"
            case bytes():
                return value.decode(errors="backslashreplace")
        # Only NaN differs from itself.
        return NumberText(value) if value == value else None

    for start in range(0, height, _NESTED_ROWS):
        with _guarding_polars(path):
            records = table.slice(start, _NESTED_ROWS).collect().to_dicts()
        yield from ((None, convert(record, "")) for record in records)

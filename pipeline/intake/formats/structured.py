"""Parquet and JSON Lines, whose columns have names and types of their own."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import polars as pl

from pipeline.intake import limits
from pipeline.intake.faults import Remarks, Unreadable
from pipeline.intake.formats import encodings
from pipeline.intake.formats.containers import CUT_OFF
from pipeline.intake.formats.grid import Batch, Batches, CellType, Grid
from pipeline.intake.formats.header import Header, Wanted, find_header, no_header, refuse_if_too_wide
from pipeline.intake.values.times import duration_text

_BATCH_CELLS = 4_000_000


def open_parquet(path: Path, wanted: Wanted) -> Grid:
    with _damaged_parquet():
        table = pl.scan_parquet(path, glob=False, hive_partitioning=False)
        schema = table.collect_schema()
        height = table.select(pl.len()).collect().item()
    header = _header(list(schema), wanted)
    if height > limits.ROWS:
        raise Unreadable(f"has {height:,} rows, and the limit is {limits.ROWS:,}", "Split it.")
    dtypes = schema.dtypes()
    texts = [
        _as_text(pl.nth(place), dtypes[place], name).alias(str(place))
        for place, name in {place: name for name, place in header.places.items()}.items()
    ]
    others = set(header.loaded) - set(header.places.values())
    texts += [pl.nth(place).hash().cast(pl.String).alias(str(place)) for place in others]

    def batches(remarks: Remarks) -> Batches:
        step = _BATCH_CELLS // max(len(texts), 10)
        for start in range(0, height, step):
            with _damaged_parquet():
                rows = table.slice(start, step).select(texts).collect()
            lines = pl.int_range(start + 1, start + 1 + rows.height, dtype=pl.Int32)
            yield Batch(
                rows.select(*dict.fromkeys(rows.columns), file_line=lines), min((start + step) / height, 1)
            )

    def cell_type(place: int) -> CellType:
        return "numbers" if dtypes[place].is_numeric() else "text"

    return Grid(header, batches, {}, cell_type, point_is_usual=True, has_empty_rows=False)


def open_json_lines(path: Path, wanted: Wanted) -> Grid:
    # An object may leave out the keys that it has no value for, so every line is asked for its keys.
    numeric: dict[str, bool] = {}
    for objects, _ in _objects(path, Remarks()):
        if objects.height:
            for key, dtype in _keys(objects).items():
                numeric[key] = numeric.get(key, True) and (dtype.is_numeric() or dtype == pl.Null)
            refuse_if_too_wide(len(numeric))
    keys = list(numeric)
    if not keys:
        raise Unreadable("is JSON, but not one whole object to a line", "Save it as JSON Lines or CSV.")
    header = _header(keys, wanted)
    read = {keys[place]: str(place) for place in header.loaded}

    def batches(remarks: Remarks) -> Batches:
        for objects, done in _objects(path, remarks):
            if objects.height:
                rows = pl.read_ndjson(_joined(objects), schema=dict.fromkeys(read, pl.String))
                rows.columns = list(read.values())
                yield Batch(rows.with_columns(objects["file_line"]), done)

    def cell_type(place: int) -> CellType:
        return "numbers" if numeric[keys[place]] else "text"

    return Grid(header, batches, {}, cell_type, point_is_usual=True, has_empty_rows=False)


def _header(names: list[str], wanted: Wanted) -> Header:
    refuse_if_too_wide(len(names))
    if header := find_header([(1, names)], wanted):
        return header
    raise no_header([(1, names)], wanted)


@contextmanager
def _damaged_parquet() -> Iterator[None]:
    try:
        yield
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError):
        raise Unreadable("is a Parquet file that is cut off or damaged", CUT_OFF) from None


def _as_text(cell: pl.Expr, dtype: pl.DataType, name: str) -> pl.Expr:
    if isinstance(dtype, pl.Datetime):
        return cell.dt.to_string("%Y-%m-%dT%H:%M:%S%.f" + ("%:z" if dtype.time_zone else ""))
    if dtype == pl.Time:
        return cell.dt.to_string("%H:%M:%S%.f")
    if dtype == pl.Duration:
        return duration_text(cell)
    if dtype.is_float():
        return cell.fill_nan(None).cast(pl.String)
    if dtype.is_nested():
        raise Unreadable("holds lists or objects", "Export it as a plain column.", column=name)
    return cell.cast(pl.String)


def _objects(path: Path, remarks: Remarks) -> Iterator[tuple[pl.DataFrame, float]]:
    line = 1
    for block, _, done in encodings.line_blocks(path, encodings.BLOCK_BYTES):
        lines = pl.Series([block.decode().removesuffix("\n")]).str.split("\n")[0]
        rows = pl.DataFrame({"value": lines.str.strip_chars(" \t\ufeff")})
        rows = rows.with_columns(file_line=pl.int_range(line, line + rows.height, dtype=pl.Int32))
        line += rows.height
        value = pl.col("value")
        whole = value.str.starts_with("{") & value.str.json_path_match("$").is_not_null()
        rows = rows.filter(value != "").with_columns(whole=whole)
        remedy = f"Write one object to a line. If the file is cut off: {CUT_OFF}"
        remarks.fault(rows.filter(~pl.col("whole")), None, "is not a whole JSON object", remedy)
        yield rows.filter("whole"), done


def _joined(objects: pl.DataFrame) -> bytes:
    text: str = objects["value"].str.join("\n").item()
    return text.encode()


def _keys(objects: pl.DataFrame) -> pl.Schema:
    try:
        return pl.scan_ndjson(_joined(objects), infer_schema_length=None).collect_schema()
    except pl.exceptions.PolarsError:
        raise Unreadable(
            "has a key that holds lists or objects on some lines only", "Export flat records."
        ) from None

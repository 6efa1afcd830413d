"""This module reads JSON Lines with flat records, which is many times faster than reading nested ones."""

from collections.abc import Iterator
from pathlib import Path

import polars as pl

from pipeline.intake.collector import FaultCollector
from pipeline.intake.faults import UnreadableFile
from pipeline.intake.formats import encodings
from pipeline.intake.formats.containers import COPY_AGAIN
from pipeline.intake.formats.grid import Batches, CellType, Grid, RowBatch
from pipeline.intake.formats.header import WantedColumns, build_header_from_names, refuse_if_too_wide
from pipeline.messages import Message


def open_json_lines(path: Path, wanted: WantedColumns) -> Grid:
    # An object may leave out the keys that it has no value for, so every line is asked for its keys.
    numeric: dict[str, bool] = {}
    for objects, _ in _read_objects(path, FaultCollector()):
        if objects.height:
            for key, dtype in _infer_schema(objects).items():
                numeric[key] = numeric.get(key, True) and (dtype.is_numeric() or dtype == pl.Null)
            refuse_if_too_wide(len(numeric))
    keys = list(numeric)
    if not keys:
        problem = Message("is JSON, but not one whole object to a line")
        remedy = Message("Save it as JSON Lines or CSV.")
        raise UnreadableFile(problem, remedy)
    header = build_header_from_names(keys, wanted)
    loaded = {keys[place]: str(place) for place in header.loaded}

    def read_batches(remarks: FaultCollector) -> Batches:
        for objects, done in _read_objects(path, remarks):
            if objects.height:
                rows = pl.read_ndjson(_join_lines(objects), schema=dict.fromkeys(loaded, pl.String))
                rows.columns = list(loaded.values())
                yield RowBatch(rows.with_columns(objects["file_line"]), done)

    def get_cell_type(place: int) -> CellType:
        return "numbers" if numeric[keys[place]] else "text"

    return Grid(header, read_batches, {}, get_cell_type, point_is_usual=True, has_empty_rows=False)


def _read_objects(path: Path, remarks: FaultCollector) -> Iterator[tuple[pl.DataFrame, float]]:
    """Yield the lines that are whole objects, block by block, with the share of the file that is done."""
    line = 1
    for block, _, done in encodings.read_line_blocks(path, encodings.BLOCK_BYTES):
        lines = pl.Series([block.decode().removesuffix("\n")]).str.split("\n")[0]
        rows = pl.DataFrame({"value": lines.str.strip_chars(" \t\ufeff")})
        rows = rows.with_columns(file_line=pl.int_range(line, line + rows.height, dtype=pl.Int32))
        line += rows.height
        value = pl.col("value")
        whole = value.str.starts_with("{") & value.str.json_path_match("$").is_not_null()
        rows = rows.filter(value != "").with_columns(whole=whole)
        remedy = Message("Write one object to a line. If the file is cut off: {advice}", advice=COPY_AGAIN)
        problem = Message("is not a whole JSON object")
        remarks.add_faults(rows.filter(~pl.col("whole")), None, problem, remedy, fault_type="unreadable")
        yield rows.filter("whole"), done


def _join_lines(objects: pl.DataFrame) -> bytes:
    text: str = objects["value"].str.join("\n").item()
    return text.encode()


def _infer_schema(objects: pl.DataFrame) -> pl.Schema:
    try:
        return pl.scan_ndjson(_join_lines(objects), infer_schema_length=None).collect_schema()
    except pl.exceptions.PolarsError:
        problem = Message("has a key that holds lists or objects on some lines only")
        remedy = Message("Export flat records.")
        raise UnreadableFile(problem, remedy) from None

"""This module appends lines that have no separator to the last cell of the row before them."""

from collections.abc import Iterable

import polars as pl

from pipeline.intake.collector import FaultCollector
from pipeline.intake.formats.grid import Batches, RowBatch
from pipeline.messages import Message

CONTINUATION = "continuation"
"""This column has the text of a line with no separator. The other cells of its row are empty."""


def append_continuations(batches: Iterable[RowBatch], last_column: str, remarks: FaultCollector) -> Batches:
    """Yield the rows with their last cells made whole. A batch's last row waits for the next batch."""
    waiting: list[pl.DataFrame] = []
    for batch in batches:
        rows = pl.concat([*waiting, batch.rows], how="diagonal")
        if CONTINUATION in rows:
            rows = _append(rows, last_column, remarks)
        waiting = [rows.tail(1)]
        yield RowBatch(rows.head(-1), batch.done)
    yield from (RowBatch(rows, 1) for rows in waiting)


def _append(rows: pl.DataFrame, last_column: str, remarks: FaultCollector) -> pl.DataFrame:
    text = pl.col(CONTINUATION)
    rows = rows.filter(pl.any_horizontal(pl.exclude("file_line").str.contains(r"\S")))
    rows = rows.with_columns(row_before=pl.when(text.is_null()).then("file_line").forward_fill())
    lines = rows.filter(text.is_not_null())
    remarks.add_note("continued", lines["file_line"])
    remarks.add_faults(
        lines.filter(pl.col("row_before").is_null()).select("file_line", value=text),
        None,
        Message("has no separator, and no row before it to continue"),
        Message("Remove the line, or put it above the header."),
        fault_type="unreadable",
    )
    further = lines.group_by("row_before").agg(further=text.str.join("\n"))
    rows = rows.filter(text.is_null()).join(further, on="row_before", how="left", maintain_order="left")
    whole = pl.concat_str(last_column, "further", separator="\n", ignore_nulls=True)
    last_cell = pl.when(pl.col("further").is_not_null()).then(whole).otherwise(last_column)
    return rows.with_columns(last_cell.alias(last_column)).drop(CONTINUATION, "row_before", "further")

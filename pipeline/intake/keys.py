"""This module finds the rows of one file that share a key.

Identical rows count once. Rows that differ refuse the file.
"""

from collections.abc import Iterator

import numpy as np
import polars as pl

from checks.fields import RECORD_KINDS
from checks.frames import select_comparable
from pipeline.intake import spool
from pipeline.intake.collector import FaultCollector
from pipeline.intake.faults import SOURCES_FILE
from pipeline.intake.spool import BatchStore
from pipeline.messages import Message, join_messages


def hash_keys(kind: str, rows: pl.DataFrame) -> pl.Series:
    return rows.select(select_comparable(kind, RECORD_KINDS[kind].key)).hash_rows()


def find_repeated_rows(
    kind: str,
    batches: BatchStore,
    hashes: list[pl.Series],
    remarks: FaultCollector,
    *,
    readings: bool = False,
) -> pl.DataFrame:
    """Return the rows that repeat an earlier one, and add a fault for each row that contradicts one.

    The result has their `file_line`, and their `row_number` in `batches`, counted from 0. `hashes` holds the
    keys' hashes for each batch, and is emptied to free its memory.
    """
    repeats = [pl.DataFrame(schema={"row_number": pl.UInt32, "file_line": pl.Int32})]
    for candidates in _find_rows_with_equal_hashes(kind, batches, hashes):
        fields, key = RECORD_KINDS[kind].names, RECORD_KINDS[kind].key
        is_repeat = ~pl.struct(select_comparable(kind, fields)).is_first_distinct()
        candidates = candidates.with_columns(is_repeat=is_repeat)
        repeats.append(candidates.filter("is_repeat").select("row_number", "file_line"))
        remarks.add_note("duplicates", candidates.filter("is_repeat")["file_line"])
        if kind == "downtime":
            # Two work orders may begin together. Where they overlap, the figures count the time once.
            continue

        first_line = pl.col("file_line").first().over(select_comparable(kind, key))
        clashing = candidates.filter(~pl.col("is_repeat")).with_columns(first=first_line)
        clashing = clashing.filter(~pl.struct(select_comparable(kind, key)).is_first_distinct())
        key_text = pl.concat_str(pl.col(key).cast(pl.String), separator=", ", ignore_nulls=True)
        problem, first = (
            Message("is also the key of line {detail}, which has different values"),
            pl.col("first"),
        )
        if not remarks.places.is_plain:
            problem = Message("is also the key of {detail}, which has different values")
            first = remarks.places.select_text(first)
        remedy = _choose_remedy(kind, readings)
        remarks.add_faults(
            clashing.with_columns(value=key_text),
            " + ".join(key),
            problem,
            remedy,
            fault_type="conflict",
            detail=first,
            source_key="add_up" if kind == "usage" and not readings else None,
        )
        remarks.stop_if_full()
    return pl.concat(repeats).sort("row_number")


def _find_rows_with_equal_hashes(
    kind: str, batches: BatchStore, hashes: list[pl.Series]
) -> Iterator[pl.DataFrame]:
    """Yield the rows whose key's hash occurs twice.

    They come in parts that fit the memory, and all rows with one key are in the same part.
    """
    if not hashes:
        return
    together = pl.concat(hashes, rechunk=True)
    hashes.clear()
    # NumPy's own sort takes four times as long on some AMD processors.
    ordered = together.sort().to_numpy()
    repeated = ordered[1:][ordered[1:] == ordered[:-1]]
    if not len(repeated):
        return
    part_count = 2 * len(repeated) // spool.ROWS_IN_MEMORY + 1
    for part in np.array_split(np.unique(repeated), part_count):
        wanted = pl.Series(part).implode()
        found, position = [], 0
        for rows in batches:
            is_wanted = hash_keys(kind, rows).is_in(wanted)
            found.append(rows.with_row_index("row_number", position).filter(is_wanted))
            position += rows.height
        candidates = pl.concat(found).sort("file_line", maintain_order=True)
        if position != batches.height or candidates.height < 2 * len(part):
            raise AssertionError("the rows given back are not the rows that were read")
        yield candidates


def _choose_remedy(kind: str, readings: bool) -> Message:
    if readings:
        return Message(
            "A meter can have only one reading a day, taken at the end of the day. Select those rows with "
            "`where` in {sources}.",
            sources=SOURCES_FILE,
        )
    if kind == "timetable":
        return Message(
            "Keep one of the two, or choose a journey_id that tells them apart in {sources}.",
            sources=SOURCES_FILE,
        )
    remedy = Message("Keep the right row, or deliver the correction in a later file.")
    if kind == "journeys":
        by_stop = Message(
            'If the log has a row for each stop, set one_row_per = "stop" in {sources}.', sources=SOURCES_FILE
        )
        return join_messages(" ", [remedy, by_stop])
    if kind == "usage":
        by_trip = Message(
            "If the rows are trips or transactions, set add_up = true in {sources}.", sources=SOURCES_FILE
        )
        return join_messages(" ", [remedy, by_trip])
    return remedy

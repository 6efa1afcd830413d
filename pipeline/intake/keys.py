"""Rows of one file that share a key: identical ones count once, and different ones refuse the file."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from checks.fields import RECORD_KINDS
from checks.frames import comparable
from pipeline.intake import spool
from pipeline.intake.faults import Remarks
from pipeline.intake.spool import Holder
from pipeline.messages import Message, join_messages


def key_hashes(kind: str, rows: pl.DataFrame) -> pl.Series:
    return rows.select(comparable(kind, RECORD_KINDS[kind].key)).hash_rows()


def repeated_rows(
    kind: str, batches: Holder, hashes: list[pl.Series], remarks: Remarks, *, readings: bool = False
) -> pl.DataFrame:
    """The rows that repeat an earlier one, by `file_line` and by `row_number` in `batches`, from 0."""
    repeats = [pl.DataFrame(schema={"row_number": pl.UInt32, "file_line": pl.Int32})]
    for suspects in _suspects(kind, batches, hashes):
        fields, key = RECORD_KINDS[kind].names, RECORD_KINDS[kind].key
        again = ~pl.struct(comparable(kind, fields)).is_first_distinct()
        suspects = suspects.with_columns(again=again)
        repeats.append(suspects.filter("again").select("row_number", "file_line"))
        remarks.add_note("duplicates", suspects.filter("again")["file_line"])
        if kind == "downtime":
            # Two work orders may begin together. Where they overlap, the figures count the time once.
            continue

        first = pl.col("file_line").first().over(comparable(kind, key))
        clashing = suspects.filter(~pl.col("again")).with_columns(first=first)
        clashing = clashing.filter(~pl.struct(comparable(kind, key)).is_first_distinct())
        shown = pl.concat_str(pl.col(key).cast(pl.String), separator=", ", ignore_nulls=True)
        remarks.add_faults(
            clashing.with_columns(value=shown),
            " + ".join(key),
            Message("is also the key of line {detail}, which says something else"),
            _choose_remedy(kind, readings),
            fault_type="conflict",
            detail=pl.col("first"),
        )
        remarks.stop_if_full()
    return pl.concat(repeats).sort("row_number")


def _suspects(kind: str, batches: Holder, hashes: list[pl.Series]) -> Iterator[pl.DataFrame]:
    """The rows whose key's hash occurs twice, in parts that fit the memory and keep each key together."""
    if not hashes:
        return
    ordered = np.concatenate([each.to_numpy() for each in hashes])
    hashes.clear()
    ordered.sort()
    twice = ordered[1:][ordered[1:] == ordered[:-1]]
    if not len(twice):
        return
    parts = 2 * len(twice) // spool.ROWS_IN_MEMORY + 1
    for part in np.array_split(np.unique(twice), parts):
        wanted = pl.Series(part).implode()
        found, position = [], 0
        for rows in batches:
            suspect = key_hashes(kind, rows).is_in(wanted)
            found.append(rows.with_row_index("row_number", position).filter(suspect))
            position += rows.height
        suspects = pl.concat(found).sort("file_line", maintain_order=True)
        if position != batches.height or suspects.height < 2 * len(part):
            raise AssertionError("the rows given back are not the rows that were read")
        yield suspects


def _choose_remedy(kind: str, readings: bool) -> Message:
    if readings:
        return Message("A meter has one reading a day, at its end. Keep those with `where` in sources.toml.")
    if kind == "timetable":
        return Message("Keep one of the two, or choose a journey_id that tells them apart in sources.toml.")
    remedy = Message("Keep the right row, or deliver the correction in a later file.")
    if kind == "journeys":
        by_stop = Message('If the log has a row for each stop, set one_row_per = "stop" in sources.toml.')
        return join_messages(" ", [remedy, by_stop])
    return remedy

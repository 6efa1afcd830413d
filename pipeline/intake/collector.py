"""This module collects the faults and notes of a file while it is read, and refuses it at the end."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import polars as pl

from checks.row_places import RowPlaces
from pipeline.intake import limits
from pipeline.intake.faults import (
    VALUE_CHARACTERS,
    FaultType,
    FileRefused,
    Note,
    UnreadableFile,
    build_faults,
    locate_faults,
)
from pipeline.messages import Message

_LINES_NOTED = 5


class _TooManyFaults(Exception):
    """Ends the reading of a file that has as many faults as are kept."""

    pass


class FaultCollector:
    """Collects the faults and notes of one file while it is read.

    The readers do not stop at a faulty cell. They add it here and go on, so that the user learns of all
    faults at once. `refusing` provides the collector, and refuses the file if it ends up with a fault.
    """

    def __init__(self) -> None:
        self.faults: list[pl.DataFrame] = []
        self.fault_count = 0
        self.places = RowPlaces()
        # No fault or note so far is on a later line than this.
        self.last_line = 0
        self._notes: dict[str, Note] = {}

    def add_faults(
        self,
        rows: pl.DataFrame,
        column: str | None,
        problem: Message,
        remedy: Message,
        *,
        fault_type: FaultType = "schema",
        source_key: str | None = None,
        field: str | None = None,
        detail: pl.Expr | None = None,
    ) -> None:
        """Add one fault for each of the rows. The arguments are those of `build_faults`."""
        if rows.is_empty():
            return
        self.fault_count += rows.height
        self._note_last_line(rows["file_line"])
        short_value = pl.col("value").cast(pl.String).str.head(VALUE_CHARACTERS)
        kept = rows.head(limits.FAULTS_KEPT).with_columns(short_value)
        faults = build_faults(
            kept,
            column,
            problem,
            remedy,
            fault_type=fault_type,
            source_key=source_key,
            field=field,
            detail=detail,
        )
        self.faults.append(faults)

    def take_over(self, other: "FaultCollector", offset: int) -> None:
        """Add the faults and notes of one of the delivery's tables, whose lines begin after `offset`."""
        self.faults += [faults.with_columns(pl.col("line") + offset) for faults in other.faults]
        self.fault_count += other.fault_count
        self.last_line = max(self.last_line, other.last_line + offset)
        self.merge_notes(
            Note(note.code, note.count, tuple(line + offset for line in note.lines)) for note in other.notes
        )

    def _note_last_line(self, lines: pl.Series) -> None:
        self.last_line = max([self.last_line, *lines.cast(pl.Int64).drop_nulls().top_k(1)])

    @property
    def is_full(self) -> bool:
        return self.fault_count >= limits.FAULTS_KEPT

    def stop_if_full(self) -> None:
        """End the reading if no further fault would be kept."""
        if self.is_full:
            raise _TooManyFaults

    def drop_faulty_rows(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Return the rows with no fault so far, so that the consequences of a mistake are not reported."""
        if not self.faults:
            return rows
        lines = pl.concat(faults["line"] for faults in self.faults).drop_nulls()
        return rows.filter(~pl.col("file_line").is_in(lines.implode()))

    def add_note(self, code: str, lines: pl.Series) -> None:
        """Count these lines under the note with this code."""
        if len(lines):
            self._note_last_line(lines)
            self.merge_notes([Note(code, len(lines), tuple(lines.unique().bottom_k(_LINES_NOTED)))])

    def add_count(self, code: str, count: int) -> None:
        """Count things that have no line, such as sheets, under the note with this code."""
        if count:
            self.merge_notes([Note(code, count, ())])

    def merge_notes(self, notes: Iterable[Note]) -> None:
        for note in notes:
            so_far = self._notes.get(note.code, Note(note.code, 0, ()))
            first_lines = sorted({*so_far.lines, *note.lines})[:_LINES_NOTED]
            self._notes[note.code] = Note(note.code, so_far.count + note.count, tuple(first_lines))

    def count_noted_rows(self, *codes: str) -> int:
        return sum(note.count for note in self.notes if note.code in codes)

    @property
    def notes(self) -> tuple[Note, ...]:
        return tuple(note for _, note in sorted(self._notes.items()))


@contextmanager
def collecting_faults(name: str) -> Iterator[FaultCollector]:
    """Collect a file's faults during the block, and raise `FileRefused` at its end if there are any."""
    remarks = FaultCollector()
    header: tuple[str, ...] = ()
    try:
        yield remarks
    except UnreadableFile as error:
        place = pl.DataFrame({"file_line": [error.line], "value": [None]})
        remarks.add_faults(
            place,
            error.column,
            error.problem,
            error.remedy,
            fault_type="unreadable",
            source_key=error.source_key,
        )
        remarks.faults[-1] = remarks.faults[-1].with_columns(part=pl.lit(error.part or None, pl.String))
        header = error.header
    except _TooManyFaults:
        pass
    if remarks.faults:
        faults = pl.concat(remarks.faults).sort("line", maintain_order=True).head(limits.FAULTS_KEPT)
        raise FileRefused(name, locate_faults(faults, remarks.places), remarks.fault_count, header)

"""What intake has to say about a file: faults, which refuse it, and notes, which go into the report."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import polars as pl

from pipeline.intake import limits
from pipeline.refusal import Refusal

_FAULT = pl.Schema(
    {"line": pl.Int32, "column": pl.String, "value": pl.String, "problem": pl.String, "remedy": pl.String}
)
_FAULTS_SHOWN = 10
_VALUE_CHARACTERS = 200
_LINES_NOTED = 5


class Unreadable(Exception):
    """A fault that ends the reading at once. `refusing` turns it into the file's refusal."""

    def __init__(
        self,
        problem: str,
        remedy: str,
        *,
        line: int | None = None,
        column: str | None = None,
        header: tuple[str, ...] = (),
    ) -> None:
        super().__init__(problem)
        self.problem, self.remedy, self.line, self.column, self.header = problem, remedy, line, column, header


class FileRefused(Refusal):
    """`faults` has line, column, value, problem and remedy. `header` is set where columns are missing."""

    def __init__(self, name: str, faults: pl.DataFrame, count: int, header: tuple[str, ...] = ()) -> None:
        Exception.__init__(self, name, faults, count, header)
        self.name, self.faults, self.count, self.header = name, faults, count, header

    def __str__(self) -> str:
        lines = [f"{self.name} is refused, and none of its rows is taken:"]
        said = set()
        for line, column, value, problem, remedy in self.faults.head(_FAULTS_SHOWN).rows():
            place = ", ".join(filter(None, [line and f"line {line}", column and f"column {column}"]))
            subject = f'"{value}" ' if value is not None else "it " if place else "the file "
            lines.append(
                f"  {place}{place and ': '}{subject}{problem}.{'' if remedy in said else ' ' + remedy}"
            )
            said.add(remedy)
        if self.count > _FAULTS_SHOWN:
            bound = "at least " if self.count >= limits.FAULTS_KEPT else ""
            lines.append(f"  … and {bound}{self.count - _FAULTS_SHOWN:,} more.")
        return "\n".join(map(printable, lines))


def printable(text: str) -> str:
    """Control characters in a user's text are shown, and not obeyed by the terminal."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


@dataclass(frozen=True)
class Note:
    code: str
    count: int
    lines: tuple[int, ...]


def rule_code(key: str, rule: str) -> str:
    """The code of the note that counts what one rule of a source leaves out: its key, a colon and itself."""
    return f"{key}: {rule if len(rule) <= _VALUE_CHARACTERS else rule[: _VALUE_CHARACTERS - 1] + '…'}"


class _TooManyFaults(Exception):
    pass


class Remarks:
    """Collects the faults and notes of one file."""

    def __init__(self) -> None:
        self.faults: list[pl.DataFrame] = []
        self.fault_count = 0
        self._notes: dict[str, Note] = {}

    def fault(self, rows: pl.DataFrame, column: str | None, problem: str | pl.Expr, remedy: str) -> None:
        """One fault for each of `rows`, which have `file_line` and `value`."""
        if rows.is_empty():
            return
        self.fault_count += rows.height
        found = rows.head(limits.FAULTS_KEPT).select(
            line="file_line",
            column=pl.lit(column),
            value=pl.col("value").cast(pl.String).str.head(_VALUE_CHARACTERS),
            problem=pl.lit(problem) if isinstance(problem, str) else problem,
            remedy=pl.lit(remedy),
        )
        self.faults.append(found.cast(_FAULT))

    def stop_if_full(self) -> None:
        if self.fault_count >= limits.FAULTS_KEPT:
            raise _TooManyFaults

    def without_faults(self, rows: pl.DataFrame) -> pl.DataFrame:
        """The rows with no fault so far, so that one mistake is not reported again as its consequences."""
        if not self.faults:
            return rows
        lines = pl.concat(self.faults)["line"].drop_nulls()
        return rows.filter(~pl.col("file_line").is_in(lines.implode()))

    def note(self, code: str, lines: pl.Series) -> None:
        if len(lines):
            self.add([Note(code, len(lines), tuple(lines.unique().bottom_k(_LINES_NOTED)))])

    def add(self, notes: Iterable[Note]) -> None:
        for note in notes:
            so_far = self._notes.get(note.code, Note(note.code, 0, ()))
            first = sorted({*so_far.lines, *note.lines})[:_LINES_NOTED]
            self._notes[note.code] = Note(note.code, so_far.count + note.count, tuple(first))

    def noted(self, *codes: str) -> int:
        return sum(note.count for note in self.notes if note.code in codes)

    @property
    def notes(self) -> tuple[Note, ...]:
        return tuple(note for _, note in sorted(self._notes.items()))


@contextmanager
def refusing(name: str) -> Iterator[Remarks]:
    """Raises `FileRefused` at the end of the block if any fault was found in it."""
    remarks = Remarks()
    header: tuple[str, ...] = ()
    try:
        yield remarks
    except Unreadable as error:
        fault = (error.line, error.column, None, error.problem, error.remedy)
        remarks.faults.append(pl.DataFrame([fault], schema=_FAULT, orient="row"))
        remarks.fault_count += 1
        header = error.header
    except _TooManyFaults:
        pass
    if remarks.faults:
        faults = pl.concat(remarks.faults).sort("line", maintain_order=True).head(limits.FAULTS_KEPT)
        raise FileRefused(name, faults, remarks.fault_count, header)

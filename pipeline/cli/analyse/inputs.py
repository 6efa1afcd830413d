"""This module reads the file of an `analyse` command. A fault is refused with its line, value and remedy."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from pipeline.cli.analyse.answer import make_printable
from pipeline.cli.analyse.options import GREATEST, LEAST, DecimalMark
from pipeline.intake.tables import read_table
from pipeline.messages import Message, verbatim
from pipeline.refusal import Refusal

_FAULTS_SHOWN = 5


@dataclass(frozen=True)
class InputTable:
    """This holds the rows of a file, with `file_line`, and refuses those that break a command's rules."""

    path: Path
    frame: pl.DataFrame

    def refuse(self, column: str, faulty: pl.Expr, remedy: str) -> None:
        """Refuse the file if any row is `faulty`. The remedy continues a sentence about the cell's value."""
        faults = self.frame.filter(faulty).select("file_line", column)
        if faults.height:
            lines = [
                f"{self.path}, line {line}, column {column}: {_describe_cell(value)} {remedy}"
                for line, value in faults.head(_FAULTS_SHOWN).rows()
            ]
            if faults.height > _FAULTS_SHOWN:
                lines.append(f"And {faults.height - _FAULTS_SHOWN:,} more like these.")
            raise Refusal(verbatim("\n".join(lines)))

    def require_whole(self, column: str, least: int = 0) -> None:
        value = pl.col(column)
        self.refuse(
            column, (value % 1 != 0) | (value < least), f"is not a count. Write a whole number from {least}."
        )

    def require_events(self, meaning_of_zero: str) -> None:
        remedy = f"is not an event. Write 1 for a failure and 0 for {meaning_of_zero}."
        self.refuse("event", ~pl.col("event").is_in([0.0, 1.0]), remedy)

    def require_distinct(self, column: str) -> None:
        repeated = ~pl.col(column).str.to_lowercase().is_first_distinct()
        self.refuse(column, repeated, "already appears in an earlier row. Give each row its own name.")

    def read_counts(self) -> pl.Series:
        """Return the optional `count` column, in which an empty cell means one."""
        self.require_whole("count")
        return self.frame["count"].fill_null(1)


def read_rows(
    path: Path,
    decimal: DecimalMark | None,
    *,
    texts: Sequence[str] = (),
    numbers: Sequence[str] = (),
    optional: Sequence[str] = (),
    signed: Sequence[str] = (),
) -> InputTable:
    """Read these columns of a file. Numbers below zero are refused, except in the `signed` columns."""
    rows = InputTable(
        path, read_table(path, texts=texts, numbers=numbers, optional=optional, decimal=decimal)
    )
    if rows.frame.is_empty():
        raise Refusal(Message("{path} has no rows below its header. Add the records.", path=path))
    for name in numbers:
        size = pl.col(name).abs()
        if name not in signed:
            rows.refuse(name, pl.col(name) < 0, "is below zero. Correct it.")
        out_of_range = (size > GREATEST) | ((size > 0) & (size < LEAST))
        rows.refuse(name, out_of_range, f"is not from {LEAST:g} to {GREATEST:g}. Use another unit.")
    return rows


def _describe_cell(value: str | float | None) -> str:
    if value is None:
        return "the empty cell"
    return f'"{make_printable(value)}"' if isinstance(value, str) else f"{value:.15g}"

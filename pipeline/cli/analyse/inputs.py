"""Reading a verb's file or workspace. A fault is refused with its line, value and remedy."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from pipeline.cli.analyse.answer import printable
from pipeline.cli.analyse.options import GREATEST, LEAST, DecimalMark
from pipeline.intake.tables import read_table
from pipeline.refusal import Refusal


@dataclass(frozen=True)
class Rows:
    path: Path
    frame: pl.DataFrame

    def refuse(self, column: str, faulty: pl.Expr, remedy: str) -> None:
        faults = self.frame.filter(faulty).select("file_line", column)
        if faults.height:
            lines = [
                f"{self.path}, line {line}, column {column}: {_quoted(value)} {remedy}"
                for line, value in faults.head(5).rows()
            ]
            more = [f"And {faults.height - 5:,} more like these."] if faults.height > 5 else []
            raise Refusal("\n".join(lines + more))

    def whole(self, column: str, least: int = 0) -> None:
        value = pl.col(column)
        self.refuse(
            column, (value % 1 != 0) | (value < least), f"is no count. Write a whole number from {least}."
        )

    def events(self, meaning_of_zero: str) -> None:
        remedy = f"is no event. Write 1 for a failure and 0 for {meaning_of_zero}."
        self.refuse("event", ~pl.col("event").is_in([0.0, 1.0]), remedy)

    def distinct(self, column: str) -> None:
        repeated = ~pl.col(column).str.to_lowercase().is_first_distinct()
        self.refuse(column, repeated, "has an earlier row. Give each its own name.")

    def counts(self) -> pl.Series:
        """The optional `count` column, where an empty cell is one."""
        self.whole("count")
        return self.frame["count"].fill_null(1)


def read_rows(
    path: Path,
    decimal: DecimalMark | None,
    *,
    texts: Sequence[str] = (),
    numbers: Sequence[str] = (),
    optional: Sequence[str] = (),
    signed: Sequence[str] = (),
) -> Rows:
    """Numbers below zero are refused, except in the `signed` columns."""
    rows = Rows(path, read_table(path, texts=texts, numbers=numbers, optional=optional, decimal=decimal))
    if rows.frame.is_empty():
        raise Refusal(f"{path} has no rows below its header. Add the records.")
    for name in numbers:
        size = pl.col(name).abs()
        if name not in signed:
            rows.refuse(name, pl.col(name) < 0, "is below zero. Correct it.")
        out_of_range = (size > GREATEST) | ((size > 0) & (size < LEAST))
        rows.refuse(name, out_of_range, f"is not from {LEAST:g} to {GREATEST:g}. Use another unit.")
    return rows


def _quoted(value: str | float | None) -> str:
    if value is None:
        return "the empty cell"
    return f'"{printable(value)}"' if isinstance(value, str) else f"{value:.15g}"

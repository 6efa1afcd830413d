"""The writer of CSV files that people open in a spreadsheet program."""

import codecs
from collections.abc import Sequence
from typing import IO

import polars as pl

_FORMULA = r"^('*[=+\-@\t\r])"


def write_csv(table: pl.DataFrame, file: IO[bytes], headings: Sequence[str] | None = None) -> None:
    """Write a table, with an apostrophe before text that a spreadsheet would run as a formula.

    Text that already has apostrophes before such a character gets one more, so that taking one off gives
    back exactly what was written. The byte-order mark tells Excel that the file is UTF-8.
    """
    file.write(codecs.BOM_UTF8)
    heading_row = pl.DataFrame([list(headings or table.columns)], orient="row")
    for rows in (heading_row, table):
        guarded = rows.with_columns(
            texts.str.replace(_FORMULA, "'${1}")
            for texts in rows.select(pl.col(pl.String))
            if _has_formula(texts)
        )
        file.flush()
        guarded.write_csv(file, include_header=False, datetime_format="%Y-%m-%dT%H:%M:%S%.fZ")


def _has_formula(texts: pl.Series) -> bool:
    """Return whether a text begins like a formula. Few columns have one, and looking is the faster way."""
    # Each of those characters sorts before the letters, and the least text is quicker still to find.
    return str(texts.min()) < "A" and texts.str.contains(_FORMULA).any()

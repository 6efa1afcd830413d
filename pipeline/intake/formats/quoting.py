"""This module holds the grammar of separated text (RFC 4180), with the slips that exports make.

A quote inside an unquoted cell is an ordinary character, and spaces may stand around a quoted cell.
polars' own reader misjudges both and cannot say on which line a row began, so it is only given rows that
are found regular here.
"""

import polars as pl

_QUOTED = r'"(?:[^"]|"")*"'


def _escape(separator: str) -> str:
    return rf"\x{{{ord(separator):x}}}"


def _build_cell_pattern(separator: str) -> str:
    return rf"(?: *{_QUOTED} *|[^{_escape(separator)}\n]*)"


def _build_ended_cell_pattern(separator: str) -> str:
    return rf"{_build_cell_pattern(separator)}[{_escape(separator)}\n]"


def split_rows(text: str, separator: str, first_line: int) -> pl.DataFrame:
    """Return each `row` with its line end, the number of its `lines` and its `file_line`.

    The text must end in a line end.
    """
    cell = _build_cell_pattern(separator)
    rows = pl.Series("row", [text]).str.extract_all(rf"{cell}(?:{_escape(separator)}{cell})*\n")[0]
    lines = pl.col("row").str.count_matches("\n", literal=True).cast(pl.Int32)
    start = pl.col("lines").cum_sum() - pl.col("lines") + first_line
    return pl.DataFrame({"row": rows}).with_columns(lines=lines).with_columns(file_line=start)


def is_regular(separator: str, width: int) -> pl.Expr:
    """Return whether a row has exactly `width` cells and follows RFC 4180 strictly."""
    cell = rf'(?:{_QUOTED}|[^"{_escape(separator)}\n]*)'
    return pl.col("row").str.contains(rf"^{cell}(?:{_escape(separator)}{cell}){{{width - 1}}}\n$")


def is_blank(separator: str) -> pl.Expr:
    return pl.col("row").str.contains(rf'^(?:[\s\x{{feff}}{_escape(separator)}]|"")*$')


def count_cells(separator: str) -> pl.Expr:
    return pl.col("row").str.count_matches(_build_ended_cell_pattern(separator))


def has_open_quote(separator: str) -> pl.Expr:
    """Return whether a cell of the row starts with a quote that is never closed."""
    opened = pl.element().str.contains('^ *"') & (pl.element().str.count_matches('"', literal=True) % 2 == 1)
    return pl.col("row").str.extract_all(_build_ended_cell_pattern(separator)).list.eval(opened).list.any()


def split_cells(separator: str) -> pl.Expr:
    """Return a row's cells as a list, without their quotes."""
    cell = pl.element().str.head(-1)
    unquoted = cell.str.strip_chars(" ").str.slice(1).str.head(-1).str.replace_all('""', '"', literal=True)
    content = pl.when(cell.str.contains(f"^ *{_QUOTED} *$")).then(unquoted).otherwise(cell)
    return pl.col("row").str.extract_all(_build_ended_cell_pattern(separator)).list.eval(content)

"""The grammar of separated text (RFC 4180), with the slips that exports make.

A quote inside an unquoted cell is an ordinary character, and spaces may stand around a quoted cell.
polars' own reader misjudges both and cannot say on which line a row began, so it is only given rows that
are found regular here.
"""

import polars as pl

_QUOTED = r'"(?:[^"]|"")*"'


def _escaped(separator: str) -> str:
    return rf"\x{{{ord(separator):x}}}"


def _cell(separator: str) -> str:
    return rf"(?: *{_QUOTED} *|[^{_escaped(separator)}\n]*)"


def _ended_cell(separator: str) -> str:
    return rf"{_cell(separator)}[{_escaped(separator)}\n]"


def split_rows(text: str, separator: str, first_line: int) -> pl.DataFrame:
    """`row` with its line end, the `lines` it takes and its `file_line`. `text` ends in a line end."""
    cell = _cell(separator)
    rows = pl.Series("row", [text]).str.extract_all(rf"{cell}(?:{_escaped(separator)}{cell})*\n")[0]
    lines = pl.col("row").str.count_matches("\n", literal=True).cast(pl.Int32)
    start = pl.col("lines").cum_sum() - pl.col("lines") + first_line
    return pl.DataFrame({"row": rows}).with_columns(lines=lines).with_columns(file_line=start)


def is_regular(separator: str, width: int) -> pl.Expr:
    cell = rf'(?:{_QUOTED}|[^"{_escaped(separator)}\n]*)'
    return pl.col("row").str.contains(rf"^{cell}(?:{_escaped(separator)}{cell}){{{width - 1}}}\n$")


def is_blank(separator: str) -> pl.Expr:
    return pl.col("row").str.contains(rf'^(?:[\s\x{{feff}}{_escaped(separator)}]|"")*$')


def cell_count(separator: str) -> pl.Expr:
    return pl.col("row").str.count_matches(_ended_cell(separator))


def has_open_quote(separator: str) -> pl.Expr:
    """A cell starts with a quote that is never closed."""
    opened = pl.element().str.contains('^ *"') & (pl.element().str.count_matches('"', literal=True) % 2 == 1)
    return pl.col("row").str.extract_all(_ended_cell(separator)).list.eval(opened).list.any()


def cells(separator: str) -> pl.Expr:
    cell = pl.element().str.head(-1)
    unquoted = cell.str.strip_chars(" ").str.slice(1).str.head(-1).str.replace_all('""', '"', literal=True)
    each = pl.when(cell.str.contains(f"^ *{_QUOTED} *$")).then(unquoted).otherwise(cell)
    return pl.col("row").str.extract_all(_ended_cell(separator)).list.eval(each)

"""CSV files for people to open in a spreadsheet."""

import polars as pl


def safe_csv(table: pl.DataFrame) -> bytes:
    """Puts an apostrophe before text that a spreadsheet would run as a formula.

    Text that already has apostrophes before such a character gets one more, so that taking one off gives
    back exactly what was written. The byte-order mark tells Excel that the file is UTF-8.
    """
    guarded = table.with_columns(pl.col(pl.String).str.replace(r"^('*[=+\-@\t\r])", "'${1}"))
    return guarded.write_csv().encode("utf-8-sig")

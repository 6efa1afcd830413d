"""This module brings text into the form in which it is compared: trimmed, normalized, and null if empty."""

from collections.abc import Callable, Sequence

import polars as pl

from pipeline.intake.faults import SOURCES_FILE
from pipeline.messages import Message

MISSING_WORDS = ("NA", "N/A", "n/a", "NULL", "Null", "null", "\\N")
IF_EMPTY = Message(
    "If it stands for an empty cell, list it under `missing` in {sources}.", sources=SOURCES_FILE
)
ERROR_CELL = "#ERROR!"
SPREADSHEET_ERROR = (
    r"^#(ERROR!|N/A|NV|REF!|BEZUG!|VALUE!|WERT!|VALEUR!|DIV/0!|NAME\?|NOM\?|NUM!|ZAHL!|NULL!|SPILL!|#{3,})$"
)

_PADDING = r"[\s\x00\x{200b}-\x{200f}\x{feff}]+"
_FEW = 1000
_TIDY = r"^[!-~]([ -~]*[!-~])?$"


def trim_cells(rows: pl.DataFrame) -> pl.DataFrame:
    """Return the rows with every cell trimmed and in Unicode's form NFC. An empty cell becomes null."""
    untidy = rows.select((~pl.exclude("file_line").str.contains(_TIDY)).any()).row(0, named=True)
    return rows.with_columns(
        pl.col(name).str.replace_all(f"^{_PADDING}|{_PADDING}$", "").str.normalize("NFC").replace("", None)
        for name, needed in untidy.items()
        if needed
    )


def clear_missing_words(rows: pl.DataFrame, missing: Sequence[str], verbatim: Sequence[str]) -> pl.DataFrame:
    """Make the words for an empty cell null. In the `verbatim` columns they are text like any other."""
    cell = pl.exclude("file_line")
    marked = rows.select(cell.is_in(list(missing)).any()).row(0, named=True)
    emptied = [name for name, found in marked.items() if found and name not in verbatim]
    return rows.with_columns(pl.when(~pl.col(name).is_in(list(missing))).then(name) for name in emptied)


def normalize_id(cell: pl.Expr) -> pl.Expr:
    """Return the id 5227 for the 5227.0 that a spreadsheet has made of it. 007 and 1.10 stay as they are."""
    return cell.str.replace(r"^(0|[1-9][0-9]*)\.0$", "${1}")


def map_distinct(texts: pl.Series, read: Callable[[pl.Series], pl.DataFrame]) -> pl.DataFrame:
    """Call `read` once for each distinct text, and return its result for every row.

    A null text gives a row of nulls.
    """
    if len(texts) > _FEW and texts[0] is not None and texts.eq_missing(texts[0]).all():
        return pl.DataFrame([column.new_from_index(0, len(texts)) for column in read(texts.head(1))])
    runs = texts.rle_id()
    if len(texts) > _FEW and runs[-1] < len(texts) // 2:
        # Dates and offsets come in long runs, which are far cheaper to find than distinct values.
        return map_distinct(texts.rle().struct.field("value"), read).select(pl.all().gather(runs))
    distinct = texts.drop_nulls().unique()
    places = texts.replace_strict(distinct, pl.int_range(len(distinct), eager=True), return_dtype=pl.UInt32)
    return read(distinct).select(pl.all().gather(places.cast(pl.UInt32)))

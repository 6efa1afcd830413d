"""This module finds a sheet's cells that are merged over several rows.

fastexcel shows all but the top cell of such a range as empty.
"""

import re
import struct
from collections.abc import Iterator

import polars as pl

from pipeline.intake.formats.containers import UnpackedFile, open_zip
from pipeline.intake.formats.sheet_markup import (
    list_sheet_parts,
    parse_column_letters,
    read_ods_cells,
    read_xml_blocks,
)

_RANGES = pl.Schema({"column": pl.Int64, "top": pl.Int32, "bottom": pl.Int32})
_XLSX_RANGE = re.compile(r"""mergeCell\s[^>]*\bref=["']([A-Z]{1,3})([0-9]{1,7}):[A-Z]{1,3}([0-9]{1,7})["']""")
# In BIFF8 this finds the BOF of a worksheet, or a MERGEDCELLS record with its size and its number of ranges.
_XLS_RECORD = re.compile(rb"\x09\x08\x10\x00\x00\x06\x10\x00|\xe5\x00(?=(....))", re.DOTALL)


def find_merged_ranges(content: UnpackedFile, sheet: int) -> pl.DataFrame:
    """Return each range's first `column`, from 0, and its `top` and `bottom` row, from 1.

    The workbook must have been inspected, so that it is known to be safe.
    """
    found = {"xlsx": _find_in_xlsx, "xls": _find_in_xls, "ods": _find_in_ods}[content.format](content, sheet)
    return pl.DataFrame(list(found), schema=_RANGES, orient="row").filter(pl.col("bottom") > pl.col("top"))


def _find_in_xlsx(content: UnpackedFile, sheet: int) -> Iterator[tuple[int, ...]]:
    with open_zip(content.path) as archive:
        for markup in read_xml_blocks(archive, list_sheet_parts(archive)[sheet]):
            for letters, top, bottom in _XLSX_RANGE.findall(markup[0]):
                yield parse_column_letters(letters), int(top), int(bottom)


def _find_in_ods(content: UnpackedFile, sheet: int) -> Iterator[tuple[int, ...]]:
    with open_zip(content.path) as archive:
        if not any(
            markup.str.contains("rows-spanned")[0] for markup in read_xml_blocks(archive, "content.xml")
        ):
            return
        cells = read_ods_cells(archive).filter(pl.col("spanned") > 1, sheet=sheet + 1)
    for last, times, top, spanned in cells.select("column", "times", "file_line", "spanned").rows():
        yield from ((column, top, top + spanned - 1) for column in range(last - times, last))


def _find_in_xls(content: UnpackedFile, sheet: int) -> Iterator[tuple[int, ...]]:
    raw, current_sheet = content.path.read_bytes(), -1
    for record in _XLS_RECORD.finditer(raw):
        if record[1] is None:
            current_sheet += 1
        elif current_sheet == sheet:
            size, count = struct.unpack("<HH", record[1])
            body = raw[record.end() + 4 : record.end() + 2 + size]
            if len(body) == size - 2 and len(body) == 8 * count:
                ranges = struct.iter_unpack("<HHHH", body)
                yield from (
                    (first, top + 1, bottom + 1) for top, bottom, first, last in ranges if first <= last < 256
                )

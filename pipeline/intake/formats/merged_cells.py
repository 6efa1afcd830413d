"""A sheet's ranges that are merged over several rows. fastexcel shows all but their top cell as empty."""

import re
import struct
from collections.abc import Iterator

import polars as pl

from pipeline.intake.formats.containers import Content, open_zip
from pipeline.intake.formats.sheet_markup import column_of, ods_cells, sheet_parts, xml_blocks

_RANGES = pl.Schema({"column": pl.Int64, "top": pl.Int32, "bottom": pl.Int32})
_XLSX = re.compile(r"""mergeCell\s[^>]*\bref=["']([A-Z]{1,3})([0-9]{1,7}):[A-Z]{1,3}([0-9]{1,7})["']""")
# BIFF8: the BOF of a worksheet, and a MERGEDCELLS record with its size and its number of ranges.
_XLS = re.compile(rb"\x09\x08\x10\x00\x00\x06\x10\x00|\xe5\x00(?=(....))", re.DOTALL)


def merged_ranges(content: Content, sheet: int) -> pl.DataFrame:
    """The first `column` from 0, and the `top` and `bottom` row from 1. The workbook has been inspected."""
    found = {"xlsx": _of_xlsx, "xls": _of_xls, "ods": _of_ods}[content.format](content, sheet)
    return pl.DataFrame(list(found), schema=_RANGES, orient="row").filter(pl.col("bottom") > pl.col("top"))


def _of_xlsx(content: Content, sheet: int) -> Iterator[tuple[int, ...]]:
    with open_zip(content.path) as archive:
        for markup in xml_blocks(archive, sheet_parts(archive)[sheet]):
            for letters, top, bottom in _XLSX.findall(markup[0]):
                yield column_of(letters), int(top), int(bottom)


def _of_ods(content: Content, sheet: int) -> Iterator[tuple[int, ...]]:
    with open_zip(content.path) as archive:
        if not any(markup.str.contains("rows-spanned")[0] for markup in xml_blocks(archive, "content.xml")):
            return
        cells = ods_cells(archive).filter(pl.col("spanned") > 1, sheet=sheet + 1)
    for last, times, top, spanned in cells.select("column", "times", "file_line", "spanned").rows():
        yield from ((column, top, top + spanned - 1) for column in range(last - times, last))


def _of_xls(content: Content, sheet: int) -> Iterator[tuple[int, ...]]:
    raw, reached = content.path.read_bytes(), -1
    for found in _XLS.finditer(raw):
        reached += found[1] is None
        if found[1] and reached == sheet:
            size, count = struct.unpack("<HH", found[1])
            body = raw[found.end() + 4 : found.end() + 2 + size]
            if len(body) == size - 2 == 8 * count:
                ranges = struct.iter_unpack("<HHHH", body)
                yield from (
                    (first, top + 1, bottom + 1) for top, bottom, first, last in ranges if first <= last < 256
                )

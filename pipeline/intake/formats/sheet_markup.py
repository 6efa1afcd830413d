"""This module inspects a workbook's own markup before fastexcel loads it.

fastexcel reads an error cell, and in ods a time cell, as an empty one. It also allocates every cell between
the first and the last that is filled, which ends the process if one stands in the sheet's far corner.

The `inspect` functions refuse an oversized workbook, and return the cells that fastexcel would lose. Each has
its `sheet` and `column`, counted from 0, its `file_line` and its `text`.
"""

import re
import struct
import zipfile
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree
from xml.parsers import expat

import polars as pl

from pipeline.intake import limits
from pipeline.intake.faults import UnreadableFile
from pipeline.intake.formats.containers import open_zip, refuse_if_too_large
from pipeline.intake.formats.header import refuse_if_too_wide
from pipeline.intake.values.cells import ERROR_CELL
from pipeline.intake.values.times import format_duration
from pipeline.messages import Message

DAMAGED = Message("is a workbook that is cut off, damaged or protected by a password")
SAVE_AGAIN = Message("Open it and save it again, as xlsx or CSV.")
_LOST_CELLS = pl.Schema({"sheet": pl.Int32, "column": pl.Int32, "file_line": pl.Int32, "text": pl.String})

_CELL = r"<(?:\w+:)?c\s[^>]*"
_FILLED = rf"{_CELL}[^/>]>"
_ERROR = rf"""{_CELL}\bt=["']e["'][^>]*>"""
_NEVER_CALCULATED = rf"{_CELL}><(?:\w+:)?f[^>]*>[^<]*</(?:\w+:)?f>(?:<v ?/>|<v></v>)?</(?:\w+:)?c>"
_PLACE = r"""\br=["'](?P<letters>[A-Z]{1,3})(?P<file_line>[0-9]{1,9})["']"""
_ODS_TAG = r"<table:(?:table|table-row|(?:covered-)?table-cell)(?:[\s/][^>]*)?>"
_ODS_LEVELS = pl.Enum(["", "-row", "-cell"])
_ISO_DURATION = r"^P(?:([0-9]{1,5})D)?T?(?:([0-9]{1,7})H)?(?:([0-9]{1,7})M)?(?:([0-9]{1,7}(?:\.[0-9]+)?)S)?$"
# In BIFF8 this finds the BOF of a worksheet, a BOOLERR that is an error, or a FORMULA whose result is one.
_XLS_RECORD = re.compile(
    rb"\x09\x08\x10\x00\x00\x06\x10\x00|\x05\x02\x08\x00(?P<value>...\x00)...\x01"
    rb"|\x06\x00..(?P<formula>...\x00)..\x02\x00.\x00\x00\x00\xff\xff",
    re.DOTALL,
)


def inspect_xlsx(path: Path, *, thorough: bool) -> pl.DataFrame:
    """Return the failed cells. With `thorough`, also find those that do not state their place."""
    lost = [pl.DataFrame(schema=_LOST_CELLS)]
    with open_zip(path) as archive:
        refuse_large_parts(archive, path)
        try:
            for sheet, part in enumerate(list_sheet_parts(archive)):
                unusual = thorough and any(_is_unusual(markup) for markup in read_xml_blocks(archive, part))
                find_cells = _find_failed_cells_by_parsing if unusual else _find_failed_cells
                for cells in find_cells(archive, part):
                    cells = cells.with_columns(sheet=sheet, text=pl.lit(ERROR_CELL))
                    lost.append(cells.select(_LOST_CELLS.names()).cast(_LOST_CELLS))
        except (LookupError, ValueError, ElementTree.ParseError, expat.ExpatError):
            raise UnreadableFile(DAMAGED, SAVE_AGAIN) from None
    return pl.concat(lost)


def inspect_ods(path: Path) -> pl.DataFrame:
    with open_zip(path) as archive:
        refuse_large_parts(archive, path)
        _refuse_broken_xml(archive, "content.xml")
        cells, times = read_ods_cells(archive), pl.col("times")
    for _, rows, columns in cells.group_by("sheet").agg(pl.col("file_line", "column").max()).rows():
        _refuse_large_sheet(rows, columns)
    lost = cells.drop_nulls("text").with_columns(
        sheet=pl.col("sheet").cast(pl.Int32) - 1,
        column=pl.int_ranges(pl.col("column") - times, "column"),
        file_line=pl.int_ranges(pl.col("file_line") - pl.col("height") + 1, pl.col("file_line") + 1),
    )
    return lost.explode("column").explode("file_line").select(_LOST_CELLS.names()).cast(_LOST_CELLS)


def read_ods_cells(archive: zipfile.ZipFile) -> pl.DataFrame:
    """Return the filled cells, with `sheet` and `column` counted from 1."""
    tags = pl.concat(map(_extract_ods_tags, read_xml_blocks(archive, "content.xml")))
    level, times = pl.col("level"), pl.col("times")
    tags = tags.with_columns(sheet=(level == "").cum_sum(), row=(level == "-row").cum_sum())
    return tags.with_columns(
        height=times.first().over("row"),
        file_line=(times * (level == "-row")).cum_sum().over("sheet"),
        column=(times * (level == "-cell")).cum_sum().over("row"),
    ).filter("filled")


def inspect_xls(path: Path) -> pl.DataFrame:
    """Return the failed cells. The format's own bounds keep a sheet small enough."""
    lost, sheet = [], -1
    for found in _XLS_RECORD.finditer(path.read_bytes()):
        if place := found["value"] or found["formula"]:
            row, column = struct.unpack("<HH", place)
            lost.append((sheet, column, row + 1, ERROR_CELL))
        else:
            sheet += 1
    return pl.DataFrame(lost, schema=_LOST_CELLS, orient="row")


def _extract_ods_tags(markup: pl.Series) -> pl.DataFrame:
    """Return the tags of sheets, rows and cells in order. A row or a cell is repeated `times` times."""
    tag = pl.first()
    times = tag.str.extract(r"""number-(?:rows|columns)-repeated=["']([0-9]{1,10})""").cast(pl.Int64)
    written = tag.str.extract(r"""office:time-value=["']([^"']*)""")
    parts = written.str.extract_groups(_ISO_DURATION).struct
    seconds = pl.sum_horizontal(
        parts[index].cast(pl.Float64) * size for index, size in enumerate((86400, 3600, 60, 1))
    )
    clock = format_duration(pl.duration(milliseconds=(seconds * 1000).round().cast(pl.Int64)))
    failed = tag.str.contains("""calcext:value-type=["']error""")
    return pl.DataFrame({"tag": markup.str.extract_all(_ODS_TAG)[0]}).select(
        level=tag.str.extract(r"table(|-row|-cell)[\s/>]").cast(_ODS_LEVELS),
        times=times.fill_null(1),
        spanned=tag.str.extract(r"""number-rows-spanned=["']([0-9]{1,7})""").cast(pl.Int64),
        filled=tag.str.contains("office:value-type", literal=True),
        text=pl.when(failed)
        .then(pl.lit(ERROR_CELL))
        .when(written.str.contains(_ISO_DURATION))
        .then(clock)
        .otherwise(written),
    )


def read_xml_blocks(archive: zipfile.ZipFile, part: str) -> Iterator[pl.Series]:
    """Yield the XML of a part of the archive, in pieces that end with a row."""
    rest = b""
    with archive.open(part) as file:
        while block := file.read(8 * limits.MIB):
            whole, end, rest = (rest + block).rpartition(b"row>")
            if len(rest) > 64 * limits.MIB:
                raise UnreadableFile(DAMAGED, SAVE_AGAIN)
            yield pl.Series([(whole + end).decode("utf-8", "replace")])
    yield pl.Series([rest.decode("utf-8", "replace")])


def refuse_large_parts(archive: zipfile.ZipFile, path: Path) -> None:
    if any(member.flag_bits & 1 for member in archive.infolist()):
        raise UnreadableFile(DAMAGED, SAVE_AGAIN)
    unpacked = sum(member.file_size for member in archive.infolist())
    refuse_if_too_large(unpacked, path.stat().st_size, limits.WORKBOOK_BYTES)
    # This reader stops at a part's declared size and then checks it. fastexcel would read on.
    if archive.testzip():
        raise UnreadableFile(DAMAGED, SAVE_AGAIN)


def _refuse_broken_xml(archive: zipfile.ZipFile, part: str) -> None:
    """Refuse XML that is not well formed. fastexcel hangs on an ods whose XML ends inside a table."""
    with archive.open(part) as file:
        try:
            expat.ParserCreate().ParseFile(file)
        except (expat.ExpatError, LookupError, ValueError):
            raise UnreadableFile(DAMAGED, SAVE_AGAIN) from None


def _refuse_large_sheet(rows: int, columns: int) -> None:
    refuse_if_too_wide(columns)
    if rows * columns > limits.SHEET_CELLS:
        problem = Message(
            "has a sheet of {rows} × {columns} cells, and the limit is {limit}",
            rows=rows,
            columns=columns,
            limit=limits.SHEET_CELLS,
        )
        raise UnreadableFile(problem, Message("Clear stray cells far from the table, or save it as CSV."))


def list_sheet_parts(archive: zipfile.ZipFile) -> list[str]:
    """Return the path of each sheet's XML in an xlsx archive, in the order of the sheets."""

    def read_attributes(part: str, tag: str) -> Iterator[dict[str, str]]:
        with archive.open(part) as file:
            for _, element in ElementTree.iterparse(file):
                if element.tag.rpartition("}")[2] == tag:
                    yield {key.rpartition("}")[2]: value for key, value in element.attrib.items()}

    targets = {
        link["Id"]: link["Target"] for link in read_attributes("xl/_rels/workbook.xml.rels", "Relationship")
    }
    parts = [targets[sheet["id"]] for sheet in read_attributes("xl/workbook.xml", "sheet")]
    return ["xl/" + re.sub(r"^/?xl/|^/", "", part) for part in parts]


def _find_failed_cells(archive: zipfile.ZipFile, part: str) -> Iterator[pl.DataFrame]:
    """Yield the places of error cells and of formulas that were never calculated."""
    rows = columns = 0
    for markup in read_xml_blocks(archive, part):
        filled = _extract_places(markup.str.extract_all(_FILLED)[0])
        rows = max([rows, *filled["file_line"].top_k(1)])
        columns = max([columns, *filled["column"].top_k(1) + 1])
        _refuse_large_sheet(rows, columns)
        yield _extract_places(markup.str.extract_all(_ERROR)[0])
        formulas = markup.str.extract_all(_NEVER_CALCULATED)[0]
        # A formula whose result is the empty text has the type "str".
        yield _extract_places(formulas.filter(~formulas.str.contains('t="str"')))


def _is_unusual(markup: pl.Series) -> bool:
    """Return whether a cell leaves out its place, or a shared formula its text, as ECMA-376 allows."""
    placed = markup.str.count_matches(rf"""{_CELL}\br=["']""")[0]
    unplaced = markup.str.count_matches(r"<(?:\w+:)?c[\s/>]")[0] > placed
    return bool(unplaced or markup.str.contains(r"<(?:\w+:)?f\b[^>]*/>\s*(?:<v ?/>|<v></v>)?\s*</")[0])


def _find_failed_cells_by_parsing(archive: zipfile.ZipFile, part: str) -> Iterator[pl.DataFrame]:
    """Find the failed cells the slow way. A row or a cell with no place follows the one before it."""
    failed: list[tuple[int, int]] = []
    row = column = widest = 0
    cell_type, current_tag, contents = "", "", set[str]()

    def start_element(tag: str, attributes: dict[str, str]) -> None:
        nonlocal row, column, cell_type, current_tag
        current_tag = tag.rpartition(":")[2]
        if current_tag == "row":
            row, column = int(attributes.get("r", row + 1)), -1
        elif current_tag == "c":
            letters = attributes.get("r", "").rstrip("0123456789")
            column, cell_type = (
                parse_column_letters(letters[:4]) if letters else column + 1,
                attributes.get("t", ""),
            )
            contents.clear()
        elif current_tag in ("f", "is"):
            contents.add(current_tag)

    def end_element(tag: str) -> None:
        nonlocal current_tag, widest
        current_tag = ""
        if tag.rpartition(":")[2] == "c" and contents:
            widest = max(widest, column + 1)
            _refuse_large_sheet(row, widest)
            if cell_type == "e" or (contents == {"f"} and cell_type != "str"):
                failed.append((row, column))

    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = start_element, end_element
    parser.CharacterDataHandler = lambda text: contents.add("v") if current_tag == "v" else None
    with archive.open(part) as file:
        parser.ParseFile(file)
    yield pl.DataFrame(failed, schema={"file_line": pl.Int32, "column": pl.Int32}, orient="row")


def _extract_places(cells: pl.Series) -> pl.DataFrame:
    found = cells.str.extract_groups(_PLACE).struct.unnest().drop_nulls()
    columns = {letters: parse_column_letters(letters) for letters in found["letters"].unique()}
    column = pl.col("letters").replace_strict(columns, default=None, return_dtype=pl.Int32)
    return found.select(pl.col("file_line").cast(pl.Int32), column=column).cast({"column": pl.Int32})


def parse_column_letters(letters: str) -> int:
    """Return the index of a column, so that A gives 0 and AA gives 26."""
    return sum((ord(letter) - ord("A") + 1) * 26**power for power, letter in enumerate(letters[::-1])) - 1

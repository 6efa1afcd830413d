"""What fastexcel does not tell, taken from a workbook's own markup before it is loaded.

It reads an error cell, and in ods a time cell, as an empty one. And it allocates every cell between the first
and the last that is filled, which ends the process if one stands at the sheet's far corner.

The `inspect` functions refuse an oversized workbook, and give the cells that fastexcel would lose:
`sheet` and `column` from 0, `file_line` and `text`.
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
from pipeline.intake.faults import Unreadable
from pipeline.intake.formats.containers import open_zip, refuse_if_too_large
from pipeline.intake.formats.header import refuse_if_too_wide
from pipeline.intake.values.cells import ERROR_CELL
from pipeline.intake.values.times import duration_text
from pipeline.messages import Message

DAMAGED = Message("is a workbook that is cut off, damaged or protected by a password")
SAVE_AGAIN = Message("Open it and save it again, as xlsx or CSV.")
_LOST = pl.Schema({"sheet": pl.Int32, "column": pl.Int32, "file_line": pl.Int32, "text": pl.String})

_CELL = r"<(?:\w+:)?c\s[^>]*"
_FILLED = rf"{_CELL}[^/>]>"
_ERROR = rf"""{_CELL}\bt=["']e["'][^>]*>"""
_NEVER_CALCULATED = rf"{_CELL}><(?:\w+:)?f[^>]*>[^<]*</(?:\w+:)?f>(?:<v ?/>|<v></v>)?</(?:\w+:)?c>"
_PLACE = r"""\br=["'](?P<letters>[A-Z]{1,3})(?P<file_line>[0-9]{1,9})["']"""
_ODS_TAG = r"<table:(?:table|table-row|(?:covered-)?table-cell)(?:[\s/][^>]*)?>"
_ODS_LEVELS = pl.Enum(["", "-row", "-cell"])
_ISO_DURATION = r"^P(?:([0-9]{1,5})D)?T?(?:([0-9]{1,7})H)?(?:([0-9]{1,7})M)?(?:([0-9]{1,7}(?:\.[0-9]+)?)S)?$"
# BIFF8: the BOF of a worksheet, a BOOLERR that is an error, and a FORMULA whose result is one.
_XLS_RECORD = re.compile(
    rb"\x09\x08\x10\x00\x00\x06\x10\x00|\x05\x02\x08\x00(?P<value>...\x00)...\x01"
    rb"|\x06\x00..(?P<formula>...\x00)..\x02\x00.\x00\x00\x00\xff\xff",
    re.DOTALL,
)


def inspect_xlsx(path: Path, *, thorough: bool) -> pl.DataFrame:
    lost = [pl.DataFrame(schema=_LOST)]
    with open_zip(path) as archive:
        _refuse_large_parts(archive, path)
        try:
            for sheet, part in enumerate(sheet_parts(archive)):
                unusual = thorough and any(_is_unusual(markup) for markup in xml_blocks(archive, part))
                for cells in (_counted_failed_cells if unusual else _failed_cells)(archive, part):
                    cells = cells.with_columns(sheet=sheet, text=pl.lit(ERROR_CELL))
                    lost.append(cells.select(_LOST.names()).cast(_LOST))
        except (LookupError, ValueError, ElementTree.ParseError, expat.ExpatError):
            raise Unreadable(DAMAGED, SAVE_AGAIN) from None
    return pl.concat(lost)


def inspect_ods(path: Path) -> pl.DataFrame:
    with open_zip(path) as archive:
        _refuse_large_parts(archive, path)
        _refuse_broken_xml(archive, "content.xml")
        cells, times = ods_cells(archive), pl.col("times")
    for _, rows, columns in cells.group_by("sheet").agg(pl.col("file_line", "column").max()).rows():
        _refuse_large_sheet(rows, columns)
    lost = cells.drop_nulls("text").with_columns(
        sheet=pl.col("sheet").cast(pl.Int32) - 1,
        column=pl.int_ranges(pl.col("column") - times, "column"),
        file_line=pl.int_ranges(pl.col("file_line") - pl.col("height") + 1, pl.col("file_line") + 1),
    )
    return lost.explode("column").explode("file_line").select(_LOST.names()).cast(_LOST)


def ods_cells(archive: zipfile.ZipFile) -> pl.DataFrame:
    """The filled ones, with `sheet` and `column` from 1."""
    tags = pl.concat(map(_ods_tags, xml_blocks(archive, "content.xml")))
    level, times = pl.col("level"), pl.col("times")
    tags = tags.with_columns(sheet=(level == "").cum_sum(), row=(level == "-row").cum_sum())
    return tags.with_columns(
        height=times.first().over("row"),
        file_line=(times * (level == "-row")).cum_sum().over("sheet"),
        column=(times * (level == "-cell")).cum_sum().over("row"),
    ).filter("filled")


def inspect_xls(path: Path) -> pl.DataFrame:
    """The format's own bounds keep an xls sheet small enough."""
    lost, sheet = [], -1
    for found in _XLS_RECORD.finditer(path.read_bytes()):
        if place := found["value"] or found["formula"]:
            row, column = struct.unpack("<HH", place)
            lost.append((sheet, column, row + 1, ERROR_CELL))
        else:
            sheet += 1
    return pl.DataFrame(lost, schema=_LOST, orient="row")


def _ods_tags(markup: pl.Series) -> pl.DataFrame:
    """Sheets, rows and cells in order. A row or a cell stands for `times` of its like."""
    tag = pl.first()
    times = tag.str.extract(r"""number-(?:rows|columns)-repeated=["']([0-9]{1,10})""").cast(pl.Int64)
    written = tag.str.extract(r"""office:time-value=["']([^"']*)""")
    parts = written.str.extract_groups(_ISO_DURATION).struct
    seconds = pl.sum_horizontal(
        parts[n].cast(pl.Float64) * size for n, size in enumerate((86400, 3600, 60, 1))
    )
    clock = duration_text(pl.duration(milliseconds=(seconds * 1000).round().cast(pl.Int64)))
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


def xml_blocks(archive: zipfile.ZipFile, part: str) -> Iterator[pl.Series]:
    """The part's XML in pieces that end with a row."""
    rest = b""
    with archive.open(part) as file:
        while block := file.read(8 * limits.MIB):
            whole, end, rest = (rest + block).rpartition(b"row>")
            if len(rest) > 64 * limits.MIB:
                raise Unreadable(DAMAGED, SAVE_AGAIN)
            yield pl.Series([(whole + end).decode("utf-8", "replace")])
    yield pl.Series([rest.decode("utf-8", "replace")])


def _refuse_large_parts(archive: zipfile.ZipFile, path: Path) -> None:
    if any(member.flag_bits & 1 for member in archive.infolist()):
        raise Unreadable(DAMAGED, SAVE_AGAIN)
    unpacked = sum(member.file_size for member in archive.infolist())
    refuse_if_too_large(unpacked, path.stat().st_size, limits.WORKBOOK_BYTES)
    # This reader stops at a part's declared size and then checks it. fastexcel would read on.
    if archive.testzip():
        raise Unreadable(DAMAGED, SAVE_AGAIN)


def _refuse_broken_xml(archive: zipfile.ZipFile, part: str) -> None:
    """fastexcel never returns from an ods whose XML ends inside a table."""
    with archive.open(part) as file:
        try:
            expat.ParserCreate().ParseFile(file)
        except (expat.ExpatError, LookupError, ValueError):
            raise Unreadable(DAMAGED, SAVE_AGAIN) from None


def _refuse_large_sheet(rows: int, columns: int) -> None:
    refuse_if_too_wide(columns)
    if rows * columns > limits.SHEET_CELLS:
        problem = Message(
            "has a sheet of {rows} × {columns} cells, and the limit is {limit}",
            rows=rows,
            columns=columns,
            limit=limits.SHEET_CELLS,
        )
        raise Unreadable(problem, Message("Clear stray cells far from the table, or save it as CSV."))


def sheet_parts(archive: zipfile.ZipFile) -> list[str]:
    def elements(part: str, tag: str) -> Iterator[dict[str, str]]:
        with archive.open(part) as file:
            for _, element in ElementTree.iterparse(file):
                if element.tag.rpartition("}")[2] == tag:
                    yield {key.rpartition("}")[2]: value for key, value in element.attrib.items()}

    targets = {link["Id"]: link["Target"] for link in elements("xl/_rels/workbook.xml.rels", "Relationship")}
    parts = [targets[sheet["id"]] for sheet in elements("xl/workbook.xml", "sheet")]
    return ["xl/" + re.sub(r"^/?xl/|^/", "", part) for part in parts]


def _failed_cells(archive: zipfile.ZipFile, part: str) -> Iterator[pl.DataFrame]:
    rows = columns = 0
    for markup in xml_blocks(archive, part):
        filled = _places(markup.str.extract_all(_FILLED)[0])
        rows, columns = (
            max([rows, *filled["file_line"].top_k(1)]),
            max([columns, *filled["column"].top_k(1) + 1]),
        )
        _refuse_large_sheet(rows, columns)
        yield _places(markup.str.extract_all(_ERROR)[0])
        formulas = markup.str.extract_all(_NEVER_CALCULATED)[0]
        # A formula whose result is the empty text has the type "str".
        yield _places(formulas.filter(~formulas.str.contains('t="str"')))


def _is_unusual(markup: pl.Series) -> bool:
    """ECMA-376 lets a cell leave out its place, and a shared formula its text."""
    placed = markup.str.count_matches(rf"""{_CELL}\br=["']""")[0]
    unplaced = markup.str.count_matches(r"<(?:\w+:)?c[\s/>]")[0] > placed
    return bool(unplaced or markup.str.contains(r"<(?:\w+:)?f\b[^>]*/>\s*(?:<v ?/>|<v></v>)?\s*</")[0])


def _counted_failed_cells(archive: zipfile.ZipFile, part: str) -> Iterator[pl.DataFrame]:
    """The slow way. A row or a cell with no place follows the one before it."""
    failed: list[tuple[int, int]] = []
    row = column = widest = 0
    type, within, seen = "", "", set[str]()

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal row, column, type, within
        within = tag.rpartition(":")[2]
        if within == "row":
            row, column = int(attributes.get("r", row + 1)), -1
        elif within == "c":
            letters = attributes.get("r", "").rstrip("0123456789")
            column, type = column_of(letters[:4]) if letters else column + 1, attributes.get("t", "")
            seen.clear()
        elif within in ("f", "is"):
            seen.add(within)

    def end(tag: str) -> None:
        nonlocal within, widest
        within = ""
        if tag.rpartition(":")[2] == "c" and seen:
            widest = max(widest, column + 1)
            _refuse_large_sheet(row, widest)
            if type == "e" or (seen == {"f"} and type != "str"):
                failed.append((row, column))

    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = lambda text: seen.add("v") if within == "v" else None
    with archive.open(part) as file:
        parser.ParseFile(file)
    yield pl.DataFrame(failed, schema={"file_line": pl.Int32, "column": pl.Int32}, orient="row")


def _places(cells: pl.Series) -> pl.DataFrame:
    found = cells.str.extract_groups(_PLACE).struct.unnest().drop_nulls()
    columns = {letters: column_of(letters) for letters in found["letters"].unique()}
    column = pl.col("letters").replace_strict(columns, default=None, return_dtype=pl.Int32)
    return found.select(pl.col("file_line").cast(pl.Int32), column=column).cast({"column": pl.Int32})


def column_of(letters: str) -> int:
    return sum((ord(letter) - ord("A") + 1) * 26**power for power, letter in enumerate(letters[::-1])) - 1

"""What fastexcel does not tell, taken from a workbook's XML before it is loaded.

It reads an error cell as an empty one, and it allocates every cell between the first and the last that is
filled, which ends the process if one stands at the sheet's far corner.
"""

import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree
from xml.parsers import expat

import polars as pl

from pipeline.intake import limits
from pipeline.intake.containers import open_zip, refuse_if_too_large
from pipeline.intake.faults import Unreadable
from pipeline.intake.header import refuse_if_too_wide

DAMAGED = "is a workbook that is cut off, damaged or protected by a password"
SAVE_AGAIN = "Open it and save it again, as xlsx or CSV."

_CELL = r"<(?:\w+:)?c\s[^>]*"
_FILLED = rf"{_CELL}[^/>]>"
_ERROR = rf"""{_CELL}\bt=["']e["'][^>]*>"""
_NEVER_CALCULATED = rf"{_CELL}><(?:\w+:)?f[^>]*>[^<]*</(?:\w+:)?f>(?:<v ?/>|<v></v>)?</(?:\w+:)?c>"
_PLACE = r"""\br=["'](?P<letters>[A-Z]{1,3})(?P<line>[0-9]{1,9})["']"""

ErrorCells = dict[int, list[int]]
"""The lines with an error, by column from 0."""


def inspect_xlsx(path: Path) -> dict[str, ErrorCells]:
    """Refuses an oversized workbook, and gives each sheet's error cells."""
    with open_zip(path) as archive:
        _refuse_large_parts(archive, path)
        try:
            return {name: _inspect_sheet(archive, part) for name, part in _sheet_parts(archive).items()}
        except (KeyError, ElementTree.ParseError):
            raise Unreadable(DAMAGED, SAVE_AGAIN) from None


def inspect_ods(path: Path) -> None:
    """Refuses an oversized workbook. In ods a few bytes can repeat a row or a cell a million times."""
    row = column = width = 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal row, column, width
        if tag == "table:table":
            row = width = 0
        elif tag == "table:table-row":
            row, column = row + int(attributes.get("table:number-rows-repeated", 1)), 0
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            column += int(attributes.get("table:number-columns-repeated", 1))
            if "office:value-type" in attributes:
                width = max(width, column)
                _refuse_large_sheet(row, width)

    parser = expat.ParserCreate()
    parser.StartElementHandler = start
    with open_zip(path) as archive, archive.open("content.xml") as content:
        _refuse_large_parts(archive, path)
        try:
            parser.ParseFile(content)
        except (expat.ExpatError, ValueError):
            raise Unreadable(DAMAGED, SAVE_AGAIN) from None


def _refuse_large_parts(archive: zipfile.ZipFile, path: Path) -> None:
    unpacked = sum(member.file_size for member in archive.infolist())
    refuse_if_too_large(unpacked, path.stat().st_size, limits.WORKBOOK_BYTES)
    # This reader stops at a part's declared size and then checks it. fastexcel would read on.
    if archive.testzip():
        raise Unreadable(DAMAGED, SAVE_AGAIN)


def _refuse_large_sheet(rows: int, columns: int) -> None:
    refuse_if_too_wide(columns)
    if rows * columns > limits.SHEET_CELLS:
        problem = f"has a sheet of {rows:,} × {columns:,} cells, and the limit is {limits.SHEET_CELLS:,}"
        raise Unreadable(problem, "Clear stray cells far from the table, or save it as CSV.")


def _sheet_parts(archive: zipfile.ZipFile) -> dict[str, str]:
    def elements(part: str, tag: str) -> Iterator[dict[str, str]]:
        with archive.open(part) as file:
            for _, element in ElementTree.iterparse(file):
                if element.tag.rpartition("}")[2] == tag:
                    yield {key.rpartition("}")[2]: value for key, value in element.attrib.items()}

    targets = {link["Id"]: link["Target"] for link in elements("xl/_rels/workbook.xml.rels", "Relationship")}
    parts = {sheet["name"]: targets[sheet["id"]] for sheet in elements("xl/workbook.xml", "sheet")}
    return {name: "xl/" + re.sub(r"^/?xl/|^/", "", part) for name, part in parts.items()}


def _inspect_sheet(archive: zipfile.ZipFile, part: str) -> ErrorCells:
    errors: ErrorCells = {}
    rows = columns = 0
    rest = b""
    with archive.open(part) as file:
        while block := file.read(8 * limits.MIB):
            whole, end, rest = (rest + block).rpartition(b"row>")
            markup = pl.Series([(whole + end).decode("utf-8", "replace")])
            filled = _places(markup.str.extract_all(_FILLED)[0])
            rows = max([rows, *filled["line"].top_k(1)])
            columns = max([columns, *(_column(letters) + 1 for letters in filled["letters"].unique())])
            _refuse_large_sheet(rows, columns)
            formulas = markup.str.extract_all(_NEVER_CALCULATED)[0]
            # A formula whose result is the empty text has the type "str".
            found = markup.str.extract_all(_ERROR)[0].append(
                formulas.filter(~formulas.str.contains('t="str"'))
            )
            for letters, lines in _places(found).group_by("letters").agg("line").rows():
                errors.setdefault(_column(letters), []).extend(lines)
    return errors


def _places(cells: pl.Series) -> pl.DataFrame:
    return cells.str.extract_groups(_PLACE).struct.unnest().drop_nulls().cast({"line": pl.Int32})


def _column(letters: str) -> int:
    return sum((ord(letter) - ord("A") + 1) * 26**power for power, letter in enumerate(reversed(letters))) - 1

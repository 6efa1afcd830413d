"""This module reads CSV and its relatives. It finds the separator and the header, and each row's line."""

import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl

from checks import understood
from pipeline.intake import limits
from pipeline.intake.collector import FaultCollector
from pipeline.intake.faults import SOURCES_FILE, UnreadableFile
from pipeline.intake.formats import encodings, quoting
from pipeline.intake.formats.containers import COPY_AGAIN
from pipeline.intake.formats.continued import CONTINUATION, append_continuations
from pipeline.intake.formats.grid import Batches, Grid, RowBatch, name_columns
from pipeline.intake.formats.header import (
    NO_HEADER,
    Header,
    NumberedRow,
    WantedColumns,
    find_header,
    make_header_fault,
    refuse_if_too_wide,
)
from pipeline.messages import Message, join_messages

_SEPARATORS = {
    ",": Message("comma"),
    ";": Message("semicolon"),
    "\t": Message.in_context("separator", "tab"),
    "|": Message.in_context("separator", "bar"),
}
_SAMPLE_LINES = limits.LINES_ABOVE_HEADER + 50
_SAMPLE_BYTES = limits.MIB // 4
_ROW_TEXT = pl.col("row").str.strip_suffix("\n").alias("value")


def open_delimited(path: Path, wanted: WantedColumns, *, continued: bool = False) -> Grid:
    """Open a UTF-8 file with the first separator under which the wanted header is found."""
    start = next((block.text for block in encodings.read_line_blocks(path, _SAMPLE_BYTES)), b"")
    lines = start.decode().split("\n", _SAMPLE_LINES)[:_SAMPLE_LINES]
    sample = "\n".join(lines) + "\n"
    sep_line = re.match(r'"?sep=([^\w"\n])', sample, re.IGNORECASE)
    if sep_line and sep_line[1].isascii():
        separators = [sep_line[1]]
    else:
        separators = sorted(_SEPARATORS, key=sample.count, reverse=True)
    if wanted.by_position_only:
        separators = [max(separators, key=lambda separator: _rate_separator(sample, separator))]
    tried: list[NumberedRow] = []
    for separator in separators:
        split = quoting.split_rows(sample, separator, 1).with_columns(cells=quoting.split_cells(separator))
        rows = split.select("file_line", "cells").rows()
        if sep_line and not wanted.header:
            rows = rows[1:]
        if header := find_header(rows[: limits.LINES_ABOVE_HEADER + 1], wanted):
            header_lines = split.filter(file_line=header.line)["lines"].item() if header.is_present else 1
            first_body_line = header.line + header_lines
            body = [cells for line, cells in rows if line >= first_body_line]
            width = _find_width(header, [cells for cells in body if len(cells) > 1 or not continued])
            titles = [f"{line}\n" for line in lines[: max(header.line - 1, 0)]]
            file = _DelimitedFile(
                path,
                separator,
                header,
                first_body_line,
                width,
                titles,
                wanted.short_rows,
                continued and width > 1,
            )
            header_line = Message("line {line:d}", line=header.line) if header.is_present else NO_HEADER
            facts = {
                understood.SEPARATOR: _SEPARATORS.get(separator, separator),
                understood.HEADER: header_line,
            }
            return Grid(header, file.read_batches, facts, point_is_usual=separator == ",")
        tried += rows
    refuse_if_too_wide(max((len(cells) for _, cells in tried), default=0))
    raise make_header_fault(tried, wanted)


def _rate_separator(sample: str, separator: str) -> tuple[bool, float, bool, int]:
    """Rate a separator by how many rows it gives the same number of cells.

    This serves if no name is wanted.
    """
    rows = quoting.split_rows(sample, separator, 1).filter(pl.col("row") != "\n")
    widths = Counter(rows.select(quoting.count_cells(separator)).to_series())
    width, count = widths.most_common(1)[0] if widths else (0, 0)
    # Decimal commas can be as regular as the semicolons between them.
    return width > 1, round(count / max(rows.height, 1), 1), separator != ",", width


def _find_width(header: Header, rows: list[list[str]]) -> int:
    """Return the number of cells in a row. A separator may trail only the header, or only the records."""
    named = max(place for place, cell in enumerate(header.cells, start=1) if cell)
    widths = Counter(len(cells) for cells in rows if any(cell.strip() for cell in cells))
    usual = max(widths, key=lambda width: (widths[width], width == len(header.cells)), default=0)
    return usual if named <= usual <= len(header.cells) + 1 else len(header.cells)


def _is_tidy(block: bytes, separator: str) -> bool:
    """Return whether all cells are printable ASCII with no space around them.

    The lines must be unquoted and end in LF. Looking at the bytes is far faster than looking at each cell.
    """
    codes = np.frombuffer(block, np.int8)
    # As signed numbers, the bytes beyond ASCII lie below the space too.
    starts = range(0, len(codes), encodings.CACHED_BYTES)
    places = np.concatenate(
        [
            start + np.flatnonzero(codes[start : start + encodings.CACHED_BYTES] <= ord(" "))
            for start in starts
        ]
    )
    edges, found = [ord("\n"), ord(separator)], codes[places]
    inside = places[(found != edges[0]) & (found != edges[1])]
    beside = np.concatenate([codes[inside - 1], codes[inside + 1]])
    return bool((codes[inside] == ord(" ")).all() and not np.isin(beside, edges).any())


@dataclass(frozen=True)
class _DelimitedFile:
    """A file whose separator and header are known.

    Its records begin on `first_line` and have `width` cells. `titles` holds the lines above the header, which
    are dropped where a joined export repeats them.
    """

    path: Path
    separator: str
    header: Header
    first_line: int
    width: int
    titles: list[str]
    short_rows: bool
    continued: bool

    def read_batches(self, remarks: FaultCollector) -> Batches:
        if not self.continued:
            return self._read_blocks(remarks)
        last_column = max(place for place, cell in enumerate(self.header.cells) if cell)
        return append_continuations(self._read_blocks(remarks), str(last_column), remarks)

    def _read_blocks(self, remarks: FaultCollector) -> Batches:
        """Yield the rows block by block. A block with quotes or uneven rows takes the slower way."""
        line, held_back = 1, b""
        for block, line_ends, done in encodings.read_line_blocks(self.path, encodings.BLOCK_BYTES):
            if held_back or line < self.first_line:
                block, line = self._skip_header(held_back + block, line)
                line_ends = encodings.count_character(block, "\n")
            held_back = b""
            if not block:
                continue
            has_line_end = block.endswith(b"\n")
            if not has_line_end:
                block += b"\n"
                line_ends += 1
            rows = self._parse_unquoted_block(block, line, line_ends)
            if rows is not None:
                line += rows.height
                tidy = _is_tidy(block, self.separator)
            else:
                tidy = False
                split = quoting.split_rows(block.decode(), self.separator, line)
                split = split.with_columns(regular=quoting.is_regular(self.separator, self.width))
                if done < 1:
                    split, held_back = self._hold_back(split)
                line += int(split["lines"].sum())
                rows = self._parse_any_rows(split, None if has_line_end else line - 1, remarks)
            if not has_line_end:
                self._refuse_cut_time(rows, line - 1)
            yield RowBatch(self._drop_unnamed_column(rows, remarks), done, tidy)

    def _skip_header(self, block: bytes, line: int) -> tuple[bytes, int]:
        start = 0
        while line < self.first_line and start < len(block):
            start = block.find(b"\n", start) + 1 or len(block)
            line += 1
        return block[start:], line

    def _parse(self, rows: bytes, *, quote: str | None) -> pl.DataFrame:
        schema = dict.fromkeys(name_columns(self.width), pl.String)
        if not rows:
            return pl.DataFrame(schema=schema)
        # polars would take rows that happen to begin like a packed file for one.
        packed_like = rows.startswith((b"x\x01", b"x^", b"\x1f"))
        return pl.read_csv(
            b"\n" + rows if packed_like else rows,
            skip_lines=int(packed_like),
            has_header=False,
            schema=schema,
            separator=self.separator,
            quote_char=quote,
        )

    def _parse_unquoted_block(self, block: bytes, line: int, count: int) -> pl.DataFrame | None:
        """Return the rows of a block with no quotes in which every line is a whole row, or else None."""
        if b'"' in block:
            return None
        if encodings.count_character(block, self.separator) != count * (self.width - 1):
            return None
        try:
            rows = self._parse(block, quote=None)
        except (pl.exceptions.ComputeError, pl.exceptions.SchemaError):
            # A row with too many cells made up for one with too few.
            return None
        numbered = rows.with_columns(file_line=pl.int_range(line, line + rows.height, dtype=pl.Int32))
        return numbered if rows.height == count else None

    def _hold_back(self, split: pl.DataFrame) -> tuple[pl.DataFrame, bytes]:
        """Split off the rows from an open quote near the block's end, as the next block may close it."""
        near_end = pl.col("row").str.len_bytes().cum_sum(reverse=True) <= limits.ROW_BYTES
        opened = split.filter(near_end, ~pl.col("regular")).filter(quoting.has_open_quote(self.separator))
        if opened.is_empty():
            return split, b""
        before = pl.col("file_line") < opened["file_line"][0]
        return split.filter(before), split.filter(~before)["row"].str.join("").item().encode()

    def _parse_any_rows(
        self, split: pl.DataFrame, unended_line: int | None, remarks: FaultCollector
    ) -> pl.DataFrame:
        """Return the cells of the rows that `split_rows` found. `unended_line` is a last line with no end."""
        split = split.filter(~pl.col("row").str.strip_prefix("\ufeff").is_in(self.titles))
        self._refuse_swallowed_rows(split.filter(pl.col("lines") > 1), remarks)
        regular = split.filter("regular")
        rows = self._parse(regular["row"].str.join("").item().encode(), quote='"')
        rows = rows.with_columns(regular["file_line"])
        irregular = split.filter(~pl.col("regular")).filter(~quoting.is_blank(self.separator))
        if irregular.is_empty():
            return rows
        if self.continued:
            continues = (pl.col("lines") == 1) & ~pl.col("row").str.contains(self.separator, literal=True)
            text = quoting.split_cells(self.separator).list.first().alias(CONTINUATION)
            lines = irregular.filter(continues).select("file_line", text)
            rows, irregular = pl.concat([rows, lines], how="diagonal"), irregular.filter(~continues)
        other_rows = self._parse_irregular_rows(irregular, unended_line, remarks)
        return pl.concat([rows, other_rows], how="diagonal").sort("file_line")

    def _parse_irregular_rows(
        self, rows: pl.DataFrame, unended_line: int | None, remarks: FaultCollector
    ) -> pl.DataFrame:
        """Return the cells of rows that polars would misread, and add faults for those that are broken."""
        count = pl.col("count")
        rows = rows.with_columns(_ROW_TEXT, count=quoting.count_cells(self.separator))
        header_again = self.separator.join(self.header.cells)
        rows = rows.filter(pl.col("value").str.replace_all('["\ufeff]', "") != header_again)
        opened = rows.filter(pl.col("row").str.contains('"', literal=True), count <= limits.COLUMNS)
        opened = opened.filter(quoting.has_open_quote(self.separator))
        remedy = Message("Close the quote. If the file is cut off: {advice}", advice=COPY_AGAIN)
        problem = Message("opens a quote that is never closed")
        remarks.add_faults(opened, None, problem, remedy, fault_type="unreadable")
        rows = rows.join(opened, on="file_line", how="anti", maintain_order="left")

        if self.short_rows:
            rows = rows.with_columns(count.clip(self.width))
        self._refuse_wrong_widths(rows, unended_line, remarks)

        split = rows.filter(count == self.width).select(
            "file_line", cells=quoting.split_cells(self.separator)
        )
        columns = [
            pl.col("cells").list.get(place, null_on_oob=True).alias(str(place)) for place in range(self.width)
        ]
        return split.select(*columns, "file_line")

    def _refuse_wrong_widths(
        self, rows: pl.DataFrame, unended_line: int | None, remarks: FaultCollector
    ) -> None:
        """Add a fault for each row whose `count` of cells is not the table's."""
        count = pl.col("count")
        is_last = (pl.col("file_line") + pl.col("lines") - 1).eq_missing(unended_line)
        is_alone = ~pl.col("row").str.contains(self.separator, literal=True) & (pl.col("lines") == 1)
        remarks.add_faults(
            rows.filter((count < self.width) & is_alone & ~is_last),
            None,
            Message(
                "has 1 of the table's {width:d} cells: it is cut off or is not a record", width=self.width
            ),
            Message(
                "Remove the line if it is not a record. If it continues the last cell of the row before, "
                "set continued = true in {sources}.",
                sources=SOURCES_FILE,
            ),
            fault_type="unreadable",
            source_key="continued",
        )
        cases = [
            (
                (count < self.width) & is_last,
                Message("has {detail} of the table's {width:d} cells, so the file is cut off"),
                COPY_AGAIN,
            ),
            (
                (count < self.width) & ~is_alone & ~is_last,
                Message("has {detail} of the table's {width:d} cells: it is cut off or is not a record"),
                Message(
                    "Give every row all its cells, empty ones too, or remove the line if it is not a record."
                ),
            ),
            (
                count > self.width,
                Message("has {detail} of the table's {width:d} cells"),
                Message('Put a cell that holds the separator in "double quotes".'),
            ),
        ]
        for condition, problem, remedy in cases:
            problem = problem.with_values(width=self.width)
            remarks.add_faults(
                rows.filter(condition), None, problem, remedy, fault_type="unreadable", detail=count
            )

    def _refuse_swallowed_rows(self, multiline: pl.DataFrame, remarks: FaultCollector) -> None:
        """Add a fault where two stray quotes, such as ditto marks, join several rows into one valid row."""
        if multiline.height and self.width > 2:
            is_whole_row = pl.element().str.count_matches(self.separator, literal=True) == self.width - 1
            joined = multiline.with_columns(_ROW_TEXT).filter(
                pl.col("value").str.split("\n").list.eval(is_whole_row).list.all()
            )
            problem = Message("is several rows joined by stray quotes")
            remedy = Message("Remove those quotes.")
            remarks.add_faults(joined, None, problem, remedy, fault_type="unreadable")

    def _drop_unnamed_column(self, rows: pl.DataFrame, remarks: FaultCollector) -> pl.DataFrame:
        """Drop the column after a trailing separator. A value in it is a fault."""
        if self.width <= len(self.header.cells):
            return rows
        beyond = str(self.width - 1)
        filled = rows.select("file_line", value=beyond).filter(pl.col("value").str.strip_chars() != "")
        remedy = Message(
            'Give that column a name, or put a cell that holds the separator in "double quotes".'
        )
        problem = Message("stands beyond the header's last column")
        remarks.add_faults(filled, None, problem, remedy, fault_type="unreadable")
        return rows.drop(beyond)

    def _refuse_cut_time(self, rows: pl.DataFrame, line: int) -> None:
        """Refuse a file whose last bytes are 10:05, where the rows above have times like 10:05:30+01:00."""
        if rows.height < 2 or rows["file_line"][-1] != line:
            return
        *above, last = rows[str(self.width - 1)].tail(200).fill_null("").str.replace_all("[0-9]", "9")
        shapes = [shape for shape in above if shape]

        def continues_last(shape: str) -> bool:
            return "9:99" in shape and shape.startswith(last) and bool(shape[len(last) :].strip(".9"))

        if last and shapes and all(map(continues_last, shapes)):
            problem = Message("ends in the middle of a time, so the file is cut off")
            remedy = join_messages(" ", [COPY_AGAIN, Message("If it is complete, end it with a line break.")])
            raise UnreadableFile(problem, remedy, line=line)

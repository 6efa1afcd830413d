"""CSV and its relatives: separator, header, and rows that each know their line."""

import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl

from checks import understood
from pipeline.intake import limits
from pipeline.intake.faults import Remarks, Unreadable
from pipeline.intake.formats import encodings, quoting
from pipeline.intake.formats.containers import CUT_OFF
from pipeline.intake.formats.grid import Batch, Batches, Grid, column_names
from pipeline.intake.formats.header import (
    NO_HEADER,
    Header,
    Row,
    Wanted,
    find_header,
    no_header,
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


def open_delimited(path: Path, wanted: Wanted) -> Grid:
    start = next((block.text for block in encodings.line_blocks(path, _SAMPLE_BYTES)), b"")
    lines = start.decode().split("\n", _SAMPLE_LINES)[:_SAMPLE_LINES]
    sample = "\n".join(lines) + "\n"
    told = re.match(r'"?sep=([^\w"\n])', sample, re.IGNORECASE)
    separators = (
        [told[1]] if told and told[1].isascii() else sorted(_SEPARATORS, key=sample.count, reverse=True)
    )
    if wanted.by_position_only:
        separators = [max(separators, key=lambda separator: _evenness(sample, separator))]
    tried: list[Row] = []
    for separator in separators:
        found = quoting.split_rows(sample, separator, 1).with_columns(cells=quoting.cells(separator))
        rows = found.select("file_line", "cells").rows()
        if told and not wanted.header:
            rows = rows[1:]
        if header := find_header(rows[: limits.LINES_ABOVE_HEADER + 1], wanted):
            body = header.line + (
                found.filter(file_line=header.line)["lines"].item() if header.is_there else 1
            )
            width = _width(header, [cells for line, cells in rows if line >= body])
            titles = [f"{line}\n" for line in lines[: max(header.line - 1, 0)]]
            layout = _Layout(path, separator, header, body, width, titles, wanted.short_rows)
            header_line = Message("line {line:d}", line=header.line) if header.is_there else NO_HEADER
            facts = {
                understood.SEPARATOR: _SEPARATORS.get(separator, separator),
                understood.HEADER: header_line,
            }
            return Grid(header, layout.batches, facts, point_is_usual=separator == ",")
        tried += rows
    refuse_if_too_wide(max((len(cells) for _, cells in tried), default=0))
    raise no_header(tried, wanted)


def _evenness(sample: str, separator: str) -> tuple[bool, float, bool, int]:
    """With no name to look for, the separator is the one that gives most rows the same number of cells."""
    rows = quoting.split_rows(sample, separator, 1).filter(pl.col("row") != "\n")
    widths = Counter(rows.select(quoting.cell_count(separator)).to_series())
    width, count = widths.most_common(1)[0] if widths else (0, 0)
    # Decimal commas can be as regular as the semicolons between them.
    return width > 1, round(count / max(rows.height, 1), 1), separator != ",", width


def _width(header: Header, rows: list[list[str]]) -> int:
    """The cells in each row. A separator may trail the header only, or the records only."""
    named = max(place for place, cell in enumerate(header.cells, start=1) if cell)
    widths = Counter(len(cells) for cells in rows if any(cell.strip() for cell in cells))
    usual = max(widths, key=lambda width: (widths[width], width == len(header.cells)), default=0)
    return usual if named <= usual <= len(header.cells) + 1 else len(header.cells)


def _is_tidy(block: bytes, separator: str) -> bool:
    """For unquoted lines that end in LF. Looking at the bytes is far faster than looking at each cell."""
    codes = np.frombuffer(block, np.int8)
    # As signed numbers, the bytes beyond ASCII lie below the space too.
    places = np.flatnonzero(codes <= ord(" "))
    edges, found = [ord("\n"), ord(separator)], codes[places]
    inside = places[(found != edges[0]) & (found != edges[1])]
    beside = np.concatenate([codes[inside - 1], codes[inside + 1]])
    return bool((codes[inside] == ord(" ")).all() and not np.isin(beside, edges).any())


@dataclass(frozen=True)
class _Layout:
    path: Path
    separator: str
    header: Header
    first_line: int
    width: int
    titles: list[str]
    short_rows: bool

    def batches(self, remarks: Remarks) -> Batches:
        line, held_back = 1, b""
        for block, line_ends, done in encodings.line_blocks(self.path, encodings.BLOCK_BYTES):
            if held_back or line < self.first_line:
                block, line = self._below_header(held_back + block, line)
                line_ends = encodings.occurrences(block, "\n")
            held_back = b""
            if not block:
                continue
            ended = block.endswith(b"\n")
            if not ended:
                block += b"\n"
            if (rows := self._plain_rows(block, line, line_ends + (not ended))) is not None:
                line += rows.height
                tidy = _is_tidy(block, self.separator)
            else:
                tidy = False
                found = quoting.split_rows(block.decode(), self.separator, line)
                found = found.with_columns(regular=quoting.is_regular(self.separator, self.width))
                if done < 1:
                    found, held_back = self._hold_back(found)
                line += int(found["lines"].sum())
                rows = self._any_rows(found, None if ended else line - 1, remarks)
            if not ended:
                self._refuse_cut_time(rows, line - 1)
            yield Batch(self._named_cells(rows, remarks), done, tidy)

    def _below_header(self, block: bytes, line: int) -> tuple[bytes, int]:
        start = 0
        while line < self.first_line and start < len(block):
            start, line = block.find(b"\n", start) + 1 or len(block), line + 1
        return block[start:], line

    def _parsed(self, rows: bytes, *, quote: str | None) -> pl.DataFrame:
        schema = dict.fromkeys(column_names(self.width), pl.String)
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

    def _plain_rows(self, block: bytes, line: int, count: int) -> pl.DataFrame | None:
        """The quick way, for a block with no quotes in which every line is a whole row."""
        if b'"' in block:
            return None
        if encodings.occurrences(block, self.separator) != count * (self.width - 1):
            return None
        try:
            rows = self._parsed(block, quote=None)
        except (pl.exceptions.ComputeError, pl.exceptions.SchemaError):
            # A row with too many cells made up for one with too few.
            return None
        numbered = rows.with_columns(file_line=pl.int_range(line, line + rows.height, dtype=pl.Int32))
        return numbered if rows.height == count else None

    def _hold_back(self, found: pl.DataFrame) -> tuple[pl.DataFrame, bytes]:
        """A quoted cell that is open near a block's end may be closed in the next block."""
        near_end = pl.col("row").str.len_bytes().cum_sum(reverse=True) <= limits.ROW_BYTES
        opened = found.filter(near_end, ~pl.col("regular")).filter(quoting.has_open_quote(self.separator))
        if opened.is_empty():
            return found, b""
        before = pl.col("file_line") < opened["file_line"][0]
        return found.filter(before), found.filter(~before)["row"].str.join("").item().encode()

    def _any_rows(self, found: pl.DataFrame, unended_line: int | None, remarks: Remarks) -> pl.DataFrame:
        found = found.filter(~pl.col("row").str.strip_prefix("\ufeff").is_in(self.titles))
        self._refuse_swallowed_rows(found.filter(pl.col("lines") > 1), remarks)
        regular = found.filter("regular")
        rows = self._parsed(regular["row"].str.join("").item().encode(), quote='"')
        rows = rows.with_columns(regular["file_line"])
        odd = found.filter(~pl.col("regular")).filter(~quoting.is_blank(self.separator))
        if odd.is_empty():
            return rows
        return pl.concat([rows, self._odd_rows(odd, unended_line, remarks)]).sort("file_line")

    def _odd_rows(self, odd: pl.DataFrame, unended_line: int | None, remarks: Remarks) -> pl.DataFrame:
        count = pl.col("count")
        odd = odd.with_columns(_ROW_TEXT, count=quoting.cell_count(self.separator))
        header_again = self.separator.join(self.header.cells)
        odd = odd.filter(pl.col("value").str.replace_all('["\ufeff]', "") != header_again)
        opened = odd.filter(pl.col("row").str.contains('"', literal=True), count <= limits.COLUMNS)
        opened = opened.filter(quoting.has_open_quote(self.separator))
        remedy = Message("Close the quote. If the file is cut off: {advice}", advice=CUT_OFF)
        remarks.add_faults(
            opened, None, Message("opens a quote that is never closed"), remedy, fault_type="unreadable"
        )
        odd = odd.join(opened, on="file_line", how="anti", maintain_order="left")

        if self.short_rows:
            odd = odd.with_columns(count.clip(self.width))
        self._refuse_wrong_widths(odd, unended_line, remarks)

        split = odd.filter(count == self.width).select("file_line", cells=quoting.cells(self.separator))
        each = [
            pl.col("cells").list.get(place, null_on_oob=True).alias(str(place)) for place in range(self.width)
        ]
        return split.select(*each, "file_line")

    def _refuse_wrong_widths(self, odd: pl.DataFrame, unended_line: int | None, remarks: Remarks) -> None:
        """Add a fault for each row whose `count` of cells is not the table's."""
        count = pl.col("count")
        is_last = (pl.col("file_line") + pl.col("lines") - 1).eq_missing(unended_line)
        cases = [
            (
                (count < self.width) & is_last,
                Message("has {detail} of the table's {width:d} cells, so the file is cut off"),
                CUT_OFF,
            ),
            (
                (count < self.width) & ~is_last,
                Message("has {detail} of the table's {width:d} cells: it is cut off or no record"),
                Message(
                    "Give every row all its cells, empty ones too, or remove the line if it is no record."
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
                odd.filter(condition), None, problem, remedy, fault_type="unreadable", detail=count
            )

    def _refuse_swallowed_rows(self, long: pl.DataFrame, remarks: Remarks) -> None:
        """Two stray quotes, such as ditto marks, make one valid row out of all the rows between them."""
        if long.height and self.width > 2:
            whole = pl.element().str.count_matches(self.separator, literal=True) == self.width - 1
            joined = long.with_columns(_ROW_TEXT).filter(
                pl.col("value").str.split("\n").list.eval(whole).list.all()
            )
            problem = Message("is several rows joined by stray quotes")
            remarks.add_faults(
                joined, None, problem, Message("Remove those quotes."), fault_type="unreadable"
            )

    def _named_cells(self, rows: pl.DataFrame, remarks: Remarks) -> pl.DataFrame:
        if self.width <= len(self.header.cells):
            return rows
        beyond = str(self.width - 1)
        spilt = rows.select("file_line", value=beyond).filter(pl.col("value").str.strip_chars() != "")
        remedy = Message(
            'Give that column a name, or put a cell that holds the separator in "double quotes".'
        )
        remarks.add_faults(
            spilt, None, Message("stands beyond the header's last column"), remedy, fault_type="unreadable"
        )
        return rows.drop(beyond)

    def _refuse_cut_time(self, rows: pl.DataFrame, line: int) -> None:
        """10:05 reads well, but not as the file's last bytes where every other row has 10:05:30+01:00."""
        if rows.height < 2 or rows["file_line"][-1] != line:
            return
        *above, last = rows[str(self.width - 1)].tail(200).fill_null("").str.replace_all("[0-9]", "9")
        times = [shape for shape in above if shape]
        if (
            last
            and times
            and all("9:99" in t and t.startswith(last) and t[len(last) :].strip(".9") for t in times)
        ):
            problem = Message("ends in the middle of a time, so the file is cut off")
            raise Unreadable(
                problem,
                join_messages(" ", [CUT_OFF, Message("If it is whole, end it with a line end.")]),
                line=line,
            )

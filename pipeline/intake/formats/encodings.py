"""This module turns any text file into UTF-8, and reads it in blocks of whole lines."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from pipeline.encoding_guess import looks_like_cp1252
from pipeline.intake import limits
from pipeline.intake.faults import SOURCES_FILE, UnreadableFile
from pipeline.intake.formats.containers import COPY_AGAIN, open_scratch_file
from pipeline.messages import Message, join_messages

# At this size the C library reuses one block's memory for the next, and asks the system for none.
BLOCK_BYTES = 24 * limits.MIB
_BLOCK_LINES = 500_000
_SCAN_BYTES = 4 * limits.MIB
# So many bytes stay in the processor's cache while they are searched.
CACHED_BYTES = limits.MIB
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
SET_ENCODING = Message(
    'Save it as UTF-8, or name its code page in {sources}, for example encoding = "cp1250".',
    sources=SOURCES_FILE,
)


class Utf8File(NamedTuple):
    """A file of valid UTF-8, with the encoding that the original has or is `assumed` to have."""

    path: Path
    encoding: str
    assumed: bool = False


class LineBlock(NamedTuple):
    """Whole lines that end in LF, which only the file's last line can lack. `done` is the share read."""

    text: bytes
    line_ends: int
    done: float


def convert_to_utf8(path: Path, declared: str | None, timezone: str, scratch: Path) -> Utf8File:
    """Return the file itself if it is UTF-8, or else a converted copy.

    A byte-order mark decides first, and then the source's `encoding`. Without either, the file is UTF-8, or
    cp1252 if it plausibly reads as such.
    """
    with path.open("rb") as file:
        start = file.read(256)
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS.items() if start.startswith(mark)), None)
    encoding = encoding or _detect_unmarked_utf16(start)
    # Text in a one-byte code page is practically never valid UTF-8, so there UTF-8 is tried first.
    if encoding is None and declared and not declared.startswith(("cp125", "iso8859")):
        encoding = declared
    try:
        if encoding in (None, "utf-8"):
            for _ in _decode(path, "utf-8", skip_ascii=True):
                pass
            return Utf8File(path, "utf-8")
    except UnreadableFile as error:
        if encoding or not (declared or (error.line and _is_western(path, timezone))):
            raise
    chosen = encoding or declared or "cp1252"
    with open_scratch_file(scratch) as copy:
        for piece in _decode(path, chosen):
            copy.write(piece.encode("utf-8", "replace"))
    return Utf8File(Path(copy.name), chosen, assumed=not (encoding or declared))


def read_line_blocks(path: Path, size: int) -> Iterator[LineBlock]:
    """Yield a UTF-8 file in blocks of about `size` bytes, with all line ends made LF."""
    total, lines = path.stat().st_size, 0
    with path.open("rb") as file:
        if file.read(3) != codecs.BOM_UTF8:
            file.seek(0)
        while block := file.read(size + _measure_rest_of_line(file, size)):
            if b"\r" in block:
                block = block.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
            if file.tell() >= total:
                if block.endswith(b"\0\0\0\0"):
                    problem = Message("ends in zero bytes, so it may still be being copied")
                    raise UnreadableFile(problem, COPY_AGAIN)
                block = block.removesuffix(b"\x1a")  # DOS's `copy` ends a file with this mark.
            for piece in _split_block(block, file.tell(), total):
                lines += piece.line_ends
                if lines > limits.ROWS + limits.LINES_ABOVE_HEADER:
                    problem = Message("has more lines than the limit of {limit}", limit=limits.ROWS)
                    remedy = Message("Split it.")
                    raise UnreadableFile(problem, remedy)
                yield piece


def count_character(block: bytes, character: str) -> int:
    """Count an ASCII character. This is four times as fast as `bytes.count`, and lets other threads run."""
    codes = np.frombuffer(block, np.uint8)
    starts = range(0, len(codes), CACHED_BYTES)
    return sum(
        int(np.count_nonzero(codes[start : start + CACHED_BYTES] == ord(character))) for start in starts
    )


def _split_block(block: bytes, end: int, total: int) -> Iterator[LineBlock]:
    """Halve a block until no part has too many lines, because memory grows with the number of rows."""
    line_ends = count_character(block, "\n")
    cut = block.rfind(b"\n", 0, len(block) // 2) + 1 or block.find(b"\n") + 1
    if line_ends <= _BLOCK_LINES:
        yield LineBlock(block, line_ends, end / total)
    else:
        yield from _split_block(block[:cut], end - len(block) + cut, total)
        yield from _split_block(block[cut:], end, total)


def _measure_rest_of_line(file: BinaryIO, skip: int) -> int:
    """Count the bytes from `skip` bytes ahead to the end of that line, so that no block need be copied."""
    start = file.tell()
    file.seek(start + skip)
    ahead = file.read(limits.ROW_BYTES + 2)
    file.seek(start)
    end = re.search(rb"\r\n?|\n", ahead)
    if (end.start() if end else len(ahead)) > limits.ROW_BYTES:
        problem = Message(
            "has a line longer than the limit of {limit} MiB", limit=limits.ROW_BYTES // limits.MIB
        )
        raise UnreadableFile(problem, Message("Check that it is a table with one record to a line."))
    return end.end() if end else len(ahead)


def _detect_unmarked_utf16(start: bytes) -> str | None:
    even, odd = start[::2].count(0), start[1::2].count(0)
    if abs(even - odd) > len(start) // 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decode(path: Path, encoding: str, *, skip_ascii: bool = False) -> Iterator[str]:
    decoder = codecs.getincrementaldecoder(encoding)()
    with path.open("rb") as file:
        try:
            while block := file.read(_SCAN_BYTES):
                if not (skip_ascii and block.isascii() and not decoder.getstate()[0]):
                    yield decoder.decode(block)
        except UnicodeDecodeError as error:
            offset = file.tell() - len(error.object) + error.start
            byte = f"{error.object[error.start]:#04x}"
            problem = Message("is not {encoding} text: it has the byte {byte}", encoding=encoding, byte=byte)
            raise UnreadableFile(
                problem, SET_ENCODING, line=_find_line(path, offset), source_key="encoding"
            ) from None
        except UnicodeError:
            problem = Message("is not {encoding} text", encoding=encoding)
            raise UnreadableFile(problem, SET_ENCODING, source_key="encoding") from None
    if decoder.getstate()[0]:
        remedy = join_messages(" ", [COPY_AGAIN, Message("If it is complete: {advice}", advice=SET_ENCODING)])
        problem = Message(
            "ends in the middle of a {encoding} character, so it seems cut off", encoding=encoding
        )
        raise UnreadableFile(problem, remedy, source_key="encoding")


def _find_line(path: Path, offset: int) -> int:
    line = 1
    with path.open("rb") as file:
        while block := file.read(min(_SCAN_BYTES, offset - file.tell())):
            line += block.count(b"\n") or block.count(b"\r")
    return line


def _is_western(path: Path, timezone: str) -> bool:
    with path.open("rb") as file:
        return all(looks_like_cp1252(block, timezone) for block in iter(lambda: file.read(_SCAN_BYTES), b""))

"""Any text file as UTF-8, in blocks of whole lines."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from pipeline.encoding_guess import is_western
from pipeline.intake import limits
from pipeline.intake.faults import Unreadable
from pipeline.intake.formats.containers import CUT_OFF, scratch_file
from pipeline.messages import Message, join_messages

# Small enough that the C library reuses one block's memory for the next, and asks the system for none.
BLOCK_BYTES = 24 * limits.MIB
_BLOCK_LINES = 500_000
_SCAN_BYTES = 4 * limits.MIB
_CACHED_BYTES = limits.MIB
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
SET_ENCODING = Message(
    'Save it as UTF-8, or name its code page in sources.toml, for example encoding = "cp1250".'
)


class Text(NamedTuple):
    path: Path
    """Valid UTF-8."""
    encoding: str
    assumed: bool = False


class Block(NamedTuple):
    text: bytes
    """Whole lines that end in LF. Only the file's last line can lack it."""
    line_ends: int
    done: float


def as_utf8(path: Path, declared: str | None, timezone: str, scratch: Path) -> Text:
    """A byte-order mark wins, then the source's `encoding`; else UTF-8, or cp1252 if it reads as such."""
    with path.open("rb") as file:
        start = file.read(256)
    encoding = next((name for mark, name in _MARKS.items() if start.startswith(mark)), None)
    encoding = encoding or _unmarked_utf16(start)
    # Text in a one-byte code page is practically never valid UTF-8, so there UTF-8 is tried first.
    if encoding is None and declared and not declared.startswith(("cp125", "iso8859")):
        encoding = declared
    try:
        if encoding in (None, "utf-8"):
            for _ in _decoded(path, "utf-8", skip_ascii=True):
                pass
            return Text(path, "utf-8")
    except Unreadable as error:
        if encoding or not (declared or (error.line and _is_western(path, timezone))):
            raise
    chosen = encoding or declared or "cp1252"
    with scratch_file(scratch) as copy:
        for piece in _decoded(path, chosen):
            copy.write(piece.encode("utf-8", "replace"))
    return Text(Path(copy.name), chosen, assumed=not (encoding or declared))


def line_blocks(path: Path, size: int) -> Iterator[Block]:
    total, lines = path.stat().st_size, 0
    with path.open("rb") as file:
        if file.read(3) != codecs.BOM_UTF8:
            file.seek(0)
        while block := file.read(size + _rest_of_line(file, size)):
            if b"\r" in block:
                block = block.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
            if file.tell() >= total:
                if block.endswith(b"\0\0\0\0"):
                    raise Unreadable(
                        Message("ends in zero bytes, as a file does that is being copied"), CUT_OFF
                    )
                block = block.removesuffix(b"\x1a")  # the end-of-file mark of DOS's `copy`
            for piece in _short_enough(block, file.tell(), total):
                lines += piece.line_ends
                if lines > limits.ROWS + limits.LINES_ABOVE_HEADER:
                    raise Unreadable(
                        Message("has more lines than the limit of {limit}", limit=limits.ROWS),
                        Message("Split it."),
                    )
                yield piece


def occurrences(block: bytes, character: str) -> int:
    """Of an ASCII character. Four times as fast as `bytes.count`, and other threads go on meanwhile."""
    codes = np.frombuffer(block, np.uint8)
    starts = range(0, len(codes), _CACHED_BYTES)
    return sum(int(np.count_nonzero(codes[at : at + _CACHED_BYTES] == ord(character))) for at in starts)


def _short_enough(block: bytes, end: int, total: int) -> Iterator[Block]:
    """Memory goes by rows, and a block of very short lines has millions."""
    line_ends = occurrences(block, "\n")
    cut = block.rfind(b"\n", 0, len(block) // 2) + 1 or block.find(b"\n") + 1
    if line_ends <= _BLOCK_LINES:
        yield Block(block, line_ends, end / total)
    else:
        yield from _short_enough(block[:cut], end - len(block) + cut, total)
        yield from _short_enough(block[cut:], end, total)


def _rest_of_line(file: BinaryIO, skip: int) -> int:
    """The bytes from `skip` ahead to the end of that line. Measured first, so that no block is copied."""
    start = file.tell()
    file.seek(start + skip)
    ahead = file.read(limits.ROW_BYTES + 2)
    file.seek(start)
    end = re.search(rb"\r\n?|\n", ahead)
    if (end.start() if end else len(ahead)) > limits.ROW_BYTES:
        problem = Message(
            "has a line longer than the limit of {limit} MiB", limit=limits.ROW_BYTES // limits.MIB
        )
        raise Unreadable(problem, Message("Check that it is a table with one record to a line."))
    return end.end() if end else len(ahead)


def _unmarked_utf16(start: bytes) -> str | None:
    even, odd = start[::2].count(0), start[1::2].count(0)
    if abs(even - odd) > len(start) // 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decoded(path: Path, encoding: str, *, skip_ascii: bool = False) -> Iterator[str]:
    decoder = codecs.getincrementaldecoder(encoding)()
    with path.open("rb") as file:
        try:
            while block := file.read(_SCAN_BYTES):
                if not (skip_ascii and block.isascii() and not decoder.getstate()[0]):
                    yield decoder.decode(block)
        except UnicodeDecodeError as error:
            at = file.tell() - len(error.object) + error.start
            byte = f"{error.object[error.start]:#04x}"
            problem = Message("is not {encoding} text: it has the byte {byte}", encoding=encoding, byte=byte)
            raise Unreadable(problem, SET_ENCODING, line=_line_at(path, at), source_key="encoding") from None
        except UnicodeError:
            raise Unreadable(
                Message("is not {encoding} text", encoding=encoding), SET_ENCODING, source_key="encoding"
            ) from None
    if decoder.getstate()[0]:
        remedy = join_messages(" ", [CUT_OFF, Message("If it is whole: {advice}", advice=SET_ENCODING)])
        problem = Message(
            "ends in the middle of a {encoding} character, so it seems cut off", encoding=encoding
        )
        raise Unreadable(problem, remedy, source_key="encoding")


def _line_at(path: Path, offset: int) -> int:
    line = 1
    with path.open("rb") as file:
        while block := file.read(min(_SCAN_BYTES, offset - file.tell())):
            line += block.count(b"\n") or block.count(b"\r")
    return line


def _is_western(path: Path, timezone: str) -> bool:
    with path.open("rb") as file:
        return all(is_western(block, timezone) for block in iter(lambda: file.read(_SCAN_BYTES), b""))

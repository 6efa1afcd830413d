"""Tells a file's format from its first bytes, and takes it out of gzip or zip."""

import gzip
import lzma
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from io import BufferedIOBase
from pathlib import Path, PurePosixPath
from typing import IO, Literal, NamedTuple

from pipeline.intake import limits
from pipeline.intake.faults import Unreadable
from pipeline.intake.inbox import is_hidden

Format = Literal["text", "xlsx", "xls", "ods", "parquet", "gtfs"]

CUT_OFF = "Wait until it is fully written, or copy it again."
_SAVE_AS = "Save it as CSV, xlsx, ods, Parquet or JSON Lines, plain or in gzip or zip."
_NOT_READ = {
    b"%PDF": "a PDF",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"7z\xbc\xaf": "a 7z archive",
    b"Rar!": "a rar archive",
    b"BZh9": "packed with bzip2",
    b"\xfd7zXZ": "packed with xz",
    b"\x28\xb5\x2f\xfd": "packed with zstd",
    b"SQLite format": "a database",
}
_WRAPPINGS = 2


class Content(NamedTuple):
    path: Path
    format: Format
    wrappings: tuple[str, ...]


def unwrap(path: Path, scratch: Path) -> Content:
    if (size := path.stat().st_size) > limits.FILE_BYTES:
        problem = f"has {size // limits.MIB:,} MiB, and the limit is {limits.FILE_BYTES // limits.MIB:,} MiB"
        raise Unreadable(problem, "Split it, for example by month.")
    wrappings: tuple[str, ...] = ()
    while len(wrappings) <= _WRAPPINGS:
        with path.open("rb") as file:
            start = file.read(16)
        if start.startswith(b"\x1f\x8b"):
            with _damage("gzip file"), gzip.open(path) as packed:
                path = _unpack(packed, size, scratch)
            wrappings += ("gzip",)
        elif start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            with open_zip(path) as archive:
                if format := _zipped_format(archive):
                    return Content(path, format, wrappings)
                path = extract(archive, _only_member(archive), scratch, size)
            wrappings += ("zip",)
        else:
            return Content(path, _plain_format(start), wrappings)
    raise Unreadable("is an archive within archives", "Deliver the innermost file.")


@contextmanager
def open_zip(path: Path) -> Iterator[zipfile.ZipFile]:
    with _damage("zip file or workbook"), zipfile.ZipFile(path) as archive:
        yield archive


def members(archive: zipfile.ZipFile) -> list[zipfile.ZipInfo]:
    return [
        member
        for member in archive.infolist()
        if not member.is_dir() and not any(map(is_hidden, set(PurePosixPath(member.filename).parts) - {".."}))
    ]


def extract(archive: zipfile.ZipFile, member: zipfile.ZipInfo, scratch: Path, packed_bytes: int) -> Path:
    """Under a name of ours: a member's own could lead out of the folder."""
    if member.flag_bits & 1:
        raise Unreadable("is protected by a password", "Deliver it without one.")
    refuse_if_too_large(member.file_size, packed_bytes, limits.UNPACKED_BYTES)
    with archive.open(member) as packed:
        return _unpack(packed, packed_bytes, scratch)


def refuse_if_too_large(unpacked_bytes: int, packed_bytes: int, limit: int) -> None:
    if unpacked_bytes > limit:
        raise Unreadable(f"unpacks to more than the limit of {limit // limits.MIB:,} MiB", "Split it.")
    if unpacked_bytes > max(limits.PACKING_RATIO_FROM_BYTES, packed_bytes * limits.PACKING_RATIO):
        problem = f"unpacks to more than the limit of {limits.PACKING_RATIO} times its size"
        raise Unreadable(problem, "If it holds real records, deliver them as plain CSV.")


def scratch_file(scratch: Path) -> IO[bytes]:
    return tempfile.NamedTemporaryFile(dir=scratch, delete=False)


@contextmanager
def _damage(what: str) -> Iterator[None]:
    try:
        yield
    except (EOFError, zlib.error, lzma.LZMAError, gzip.BadGzipFile, zipfile.BadZipFile, UnicodeError):
        raise Unreadable(f"is a {what} that is cut off or damaged", CUT_OFF) from None
    except NotImplementedError:
        raise Unreadable("is packed by a method that is not read", "Pack it as an ordinary zip.") from None


def _unpack(packed: IO[bytes] | BufferedIOBase, packed_bytes: int, scratch: Path) -> Path:
    with scratch_file(scratch) as plain:
        while block := packed.read(4 * limits.MIB):
            plain.write(block)
            refuse_if_too_large(plain.tell(), packed_bytes, limits.UNPACKED_BYTES)
    return Path(plain.name)


def _zipped_format(archive: zipfile.ZipFile) -> Format | None:
    names = set(archive.namelist())
    if "xl/workbook.xml" in names:
        return "xlsx"
    if {"mimetype", "content.xml"} <= names:
        return "ods"
    if "[Content_Types].xml" in names:
        raise Unreadable("is an Office file other than an xlsx workbook", _SAVE_AS)
    if {"trips.txt", "stop_times.txt"} & {PurePosixPath(name).name.lower() for name in names}:
        return "gtfs"
    return None


def _only_member(archive: zipfile.ZipFile) -> zipfile.ZipInfo:
    found = members(archive)
    if len(found) != 1:
        names = "".join(f", {member.filename}" for member in found[:5])
        raise Unreadable(f"is a zip of {len(found)} files{names}", "Deliver each table as a file of its own.")
    return found[0]


def _plain_format(start: bytes) -> Format:
    for mark, what in _NOT_READ.items():
        if start.startswith(mark):
            raise Unreadable(f"is {what}", _SAVE_AS)
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        return "xls"
    return "parquet" if start.startswith(b"PAR1") else "text"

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
from pipeline.messages import Message

Format = Literal["text", "xlsx", "xls", "ods", "parquet", "gtfs"]

CUT_OFF = Message("Wait until it is fully written, or copy it again.")
_SAVE_AS = Message("Save it as CSV, xlsx, ods, Parquet or JSON Lines, plain or in gzip or zip.")
_NOT_READ = {
    b"%PDF": Message("is a PDF"),
    b"\x89PNG": Message("is a picture"),
    b"\xff\xd8\xff": Message("is a picture"),
    b"7z\xbc\xaf": Message("is a 7z archive"),
    b"Rar!": Message("is a rar archive"),
    b"BZh9": Message("is packed with bzip2"),
    b"\xfd7zXZ": Message("is packed with xz"),
    b"\x28\xb5\x2f\xfd": Message("is packed with zstd"),
    b"SQLite format": Message("is a database"),
}
_WRAPPINGS = 2


class Content(NamedTuple):
    path: Path
    format: Format
    wrappings: tuple[str, ...]


def unwrap(path: Path, scratch: Path) -> Content:
    if (size := path.stat().st_size) > limits.FILE_BYTES:
        problem = Message(
            "has {size} MiB, and the limit is {limit} MiB",
            size=size // limits.MIB,
            limit=limits.FILE_BYTES // limits.MIB,
        )
        raise Unreadable(problem, Message("Split it, for example by month."))
    wrappings: tuple[str, ...] = ()
    while len(wrappings) <= _WRAPPINGS:
        with path.open("rb") as file:
            start = file.read(16)
        if start.startswith(b"\x1f\x8b"):
            with _damage(Message("is a gzip file that is cut off or damaged")), gzip.open(path) as packed:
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
    raise Unreadable(Message("is an archive within archives"), Message("Deliver the innermost file."))


@contextmanager
def open_zip(path: Path) -> Iterator[zipfile.ZipFile]:
    problem = Message("is a zip file or workbook that is cut off or damaged")
    with _damage(problem), zipfile.ZipFile(path) as archive:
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
        raise Unreadable(Message("is protected by a password"), Message("Deliver it without one."))
    refuse_if_too_large(member.file_size, packed_bytes, limits.UNPACKED_BYTES)
    with archive.open(member) as packed:
        return _unpack(packed, packed_bytes, scratch)


def refuse_if_too_large(unpacked_bytes: int, packed_bytes: int, limit: int) -> None:
    if unpacked_bytes > limit:
        raise Unreadable(
            Message("unpacks to more than the limit of {limit} MiB", limit=limit // limits.MIB),
            Message("Split it."),
        )
    if unpacked_bytes > max(limits.PACKING_RATIO_FROM_BYTES, packed_bytes * limits.PACKING_RATIO):
        problem = Message(
            "unpacks to more than the limit of {limit} times its size", limit=limits.PACKING_RATIO
        )
        raise Unreadable(problem, Message("If it holds real records, deliver them as plain CSV."))


def scratch_file(scratch: Path) -> IO[bytes]:
    return tempfile.NamedTemporaryFile(dir=scratch, delete=False)


@contextmanager
def _damage(problem: Message) -> Iterator[None]:
    try:
        yield
    except (EOFError, zlib.error, lzma.LZMAError, gzip.BadGzipFile, zipfile.BadZipFile, UnicodeError):
        raise Unreadable(problem, CUT_OFF) from None
    except NotImplementedError:
        raise Unreadable(
            Message("is packed by a method that is not read"), Message("Pack it as an ordinary zip.")
        ) from None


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
        raise Unreadable(Message("is an Office file other than an xlsx workbook"), _SAVE_AS)
    if {"trips.txt", "stop_times.txt"} & {PurePosixPath(name).name.lower() for name in names}:
        return "gtfs"
    return None


def _only_member(archive: zipfile.ZipFile) -> zipfile.ZipInfo:
    found = members(archive)
    if len(found) != 1:
        names = "".join(f", {member.filename}" for member in found[:5])
        problem = Message("is a zip of {count:d} files{names}", count=len(found), names=names)
        raise Unreadable(problem, Message("Deliver each table as a file of its own."))
    return found[0]


def _plain_format(start: bytes) -> Format:
    for mark, problem in _NOT_READ.items():
        if start.startswith(mark):
            raise Unreadable(problem, _SAVE_AS)
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        return "xls"
    return "parquet" if start.startswith(b"PAR1") else "text"

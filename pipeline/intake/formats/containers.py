"""This module tells a file's format from its first bytes, and takes the file out of gzip or zip."""

import gzip
import lzma
import re
import tempfile
import unicodedata
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from io import BufferedIOBase
from pathlib import Path, PurePosixPath
from typing import IO, Literal, NamedTuple

from pipeline.intake import limits
from pipeline.intake.faults import UnreadableFile
from pipeline.intake.inbox import is_hidden, may_hold_records
from pipeline.messages import Message

FileFormat = Literal["text", "xlsx", "xls", "ods", "parquet", "gtfs", "zip"]
"""The format "zip" is an archive of several files, each with a format of its own."""

COPY_AGAIN = Message("Wait until it is fully written, or copy it again.")
_SAVE_AS = Message("Save it as CSV, xlsx, ods, Parquet or JSON Lines, plain or in gzip or zip.")
_FORMATS_NOT_READ = {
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
_MOST_WRAPPINGS = 2
USUAL_MAIN_PART = "xl/workbook.xml"
_WORKBOOK_TYPE = re.compile(rb"(spreadsheetml\.(sheet|template)|excel\.sheet\.macroEnabled)\.main\+xml")


class UnpackedFile(NamedTuple):
    """An unpacked file. `wrappings` names the archives that it was in, the outermost first."""

    path: Path
    format: FileFormat
    wrappings: tuple[str, ...]
    name: str = ""
    """This is the file's own name, if it was alone in a zip."""


class Member(NamedTuple):
    """One of several files in a zip. It lies unpacked in `folder`, until the next member is asked for."""

    name: str
    content: UnpackedFile | UnreadableFile
    folder: Path
    may_hold_records: bool


def unpack_file(path: Path, scratch: Path, *, several: bool = False) -> UnpackedFile:
    """Return the file that a delivery holds, unpacked into `scratch` if it is in gzip or zip.

    With `several`, a zip of several files is returned as it is, for `unpack_members`.
    """
    if (size := path.stat().st_size) > limits.FILE_BYTES:
        problem = Message(
            "has {size} MiB, and the limit is {limit} MiB",
            size=size // limits.MIB,
            limit=limits.FILE_BYTES // limits.MIB,
        )
        raise UnreadableFile(problem, Message("Split it, for example by month."))
    wrappings: tuple[str, ...] = ()
    name = ""
    while len(wrappings) <= _MOST_WRAPPINGS:
        with path.open("rb") as file:
            start = file.read(16)
        if start.startswith(b"\x1f\x8b"):
            with (
                _refusing_damage(Message("is a gzip file that is cut off or damaged")),
                gzip.open(path) as packed,
            ):
                path = _unpack(packed, size, scratch)
            wrappings += ("gzip",)
        elif start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            with open_zip(path) as archive:
                if format := _detect_zipped_format(archive):
                    return UnpackedFile(path, format, wrappings, name)
                if several and len(members := list_members(archive)) > 1:
                    _refuse_large_archive(members, size)
                    return UnpackedFile(path, "zip", (*wrappings, "zip"))
                member = _get_only_member(archive)
                name = PurePosixPath(_get_name(member)).name
                path = extract_member(archive, member, scratch, size)
            wrappings += ("zip",)
        else:
            return UnpackedFile(path, _detect_plain_format(start), wrappings, name)
    raise UnreadableFile(Message("is an archive within archives"), Message("Deliver the innermost file."))


def unpack_members(content: UnpackedFile, scratch: Path) -> Iterator[Member]:
    """Yield the members of a zip in the order of their names."""
    packed_bytes, unpacked_bytes = content.path.stat().st_size, 0
    with open_zip(content.path) as archive:
        for member in sorted(list_members(archive), key=_get_name):
            with tempfile.TemporaryDirectory(dir=scratch) as name:
                folder = Path(name)
                path = extract_member(archive, member, folder, packed_bytes)
                inner: UnpackedFile | UnreadableFile
                try:
                    inner = unpack_file(path, folder)
                    unpacked_bytes += _measure_unpacked(inner)
                except UnreadableFile as error:
                    inner = error
                    unpacked_bytes += sum(each.stat().st_size for each in folder.iterdir())
                # A member may be packed itself, which the sizes that the zip declares do not show.
                refuse_if_too_large(unpacked_bytes, packed_bytes, limits.UNPACKED_BYTES)
                yield Member(_get_name(member), inner, folder, may_hold_records(member.filename, path))


def _get_name(member: zipfile.ZipInfo) -> str:
    """Return a member's name as it is on every system. Windows may write backslashes, and macOS NFD."""
    return unicodedata.normalize("NFC", member.filename.replace("\\", "/"))


def _measure_unpacked(content: UnpackedFile) -> int:
    if content.format not in ("xlsx", "ods"):
        return content.path.stat().st_size
    with open_zip(content.path) as archive:
        return sum(member.file_size for member in archive.infolist())


def _refuse_large_archive(members: list[zipfile.ZipInfo], packed_bytes: int) -> None:
    """Refuse a zip by its directory alone, before anything is unpacked."""
    if len(members) > limits.MEMBERS:
        problem = Message(
            "is a zip of {files} files, and the limit is {limit}", files=len(members), limit=limits.MEMBERS
        )
        raise UnreadableFile(problem, Message("Split it, for example by month."))
    refuse_if_too_large(sum(member.file_size for member in members), packed_bytes, limits.UNPACKED_BYTES)


@contextmanager
def open_zip(path: Path) -> Iterator[zipfile.ZipFile]:
    problem = Message("is a zip file or workbook that is cut off or damaged")
    with _refusing_damage(problem), zipfile.ZipFile(path) as archive:
        yield archive


def list_members(archive: zipfile.ZipFile) -> list[zipfile.ZipInfo]:
    """Return an archive's files, without folders and hidden files."""
    return [
        member
        for member in archive.infolist()
        if not member.is_dir() and not any(map(is_hidden, set(PurePosixPath(member.filename).parts) - {".."}))
    ]


def extract_member(
    archive: zipfile.ZipFile, member: zipfile.ZipInfo, scratch: Path, packed_bytes: int
) -> Path:
    """Unpack a member under a new name, because its own name could lead out of the folder."""
    if member.flag_bits & 1:
        raise UnreadableFile(Message("is protected by a password"), Message("Deliver it without one."))
    refuse_if_too_large(member.file_size, packed_bytes, limits.UNPACKED_BYTES)
    with archive.open(member) as packed:
        return _unpack(packed, packed_bytes, scratch)


def refuse_if_too_large(unpacked_bytes: int, packed_bytes: int, limit: int) -> None:
    if unpacked_bytes > limit:
        problem = Message("unpacks to more than the limit of {limit} MiB", limit=limit // limits.MIB)
        remedy = Message("Split it.")
        raise UnreadableFile(problem, remedy)
    if unpacked_bytes > max(limits.PACKING_RATIO_FROM_BYTES, packed_bytes * limits.PACKING_RATIO):
        problem = Message(
            "unpacks to more than the limit of {limit} times its size", limit=limits.PACKING_RATIO
        )
        raise UnreadableFile(problem, Message("If it holds real records, deliver them as plain CSV."))


def open_scratch_file(scratch: Path) -> IO[bytes]:
    """Open a new file that stays until the scratch folder is removed."""
    return tempfile.NamedTemporaryFile(dir=scratch, delete=False)


@contextmanager
def _refusing_damage(problem: Message) -> Iterator[None]:
    try:
        yield
    except (EOFError, zlib.error, lzma.LZMAError, gzip.BadGzipFile, zipfile.BadZipFile, UnicodeError):
        raise UnreadableFile(problem, COPY_AGAIN) from None
    except NotImplementedError:
        problem = Message("is packed by a method that is not read")
        remedy = Message("Pack it as an ordinary zip.")
        raise UnreadableFile(problem, remedy) from None


def _unpack(packed: IO[bytes] | BufferedIOBase, packed_bytes: int, scratch: Path) -> Path:
    with open_scratch_file(scratch) as plain:
        while block := packed.read(4 * limits.MIB):
            plain.write(block)
            refuse_if_too_large(plain.tell(), packed_bytes, limits.UNPACKED_BYTES)
    return Path(plain.name)


def _detect_zipped_format(archive: zipfile.ZipFile) -> FileFormat | None:
    """Return the format of a zip that is a workbook or a feed, and None for a plain archive."""
    names = set(archive.namelist())
    if USUAL_MAIN_PART in names or ("[Content_Types].xml" in names and _declares_workbook(archive)):
        return "xlsx"
    if {"mimetype", "content.xml"} <= names:
        return "ods"
    if "[Content_Types].xml" in names:
        raise UnreadableFile(Message("is an Office file other than an xlsx workbook"), _SAVE_AS)
    if {"trips.txt", "stop_times.txt"} & {PurePosixPath(name).name.lower() for name in names}:
        return "gtfs"
    return None


def _declares_workbook(archive: zipfile.ZipFile) -> bool:
    """Return whether an Office file is a workbook, whatever its main part is called."""
    types = archive.getinfo("[Content_Types].xml")
    if types.flag_bits & 1:
        return False
    with archive.open(types) as file:
        # Without its zero bytes, UTF-16 is searched as well.
        return _WORKBOOK_TYPE.search(file.read(limits.MIB).replace(b"\0", b"")) is not None


def _get_only_member(archive: zipfile.ZipFile) -> zipfile.ZipInfo:
    files = list_members(archive)
    if len(files) != 1:
        names = "".join(f", {member.filename}" for member in files[:5])
        problem = Message("is a zip of {count:d} files{names}", count=len(files), names=names)
        raise UnreadableFile(problem, Message("Deliver each table as a file of its own."))
    return files[0]


def _detect_plain_format(start: bytes) -> FileFormat:
    for mark, problem in _FORMATS_NOT_READ.items():
        if start.startswith(mark):
            raise UnreadableFile(problem, _SAVE_AS)
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        return "xls"
    return "parquet" if start.startswith(b"PAR1") else "text"

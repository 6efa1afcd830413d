"""This module decides which files in the inbox are read."""

import re
from difflib import get_close_matches
from itertools import pairwise
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from checks.fields import RECORD_KINDS
from pipeline.intake.formats.names import normalize_column_name
from pipeline.messages import Message

_TABLE_ENDINGS = {
    *(".csv", ".tsv", ".tab", ".psv", ".gz", ".zip", ".xlsx", ".xlsm", ".xls", ".ods"),
    *(".parquet", ".pq", ".jsonl", ".ndjson", ".json"),
}
# Exports and people's notes both have these endings.
_AMBIGUOUS_ENDINGS = {".txt", ".dat", ".log", ""}
_DOCUMENT_ENDINGS = {".pdf", ".md", ".doc", ".docx", ".odt", ".rtf", ".png", ".jpg", ".jpeg"}
_UNFINISHED_ENDINGS = {".part", ".partial", ".filepart", ".crdownload", ".download", ".tmp"}
_HIDDEN_OR_LOCK = re.compile(r"\..*|~\$.*|.*\.(lock|lck)|thumbs\.db|desktop\.ini|__macosx", re.I | re.S)
_FIELD_NAMES = {normalize_column_name(name) for kind in RECORD_KINDS.values() for name in kind.names}


class InboxFile(NamedTuple):
    """A file in the inbox that is to be read as records of one kind."""

    kind: str
    name: str
    path: Path

    @property
    def location(self) -> str:
        """Where the file lies in the inbox, as in "journeys/january.csv"."""
        return f"{self.kind}/{self.name}"


class PassedOver(NamedTuple):
    """A file in the inbox that is not read, with the reason."""

    name: str
    why: Message


class Inbox(NamedTuple):
    """The files in the inbox: those that are read, and those that are not."""

    files: tuple[InboxFile, ...]
    passed_over: tuple[PassedOver, ...]


def list_inbox(folder: Path) -> Inbox:
    """Return the files to read, sorted by kind and name, and all others except hidden and lock files."""
    files, passed_over = [], []
    for entry in _list_visible(folder):
        if not entry.is_dir():
            why = Message("it is not in the folder for a kind of record, such as inbox/journeys")
            passed_over.append(PassedOver(entry.name, why))
            continue
        for path in _list_visible(entry):
            if reason := _find_reason_to_pass_over(entry.name, path):
                passed_over.append(PassedOver(_make_storable(f"{entry.name}/{path.name}"), reason))
            else:
                files.append(InboxFile(entry.name, _make_storable(path.name), path))
    files.sort(key=lambda file: (list(RECORD_KINDS).index(file.kind), file.name))
    return Inbox(tuple(files), tuple(passed_over))


def may_hold_records(name: str, path: Path) -> bool:
    """Return whether a member of a zip may be a table, as opposed to a note or a document beside them."""
    ending = PurePosixPath(name).suffix.lower()
    if ending in _DOCUMENT_ENDINGS:
        return False
    return ending in _TABLE_ENDINGS or _looks_like_a_table(path, least_separators=1)


def is_hidden(name: str) -> bool:
    return _HIDDEN_OR_LOCK.fullmatch(name) is not None


def _make_storable(name: str) -> str:
    """Escape the surrogates with which a name in a legacy code page reaches Python. JSON cannot hold them."""
    return name.encode("utf-8", "surrogateescape").decode("utf-8", "backslashreplace")


def _list_visible(folder: Path) -> list[Path]:
    entries = folder.iterdir() if folder.is_dir() else ()
    return sorted((path for path in entries if not is_hidden(path.name)), key=lambda path: path.name)


def _find_reason_to_pass_over(kind: str, path: Path) -> Message | None:
    ending = path.suffix.lower()
    if kind not in RECORD_KINDS:
        nearest = get_close_matches(kind.lower(), RECORD_KINDS, n=1, cutoff=0)[0]
        return Message("its folder is not a kind of record (the nearest is {detail})", detail=nearest)
    if path.is_dir():
        return Message(
            "it is a folder, and only the files directly in a folder such as inbox/journeys are read"
        )
    if not path.is_file():
        return Message("it is not an ordinary file")
    if ending in _UNFINISHED_ENDINGS:
        return Message("its name says that it is still being written")
    if ending in _AMBIGUOUS_ENDINGS:
        return None if _looks_like_a_table(path) else Message("it holds no table")
    return (
        None if ending in _TABLE_ENDINGS else Message("{detail} is not a format that is read", detail=ending)
    )


def _looks_like_a_table(path: Path, least_separators: int = 2) -> bool:
    """Return whether a line names two fields, or two lines in a row have as many separators."""
    with path.open("rb") as file:
        lines = file.read(65_536).replace(b"\0", b"").decode("utf-8", "ignore").splitlines()
    rows = [re.split(r"[,;\t|]", line) for line in lines if line.strip()]
    if any(
        len(_FIELD_NAMES.intersection(normalize_column_name(cell.strip('" ')) for cell in row)) > 1
        for row in rows
    ):
        return True
    # Prose has commas too, but a space after each.
    separators = [len(re.findall(r"[;\t|]|,(?! )", line)) for line in lines if line.strip()]
    return any(above == below and below >= least_separators for above, below in pairwise(separators))

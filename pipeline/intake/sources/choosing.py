"""This module chooses the source that reads a file, by the file's name and by its headers.

The choice depends on nothing but the sources, the name and the bytes. So a stored original gets the same
source whenever it is read again.
"""

import tempfile
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack, nullcontext
from pathlib import Path

from checks import understood
from pipeline.intake.collector import FaultCollector
from pipeline.intake.faults import UnreadableFile
from pipeline.intake.formats.containers import UnpackedFile, unpack_file, unpack_members
from pipeline.intake.formats.grid import OpenOptions
from pipeline.intake.formats.header import SeveralSheetsFit, WantedColumns
from pipeline.intake.formats.opening import open_grid
from pipeline.intake.sources.mapping import build_options
from pipeline.intake.sources.model import Source, Sources
from pipeline.method import Method

FileOpener = Callable[[], AbstractContextManager[Path]]


def choose_source(
    sources: Sources, kind: str, name: str, file: Path | FileOpener, timezone: str, method: Method
) -> Source | None:
    """Return the first source that fits the file. The file is opened only if a source has `has_columns`."""
    candidates = sources.list_candidates(kind, name)
    if not candidates or not candidates[0].has_columns:
        return candidates[0] if candidates else None
    with ExitStack() as stack:
        path = stack.enter_context(nullcontext(file) if isinstance(file, Path) else file())
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="railattest-")))
        for source in candidates:
            if not source.has_columns or _fits(
                path, source, build_options(source, timezone, method), scratch
            ):
                return source
    return None


def _fits(path: Path, source: Source, options: OpenOptions, scratch: Path) -> bool:
    """Return whether the file, or any member of a zip, has the headers. Reading it reports any damage."""
    wanted = WantedColumns(source.has_columns)
    with tempfile.TemporaryDirectory(dir=scratch) as name:
        folder = Path(name)
        try:
            content = unpack_file(path, folder, several=True)
            if content.format != "zip":
                return _has_columns(content, wanted, options, folder)
            return any(
                isinstance(member.content, UnpackedFile)
                and _has_columns(member.content, wanted, options, member.folder)
                for member in unpack_members(content, folder)
            )
        except UnreadableFile:
            return False


def _has_columns(content: UnpackedFile, wanted: WantedColumns, options: OpenOptions, scratch: Path) -> bool:
    remarks = FaultCollector()
    try:
        grid = open_grid(content, wanted, options, scratch, remarks)
    except UnreadableFile as error:
        # A fault about one of the columns shows that they were found.
        return error.column is not None or isinstance(error, SeveralSheetsFit)
    # A nested field that no row has is read as empty, but it does not tell one export from another.
    return understood.IN_NO_ROW not in grid.understood or not remarks.count_noted_rows("field_absent")

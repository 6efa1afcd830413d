"""This module opens the inbox's new files. It reads small ones ahead, while the one before is stored."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from typing import TYPE_CHECKING

from pipeline.intake.inbox import InboxFile
from pipeline.ledger.originals import Originals
from pipeline.messages import Message
from pipeline.refusal import Refusal
from pipeline.workspace.contract_version import ContractVersion
from pipeline.workspace.receiving.inbox_hashes import read_file_state
from pipeline.workspace.receiving.readings import read_under_version

if TYPE_CHECKING:
    from pipeline.intake.reading import FileReading

# A larger file is stored while it is read, and a packed one may need much memory whatever its size.
_AHEAD_UP_TO = 24 * 2**20
_PLAIN_TEXT = (".csv", ".tsv", ".txt")
_THREADS, _FILES_AHEAD = 2, 3


class IncomingFile:
    """A new file that is being copied into the ledger's store. Close it when it has been dealt with.

    If a `version` of the contract is given, the file is read at once, and `reading` holds the result.
    """

    def __init__(self, originals: Originals, file: InboxFile, version: ContractVersion | None = None) -> None:
        self.file, self.state = file, read_file_state(file.path)
        self.reading: FileReading | None = None
        with ExitStack() as stack:
            self.copy = stack.enter_context(originals.copy_in(file.path))
            if version:
                with self.refusing_changes():
                    path = self.copy.get_readable_path()
                    self.reading = stack.enter_context(
                        read_under_version(version, path, file.kind, file.name, None)
                    )
            self.close = stack.pop_all().close

    @contextmanager
    def refusing_changes(self) -> Iterator[None]:
        """Refuse the file if it has changed by the end of the block."""
        try:
            yield
        finally:
            # This also replaces a fault, because the rows of a half-written file are not to blame.
            if read_file_state(self.file.path) != self.state:
                raise Refusal(
                    Message(
                        "{location} changed while it was read. Wait until it is completely written, then "
                        "run the command again.",
                        location=self.file.location,
                    )
                )


@contextmanager
def reading_ahead(
    originals: Originals, version: ContractVersion, files: Sequence[InboxFile]
) -> Iterator[Callable[[InboxFile], IncomingFile]]:
    """Provide a function that opens one of the files. It must be called for each, in their order."""
    waiting = [file for file in reversed(files) if _is_small(file)] if len(files) > 1 else []
    ahead: dict[InboxFile, Future[IncomingFile]] = {}

    def open_file(file: InboxFile) -> IncomingFile:
        while waiting and len(ahead) <= _FILES_AHEAD:
            coming = waiting.pop()
            ahead[coming] = threads.submit(IncomingFile, originals, coming, version)
        return ahead.pop(file).result() if file in ahead else IncomingFile(originals, file)

    with ThreadPoolExecutor(_THREADS) as threads:
        try:
            yield open_file
        finally:
            for unused in [future for future in ahead.values() if not future.cancel()]:
                if unused.exception() is None:
                    unused.result().close()


def _is_small(file: InboxFile) -> bool:
    with suppress(OSError):
        return file.path.suffix.lower() in _PLAIN_TEXT and file.path.stat().st_size <= _AHEAD_UP_TO
    return False

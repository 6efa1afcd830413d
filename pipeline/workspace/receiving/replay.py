"""This module rebuilds a workspace from ledger entries and original files, and reads every table afresh.

The entries may be a stranger's, so nothing that they claim is taken on trust.
"""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from checks.fields import RECORD_KINDS
from pipeline.ledger.entries import Entry
from pipeline.ledger.history import Delivery, History
from pipeline.ledger.store import Ledger
from pipeline.messages import Message, join_messages
from pipeline.refusal import Refusal
from pipeline.workspace.contract_version import ContractVersion, is_safe_file_name
from pipeline.workspace.layout import CONTRACT, SOURCES, Workspace
from pipeline.workspace.receiving.readings import find_forbidden_states, find_reading_mismatch, store_rows


def replay(
    entries: Iterable[Entry], originals: Mapping[str, Path], folder: Path, *, with_inbox: bool = False
) -> Workspace:
    """Build a workspace in an empty folder.

    `originals` gives the uncompressed files by their SHA-256. Those of withdrawn deliveries may be left out.
    """
    history = History(entries)
    if history.version is None:
        raise Refusal(Message("The ledger entries hold no contract."))
    if folder.exists() and any(folder.iterdir()):
        raise Refusal(Message("{folder} is not empty. Name a new folder.", folder=folder))
    needed = {sha256: name for name, sha256 in history.version.files.items()}
    needed |= {delivery.sha256: delivery.path for delivery in history.list_counting()}
    if missing := [name for sha256, name in needed.items() if sha256 not in originals]:
        raise Refusal(
            Message("The figures rest on files that are missing: {missing}.", missing=", ".join(missing))
        )
    _refuse_unsafe_names(history, with_inbox)
    workspace = Workspace(folder)
    for kind in RECORD_KINDS:
        (workspace.inbox / kind).mkdir(parents=True)
    for name, sha256 in history.version.files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(originals[sha256].read_bytes())
    with workspace.open_ledger() as ledger:
        _store_originals(ledger, originals)
        _adopt_entries(ledger, history, originals)
        if faults := find_forbidden_states(ledger):
            raise Refusal(join_messages("\n", faults))
        ledger.mark_rebuilt()
        if with_inbox:
            _fill_inbox(workspace, ledger)
    return workspace


def _store_originals(ledger: Ledger, originals: Mapping[str, Path]) -> None:
    for sha256, path in originals.items():
        with ledger.originals.copy_in(path) as copy:
            if copy.sha256() != sha256:
                raise Refusal(Message("The file given for {sha} does not have that hash.", sha=sha256))
            copy.keep()


def _adopt_entries(ledger: Ledger, history: History, originals: Mapping[str, Path]) -> None:
    """Copy the entries into the new ledger, and check each reading against its original file."""
    readings = {reading.reading: reading for reading in history.readings}
    counting = {delivery.reading for delivery in history.list_counting()}
    versions: dict[int, ContractVersion] = {}

    def read_afresh(reading: Delivery, entry: Entry) -> None:
        version = history.get_version_at(entry.seq)
        if version.entry not in versions:
            versions[version.entry] = ContractVersion.read_from_ledger(ledger, version)
        with ledger.transaction():
            path = originals[reading.sha256]
            found = store_rows(
                ledger, versions[version.entry].with_zones(reading.zones), path, reading.kind, reading.name
            )
            if fault := find_reading_mismatch(reading, found):
                raise Refusal(fault)
            ledger.adopt(entry)

    for entry in history.entries:
        reading = readings.get(entry.seq)
        if entry.seq in counting:
            read_afresh(readings[entry.seq], entry)
        elif reading is not None and reading.sha256 in originals:
            # Only earlier revisions rest on it, and a snapshot that lacks its rows refuses by itself.
            with suppress(Refusal):
                read_afresh(reading, entry)
        if ledger.history.entry < entry.seq:
            ledger.adopt(entry)


def _fill_inbox(workspace: Workspace, ledger: Ledger) -> None:
    """Write the counting files into the inbox. If several had one name, the last is written."""
    for path, delivery in {delivery.path: delivery for delivery in ledger.history.list_counting()}.items():
        with (workspace.inbox / path).open("wb") as file:
            ledger.originals.copy_to(delivery.sha256, file)


def _refuse_unsafe_names(history: History, with_inbox: bool) -> None:
    agreed = history.get_version_at(history.entry).files
    unsafe = [name for name in agreed if name not in (CONTRACT, SOURCES) and not is_safe_file_name(name)]
    if with_inbox:
        names = (delivery.name for delivery in history.list_counting())
        unsafe += [name for name in names if Path(name).name != name or name[:1] in "." or "\0" in name]
    if unsafe:
        name = unsafe[0]
        raise Refusal(
            Message(
                "The ledger entries name the file {name!r}, which has no place in a workspace.", name=name
            )
        )

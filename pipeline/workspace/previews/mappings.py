"""This module fits a mapping, which is the desk's word for one `[[source]]`, among the saved sources."""

from dataclasses import replace
from pathlib import Path

from pipeline.intake.faults import FileRefused
from pipeline.intake.inbox import InboxFile
from pipeline.intake.proposal.file_patterns import make_pattern_for_one
from pipeline.intake.proposal.source_text import add_source, place_source, replace_files_pattern
from pipeline.intake.sources.choosing import choose_source
from pipeline.intake.sources.model import Source, parse_sources
from pipeline.ledger.history import Delivery, History
from pipeline.ledger.originals import Originals
from pipeline.messages import Message
from pipeline.refusal import Refusal
from pipeline.workspace.contract_version import ContractVersion
from pipeline.workspace.layout import SOURCES, Workspace
from pipeline.workspace.receiving.readings import read_under_version


class MatchesEarlierFile(Refusal):
    """A new mapping would change the records of a file in the ledger."""

    def __init__(self, earlier: Delivery) -> None:
        super().__init__(
            Message(
                "The mapping also matches {file}, which is in the ledger and would then be read "
                "differently. Use the mapping for the new file only, or give the new file another "
                "name.",
                file=earlier.name,
            )
        )
        self.earlier = earlier


def parse_mapping(version: ContractVersion, file: InboxFile, mapping: str) -> Source:
    """Return the source that a mapping stands for, or refuse it if it is not for this file."""
    added = parse_sources(mapping.encode(), Message("The mapping"))
    source = choose_source(added, file.kind, file.name, file.path, version.contract.timezone, version.method)
    if source is None or len(added.source) > 1:
        raise Refusal(
            Message(
                'The mapping must be one [[source]] of kind "{kind}" whose `files` match {file}.',
                kind=file.kind,
                file=file.name,
            )
        )
    return source


def limit_to_file(mapping: str, name: str) -> str:
    return replace_files_pattern(mapping, make_pattern_for_one(name))


def place_mapping(version: ContractVersion, file: InboxFile, mapping: str) -> ContractVersion:
    """Return the agreed files with a mapping as the source that reads this file. Nothing is written.

    It takes the place of the file's present source if it is for all the same files, and else comes before it.
    """
    if not mapping.strip():
        return version
    source, present = parse_mapping(version, file, mapping), version.find_source(*file)
    if present and present.make_fingerprint() == source.make_fingerprint():
        return version
    raw, path = version.files.get(SOURCES, b""), Path(SOURCES)
    if present and present.open_choices:
        sources = add_source(mapping, file.name, raw, path, present)
    else:
        has_same_scope = present and (source.covers(present) or source.scope == present.scope)
        sources = place_source(mapping, raw, path, present, replacing=bool(has_same_scope))
    return replace(version, files={**version.files, SOURCES: sources})


def add_mapping(
    workspace: Workspace, history: History, file: InboxFile, mapping: str, *, may_limit: bool = True
) -> ContractVersion:
    """Return the agreed files with the mapping of a new file, under which all stored files read as before.

    With `may_limit`, a mapping that would change the other files of the present source is for this file only.
    """
    version, originals = ContractVersion.read_from_workspace(workspace), Originals(workspace.store)
    changed = place_mapping(version, file, mapping)
    if changed is version or parse_mapping(version, file, mapping).open_choices:
        return changed
    for earlier in history.list_counting(file.kind):
        if not _gives_same_records(version, changed, earlier, originals):
            if may_limit and version.find_source(*file):
                return add_mapping(
                    workspace, history, file, limit_to_file(mapping, file.name), may_limit=False
                )
            raise MatchesEarlierFile(earlier)
    return changed


def _gives_same_records(
    before: ContractVersion, after: ContractVersion, delivery: Delivery, originals: Originals
) -> bool:
    if after.reads_like(before, delivery, originals):
        return True
    # Without a source, a file has every standard column read. A source would drop those that it leaves out.
    if before.find_stored_source(delivery, originals) is None:
        return False
    with originals.open_plain(delivery.sha256) as path:
        try:
            return _digest_records(before, path, delivery) == _digest_records(after, path, delivery)
        except FileRefused:
            return False


def _digest_records(version: ContractVersion, path: Path, delivery: Delivery) -> tuple[int, ...]:
    with read_under_version(version, path, delivery.kind, delivery.name) as reading:
        hashes = (rows.drop("file_line").hash_rows() // 2**32 for rows in reading.read_batches())
        return reading.received, reading.counted, sum(int(each.sum()) for each in hashes)

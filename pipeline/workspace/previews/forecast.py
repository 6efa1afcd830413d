"""This module foresees what storing an upload, or reading a stored file otherwise, would do to the ledger.

It takes the same steps as `deliver_upload` and `save_mapping`, in a scenario. So whatever they would refuse
is known beforehand.
"""

import hashlib
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from pipeline.contract import Period
from pipeline.intake.faults import FileRefused
from pipeline.intake.inbox import InboxFile, list_inbox
from pipeline.ledger.history import Delivery, History
from pipeline.ledger.originals import hash_file
from pipeline.ledger.replacements import count_replacements, find_replaced_rows
from pipeline.messages import Message, join_messages
from pipeline.refusal import Refusal
from pipeline.workspace.contract_version import ContractVersion
from pipeline.workspace.layout import SOURCES, Workspace
from pipeline.workspace.previews.period_effects import Effects, find_effects
from pipeline.workspace.previews.unstored_files import UnstoredFiles
from pipeline.workspace.previews.upload import REFUSED_AHEAD
from pipeline.workspace.receiving.conflicts import describe_overlaps, find_usage_conflicts
from pipeline.workspace.receiving.inbox_hashes import InboxHashes
from pipeline.workspace.receiving.refused_files import ConflictWithLedger
from pipeline.workspace.receiving.ruling_times import list_untimely_rulings
from pipeline.workspace.receiving.versions import list_changed_files, refuse_changed_periods
from pipeline.workspace.snapshot import Snapshot
from pipeline.workspace.status.input_changes import fingerprint_files

_UNTIMELY = Message(
    "These rulings would then have impossible dates. No report could be made until the wrong record "
    "has been corrected or withdrawn:"
)


@dataclass
class Forecast:
    """What would happen, as of the ledger entry `seen` and of the unstored `inputs`."""

    seen: int
    inputs: str
    obstacle: Message | None = None
    """This says why nothing could be stored."""
    faults: pl.DataFrame | None = None
    """This fault table has the rows of the file that contradict the ledger."""
    refused_ahead: InboxFile | None = None
    """This file in the inbox is refused, and no other of its kind can pass it."""
    warning: Message | None = None
    """This says why no report could be made afterwards."""
    waiting: list[str] = field(default_factory=list)
    """These files wait in the workspace, and would be taken in too."""
    read_again: list[tuple[Delivery, Delivery]] = field(default_factory=list)
    """These stored files would be read again. Each is given as it is, and as it would be."""
    replaced: list[tuple[Delivery, int]] = field(default_factory=list)
    """So many records of each of these files would no longer count."""
    effects: Effects | None = None


def list_waiting(workspace: Workspace, history: History, kind: str) -> list[InboxFile]:
    """Return the inbox's new files that are taken in before a file of this kind, in their order."""
    waiting: list[InboxFile] = []
    files = list_inbox(workspace.inbox).files
    for each in ("failures", kind) if kind == "rulings" else (kind,):
        known = InboxHashes(history.deliveries, each, workspace.cache)
        waiting += [file for file in files if file.kind == each and not known.find(file)]
    return waiting


def fingerprint_inputs(workspace: Workspace, history: History, kind: str) -> str:
    """Return text that changes with the agreed files, and with those that wait before a file of this kind."""
    agreed = sorted(ContractVersion.read_from_workspace(workspace).files.items())
    waiting = fingerprint_files([file.path for file in list_waiting(workspace, history, kind)])
    return hashlib.sha256(repr((agreed, waiting)).encode()).hexdigest()


def make_forecast(
    workspace: Workspace,
    now: Snapshot,
    version: ContractVersion,
    file: InboxFile,
    period: Period | None,
    *,
    is_stored: bool,
) -> Forecast:
    """Return what would happen if `version` were taken in, and then the file unless it `is_stored`."""
    forecast = Forecast(now.entry, fingerprint_inputs(workspace, now.history, file.kind))
    changed = [name for name in list_changed_files(version, now.history) if name != SOURCES]
    has_other_terms = bool(changed) or now.version.method.number != version.method.number
    with TemporaryDirectory(prefix="railattest-") as scratch:
        unstored = UnstoredFiles(now, Path(scratch))
        try:
            _suppose_version(now, unstored, version, forecast)
            delivery = (
                None if is_stored else _suppose_upload(workspace, now, unstored, version, file, forecast)
            )
        except Refusal as refusal:
            forecast.obstacle = refusal.message
            return forecast
        scenario = unstored.make_scenario(version.agreement if has_other_terms else None)
        records = now.suppose(scenario).records
        if delivery:
            by_entry = {each.entry: each for each in records.deliveries}
            counts = count_replacements(find_replaced_rows(records, file.kind, delivery.entry))
            forecast.replaced = [
                (by_entry[earlier], rows)
                for (earlier, later), rows in counts.items()
                if later == delivery.entry
            ]
        if untimely := list_untimely_rulings(records, now.history, version.contract):
            forecast.warning = join_messages("\n", [_UNTIMELY, untimely])
        if now.history.version:
            forecast.waiting = [*changed, *forecast.waiting]
            forecast.effects = find_effects(now, scenario, period)
    return forecast


def _suppose_version(
    now: Snapshot, unstored: UnstoredFiles, version: ContractVersion, forecast: Forecast
) -> None:
    version.check()
    refuse_changed_periods(now.ledger, version)
    try:
        unstored.read_stored_files_again(version)
    except FileRefused as refusal:
        raise Refusal(
            Message(
                "{file} is in the ledger, and could no longer be read: {fault}",
                file=refusal.name,
                fault=refusal.first_fault,
            )
        ) from None
    records = now.suppose(unstored.make_scenario(version.agreement)).records
    pairs = zip(now.deliveries, records.deliveries, strict=True)
    forecast.read_again = [(before, after) for before, after in pairs if before.reading != after.reading]
    if any(before.kind == "usage" for before, _ in forecast.read_again):
        overlaps = find_usage_conflicts(records)
        if overlaps.height:
            heading = Message(
                "If the file is read in this way, a unit's usage rows would overlap, or its meter "
                "reading would fall:"
            )
            raise Refusal(join_messages("\n", [heading, describe_overlaps(records, overlaps)]))


def _suppose_upload(
    workspace: Workspace,
    now: Snapshot,
    unstored: UnstoredFiles,
    version: ContractVersion,
    file: InboxFile,
    forecast: Forecast,
) -> Delivery:
    """Add the files that wait in the inbox and the upload, and return the upload's delivery."""
    sha256, has_refused_failures = hash_file(file.path), False
    queue = list_waiting(workspace, now.history, file.kind)
    upload = None
    # If the upload mends a refused file of its name, it takes that file's place in the order.
    for each in [*queue, file]:
        if each.kind != file.kind and has_refused_failures:
            continue
        try:
            delivery = unstored.add(version, each)
        except Refusal as refusal:
            if each.kind != file.kind:
                has_refused_failures = True
                continue
            if each.name != file.name:
                forecast.refused_ahead = each
                raise Refusal(REFUSED_AHEAD.with_values(file=each.name)) from refusal
            delivery = _add_upload(unstored, version, file, forecast)
        if delivery and (delivery.kind, delivery.sha256) == (file.kind, sha256):
            upload = delivery
        elif delivery:
            forecast.waiting.append(delivery.name)
    if upload is None:
        raise Refusal(Message("This file has been stored in the meantime."))
    return upload


def _add_upload(
    unstored: UnstoredFiles, version: ContractVersion, file: InboxFile, forecast: Forecast
) -> Delivery | None:
    try:
        return unstored.add(version, file)
    except ConflictWithLedger as conflict:
        forecast.faults = conflict.faults
        raise

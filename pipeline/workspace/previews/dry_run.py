"""This module finds what the inbox would replace and which doubts it would raise, and stores nothing."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from pipeline.figures.judging.doubts import CHECKED_KINDS
from pipeline.figures.suspects import Doubt
from pipeline.intake.inbox import InboxFile, list_inbox
from pipeline.ledger.originals import hash_file
from pipeline.ledger.store import Ledger, open_ledger, refuse_if_lost
from pipeline.refusal import Refusal
from pipeline.workspace.contract_version import ContractVersion
from pipeline.workspace.layout import Workspace
from pipeline.workspace.previews.file_effects import FileEffects
from pipeline.workspace.previews.unstored_files import UnstoredFiles
from pipeline.workspace.snapshot import Snapshot, find_provisional_date, take_snapshot

_DATED_BY = {"failures": "occurred_at", "downtime": "start", "usage": "to"}


@dataclass
class InboxPreview:
    """What taking in the inbox would do. Doubts are looked for only if no file is refused."""

    effects: list[FileEffects] = field(default_factory=list)
    doubts: list[Doubt] = field(default_factory=list)
    refusal: Refusal | None = None


def preview_inbox(workspace: Workspace, file: InboxFile | None = None) -> InboxPreview:
    """Return the effects of each new file, and the doubts that there would be once the inbox is taken in.

    With a `file`, only its effects and the doubts on its kind are returned. Unless it is in the inbox, it is
    taken as the last delivery.
    """
    version = ContractVersion.read_from_workspace(workspace)
    version.check()
    # A ruling is checked against the record that it is about, so rulings come last.
    files = sorted(list_inbox(workspace.inbox).files, key=lambda each: each.kind == "rulings")
    if file:
        files.append(file)
    with TemporaryDirectory(prefix="railattest-") as folder, _open_to_read(workspace, Path(folder)) as ledger:
        now = take_snapshot(ledger)
        unstored = UnstoredFiles(now, Path(folder))
        unstored.read_stored_files_again(version)
        preview = InboxPreview()
        wanted = (file.kind, hash_file(file.path)) if file else None
        for each in files:
            try:
                delivery = unstored.add(version, each)
            except Refusal as refusal:
                preview.refusal = preview.refusal or refusal
                continue
            if delivery and wanted in (None, (delivery.kind, delivery.sha256)):
                preview.effects.append(unstored.find_effects(version.agreement))
        if preview.refusal is None and (file is None or file.kind in CHECKED_KINDS):
            supposed = now.suppose(unstored.make_scenario(version.agreement))
            preview.doubts = _find_doubts(supposed, [file.kind] if file else CHECKED_KINDS)
        return preview


@contextmanager
def _open_to_read(workspace: Workspace, scratch: Path) -> Iterator[Ledger]:
    """Open the workspace's ledger, or an empty one in `scratch` if it has none yet."""
    refuse_if_lost(workspace.store)
    opened = workspace.open_ledger(write=False) if workspace.has_ledger else open_ledger(scratch / "store")
    with opened as ledger:
        yield ledger


def _find_doubts(state: Snapshot, kinds: Sequence[str]) -> list[Doubt]:
    """Return the doubts up to the end of the last period that has records."""
    contract = state.agreement.contract
    yesterday = contract.get_today() - timedelta(days=1)
    if yesterday < contract.starts:
        return []
    dates: list[date] = state.records.per_date["journeys"]["service_date"].to_list()
    for kind, name in _DATED_BY.items():
        dates += state.records.read_rows(kind)[name].cast(pl.Date).unique().to_list()
    period = state.calendar.find_period(max([contract.starts, *(day for day in dates if day <= yesterday)]))
    inputs = state.start_computation(
        period, find_provisional_date(contract, period), with_outlook=False
    ).inputs
    doubts = (doubt for kind in kinds if kind in CHECKED_KINDS for doubt in inputs.find_doubts(kind))
    return [
        doubt for doubt in doubts if doubt.suspects.select_dates(contract.starts, inputs.timeline.end).count
    ]
